"""`Fit.plot`, `Fit.to_frame`, `Fit.report` and `Campaign.plot`."""

import html
import re
import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mvem_dash import Equation, InputError, Model, Series, fit, fit_campaign, read_record, simulate
from mvem_dash.plots.live import live_data
from mvem_dash.records.example import TRUE_DISSIPATION, anemometer_file

PATH = simulate(Model(), horizon=40, dt=0.02, rng=1)


@pytest.fixture(scope="module")
def constant():
    return fit(PATH, c=1, u0=3.5)


@pytest.fixture(scope="module")
def curve():
    return fit(simulate(Model(), dt=0.02, forcing="cycle", rng=1), c=1, forcing="varying")


@pytest.fixture(scope="module")
def mast(tmp_path_factory):
    (file := tmp_path_factory.mktemp("mast") / "mast.dat").write_bytes(anemometer_file())
    return file


@pytest.fixture(scope="module")
def flow(mast):
    return fit(read_record(mast), leave_out="Uz")


def columns(plot, label):
    [element] = [one for one in plot if one.label.strip() == label]
    return [element.dimension_values(one) for one in element.dimensions()]


@pytest.mark.parametrize("k", [0, 3])
def test_a_step_shows_what_the_page_does(constant, k):
    iterates, path, law = constant.plot(step=k)
    assert columns(iterates, "θ̂ᵏ")[1].tolist() == list(constant.iterates[: k + 1])
    assert "calibrated interval" not in [one.label for one in iterates]
    page = live_data(constant, None)
    np.testing.assert_equal(columns(path, "mean path at θ̂ᵏ")[1], page["means"]["u"][k])
    assert set(columns(law, "θ̂ᵏ")[0]) == {constant.iterates[k]}
    _, low, high = columns(constant.plot("iterates"), "calibrated interval")
    assert (low[0], high[0]) == constant.interval


def test_a_curve_has_its_band_and_its_law_at_a_time(curve):
    t, low, high = columns(curve.plot("iterates"), "95% band")
    table = curve.to_frame("band")
    assert low == pytest.approx(np.interp(t, table["t"], table["low"]), rel=1e-4)
    assert high == pytest.approx(np.interp(t, table["t"], table["high"]), rel=1e-4)
    assert columns(curve.plot("iterates", step=0), "θ̂ᵏ(t)")[1] == pytest.approx(curve.iterates[0])
    theta, _, density = columns(curve.plot("law", time=12), "law")
    peak = np.interp(12, table["t"], table["theta"])
    assert theta[density.argmax()] == pytest.approx(peak, rel=1e-3)
    assert np.trapezoid(density, np.log(theta)) == pytest.approx(1, abs=1e-3)


def test_pooled_paths_are_all_drawn():
    paths = [simulate(Model(), horizon=5, dt=0.05, rng=seed) for seed in range(3)]
    _, x = columns(fit(paths, c=1).plot("path"), "path X")
    assert x[np.isfinite(x)].tolist() == [value for path in paths for value in path.x]
    assert np.isnan(x).sum() == 2


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "suffix"), [("bokeh", "html"), ("matplotlib", "svg")])
def test_plots_compose_restyle_and_save(constant, curve, flow, mast, backend, suffix, tmp_path):
    money = fit(Series(PATH.t, PATH.x, unit="$^$"), c=1).plot("path")
    path = constant.plot("path").opts({"Curve.Means": {"color": "#123456"}}, backend=backend)
    windows = fit_campaign(mast, window=900, workers=1).plot()
    mine = hv.Curve([(0, 1), (40, 1)], label="my own line")
    assert len(flow.plot()) == 4
    figure = path * mine + constant.plot("law") + curve.plot() + flow.plot() + windows + money
    hv.save(figure, file := tmp_path / f"figure.{suffix}", backend=backend)
    text = file.read_text("utf-8")
    for words in ("#123456", "my own line", "Uz (left out)", "95% band", "Start of the window"):
        assert words in text


def test_a_campaign_has_a_mark_for_each_window(mast):
    rows = fit_campaign(mast, window=900, workers=1)
    marks = [one for one in rows.plot() if one.group == "Windows"]
    drawn = sorted((x, y) for one in marks for x, y in zip(one["x"], one["y"], strict=True))
    assert drawn == [(np.datetime64(row.start), row.theta) for row in rows]
    law = fit(read_record(mast)).plot("law")  # its x has the label of the campaign's y
    beside = hv.render(law + rows.plot(), backend="bokeh").children[0][0]
    assert beside.x_range.end == hv.render(law, backend="bokeh").x_range.end
    with pytest.raises(InputError, match="no window"):
        fit_campaign("missing.dat").plot()


@pytest.mark.parametrize("k", [1, None])
def test_the_mean_path_solves_its_equation(constant, k):
    table, theta = constant.to_frame("mean_path", step=k), constant.iterates[k or -1]
    exact = solve_ivp(lambda _, u: theta - u**1.5, (0, 40), [3.5], t_eval=PATH.t, rtol=1e-8)
    assert table["x"].tolist() == PATH.x.tolist()
    assert table["mean"].to_numpy() == pytest.approx(exact.y[0], rel=1e-4)


def test_the_band_is_the_papers(constant):
    last = constant.to_frame("band").loc[constant.iterations]
    assert last["centre"] == pytest.approx(constant.theta, rel=1e-4)
    half = 1.959964 * constant.asymptotic_standard_error
    assert (last["high"] - last["low"]) / 2 == pytest.approx(half)


def test_the_spectrum_gives_the_true_dissipation_in_its_band(flow):
    table = flow.to_frame("spectrum")
    assert set(table.loc[~table["counted"], "component"]) == {"Uz"}
    used = table[table["in_band"] & table["counted"]]
    assert used["compensated"].mean() == pytest.approx(TRUE_DISSIPATION, rel=0.1)
    assert (used["density"] / used["law"]).mean() == pytest.approx(1, rel=0.1)
    assert flow.to_frame("mean_path")["time"].iloc[0].date() == flow.series.start.date()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda result: result.plot("paths"), "Choose from 'iterates', 'path'"),
        (lambda result: result.plot(step=999), "from 0 to"),
        (lambda result: result.plot(step=1.5), "whole number"),
        (lambda result: result.plot(time=3), "varying"),
        (lambda result: result.plot(parameter="a"), "typed equation"),
        (lambda result: result.plot("spectrum"), "velocities"),
        (lambda result: result.to_frame("spectrum"), "velocities"),
        (lambda result: result.to_frame("band", step=1), "mean_path"),
    ],
)
def test_what_a_fit_does_not_have_is_refused(constant, ask, words):
    with pytest.raises(InputError, match=words):
        ask(constant)


@pytest.mark.parametrize("forcing", ["constant", "varying"])
def test_a_fit_with_no_estimate_is_still_drawn(forcing):
    result = fit(Series(np.arange(50), np.ones(50)), c=1, forcing=forcing)
    for backend in ("bokeh", "matplotlib"):
        hv.render(result.plot(), backend=backend)
    assert set(columns(result.plot("path"), "path X")[1]) == {1}


@pytest.mark.slow
def test_the_report_of_a_record_has_code_that_gives_its_result(flow, mast, monkeypatch):
    monkeypatch.chdir(mast.parent)
    flow.report("fit.html")
    text = (mast.parent / "fit.html").read_text("utf-8")
    assert read_record(mast).checksum in text and "Preparation ledger" in text
    code = html.unescape(re.search(r"<pre>(from mvem_dash .*?)</pre>", text, re.S)[1])
    exec(code, names := {})
    assert names["result"].theta == flow.theta


@pytest.mark.slow
def test_the_report_of_a_series_never_replaces_a_record(constant, tmp_path):
    (file := tmp_path / "data.csv").write_text("t,u\n0,1\n1,2\n")
    with pytest.raises(InputError, match="measured record"):
        constant.report(file)
    constant.report(file, force=True)
    text = file.read_text("utf-8")
    assert repr(constant.theta) in text and "2,001 points, given in Python" in text


@pytest.mark.slow
def test_a_table_loads_no_plotting_package():
    check = (
        "import sys; from mvem_dash import *;"
        "fit(simulate(Model(), horizon=5, rng=1), c=1).to_frame('band'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", check], text=True).split()
    assert not {"bokeh", "holoviews", "matplotlib"} & set(loaded)


def test_an_equation_is_drawn_for_a_parameter_and_a_component(tmp_path):
    """Y is an Ornstein–Uhlenbeck process whose steady law is normal about b, with variance 1/2."""
    text = "dX = a*(E[Y] - X) dt + dW; dY = (b - Y) dt + dW; X(0) = 0; Y(0) = 0; a = 1; b = -3"
    paths = simulate(Equation(text), horizon=30, dt=0.05, rng=1)
    result = fit(paths, equation=text, estimate="a,b")
    b = result.parameters["b"]["estimate"]
    iterates, path, _ = result.plot(parameter="b", component="Y")
    assert columns(iterates, "estimate")[1].tolist() == result.to_frame()["b"].tolist()
    assert iterates.range("y")[0] < b < iterates.range("y")[1]
    assert columns(path, "path Y")[1].tolist() == paths["Y"].tolist()
    t, low, high = columns(path, "90% of the law")
    steady = [low[t > 10].mean(), high[t > 10].mean()]
    assert steady == pytest.approx([b - 1.645 * 0.5**0.5, b + 1.645 * 0.5**0.5], abs=0.1)
    table = result.to_frame("mean_path")
    assert table[table["component"] == "Y"]["low"].tolist() == low.tolist()
    for backend in ("bokeh", "matplotlib"):
        hv.render(result.plot(step=0), backend=backend)
    with pytest.raises(InputError, match=r"no component 'Z'\. Choose from 'X', 'Y'"):
        result.plot(component="Z")
    result.report(file := tmp_path / "report.html")
    assert "Path of Y and its law" in file.read_text("utf-8")


def test_an_interval_with_an_infinite_end_leaves_the_axis_finite():
    text = "dX = -X/tau dt + s dW; X(0) = 0; tau = 2.5; s = 0.6"
    path = simulate(Equation(text), horizon=3, dt=0.02, rng=2)
    result = fit(path, equation=text, estimate="tau,s")
    low, high = result.parameters["tau"]["interval"]
    assert high == np.inf
    bottom, top = result.plot("iterates").range("y")
    assert -np.inf < bottom < low < result.theta < top < np.inf
