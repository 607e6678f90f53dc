"""What a user takes from the page is opened, run and uploaded again."""

import json
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from mvem_dash import Model, fit, simulate
from tests.browser.driver import ROOT, App
from tests.export.outcomes import write_velocities

SVG = "{http://www.w3.org/2000/svg}"
SHORT = "horizon=20&dt=0.01"


def copied(app, button):
    app.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    app.page.evaluate("navigator.clipboard.writeText('')")
    app.click(button)
    return app.page.wait_for_function("navigator.clipboard.readText()").json_value()


def last_iterate(app):
    return float(app.download("Iterates (CSV)").decode().split(",")[-1])


def saved_svg(app, position):
    """The plot's SVG and its words, once it is seen to be vectors in black on white."""
    app.wait_until_still()  # a step's new text moves the plot and its toolbar
    with app.page.expect_download() as saved:
        app.page.locator("[title='Save as SVG']:visible").nth(position).click()
    svg = ElementTree.parse(saved.value.path()).getroot()
    assert not list(svg.iter(f"{SVG}image"))
    assert svg.find(f"{SVG}rect").get("fill") == "white"
    texts = list(svg.iter(f"{SVG}text"))
    assert {text.get("fill") for text in texts} <= {"black", "rgb(0 0 0)"}
    return svg, {text.text for text in texts}


def test_the_copied_code_gives_the_pages_estimate(visit, tmp_path):
    app = visit(f"{SHORT}&theta=3.3&seed=7&sampling=poisson")
    theta, script = last_iterate(app), {}
    exec(copied(app, "Copy as Python"), script)
    assert script["result"].theta == theta

    shell = f'mvem-dash() {{ "{sys.executable}" -m mvem_dash "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-c", f"{shell}{copied(app, 'Copy as command')} --json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        check=True,
    )
    assert json.loads(done.stdout)["theta"] == theta


def test_a_velocity_records_path_gives_the_same_estimate_when_uploaded(visit, tmp_path):
    app = visit(SHORT)
    app.upload(write_velocities(tmp_path / "mast 3.csv"))
    expect(app.page.get_by_text("Result for mast 3.csv")).to_be_visible()
    theta = last_iterate(app)
    with app.page.expect_download() as saved:
        app.click("Path (CSV)")
    saved.value.save_as(path := tmp_path / saved.value.suggested_filename)
    app.upload(path)
    expect(app.page.get_by_text("Result for mast_3_path.csv")).to_be_visible()
    assert last_iterate(app) == theta


@pytest.mark.parametrize("theme", ["default", "dark"])
def test_plots_save_as_vectors_with_labels_and_a_legend(visit, theme):
    app = visit(f"{SHORT}&theme={theme}&k=2")
    wanted = [
        {"step k", "θ̂ᵏ", "paper's band", "true θ"},
        {"time t", "X", "path X", "true mean"},
        {"θ̂", "density", "calibrated"},
    ]
    for position, words in enumerate(wanted):
        assert words <= saved_svg(app, position)[1]
    # The page's own plots are untouched, and still step.
    app.click("Step")
    expect(app.page.locator("#count")).to_contain_text("k = 3")
    assert app.plotted("iterates")["k"] == [3]


def test_a_saved_plot_shows_the_step_on_show(visit):
    app = visit(SHORT)

    def shapes():
        return len(list(saved_svg(app, 0)[0].iter(f"{SVG}path")))

    first = shapes()
    app.click("Step")
    expect(app.page.locator("#count")).to_contain_text("k = 1 ")
    assert shapes() == first + 2  # one more point, and the segment that leads to it


def test_the_report_opens_offline_steps_and_saves_its_plots(visit, chromium, tmp_path):
    (path := tmp_path / "report.html").write_bytes(visit(SHORT).download("Report (HTML)"))
    result = fit(simulate(Model(), horizon=20, dt=0.01, rng=1), c=1, u0=3.5, noise_exponent=1)
    report = App(chromium, path.as_uri(), width=390)
    with report.page.context:
        report.page.context.set_offline(True)
        report.page.emulate_media(color_scheme="dark")
        report.page.goto(report.url)
        last = result.iterations
        expect(report.page.locator("output")).to_contain_text(f"k = {last} of {last}")
        shown = float(re.search(r"[\d.]+", report.result.inner_text())[0])
        assert shown == pytest.approx(result.theta, abs=result.standard_error / 10)
        report.click("Back")
        expect(report.page.locator("output")).to_contain_text(f"{result.iterates[-2]:.7g}")
        assert {"step k", "paper's band"} <= saved_svg(report, 0)[1]
        assert report.page.evaluate(
            """() => liveModels()
                .find((model) => model.data_source?.name === "estimates").view.indices
                .ones().join()"""
        ) == str(last - 1)
        assert report.page.evaluate("document.documentElement.scrollWidth") == 390
    assert report.problems == []


def test_a_campaign_has_a_report_too(visit, chromium, tmp_path):
    app = visit(SHORT)
    app.upload(*(write_velocities(tmp_path / f"{i}.csv", seed=i) for i in (1, 2)))
    expect(app.page.get_by_text("2 fits:")).to_be_visible()
    (path := tmp_path / "campaign.html").write_bytes(app.download("Download report"))
    report = App(chromium, path.as_uri())
    with report.page.context:
        report.page.goto(report.url)
        expect(report.page.locator("pre")).to_contain_text("mvem-dash fit 1.csv 2.csv")
        assert {"Apparent θ̂ (m²/s³)", "interval"} <= saved_svg(report, 0)[1]
    assert report.problems == []


def test_two_downloads_that_are_asked_for_at_once_both_arrive(visit):
    app, names = visit(SHORT), []
    app.page.on("download", lambda download: names.append(download.suggested_filename))
    buttons = app.page.get_by_role("button", name=re.compile("Report|Iterates"))
    with app.page.expect_download(lambda _: len(names) == 2):
        buttons.evaluate_all("buttons => buttons.forEach((button) => button.click())")
    assert sorted(name.rpartition(".")[2] for name in names) == ["csv", "html"]
