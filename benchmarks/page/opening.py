"""Opening the page: its first screen, the time until it is live, and the server's CPU for it.

python -m benchmarks.page.opening
"""

import sys
import time
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks.page.measuring import RUNS, bare_bokeh, new_page, opening_time, plain_panel, report
from tests.browser.driver import Server, launch, serving

# Everything is put on the page in one go, so the first paint with content is the whole screen.
_FIRST_PAINT = "performance.getEntriesByName('first-contentful-paint')[0].startTime / 1000"


def visit(browser: Browser, server: Server) -> tuple[float, float, float]:
    """Seconds until the first paint and until the page is live, and those of the server's CPU."""
    before = server.cpu_seconds()
    with new_page(browser) as page:
        live = opening_time(page, server.url)
        time.sleep(0.5)
        return page.evaluate(_FIRST_PAINT), live, server.cpu_seconds() - before


def main() -> int:
    with (
        sync_playwright() as playwright,
        bare_bokeh() as bare,
        plain_panel() as plain,
        serving() as own,
    ):
        browser = launch(playwright)
        # In turns, so that a slow minute of the machine falls on all three. The first two are not
        # counted, since each process has things to import.
        rounds = [[visit(browser, one) for one in (bare, plain, own)] for _ in range(RUNS + 2)][2:]
    (_, bare_live, bare_cpu), (_, plain_live, _), (drawn, live, cpu) = (
        map(median, zip(*visits, strict=True)) for visits in zip(*rounds, strict=True)
    )
    met = [
        report("first screen drawn / bare Bokeh opened", drawn, bare_live, 0.5),
        report("page live / plain Material page", live, plain_live, 1),
        report("server's CPU for a visit / bare Bokeh", cpu, bare_cpu, 2),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
