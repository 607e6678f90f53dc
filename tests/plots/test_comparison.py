"""A kept fit beside the present one."""

import numpy as np
import pytest

from mvem_dash import Model, fit, simulate
from mvem_dash.plots.captions import law_caption
from mvem_dash.plots.drawings import drawing_of
from mvem_dash.plots.kept import kept_data
from mvem_dash.plots.live import live_data


def fitted(seed, horizon=100, **settings):
    return fit(simulate(Model(), horizon=horizon, dt=0.01, rng=seed), c=1, u0=3.5, **settings)


@pytest.mark.parametrize("estimator", ["paper", "exact", "budget"])
def test_the_two_laws_differ_by_what_the_estimates_do(estimator):
    # Both lie on one side of the truth, so a law about the truth would shift the wrong way.
    fits = [fitted(seed, estimator=estimator) for seed in range(1, 9)]
    now, kept = sorted(fits, key=lambda one: one.theta)[:2]
    assert now.theta < kept.theta < Model.theta
    data = live_data(now, Model(), kept) | kept_data(kept, now)
    ours, theirs = data["calibrated_law"], data["kept_law"]
    assert ours["theta"][np.argmax(ours["density"])] == pytest.approx(now.theta)
    assert theirs["x"][np.argmax(theirs["y"])] == pytest.approx(kept.theta)
    assert len(data["band_law"]["theta"]) == len(data["step_laws"]["theta"]) == 0
    assert data["true_mark"]["top"][0] > max(*ours["density"], *theirs["y"])
    assert "centred on its own estimate" in law_caption(now, Model(), kept)


def test_a_kept_curve_has_a_law_at_the_times_that_it_covers():
    now, kept = fitted(1, forcing="varying"), fitted(2, horizon=50, forcing="varying")
    columns, curve = drawing_of(now, None, kept).data()["curves"], kept.forcing
    covered = columns["t"] <= 50
    expected = np.interp(columns["t"][covered], curve.t, curve.theta)
    assert columns["kept"][covered] == pytest.approx(expected, rel=1e-3)
    assert (columns["kept_error"][covered] > 0).all()
    assert np.isnan(columns["kept"][~covered]).all()


def test_the_caption_gives_the_range_of_the_change_between_two_curves():
    now, kept = (fitted(seed, forcing="varying", smoothing=10) for seed in (1, 2))
    change = 100 * (
        now.forcing.theta / np.interp(now.forcing.t, kept.forcing.t, kept.forcing.theta) - 1
    )
    ends = f"by −{-change.min():.0f}% to +{change.max():.0f}%."
    assert drawing_of(now, None, kept).captions()[0].endswith(ends)


def test_a_kept_constant_has_the_same_law_at_every_time_of_a_curve():
    kept = fitted(1)
    columns = drawing_of(fitted(1, forcing="varying"), None, kept).detail(20, 30)["curves"]
    assert columns["kept"] == pytest.approx(kept.theta)
    assert columns["kept_error"] == pytest.approx(kept.standard_error / kept.theta)
