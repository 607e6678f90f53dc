"""How a campaign of measured and apparent windows is summarized, plotted, saved and printed."""

import csv
import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from mvem_dash.campaign import Plan, Source
from mvem_dash.errors import as_flag, worded
from mvem_dash.export.campaign import campaign_summary
from mvem_dash.export.tables import campaign_csv
from mvem_dash.export.wording import as_label
from mvem_dash.inference import Settings
from mvem_dash.model.frozen_turbulence import Flow, Kaimal, Sensor, measure
from mvem_dash.notation import rounded
from mvem_dash.plots.campaign import WindowsChart, WindowsPlot
from mvem_dash.plots.parts.key import key_items
from tests.campaign.test_running import rows_of
from tests.report.test_reports import Report

WINDOW, RATE, HEIGHT = 600, 10, 10.0
FLOWS = [Flow(dissipation=e, eddies=Kaimal(height=HEIGHT)) for e in (0.004, 0.02, 0.1)]


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    """Three windows of turbulence. After the first comes one too smooth for an inertial range."""
    parts = [
        measure(flow, Sensor(rate=RATE), duration=WINDOW, seed=seed).velocities
        for seed, flow in enumerate(FLOWS)
    ]
    noise = np.random.default_rng(0).normal(size=parts[0].shape)
    parts.insert(1, lfilter([0.02], [1, -1.8, 0.81], noise) + np.array([[4], [0], [0]]))
    velocities = np.hstack(parts)
    table = np.column_stack([np.arange(velocities.shape[1]) / RATE, *velocities])
    path = tmp_path_factory.mktemp("campaign") / "mast.csv"
    np.savetxt(path, table, "%.4f", ",", header="time,u,v,w", comments="")
    return path


@pytest.fixture(scope="module")
def rows(record):
    plan = Plan(window=WINDOW, settings=Settings(height=HEIGHT))
    rows = rows_of([Source(record.name, record)], plan)
    assert [row.kind for row in rows] == ["measured", "apparent", "measured", "measured"]
    return rows


def legend(plot):
    return [item.label.value for item in key_items(plot) if item.visible]


def test_the_summary_keeps_apparent_values_out_of_every_measured_figure(rows):
    low, apparent, middle, high = rows
    summary = dict(campaign_summary(rows))
    assert summary["Windows"] == "4 fits: 3 measured, 1 apparent."
    extent = f"{rounded(low.theta)} to {rounded(high.theta)} m²/s³"
    assert f"{extent}, with a median of {rounded(middle.theta)}." in summary["Measured"]
    assert apparent.apparent_notice.template in summary["Apparent"]
    wild = replace(apparent, theta=1e3, length_scale=1e3, shear_production=1e-3)
    assert dict(campaign_summary([low, wild, middle, high])) == summary


def test_the_median_length_scale_is_that_of_the_flow(rows):
    advice = dict(campaign_summary(rows))["Length scale"]
    typical = float(advice.split("⟦length_scale⟧ to ")[1].split()[0].rstrip("."))
    assert typical == pytest.approx(FLOWS[0].length_scale, rel=0.35)
    assert "not half hours" in advice


def test_a_length_scale_that_was_typed_is_not_handed_back_as_measured(record):
    plan = Plan(window=WINDOW, settings=Settings(length_scale=40))
    summary = dict(campaign_summary(rows_of([Source(record.name, record)], plan)))
    assert not {"Length scale", "Measured"} & summary.keys()
    assert "⟦height⟧" in summary["Shear"]


def test_a_height_is_not_asked_for_where_it_would_give_no_shear_production(command, record):
    printed = command("fit", record, "--velocity", "u,v", "--end", WINDOW).out
    assert "needs three components" in printed and "--height" not in printed


def test_an_apparent_value_has_its_own_mark_legend_entry_and_explanation(rows):
    data = WindowsChart(rows).data()
    assert [mark == "apparent" for mark in data["mark"]] == [False, True, False, False]
    assert ["apparent" in text for text in data["estimate"]] == [False, True, False, False]
    assert data["note"] == ["", rows[1].apparent_notice.worded(as_label), "", ""]
    assert "apparent: not the production" in legend(WindowsPlot(WindowsChart(rows)).plot)
    assert not any(
        "apparent" in label for label in legend(WindowsPlot(WindowsChart(rows[2:])).plot)
    )


def test_the_shear_line_breaks_where_a_window_has_none(rows):
    shear = [row.shear_production for row in rows]
    gapped = [rows[0], replace(rows[1], shear_production=None), *rows[2:]]
    np.testing.assert_array_equal(WindowsChart(gapped).shear()["y"], [shear[0], np.nan, *shear[2:]])


def test_a_log_axis_holds_an_estimate_of_zero_and_an_unbounded_interval(rows):
    awkward = [replace(rows[0], theta=0.0, interval=(0.0, np.inf)), *rows[1:]]
    data, shown = WindowsChart(awkward).data(), WindowsPlot(WindowsChart(awkward)).plot.y_range
    drawn = data["y"] + data["low"] + data["high"]
    assert 0 < shown.start < np.nanmin(drawn) and np.nanmax(drawn) < shown.end
    assert "θ̂ of 0" in WindowsChart(awkward).caption()
    assert WindowsChart(awkward, "linear").data()["y"][0] == 0


def test_a_known_production_is_drawn_however_far_off_the_estimates_are(rows):
    plot = WindowsPlot(WindowsChart(rows, truth=1e-7)).plot
    assert "true production" in legend(plot) and plot.y_range.start < 1e-7
    assert "true production" not in legend(WindowsPlot(WindowsChart(rows)).plot)


def test_the_csv_has_the_budget_and_marks_what_is_apparent(rows):
    first, second, *_ = csv.DictReader(io.StringIO(campaign_csv(rows, as_flag)))
    result = rows[0].to_json()
    assert (first["apparent"], first["c_source"]) == ("false", "spectrum")
    for key in ("dissipation", "storage", "tke", "length_scale", "shear_production"):
        assert float(first[key]) == result[key]
    for key in ("dissipation_interval", "band"):
        assert [float(first[f"{key}_{end}"]) for end in ("low", "high")] == result[key]
    by_component = {first[f"component_{i}"]: float(first[f"dissipation_{i}"]) for i in (1, 2, 3)}
    assert by_component == result["dissipation_by_component"]
    assert (second["apparent"], second["apparent_note"]) == (
        "true",
        rows[1].apparent_notice.worded(as_flag),
    )


def test_the_command_and_its_report_give_the_same_summary(command, record, rows, tmp_path):
    flags = ["--window", WINDOW, "--height", HEIGHT, "--report", tmp_path / "report.html"]
    printed = command("fit", record, *flags).out
    assert [line.split()[5] for line in printed.splitlines()[1:5]] == [row.kind for row in rows]
    report = Report(tmp_path / "report.html").text
    for _, text in campaign_summary(rows):
        assert worded(text, as_flag) in " ".join(printed.split())
        assert worded(text, as_flag) in report
    assert f"{WindowsChart(rows).data()['estimate'][1]} " in report
    budget = report.split("Windows with an apparent θ̂ have no budget.")[1].split("Independent")[0]
    assert [f"window {n} of" in budget for n in (1, 2, 3, 4)] == [True, False, True, True]


def test_one_window_is_printed_with_its_budget_or_as_apparent(command, record, rows):
    def printed(row):
        flags = ["--begin", row.begin, "--end", row.end, "--height", HEIGHT]
        return " ".join(command("fit", record, *flags).out.split())

    measured, apparent = printed(rows[0]), printed(rows[1])
    assert f"ε = {rounded(rows[0].dissipation)} (" in measured
    assert f"u*³/(κz) = {rounded(rows[0].shear_production)}" in measured
    assert "In steady flow θ̂ is the dissipation" in measured
    assert "σ̂²" not in measured and "Relaxation" not in measured
    assert "m²/s³, apparent" in apparent and "Dissipation" not in apparent
    assert apparent.count(rows[1].apparent_notice.worded(as_flag)) == 1
