from dataclasses import replace

import numpy as np
import pytest

from mvem_dash import InputError, Model, Series, fit, simulate
from mvem_dash.inference.diagnostics import recording_advice, recording_time
from mvem_dash.inference.diagnostics.stationary import steady_variance

MODEL = Model(theta=8, u0=4, sigma2=0.4)  # a = 2, and it starts at its equilibrium


@pytest.mark.parametrize("sigma2", [1e-4, 0.4, 50])
def test_steady_variance_against_the_closed_form(sigma2):
    model = replace(MODEL, sigma2=sigma2)
    one_step = 2 * sigma2 / ((4 + sigma2) * (2 + sigma2))
    contraction = (1 / 3) * 2 / (2 + sigma2)
    known = steady_variance(model, c_fitted=False)
    assert known == pytest.approx(one_step / (1 - contraction) ** 2, rel=1e-3)
    # With G = 1/X, which is gamma: σ²/(θ²·Var G).
    variance = (1 + 4 / sigma2) * (sigma2 / 16) ** 2
    assert steady_variance(model, c_fitted=True) == pytest.approx(sigma2 / 64 / variance, rel=1e-3)


@pytest.mark.parametrize(
    ("u0", "dt", "choices"),
    [(4, 0.02, {"c": 1}), (4, 0.5, {}), (4, 0.02, {"average": 0.1, "level": 0.8})],
)
def test_recording_that_long_gives_that_precision(u0, dt, choices):
    pilot = fit(simulate(replace(MODEL, u0=u0), horizon=500, dt=dt, rng=0), **choices)
    longer = fit(simulate(MODEL, horizon=recording_time(pilot, 0.03), dt=dt, rng=1), **choices)
    assert np.ptp(longer.interval) / 2 / longer.theta == pytest.approx(0.03, rel=0.2)


def test_a_decay_is_not_counted_on_twice():
    quiet = Model(theta=1, u0=30, sigma2=0.01)
    pilot = fit(simulate(quiet, horizon=6, dt=0.002, rng=0), u0=30)
    steady = simulate(replace(quiet, u0=1), horizon=recording_time(pilot, 0.1), dt=0.02, rng=1)
    longer = fit(steady)
    assert np.ptp(longer.interval) / 2 / longer.theta == pytest.approx(0.1, rel=0.25)
    assert "once the mean has settled" in recording_advice(pilot)


def test_the_advice_never_stops_short_of_ten_relaxation_times():
    path = simulate(MODEL, horizon=500, dt=0.05, rng=0)
    pilot = fit(Series(path.t, path.x, time_unit="s"), c=1)
    assert "10 relaxation times: 5.0" in recording_advice(pilot, 0.5)
    assert "relaxation times" not in recording_advice(pilot, 0.01)
    assert " h, " in recording_advice(pilot, 0.005)


@pytest.mark.parametrize("precision", [0, 5, float("nan"), "tight"])
def test_a_precision_that_is_no_share_is_refused(precision):
    with pytest.raises(InputError, match="precision"):
        recording_time(fit(simulate(MODEL, dt=0.1, rng=0), c=1), precision)


def test_no_estimate_gives_no_time():
    with pytest.raises(InputError, match="has none"):
        recording_time(fit(Series([0, 1, 2], [1, 1, 1]), c=1))
