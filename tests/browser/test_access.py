import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

FIGURE = ".bk-Figure:visible"


def serious(app):
    found = Axe().run(app.page, options={"resultTypes": ["violations"]}).response["violations"]
    return [
        (violation["id"], node["html"][:200], node["failureSummary"])
        for violation in found
        for node in violation["nodes"]
        if violation["impact"] in {"serious", "critical"}
    ]


@pytest.mark.parametrize("theme", ["default", "dark"])
def test_axe_finds_nothing_serious_in_any_view(visit, theme):
    app = visit(f"source=example&theme={theme}&k=3&p=0")
    expect(app.page.locator(".result .badge")).not_to_have_text("checking…")
    app.page.locator("details").evaluate_all("folds => folds.forEach((fold) => fold.open = true)")
    problems = serious(app)
    for view in ("Data", "Diagnostics", "Campaign", "Studies", "Learn"):
        app.view(view)
        expect(app.page.locator(".result")).to_be_hidden()
        if view != "Studies":
            expect(app.page.locator(FIGURE).first).to_be_visible()
        app.page.mouse.move(0, 0)
        app.wait_until_still()  # colours in transition have no fixed contrast
        problems += serious(app)
    assert problems == []


def test_the_keyboard_reaches_the_controls_with_the_focus_in_view(visit):
    app, reached = visit(), {}
    describe = """() => {
        let node = document.activeElement
        while (node.shadowRoot?.activeElement) node = node.shadowRoot.activeElement
        return [node.name || node.innerText.trim(), getComputedStyle(node).outlineStyle]
    }"""
    for _ in range(70):
        app.page.keyboard.press("Tab")
        name, outline = app.page.evaluate(describe)
        if name == "Step" and name not in reached:
            app.page.keyboard.press("Enter")
        reached[name] = outline
    for name in ("Fit", "Open files", "theta", "tolerance", "More EM settings", "Play", "Step"):
        assert reached[name] == "solid", name
    expect(app.page.locator("#count")).to_contain_text("k = 1 of")
