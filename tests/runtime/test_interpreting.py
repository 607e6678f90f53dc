"""A small job runs its kernels as Python, when they are not on disk."""

import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest

from mvem_dash import Model, simulate
from mvem_dash.export.tables import series_csv
from mvem_dash.records.example import anemometer_file
from mvem_dash.runtime import compiling, interpreting
from tests.release import cases


def _count_and_divide(counts, divisor):
    counts[0] += 1
    return 1.0 / divisor, counts[0]


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """A kernel that is not on disk, in a process that has run none as Python."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(interpreting, "_seconds_left", 60.0)
    # Only the package's own kernels run as Python.
    monkeypatch.setattr(_count_and_divide, "__module__", "mvem_dash.errors")
    monkeypatch.setattr(_count_and_divide, "__qualname__", "_count_and_divide")
    return lambda: compiling.kernel(_count_and_divide)


def test_a_small_call_compiles_nothing_and_gives_pythons_own_numbers(fresh):
    kernel = fresh()
    found = kernel(np.zeros(3), 4.0)
    assert (found, type(found[1]), kernel.signatures) == ((0.25, 1), float, [])


def test_where_python_would_raise_the_compiled_code_starts_from_the_same_arrays(fresh):
    assert fresh()(np.zeros(3), 0.0) == (math.inf, 1)


def test_code_that_is_on_disk_is_used(fresh):
    fresh()(np.zeros(3), 0.0)
    _count_and_divide.__qualname__ = "_count_and_divide"
    again = fresh()
    again(np.zeros(3), 4.0)
    assert sum(again.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("counts", [np.zeros(interpreting.MOST_VALUES + 1), np.zeros(3, np.uint8)])
def test_a_large_array_or_an_unsigned_one_is_compiled(fresh, counts):
    kernel = fresh()
    kernel(counts, 4.0)
    assert len(kernel.signatures) == 1


def test_a_job_that_has_used_up_its_time_is_compiled(fresh, monkeypatch):
    monkeypatch.setattr(interpreting, "_seconds_left", 1.5)
    monkeypatch.setattr(interpreting.time, "thread_time", iter(range(100)).__next__)
    kernel, compiled = fresh(), []
    for _ in range(3):
        kernel(np.zeros(3), 4.0)
        compiled.append(len(kernel.signatures))
    assert compiled == [0, 0, 1]


def assert_alike(found, expected):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        found, expected = list(found.values()), list(expected.values())
    if isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_alike(*pair)
    else:
        assert found == (pytest.approx(expected) if isinstance(expected, float) else expected)


def half_hour_in_long_lines():
    """At 20 Hz. The lines are so long that the reader takes the file in several blocks."""
    lines = anemometer_file().splitlines()
    cells = [b"", b',"note"', b',""', b',""', *[b',"%s"' % (b"x" * 200)] * (len(lines) - 4)]
    return b"".join(line + cell + b"\n" for line, cell in zip(lines, cells, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "flags"),
    [
        (cases.velocities, []),
        (half_hour_in_long_lines, []),
        (cases.column, []),
        (cases.column, ["--c", "1", "--estimator", "paper"]),
        (lambda: cases.column(count=60), ["--c", "1", "--forcing", "varying", "--smoothing", "2"]),
    ],
    ids=["velocities", "half hour", "values", "paper", "varying"],
)
def test_a_first_fit_compiles_nothing_and_gives_the_same_result(command, tmp_path, content, flags):
    (file := tmp_path / "record.csv").write_bytes(content())
    arguments = ["fit", str(file), "--json", *flags]
    first = subprocess.run(
        [sys.executable, "-m", "mvem_dash", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    assert (first.stderr, list(tmp_path.rglob("*.nbc"))) == (b"", [])
    assert_alike(json.loads(first.stdout), command(*arguments).json[0])


@pytest.mark.slow
def test_a_first_simulation_gives_the_same_path_to_the_last_digit(tmp_path):
    command = [sys.executable, "-m", "mvem_dash", "simulate", "--dt", "0.1", "--seed", "1"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert first.stdout == series_csv(simulate(Model(), dt=0.1, rng=1))
