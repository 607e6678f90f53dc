"""Which columns of a table are clocks."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from mvem_dash.errors import Notice
from mvem_dash.records.cells.numbers import to_numbers
from mvem_dash.records.cells.stamps import (
    DAY,
    NO_STAMP,
    SECOND,
    Form,
    Stamps,
    form_of,
    is_serial,
    to_stamps,
)
from mvem_dash.records.columns import vocabulary
from mvem_dash.records.columns.locating import locate, locate_all
from mvem_dash.records.options import NO_TIME, Reading
from mvem_dash.records.table import Table
from mvem_dash.records.time.axis import TimeColumns, daily_cycle, is_time_of_day
from mvem_dash.series import Floats

_MOST_CLOCKS = 4
_FRACTIONS = ("millisecond", "microsecond", "nanosecond")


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
        if (bare and is_time_of_day(values)) or daily_cycle(values):
            return calendar[0], numeric_time[0]
    return ()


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
