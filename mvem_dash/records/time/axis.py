"""Which columns hold the time, and what their cells mean in seconds."""

import math
import re
from collections import Counter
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
    form_of,
    is_serial,
    to_datetime,
    to_stamps,
)
from mvem_dash.records.columns import vocabulary
from mvem_dash.records.columns.locating import locate, locate_all
from mvem_dash.records.options import NO_TIME, Reading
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
_MOST_CLOCKS = 4
_FRACTIONS = ("millisecond", "microsecond", "nanosecond")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?)?(?P<zone>Z|[-+]\d\d:?\d\d)?")


@dataclass(frozen=True)
class TimeColumns:
    """Each column of the time with the form of its stamps, or None if it holds numbers."""

    forms: Mapping[int, Form | None]
    notices: tuple[Notice, ...] = ()


def find_clocks(table: Table, reading: Reading) -> list[TimeColumns]:
    """The user's time columns, or else each of the file's clocks, with the likeliest first.

    A file with no clock has one that has no columns.
    """
    if reading.time is not None:
        if str(reading.time).lower() == NO_TIME and reading.time not in table.names:
            return [TimeColumns({})]
        chosen = locate_all(table, reading.time, "time")
        return [TimeColumns({i: _form(table.head[i]) for i in chosen})]
    taken = {locate(table, choice, "velocity") for choice in reading.components}
    if reading.value is not None and "," not in str(reading.value):
        taken.add(locate(table, reading.value, "value"))
    forms: dict[int, Form | None] = {i: _form(table.head[i]) for i in table.here if i not in taken}
    found = table.time or _stamped(table, forms) or _named(table, forms) or _dated(forms)
    clocks = []
    while found and len(clocks) < _MOST_CLOCKS:
        clocks.append(TimeColumns({i: _form(table.head[i]) for i in found}))
        forms = {i: form for i, form in forms.items() if i not in found}
        found = _stamped(table, forms) or _named(table, forms)
    if clocks:
        return clocks
    stated = reading.time_unit or not (reading.rate or table.rate)
    if 0 in forms and stated and _unnamed_clock(table, any_steps=bool(reading.time_unit)):
        message = (
            f"The first column ({table.names[0]!r}) rises steadily, so it is read as the time. "
            "If it is not, set ⟦time⟧ or ⟦rate⟧."
        )
        return [TimeColumns({0: None}, (Notice("time_assumed", message),))]
    return [TimeColumns({})]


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


def _form(cells: pa.Array) -> Form | None:
    if pa.types.is_timestamp(cells.type):
        return "datetime"
    if not pa.types.is_string(cells.type):
        return None
    texts = [text for text in cells[:40].to_pylist() if text and text.strip()]
    texts = [text for text in texts if not is_serial(text)]
    forms = Counter[Form | None](form_of(text) for text in texts)
    if forms[None] >= len(texts) / 2:
        return None
    del forms[None]
    return "datetime" if forms["datetime"] else forms.most_common(1)[0][0]


def _stamped(table: Table, forms: Mapping[int, Form | None]) -> tuple[int, ...]:
    """Columns that spell a time of day or the calendar's parts, with what completes them."""
    parts: dict[str | None, int] = {}
    for i in forms:
        if forms[i] is None:
            parts.setdefault(vocabulary.calendar_part(table.names[i]), i)
    counted_in_two = "second" in parts and "nanosecond" in parts and "minute" not in parts
    if counted_in_two and "datetime" not in forms.values():
        return parts["second"], parts["nanosecond"]

    def best(*wanted: Form) -> list[int]:
        found = [i for i in forms if forms[i] in wanted]
        # A file's name or its creation date is the same on every row.
        return sorted(found, key=lambda i: (_is_constant(table.head[i]), _rank(table.names[i])))

    fraction = [
        parts[part] for part in _FRACTIONS if part in parts and _is_fraction(table, parts[part])
    ]
    if counted_in_two:  # those nanoseconds complete their own seconds, which are another clock
        fraction = []

    def lacking(i: int) -> list[int]:
        """The columns of the fraction, unless these stamps have their own."""
        stamps = to_stamps(table.head[i], dated=forms[i] != "time") if fraction else None
        return [] if stamps is None or _has_fractions(stamps) else fraction

    days = [i for i in best("date", "datetime") if _at_midnight(table.head[i])]
    days += [i for i in forms if not forms[i] and vocabulary.words(table.names[i]) == "date"]
    if "year" in parts and ("doy" in parts or "day" in parts):
        by_month = "month" in parts and "day" in parts
        wanted = (
            ("year", "month", "day") if by_month else ("year", "doy" if "doy" in parts else "day")
        )
        calendar = [parts[part] for part in wanted]
    else:
        calendar = days[:1]
    full = [i for i in best("datetime") if i not in days and not _is_constant(table.head[i])]
    if full:
        return full[0], *lacking(full[0])
    if times := best("time"):
        return *calendar, times[0], *lacking(times[0])
    clock = [parts[part] for part in ("hhmm", "hour", "minute", "second") if part in parts]
    if counted_in_two and not (calendar and len(clock) > 1):
        return parts["second"], parts["nanosecond"]
    if len(clock) > 1 or (calendar and clock) or len(calendar) > 1:
        return *calendar, *clock, *fraction
    numeric_time = [i for i in forms if not forms[i] and vocabulary.words(table.names[i]) == "time"]
    if calendar and numeric_time and calendar[0] != numeric_time[0]:
        values, _ = to_numbers(table.head[numeric_time[0]], table.columns[numeric_time[0]].decimal)
        bare = not vocabulary.unit_of(table.columns[numeric_time[0]])
        if (bare and _is_time_of_day(values)) or _daily_cycle(values):
            return calendar[0], numeric_time[0]
    return ()


def _is_time_of_day(values: Floats) -> bool:
    """Whether numbers beside a date are a spreadsheet's fractions of a day, or HHMM."""
    values = values[np.isfinite(values)]
    whole_minutes = np.all((values % 5 == 0) & (values % 100 < 60) & (values <= 2400))
    return bool(np.all(values <= 1) or (whole_minutes and np.ptp(values) >= 100))


def _daily_cycle(values: Floats) -> int | None:
    """The hours, minutes or seconds in a day, if numbers count those and start over at midnight."""
    values = values[np.isfinite(values)]
    top, drop = values.max(initial=0), -np.diff(values).min(initial=0)
    return next((day for day in (24, 1440, 86_400) if 0.9 * day < drop <= top <= day), None)


def _named(table: Table, forms: Mapping[int, Form | None]) -> tuple[int, ...]:
    """The numeric column that is best named like a clock, and runs like one."""
    for i in sorted((i for i in forms if not forms[i]), key=lambda i: _rank(table.names[i])):
        rank, unit = vocabulary.time_rank(table.names[i]), vocabulary.unit_of(table.columns[i])
        if rank is None and " since " not in unit:
            continue
        steps = _steps(table, i)
        if rank == 0 and (steps.any() or not any(forms.values())):
            return (i,)
        if rank == 3 and _is_temperature(table, i):
            continue
        moves = steps[steps != 0]
        one_way = len(moves) and max(np.mean(moves > 0), np.mean(moves < 0)) >= 0.9
        # A temperature drifts one way too, but in small, uneven steps between many ties.
        ticks = len(moves) >= 0.9 * len(steps) or np.all(moves == np.round(moves))
        in_turn = len(moves) > 2 and np.ptp(np.diff(np.flatnonzero(steps))) == 0
        if one_way and (ticks or in_turn or rank != 3):
            return (i,)
    return ()


def _is_temperature(table: Table, i: int) -> bool:
    """Whether a T or Ts is one: by its unit, or as a sonic writes it, after the velocities."""
    if unit := vocabulary.unit_of(table.columns[i]):
        return bool(re.fullmatch(r"(?i)(°|deg\w*)? ?(c|k|f|celsius|kelvin)", unit))
    if vocabulary.words(table.names[i]) == "at":  # the air's, unless its unit is a time
        return True
    values, _ = to_numbers(table.head[i], table.columns[i].decimal)
    after_velocities = any(map(vocabulary.component, table.columns[:i]))
    return after_velocities and not np.any((np.abs(values) < 1e-9) | (values > 400))


def _dated(forms: Mapping[int, Form | None]) -> tuple[int, ...]:
    return tuple(i for i in forms if forms[i])[:1]


def _unnamed_clock(table: Table, any_steps: bool) -> bool:
    """Whether the first column is a time by its values alone. Whole numbers may be a count."""
    steps = _steps(table, 0)
    if len(table.columns) < 2 or len(steps) < 2 or vocabulary.is_known(table.names[0]):
        return False
    first = to_numbers(table.head[0], table.columns[0].decimal)[0][0]
    whole = np.all(steps == np.round(steps))
    moves = steps[steps != 0] if np.mean(steps != 0) > 0.1 and not whole else steps  # in turn
    one_way = np.all(moves > 0) or np.all(moves < 0)
    return bool(one_way and (any_steps or not whole or first > 6e8))


def _steps(table: Table, i: int) -> Floats:
    values, _ = to_numbers(table.head[i], table.columns[i].decimal)
    return np.diff(values[np.abs(values) < 1e300])


def _rank(name: str) -> int:
    rank = vocabulary.time_rank(name)
    return 9 if rank is None else rank


def _is_constant(cells: pa.Array) -> bool:
    return len(cells.unique()) == 1


def _is_fraction(table: Table, i: int) -> bool:
    """Whether a column of milliseconds starts over each second, and is no clock of its own."""
    return bool(np.any(_steps(table, i) < 0))


def _has_fractions(stamps: Stamps) -> bool:
    either = np.maximum(stamps.day_first, stamps.month_first)
    return bool(np.any(either[either != NO_STAMP] % SECOND))


def _at_midnight(cells: pa.Array) -> bool:
    stamps = to_stamps(cells)
    either = np.maximum(stamps.day_first, stamps.month_first)
    return bool(np.all(either[either != NO_STAMP] % DAY == 0))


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
            or (isinstance(part, int) and _is_time_of_day(values) and np.any(values > 1))
        ):
            pieces.append(_nanoseconds(values // 100 * 60 + values % 100, 60.0))
        elif isinstance(part, str) and part in _PART_SECONDS:
            pieces.append(_nanoseconds(values, _PART_SECONDS[part]))
        elif isinstance(part, int) and not np.any(values > 1):
            pieces.append(_nanoseconds(np.round(values * 86400, 3), 1.0))
        elif isinstance(part, int) and (day_length := _daily_cycle(values)):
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
