"""θ(t) with its band, as users get it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from mvem_dash.series import Floats

if TYPE_CHECKING:
    import pandas as pd

KEYS = ("t", "theta", "low", "high")


@dataclass(frozen=True, eq=False)
class Curve:
    """θ̂(t) and its pointwise band, at evenly spaced times on the series' own clock.

    Attributes
    ----------
    t, theta, low, high : ndarray
        They can also be taken by name, as in the JSON: ``curve["theta"]``.
    start : datetime or None
        The wall-clock time of t = 0.
    """

    t: Floats
    theta: Floats
    low: Floats
    high: Floats
    start: datetime | None = None

    def __getitem__(self, key: str) -> Floats:
        return {name: getattr(self, name) for name in KEYS}[key]

    def dates(self) -> list[datetime] | None:
        """The wall-clock time of each point, if the record has a calendar."""
        start = self.start
        return start and [start + timedelta(seconds=t) for t in self.t.tolist()]

    def to_json(self) -> dict[str, list[float]]:
        return {key: self[key].tolist() for key in KEYS}

    def to_frame(self) -> "pd.DataFrame":
        """The curve as a table, with a column `time` of dates if the record has a calendar."""
        import pandas as pd  # slow to import, and a fit does not need it

        dates = self.dates()
        return pd.DataFrame(({"time": dates} if dates else {}) | {key: self[key] for key in KEYS})
