"""Checks on the record as a measurement: is it long enough, fine enough, and not stuck?"""

import math
from typing import NamedTuple

import numpy as np

from mvem_dash.inference.diagnostics.evidence import Evidence, autocorrelation
from mvem_dash.inference.diagnostics.findings import (
    SET_AVERAGE,
    SET_RANGE,
    USE_AUTO,
    Finding,
    finding,
    lasting,
    moment,
)
from mvem_dash.inference.diagnostics.refits import by_exact_step
from mvem_dash.inference.result import Result
from mvem_dash.model.quantiles import student
from mvem_dash.notation import rounded, short
from mvem_dash.series import ENERGY_UNIT, Series

_FEWEST_VELOCITIES = 1000
_FEWEST_VALUES = 30
_ENOUGH_TIMES = 10  # relaxation times
_LEAST_SHARE = 0.1  # of the fitted rate, so that the advised length is finite
_STEEP = 4.0  # u₀ over the equilibrium; half of it will do for several paths
_WIDEST = 4.0  # times θ̂, the widest interval that still gives θ's order of magnitude
DECORRELATED = 2.3  # relaxation times in a step: neighbours then correlate by 0.1
_SIGNIFICANT = 3.5  # standard errors: white noise passes once in 4,000
_EULER_FINE = 0.01  # (a + σ²)·Δt, below which an Euler step is not worth checking
_EULER_COARSE = 0.2  # the same, above which σ̂² and the interval are off by a tenth
_STUCK_RUN = 8  # equal values in a row


class _Length(NamedTuple):
    """Numbers of relaxation times: under `grave` the verdict is poor, and `advised` is enough."""

    grave: int
    at_slowest: int  # the fewest, at the slowest rate that the record allows
    advised: int


def length_needed(fit: Result) -> _Length:
    if fit.c_source != "relaxation":
        return _Length(3, _ENOUGH_TIMES, _ENOUGH_TIMES)
    # A steep decay shows its rate quickly. Fluctuations do not, nor does a rise from below.
    fall = fit.u0 / (fit.equilibrium or fit.u0)
    decays = fall > max(_STEEP / fit.paths, _STEEP / 2)
    return _Length(3, 6, 15) if decays else _Length(6, 20, 35)


def _slowest_share(fit: Result, seen: float) -> float:
    """The slowest rate that `seen` relaxation times allow at 95%, as a share of the fitted rate.

    A record that is too short for its true relaxation overstates c, and then seems long enough.
    Length alone gives the rate a relative variance of 2/`seen`. Where c's interval is narrower, a
    decay tells more. Where it is wider, the cause is loud noise or long steps, and not the length.
    """
    if fit.c_source != "relaxation" or not (fit.c and fit.c_interval):
        return 1.0
    z = student(0.95, math.inf)
    by_interval = (fit.c_interval[0] / fit.c) ** (z / student(fit.level, math.inf))
    by_length = (1 - z * math.sqrt(2 / seen) / 3) ** 3  # a rate is skewed like a gamma
    return max(by_interval, by_length, _LEAST_SHARE)


def short_record(evidence: Evidence) -> Finding | None:
    fit, seen = evidence.fit, evidence.relaxation_times
    if fit.points < _FEWEST_VALUES:
        return finding(
            "short_record",
            f"The fit rests on {fit.points} values, too few to trust its interval or to check the "
            f"model. Record at least {_FEWEST_VALUES}"
            + (", or shorten ⟦average⟧." if fit.average else "."),
            grave=fit.points < _FEWEST_VALUES / 3,
        )
    length, share = length_needed(fit), _slowest_share(fit, seen)
    if seen * share < length.at_slowest and share < 1:
        needed = length.at_slowest
        held = (
            f"{short(seen, 2)} relaxation times at the fitted c, but only "
            f"{short(seen * share, 2)} at the lowest c that it allows"
        )
    elif seen < _ENOUGH_TIMES:
        needed = _ENOUGH_TIMES
        held = f"only {short(seen, 2)} relaxation times"
    else:
        return _few_velocities(fit)
    advised = max(length.at_slowest / share, length.advised) / evidence.model.relaxation_rate
    return finding(
        "short_record",
        f"The record holds {held}, and the interval needs about {needed}. Record for at least "
        f"{lasting(advised, fit.series)}"
        + (
            ", or set ⟦c⟧. A drift in the level also makes the relaxation look this slow."
            if fit.c_fitted
            else ", and check that ⟦c⟧ is in the record's units."
        ),
        grave=seen < length.grave,
    )


def _few_velocities(fit: Result) -> Finding | None:
    """Removing a short record's mean removes its slow eddies, so it seems to relax quickly."""
    if fit.source.kind != "energy" or len(fit.source) >= _FEWEST_VELOCITIES:
        return None
    return finding(
        "short_record",
        f"The record has only {len(fit.source):,} samples. Taking out so short a mean also takes "
        "out the large eddies, and θ̂ then describes the small ones. Record for longer, or "
        "lengthen ⟦window⟧.",
    )


def wide_interval(evidence: Evidence) -> Finding | None:
    fit, theta = evidence.fit, evidence.model.theta
    if fit.interval is None or fit.interval[1] - fit.interval[0] < _WIDEST * theta:
        return None
    remedies = ["Record for longer"]
    if fit.average:
        remedies.append("shorten ⟦average⟧")
    if fit.c_fitted:
        remedies.append("set ⟦c⟧ or ⟦length_scale⟧")
    return finding(
        "wide_interval",
        f"The interval reaches {rounded(fit.interval[1] / theta)} times θ̂, so the record gives "
        f"little more than an upper bound on θ. {', or '.join(remedies)}.",
        grave=fit.interval[1] > 10 * theta,
    )


def no_memory(evidence: Evidence) -> Finding | None:
    """Steps so long, or a signal so noisy, that the record does not show it relaxing."""
    fit, series = evidence.fit, evidence.series
    # With a length scale, means of TKE give θ̂ from their level, and need no correlation.
    by_level = fit.source.kind == "averages" and series.unit == ENERGY_UNIT and not fit.c_fitted
    if fit.points < _FEWEST_VALUES or by_level:
        return None
    if (step := float(np.median(evidence.decays))) > DECORRELATED:
        quarter = lasting(0.25 / evidence.model.relaxation_rate, series)
        return finding(
            "coarse_sampling",
            f"The sampling is too coarse: values are {rounded(step)} relaxation times apart, so "
            "the record cannot be told from white noise and θ̂ rests on its mean and on c alone. "
            f"{'Average over' if fit.average else 'Sample every'} {quarter} or less"
            + ("." if fit.c_fitted else ", and check that ⟦c⟧ is in the record's units."),
            grave=fit.c_fitted,
        )
    rho = autocorrelation(np.log(series.x), range(1, 2))[0]
    chance = 1 / math.sqrt(len(series))
    if rho > _SIGNIFICANT * chance:
        return None
    return finding(
        "no_memory",
        f"One value says little about the next (correlation {rho:.2f}, where chance gives up "
        f"to {_SIGNIFICANT * chance:.2f}), so the record cannot be told from white noise. Sample "
        "faster or for longer, and check that the column holds the signal and not sensor noise.",
        grave=rho < 0.75 * _SIGNIFICANT * chance,
    )


def euler_error(evidence: Evidence) -> Finding | None:
    """The paper's EM, asked for by name, on steps too long for it."""
    fit, model = evidence.fit, evidence.model
    if fit.estimator != "paper" or fit.settings.estimator != "paper" or fit.series.kind != "values":
        return None
    steps = np.diff(fit.series.t)
    # The step in which an instant of the record typically lies, so gaps count by their length.
    typical = float(np.einsum("i,i", steps, steps)) / fit.series.duration
    coarseness = typical * (model.relaxation_rate + evidence.noise_rate)
    if coarseness < _EULER_FINE / math.sqrt(fit.paths):  # more paths show a smaller bias
        return None
    shift, comparison = 0.0, ""
    if (exact := by_exact_step(evidence)) and exact.high > exact.low:
        shift = abs(exact.theta - model.theta) / (exact.high - exact.low)
        comparison = f" With the same c, the exact M-step gives {rounded(exact.theta)}."
    # An excerpt's θ̂ differs from the whole record's by chance as well.
    if coarseness < _EULER_COARSE and shift < (1 if evidence.is_excerpt else 0.25):
        return None
    return finding(
        "coarse_sampling",
        f"The sampling is too coarse for the paper's EM: a step lasts {short(coarseness, 2)} of "
        f"the path's fastest time scale, which biases θ̂ and its interval.{comparison} {USE_AUTO}.",
        grave=shift > 0.5 or coarseness > 1,
    )


def few_points_weigh(evidence: Evidence) -> Finding | None:
    fit, effective = evidence.fit, evidence.effective_points
    share = effective / fit.points
    if share > (0.1 if effective < _FEWEST_VALUES else 0.01):
        return None
    number, series = min(enumerate(fit.replicates), key=lambda one: one[1].x.min())
    when = moment(series.t[series.x.argmin()], series) + fit.m_step.of_path(number)
    remedy = f"{USE_AUTO}; for" if fit.estimator == "paper" else "For"
    return finding(
        "few_points_weigh",
        f"A few points carry all the weight: the {fit.points:,} values count as only "
        f"{effective:,.0f}, because those near zero weigh the most. {remedy} raw turbulence, "
        f"{SET_AVERAGE}; and check whether the lowest value, {short(series.x.min(), 3)} at "
        f"{when}, is a dropout.",
        grave=effective < 100 or share < 0.002,
    )


def stuck_signal(fit: Result) -> Finding | None:
    """Runs of equal values, which a diffusion never has. One path is seen before any averaging."""
    paths = fit.replicates if fit.paths > 1 else (fit.source,)
    return next(filter(None, (_stuck(fit, n, path) for n, path in enumerate(paths))), None)


def _stuck(fit: Result, number: int, source: Series) -> Finding | None:
    repeats = source.x[1:] == source.x[:-1]
    if not repeats.any() or (repeats.all() and fit.paths == 1):  # the fit reports a constant
        return None
    runs = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
    lengths = runs[:, 1] - runs[:, 0] + 1
    stuck = lengths[lengths >= _STUCK_RUN].sum() / len(source)
    if stuck >= 0.01:
        (first, last), of_path = source.t[runs[lengths.argmax()]], fit.m_step.of_path(number)
        return finding(
            "stuck_signal",
            f"The signal{of_path} is stuck for {stuck:.0%} of the record, at the "
            f"longest for {lasting(last - first, source)} from {moment(first, source)}. Check the "
            f"sensor and the digits that the logger keeps, or {SET_RANGE} to leave that stretch "
            "out.",
            grave=stuck > 0.2,
        )
    if (share := repeats.mean()) > 0.4 and not fit.average:
        return finding(
            "stuck_signal",
            f"{share:.0%} of the values repeat the one before: the logger holds its readings or "
            f"rounds them coarsely. Save more digits, or {SET_AVERAGE}.",
        )
    return None
