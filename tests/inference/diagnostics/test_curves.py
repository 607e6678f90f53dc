"""The numbers behind the plots, against theory, SciPy and full fits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mvem_dash import Model, Series, fit, simulate
from mvem_dash.inference.diagnostics import curves, refits
from mvem_dash.inference.diagnostics.evidence import gather
from mvem_dash.inference.diagnostics.stationary import log_density

MODEL = Model(theta=8, u0=4, sigma2=0.4)  # a = 2, and it starts at its equilibrium


def evidence(dt=0.05, horizon=2000, gamma=1.0, **choices):
    path = simulate(replace(MODEL, noise_exponent=gamma), horizon=horizon, dt=dt, rng=3)
    return gather(fit(path, **{"c": 1, "u0": 4} | choices))


@pytest.mark.parametrize("sigma2", [1e-6, 0.4, 100])
def test_stationary_law_against_scipy(sigma2):
    laws = {
        1: stats.invgamma(1 + 4 / sigma2, scale=16 / sigma2),
        0.5: stats.gamma(16 / sigma2, scale=sigma2 / 4),
    }
    for gamma, law in laws.items():
        x, density = log_density(replace(MODEL, sigma2=sigma2, noise_exponent=gamma))
        assert density == pytest.approx(x * law.pdf(x), abs=2e-3 * density.max())


def test_stationary_law_against_a_simulation_between_the_two_exponents():
    seen = evidence(dt=0.5, horizon=20_000, gamma=0.75)
    edges, density = curves.histogram(seen)
    law = np.interp(np.sqrt(edges[1:] * edges[:-1]), *curves.stationary_law(seen), left=0, right=0)
    assert density == pytest.approx(law, abs=0.06 * law.max())


@pytest.mark.parametrize("dt", [0.005, 0.05, 0.5], ids=["excerpt", "fine", "coarse"])
def test_drift_is_the_models_line_at_any_sampling(dt):
    both = curves.drift(evidence(dt))
    assert both.model == pytest.approx(8 - 2 * both.x, abs=0.25)
    assert both.record == pytest.approx(8 - 2 * both.x, abs=(both.high - both.low).max())


@pytest.mark.parametrize("gamma", [0.5, 1])
def test_noise_is_sigma_times_x_to_the_exponent(gamma):
    both = curves.noise(evidence(gamma=gamma))
    assert both.record == pytest.approx(0.4**0.5 * both.x**gamma, rel=0.05)
    assert both.model == pytest.approx(0.4**0.5 * both.x**gamma, rel=0.03)


def test_residuals_of_fine_steps_are_normal():
    normal, seen = curves.residual_quantiles(evidence(dt=0.001, horizon=40))
    assert normal[-1] == pytest.approx(stats.norm.isf(0.5 / 40_000))
    assert seen[abs(normal) < 3] == pytest.approx(normal[abs(normal) < 3], abs=0.15)


@pytest.mark.parametrize("kept", [1, 0.6])
def test_autocorrelation_is_exponential_by_the_clock(kept):
    path = simulate(MODEL, horizon=1000, dt=0.05, rng=3)
    rows = np.random.default_rng(0).random(len(path)) < kept
    seen = gather(fit(Series(path.t[rows] + 500, path.x[rows]), c=1))
    both = curves.autocorrelation_against_model(seen, curves.replicas(seen, 5))
    assert both.record == pytest.approx(np.exp(-2 * both.x), abs=0.08)
    assert both.model == pytest.approx(np.exp(-2 * both.x), abs=0.05)


@pytest.mark.parametrize("c", [1, None])
def test_refits_match_full_fits_at_those_averaging_times(c):
    seen = evidence(dt=0.01, horizon=300, c=c, u0=None)
    points = list(refits.by_averaging_time(seen))
    assert len(points) == 6
    for point in points:
        full = fit(seen.fit.source, c=c, average=point.at)
        expected = (full.theta, *full.interval)
        assert (point.theta, point.low, point.high) == pytest.approx(expected, rel=0.02)


def test_sub_periods_recover_the_forcing_of_each_half():
    halves = [simulate(replace(MODEL, theta=t), horizon=600, dt=0.05, rng=t) for t in (8, 16)]
    t = np.append(halves[0].t, 600.05 + halves[1].t)
    parts = refits.by_sub_period(gather(fit(Series(t, np.append(halves[0].x, halves[1].x)), c=1)))
    assert [part.at for part in parts] == pytest.approx(np.arange(100, 1200, 200), abs=1)
    assert [part.theta for part in parts] == pytest.approx([8] * 3 + [16] * 3, rel=0.12)


def test_an_excerpt_counts_the_whole_record():
    seen = evidence(dt=0.002, horizon=1000, estimator="paper")
    assert len(seen.series) < len(seen.fit.series) / 5
    weights = seen.fit.series.x[:-1] ** -2
    assert seen.effective_points == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert seen.relaxation_times == pytest.approx(2000, rel=0.03)
