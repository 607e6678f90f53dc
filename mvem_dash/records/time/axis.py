"""What the cells of the time columns mean in seconds."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mvem_dash.errors import InputError, Notice
from mvem_dash.records.cells.numbers import to_numbers
from mvem_dash.records.cells.stamps import (
    DAY,
    NO_STAMP,
    SECOND,
    Form,
    Nanoseconds,
    Stamps,
    to_datetime,
    to_stamps,
)
from mvem_dash.records.columns import vocabulary
from mvem_dash.records.table import Table
from mvem_dash.records.time.epochs import (
    Axis,
    calendar_dates,
    numeric_axis,
    stamped_axis,
    stated_size,
    unwrapped,
)
from mvem_dash.series import Floats

TimeCells = Mapping[int, Floats | Stamps]

_PART_SECONDS = {
    "hour": 3600.0,
    "minute": 60.0,
    "second": 1.0,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?(?P<zone>Z|[-+]\d\d:?\d\d)?")


@dataclass(frozen=True)
class TimeColumns:
    """Each column of the time with the form of its stamps, or None if it holds numbers."""

    forms: Mapping[int, Form | None]
    notices: tuple[Notice, ...] = ()


def with_time_unit(table: Table, time: TimeColumns, unit: str | None) -> tuple[Table, list[Notice]]:
    """The table with the user's unit on its time column."""
    if unit is None:
        return table, []
    i = next(iter(time.forms), 0)
    column = table.columns[i]
    if list(time.forms.values()) != [None] or " since " in vocabulary.unit_of(column):
        message = "⟦time_unit⟧ is for one column of plain numbers, so it does not apply here."
        return table, [Notice("time_unit_ignored", message)]
    given = replace(column, unit=unit)
    table = replace(table, columns=(*table.columns[:i], given, *table.columns[i + 1 :]))
    if stated_size(column) in (None, stated_size(given)):
        return table, []
    message = f"The file gives {column.name!r} in another unit, but ⟦time_unit⟧ {unit} was used."
    return table, [Notice("time_unit_overridden", message)]


def is_time_of_day(values: Floats) -> bool:
    """Whether numbers beside a date are a spreadsheet's fractions of a day, or HHMM."""
    values = values[np.isfinite(values)]
    whole_minutes = np.all((values % 5 == 0) & (values % 100 < 60) & (values <= 2400))
    return bool(np.all(values <= 1) or (whole_minutes and np.ptp(values) >= 100))


def daily_cycle(values: Floats) -> int | None:
    """The hours, minutes or seconds in a day, if numbers count those and start over at midnight."""
    values = values[np.isfinite(values)]
    top, drop = values.max(initial=0), -np.diff(values).min(initial=0)
    return next((day for day in (24, 1440, 86_400) if 0.9 * day < drop <= top <= day), None)


def best_type(table: Table, i: int, form: Form | None) -> pa.DataType:
    """The type in which a text format parses this column fastest."""
    if form is None:
        return pa.float64()
    first = table.head[i][len(table.head[i]) // 2].as_py() if table.head[i].type == "string" else ""
    iso = _ISO.fullmatch(first or "")
    return pa.timestamp("ns", "UTC" if iso["zone"] else None) if iso else pa.string()


def head_cells(table: Table, time: TimeColumns) -> TimeCells:
    return {
        i: to_stamps(table.head[i], dated=form != "time")
        if form
        else to_numbers(table.head[i], table.columns[i].decimal)[0]
        for i, form in time.forms.items()
    }


def time_axis(table: Table, time: TimeColumns, cells: TimeCells, day_first: bool | None) -> Axis:
    """Join the time columns into one axis."""
    numbers = {i: values for i, values in cells.items() if not isinstance(values, Stamps)}
    if len(cells) == len(numbers) == 1:
        ((i, values),) = numbers.items()
        return numeric_axis(values, table.columns[i])
    pieces: list[Nanoseconds] = []
    notices: list[Notice] = []
    order, utc, cycle = None, False, DAY
    for i, stamps in cells.items():
        if isinstance(stamps, Stamps):
            ordered, decided = _in_order(stamps, table.names[i], day_first)
            pieces.append(ordered)
            order = decided if order is None else order
            utc, cycle = utc or stamps.utc, min(cycle, stamps.cycle)
            notices += _short_year(ordered) if stamps.short_year else []
    dated = any(form in ("date", "datetime") for form in time.forms.values())
    if numbers:
        more, numeric_date, epoch = _numeric_pieces(table, numbers, dated)
        pieces += more
        dated, utc = dated or numeric_date, utc or epoch
    total = pieces[0]
    for piece in pieces[1:]:
        total = np.where((total == NO_STAMP) | (piece == NO_STAMP), NO_STAMP, total + piece)
    axis = stamped_axis(total)
    if not dated:
        t = unwrapped(axis.t, cycle / SECOND)
        axis = Axis(t - np.fmin.reduce(t, initial=math.nan), unit="s")
    return replace(axis, utc=utc and dated, day_first=order, notices=tuple(notices))


def _numeric_pieces(
    table: Table, numbers: Mapping[int, Floats], dated: bool
) -> tuple[list[Nanoseconds], bool, bool]:
    """Numeric parts of a stamp, whether they hold a date, and whether that is Unix time."""
    parts = {vocabulary.calendar_part(table.names[i]) or i: values for i, values in numbers.items()}
    if len(parts) == 6 and not table.named:
        parts = dict(zip(("year", "month", "day", *_PART_SECONDS), parts.values(), strict=False))
    pieces = []
    has_date = "year" in parts
    if has_date:
        year, month = parts.pop("year"), parts.pop("month", None)
        day = parts.pop("doy" if month is None and "doy" in parts else "day", None)
        pieces.append(calendar_dates(year, month, day))
    epoch = not (dated or has_date) and bool(np.any(parts.get("second", np.zeros(1)) > 3e8))
    for part, values in parts.items():
        if isinstance(part, int) and not (dated or has_date):
            axis = numeric_axis(values, table.columns[part])
            if axis.origin is not None:
                pieces.append(_nanoseconds(axis.t, 1.0, axis.origin))
                has_date = True
                continue
        hours_and_minutes = part == "hour" and "minute" not in parts and _is_hhmm(values)
        if (
            part == "hhmm"
            or hours_and_minutes
            or (isinstance(part, int) and is_time_of_day(values) and np.any(values > 1))
        ):
            pieces.append(_nanoseconds(values // 100 * 60 + values % 100, 60.0))
        elif isinstance(part, str) and part in _PART_SECONDS:
            pieces.append(_nanoseconds(values, _PART_SECONDS[part]))
        elif isinstance(part, int) and not np.any(values > 1):
            pieces.append(_nanoseconds(np.round(values * 86400, 3), 1.0))
        elif isinstance(part, int) and (day_length := daily_cycle(values)):
            pieces.append(_nanoseconds(np.round(values * (86400 / day_length), 3), 1.0))
        else:
            names = ", ".join(table.names[i] for i in numbers)
            raise InputError(
                f"These columns do not make up a time: {names}. Set ⟦time⟧ to one column, "
                "or to a date and a time of day.",
                "time",
            )
    return pieces, has_date or epoch, epoch


def _is_hhmm(hours: Floats) -> bool:
    hours = hours[hours >= 0]
    valid = (hours % 1 == 0) & (hours % 100 < 60) & (hours <= 2400)
    return bool(np.any(hours > 24) and valid.mean() > 0.98)


def _nanoseconds(values: Floats, seconds: float, origin: int = 0) -> Nanoseconds:
    good = np.abs(values) < 5e9 / seconds
    whole, rest = np.divmod(np.where(good, values, 0) * seconds, 1)
    total = whole.astype(np.int64) * SECOND + np.round(rest * SECOND).astype(np.int64)
    return np.where(good, total + origin, NO_STAMP)


def _in_order(stamps: Stamps, name: str, day_first: bool | None) -> tuple[Nanoseconds, bool | None]:
    """The stamps with day and month in the order that the file proves or the user gives."""
    by_day, by_month = stamps.day_first, stamps.month_first
    if by_day is by_month or np.array_equal(by_day, by_month):
        return by_day, None
    only_day = np.flatnonzero((by_day != NO_STAMP) & (by_month == NO_STAMP))
    only_month = np.flatnonzero((by_day == NO_STAMP) & (by_month != NO_STAMP))
    if len(only_day) == len(only_month) and day_first is None:
        row = int(np.argmax(by_day != by_month))
        one, other = (_day(both[row]) for both in (by_day, by_month))
        raise InputError(
            f"The dates in column {name!r} can be read day first or month first: {one} or "
            f"{other}. Set ⟦day_first⟧.",
            "day_first",
        )
    proven = day_first if len(only_day) == len(only_month) else len(only_day) > len(only_month)
    if day_first is not None and proven != day_first:
        example = by_day[only_day[0]] if proven else by_month[only_month[0]]
        right = "day" if proven else "month"
        raise InputError(
            f"Column {name!r} has {_day(int(example))}, so its dates have the {right} first. "
            f"Set Date order to that (--{right}-first), or leave it unset.",
            "day_first",
        )
    return by_day if proven else by_month, proven


def _day(stamp: int) -> str:
    if stamp == NO_STAMP:
        return "no date"
    moment = to_datetime(int(stamp))
    return f"{moment.day} {moment:%B %Y}"


def _short_year(stamps: Nanoseconds) -> list[Notice]:
    first = next((stamp for stamp in stamps if stamp != NO_STAMP), NO_STAMP)
    message = (
        f"The year has two digits and was taken to come last: the first date is {_day(first)}."
    )
    return [Notice("short_year", message)]
