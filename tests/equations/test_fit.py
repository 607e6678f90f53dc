from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.stats import norm

from mvem_dash import Equation, InputError, Model, fit, simulate
from tests.equations.plain import MODELS, crowd

OU = "dX = k*(m - X) dt + s dW"


def drawn(text, horizon=100, dt=0.02, rng=1, values=None, **settings):
    equation = Equation(text).with_values(values or {})
    return simulate(equation, horizon=horizon, dt=dt, rng=rng, **settings)


def column(result, key="estimate"):
    return np.array([one[key] for one in result.parameters.values()])


def said(result):
    return {warning.code: warning.message for warning in result.warnings}


def test_with_no_expectation_it_is_scipys_maximum_of_eulers_likelihood():
    text, truth = "dr = (a - b*r) dt + s*r^g dW; r(0) = 5", {"a": 2, "b": 0.4, "s": 0.1, "g": 1.3}
    paths = drawn(text, 60, 1 / 12, values=truth, sampling="poisson")
    r, dr, dt = paths["r"][:-1], np.diff(paths["r"]), np.diff(paths.t)

    def cost(p):
        return -norm.logpdf(dr, (p[0] - p[1] * r) * dt, p[2] * r ** p[3] * dt**0.5).sum()

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 5000}
    best = minimize(cost, [*truth.values()], method="Nelder-Mead", options=options)
    result = fit(paths, equation=text)
    assert column(result) == pytest.approx(best.x, rel=1e-4)
    assert result.aic == pytest.approx(8 + 2 * best.fun, abs=1e-6)
    moves = np.diag(1e-4 * best.x)
    corners = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    hessian = [
        [sum(w * cost(best.x + i * u + j * v) for i, j, w in corners) for u in moves] for v in moves
    ] / (4e-8 * np.outer(best.x, best.x))
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert column(result, "standard_error") == pytest.approx(errors, rel=1e-3)


def test_an_interval_ends_where_scipys_profile_of_the_likelihood_has_fallen():
    text = "dX = (1 - v*X/(k + X)) dt + 0.3*X dW; X(0) = 3"
    paths = drawn(text, 30, values={"v": 2, "k": 1})
    x, dx, result = paths["X"][:-1], np.diff(paths["X"]), fit(paths, equation=text)

    def cost(v, k):
        return -norm.logpdf(dx, (1 - v * x / (k + x)) * 0.02, 0.3 * x * 0.02**0.5).sum()

    top, (low, high) = cost(*column(result)), result.parameters["k"]["interval"]
    falls = [minimize(cost, [2], (end,)).fun - top for end in (low, high)]
    assert np.sqrt(2 * np.array(falls)) == pytest.approx(1.96, abs=0.05)
    assert high - column(result)[1] > 2 * (column(result)[1] - low)


@pytest.mark.parametrize("seed", range(3))
def test_an_interval_with_an_expectation_is_as_wide_as_scipys_profile(seed):
    paths = drawn("linear", 20, 0.002, rng=seed)
    t, x, dx = paths.t[:-1], paths["X"][:-1], np.diff(paths["X"])

    def cost(alpha, kappa):
        drift = kappa * (5 * np.exp(-alpha * t) - x) - alpha * x
        return -norm.logpdf(dx, drift * 0.002, 0.002**0.5).sum()

    result = fit(paths, equation="linear")
    top, ends = cost(*column(result)), result.parameters["kappa"]["interval"]
    falls = [minimize(cost, [0.5], (end,), method="Nelder-Mead").fun - top for end in ends]
    assert np.sqrt(2 * np.array(falls)) == pytest.approx(1.96, abs=0.025)


def test_with_an_expectation_it_is_the_maximum_as_the_exact_mean_follows():
    paths = drawn("linear", 20, paths=3)
    t, x = paths.t.reshape(3, -1)[:, :-1], paths["X"].reshape(3, -1)

    def cost(p):
        drift = -p[0] * x[:, :-1] + p[1] * (5 * np.exp(-p[0] * t) - x[:, :-1])
        return -norm.logpdf(np.diff(x), drift * 0.02, 0.02**0.5).sum()

    best, result = minimize(cost, [0.5, 1]), fit(paths, equation="linear")
    assert column(result) == pytest.approx(best.x, abs=1e-3)
    assert result.aic == pytest.approx(4 + 2 * best.fun, abs=1e-3) and result.paths == 3


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_model_typed_agrees_with_its_fast_path(seed):
    path = simulate(Model(), horizon=100, dt=0.01, x0=(2, 5), rng=seed)
    fast = fit(path, c=1, u0=3.5, estimator="paper")
    plain = fit(path, equation="paper", estimator="paper")
    assert abs(plain.theta - fast.theta) < 0.02 * fast.standard_error
    assert plain.standard_error == pytest.approx(fast.standard_error, rel=0.05)
    assert plain.iterates[:3] == pytest.approx(fast.iterates[:3], rel=1e-3)


@pytest.mark.parametrize(
    ("text", "truth", "horizon", "dt"),
    [
        (f"{OU}; X(0) = 1e6", {"k": 0.5, "m": 1e6, "s": 2}, 100, 0.02),
        (
            "dX = (m - X)/k dt + sqrt(D) dW; X(0) = 0",
            {"m": -3e-9, "k": 2e-4, "D": 1e-15},
            0.01,
            4e-6,
        ),
        ("dN = r*N*(1 - N/K) dt + s*N dW; N(0) = 1e5", {"r": 3e-8, "K": 4e7, "s": 2e-5}, 1e9, 5e5),
        ("dN = r*N*(1 - (N/K)^q) dt + N/9 dW; N(0) = 9", {"r": 0.5, "K": 4e3, "q": 2}, 60, 0.03),
        ("dX = (a*sin(w*t) - X) dt + dW; X(0) = 0", {"a": 2, "w": 1.7}, 60, 0.02),
        ("dX = (1 - X*E[exp(a*X)]) dt + dW; X(0) = 2", {"a": 0.5}, 40, 0.02),
        (
            "dX = (r*X*(1 - E[X]/K) + E[X] - X) dt + s*sqrt(X) dW; X(0) ~ uniform(1e4, 2e4)",
            {"r": 0.3, "K": 1e6, "s": 30},
            30,
            0.01,
        ),
    ],
)
def test_it_finds_its_own_start_at_any_scale(text, truth, horizon, dt):
    result = fit(drawn(text, horizon, dt, values=truth, sampling="poisson"), equation=text)
    errors = column(result, "standard_error")
    assert np.all(abs(column(result) - [*truth.values()]) < 3.5 * errors)
    assert np.all(errors < np.abs([*truth.values()]))


def test_a_given_value_of_an_estimated_parameter_is_not_used():
    paths, wrong = drawn("linear", 20), Equation("linear").with_values({"alpha": -50})
    assert fit(paths, equation=wrong, estimate="α, κ").parameters == (
        fit(paths, equation="linear").parameters
    )


@pytest.mark.slow
def test_a_law_that_oscillates_is_fitted_to_a_path_of_a_plain_crowd():
    x = np.array(
        [x[:, 0] for x in islice(crowd(MODELS["fitzhugh-nagumo"], 2000, 60, 0.01), 0, None, 2)]
    )
    data = {"W": x[:, 1], "V": x[:, 0], "t": 0.02 * np.arange(len(x))}
    result = fit(data, equation="fitzhugh-nagumo")
    assert np.all(abs(column(result) - [2, 0.2, 0.8, 1.5]) < 3 * column(result, "standard_error"))


def test_the_interval_allows_for_the_crowds_noise():
    result = fit(drawn("double-well", 20, paths=10), equation="double-well")
    theta, surface = result.vector.iterates[-1], result.method.surface
    share = result.standard_error**2 * surface.sums(theta)[1].item() - 1
    assert 0.001 < share < 0.3  # about 10 paths over 320 particles


def test_the_plain_iteration_settles_on_a_false_answer_and_says_so():
    paths = drawn("double-well")
    plain, full = (fit(paths, equation="double-well", estimator=one) for one in ("paper", "auto"))
    assert plain.converged and plain.iterates[0] == 0 and plain.theta < 0.5
    assert plain.verdict == "poor" and f"{full.theta:.3g}" in said(plain)["plain_false_answer"]
    assert full.verdict == "good" and full.interval[0] < 1.5 < full.interval[1]


def test_the_plain_iteration_swings_and_says_so():
    fits = (fit(drawn("linear", rng=n), equation="linear", estimator="paper") for n in range(9))
    result = next(one for one in fits if not one.converged)
    assert "plain_swings" in said(result) and result.interval is None


def test_parameters_that_a_steady_record_cannot_tell_apart_are_named():
    text = Equation("linear").text.replace("uniform(4, 6)", "normal(0, 1)")
    result = fit(drawn(text), equation=text, estimate=["alpha", "kappa", "sigma"])
    assert "cannot tell alpha and kappa apart" in said(result)["confounded"]
    assert [bool(one["interval"]) for one in result.parameters.values()] == [False, False, True]
    assert result.verdict == "poor"


def test_a_rival_optimum_is_named():
    text = "dX = (a^2 - X) dt + dW; X(0) = 4"
    result = fit(drawn(text, values={"a": 2}), equation=text)
    assert result.theta > 0 and f"a = {-result.theta:.3g}" in said(result)["rival_optimum"]


def test_coarse_sampling_is_named_with_the_bias_that_theory_gives():
    paths = drawn("dX = -X dt + dW; X(0) = 0", 2000, 0.2)
    result = fit(paths, equation="dX = -X dt + s dW")
    exact = np.sqrt((1 - np.exp(-0.4)) / 0.4)
    assert result.theta == pytest.approx(exact, abs=0.02)
    assert "s too low by about 0.09" in said(result)["coarse_sampling"]
    assert result.interval[0] < exact < 1 < result.interval[1] < 1.03


@pytest.mark.parametrize("is_exact", [True, False])
def test_an_interval_holds_with_eulers_bias_and_without(is_exact):
    """Exact steps make s too low by 1.5 standard errors. Euler's own steps leave no bias."""
    dt, decay = 0.1, np.exp(-0.1) if is_exact else 0.9
    size = np.sqrt((1 - decay**2) / 2 if is_exact else dt)
    paths = lfilter([size], [1, -decay], np.random.default_rng(0).standard_normal((400, 500)))
    fits = (fit({"t": dt * np.arange(500), "X": x}, equation="dX = -X dt + s dW") for x in paths)
    assert 0.92 <= np.mean([one.interval[0] < 1 < one.interval[1] for one in fits]) <= 0.98


@pytest.mark.parametrize(
    ("true", "fitted", "says"),
    [
        ("dX = -X dt + 2 dW", "dX = -k*X dt + dW", "and not 1"),
        ("dX = -X dt + sqrt(0.2 + X^2) dW", OU, "variance that depends on X"),
        ("dX = 4*(X - X^3) dt + 1.5 dW", OU, "mean that depends on X"),
        ("dX = (9*Y - X) dt + dW; dY = -Y dt + dW; Y(0) = 0", OU, "correlated"),
    ],
)
def test_a_wrong_equation_has_residuals_that_do_not_fit(true, fitted, says):
    assert says in said(fit(drawn(f"{true}; X(0) = 0", 200), equation=fitted))["residuals"]


def test_aic_prefers_the_equation_that_made_the_record():
    paths = drawn("linear", 20, paths=5)
    assert fit(paths, equation="linear").aic < fit(paths, equation="dX = -k*X dt + dW").aic - 10


def test_a_record_that_the_initial_law_rules_out_is_doubted():
    text = Equation("linear").text.replace("4, 6", "1, 2")
    result = fit(drawn("linear", 20), equation=text, estimate="alpha")
    assert "unlikely_start" in said(result)


@pytest.mark.parametrize(
    ("keywords", "says"),
    [
        ({"equation": "dX = -k*X dt + sqrt(X) dW"}, "domain at t = "),
        ({"equation": "dX = -k*X dt"}, "no noise"),
        ({"equation": "dX = -k*E[X] dt + dW"}, "where X starts"),
        ({"equation": "dX = -X dt + dW"}, "Nothing is to be estimated"),
        ({"equation": OU, "estimate": "k"}, "m has no value"),
        ({"equation": OU, "estimate": "q"}, "no parameter 'q'"),
        ({"equation": OU, "c": 1}, "`c` does not apply"),
        ({"equation": "fitzhugh-nagumo"}, "No column is named V"),
        ({"equation": "models/eq.txt"}, "a file's name"),
        ({"estimate": "k"}, "Give `equation`"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(keywords, says):
    with pytest.raises(InputError, match=says):
        fit(drawn("linear", 30), **keywords)


@pytest.mark.parametrize("horizon", [3, 40])
def test_a_time_constant_has_the_interval_of_its_rate(horizon):
    by_time = Equation("dX = -X/tau dt + s dW; X(0) = 0")
    path = simulate(by_time.with_values({"tau": 2.5, "s": 0.6}), horizon=horizon, dt=0.02, rng=2)
    low, high = fit(path, equation="dX = -rate*X dt + s dW").parameters["rate"]["interval"]
    expected = (1 / high, 1 / low if low > 0 else np.inf)
    result = fit(path, equation=by_time)
    assert result.parameters["tau"]["interval"] == pytest.approx(expected, 1e-2)
    assert (low > 0) == (horizon == 40)
    assert ("unbounded" in said(result)) == (result.verdict != "good") == (horizon == 3)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("dX = -aX dt + s dW", "a*X"),
        ("dX = -kappaX dt + s dW", "kappa*X"),
        ("du = (mu - u) dt + dW", None),
        ("dX = (MAX - a*X) dt + s dW", None),
        ("dX = -X dt + sX dW; dY = -Y dt + sY dW", None),
    ],
)
def test_a_name_that_looks_like_a_product_is_pointed_out(text, remedy):
    paths = drawn("; ".join(f"d{x} = -{x} dt + dW; {x}(0) = 0" for x in "XYu"), 10)
    message = said(fit(paths, equation=text)).get("one_name")
    assert message.endswith(f"write {remedy}.") if remedy else message is None


def test_it_finds_the_top_where_neither_the_whole_nor_short_averages_lead():
    """From those two starts the climb ends at k = −3.5."""
    text = "dX = (k*(E[X] - X)/(1 + (E[X] - X)^2) - a*(X - m)) dt + 0.5 dW; X(0) ~ uniform(-4, -2)"
    truth = {"k": 2, "a": 0.3, "m": 1}
    result = fit(drawn(text, rng=66, values=truth), equation=text)
    assert np.all(abs(column(result) - [*truth.values()]) < 3 * column(result, "standard_error"))
