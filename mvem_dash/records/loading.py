"""One pass over a table: its wanted columns as arrays, and what was wrong with their cells."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from mvem_dash.records import limits
from mvem_dash.records.cells import to_numbers
from mvem_dash.records.stamps import NO_STAMP, Stamps, to_stamps
from mvem_dash.records.table import Chunk, Fault, FaultLog, Table
from mvem_dash.records.timing import TimeColumns, best_type
from mvem_dash.series import Floats

_ROWS_TO_JUDGE = 20_000  # after this many, a file that is mostly faults is refused at once


@dataclass(frozen=True)
class Loaded:
    numbers: dict[int, Floats]
    time: dict[int, Floats | Stamps]
    log: FaultLog


def load(table: Table, time: TimeColumns, data: Collection[int], extra: Collection[int]) -> Loaded:
    """Read the time, the `data` columns, and `extra` ones whose odd cells do not matter."""
    types = {i: pa.float64() for i in (*data, *extra)}
    types |= {i: best_type(table, i, form) for i, form in time.forms.items()}
    numbers: dict[int, list[Floats]] = defaultdict(list)
    stamps: dict[int, list[Stamps]] = defaultdict(list)
    log, rows, faults = FaultLog(table.place), 0, 0
    for chunk in table.read(types):
        log.add(chunk.faults)
        for i, cells in chunk.cells.items():
            if form := time.forms.get(i):
                parsed = to_stamps(cells, dated=form != "time")
                stamps[i].append(parsed)
                unreadable = _unreadable_stamps(parsed, cells)
            else:
                values, unreadable = to_numbers(cells, table.columns[i].decimal)
                numbers[i].append(values)
            if i in time.forms or i in data:
                code = "unreadable_times" if i in time.forms else "unreadable_values"
                log.add(_faults(code, table, chunk, i, unreadable))
        rows, faults = rows + len(chunk.lines), faults + len(chunk.faults)
        limits.check_rows(rows)
        if rows + faults > _ROWS_TO_JUDGE:
            log.refuse_if_widespread(3 * rows)
    log.refuse_if_widespread(rows)
    joined = {
        i: np.concatenate([np.empty(0), *numbers.pop(i, [])]) for i in types if i not in stamps
    }
    clock = {i: _joined(stamps.pop(i)) if i in stamps else joined[i] for i in time.forms}
    pa.default_memory_pool().release_unused()
    return Loaded(joined, clock, log)


def _unreadable_stamps(parsed: Stamps, cells: pa.Array) -> list[int]:
    if not pa.types.is_string(cells.type):
        return []
    failed = np.flatnonzero(np.maximum(parsed.day_first, parsed.month_first) == NO_STAMP)
    return [row for row in failed.tolist() if (cells[row].as_py() or "").strip()]


def _faults(code: str, table: Table, chunk: Chunk, i: int, rows: list[int]) -> Iterator[Fault]:
    for row in rows:
        yield Fault(code, int(chunk.lines[row]), str(chunk.cells[i][row]), table.names[i])


def _joined(parts: list[Stamps]) -> Stamps:
    day_first = month_first = np.concatenate([part.day_first for part in parts])
    if any(part.day_first is not part.month_first for part in parts):
        month_first = np.concatenate([part.month_first for part in parts])
    return Stamps(
        day_first,
        month_first,
        utc=any(part.utc for part in parts),
        short_year=any(part.short_year for part in parts),
        cycle=min(part.cycle for part in parts),
    )
