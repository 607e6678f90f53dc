"""One small record, and writers that save it as instruments and programs do."""

import io
import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from mvem_dash import InputError
from mvem_dash.records import read_record

ROWS, RATE = 240, 10
START = datetime(2024, 3, 14, 23, 59, 50)  # so that the record passes midnight
SECONDS = np.arange(ROWS) / RATE
TIMES = [START + timedelta(seconds=s) for s in SECONDS]
UNIX = (START - datetime(1970, 1, 1)).total_seconds()
WIND = np.round(np.random.default_rng(1).normal((3, -1, 0), (1, 0.8, 0.4), (ROWS, 3)), 3).T
U, V, W = WIND


def iso(time):
    return time.isoformat(" ", "milliseconds")


def lines(header="time,u,v,w", stamp=iso, times=TIMES, wind=WIND):
    rows = [
        ",".join([*([stamp(time)] if stamp else []), *(f"{x:.3f}" for x in velocity)])
        for time, velocity in zip(times, np.transpose(wind), strict=True)
    ]
    return [header, *rows] if header else rows


def text(rows):
    return ("\n".join(rows) + "\n").encode()


def table(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return text([header, *rows] if header else rows)


def frame():
    return pd.DataFrame({"time": TIMES, "u": U, "v": V, "w": W})


def saved(write):
    """The bytes that `write` puts into a file object."""
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return saved(write)


def assert_is_the_record(record, start=START, atol=1e-12):
    assert record.kind == "velocity"
    np.testing.assert_allclose(record.data, WIND, rtol=0, atol=atol)
    np.testing.assert_allclose(record.t, SECONDS, rtol=0, atol=1e-9)
    assert (record.rate_hz, record.start) == (RATE, start)


def codes(record):
    return [warning.code for warning in record.warnings]


def refusal(content, **reading):
    with pytest.raises(InputError) as raised:
        read_record(content, **reading)
    return raised.value


def toa5(rows=None):
    header = [
        '"TOA5","mast","CR1000X","1234","Std.05","CPU:mast.CR1X","5678","fast"',
        '"TIMESTAMP","Ux","Uy","Uz"',
        '"TS","m/s","m/s","m/s"',
        '"","Smp","Smp","Smp"',
    ]
    rows = lines("", lambda t: f'"{iso(t).rstrip("0").rstrip(".")}"') if rows is None else rows
    return "\r\n".join([*header, *rows, ""]).encode()


def fp2(x):
    return struct.pack(">H", (x < 0) << 15 | 3 << 13 | round(abs(x) * 1000))


def tob1(kind="IEEE4", pack=lambda x: struct.pack("<f", x)):
    header = [
        '"TOB1","mast","CR3000","1","Std.32","CPU:mast.CR3","1","fast"',
        '"SECONDS","NANOSECONDS","RECORD","note","ok","Ux","Uy","Uz"',
        '"SECONDS","NANOSECONDS","RN","","","m/s","m/s","m/s"',
        '"","","","Smp","Smp","Smp","Smp","Smp"',
        f'"ULONG","ULONG","ULONG","ASCII(5)","BOOL","{kind}","{kind}","{kind}"',
    ]
    first = int((START - datetime(1990, 1, 1)).total_seconds())
    records = [
        struct.pack("<III5sB", first + i // RATE, i % RATE * 10**8, i, b"a\nb", 255)
        + b"".join(map(pack, velocity))
        for i, velocity in enumerate(WIND.T.tolist())
    ]
    return "\r\n".join([*header, ""]).encode() + b"".join(records)


def licor(names="U (m/s)\tV (m/s)\tW (m/s)", wind=WIND):
    rows = [
        f"DATA\t{int(UNIX) + i // RATE}\t{i % RATE * 10**8}\t8191\t{u!r}\t{v!r}\t{w!r}\t  7"
        for i, (u, v, w) in enumerate(wind.T.tolist())
    ]
    preamble = ["Model:\tLI-7500DS", "SN:\t75D-0001", "File Type:\t2", "Timezone:\tEtc/GMT+6"]
    return text([*preamble, f"DATAH\tSeconds\tNanoseconds\tDiagnostic Value\t{names}\tCHK", *rows])


def vectrino(lead=lambda i: f"{i + 1:8d}"):
    return text(
        f"{lead(i)} 00000011 {u:8.4f} {v:8.4f} {w:8.4f}   0.0000   165   166   167     0   23.5 "
        f"  {12 + i % 9:.1f}   23.6    0.0    90    {60 + i % 30}    79     0"
        for i, (u, v, w) in enumerate(WIND.T)
    )


def vector(per_burst=ROWS):
    return text(
        f"{i // per_burst + 1:5d} {i % per_burst + 1:6d} {u:7.3f} {v:7.3f} {w:7.3f} 120 121 119 "
        f" 31.0  30.1  29.7  95  {60 + i % 30}  97   4.312     0     0 {int(i == 7)}"
        for i, (u, v, w) in enumerate(WIND.T)
    )


def hdr(columns=(), burst="CONTINUOUS", coordinates="XYZ", first="3/14/2024 11:59:50 PM", last=""):
    settings = {
        "Number of measurements": ROWS,
        "Time of first measurement": first,
        "Time of last measurement": last,
        "User setup": "",
        "Sampling rate": f"{RATE} Hz",
        "Burst interval": burst,
        "Coordinate system": coordinates,
        "Data file format": "",
    }
    rows = [r"[C:\flume\run.vec]", *(f"{key:38}{value}" for key, value in settings.items())]
    rows += [r"[C:\flume\run.vhd]", " 1   Month    (1-12)", " 2   Day    (1-31)", r"[run.dat]"]
    return "\r\n".join([*rows, *(f"{n:2d}   {c}" for n, c in enumerate(columns, 1))]).encode()


def netcdf(version, dimensions, variables, **attributes):
    """`variables` maps each name to its dimensions, its values and its attributes."""
    import h5netcdf.legacyapi
    from scipy.io import netcdf_file

    file = io.BytesIO()
    dataset = netcdf_file(file, "w") if version == 3 else h5netcdf.legacyapi.Dataset(file, "w")
    for name, length in dimensions.items():
        dataset.createDimension(name, length)
    for name, (axes, values, notes) in variables.items():
        variable = dataset.createVariable(name, values.dtype, axes)
        variable[:] = values
        for key, note in notes.items():
            setattr(variable, key, note)
    for key, note in attributes.items():
        setattr(dataset, key, note)
    dataset.flush() if version == 3 else dataset.close()
    return file.getvalue()


def sonic_netcdf(version):
    variables = {"time": (("time",), SECONDS, {"units": f"seconds since {START}"})}
    variables |= {n: (("time",), x, {"units": "m s-1"}) for n, x in zip("uvw", WIND, strict=True)}
    return netcdf(version, {"time": ROWS}, variables)


def matlab(variables, **options):
    from scipy.io import savemat

    return saved(lambda file: savemat(file, variables, **options))


def xls(rows):
    """A worksheet in Excel's first binary format, which needs only three kinds of record."""

    def record(code, body):
        return struct.pack("<HH", code, len(body)) + body

    cells = [
        record(4, struct.pack("<HH3xB", r, c, len(cell)) + cell.encode())
        if isinstance(cell, str)
        else record(3, struct.pack("<HH3xd", r, c, cell))
        for r, row in enumerate(rows)
        for c, cell in enumerate(row)
    ]
    return record(9, struct.pack("<HH", 2, 16)) + b"".join(cells) + record(10, b"")
