"""Replicate paths from files: every file, and every run within a file, in one fit."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from mvem_dash.campaign.plan import Source
from mvem_dash.errors import InputError, Notice
from mvem_dash.inference import Result, Settings, estimate_pooled
from mvem_dash.inference.setup.pooling import NOT_VELOCITIES
from mvem_dash.notation import time_in
from mvem_dash.records import Reading, Record, limits
from mvem_dash.records.columns.points import PointError
from mvem_dash.runtime import allowance
from mvem_dash.series import Series
from mvem_dash.turbulence.ledger import Entry
from mvem_dash.turbulence.preparation import Preparation, Prepared, prepare

_ONE_PATH = Notice(
    "not_applied",
    "⟦pool⟧ found only one path. Give several files, or a file with several runs.",
)


@dataclass(frozen=True, eq=False)
class Pool:
    """The record of each path, and that record prepared."""

    records: tuple[Record, ...]
    prepared: tuple[Prepared, ...]

    @classmethod
    def of(cls, records: Sequence[Record], preparation: Preparation) -> "Pool":
        prepared = []
        for record, name in zip(records, path_names(records), strict=True):
            try:
                prepared.append(prepare(record, preparation))
            except InputError as error:
                raise _about(name, error) from None
        return cls(tuple(records), tuple(prepared))

    def fit(self, settings: Settings, *, expect_several: bool = True) -> Result:
        paths = list(map(_as_path, self.records, self.prepared))
        result = estimate_pooled(paths, settings, path_names(self.records))
        if expect_several and len(paths) == 1:  # first, since the last says why a fit has failed
            return replace(result, notices=(_ONE_PATH, *result.notices))
        return result

    @property
    def name(self) -> str:
        files = list(dict.fromkeys(record.file for record in self.records))
        where = f" in {files_label(files)}" if all(files) else ""
        return f"{len(self.records):,} paths{where}"

    @property
    def longest(self) -> tuple[Record, Prepared]:
        """The path that stands for them all where only one can be shown."""
        pairs = zip(self.records, self.prepared, strict=True)
        return max(pairs, key=lambda pair: pair[1].series.duration)

    @property
    def ledger(self) -> tuple[Entry, ...]:
        """The rows that each rule removed from all the paths."""
        removed: Counter[Entry] = Counter()
        for entry in (entry for one in self.prepared for entry in one.ledger):
            removed[replace(entry, removed=0)] += entry.removed
        return tuple(replace(entry, removed=count) for entry, count in removed.items())


def read_paths(
    sources: Sequence[Source], reading: Reading, *, checksum: bool = True
) -> tuple[Record, ...]:
    """Every point of every file, or of each file the point that `reading` names.

    A path that cannot be read stops the fit, since a fit of the others would answer another
    question than the one that was asked.
    """
    records: list[Record] = []
    for source in sources:
        try:
            if reading.point is None:
                records += checked_paths(source.read_each_point(reading, checksum=checksum))
            else:
                records += checked_paths([source.read(reading, checksum=checksum)])
        except InputError as error:
            raise _about(source.name, error) if len(sources) > 1 else error from None
        if allowance.in_force():
            limits.check_rows(sum(record.rows for record in records))
    return tuple(records)


def checked_paths(points: Iterable[Record | PointError]) -> list[Record]:
    """The records of one file's points. Velocities are refused before any more are read."""
    records = []
    for point in points:
        if isinstance(point, PointError):
            raise InputError(f"{point.points.name}: {point.cause}", point.setting)
        if point.kind == "velocity":
            raise InputError(NOT_VELOCITIES, "pool")
        records.append(point)
    return records


def path_names(records: Sequence[Record]) -> list[str]:
    """Each path's file if there are several, and its run. A path with neither has its number."""
    several = len({record.file for record in records}) > 1
    names = [
        ", ".join(filter(None, [record.file if several else "", record.point_name]))
        for record in records
    ]
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"path {n}" for n, name in enumerate(names, 1)]


def files_label(names: Sequence[str]) -> str:
    """What stands for the files of a pooled fit in a title or a table."""
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1:,} more"


def _as_path(record: Record, prepared: Prepared) -> Series:
    """The series, with a warning if its time zero is not that of the record's time range."""
    series = prepared.series
    if series.t[0] == record.t[prepared.rows.start]:
        return series
    late = Notice(
        "late_start",
        f"Its first rows were removed, so its time zero is {time_in(series.t[0], record)}. If the "
        "mean changes much by then, set ⟦begin⟧ so that all the paths start there.",
    )
    return replace(series, warnings=(*series.warnings, late))


def _about(name: str, error: InputError) -> InputError:
    named = error.template.startswith(name)
    return error if named else InputError(f"{name}: {error.template}", error.setting)
