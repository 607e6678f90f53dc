"""From a file, a table or arrays to `Paths`, with the columns matched to the components by name."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mvem_dash.equations.equation import Equation, refuse_settings
from mvem_dash.equations.parser import spelt
from mvem_dash.equations.paths import Paths
from mvem_dash.errors import InputError, Notice
from mvem_dash.records import Reading, Record
from mvem_dash.records.archives import open_source
from mvem_dash.records.building.loading import load
from mvem_dash.records.cells.decimals import with_mark
from mvem_dash.records.cells.numbers import blank_markers
from mvem_dash.records.columns.locating import locate
from mvem_dash.records.formats import COMPANION_SUFFIXES, open_table
from mvem_dash.records.formats.in_memory import held
from mvem_dash.records.inputs import as_path_or_bytes
from mvem_dash.records.options import DECIMAL_MARKS, NO_TIME
from mvem_dash.records.table import Table, counted, listed
from mvem_dash.records.time.axis import TimeColumns, time_axis
from mvem_dash.records.time.finding import find_clocks
from mvem_dash.series import Series
from mvem_dash.settings import changed

READING = ("time", "value", "rate", "decimal", "day_first")  # the settings that apply

_DEFAULTS = Reading()
_Columns = tuple[np.ndarray, np.ndarray, np.ndarray]  # t, x and a number for each row's path


def read_paths(
    source: Any, equation: Equation, name: str | None = None, reading: Reading = _DEFAULTS
) -> Paths:
    """`source` is what `read_record` takes or gives, a Series, Paths, a dict, or a list of them."""
    refuse_settings(name for name in changed(reading) if name not in READING)
    notices: list[Notice] = []
    sources = source if isinstance(source, list | tuple) else [source]
    parts = [part for one in sources for part in _parts(one, equation, name, reading, notices)]
    if not parts:
        raise InputError("There is no path to fit. Give at least one.")
    firsts = np.cumsum([0, *(path.max(initial=0) + 1 for *_, path in parts)])
    t, x = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
    path = np.concatenate([part[2] + first for part, first in zip(parts, firsts, strict=False)])
    kept = np.flatnonzero(np.isfinite(t) & np.isfinite(x).all(axis=1))
    order = kept[np.lexsort((t[kept], path[kept]))]
    if np.any((np.diff(order) < 0) & (np.diff(path[order]) == 0)):
        notices.append(Notice("reordered", "The rows were not in order of time, and were sorted."))
    order = order[np.bincount(path[order])[path[order]] > 1]
    if not len(order):
        raise InputError("No path has two rows with a time and every component. Check the columns.")
    if lost := len(t) - len(order):
        lack = "with a missing number, or alone in a path"
        notices.append(Notice("missing", f"Left out: {counted(lost, 'row')} {lack}."))
    t, x, path = t[order], x[order], np.unique(path[order], return_inverse=True)[1]
    if len(twice := np.flatnonzero((np.diff(t) == 0) & (np.diff(path) == 0))):
        raise InputError(
            f"The time {t[twice[0]]:g} comes twice in one path. If the rows are of several paths, "
            "add a column named path. Otherwise remove the repeats."
        )
    # Short paths of rounded values can agree by chance.
    runs = [run.tobytes() for run in np.split(x, np.flatnonzero(np.diff(path)) + 1) if len(run) > 9]
    if len(set(runs)) < len(runs):
        raise InputError(
            "Two of the paths hold the same values. A copy adds no information and would make the "
            "intervals too narrow, so leave one out."
        )
    return Paths(equation.components, t, x, path, tuple(dict.fromkeys(notices)))


def _parts(
    source: Any, equation: Equation, name: str | None, reading: Reading, notices: list[Notice]
) -> Iterator[_Columns]:
    if isinstance(source, Record) and source.read_points and "path" in source.columns:
        for run in source.read_points():
            if not isinstance(run, Record):
                raise run
            yield from _parts(run, equation, name, reading, notices)
        return
    if isinstance(source, Paths | Record | Series):
        notices += source.warnings
    if isinstance(source, Series):
        source = {"t": source.t, equation.components[0]: source.x}
    elif isinstance(source, Record):
        source = {"t": source.t} | dict(zip(source.names, source.data, strict=True))
    elif isinstance(source, Paths):
        source = source.columns()
    if data := held(source):
        table = data.table()
    else:
        table = open_table(open_source(*as_path_or_bytes(source, name), None, COMPANION_SUFFIXES))
    if reading.decimal:
        table = with_mark(table, DECIMAL_MARKS[reading.decimal])
    yield _read(table, *_match(table, equation, reading, notices), reading, notices)


def _match(
    table: Table, equation: Equation, reading: Reading, notices: list[Notice]
) -> tuple[TimeColumns, int | None, list[int]]:
    """The columns of the time, of the path if there is one, and of each component."""
    names, wanted = table.names, list(equation.components)
    if not table.named and len(names) == len(wanted) + 1 and reading == _DEFAULTS:
        names = ("t", *wanted)
        notices.append(Notice("columns_assumed", f"The columns are taken as {', '.join(names)}."))
    bare = [spelt(re.sub(r"\s*[(\[].*", "", name).strip()) for name in names]  # with no unit
    exact = ("t", *map(spelt, wanted))  # so that the time t is never taken for a component T

    def find(key: str) -> int | None:
        same = [i for i, name in enumerate(bare) if name == spelt(key)]
        like = [
            i for i, name in enumerate(bare) if name.lower() == key.lower() and name not in exact
        ]
        if len(same or like) > 1:
            raise InputError(f"Several columns are named {key}. Rename all but one.")
        return next(iter(same or like), None)

    def lacking(key: str, remedy: str, setting: str) -> InputError:
        return InputError(f"No column is named {key}. They are {listed(names)}. {remedy}.", setting)

    named = next((i for i in map(find, ("t", "time")) if i is not None), None)
    clock = find_clocks(table, Reading(time=reading.time))[0]
    # Dates are times whatever their name. Plain numbers are never guessed to be.
    if not (reading.time or (any(clock.forms.values()) and named in (None, *clock.forms))):
        clock = find_clocks(table, Reading(time=NO_TIME if named is None else named + 1))[0]
    if not (clock.forms or reading.rate):
        raise lacking(str(reading.time or "t"), "Name the times in ⟦time⟧, or give ⟦rate⟧", "time")
    if clock.forms and reading.rate:
        raise InputError(f"The record has times. For ⟦rate⟧, set ⟦time⟧ to {NO_TIME}.", "rate")
    if reading.value is not None and len(wanted) > 1:
        raise InputError(
            "⟦value⟧ is for one component. Name each column as its component.", "value"
        )
    labels = (find(key) for key in ("path", "run") if key not in wanted)
    path = next((i for i in labels if i is not None), None)
    found: list[Any] = [find(name) for name in wanted if reading.value is None]
    found = found or [locate(table, str(reading.value), "value")]
    rest = [i for i in range(len(names)) if i not in (*clock.forms, path)]
    if found == [None] and len(rest) == 1:
        found, taken = rest, names[rest[0]]
        notices.append(Notice("columns_assumed", f"The column {taken} is taken as {wanted[0]}."))
    if None in found:
        way = "Set ⟦value⟧ to its column" if len(wanted) == 1 else "Rename the columns"
        remedy = f"{way}, or rename the component in the equation"
        raise lacking(wanted[found.index(None)], remedy, "value")
    return clock, path, found


def _read(
    table: Table,
    clock: TimeColumns,
    labels: int | None,
    components: list[int],
    reading: Reading,
    notices: list[Notice],
) -> _Columns:
    loaded = load(table, clock, components)
    notices += loaded.log.notices()
    for i in components:
        blank_markers(loaded.numbers[i])
    x = [loaded.numbers[i] * table.columns[i].gain + table.columns[i].offset for i in components]
    if not len(path := np.zeros(len(x[0]), np.int64)):
        raise InputError("The file has no rows of data. Copy or export it again.")
    if labels is not None:  # `load` takes only a few distinct labels
        cells = pa.concat_arrays([part.cells[labels] for part in table.read({labels: pa.string()})])
        if cells[: len(path)].null_count:
            raise InputError("Some rows have no label of their path. Fill it in every row.")
        trimmed = pc.call_function("utf8_trim_whitespace", [cells[: len(path)].cast(pa.string())])
        path += trimmed.dictionary_encode().indices.to_numpy()
    if reading.rate:
        order, t = np.argsort(path, kind="stable"), np.empty(len(path))
        t[order] = (np.arange(len(path)) - np.searchsorted(path[order], path[order])) / reading.rate
    elif [*clock.forms.values()] == [None]:  # plain numbers keep their own unit and origin
        t = loaded.numbers[next(iter(clock.forms))]
        if labels is None and (restarts := (t[1:] == t[0]) & (t[:-1] > t[0])).any():
            path[1:] = np.cumsum(restarts)
            count = counted(int(path[-1]) + 1, "path")
            notices.append(Notice("time_restarts", f"Time starts over, so the rows are {count}."))
    else:
        t = time_axis(table, clock, loaded.time, reading.day_first).t
        t -= np.fmin.reduce(t)
        notices.append(
            Notice("dates", "Time counts from the first date, and rates are per second.")
        )
    return t, np.transpose(x), path
