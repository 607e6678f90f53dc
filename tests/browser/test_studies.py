import csv
import io
import re
import time

import pytest
from playwright.sync_api import expect

from mvem_dash import Model
from mvem_dash.studies import Scenario, run_study, sweep


def downloaded_rows(app):
    return list(csv.DictReader(io.StringIO(app.download("Download CSV").decode())))


def test_a_table_streams_in_and_cancel_keeps_the_librarys_numbers(visit):
    app = visit("view=studies&study=table3&study_paths=32")
    expect(app.page.get_by_text("Done: 32 paths")).to_be_visible(timeout=90_000)
    expect(app.page.get_by_role("cell", name="0.708866")).to_be_visible()
    expect(app.page.get_by_role("button", name="Cancel")).to_be_hidden()
    low, high = (app.plotted("table3-2/Ours/bars")[end][-1] for end in ("y0", "y1"))

    app.click("Full size")
    expect(app.page.get_by_text(re.compile(r"\d{3} of 5,000 paths, about .* left"))).to_be_visible()
    app.click("Cancel")
    expect(app.page.get_by_text(re.compile("Cancelled.*are kept"))).to_be_visible()
    expect(app.page.get_by_role("button", name="Resume")).to_be_visible()
    rows = downloaded_rows(app)
    kept = int(rows[0]["paths"])
    assert 32 < kept < 5000
    expected = [row.mre for row in run_study("table3", paths=kept).rows]
    assert [float(row["mre"]) for row in rows] == expected
    assert app.plotted("table3-2/Ours/points")["y"] == expected[1::2]
    bars = app.plotted("table3-2/Ours/bars")
    assert bars["y1"][-1] - bars["y0"][-1] < high - low
    for button in ("Save figure", "Save table"):
        assert app.download(button).startswith(b"\x89PNG")

    app.set("study", "figure3b")  # back to a quick size
    expect(app.page.get_by_role("heading", name="The law of the estimate")).to_be_visible()
    expect(app.field("study_paths")).to_have_value("")


def test_a_sweep_takes_the_sidebars_settings_and_names_what_it_refuses(visit):
    app = visit("view=studies&study=sweep&study_paths=6&sweep_values=0.1,0.5&horizon=30")
    expect(app.page.get_by_text("Done: 6 paths")).to_be_visible(timeout=90_000)
    app.set("theta", 4)
    expect(app.page.get_by_text("at θ = 4")).to_be_visible()
    expect(app.page.get_by_text("Done: 6 paths")).to_be_visible()
    base = Scenario(model=Model(theta=4), horizon=30)
    rows = run_study(sweep(base, {"dt": [0.1, 0.5]}, estimators=["exact"]), paths=6).rows
    assert app.plotted("sweep-1/exact/points")["y"] == pytest.approx([row.bias for row in rows])

    app.set("sweep_values", "1e-6")
    expect(app.page.get_by_text("too large for the page")).to_be_visible()
    app.set("sweep_values", "<b>x</b>")
    expect(app.page.get_by_text("The values of Δt are '<b>x</b>'")).to_be_visible()
    expect(app.page.get_by_text("at θ = 4")).to_be_visible()  # the last result stays


def test_others_can_step_during_a_study_and_closing_its_page_stops_it(visit, server):
    other = visit()
    app = visit("view=studies&study=figure3b&study_paths=100000")
    progress = app.page.get_by_text(re.compile("of 100,000 paths"))
    expect(progress).to_be_visible(timeout=90_000)
    other.click("Step")
    expect(other.page.locator("#count")).to_contain_text("k = 1")
    expect(progress).to_be_visible()
    app.page.close()

    used, deadline = 0, time.monotonic() + 60
    while (now := server.cpu_seconds()) - used > 0.04:
        assert time.monotonic() < deadline, "the study is still running"
        used = now
        time.sleep(1)
