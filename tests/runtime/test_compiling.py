import subprocess
import sys

import pytest

INNER = """
from mvem_dash.runtime.compiling import kernel

OFFSET = {offset}

@kernel
def scaled(x):
    return {factor} * x
"""
OUTER = """
from inner import OFFSET, scaled
from mvem_dash.runtime.compiling import kernel

@kernel
def total(x):
    return scaled(x) + OFFSET

print(total(10), sum(total.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_kernel_is_cached_until_a_kernel_or_a_constant_that_it_imports_is_edited(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)

    def run(**inner):
        (tmp_path / "inner.py").write_text(INNER.format(**inner))
        command = [sys.executable, "-B", "-c", "import outer"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout.split()

    assert run(factor=2, offset=1) == ["21", "0"]
    assert run(factor=2, offset=1) == ["21", "1"]
    assert run(factor=3, offset=1) == ["31", "0"]
    assert run(factor=3, offset=5) == ["35", "0"]


@pytest.mark.slow
def test_a_first_run_says_that_it_compiles_and_the_next_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-m", "mvem_dash", "simulate", "--horizon", "1"]
    runs = [subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(2)]
    assert ["compiling code for its first use" in run.stderr for run in runs] == [True, False]
