"""Each instrument's binary format, beside the same record as the text that its software exports.

    python -m benchmarks.formats [--rows N] [--repeats N]

The exit status is 1 if a binary file is read more slowly than its text.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from mvem_dash import read_record
from mvem_dash.series import Floats
from tests.records import binaries


def as_text(line: str, *columns: Iterable[object], header: str = "") -> bytes:
    return (header + "".join(line % row for row in zip(*columns, strict=True))).encode()


def pairs(wind: Floats) -> Iterator[tuple[str, bytes, bytes, float | None]]:
    """Each format's name, its file, its text, and the rate if the text lacks one."""
    rows = np.arange(wind.shape[1])
    marks = "110 110 110  43.0  43.0  43.0  99  95  99   4.312 0 0 0"
    vector = as_text(f"1 %d %7.3f %7.3f %7.3f {marks}\n", rows + 1, *wind)
    yield "Nortek .VEC", binaries.vec(wind), vector, 8
    marks = "100 100 100 100  20.0  20.0  20.0  20.0  90  90  90  90"
    vectrino = as_text(f"%d 00000011 %8.4f %8.4f %8.4f %8.4f {marks}\n", rows + 1, *wind, wind[2])
    yield "Nortek .vno", binaries.vno(wind), vectrino, 10
    stamps = np.datetime_as_string(np.datetime64("2024-03-14", "ms") + 100 * rows)
    header = '"TOA5","mast"\n"TIMESTAMP","RECORD","Ux","Uy","Uz","diag_sonic"\n'
    header += '"TS","RN","m/s","m/s","m/s",""\n"","","Smp","Smp","Smp","Smp"\n'
    toa5 = as_text(
        '"%s",%d,%.3f,%.3f,%.3f,0\n', np.char.replace(stamps, "T", " "), rows, *wind, header=header
    )
    yield "Campbell TOB3", binaries.tob3(binaries.tob3_frames(wind)), toa5, None
    segments = len(rows) // 10_000 + 1
    table = as_text("%.3f\t%.3f\t%.3f\n", *wind, header="u\tv\tw\n")
    yield "LabVIEW TDMS", binaries.tdms({"run": (10, wind)}, segments), table, 10


def seconds(read: Callable[[], object]) -> float:
    began = time.perf_counter()
    read()
    return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=720_000)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    rows = arguments.rows // binaries.PER_FRAME * binaries.PER_FRAME
    wind = np.round(np.random.default_rng(1).normal(0, 0.5, (3, rows)), 3)
    slower = False
    for name, binary, text, rate in pairs(wind):
        readers = (partial(read_record, binary), partial(read_record, text, rate=rate))
        np.testing.assert_allclose(*(read().data for read in readers), atol=1e-9)
        runs = [[seconds(read) for read in readers] for _ in range(arguments.repeats)]
        own, baseline = np.median(runs, axis=0)
        print(f"{name:14} {own:6.3f} s, as text {baseline:6.3f} s, ratio {own / baseline:.2f}")
        slower |= own > baseline
    return int(slower)


if __name__ == "__main__":
    sys.exit(main())
