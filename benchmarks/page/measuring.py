"""What the page's benchmarks share: the baselines' servers, and clocks in the browser."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from statistics import median

from playwright.sync_api import Browser, Page

from tests.browser.driver import Server, serving

RUNS = 5

# `painted` holds the time of each plot's last paint, and `firstPainted` that of its first.
_PAINT_CLOCK = """
    window.painted = new Map()
    window.firstPainted = new Map()
    const listen = () => {
        if (!window.Bokeh?.Models?.get("Plot")) return setTimeout(listen, 1)
        const {PlotView} = Bokeh.require("models/plots/plot_canvas")
        const paint = PlotView.prototype._actual_paint
        PlotView.prototype._actual_paint = function() {
            paint.call(this)
            painted.set(this.model, performance.now())
            if (!firstPainted.has(this.model)) firstPainted.set(this.model, performance.now())
        }
    }
    listen()
"""


def bare_bokeh() -> AbstractContextManager[Server]:
    return _baseline("bokeh", "bare_bokeh")


def plain_panel() -> AbstractContextManager[Server]:
    return _baseline("panel", "plain_panel")


def _baseline(library: str, name: str) -> AbstractContextManager[Server]:
    command = (sys.executable, "-m", library, "serve", f"benchmarks/page/{name}.py")
    return serving(*command, "--address", "127.0.0.1", path=f"/{name}", ready="")


def new_page(browser: Browser) -> Page:
    """With nothing in its cache, as on a first visit."""
    page = browser.new_context(viewport={"width": 1440, "height": 900}).new_page()
    page.add_init_script(_PAINT_CLOCK)
    return page


def opening_time(page: Page, url: str) -> float:
    """Seconds from asking for `url` until Bokeh has painted three plots and is at rest."""
    page.goto(url, wait_until="commit")
    ready = "firstPainted.size >= 3 && Bokeh.documents[0].is_idle && performance.now()"
    return page.wait_for_function(ready, timeout=120_000).json_value() / 1000


def median_opening(browser: Browser, url: str) -> float:
    def once() -> float:
        with new_page(browser) as page:
            return opening_time(page, url)

    return typical(once)


def typical(measure: Callable[[], float]) -> float:
    """The median of several runs, after one that is not counted."""
    return median([measure() for _ in range(RUNS + 1)][1:])


def report(name: str, ours: float, baseline: float, target: float) -> bool:
    """Print one line, and say whether the target is met."""
    ratio = ours / baseline
    verdict = "met" if ratio <= target else "MISSED"
    print(
        f"{name:44} {ours:6.2f} s / {baseline:5.2f} s = {ratio:4.2f}  (target {target}: {verdict})"
    )
    return ratio <= target
