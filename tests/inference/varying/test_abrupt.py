"""Jumps, gusts and stretches with θ = 0, and records in which θ(t) cannot be told from c."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.varying import SETTINGS, SHAPES, Setting, draw, measure
from mvem_dash import Model, Series, fit, simulate
from mvem_dash.export.curve import constancy_text, course_text, resolution_text
from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.likelihood import log_normal_ratio
from mvem_dash.inference.varying.stairs import _best_levels
from mvem_dash.lessons import gusts
from mvem_dash.plots.drawings import drawing_of

SWITCH_OFF = "0:2,45:2,45:0,100:0"


def drawn(forcing, seed=1, model=None, **settings):
    path = simulate(model or Model(), dt=0.02, forcing=forcing, rng=seed)
    return fit(path, forcing="varying", **{"c": 1} | settings)


def at(result, times, key="theta"):
    return np.interp(times, result.forcing.t, result.forcing[key])


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("smoothing", [None, 20])
def test_a_stretch_with_no_forcing_does_not_drag_down_the_curve_around_it(seed, smoothing):
    result = drawn("0:1,25:1,30:0,70:0,100:2", seed, smoothing=smoothing)
    assert at(result, np.arange(2, 23)).mean() == pytest.approx(1, abs=0.4 if smoothing else 0.25)
    assert at(result, np.arange(80, 100)).mean() == pytest.approx(1.3, abs=0.4)
    assert at(result, [50, 60], "high").max() < 0.05


@pytest.mark.parametrize("c", [1, None])
def test_a_switch_off_keeps_its_mean_and_is_named(c):
    result = drawn(SWITCH_OFF, c=c)
    assert result.interval[0] < 0.9 < result.interval[1] < 2
    assert result.constancy_p < 1e-4
    assert result.jumps == pytest.approx([45], abs=0.5)
    assert not at(result, [50, 99]).any() and not at(result, [50, 99], "low").any()
    assert (at(result, [50, 99], "high") > 0).all()
    assert result.sigma2 == pytest.approx(0.1, rel=0.06)
    assert result.verdict == "good"


def test_a_brief_gust_on_a_quiet_path_is_followed_and_the_calm_stays_calm():
    result = gusts.run(4, 0.01, 1).fit
    assert at(result, 120, "low") < 4 < at(result, 120, "high") < 5
    assert at(result, [20, 110, 130, 190]) == pytest.approx(1, abs=0.05)
    assert "up at t = 118" in resolution_text(result, "")
    assert "level" not in course_text(result)
    assert constancy_text(result.constancy_p).startswith("θ varies")


def test_a_jump_does_not_lower_a_fitted_c():
    found = measure((Setting(0.1, 0.05, fits_c=True), "step", 40))
    assert found.c == pytest.approx(1, abs=0.06)
    assert found.good > 0.9 and found.good_misses <= 0.1
    assert found.coverage > 0.85


def test_a_step_stays_sharp():
    found = measure((Setting(0.1, 0.05), "step", 20))
    assert found.error < 0.1 and found.coverage > 0.88


def test_a_slow_record_is_not_taken_for_a_fast_one_that_varies():
    paths = [simulate(Model(c=0.01), dt=0.02, rng=seed) for seed in range(5, 25)]
    results = [fit(path, forcing="varying") for path in paths]
    assert not [one for one in results if one.verdict == "good"]
    assert sum((one.constancy_p or 1) < 0.05 for one in results) <= 3
    [said] = [one.message for one in results[0].warnings if one.code == "c_entangled"]
    assert "cannot be told apart" in said and "set `c`" in said
    assert results[0].constancy_p > 0.05


def test_strong_noise_is_not_taken_for_jumps():
    model = Model(sigma2=2, u0=1.5)
    paths = (simulate(model, horizon=200, dt=0.4, rng=seed) for seed in range(40))
    assert sum(bool(fit(path, c=1, forcing="varying").jumps) for path in paths) <= 2


def test_the_budget_follows_a_pause_too():
    path = simulate(Model(), horizon=200, dt=0.05, forcing="0:2,80:2,80:0,120:0,120:2", rng=1)
    result = fit(Series(path.t, path.x, kind="energy"), c=1, forcing="varying")
    assert result.estimator == "budget"
    assert at(result, [40, 100, 160]) == pytest.approx([2, 0, 2], abs=0.25)


def test_the_command_the_json_and_the_plot_say_where_the_curve_jumps(command, tmp_path):
    file, pause = tmp_path / "pause.csv", "0:2,30:2,30:0,60:0,60:3"
    command("simulate", "--dt", 0.02, "--forcing", pause, "--seed", 1, "--output", file)
    flags = ("fit", file, "--c", 1, "--forcing", "varying")
    [row] = command(*flags, "--json").json
    assert row["jumps"] == pytest.approx([30, 60], abs=0.6)
    down, up = (f"t = {time:.1f}" for time in row["jumps"])
    assert f"It jumps down at {down} and up at {up}." in " ".join(command(*flags).out.split())
    data = drawing_of(drawn(pause)).data()
    assert data["jumps"]["t"] == pytest.approx(row["jumps"], abs=0.3)
    assert np.isfinite(data["curves"]["above"]).all() and data["curves"]["ceiling"].max() > 0


@pytest.mark.parametrize(
    ("forcing", "sigma2", "settings"),
    [
        ("constant", 0.1, {}),
        ("cycle", 0.1, {"smoothing": 100}),
        ("constant", 0.1, {"smoothing": 5}),
        ("0:2,50:2,50:2.004", 1e-7, {}),
    ],
)
def test_the_words_on_the_curve_agree_with_the_test_of_constancy(forcing, sigma2, settings):
    result = drawn(forcing, model=Model(sigma2=sigma2, u0=1.5874), **settings)
    words, is_level = course_text(result), np.ptp(result.forcing.theta) < 1e-3
    assert ("level" in words) == is_level
    if result.constancy_p < 0.05:
        assert "chance" not in words and ("smoothed" in words) == is_level
    else:
        assert is_level or "chance can explain" in words


def test_the_stairs_are_the_best_of_all_stairs():
    rng, levels = np.random.default_rng(1), np.array([2.0, 1.0, 0.0])
    own, precisions = rng.normal(1, 1, 7), rng.uniform(0, 4, 7)

    def loss(path):
        misfit = (precisions * (levels[list(path)] - own) ** 2).sum() / 2
        return misfit + 0.5 * np.count_nonzero(np.diff(path))

    best = min(itertools.product(range(3), repeat=7), key=loss)
    found, gain = _best_levels(own, precisions, levels, 0.5)
    assert tuple(found) == best and len(set(best)) > 1
    assert gain == pytest.approx(min(loss([k] * 7) for k in range(3)) - loss(best))


def test_the_curve_does_not_follow_a_burst_of_strong_noise():
    setting = Setting(2.0, 0.05, "Poisson")
    rng = np.random.default_rng([SETTINGS.index(setting), list(SHAPES).index("pause")])
    *_, path = (draw(setting, "pause", rng) for _ in range(14))
    result = fit(path, forcing="varying", c=1, u0=1.5)
    assert path.x.max() > 200  # where the mean is at most 1.6
    assert result.forcing.theta.max() < 4
    assert result.interval[0] < 1.6 < result.interval[1]


def test_a_peak_that_strong_noise_could_explain_is_named():
    path = draw(Setting(2.0, 0.4, fits_c=True), "constant", np.random.default_rng([79, 261, 0]))
    result = fit(path, forcing="varying", u0=1.5)
    assert result.forcing.theta.max() > 20 and "noise_burst" in codes(result)


@pytest.mark.parametrize("number", [16, 44, 99])
def test_a_cycle_under_strong_noise_is_not_taken_for_a_slow_constant(number):
    path = draw(Setting(2.0, 0.4, fits_c=True), "cycle", np.random.default_rng([79, number, 1]))
    theta = fit(path, forcing="varying", u0=1.5).forcing.theta
    assert theta.max() > 3 * theta.min()  # the truth has 7.4


def test_the_log_normal_ratio_is_that_of_geometric_brownian_motion():
    """With no forcing, the steps are exactly log-normal."""
    rng, dt, sigma2 = np.random.default_rng(1), 0.01, 0.5
    t = dt * np.arange(2001)
    logs = rng.normal(-(0.2 + sigma2 / 2) * dt, np.sqrt(sigma2 * dt), 2000)
    em = ExactEM(series=Series(t, np.exp(np.append(0, logs.cumsum()))), p=1.5, u0=1, origin=0)

    def steps(rate):
        phi = np.full(2000, np.exp(-rate * dt))
        return phi, (1 - phi) / rate, 0 * phi

    def exact(rate):
        return norm.logpdf(logs, -(rate + sigma2 / 2) * dt, np.sqrt(sigma2 * dt)).sum()

    found = log_normal_ratio(em, steps(0.2), steps(1.5), np.ones(2000))
    assert found == pytest.approx(exact(0.2) - exact(1.5), rel=0.05)
    assert found > 10


def test_a_true_peak_under_weak_noise_is_not_taken_for_noise():
    result = drawn("0:1,48:1,50:40,52:1,100:1")
    assert result.forcing.theta.max() > 20
    assert "noise_burst" not in codes(result)


def test_a_pulse_is_not_lost_to_the_low_c_that_it_causes():
    found = measure((Setting(0.1, 0.2, "block means", fits_c=True), "pulse", 50))
    assert found.coverage > 0.85
    assert found.c == pytest.approx(1, abs=0.06)


def test_a_fitted_c_that_can_hide_a_gust_widens_the_interval_upward_or_is_doubted():
    setting, rng = Setting(2.0, 0.4, fits_c=True), np.random.default_rng(1)
    results = [fit(draw(setting, "gust", rng), forcing="varying", u0=1.5) for _ in range(30)]
    ups, downs = np.log([(r.c_interval[1] / r.c, r.c / r.c_interval[0]) for r in results]).T
    assert (ups > downs - 1e-9).all() and (ups > 1.2 * downs).sum() >= 5
    loose = [one for one, down in zip(results, downs, strict=True) if down > 1.96 * 0.4]
    assert loose and all("c_entangled" in codes(one) for one in loose)
