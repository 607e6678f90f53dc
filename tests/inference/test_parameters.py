"""A vector of named parameters runs on the one loop, and gives the one result."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from mvem_dash import InputError, Series
from mvem_dash.api import Fit
from mvem_dash.export.answer import fit_html
from mvem_dash.export.theta import answer_lines
from mvem_dash.inference import Settings
from mvem_dash.inference.diagnostics.findings import finding
from mvem_dash.inference.em import Sums
from mvem_dash.inference.parameters import ParameterProblem, estimate_parameters

T = np.linspace(0, 1, 50)
X = 1 - 3 * T + np.random.default_rng(0).normal(0, 0.1, 50)
DESIGN = np.column_stack([np.ones(50), T])
(SLOPE, LEVEL), COVARIANCE = np.polyfit(T, X, 1, w=np.full(50, 10), cov="unscaled")


@dataclass(frozen=True, kw_only=True, eq=False)
class Line(ParameterProblem):
    """A straight line with noise of SD 0.1. Each step goes a `share` of the way."""

    name, title = "line", "least squares"
    share: float = 0.5
    variances: tuple[float, float] = (1, 1)
    doubts: tuple = ()

    def e_step(self, theta):
        return Sums(theta, DESIGN.T @ (X - DESIGN @ theta), DESIGN.T @ DESIGN)

    def m_step(self, sums):
        theta = sums.offset + self.share * np.linalg.solve(sums.denominator, sums.numerator)
        return theta if np.isfinite(theta).all() else None

    def covariance(self, theta):
        return np.linalg.inv(DESIGN.T @ DESIGN) / 100 * self.variances

    def log_likelihood(self, theta):
        return -50 * ((X - DESIGN @ theta) ** 2).sum()

    def findings(self, fit):
        return self.doubts


def fitted(settings=None, names=("level", "slope"), **fields):
    path = Series.signed(T, X)
    fields |= {"names": names, "replicates": (path,), "start": np.zeros(2)}
    line = Line(settings=Settings(**settings or {}), **fields)
    return Fit.of(estimate_parameters(line))


def codes(fit):
    return [warning.code for warning in fit.warnings]


def test_the_json_has_each_parameter_and_the_aic():
    keys = json.loads(json.dumps(fitted().to_json(), allow_nan=False))
    error = COVARIANCE[0, 0] ** 0.5
    assert keys["parameters"]["slope"] == {
        "estimate": pytest.approx(SLOPE, rel=1e-4),
        "standard_error": pytest.approx(error),
        "interval": pytest.approx([SLOPE - 1.96 * error, SLOPE + 1.96 * error], rel=1e-4),
    }
    assert keys["aic"] == pytest.approx(4 + 100 * ((X - LEVEL - SLOPE * T) ** 2).sum())
    assert (keys["verdict"], keys["converged"], keys["estimator"]) == ("good", True, "line")
    assert (keys["points"], keys["duration"], keys["c"], keys["p"]) == (50, 1, None, None)


def test_the_result_can_be_about_any_parameter():
    fit = fitted()
    slope = fit.about("slope")
    assert (fit.symbol, fit.theta) == ("level", pytest.approx(LEVEL, rel=1e-4))
    assert slope.iterates[:3] == pytest.approx([0, SLOPE / 2, 0.75 * SLOPE])
    assert slope.interval == fit.parameters["slope"]["interval"]
    assert slope.normal_band().deviation == slope.standard_error
    with pytest.raises(InputError, match="It estimates level, slope"):
        fit.about("theta")


def test_a_loose_tolerance_gives_the_interval_of_the_limit():
    fit = fitted({"tol": 1})
    low, high = fit.parameters["slope"]["interval"]
    assert (fit.iterations, codes(fit), fit.verdict) == (2, ["stopped_early"], "caution")
    assert low < SLOPE < high == pytest.approx(0.75 * SLOPE)


def test_a_run_that_fails_says_why():
    unfinished, exploded = fitted({"max_iterations": 2}), fitted(share=np.inf)
    assert (codes(unfinished), unfinished.verdict) == (["not_converged"], "poor")
    assert unfinished.parameters["level"]["interval"] is None
    assert (codes(exploded), exploded.parameters, exploded.theta) == (["overflow"], None, None)
    assert "No estimate" in fit_html(exploded)


def test_the_verdict_takes_in_the_findings_and_a_parameter_with_no_interval():
    assert fitted(doubts=(finding("rival", "Another optimum."),)).verdict == "caution"
    fit = fitted(variances=(1, np.inf))
    assert fit.interval
    assert (fit.verdict, fit.about("slope").interval) == ("poor", None)
    assert "does not determine slope" in fit.warnings[0].message


def test_the_answer_names_every_parameter_as_text():
    fit = fitted(names=("<b>a", "slope"))
    assert [label for label, _ in answer_lines(fit.summary(), "")][:3] == ["<b>a", "slope", "AIC"]
    html = fit_html(fit)
    assert "<b>a" not in html
    assert all(words in html for words in ("&lt;b&gt;a", "slope", "AIC"))


def test_a_signed_path_must_still_be_finite():
    with pytest.raises(InputError, match="Sample 2 is nan"):
        Series.signed([0, 1], [-1, np.nan])
