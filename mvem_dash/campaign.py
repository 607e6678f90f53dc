"""A campaign: many files or one long record, fitted window by window."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

from mvem_dash.errors import InputError, require_number
from mvem_dash.executors import run_tasks
from mvem_dash.inference import Settings, estimate
from mvem_dash.notation import forcing_unit
from mvem_dash.records import Reading, Record, read_record
from mvem_dash.records.joining import excerpt, join
from mvem_dash.records.preparation import Entry, Preparation, prepare, rows_in_range
from mvem_dash.records.windows import DEFAULT_WINDOW, cut

Task = TypeVar("Task")


@dataclass(frozen=True)
class Source:
    """One file: a path, or an upload's bytes with the files that came beside it."""

    name: str
    content: Path | bytes = field(repr=False)
    companions: Mapping[str, bytes] | None = field(default=None, repr=False)

    def read(self, reading: Reading) -> Record:
        return read_record(
            self.content, name=self.name, companions=self.companions, **vars(reading)
        )


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What is done to every file. `window` is 30 minutes for velocities if None; 0 is no cut."""

    reading: Reading = field(default_factory=Reading)
    preparation: Preparation = field(default_factory=Preparation)
    settings: Settings = field(default_factory=Settings)
    window: float | None = None
    join: bool = False

    def __post_init__(self) -> None:
        if self.window is not None:
            require_number("window", self.window, at_least=0)


@dataclass(frozen=True, kw_only=True)
class Row:
    """One window: its `result` as `Fit.to_json` gives it, or the `error` that prevented one.

    A file that could not be read has one row, with no `window`. `sources` are the positions of
    the files in the window's record, and `begin` and `end` are times on that record's clock.
    """

    file: str
    sources: tuple[int, ...]
    window: int | None = None
    windows: int | None = None
    begin: float | None = None
    end: float | None = None
    start: datetime | None = None
    unit: str = ""
    time_unit: str = ""
    ledger: tuple[Entry, ...] = ()
    checksum: str | None = None
    result: dict[str, Any] | None = None
    error: str | None = None

    @property
    def label(self) -> str:
        """The file, and the window if it has several."""
        several = self.windows is not None and self.windows > 1
        return f"{self.file}, window {self.window} of {self.windows}" if several else self.file

    @property
    def when(self) -> str:
        """The window's start, by the calendar if the record has one."""
        if self.start is not None:
            return f"{self.start:%Y-%m-%d %H:%M:%S}"
        return "" if self.begin is None else f"t = {self.begin:.10g} {self.time_unit}".rstrip()

    @property
    def explanation(self) -> str:
        """The error, led by the file's name unless it begins with that."""
        error = self.error or ""
        return error if error.startswith(self.label) else f"{self.label}: {error}"

    @property
    def theta_unit(self) -> str:
        return forcing_unit(self.unit, self.time_unit)

    def to_json(self) -> dict[str, Any]:
        return {
            **(self.result or {"error": self.error}),
            "file": self.file,
            "window": self.window,
            "start": self.start.isoformat() if self.start else None,
            "begin": self.begin,
            "end": self.end,
            "theta_unit": self.theta_unit or None,
            "ledger": [asdict(entry) for entry in self.ledger],
        }


@dataclass(frozen=True)
class Progress:
    """The `rows` that are new, and how many of the present stage's tasks are done."""

    stage: str
    done: int
    total: int
    rows: tuple[Row, ...] = ()


def run_campaign(
    sources: Sequence[Source],
    plan: Plan,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cancel: Event | None = None,
    shared: bool = False,
    checksums: bool = False,
) -> Iterator[Progress]:
    """Fit every window of every file, and yield their rows in order.

    A file or a window that fails gives a row with an `error`, and stops nothing. Setting
    `cancel` ends the run and keeps what is done. Files that are not joined are each read, fitted
    and dropped by one worker, so memory does not grow with their number. `workers`,
    `scheduler` and `shared` are those of `run_tasks`.
    """
    run = partial(_in_order, workers=workers, scheduler=scheduler, cancel=cancel, shared=shared)
    if len(sources) > 1 and not plan.join:
        # An event cannot travel to a cluster, where a cancelled task is dropped instead.
        fit_file = partial(_fit_file, plan, checksums, cancel if scheduler is None else None)
        yield from run("Fitting files", fit_file, list(enumerate(sources)))
        return

    read: dict[int, Record | Row] = {}
    yield Progress("Reading files", 0, len(sources))
    for position, outcome in run_tasks(
        partial(_read, plan.reading),
        enumerate(sources),
        workers=workers,
        cancel=cancel,
        shared=shared,
    ):
        read[position] = outcome
        yield Progress("Reading files", len(read), len(sources))
    positions = sorted(read)
    jobs: list[_Window | Row] = [row for i in positions if isinstance(row := read[i], Row)]
    records = {i: record for i in positions if isinstance(record := read.pop(i), Record)}
    readable = list(records)
    for members, record in join([records.pop(i) for i in readable]):
        jobs += _windows(record, tuple(readable[i] for i in members), plan, checksums)
    yield from run("Fitting windows", partial(_fit_window, plan), jobs)


def reopen(row: Row, sources: Sequence[Source], plan: Plan) -> tuple[Record, Preparation]:
    """The record that `row` came from, and the preparation that selects its window."""
    (_, record), *_ = join([sources[i].read(plan.reading) for i in row.sources])
    return record, replace(plan.preparation, begin=row.begin, end=row.end)


@dataclass(frozen=True)
class _Window:
    """A window's samples, and its row as far as it is known before the fit."""

    record: Record
    row: Row


def _in_order(
    stage: str, function: Callable[[Task], list[Row]], tasks: Sequence[Task], **where: Any
) -> Iterator[Progress]:
    yield Progress(stage, 0, len(tasks))
    early: dict[int, list[Row]] = {}
    done = turn = 0
    for index, rows in run_tasks(function, tasks, **where):
        early[index], ready = rows, []
        done += 1
        while turn in early:
            ready += early.pop(turn)
            turn += 1
        yield Progress(stage, done, len(tasks), tuple(ready))
    if early:  # cancelled, with these waiting for a task that never finished
        yield Progress(stage, done, len(tasks), tuple(r for i in sorted(early) for r in early[i]))


def _read(reading: Reading, task: tuple[int, Source]) -> Record | Row:
    position, source = task
    try:
        return source.read(reading)
    except Exception as error:
        return Row(file=source.name, sources=(position,), error=_explain(error))


def _fit_file(
    plan: Plan, checksums: bool, cancel: Event | None, task: tuple[int, Source]
) -> list[Row]:
    record = _read(plan.reading, task)
    if isinstance(record, Row):
        return [record]
    rows = []
    for window in _windows(record, (task[0],), plan, checksums):
        if cancel and cancel.is_set():
            break
        rows += _fit_window(plan, window)
    return rows


def _windows(
    record: Record, sources: tuple[int, ...], plan: Plan, checksums: bool
) -> list[_Window | Row]:
    whole = Row(
        file=record.file,
        sources=sources,
        unit="m²/s²" if record.kind == "velocity" else record.unit,
        time_unit=record.time_unit,
        checksum=record.checksum if checksums else None,
    )
    customary = DEFAULT_WINDOW if record.kind == "velocity" else 0
    try:
        record = excerpt(record, rows_in_range(record.t, plan.preparation))
        cuts = cut(record.t, customary if plan.window is None else plan.window)
    except InputError as error:
        return [replace(whole, error=str(error))]
    windows: list[_Window | Row] = []
    for number, rows in enumerate(cuts, 1):
        # The digest may hold the file's bytes, which should not travel with every window.
        part = replace(excerpt(record, rows), digest=str)
        begin, end = float(part.t[0]), float(part.t[-1])
        start = record.start + timedelta(seconds=begin) if record.start else None
        row = replace(whole, window=number, windows=len(cuts), begin=begin, end=end, start=start)
        windows.append(_Window(part, row))
    return windows


def _fit_window(plan: Plan, window: _Window | Row) -> list[Row]:
    if isinstance(window, Row):
        return [window]
    try:
        prepared = prepare(window.record, plan.preparation)
        result = estimate(prepared.series, plan.settings).to_json()
    except Exception as error:
        return [replace(window.row, error=_explain(error))]
    return [replace(window.row, ledger=prepared.ledger, result=result)]


def _explain(error: Exception) -> str:
    """Whatever goes wrong with one file, the others must still be fitted."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.strerror or error}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Split the file, or use fewer workers (--workers)."
    return f"A fault in mvem-dash stopped this fit ({error!r}). Please report it with the file."
