"""The campaign's table with a year of half hours, against one with two days of them.

    python -m benchmarks.page.year

Times run from the click or the key until the table's new lines are painted.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pandas as pd
from playwright.sync_api import Browser, sync_playwright

from benchmarks.page.measuring import RUNS, new_page, report
from mvem_dash import Model, simulate
from tests.browser.driver import SERVE, STILL, launch, serving

_SECONDS_A_SAMPLE = 30
_TIME = """async (control, text) => {
    const body = control.closest(".windows").querySelector("tbody")
    const changed = new Promise(
        (resolve) => new MutationObserver(resolve).observe(body, {childList: true}))
    const began = performance.now()
    if (text === null) control.click()
    else Object.assign(control, {value: text}).dispatchEvent(new Event("input"))
    await changed
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
    return (performance.now() - began) / 1000
}"""


def write_record(file: Path, days: int) -> None:
    path = simulate(Model(u0=1.6), horizon=days * 86_400 / _SECONDS_A_SAMPLE / 2, dt=0.5, rng=1)
    times = pd.date_range("2025-01-01", periods=len(path.x), freq=f"{_SECONDS_A_SAMPLE}s")
    pd.DataFrame({"time": times, "energy": path.x})[:-1].to_csv(file, index=False)


def measure(browser: Browser, days: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_record(file := Path(folder) / "mast.csv", days)
        with serving(*SERVE, file) as server, new_page(browser) as page:
            began = time.perf_counter()
            page.goto(f"{server.url}?view=campaign&window=1800")
            page.get_by_role("button", name="Run again").wait_for(timeout=900_000)
            page.evaluate(STILL)
            count = page.locator(".windows [role=status]").inner_text()
            print(f"{count} windows, fitted and drawn in {time.perf_counter() - began:.0f} s")
            page.locator(".windows").scroll_into_view_if_needed()
            actions = {
                "sort": (page.locator(".windows th button").nth(1), (None, None)),
                "find": (page.locator("[name=search]"), ("01-01", "01-02")),
            }
            return {
                name: median(control.evaluate(_TIME, texts[i % 2]) for i in range(RUNS))
                for name, (control, texts) in actions.items()
            }


def main() -> int:
    with sync_playwright() as playwright:
        browser = launch(playwright)
        short, year = measure(browser, 2), measure(browser, 365)
    met = [report(f"{name}: a year / two days", year[name], short[name], 2) for name in year]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
