"""`mvem-dash fit` with no compiled code on disk, beside the same command with all of it there.

    python -m benchmarks.first_run

Times are those of the whole process, the least of several runs that alternate.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from mvem_dash import Model, simulate
from mvem_dash.export.tables import series_csv
from mvem_dash.kernels import warm_up
from mvem_dash.records.example import anemometer_file

MOST_RATIO = 2
ROUNDS = 3


def run(file: Path, flags: list[str], **environment: str) -> tuple[float, float]:
    """The CPU time of one fit, and its θ̂."""
    command = [sys.executable, "-m", "mvem_dash", "fit", file, "--json", *flags]
    began = _children_seconds()
    output = subprocess.check_output(command, env=os.environ | environment)
    return _children_seconds() - began, json.loads(output)["theta"]


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> int:
    warm_up()
    short, long = (series_csv(simulate(Model(), dt=dt, rng=1)) for dt in (0.1, 0.01))
    cases = {
        "a path of 1,000 points": (short, []),
        "a path of 10,000 points": (long, []),
        "half an hour of a sonic": (anemometer_file(), []),
        "θ(t) on 1,000 points": (short, ["--forcing", "varying"]),
        "θ(t) on 10,000 points": (long, ["--forcing", "varying"]),
    }
    met = True
    print(f"{'':24} first, s  compiled, s  ratio  relative change of θ̂")
    with tempfile.TemporaryDirectory() as folder:
        for name, (content, flags) in cases.items():
            (file := Path(folder) / "record.dat").write_bytes(content)
            first = later = (math.inf, math.nan)
            for _ in range(ROUNDS):
                first = min(first, run(file, flags, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)))
                later = min(later, run(file, flags))
            ratio, change = first[0] / later[0], abs(first[1] / later[1] - 1)
            print(f"{name:24} {first[0]:8.2f} {later[0]:12.2f} {ratio:6.2f} {change:22.0e}")
            met &= ratio <= MOST_RATIO and change < 1e-9
    print(f"a first run within {MOST_RATIO} times a later one: {'met' if met else 'MISSED'}")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
