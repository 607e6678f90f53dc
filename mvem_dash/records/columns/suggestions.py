"""What to suggest when the user must choose the columns."""

from collections.abc import Sequence

import numpy as np

from mvem_dash.errors import InputError
from mvem_dash.records.cells.numbers import to_numbers
from mvem_dash.records.columns import vocabulary
from mvem_dash.records.columns.vocabulary import in_velocity_unit, unit_of
from mvem_dash.records.table import Table
from mvem_dash.series import Floats

SUCH_AS = "⟪such as⟫"

_FEWEST_LEVELS = 8  # distinct values, below which a column is a status and no velocity


class UnsettledError(InputError):
    """The user must choose the columns. The message has `SUCH_AS` where examples may stand.

    Users copy an example, so a wrong one does harm. The reader tries each of the `proposals`, which
    are values for the `setting`, and names only those that work.
    """

    def __init__(self, message: str, setting: str, proposals: Sequence[str]) -> None:
        super().__init__(message.replace(SUCH_AS, ""), setting)
        self._message, self.proposals = message, proposals

    def suggesting(self, working: Sequence[str]) -> InputError:
        such_as = f", such as {' or '.join(working)}" if working else ""
        return InputError(self._message.replace(SUCH_AS, such_as), self.setting)


def likely_velocities(table: Table, numeric: Sequence[int]) -> list[str]:
    """Three columns side by side that fluctuate as one velocity does, with the vertical last."""
    values = {i: to_numbers(table.head[i], table.columns[i].decimal)[0] for i in numeric}
    values = {i: column[np.abs(column) < 999] for i, column in values.items()}
    likely = [i for i in numeric if _may_be_velocity(table, i, values[i])]
    for first in likely:
        trio = [first, first + 1, first + 2]
        if not set(trio) <= set(likely):
            continue
        spreads = [values[i].std() for i in trio]
        sizes = [np.abs(values[i]).mean() for i in trio]
        # Of three components, one is near zero. One component at three points is not.
        crosses = any(abs(values[i].mean()) < 2 * values[i].std() for i in trio)
        if crosses and max(spreads) < 10 * min(spreads):
            if sizes[2] > 1.5 * min(sizes):
                trio.append(trio.pop(int(np.argmin(sizes))))
            return [",".join(str(i + 1) for i in trio)]
    return []


def _may_be_velocity(table: Table, i: int, values: Floats) -> bool:
    column = table.columns[i]
    if len(np.unique(values)) < _FEWEST_LEVELS or np.all(np.diff(values) >= 0):
        return False
    if unit_of(column):
        return in_velocity_unit(column)
    counts = np.all(values == np.round(values)) and values.min() >= 0
    return not (counts or vocabulary.polar_part(column) or vocabulary.is_place(column.name))
