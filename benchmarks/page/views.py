"""Using the page: each view's first plot, a redraw of Diagnostics, and a changed control.

    python -m benchmarks.page.views

The record is the example anemometer's. Times run from the click or the key to the paint.
"""

import sys
from collections import defaultdict
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.page.measuring import (
    RUNS,
    bare_bokeh,
    median_opening,
    new_page,
    opening_time,
    report,
)
from tests.browser.driver import STILL, launch, serving

VIEWS = ("Data", "Diagnostics", "Campaign", "Studies", "Learn")

_FIRST_PLOT = """async (tab) => {
    const before = firstPainted.size, clicked = performance.now()
    tab.click()
    while (firstPainted.size === before) {
        if (performance.now() > clicked + 30000) throw new Error(`${tab.textContent} drew nothing`)
        await new Promise((resolve) => setTimeout(resolve, 20))
    }
    return ([...firstPainted.values()][before] - clicked) / 1000
}"""
# Until the last paint that the change leads to, after which the page is quiet for a second.
_CHANGE = """async (input, value) => {
    const changed = performance.now(), last = () => Math.max(...painted.values())
    input.value = value
    input.dispatchEvent(new Event("change"))
    while (last() < changed || performance.now() < last() + 1000) {
        if (performance.now() > changed + 30000) throw new Error(`${input.name} redrew nothing`)
        await new Promise((resolve) => setTimeout(resolve, 50))
    }
    return (last() - changed) / 1000
}"""


def first_plot(page: Page, view: str) -> float:
    seconds = page.get_by_role("tab", name=view).evaluate(_FIRST_PLOT)
    if view in ("Campaign", "Studies"):
        page.get_by_text("Done").locator("visible=true").wait_for(timeout=120_000)
    page.evaluate(STILL)
    return seconds


def change(page: Page, name: str, values: tuple[float, float]) -> float:
    control = page.locator(f"[name={name}]").first
    # An even number of changes, so that the first of the next call is a change too.
    return median(control.evaluate(_CHANGE, value) for value in values * (RUNS // 2 + 1))


def come_back(page: Page, view: str) -> None:
    page.get_by_role("tab", name=view).click()
    page.wait_for_timeout(1500)


def main() -> int:
    tolerances, firsts = (1e-3, 1e-6), defaultdict(list)
    with sync_playwright() as playwright:
        browser = launch(playwright)
        with bare_bokeh() as server:
            bare = median_opening(browser, server.url)
        with serving() as server:
            for _ in range(3):
                with new_page(browser) as page:
                    opening_time(page, server.url)
                    page.evaluate(STILL)
                    firsts["Diagnostics, simulated"].append(first_plot(page, "Diagnostics"))
                with new_page(browser) as page:
                    opening_time(page, f"{server.url}?source=example&k=1000")
                    page.get_by_text("simulated_anemometer").first.wait_for()
                    page.evaluate(STILL)
                    for view in VIEWS:
                        firsts[view].append(first_plot(page, view))
            with new_page(browser) as page:
                opening_time(page, f"{server.url}?k=1000")
                fresh = change(page, "tolerance", tolerances)
                first_plot(page, "Diagnostics")
                simulated_redraw = change(page, "theta", (3, 4))
                page.get_by_role("button", name="Try an anemometer").click()
                page.get_by_text("Dissipation beside its checks").wait_for()
                for view in ("Data", "Campaign", "Studies", "Learn"):
                    first_plot(page, view)
                come_back(page, "Diagnostics")
                redraw = change(page, "height", (3, 4))
                come_back(page, "Fit")
                visited = change(page, "tolerance", tolerances)
    met = [report("a control, all visited / on a fresh page", visited, fresh, 2)]
    met += [
        report(f"first plot: {view}", median(times), bare, 0.7) for view, times in firsts.items()
    ]
    met.append(report("Diagnostics redrawn", redraw, bare, 0.7))
    met.append(report("Diagnostics redrawn, simulated", simulated_redraw, bare, 0.7))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
