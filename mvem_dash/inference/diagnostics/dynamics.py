"""Checks on the model: do the record's steps behave as its drift and its noise say?"""

import math

import numpy as np

from mvem_dash.inference.diagnostics.evidence import Evidence, autocorrelation
from mvem_dash.inference.diagnostics.findings import (
    SET_AVERAGE,
    SET_AVERAGED,
    SET_RANGE,
    USE_AUTO,
    Finding,
    finding,
    moment,
)
from mvem_dash.inference.diagnostics.sampling import DECORRELATED
from mvem_dash.inference.result import Result
from mvem_dash.notation import short
from mvem_dash.series import Floats

# In standard errors: a fit meets about ten tests, so each needs a low false alarm rate.
_SIGNIFICANT = 4.0
_LAGS = 5
_SLIGHT_CORRELATION = 0.05  # it biases a fitted rate by about a tenth
_CLIPPED = 4.0  # so that a pair of outliers does not make a correlation
_SLIGHT_EXPONENT = 0.15
_SLIGHT_RATE_RATIO = 1.5  # a ratio of relaxation rates
_JUMP = 7.0  # standard deviations
_FEWEST_STEPS = 30


def taken_for_a_path(fit: Result) -> Finding | None:
    """Raw turbulence or averages, fitted as if each value were a point of the model's path."""
    if fit.averaged or fit.series.kind == "values":
        return None
    paper = fit.estimator == "paper"
    remedy = USE_AUTO if paper else SET_AVERAGED
    if fit.series.kind == "energy":
        return finding(
            "raw_turbulence",
            "Raw samples of ½|u′|² come close to zero and carry sensor noise, which this estimator "
            f"does not allow for, so it gives a confident wrong number. {remedy}, and leave "
            "⟦average⟧ to be chosen.",
            grave=paper,
        )
    return finding(
        "averages_as_path",
        "The values are averages, but this estimator takes them for points of a path. That makes "
        f"θ̂ about a third too low when c is fitted, and the interval too narrow. {remedy}.",
        grave=fit.c_fitted,
    )


def residual_correlation(evidence: Evidence, lags: int) -> tuple[Floats, float]:
    """The residuals' autocorrelation at lags 1 to `lags`, and its standard error by chance."""
    residuals = evidence.predictions.residuals
    limit = _CLIPPED * residuals.std()
    seen = autocorrelation(np.clip(residuals, -limit, limit), range(1, lags + 1))
    shared = 2 * min(seen[0] ** 2, 0.25) if evidence.fit.averaged else 0.0  # Bartlett's formula
    return seen, math.sqrt((1 + shared) / len(residuals))


def correlated_residuals(evidence: Evidence) -> Finding | None:
    fit = evidence.fit
    if fit.points <= _FEWEST_STEPS:
        return None
    seen, error = residual_correlation(evidence, _LAGS)
    first = int(fit.averaged)  # neighbouring averages share an error, and the fit allows for it
    index = first + int(np.abs(seen[first:]).argmax())
    worst = float(seen[index])
    # A curve with a parameter for every few steps leaves negatively correlated residuals.
    from_curve = 2 * evidence.curve_parameters / fit.points
    if abs(worst) < from_curve + max(_SIGNIFICANT * error, _SLIGHT_CORRELATION * (1 + first)):
        return None
    if fit.averaged:
        cause = (
            "the record oscillates, or is smoother than one relaxation time can describe. "
            "Lengthen ⟦average⟧"
        )
    elif fit.series.kind != "values":
        return None  # `taken_for_a_path` has the cause
    else:
        source = "sensor noise" if worst < 0 else "averaging, filtering or a trend"
        cause = f"a sign of {source}, which biases θ̂. {SET_AVERAGED}, or {SET_AVERAGE}" + (
            f". {USE_AUTO} too" if fit.settings.estimator == "paper" else ""
        )
    return finding(
        "correlated_residuals",
        f"The residuals should be independent, but correlate by {worst:+.2f} at lag {index + 1}: "
        f"{cause}.",
        grave=abs(worst) > 0.3,
    )


def wrong_exponent(evidence: Evidence) -> Finding | None:
    fit = evidence.fit
    if fit.averaged or fit.points <= _FEWEST_STEPS:  # averages do not show γ
        return None
    # Short of the EM's limit, the residuals hold the error of θ̂ too, which looks like another γ.
    is_early = any(notice.code == "stopped_early" for notice in fit.notices)
    if is_early or (seen := evidence.predictions.noise_exponent) is None:
        return None
    gamma, error = seen
    if abs(gamma - fit.noise_exponent) < max(_SIGNIFICANT * error, _SLIGHT_EXPONENT):
        return None
    nearest = min(max(gamma, 0.5), 1)
    remedy = (
        f"Set ⟦noise_exponent⟧ to {nearest:.2g}."
        if abs(nearest - fit.noise_exponent) > _SLIGHT_EXPONENT / 2
        else "The model allows ½ to 1 only: check the column for an offset or for sensor noise."
    )
    return finding(
        "noise_exponent",
        f"The noise grows as X to the power {gamma:.2f} ± {error:.2f}, but the fit uses "
        f"{fit.noise_exponent:g}, so it weighs the values wrongly. {remedy}",
    )


def wrong_c_under_a_curve(evidence: Evidence) -> Finding | None:
    """Where θ varies, only the fluctuations about the mean path tell the rate."""
    if np.median(evidence.decays) > DECORRELATED:
        return None  # the record cannot show the rate, and any correlation comes from the curve
    return wrong_c(evidence, about=evidence.means[:-1])


def wrong_c(evidence: Evidence, about: Floats | float = 0.0) -> Finding | None:
    """Whether X relaxes at the rate that a given c implies: the errors are regressed on X."""
    fit, weights = evidence.fit, evidence.predictions.weights
    if fit.c_fitted or fit.points <= _FEWEST_STEPS:
        return None
    rates = -np.expm1(-evidence.decays) / evidence.exposures
    instrument = rates * (evidence.known_values - about)
    instrument -= np.average(instrument, weights=weights)
    terms = instrument * evidence.scores
    denominator = float((instrument * weights * rates * (evidence.series.x[:-1] - about)).sum())
    if not (
        denominator > 0 and terms.sum() ** 2 > _SIGNIFICANT**2 * evidence.em.variance_of_sum(terms)
    ):
        return None
    ratio = 1 - terms.sum() / denominator
    if 1 / _SLIGHT_RATE_RATIO < ratio < _SLIGHT_RATE_RATIO:
        return None
    if ratio > 1:
        places = 1 if ratio < 10 else 0
        how = f"about {ratio:,.{places}f} times as fast as"
    elif ratio > 0.1:
        how = f"about {1 / ratio:.1f} times slower than"
    else:
        how = "far slower than"
    return finding(
        "wrong_c",
        f"The record relaxes {how} c = {short(evidence.model.c, 3)} says, and θ̂ depends on c. "
        "Check ⟦c⟧ or ⟦length_scale⟧ and its units, or leave both out to fit c.",
    )


def jumps(evidence: Evidence) -> Finding | None:
    """Steps that are far too large both as differences and as ratios.

    The model's own long steps are skewed, so either measure alone would flag them.
    """
    expected, series = evidence.predictions, evidence.series
    suspects = np.flatnonzero((np.abs(expected.residuals) > _JUMP) & (expected.mean > 0))
    mean, variance = expected.mean[suspects], expected.variance[suspects]
    ratios = np.log1p(expected.errors[suspects] / mean) / np.sqrt(np.log1p(variance / mean**2))
    found = suspects[np.abs(ratios) > _JUMP]
    if not len(found):
        return None
    worst = int(found[np.abs(expected.residuals[found]).argmax()])
    limits = "" if evidence.fit.source.kind == "energy" else ", or ⟦min_value⟧ and ⟦max_value⟧,"
    count = "A step is" if len(found) == 1 else f"At least {len(found):,} steps are"
    em, path = evidence.em, evidence.path_of_step[worst]
    when = moment(em.step_times[1][worst], em.replicates[path]) + em.of_path(path)
    return finding(
        "jumps",
        f"{count} far larger than the model's noise allows: at "
        f"{when} the value goes from {short(series.x[worst], 3)} to "
        f"{short(em.ends[worst], 3)}. Look there for a spike or a disturbed sensor, and "
        f"{SET_RANGE}{limits} to leave it out.",
    )
