"""θ̂ again, at other averaging times and over parts of the record.

Each refit goes straight to the EM's limit, to a few digits, since a campaign needs hundreds.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from mvem_dash.errors import InputError
from mvem_dash.inference.diagnostics.evidence import Evidence, excerpt, subset
from mvem_dash.inference.em import fixed_point
from mvem_dash.inference.finding_c.joint import NoRelaxation, fit_jointly
from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.protocol import FoundC
from mvem_dash.inference.problem import ConstantProblem
from mvem_dash.inference.setup.averaging import (
    BLOCKS_PER_TAU,
    block_length,
    block_means,
    sampling_step,
)
from mvem_dash.inference.setup.initial import initial_mean, mean_path_origin
from mvem_dash.series import Series

SUB_PERIODS = 6  # as in the customary stationarity test of eddy covariance
FEWEST_STEPS = 5  # in a sub-period

# Block lengths as shares of the record's time scale. The verdict needs only the two ends.
_BLOCK_SHARES = (0.1, 0.16, 0.25, 0.4, 0.63, 1.0)
_FEWEST_BLOCKS = 20
_ROUGHLY = 5e-3


class Refit(NamedTuple):
    """θ̂ and its interval `at` an averaging time, or at the middle of a sub-period."""

    at: float
    theta: float
    low: float
    high: float


def as_fitted(evidence: Evidence) -> Refit | None:
    """The fit itself at its averaging time, which is one sample's if nothing was averaged."""
    fit = evidence.fit
    if fit.interval is None:
        return None
    return Refit(fit.average or evidence.sample_spacing, evidence.model.theta, *fit.interval)


def by_exact_step(evidence: Evidence) -> Refit | None:
    """θ̂ from the same values and the same c by the exact M-step."""
    return _solve(evidence, evidence.em, 0.0)


def by_path(evidence: Evidence) -> list[Refit]:
    """θ̂ from each pooled path that gives one, `at` its number. c and u₀ are held."""
    return _apart(evidence, dict(enumerate(evidence.fit.replicates, 1)))


def by_averaging_time(evidence: Evidence, *, ends_only: bool = False) -> Iterator[Refit]:
    """θ̂ from means over blocks, where that gives one, with c as given or fitted anew.

    The longest blocks come first, since they are the fewest and so the quickest to fit.
    """
    fit = evidence.fit
    step, even = sampling_step(excerpt(fit.source))
    lengths = _block_lengths(evidence, step, even)
    for length in sorted({*lengths[:1], *lengths[-1:]} if ends_only else lengths, reverse=True):
        try:
            blocks = block_means(fit.source, length, step)
        except InputError:  # the gaps leave too few blocks of this length
            continue
        u0, _ = initial_mean(blocks, fit.settings)
        origin = mean_path_origin(fit.source, blocks, fit.settings)
        em = ExactEM.like(fit.m_step, series=excerpt(blocks), u0=u0, origin=origin, lagged=True)
        if point := _solve(evidence, em, length, fits_c=fit.c_source == "relaxation"):
            yield point


def by_sub_period(evidence: Evidence) -> list[Refit]:
    """θ̂ from each sixth of the record. c is held, since a sixth is too short to show it."""
    ends = pairwise([*evidence.periods(SUB_PERIODS), len(evidence.series) - 1])
    parts = (
        subset(evidence.series, slice(first, last + 1)) for first, last in ends if last > first
    )
    return _apart(evidence, {float(part.t[0] + part.t[-1]) / 2: part for part in parts})


def _apart(evidence: Evidence, parts: dict[float, Series]) -> list[Refit]:
    found = (
        _solve(evidence, ExactEM.like(evidence.fit.m_step, series=part, origin=evidence.origin), at)
        for at, part in parts.items()
        if len(part) > FEWEST_STEPS
    )
    return list(filter(None, found))


def _block_lengths(evidence: Evidence, step: float, even: bool) -> list[float]:
    """The block lengths that hold two samples or more, and leave enough blocks to fit."""
    fit, model = evidence.fit, evidence.model
    if fit.average and fit.settings.average is None:
        scale = BLOCKS_PER_TAU * fit.average  # the record's own correlation time
    else:  # a block must be short beside the time scales of a steep decay and of the noise
        first_rate = model.c * model.u0 ** (model.p - 1)
        scale = 1 / max(model.relaxation_rate, first_rate, evidence.noise_rate / 2)
    lengths = {block_length(share * scale, step, even) for share in _BLOCK_SHARES}
    longest = fit.source.duration / _FEWEST_BLOCKS
    return sorted(length for length in lengths if 0 < length <= longest)


def _solve(evidence: Evidence, em: ExactEM, at: float, *, fits_c: bool = False) -> Refit | None:
    """The limit of `em` from the fit's own estimate, at its c unless it `fits_c` anew."""
    theta, settings = evidence.model.theta, evidence.fit.settings
    found = FoundC(c=evidence.model.c)
    try:
        if fits_c:
            theta, found = fit_jointly(em, settings.level, rtol=_ROUGHLY)
        problem = ConstantProblem(em, found, settings)
        theta = fixed_point(problem.e_step, theta, _ROUGHLY / 10)
        spread = problem.uncertainty([theta]) if theta else None
    except (NoRelaxation, OverflowError, ZeroDivisionError):
        return None
    return spread and Refit(at, theta, spread.low, spread.high)
