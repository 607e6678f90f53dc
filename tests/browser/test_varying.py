"""θ(t) on the page: its steps, the drawing, the offer, and what can be taken away."""

import csv
import io
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from mvem_dash import Model, fit, simulate
from mvem_dash.notation import rounded

# The values that a plot's glyph of this type and width draws, after the browser's own sums.
DRAWN = """([name, type, width, column]) => {
    const plot = [...Bokeh.index.all_views()].find((view) => view.model.name === name)
    const views = [...plot.renderer_views.values()].filter((view) => view.model.glyph?.type === type
        && (!width || view.model.glyph.line_width.value === width))
    const values = views[0].glyph[column]
    return Array.from(values.array ?? values)
}"""
# Whether the law plot has words that match, at a place inside its frame.
READS = """(pattern) => {
    const plot = livePlot("normal-law"), words = plot?.renderers.find((r) => r.name === "reading")
    const glyph = words && Bokeh.index.find_one(words)?.glyph
    return glyph?.labels?.[0] && new RegExp(pattern).test(glyph.labels[0].text)
        && Bokeh.index.find_one(plot).frame.bbox.contains(glyph.sx[0] + 1, glyph.sy[0])
}"""


def expected(forcing="cycle"):
    path = simulate(Model(), dt=0.01, forcing=forcing, rng=1)
    return fit(path, c=1, u0=3.5, noise_exponent=1, forcing="varying")


def shows(app, result):
    expect(app.result).to_contain_text(f"mean θ̂ = {rounded(result.theta, result.standard_error)}")


def draws(app, what, values):
    for _ in range(50):
        drawn = app.page.evaluate(DRAWN, what)
        if len(drawn) == len(values) and np.allclose(drawn, values, rtol=1e-4):
            return
        app.page.wait_for_timeout(100)
    assert drawn == pytest.approx(values, rel=1e-4)


def drawing_in_link(app):
    app.page.wait_for_url(re.compile("drawing="))
    [text] = parse_qs(urlsplit(app.page.url).query)["drawing"]
    return [tuple(map(float, point.split(":"))) for point in text.split(",")]


def test_a_shape_gives_a_curve_whose_steps_need_no_server(visit):
    app, result = visit("dt=0.01"), expected()
    variation, t = result.variation, result.forcing.t
    app.set("shape", "cycle")
    shows(app, result)
    expect(app.page.locator("#count")).to_contain_text(f"k = {result.iterations} of")
    draws(app, ["forcing", "VArea", 0, "y2"], result.forcing.high)

    app.page.evaluate("Bokeh.documents[0]._callbacks.clear()")  # nothing reaches the server now
    for button, k in [("Reset", 0), ("Step", 1), ("Step", 2), ("Step", 3), ("Back", 2)]:
        app.click(button)
        draws(app, ["forcing", "Line", 2.5, "y"], variation.at(t, variation.iterates[k]))
    draws(app, ["forcing", "Line", 1.5, "y"], variation.at(t, variation.iterates[1]))
    draws(app, ["path", "Line", 2.5, "y"], variation.mean_path(2)(t))

    app.page.locator("[name=pointer]").fill("250")
    draws(app, ["normal-law", "Segment", 3, "x0"], [variation.at(25.0, variation.iterates[2])])
    box = app.page.evaluate(
        """[...Bokeh.index.all_views()].find((view) => view.model.name === "path")
        .el.getBoundingClientRect().toJSON()"""
    )
    app.page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 0.3 * box["height"], steps=3)
    expect(app.page.locator("[name=pointer]")).to_have_value(re.compile(r"^[78]\d\d$"))


def reads(app, pattern):
    app.page.wait_for_function(READS, arg=pattern)


def test_the_law_plot_says_why_it_has_no_law(visit):
    points = [(0, 3), (40, 3), (41, 0), (75, 0), (76, 3), (100, 3)]
    drawing = ",".join(f"{t}:{theta}" for t, theta in points)
    app, curve = (
        visit(f"shape=drawn&drawing={drawing}&forcing=varying&dt=0.01"),
        expected(points).forcing,
    )
    assert np.interp(60, curve.t, curve.theta) == 0 < np.interp(60, curve.t, curve.high)
    app.click("Run to the end")
    reads(app, r"^t = 60:  0 \(0 to .+\)\nNo law: the estimate is 0 here\.$")
    app.page.locator("[name=pointer]").fill("200")
    reads(app, r"^t = 20:  [\d.]+ \([\d.]+ to [\d.]+\)$")

    app.set("max_iterations", 2)
    reads(app, r"^t = 20:  [\d.]+\nNo law: the fit has no interval\.$")


def test_the_drawing_follows_the_mouse_and_the_keys_and_the_link_holds_it(visit):
    app = visit("shape=drawn&forcing=varying&dt=0.01")
    point = app.page.get_by_role("slider", name="Point 2 of")
    box = point.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    app.page.mouse.move(x, y)
    app.page.mouse.down()
    app.page.mouse.move(x, y - 42)  # half the axis, which runs to 5
    app.page.mouse.up()
    assert drawing_in_link(app)[1] == pytest.approx((25, 3.5), abs=0.1)

    app.page.get_by_role("slider", name="Point 4 of").focus()
    for key in ("ArrowRight", "ArrowDown", "ArrowDown", "Enter", "Delete", "Delete"):
        app.page.keyboard.press(key)
    app.page.wait_for_url(re.compile("72%3A1.5(&|$)"))
    points = drawing_in_link(app)
    shows(app, expected(points))
    again = visit(urlsplit(app.page.url).query)
    shows(again, expected(points))
    expect(again.page.get_by_role("slider", name=re.compile("Point"))).to_have_count(4)


def test_a_finger_draws_and_does_not_scroll(visit):
    app = visit("shape=drawn&forcing=varying&dt=0.01", width=390, height=844)
    point = app.page.get_by_role("slider", name="Point 3 of")
    point.evaluate("node => node.scrollIntoView({block: 'center'})")
    app.wait_until_still()
    box, screen = point.bounding_box(), app.page.context.new_cdp_session(app.page)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
    for kind, down in [("Start", 0), ("Move", 20), ("Move", 42), ("End", None)]:
        touches = [] if down is None else [{"x": x, "y": y + down}]
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    app.page.wait_for_url(re.compile(r"45%3A1\.5"))


def test_a_curve_through_period_means_asks_for_a_length_scale(visit, shared, tmp_path):
    app = visit()
    app.upload(shared / "instruments" / "harwood_eddypro.csv")
    expect(app.page.get_by_text("Result for harwood_eddypro.csv")).to_be_visible()
    app.set("forcing", "varying")
    expect(app.page.locator(".banner")).to_contain_text("production needs “Length scale”")
    expect(app.field("length_scale")).to_be_in_viewport()
    app.set("length_scale", 30)
    expect(app.result).to_contain_text("mean θ̂")
    lines = list(csv.DictReader(io.StringIO(app.download("θ(t) (CSV)").decode())))
    assert [line["time"][:16] for line in lines[:2]] == ["2014-05-27T18:00", "2014-05-27T18:30"]

    (tmp_path / "report.html").write_bytes(app.download("Report (HTML)"))
    app.view("Diagnostics")
    expect(app.page.get_by_role("heading", name="Evidence for each smoothing")).to_be_visible(
        timeout=30_000
    )
    app.view("Fit")
    app.page.get_by_role("slider", name="Smoothing slider").press("End")
    expect(app.page.locator(".result")).to_contain_text("is level at")

    app.url = (tmp_path / "report.html").as_uri()
    app.page.goto(app.url)
    app.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
    draws(app, ["forcing", "Line", 2.5, "y"], [float(line["theta"]) for line in lines])
    with app.page.expect_download() as saved:
        app.page.get_by_role("link", name="Download θ(t)").click()
    assert len(saved.value.path().read_text().splitlines()) == len(lines) + 1


def test_several_files_give_one_curve_in_one_click(visit, shared):
    app = visit()
    app.upload(*(shared / "records" / f"fluxpart_{time}.dat" for time in (1245, 1300)))
    expect(app.page.get_by_text("Done. Click a window")).to_be_visible(timeout=60_000)
    app.click("Fit one curve θ(t)")
    expect(app.result).to_contain_text("Net production mean θ̂", timeout=30_000)
    expect(app.page.get_by_text("join(parts)")).to_be_attached()


def test_a_switch_off_is_named_and_marked(visit):
    app = visit("dt=0.02&shape=drawn&drawing=0:2,45:2,45:0,100:0&forcing=varying")
    expect(app.page.locator(".result")).to_contain_text(re.compile(r"It jumps down at t = 4[45]"))
    assert app.page.evaluate(DRAWN, ["forcing", "VSpan", 1.5, "x"]) == pytest.approx([45], abs=0.6)
