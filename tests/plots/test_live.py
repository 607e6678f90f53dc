import numpy as np
import pytest

from mvem_dash import Model, Series, fit, simulate
from mvem_dash.plots.decimation import outline
from mvem_dash.plots.live import live_data


def test_an_outline_keeps_the_peaks_and_a_zoom_every_sample():
    x = np.ones(10**6)
    x[[123_456, 654_321]] = 9, 0.1
    series = Series(np.arange(10**6), x)
    whole = outline(series)
    assert (len(whole["x"]), whole["x"].max(), whole["x"].min()) == (2000, 9, 0.1)
    assert outline(series, 1000, 1500)["t"].tolist() == list(range(999, 1501))


def test_an_outline_is_broken_at_a_gap():
    t = np.r_[0:10, 50:60]
    assert np.flatnonzero(np.isnan(outline(Series(t, t + 1))["x"])).tolist() == [10]


def test_the_band_is_the_papers():
    truth = Model(theta=4, p=2, sigma2=1)  # a = 2, so θ⁽¹⁾ = 4/3 and V∞ = 32/15
    band = live_data(fit(simulate(truth, rng=1), c=1, p=2, u0=3.5), truth)["band"]
    assert band["centre"][[0, 1, -1]] == pytest.approx([0, 4 / 3, 4], rel=1e-3)
    assert band["high"][1] - band["centre"][1] == pytest.approx(1.959964 * (32 / 1500) ** 0.5)


def test_a_measured_path_centres_the_band_on_its_estimate():
    result = fit(simulate(Model(), rng=1), c=1, u0=3.5)
    data = live_data(result, None)
    assert data["band"]["centre"][-1] == pytest.approx(result.theta, rel=1e-4)
    assert data["true_theta"]["theta"] == []
    law = data["calibrated_law"]
    assert np.trapezoid(law["density"], law["theta"]) == pytest.approx(1, abs=1e-3)
