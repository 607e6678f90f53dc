"""From a click on Step to the redrawn plots, against a bare Bokeh page. Target: 2 at most."""

from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.page.measuring import bare_bokeh
from tests.browser.driver import App, launch, serving

CLICKS = 40

# The time from the click to the last repaint that follows it, once all three plots have had one.
_TIME_A_CLICK = """async (button) => {
    const plots = [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure")
    const painted = new Map()
    const slots = plots.map((plot) => () => painted.set(plot, performance.now()))
    plots.forEach((plot, i) => plot.repainted.connect(slots[i]))
    const clicked = performance.now()
    button.click()
    do await new Promise((resolve) => setTimeout(resolve, 400))
    while (painted.size < 3 && performance.now() - clicked < 10000)
    plots.forEach((plot, i) => plot.repainted.disconnect(slots[i]))
    if (painted.size < 3) throw new Error("a plot was not redrawn")
    return Math.max(...painted.values()) - clicked
}"""


def step_delays(page: Page, clicks: int, pause: float = 0) -> list[float]:
    """Milliseconds for each click, going back to the start every ten."""
    step, reset = (page.get_by_role("button", name=name, exact=True) for name in ("Step", "Reset"))
    delays = []
    for click in range(clicks):
        if click % 10 == 0 and reset.count():
            reset.evaluate("button => button.click()")
            page.wait_for_timeout(500)
        delays.append(step.evaluate(_TIME_A_CLICK))
        page.wait_for_timeout(1000 * pause)
    return delays


def main() -> None:
    with sync_playwright() as playwright:
        browser = launch(playwright)
        with bare_bokeh() as server:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(server.url)
            page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
            baseline = median(step_delays(page, CLICKS))
            page.close()
        print(f"{'bare Bokeh page':24} {baseline:6.1f} ms")
        with serving() as server:
            for points in (10**4, 10**5, 10**7):
                app = App(browser, server.url).open(f"dt={100 / points}")
                app.page.locator(".badge:is(.good, .caution, .poor)").wait_for(timeout=120_000)
                delay = median(step_delays(app.page, CLICKS))
                print(f"{points:>17,} points {delay:6.1f} ms  {delay / baseline:4.2f}×")
                app.page.close()


if __name__ == "__main__":
    main()
