"""The data of a typed equation: one or more paths of its components."""

import io
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mvem_dash.errors import Notice
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats, Series, median_step

if TYPE_CHECKING:
    import pandas as pd

_LONG_GAP = 5  # usual steps


@dataclass(frozen=True, eq=False)
class Paths:
    """`x` has a column for each of the `names`. Rows are sorted by `path`, from 0, and `t`."""

    names: tuple[str, ...]
    t: Floats = field(repr=False)
    x: Floats = field(repr=False)
    path: np.ndarray = field(repr=False)
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, name: str) -> Any:
        return self.columns()[name]

    @property
    def count(self) -> int:
        return int(self.path[-1]) + 1

    @cached_property
    def across_gaps(self) -> np.ndarray:
        """For each row but the last, whether a gap follows that one Euler step cannot bridge."""
        found = []
        for path in self.series(self.names[0]):
            steps, is_gap = np.diff(path.t), np.zeros(len(path), bool)
            is_gap[path.gaps] = steps[path.gaps] > _LONG_GAP * median_step(steps)
            found.append(is_gap)
        return np.concatenate(found)[:-1]

    def columns(self) -> dict[str, Any]:
        """`t`, each component, and `path`, from 1, if there are several."""
        own = dict(zip(self.names, self.x.T, strict=True))
        return {"t": self.t} | own | ({"path": self.path + 1} if self.count > 1 else {})

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.columns())

    def to_csv(self) -> bytes:
        content = io.BytesIO()
        content.write(",".join(columns := self.columns()).encode() + b"\n")
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.table(columns), content, options)
        return content.getvalue()

    def series(self, name: str) -> tuple[Series, ...]:
        """One component of each path."""
        cuts = np.flatnonzero(np.diff(self.path)) + 1
        return tuple(map(Series.signed, np.split(self.t, cuts), np.split(self[name], cuts)))
