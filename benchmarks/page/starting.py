"""Whole processes: the very first `serve` beside a later one, and `fit` beside pandas.

python -m benchmarks.page.starting
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.page.measuring import RUNS, new_page, opening_time, report
from mvem_dash.records.example import anemometer_file
from tests.browser.driver import ROOT, launch, serving

_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], skiprows=[0, 2, 3])"


def until_it_works(browser: Browser) -> float:
    """Seconds from the command until a live page has answered a changed control."""
    began = time.perf_counter()
    with serving() as server, new_page(browser) as page:
        opening_time(page, server.url)
        page.locator("[name=theta]").fill("4")
        page.keyboard.press("Enter")
        page.get_by_text("Error from θ = 4").wait_for(timeout=120_000)
        seconds = time.perf_counter() - began
        compilers = [one for one in server.processes() if "mvem_dash.kernels" in _command(one)]
    psutil.wait_procs(compilers)
    return seconds


def _command(process: psutil.Process) -> list[str]:
    return [] if process.status() == psutil.STATUS_ZOMBIE else process.cmdline()


def wall_time(*arguments: object) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> int:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        compileall.compile_dir(ROOT / "mvem_dash", quiet=1)  # as an installed package is
        os.environ["NUMBA_CACHE_DIR"] = folder
        browser = launch(playwright)
        first = until_it_works(browser)
        later = median(until_it_works(browser) for _ in range(3))
        (file := Path(folder) / "sonic.dat").write_bytes(anemometer_file())
        rounds = [
            (wall_time("-m", "mvem_dash", "fit", file), wall_time("-c", _PANDAS, file))
            for _ in range(2 * RUNS)
        ]
    fit, pandas = map(median, zip(*rounds, strict=True))
    met = [
        report("the first serve / a later one", first, later, 3),
        report("fit on one small file / pandas reading it", fit, pandas, 2.5),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
