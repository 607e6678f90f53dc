"""Checks on θ̂ itself: is it the same all along the record, and at any averaging time?"""

import math
from collections.abc import Iterable

import numpy as np

from mvem_dash.inference.diagnostics.evidence import Evidence, autocorrelation
from mvem_dash.inference.diagnostics.findings import (
    LET_IT_VARY,
    SET_RANGE,
    Finding,
    finding,
    lasting,
    moment,
)
from mvem_dash.inference.diagnostics.pooled import changes_with_time, paths_differ
from mvem_dash.inference.diagnostics.refits import (
    FEWEST_STEPS,
    SUB_PERIODS,
    Refit,
    as_fitted,
    by_averaging_time,
    by_sub_period,
)
from mvem_dash.notation import rounded, short
from mvem_dash.series import Floats

_CHI_SQUARE = 20.5  # with 5 degrees of freedom, passed by chance once in 1,000
_CELLS = 96
# In standard errors. A step needs more, because its time is chosen to make it large.
_CLEAR_STEP, _CLEAR_TREND = 5.0, 3.6
_SLIGHT = 1.3  # as a ratio: the customary 30%
_GRAVE_LEVEL = 3.0
_GRAVE_THETA = 5.0  # what a threefold level means for θ at p = 3/2
_NOISE_RATIO = 2.5
_FEWEST_FOR_NOISE = 50  # steps in a sub-period

_STRETCH = f"Fit a steady stretch: {SET_RANGE}, or split the record with ⟦window⟧"
_REMEDY = f"{_STRETCH}. {LET_IT_VARY}"


def non_stationary(evidence: Evidence) -> Finding | None:
    """The first of several tests that finds that θ is not constant."""
    if evidence.fit.points <= SUB_PERIODS * FEWEST_STEPS:
        return None
    if evidence.fit.paths > 1:
        return paths_differ(evidence) or changes_with_time(evidence)
    for sign in (_level_shift, _uneven_forcing, _uneven_noise, _unasked_decay):
        if found := sign(evidence):
            what, grave = found
            message = f"The record is not stationary: {what}. {_REMEDY}"
            return finding("non_stationary", message, grave=grave)
    return None


def uneven_under_a_curve(evidence: Evidence) -> Finding | None:
    """A curve follows the level, but σ must still be one number."""
    found = _uneven_noise(evidence)
    return found and finding("non_stationary", f"The record is uneven: {found[0]}. {_STRETCH}.")


def _level_shift(evidence: Evidence) -> tuple[str, bool] | None:
    """A step or a trend in log(X/u), judged by the record's own fluctuations about it.

    The model's fluctuations would hide it, since a fitted c takes a shift for slow relaxation.
    """
    series, firsts = evidence.series, evidence.periods(_CELLS)
    if len(firsts) < 2 * SUB_PERIODS:
        return None
    logs = np.log(series.x / evidence.means)
    cells = np.add.reduceat(logs, firsts) / np.diff(firsts, append=len(logs))
    cells -= cells.mean()
    count = len(cells)
    before = np.arange(1, count)
    split = 1 + int((np.cumsum(cells)[:-1] ** 2 / (before * (count - before))).argmax())
    step, step_t = _change(cells, np.where(np.arange(count) < split, 0.0, 1.0))
    trend, trend_t = _change(cells, np.linspace(0, 1, count))
    if step_t > max(_CLEAR_STEP, trend_t):
        size, when = step, f"near {moment(series.t[int(firsts[split])], series)}"
    elif trend_t > _CLEAR_TREND:
        size, when = trend, "from start to end"
    else:
        return None
    if (factor := math.exp(min(abs(size), 700))) < _SLIGHT:
        return None
    what = f"its level {'rises' if size > 0 else 'falls'} by a factor of {rounded(factor)} {when}"
    return f"{what}, against the model's mean", factor > _GRAVE_LEVEL


def _change(cells: Floats, shape: Floats) -> tuple[float, float]:
    """The regression coefficient of `cells` on `shape`, and its t value for AR(1) errors."""
    shape = shape - shape.mean()
    squares = float((shape * shape).sum())
    size = float((shape * cells).sum()) / squares
    rest = cells - size * shape
    [rho] = autocorrelation(rest, range(1, 2))
    rho = min(rho, 0.95) if rho > 0 else 0.0
    return size, float(abs(size) / np.sqrt(rest.var() * (1 + rho) / (1 - rho) / squares))


def _uneven_forcing(evidence: Evidence) -> tuple[str, bool] | None:
    """A score test that six sub-periods share one θ. They are refitted only if it fails."""
    firsts, weights = evidence.periods(SUB_PERIODS), evidence.predictions.weights
    shares = np.add.reduceat(weights, firsts) / weights.sum()
    sums = np.add.reduceat(evidence.scores, firsts)
    scatter = ((sums - shares * sums.sum()) ** 2 / shares).sum()
    if not scatter > _CHI_SQUARE * evidence.em.variance_of_sum(evidence.scores):
        return None
    thetas = [part.theta for part in by_sub_period(evidence)]
    if len(thetas) < len(firsts):
        return "a part of it shows no forcing at all, or is too sparse to fit", False
    low, high = min(thetas), max(thetas)
    ends = " to ".join(rounded(end, (high - low) or None) for end in (low, high))
    return (
        f"over six sub-periods θ̂ runs from {ends}, which is more than chance explains",
        high > _GRAVE_THETA * low,
    )


def _uneven_noise(evidence: Evidence) -> tuple[str, bool] | None:
    parts = np.split(np.abs(evidence.predictions.residuals), evidence.periods(SUB_PERIODS)[1:])
    sizes = [part.mean() for part in parts if len(part) >= _FEWEST_FOR_NOISE]
    if not (sizes and max(sizes) > _NOISE_RATIO * min(sizes) > 0):
        return None
    ratio = max(sizes) / min(sizes)
    return f"its noise is {short(ratio, 2)} times as strong in one sixth as in another", False


def _unasked_decay(evidence: Evidence) -> tuple[str, bool] | None:
    """A change in the mean flow looks like a burst of energy, which the fit takes for a decay."""
    fit = evidence.fit
    if fit.source.kind != "energy" or all(w.code != "u0_first_value" for w in fit.notices):
        return None
    return (
        "it opens far from its later level, and the fit takes that for turbulence on its way to "
        "equilibrium (set ⟦u0⟧ if it is), though a change in the mean flow looks the same",
        False,
    )


def moves_with_averaging(evidence: Evidence) -> Finding | None:
    """Two averaging times whose intervals for θ do not overlap."""
    fit = evidence.fit
    # With c given, averaging a path only loses information, and `wrong_c` checks its time scale.
    matters = fit.averaged or (fit.c_fitted and fit.series.kind == "values")
    if not matters or fit.paths > 1 or (own := as_fitted(evidence)) is None:
        return None
    if (pair := _first_apart(own, by_averaging_time(evidence, ends_only=True))) is None:
        return None
    short, long = sorted(pair, key=lambda point: point.at)
    return finding(
        "moves_with_averaging",
        "θ̂ moves with the averaging time by more than its interval: from "
        f"{rounded(short.theta)} at {lasting(short.at, fit.series)} to {rounded(long.theta)} at "
        f"{lasting(long.at, fit.series)}. The record has more than one time scale, as turbulence "
        "does, so θ̂ is the forcing at the scale fitted. Quote it with "
        "⟦average⟧, and compare records at the same one. The diagnostics plot the whole range.",
    )


def _first_apart(own: Refit, others: Iterable[Refit]) -> tuple[Refit, Refit] | None:
    seen = [own]
    for new in others:
        for old in seen:
            if old.high < new.low or new.high < old.low:
                return old, new
        seen.append(new)
    return None
