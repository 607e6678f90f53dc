"""The Data and Campaign views, on real files."""

import csv
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from mvem_dash.api import fit
from mvem_dash.notation import rounded
from mvem_dash.records import read_record
from mvem_dash.turbulence.preparation import prepare

SOURCE = """([plot, name]) => {
    const figure = livePlot(plot)
    const {data} = figure.renderers.find((r) => r.data_source.name === name).data_source
    return Object.fromEntries(Object.entries(data).map(([key, v]) => [key, Array.from(v)]))
}"""
WINDOWS = """() => livePlot("campaign").renderers.map((r) => r.data_source)
    .filter((source) => source.name === "Windows")
    .flatMap((source) => Array.from(source.data.row, (_, i) => source.get_row(i)))"""
Y_SCALE = '() => livePlot("campaign")?.y_scale.type'
Y_LABEL = """(plot) => {
    const axis = livePlot(plot).left[0]
    return Bokeh.index.find_one(axis)._axis_label_view.model.text  // without $$, once typeset
}"""


def shown(result):
    return rounded(result.theta, result.standard_error)


def expect_range_to_give(app, result):
    expect(app.page.get_by_text("This range gives")).to_contain_text(f"θ̂ = {shown(result)} m²/s³")


def test_a_ghg_shows_what_was_removed_and_a_brushed_range_is_fitted(visit, shared):
    file = shared / "records" / "2016-12-11T200000_AIU-1359.ghg"
    record = read_record(file)
    spikes = prepare(record).removed("spikes")
    app = visit()
    app.upload(file)
    expect(app.result).to_contain_text(shown(fit(record)))
    expect(app.page.locator(".preview")).to_contain_text("from 2016-12-11 19:00:00 UTC")
    app.view("Data")
    expect_range_to_give(app, fit(record))
    assert all(app.pixel(plot, 1, 1) for plot in ("prepared", "spectrum"))
    ledger = app.page.get_by_role("row").filter(has_text="Spikes beyond")
    expect(ledger.get_by_role("cell").nth(1)).to_have_text(str(len(spikes)))
    expect(app.page.locator(".key").filter(has_text="spike")).to_be_visible()
    expect(app.page.locator(".key").filter(has_text="slope −5/3")).to_be_visible()
    marked = app.page.evaluate(SOURCE, ["raw-3", "spike"])
    assert marked["x"] == record.t[spikes].tolist()
    assert marked["value"] == record.data[2][spikes].tolist()

    app.page.get_by_text("This range gives").scroll_into_view_if_needed()  # under the raw plots
    left, right = (app.pixel("raw-3", t, 0) for t in (400, 1200))
    app.page.mouse.move(*left)
    app.page.mouse.down()
    app.page.mouse.move(*right, steps=3)
    app.page.mouse.up()
    expect(app.field("begin")).not_to_have_value("")
    begin, end = (float(app.field(name).input_value()) for name in ("begin", "end"))
    assert (begin, end) == pytest.approx((400, 1200), abs=5)
    expect_range_to_give(app, fit(record, begin=begin, end=end))
    app.click("Clear the time range")
    expect_range_to_give(app, fit(record))


def test_a_headerless_file_asks_for_its_columns_and_offers_isotropy(visit, shared):
    file = shared / "records" / "G1041200.RAW"
    app = visit("view=data")
    app.upload(file)
    expect(app.page.get_by_role("alert").filter(has_text="Velocity")).to_be_visible()
    expect(app.page.locator(".asked [name=rate]")).to_be_visible()
    expect(app.page.locator(".preview th")).to_have_count(6)
    expect(app.page.locator(".preview")).to_contain_text("6 of 21 columns shown")
    app.set("rate", 10)
    app.field("u").select_option(index=2)
    expect(app.page.get_by_text("Assuming isotropy would multiply X by 3").last).to_be_visible()
    app.page.locator("[name=isotropy]").last.check()
    expect_range_to_give(app, fit(read_record(file, velocity=[2], rate=10), isotropy=True))
    app.field("v").select_option(index=3)
    app.field("w").select_option(index=1)
    expect_range_to_give(app, fit(read_record(file, velocity=[2, 3, 1], rate=10)))

    app.set("horizontal_limit", 1e-6)
    expect(app.page.get_by_text("cannot be fitted")).to_be_visible()
    expect(app.page.get_by_role("heading", name="Ledger")).to_be_hidden()


def test_column_names_stay_text_in_the_data_views_plots(visit):
    names = ["$$a$$", "<i>b</i>", "c &amp; d"]
    wind = np.random.default_rng(1).normal(size=(2000, 3))
    lines = ["t," + ",".join(names)]
    lines += [f"{i / 10},{u:.3f},{v:.3f},{w:.3f}" for i, (u, v, w) in enumerate(wind)]
    app = visit("view=data")
    app.upload({"name": "a.csv", "mimeType": "text/plain", "buffer": "\n".join(lines).encode()})
    expect(app.page.locator(".asked [name=u]")).to_be_visible()
    for component, name in zip("uvw", names, strict=True):  # each choice replaces the plots
        app.field(component).select_option(label=name)
        expect(app.page.locator(".key").filter(has_text=name)).to_be_visible()
    for number, name in enumerate(names, 1):
        app.pixel(f"raw-{number}", 1, 0)
        drawn = app.page.evaluate(Y_LABEL, f"raw-{number}")
        assert drawn.replace("\u200b", "") == f"{name} (m/s)"


def test_a_campaign_reports_a_bad_file_and_opens_the_window_that_is_clicked(visit, shared):
    files = [shared / "records" / f"fluxpart_{hour}.dat" for hour in (1245, 1300)]
    name = "~<img src=x onerror=alert(1)>.csv"
    uploads = [{"name": f.name, "mimeType": "text/plain", "buffer": f.read_bytes()} for f in files]
    app = visit("window=450")
    app.upload(*uploads, {"name": name, "mimeType": "text/plain", "buffer": b"time,u,v,w\n"})
    expect(app.page.get_by_text(f"1 of 5 fits failed. {name}")).to_be_visible()
    expect(app.page.get_by_role("button", name=name)).to_be_visible()

    records = [read_record(file) for file in files]
    expected = [fit(r, **half) for r in records for half in ({"end": 449.96}, {"begin": 449.99})]
    points = pd.DataFrame(app.page.evaluate(WINDOWS)).sort_values("row").to_dict("list")
    np.testing.assert_allclose(points["y"], [result.theta for result in expected])
    lows = app.page.evaluate(SOURCE, ["campaign", "Interval"])["y0"]
    np.testing.assert_allclose(lows, [result.interval[0] for result in expected])
    assert points["verdict"] == [result.verdict for result in expected]
    table = list(csv.DictReader(app.download("Download CSV").decode().splitlines()))
    assert [float(line["theta"]) for line in table[:4]] == points["y"]

    assert app.page.evaluate(Y_SCALE) == "LogScale"
    expect(app.page.locator(".campaign-summary")).to_contain_text("Give the sensor's “Height”")
    app.set("theta_axis", "linear")
    app.page.wait_for_function(f"({Y_SCALE})() === 'LinearScale'")
    expect(app.page).to_have_url(re.compile("theta_axis=linear"))

    app.wait_until_still()
    app.field("theta_axis").scroll_into_view_if_needed()  # the download has scrolled past the plot
    app.page.mouse.click(*app.pixel("campaign", points["x"][3], points["y"][3]))
    expect(app.result).to_be_visible()
    expect(app.result).to_contain_text(shown(expected[3]))

    app.view("Campaign")
    app.set("join", True)
    app.set("window", 600)
    across = app.page.get_by_role("button", name=re.compile(r"\+.*window 2 of 3"))
    estimate = across.locator("xpath=../../td[2]").inner_text().split()[0]
    across.press("Enter")
    expect(app.result).to_contain_text(estimate)
    expect(app.field("begin")).to_have_value("600")
    expect(app.field("file")).to_have_value("0")

    app.view("Campaign")
    app.set("units", "cm/s")
    expect(app.page.get_by_text("The sidebar's settings contradict")).to_be_visible()


def test_a_cancelled_campaign_keeps_the_windows_that_are_done(visit):
    # Curves are slow enough that the run does not end before the click.
    app = visit("view=campaign&source=example&window=900&forcing=varying&length_scale=10")
    expect(app.page.get_by_text("2 fits:")).to_be_visible()
    app.set("window", 2)
    expect(app.page.get_by_text(re.compile(r"Fitting windows: [1-9].* of 900"))).to_be_visible()
    app.click("Cancel")
    status = app.page.get_by_text("Cancelled. Fits kept:")
    kept = int(re.sub(r"\D", "", status.inner_text()))
    assert 0 < kept < 900
    assert len(app.download("Download CSV").splitlines()) == 1 + kept
    expect(app.page.get_by_role("button", name="Run again")).to_be_visible()


def test_the_campaigns_table_sorts_filters_and_turns_its_pages(visit):
    app = visit("view=campaign&source=example&window=30&c_from=relaxation")
    expect(app.page.get_by_text("1 to 50 of 60")).to_be_visible()
    lines = list(csv.DictReader(app.download("Download CSV").decode().splitlines()))
    thetas = {int(line["window"]): float(line["theta"]) for line in lines if line["theta"]}
    names, table = app.page.locator(".windows td:first-child"), app.page.locator(".windows")

    for end in (min, max):
        table.get_by_role("button", name="θ̂").click()
        expect(names.first).to_contain_text(f"window {end(thetas, key=thetas.get)} of")
    app.click("Next page")
    expect(names).to_have_count(10)

    verdicts = Counter(line["verdict"] or "failed" for line in lines)
    rarest = min(verdicts, key=verdicts.get)
    app.set("verdict", rarest)
    expect(table.locator(".badge")).to_have_text([rarest] * verdicts[rarest])
    app.set("verdict", "")
    app.set("search", "WINDOW 47 of")
    expect(names.filter(has_text="window 47 of 60")).to_have_count(1)
    expect(names.filter(has_text="window 1 of 60")).to_have_count(0)
    app.set("search", "no such note")
    expect(app.page.get_by_text("No window matches")).to_be_visible()
