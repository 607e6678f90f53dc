"""Checks on a fit of θ(t): does its smoothness suit the record, and is c identified?"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mvem_dash.inference.diagnostics.budget import against_spectrum
from mvem_dash.inference.diagnostics.findings import Finding, finding, moment
from mvem_dash.inference.diagnostics.sampling import length_needed
from mvem_dash.inference.finding_c.joint import NoRelaxation
from mvem_dash.inference.result import Result
from mvem_dash.inference.varying.search import find_curve
from mvem_dash.inference.varying.slower import RULED_OUT, SLOWER
from mvem_dash.inference.varying.variation import Variation
from mvem_dash.inference.varying.windows import Windows
from mvem_dash.model.quantiles import student
from mvem_dash.notation import length_of_time, short
from mvem_dash.series import ENERGY_UNIT

# A constant fit with one of these may do better as a curve.
_SIGNS_OF_CHANGE = {"non_stationary", "correlated_residuals", "moves_with_averaging", "wrong_c"}

_LOST_EVIDENCE, _GRAVE_LOST_EVIDENCE = 3.0, 15.0
_ALLOWED = 2.0  # the log evidence by which a rival may trail, as at the end of a 95% interval
# In a longer record, a wide interval for c comes from loud noise or long steps: see `_LOOSE_C`.
_ENOUGH_AT_SLOWEST, _ENOUGH_RELAXATIONS = 50, 80  # relaxation times
_ENOUGH_FOR_A_CURVE = 30  # relaxation times, with c given
_LOOSE_C = 0.4  # a standard error of log c
_MUCH_BIAS, _GRAVE_BIAS = 0.35, 0.7  # of a fitted rate
_WIDE, _GRAVE_WIDE = 0.7, 1.5  # standard errors of log θ: factors of 4 and 19 each way
_NEXT_TO_ZERO = 0.02  # of the mean θ
_BURST = 10.0  # times the curve's upper quartile
_ROUGH = 15.0  # relaxation times for each parameter, below which a given c is checked
_MANY_BORROWED, _MANY_DOUBTED = 0.1, 1 / 3  # of the windows


def may_vary(fit: Result, codes: set[str]) -> bool:
    """Whether a constant fit with findings of these `codes` is worth trying as a curve."""
    if fit.settings.varies or "too_few_points" in codes:
        return False
    # A fitted c takes a change of θ for a slow relaxation, or for none.
    seems_slow = fit.c_source == "relaxation" and bool(codes & {"short_record", "no_relaxation"})
    is_weather = fit.apparent and fit.source.kind == "averages"
    return seems_slow or is_weather or bool(codes & _SIGNS_OF_CHANGE)


def curve_findings(fit: Result, variation: Variation) -> Iterator[Finding]:
    of_smoothness = (_over_smoothed, _unresolved, _missed_burst, _noise_burst)
    of_rate = (_c_entangled, _short_for_a_curve, _chases_noise)
    for check in (*of_smoothness, *of_rate, _wide_band, _against_spectra):
        yield from filter(None, [check(fit, variation)])
    if variation.windows:
        yield from _of_windows(fit, variation.windows)


def _over_smoothed(fit: Result, variation: Variation) -> Finding | None:
    choice = variation.choice
    if not fit.settings.smoothing or variation.resolution <= choice.favours:
        return None
    lost = choice.evidence.max() - np.interp(variation.resolution, choice.times, choice.evidence)
    if lost < _LOST_EVIDENCE:
        return None
    return finding(
        "over_smoothed",
        "The curve is smoother than the record allows, so its band misses the faster changes of θ. "
        f"The record favours {length_of_time(choice.favours, fit.series.time_unit)}: lower "
        "⟦smoothing⟧, or clear it.",
        grave=lost > _GRAVE_LOST_EVIDENCE,
    )


def _unresolved(fit: Result, variation: Variation) -> Finding | None:
    evidence = variation.choice.evidence
    if evidence.argmax() > 0 or evidence[0] < _LOST_EVIDENCE:
        return None
    if variation.choice.gain and variation.choice.favours > 2 * variation.choice.finest:
        return None  # the fast changes are few, and the curve follows them
    time = length_of_time(variation.resolution, fit.series.time_unit)
    message = (
        "θ changes faster than this record can resolve. Read the curve and its band as means over "
        f"about {time}, with peaks that are too low."
    )
    if fit.c_source == "relaxation":
        message += " A fitted c takes such changes for its own, so set ⟦c⟧ or ⟦length_scale⟧."
    elif not fit.budget:
        message += f" For more detail, {'shorten ⟦average⟧' if fit.average else 'sample faster'}."
    return finding("unresolved", message, grave=fit.c_source == "relaxation")


def _missed_burst(fit: Result, variation: Variation) -> Finding | None:
    """A smoothing that the user sets holds for the whole record, and so allows no jump."""
    choice = variation.choice
    if not (fit.settings.smoothing and choice.jumps and choice.gain > _LOST_EVIDENCE):
        return None
    return finding(
        "missed_burst",
        f"θ changes abruptly near {moment(choice.jumps[0], fit.series)}. One smoothness for the "
        "whole record rounds that off, and the band misses it. Clear ⟦smoothing⟧ to let the curve "
        "jump.",
    )


def _noise_burst(fit: Result, variation: Variation) -> Finding | None:
    """Where σ² exceeds the relaxation rate, X has no third moment, and noise alone gives peaks."""
    course, model = variation.course, fit.mean_model
    if model is None or not fit.m_step.reads_fluctuations:
        return None
    usual, peak = float(np.quantile(course.theta, 0.75)), int(course.theta.argmax())
    if not 0 < _BURST * usual < course.theta[peak]:
        return None
    calm = replace(model, theta=usual)
    if model.sigma2 * calm.equilibrium ** (2 * model.noise_exponent - 2) < calm.relaxation_rate:
        return None
    return finding(
        "noise_burst",
        f"Near {moment(course.cells.middles[peak], fit.series)} the curve peaks at "
        f"{course.theta[peak] / usual:,.0f} times its usual level. Noise this strong can throw X "
        "that far by itself, and the peak and the mean θ̂ are then too high. Set ⟦smoothing⟧ and "
        "compare.",
    )


def _c_entangled(fit: Result, variation: Variation) -> Finding | None:
    if not (fit.c and fit.c_interval and fit.c_source == "relaxation"):
        return None
    rivals, cause = variation.choice.rivals, ""
    # A short record overstates c, so it is judged by the lowest c that it allows.
    held = fit.duration / (fit.relaxation_time or math.inf)
    at_least = held * fit.c_interval[0] / fit.c
    is_curve = variation.parameters > 1
    is_loose = math.log(fit.c / fit.c_interval[0]) > _LOOSE_C * student(fit.level, math.inf)
    if rivals.over_constant < _ALLOWED and (is_curve or rivals.over_constant > -RULED_OUT):
        cause = "a constant θ with a lower c fits it about as well as a curve with a higher one"
    elif rivals.over_slower < _ALLOWED <= rivals.over_constant:
        cause = f"a curve with c {SLOWER:g} times lower fits it about as well"
    elif held < _ENOUGH_RELAXATIONS and at_least < _ENOUGH_AT_SLOWEST:
        cause = (
            f"it may hold as few as {short(at_least, 2)} relaxation times, so a slow fluctuation "
            "looks like a change of θ"
        )
    elif is_loose and not variation.course.roughness:
        low, high = (short(end, 2) for end in fit.c_interval)
        cause = f"c may be anywhere from {low} to {high}, and a low c can hide a change of θ"
    if cause:
        return finding(
            "c_entangled",
            f"In this record θ(t) and c cannot be told apart: {cause}. The level of θ̂(t) rests on "
            "c, so set ⟦c⟧ or ⟦length_scale⟧.",
            grave=is_curve and min(rivals.over_slower, rivals.over_constant) < 0,
        )
    if variation.rate_bias < _MUCH_BIAS:
        return None
    return finding(
        "c_entangled",
        "θ changes nearly as fast as the record relaxes, so the two are hard to tell apart. The "
        f"fitted c needed a correction of {variation.rate_bias:.0%}, and the level of the curve "
        "rests on it. Set ⟦c⟧ or ⟦length_scale⟧.",
        grave=variation.rate_bias > _GRAVE_BIAS,
    )


def _short_for_a_curve(fit: Result, variation: Variation) -> Finding | None:
    """A record that is long enough for a constant, with c given."""
    if fit.c_fitted or not (fit.m_step.reads_fluctuations and fit.relaxation_time):
        return None
    held = fit.duration / fit.relaxation_time
    if not length_needed(fit).advised <= held < _ENOUGH_FOR_A_CURVE:
        return None
    return finding(
        "short_record",
        f"The record holds only {short(held, 2)} relaxation times, so a slow fluctuation looks "
        f"like a change of θ. A curve needs about {_ENOUGH_FOR_A_CURVE}. Record for longer, or set "
        "⟦forcing⟧ to constant.",
    )


def _chases_noise(fit: Result, variation: Variation) -> Finding | None:
    """Under too large a c, a curve follows the noise and leaves no trace in the residuals."""
    relaxation = fit.relaxation_time or 0.0
    is_rough = variation.choice.favours < _ROUGH * relaxation
    shows_rate = fit.m_step.reads_fluctuations and fit.duration / fit.points < 3 * relaxation
    if fit.c_source != "given" or not (is_rough and shows_rate) or fit.series.unit == ENERGY_UNIT:
        return None
    free = replace(fit.settings, c=None, length_scale=None, smoothing=None)
    try:
        other = find_curve(fit.m_step, free, fit.source)
    except NoRelaxation:
        return None
    tuned, c = other.tuned, fit.c or 0.0
    ratio = c / float(tuned.course.c[0])
    is_clear = math.log(ratio) > max(4 * math.sqrt(tuned.c_variance), math.log(1.5))
    if not is_clear or other.choice.favours < 2 * variation.choice.favours:
        return None
    return finding(
        "wrong_c",
        f"The record relaxes about {ratio:.1f} times slower than c = {short(c, 3)} says, so "
        "the curve follows the noise. Check ⟦c⟧ or ⟦length_scale⟧, or leave both out to fit c.",
    )


def _wide_band(fit: Result, variation: Variation) -> Finding | None:
    course, errors = variation.course, variation.log_errors
    if course.roughness:  # where θ is next to 0, a band that is many times θ̂ is still narrow
        errors = errors[course.theta > _NEXT_TO_ZERO * course.theta.mean()]
    if (error := float(np.median(errors))) < _WIDE:
        return None
    factor = np.exp(np.median(variation.above) * error)
    remedy = ", or set ⟦c⟧ or ⟦length_scale⟧" if fit.c_source == "relaxation" else ""
    return finding(
        "wide_interval",
        f"Half the time the band reaches {factor:,.0f} times θ̂ or more, "
        f"so it tells little more than the order of θ. Raise ⟦smoothing⟧{remedy}.",
        grave=error > _GRAVE_WIDE,
    )


def _against_spectra(fit: Result, variation: Variation) -> Finding | None:
    windows = variation.spectra
    if not (fit.budget and windows and windows.measured.mean() > 1 - _MANY_BORROWED):
        return None
    lengths = (windows.ends - windows.begins)[windows.measured]
    measured = float(np.average(windows.dissipations[windows.measured], weights=lengths))
    error = max(seen.log_error for seen in windows.ranges)
    return against_spectrum(fit, fit.budget.dissipation, measured, error)


def _of_windows(fit: Result, windows: Windows) -> Iterator[Finding]:
    cautions = [caution for seen in windows.ranges for caution in seen.cautions]
    if len(windows) == 1:
        yield from map(Finding, cautions)
        return
    if 1 - windows.measured.mean() > _MANY_BORROWED:
        yield from (Finding(one) for one in fit.notices if one.code == "borrowed_c")
    for code, count in Counter(caution.code for caution in cautions).most_common():
        if count > _MANY_DOUBTED * len(windows):
            example = next(caution for caution in cautions if caution.code == code)
            where = f"The spectrum is in doubt in {count:,} of {len(windows):,} windows"
            yield finding(code, f"{where}. The first says: {example.template}")
