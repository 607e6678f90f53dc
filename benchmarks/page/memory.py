"""The memory that one visitor takes, by each way in, on a server with `--max-upload 50`.

    python -m benchmarks.page.memory [CASE ...]

Each case has a new server process, which is killed if it grows by more than the stated bound, as
a container's cap would kill it. The visitor is a real Chromium on loopback.
"""

import gzip
import io
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Thread

import h5py
import numpy as np
import psutil
from playwright.sync_api import Browser, expect, sync_playwright
from scipy.signal import lfilter

from mvem_dash.runtime.allowance import MULTIPLE, Allowance
from tests.browser.driver import SERVE, App, Server, launch, serving

LIMIT = 50_000_000
ALLOWED = Allowance(LIMIT)
_REFUSAL = "this server allows one visitor"
_PATIENCE = 300_000  # milliseconds


def _wind(seed: int, columns: int) -> np.ndarray:
    noise = np.random.default_rng(seed).normal(size=(ALLOWED.rows, columns))
    return 3 + lfilter([0.05], [1, -0.99], noise, axis=0)


def _text(seed: int, names: str, digits: int) -> bytes:
    """As many rows as are allowed, at 20 Hz."""
    table = np.column_stack([np.arange(ALLOWED.rows) / 20, _wind(seed, len(names))])
    formats = ["%.2f", *[f"%.{digits}f"] * len(names)]
    np.savetxt(text := io.BytesIO(), table, formats, ",", header=",".join("t" + names), comments="")
    return text.getvalue()


def _saved(path: Path, content: bytes) -> Path:
    path.write_bytes(content)
    return path


def _settle(app: App) -> None:
    """Until the server has had no work for this page for a second."""
    app.page.evaluate(
        """() => new Promise((resolve) => {
            let working = true, since = performance.now()
            const show = mvemScreen.show
            mvemScreen.show = (update) => {
                [working, since] = [update.working, performance.now()]
                show.call(mvemScreen, update)
            }
            mvemScreen.post({to: -1})  // for no element, but it is answered
            const timer = setInterval(() => {
                if (working || performance.now() - since < 1000) return
                clearInterval(timer)
                mvemScreen.show = show
                resolve()
            }, 50)
        })"""
    )


def _open(app: App, *files: Path) -> None:
    app.page.evaluate("window.opened = false; mvemScreen.on('opened', () => opened = true)")
    app.upload(*files)
    app.page.wait_for_function("opened")
    _settle(app)


def _use_all_of(app: App) -> None:
    """Every view of the result, and its downloads. The result is then kept beside the next."""
    for view in ("Data", "Diagnostics", "Fit"):
        app.view(view)
        _settle(app)
    expect(app.page.locator(".banner .poor")).to_have_count(0, timeout=1000)  # it was not refused
    app.download("Report (HTML)")
    app.download("Path (CSV)")
    keep = app.page.get_by_role("button", name="Keep for comparison")
    if keep.is_visible():
        keep.click()


def _refused(app: App, action: Callable[[], object], words: str = _REFUSAL) -> str:
    began = time.perf_counter()
    action()
    expect(app.page.get_by_text(words).first).to_be_visible()
    return f"refused in {time.perf_counter() - began:.1f} s"


def packed(app: App, folder: Path) -> str:
    """A small gzip of 19 million rows."""
    file = _saved(folder / "packed.csv.gz", gzip.compress(b"x\n" + b"1.5\n2.5\n" * 9_500_000))
    app.open("rate=10")
    return _refused(app, lambda: app.upload(file))


def link(app: App, _: Path) -> str:
    """A link that asks for a curve through 10 million points."""
    query = "horizon=10000&shape=cycle&forcing=varying&find_c=true"
    return _refused(app, lambda: app.page.goto(f"{app.url}?{query}"))


def simulation(app: App, _: Path) -> None:
    """The longest paths, as curves with c fitted."""
    app.open(f"horizon=10000&dt={10_000 / ALLOWED.rows}&shape=cycle&forcing=varying&find_c=true")
    for _seed in range(2):
        _use_all_of(app)
        app.click("New path")
        _settle(app)


def _in_turn(app: App, files: list[Path], query: str = "window=0") -> None:
    app.open(query)
    for file in files:
        _open(app, file)
        _use_all_of(app)
    # The campaign fits the record again, beside the Fit view's own work.
    app.view("Campaign")
    app.set("tolerance", 0.001)
    _settle(app)
    app.view("Fit")
    app.set("forcing", "varying")
    _settle(app)


def velocities(app: App, folder: Path) -> None:
    """Three files in turn, each with the most rows and nearly the most bytes."""
    content = _text(0, "uvw", 10)
    _in_turn(app, [_saved(folder / f"wind{i}.csv", content) for i in range(3)])


def values(app: App, folder: Path) -> None:
    """The same with one value a row, whose c is fitted."""
    content = _text(1, "x", 36)
    _in_turn(app, [_saved(folder / f"values{i}.csv", content) for i in range(3)])


def arrays(app: App, folder: Path) -> None:
    """NumPy and HDF5 files, which are unpacked whole, to nearly the most bytes."""
    spare = np.zeros(ALLOWED.unpacked_bytes // 8 - 4 * ALLOWED.rows - 1000).reshape(1, 2, 2, -1)
    columns = dict(zip("uvw", _wind(2, 3).T, strict=True), t=np.arange(ALLOWED.rows) / 20)
    np.savez_compressed(folder / "wind.npz", spare=spare, **columns)
    with h5py.File(folder / "wind.h5", "w") as file:
        for name, column in (columns | {"spare": spare}).items():
            file.create_dataset(name, data=column, compression="gzip")
    _in_turn(app, [folder / "wind.npz", folder / "wind.h5"])


def many_files(app: App, folder: Path) -> str:
    """As many gzips as may be sent, each with the most rows. Then one curve through them all."""
    content = gzip.compress(_text(3, "uvw", 2))
    app.open("window=0")
    _open(app, *(_saved(folder / f"run{i}.csv.gz", content) for i in range(LIMIT // len(content))))
    expect(app.page.get_by_text("Done. Click a window")).to_be_visible()
    return _refused(app, lambda: app.click("Fit one curve θ(t)"), "the most that can be joined")


def many_windows(app: App, folder: Path) -> None:
    """A campaign of 5,000 windows, with its report."""
    app.open(f"window={ALLOWED.rows / 20 / 5000:g}")
    _open(app, _saved(folder / "values.csv", _text(4, "x", 4)))
    app.download("Download report")


def study(app: App, _: Path) -> None:
    """A sweep that holds the longest paths."""
    sweep = "study=sweep&sweep=theta&sweep_values=2&compare_fitted_c=true&study_paths=6"
    app.open(f"view=studies&{sweep}&horizon={ALLOWED.rows / 1000:g}")
    app.download("Download CSV")


CASES = (packed, link, simulation, velocities, values, arrays, many_files, many_windows, study)


def _resident(process: psutil.Process) -> int:
    """With the process that reads an HDF5 file."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for one in (process, *process.children()):
            # A child that has not yet started its own program shows its parent's memory.
            total += one.memory_info().rss if one is process or "-P" in one.cmdline() else 0
    return total


@contextmanager
def _capped(process: psutil.Process) -> Iterator[list[int]]:
    """Gives a list, whose largest item is then the peak growth in bytes."""
    idle, growth, done = _resident(process), [0], Event()

    def watch() -> None:
        while not done.wait(0.02):
            growth.append(_resident(process) - idle)
            if growth[-1] > ALLOWED.memory:
                process.kill()
                return

    (watcher := Thread(target=watch)).start()
    try:
        yield growth
        # The kernel's own record of the peak has whatever came between two looks.
        status = Path(f"/proc/{process.pid}/status").read_text()
        growth.append(1024 * int(status.partition("VmHWM:")[2].split()[0]) - idle)
    finally:
        done.set()
        watcher.join()


def _new_worker(server: Server) -> psutil.Process:
    for worker in (old := server.workers()):
        worker.kill()
    while not (new := [worker for worker in server.workers() if worker not in old]):
        time.sleep(0.1)
    return new[0]


def measure(case: Callable[[App, Path], str | None], server: Server, browser: Browser) -> bool:
    worker, app = _new_worker(server), App(browser, server.url)
    app.page.set_default_timeout(_PATIENCE)
    with tempfile.TemporaryDirectory() as folder, app.page.context, _capped(worker) as growth:
        remark = case(app, Path(folder))
    peak = max(growth)
    verdict = "met" if peak <= ALLOWED.memory else "MISSED"
    print(
        f"{case.__name__:13} {peak / 1e6:5,.0f} MB / {LIMIT / 1e6:.0f} MB = {peak / LIMIT:4.1f}"
        f"  (target {MULTIPLE}: {verdict})  {remark or ''}",
        flush=True,
    )
    return peak <= ALLOWED.memory


def main(names: list[str]) -> bool:
    expect.set_options(timeout=_PATIENCE)
    flags = ("--processes", 1, "--max-upload", LIMIT // 10**6)
    with serving(*SERVE, *flags) as server, sync_playwright() as playwright:
        browser = launch(playwright)
        chosen = [case for case in CASES if case.__name__ in names or not names]
        met = [measure(case, server, browser) for case in chosen]
        print(f"errors: {server.log().count('Traceback')}")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
