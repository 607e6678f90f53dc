"""θ̂ again, at other averaging times and over parts of the record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from mvem_dash.errors import InputError
from mvem_dash.inference.averaging import BLOCKS_PER_TAU
from mvem_dash.inference.diagnostics.evidence import Evidence, subset
from mvem_dash.inference.em import settle
from mvem_dash.inference.estimation import estimate
from mvem_dash.inference.exact import ExactEM
from mvem_dash.inference.intervals import uncertainty
from mvem_dash.inference.result import Fit

SUB_PERIODS = 6  # as in the customary stationarity test of eddy covariance
FEWEST_STEPS = 5  # in a sub-period

# Block lengths as shares of the record's time scale. The verdict needs only the two ends.
LADDER = (0.1, 0.16, 0.25, 0.4, 0.63, 1.0)
_FEWEST_BLOCKS = 20


@dataclass(frozen=True)
class Refit:
    """θ̂ and its interval `at` an averaging time, or at the middle of a sub-period."""

    at: float
    theta: float
    low: float
    high: float

    def excludes(self, theta: float) -> bool:
        return not self.low <= theta <= self.high


def refit(fit: Fit, **changes: object) -> Fit | None:
    """A quick fit of the same record by the exact M-step; None unless it has an interval."""
    quick = {"estimator": "exact", "start": fit.theta or 0.0, "tol": None, "rtol": 1e-3}
    try:
        other = estimate(fit.source, replace(fit.settings, **quick | changes))
    except InputError:  # these settings do not suit the record, so there is nothing to compare
        return None
    return other if other.interval else None


def as_refit(fit: Fit) -> Refit | None:
    """A fit at its averaging time. With no averaging, that is the time between samples."""
    if fit.theta is None or fit.interval is None:
        return None
    return Refit(fit.average or fit.duration / (fit.points - 1), fit.theta, *fit.interval)


def averaging_times(fit: Fit) -> list[float]:
    """The rungs of the ladder that hold two samples or more, and leave enough blocks to fit."""
    chosen = fit.average and fit.settings.average is None
    scale = BLOCKS_PER_TAU * fit.average if chosen else fit.relaxation_time or 0.0
    step = fit.source.duration / (len(fit.source) - 1)
    longest = fit.source.duration / _FEWEST_BLOCKS
    return [share * scale for share in LADDER if 1.5 * step <= share * scale <= longest]


def by_averaging_time(fit: Fit, lengths: Sequence[float]) -> list[Refit]:
    """θ̂ from means over blocks of each length, where that gives one. c is as in `fit`."""
    exponent = fit.noise_exponent if fit.averaged else fit.settings.noise_exponent
    fits = (refit(fit, average=size, averaged=None, noise_exponent=exponent) for size in lengths)
    found = (as_refit(other) for other in fits if other and other.average)
    return list({point.at: point for point in found if point}.values())


def by_sub_period(evidence: Evidence) -> list[Refit]:
    """θ̂ from each sixth of the record. c is held, since a sixth is too short to show it."""
    fit, model, series = evidence.fit, evidence.model, evidence.series
    found = []
    for first, last in pairwise([*evidence.periods(SUB_PERIODS), len(series) - 1]):
        if last - first < FEWEST_STEPS:
            continue
        part = subset(series, slice(first, last + 1))
        em = ExactEM(
            series=part,
            p=model.p,
            u0=model.u0,
            origin=evidence.origin,
            gamma=model.noise_exponent,
            lagged=fit.averaged,
        )
        theta = settle(partial(em, model.c), model.theta)
        if theta and (spread := uncertainty(em, model.c, theta, None, fit.level)):
            middle = float(part.t[0] + part.t[-1]) / 2
            found.append(Refit(middle, theta, max(theta - spread.below, 0), theta + spread.above))
    return found
