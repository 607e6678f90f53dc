"""What one worker does: read a file, cut it into windows, and fit them. Failures become rows."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from threading import Event

from mvem_dash.campaign.plan import Plan, Source, asked_window, window_length
from mvem_dash.campaign.pooled import Pool, files_label, read_paths
from mvem_dash.campaign.rows import Row
from mvem_dash.campaign.saved import NOT_A_RECORD, is_saved
from mvem_dash.errors import InputError, Notice
from mvem_dash.inference import estimate
from mvem_dash.notation import forcing_unit
from mvem_dash.records import Record, limits
from mvem_dash.records.columns.points import PointError
from mvem_dash.records.formats.text.rows import READ_THREADS
from mvem_dash.records.joining import excerpt
from mvem_dash.records.windows import cut
from mvem_dash.runtime import allowance
from mvem_dash.series import ENERGY_UNIT
from mvem_dash.turbulence.preparation import prepare
from mvem_dash.turbulence.time_range import rows_in_range

NO_MEMORY = "Split the file, or use fewer ⟦workers⟧."
_ONE_HEIGHT = Notice(
    "one_height",
    "⟦height⟧ gives every point the same height. If each has its own, leave ⟦height⟧ unset, and "
    "give ⟦heights⟧ unless the file states them.",
)


@dataclass(frozen=True)
class Window:
    """A window's samples, and its row as far as it is known before the fit."""

    record: Record
    row: Row


def read_source(plan: Plan, checksums: bool, task: tuple[int, Source]) -> list[Record | Row]:
    """The file's record, or one for each of its points. What cannot be read gives a row."""
    position, source = task
    unread = Row(file=source.name, sources=(position,))
    if is_saved(source):
        return [replace(unread, failure=NOT_A_RECORD)]
    try:
        if not plan.all_points:
            return [source.read(plan.reading, checksum=checksums)]
        outcomes: list[Record | Row] = []
        held = 0
        for one in source.read_each_point(plan.reading, checksum=checksums):
            if isinstance(one, PointError):
                point = one.points
                row = replace(unread, point=point.number, point_name=point.name, failure=one.cause)
                outcomes.append(replace(row, point_count=len(point.names)))
                continue
            outcomes.append(one)
            held += one.rows
            if allowance.in_force():
                limits.check_rows(held)
        return outcomes
    except Exception as error:
        return [_failed(unread, error)]


def fit_file(
    plan: Plan, checksums: bool, cancel: Event | None, task: tuple[int, Source]
) -> list[Row]:
    usual = READ_THREADS.set(1)  # a worker is one core, and more threads only take memory
    records = read_source(plan, checksums, task)
    READ_THREADS.reset(usual)
    rows = []
    for record in records:
        failed = isinstance(record, Row)
        for window in [record] if failed else cut_windows(record, (task[0],), plan, checksums):
            if cancel and cancel.is_set() and not failed:
                return rows
            rows += fit_window(plan, window)
    return rows


def cut_windows(
    record: Record, sources: tuple[int, ...], plan: Plan, checksums: bool
) -> list[Window | Row]:
    unit = ENERGY_UNIT if record.kind == "velocity" else record.unit
    whole = Row(
        file=record.file,
        sources=sources,
        point=record.point,
        point_name=record.point_name,
        point_count=len(record.point_names) if plan.all_points and record.point else None,
        unit=unit,
        theta_unit=forcing_unit(unit, record.time_unit) or None,
        time_unit=record.time_unit,
        time_zone=record.time_zone,
        checksum=_checksum(record) if checksums else None,
        size=record.size,
        sensor=record.sensor.kind,
        height=plan.settings.height or record.height if record.point else None,
    )
    try:
        record = excerpt(record, rows_in_range(record, plan.preparation))
        cuts = cut(
            record.t, window_length(record, asked_window(plan.window, plan.settings.forcing))
        )
    except InputError as error:
        return [replace(whole, failure=error.template)]
    windows: list[Window | Row] = []
    for number, rows in enumerate(cuts, 1):
        # The digest may hold the file's bytes, which should not travel with every window.
        part = replace(excerpt(record, rows), digest=str)
        begin, end = float(part.t[0]), float(part.t[-1])
        start = record.start + timedelta(seconds=begin) if record.start else None
        row = replace(whole, window=number, windows=len(cuts), begin=begin, end=end, start=start)
        windows.append(Window(part, row))
    return windows


def _checksum(record: Record) -> str | None:
    try:
        return record.checksum
    except OSError:  # a caller's Record, whose file has gone since it was read
        return None


def fit_window(plan: Plan, window: Window | Row) -> list[Row]:
    if isinstance(window, Row):
        return [window]
    try:
        prepared = prepare(window.record, replace(plan.preparation, begin=None, end=None))
        summary = estimate(prepared.series, plan.settings).summary()
    except Exception as error:
        return [_failed(window.row, error)]
    results = vars(summary) | {
        "height": summary.height or window.row.height,
        "warnings": (*summary.warnings, *_about_one_height(plan, window.row)),
    }
    return [replace(window.row, ledger=prepared.ledger, **results)]


def _about_one_height(plan: Plan, row: Row) -> list[Notice]:
    several = plan.reading.heights or (row.point_count or 0) > 1
    return [_ONE_HEIGHT] if plan.settings.height and several else []


def fit_pool(plan: Plan, sources: Sequence[Source], checksums: bool) -> list[Row]:
    """The one row of all the paths in `sources`."""
    row = Row(file=files_label([one.name for one in sources]), sources=tuple(range(len(sources))))
    try:
        pool = Pool.of(read_paths(sources, plan.reading, checksum=checksums), plan.preparation)
        fit = pool.fit(plan.settings)
        summary = fit.summary()
    except Exception as error:
        return [_failed(row, error)]
    series = fit.source
    row = replace(row, window=1, windows=1, unit=series.unit, time_unit=series.time_unit)
    row = replace(row, begin=float(series.t[0]), end=float(series.t[-1]))
    if checksums:
        digests = list({record.file: record.digest for record in pool.records}.values())
        row = replace(row, checksum=joint_checksum([digest() for digest in digests]))
    return [replace(row, ledger=pool.ledger, **vars(summary))]


def joint_checksum(checksums: Sequence[str]) -> str:
    """As that of joined files."""
    lines = "".join(f"{checksum}\n" for checksum in checksums)
    return hashlib.sha256(lines.encode()).hexdigest() if checksums[1:] else checksums[0]


def _failed(row: Row, error: Exception) -> Row:
    """Whatever goes wrong with one file, the others must still be fitted."""
    return replace(row, failure=_explain(error), accident=not isinstance(error, InputError))


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return error.template
    if isinstance(error, OSError):
        return f"{error.strerror or error}."
    if isinstance(error, MemoryError):
        return f"There is not enough memory. {NO_MEMORY}"
    return f"A fault in mvem-dash stopped this fit ({error!r}). Please report it with the file."
