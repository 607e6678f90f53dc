"""The reasons to doubt the fit of a typed equation, each with its remedy."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from mvem_dash.equations.equation import Equation
from mvem_dash.equations.likelihood import Likelihood, inverse
from mvem_dash.equations.parser import GREEK
from mvem_dash.equations.paths import Paths
from mvem_dash.errors import Notice
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics.findings import Finding, finding
from mvem_dash.inference.vector import Vector
from mvem_dash.notation import short
from mvem_dash.records.table import counted
from mvem_dash.series import Floats

_RIVAL = 3.0  # in log-likelihood: a top within this cannot be ruled out
_INFLATION = 20.0  # of a variance, because the other parameters are unknown too
_BIAS = 0.6  # standard errors, at which a 95% interval that ignored the bias would hold only 91%
_RARE = 3.7  # standard deviations: about one record in 5,000, for each test
_GROUPS = 8


def _listed(names: Sequence[str], theta: Floats) -> str:
    return ", ".join(f"{n} = {short(value, 3)}" for n, value in zip(names, theta, strict=True))


def of_the_input(equation: Equation, paths: Paths) -> Iterator[Notice]:
    for name, component in product(equation.parameters, equation.components):
        # sigmaX beside sigmaY is a name, but a lone aX is more likely a product.
        stem = name.removesuffix(component)
        is_lone = sum(other.startswith(stem) for other in equation.parameters) == 1
        if name not in (stem, *GREEK) and is_lone and (len(stem) == 1 or stem in GREEK):
            meant = f"{name} is read as one parameter. For a product, write {stem}*{component}."
            yield Notice("one_name", meant)
    if gaps := int(paths.across_gaps.sum()):
        yield Notice(
            "gaps",
            f"The record has {counted(gaps, 'long gap')}. The step across a gap is left out of the "
            "likelihood, since one Euler step cannot bridge it.",
        )
    if equation.expectations and paths.t.min() > 0:
        yield Notice(
            "late_start",
            f"The initial law is that at t = 0, and the record begins at t = {paths.t.min():g}. If "
            "the law is meant for the first sample, count the times from there.",
        )


def crowd_shares(surface: Likelihood, theta: Floats, noise: Floats) -> Floats:
    """What the crowd's noise adds to each variance, relative to the record's part."""
    covariance = surface.covariance(theta)
    return np.nan_to_num(np.diag(covariance @ noise @ covariance) / np.diag(covariance))


def of_the_answer(
    surface: Likelihood, paths: Paths, vector: Vector, tops: Sequence[Floats], noise: Floats
) -> Iterator[Finding]:
    theta, names = vector.iterates[-1], vector.names
    yield from _confounded(surface, theta, names)
    yield from _unbounded(vector)
    if len(tops) > 1 and (lower := surface.value(tops[0]) - surface.value(tops[1])) < _RIVAL:
        how = "just as high" if lower < 0.005 else f"only {lower:.2g} lower in its logarithm"
        yield finding(
            "rival_optimum",
            f"The likelihood has another top, at {_listed(names, tops[1])}, which is {how}. The "
            "intervals leave it out. Choose between them by giving a parameter its value.",
        )
    if crowd_shares(surface, tops[0], noise).max() > 1:
        yield finding(
            "crowd_noise",
            "The crowd's own noise is the larger part of the intervals, as when the law oscillates "
            "or is near a change of phase. A shorter record with more paths suffers less.",
        )
    yield from _unlikely_start(surface.equation, paths)
    shifts = surface.euler_errors(theta)
    yield from _coarse(names, surface.euler_bias(theta), np.diag(surface.covariance(theta)) ** 0.5)
    for i, residual in enumerate(surface.residuals(theta)):
        yield from _misfit(surface, i, residual, shifts[i])


def _confounded(surface: Likelihood, theta: Floats, names: Sequence[str]) -> Iterator[Finding]:
    information = surface.sums(theta)[1]
    covariance, untold = inverse(information)
    variances, alone = np.diag(covariance), np.diag(information)
    is_free = (untold > 1e-4) & (alone > 0)
    is_vague = (variances * alone > _INFLATION) & (variances > (theta / 2) ** 2)
    partners = abs(covariance[is_vague]) > 0.7 * np.sqrt(np.outer(variances[is_vague], variances))
    which = is_free if is_free.any() else is_vague | partners.any(axis=0)
    if len(group := [name for name, is_in in zip(names, which, strict=True) if is_in]) > 1:
        yield finding(
            "confounded",
            f"The record {'cannot' if is_free.any() else 'can hardly'} tell "
            f"{', '.join(group[:-1])} and {group[-1]} apart: a change in one is made up for by the "
            "rest. Give one of them its value, or fit paths that start far from the steady state.",
            grave=bool(is_free.any()),
        )


def _unbounded(vector: Vector) -> Iterator[Finding]:
    for name, parameter in vector.parameters.items():
        if np.isinf(parameter["interval"] or ()).any():
            yield finding(
                "unbounded",
                f"The record sets {name} no bound on one side, so its interval has an infinite "
                "end. Record longer, or fit more paths.",
            )


def _unlikely_start(equation: Equation, paths: Paths) -> Iterator[Finding]:
    first = paths.x[paths.t == 0]
    for name, law, values in zip(equation.components, equation.initial, first.T, strict=True):
        if law and equation.expectations and len(values):
            centre, spread = law.centre_and_spread
            reach = (5 if law.kind == "normal" else 1.8) * spread + 0.01 * paths[name].std()
            if abs(far := (values - centre)[abs(values - centre).argmax()]) > reach:
                yield finding(
                    "unlikely_start",
                    f"{name} starts at {short(centre + far, 3)}, which its initial law rules out. "
                    f"The expectations follow from that law, so correct the line for {name}(0).",
                )


def _coarse(names: Sequence[str], bias: Floats, standard_errors: Floats) -> Iterator[Finding]:
    errors = np.nan_to_num(abs(bias) / standard_errors)
    if errors[j := int(errors.argmax())] > _BIAS:
        yield finding(
            "coarse_sampling",
            f"The samples are too far apart for Euler's likelihood. That makes {names[j]} too "
            f"{'high' if bias[j] > 0 else 'low'} by about {short(abs(bias[j]), 2)}, or "
            f"{errors[j]:.1f} standard errors. Its interval is stretched by that much. "
            "Sample more often.",
            grave=errors[j] > 2,
        )


def _misfit(surface: Likelihood, i: int, r: Floats, shifts: Floats) -> Iterator[Finding]:
    """Residuals should be independent and standard normal. A fault must be sure, and not slight."""
    steps, name, n = surface.steps, surface.equation.components[i], len(r)
    variance = float(r @ r / n)
    unexplained = min(abs(math.log(variance or 1e-300) - one) for one in (0, shifts[1].mean()))
    z, faults = r / math.sqrt(variance or 1), []
    if unexplained > max(0.1, _RARE * math.sqrt(2 / n)):
        faults.append(f"have a variance of {short(variance, 2)} and not 1, so the noise is wrong")
    lags = np.array([z[k:] @ z[:-k] / n for k in range(1, min(11, n // 4 + 2))])
    if _score(n * np.sum(lags**2), len(lags)) > _RARE and abs(lags).max() > 0.03:
        faults.append("are correlated in time, as with sensor noise or a missing component")
    if np.mean(z**4) - 3 > max(1, 2 * _RARE * math.sqrt(24 / n)):
        faults.append("have heavy tails, as with jumps or outliers")
    for label, by in zip((*surface.equation.components, "t"), (*steps.x, steps.t), strict=True):
        group = np.searchsorted(np.quantile(by, np.arange(1, _GROUPS) / _GROUPS), by)
        counts = np.maximum(np.bincount(group), 1)
        sums, squares = np.bincount(group, z), np.bincount(group, z**2 - 1)
        if _score(np.sum(sums**2 / counts), _GROUPS) > _RARE:
            faults.append(f"have a mean that depends on {label}, so the drift lacks something")
        spread = np.sum(squares**2 / counts) / max(np.var(z**2), 2)
        if _score(spread, _GROUPS - 1) > _RARE and abs(squares / counts).max() > 0.15:
            faults.append(f"have a variance that depends on {label}, which the noise leaves out")
    if faults:
        yield finding(
            "residuals",
            f"The residuals of {name} {'. They '.join(faults[:3])}. Try another equation, and "
            "compare the AIC.",
            grave=unexplained > max(0.7, _RARE * math.sqrt(2 / n)) or len(faults) > 2,
        )


def _score(chi_square: float, freedom: int) -> float:
    """As a normal variable, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * freedom)
    return ((chi_square / freedom) ** (1 / 3) - 1 + variance) / math.sqrt(variance)


def of_the_plain_iteration(
    surface: Likelihood, fit: Result, vector: Vector, top: Floats
) -> list[Finding]:
    """Why it does not settle, or settles away from the `top` of the full likelihood."""
    theta, moves = vector.iterates[-1], np.diff(vector.iterates, axis=0)
    remedy = f"The full likelihood gives {_listed(vector.names, top)}: set ⟦estimator⟧ to auto."
    lower = surface.value(top) - surface.value(theta)
    if not fit.converged:
        turns = np.einsum("kj,ji,ki->k", moves[1:], surface.sums(top)[1], moves[:-1]) < 0
        if not turns.any():
            return [finding("plain_slow", f"The plain EM is still on its way. {remedy}")]
        message = (
            "The plain EM swings. Each M-step holds the law fixed and makes up for its error, but "
            "the law then answers with an error as large on the other side. "
        )
        return [finding("plain_swings", message + remedy, grave=True)]
    errors = vector.uncertainty.standard_error if vector.uncertainty else np.inf
    if lower > 2 and np.any(abs(theta - top) > 2 * errors):
        message = (
            f"The plain EM has settled on a false answer, {_listed(vector.names, theta)}. These "
            "values give a wrong law, and with that law held the M-step gives them back. Their "
            f"log-likelihood is {short(lower, 2)} below the top. "
        )
        return [finding("plain_false_answer", message + remedy, grave=True)]
    return []
