"""What a check reports, and the wording that checks share."""

from typing import NamedTuple

from mvem_dash.errors import Notice
from mvem_dash.notation import duration, rounded, time_in
from mvem_dash.series import Series

SET_AVERAGE = "set ⟦average⟧ to about a quarter of the correlation time"
SET_AVERAGED = "Turn on ⟦averaged⟧"
SET_RANGE = "set ⟦begin⟧ and ⟦end⟧"
LET_IT_VARY = "To follow the change instead, set ⟦forcing⟧ to varying."
USE_AUTO = "Set ⟦estimator⟧ to auto"


class Finding(NamedTuple):
    """A reason for doubt with its remedy. The verdict is poor if it is `grave`, else caution."""

    notice: Notice
    grave: bool = False


def finding(code: str, message: str, *, grave: bool = False) -> Finding:
    return Finding(Notice(code, message), grave)


def lasting(time: float, series: Series) -> str:
    return duration(time, series.time_unit)


def moment(time: float, series: Series) -> str:
    """A time on the record's clock, to a thousandth of its length or better."""
    if series.start:
        return time_in(time, series, places=0 if series.duration >= 1000 else 3)
    return f"t = {rounded(time, series.duration / 100)} {series.time_unit}".rstrip()
