"""θ(t) in a session: its controls, and its plots and report however the fit ends."""

import numpy as np
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc

from mvem_dash import Series, fit
from mvem_dash.dashboard.state import links
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.truth import known_truth
from mvem_dash.dashboard.views.fit import FitView
from mvem_dash.dashboard.widgets.sharing import outcome_recipe
from mvem_dash.export.wording import as_label
from mvem_dash.plots.drawings import drawing_of
from mvem_dash.report import render


@pytest.fixture
def session():
    session = Session()
    yield session
    session.close()


def follow(session, query):
    links.follow(session, f"dt=0.05&{query}")
    session.wait(120)
    assert not session.error
    return session.outcome


def test_choosing_a_shape_fits_a_curve_but_a_link_decides_for_itself(session):
    assert follow(session, "shape=cycle").fit.forcing is None
    session.simulation.shape = "gust"
    assert session.em.forcing == "varying"


@pytest.mark.parametrize("shape", ["gust", "drawn"])
def test_choosing_constant_brings_the_constant_fit_back(session, shape):
    constant = follow(session, "").fit
    for chosen in (shape, "constant"):
        session.simulation.shape = chosen
        session.wait(120)
    assert session.outcome.fit.forcing is None
    assert session.outcome.fit.iterates == constant.iterates
    assert follow(session, "shape=constant&forcing=varying").fit.forcing


def test_a_drawing_stretches_with_the_duration(session):
    outcome = follow(session, "shape=drawn&drawing=0:1,50:3,100:1&horizon=40")
    assert outcome.truth([0, 20, 30]) == pytest.approx([1, 3, 2], abs=0.01)


@pytest.mark.parametrize("drawing", ["0:1,120:2", "0:1,50:-2", "up", "50:1,10:1", "0:1e99"])
def test_a_bad_drawing_in_a_link_is_named_and_left_out(session, drawing):
    follow(session, f"shape=drawn&drawing={drawing}")
    assert "“drawing” was left out. The drawing" in session.message
    assert session.simulation.drawing == session.simulation.defaults()["drawing"]


@pytest.mark.parametrize(
    ("query", "says"),
    [
        ("shape=step&find_c=true", "θ varies"),
        ("shape=cycle&smoothing=100", "is level at"),
        ("shape=cycle&max_iterations=2", "has not converged"),
        ("shape=drawn&drawing=0:0,100:0", "shows no forcing"),
        ("horizon=0.5", "No estimate"),
        ("source=example", "No sign that θ varies"),
    ],
)
def test_the_view_and_the_report_hold_however_the_fit_ends(session, query, says):
    outcome = follow(session, f"forcing=varying&{query}")
    FitView(session)
    parts = {"record": outcome.record, "prepared": outcome.prepared, "truth": known_truth(outcome)}
    assert says in render(outcome.fit, outcome_recipe(outcome), as_label, **parts)


def test_a_long_curve_is_thinned_without_its_peaks_and_a_zoom_brings_the_rest():
    t = 1800.0 * np.arange(8000)
    energy = np.exp(np.sin(2 * np.pi * t / 86_400)) * np.random.default_rng(1).gamma(25, 0.04, 8000)
    result = fit(Series(t, energy, kind="averages"), c=0.03, forcing="varying")
    drawing, last = drawing_of(result), str(result.iterations)
    whole, week = drawing.data()["curves"], drawing.detail(0, 7 * 86_400)["curves"]
    assert len(whole["t"]) < len(t) / 2
    assert whole[last].max() == result.forcing.theta.max()
    assert week[last][:336] == pytest.approx(result.forcing.theta[:336])


def test_a_report_is_made_while_another_page_is_being_destroyed(session):
    outcome, gone = follow(session, "shape=ramp&forcing=varying"), Document()
    gone.callbacks.destroy()
    with patch_curdoc(gone):
        assert "Forcing by step" in render(outcome.fit, outcome_recipe(outcome), as_label)
