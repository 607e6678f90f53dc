"""Bytes to a record: delimited text and TOA5."""

import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mvem_dash.errors import InputError
from mvem_dash.records.reading import METRES_PER_UNIT, Reading
from mvem_dash.records.record import Preview, Record


def _frame(data: bytes, rows: int | None = None) -> tuple[str, pd.DataFrame]:
    toa5 = data.startswith(b'"TOA5"')
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            skiprows=[0, 2, 3] if toa5 else None,
            na_values=["NAN", -9999, -99999],
            float_precision="round_trip",
            nrows=rows,
        )
    except ValueError as error:
        raise InputError(f"The file is not a table: {error}") from None
    return "TOA5" if toa5 else "text", frame.rename(columns=str.strip)


def _detect(names: list[str]) -> Reading:
    for trio in (["Ux", "Uy", "Uz"], ["u", "v", "w"]):
        if set(trio) <= set(names):
            return Reading(time=names[0], velocity=trio, units="m/s")
    return Reading(time=names[0], value=names[-1])


def preview(
    source: str | Path | bytes,
    *,
    name: str | None = None,
    companions: Mapping[str, bytes] | None = None,
) -> Preview:
    format, frame = _frame(source if isinstance(source, bytes) else Path(source).read_bytes(), 5)
    names = list(frame.columns)
    return Preview(
        format=format,
        columns=tuple(names),
        units=("",) * len(names),
        rows=tuple(tuple(map(str, row)) for row in frame.to_numpy()),
        reading=_detect(names),
    )


def read_record(
    source: str | Path | bytes,
    *,
    name: str | None = None,
    companions: Mapping[str, bytes] | None = None,
    **fields: Any,
) -> Record:
    data = source if isinstance(source, bytes) else Path(source).read_bytes()
    format, frame = _frame(data)
    given, found = Reading(**fields), _detect(list(frame.columns))
    chosen = given if given.velocity or given.value else found
    names = tuple(map(str, chosen.components or (chosen.value,)))
    clock, start = frame[given.time or found.time], None
    if clock.dtype.kind not in "if":
        stamps = pd.to_datetime(clock, format="ISO8601")
        start = stamps[0].to_pydatetime(warn=False)
        clock = (stamps - stamps[0]).dt.total_seconds()
    t, scale = clock.to_numpy(float), METRES_PER_UNIT[given.units or "m/s"]
    return Record(
        file=name or ("upload" if isinstance(source, bytes) else str(source)),
        format=format,
        kind="velocity" if chosen.velocity else "values",
        t=t,
        data=tuple(frame[column].to_numpy(float) * scale for column in names),
        names=names,
        columns=tuple(frame.columns),
        unit="m/s" if chosen.velocity else "",
        time_unit="s" if start or chosen.velocity else "",
        start=start,
        rate_hz=round(1 / float(np.median(np.diff(t))), 6),
        reading=chosen,
        digest=lambda: hashlib.sha256(data).hexdigest(),
    )
