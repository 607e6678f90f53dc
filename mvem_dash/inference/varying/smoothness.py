"""How smooth θ(t) is: the penalty for a bandwidth, and the bandwidth that the record favours.

For a bandwidth ℓ the penalty on f = log θ is w·∫(α²ℓ²·f′² + ℓ⁴·f″²) dt, where w is the record's
information in a unit of time. The curvature lets a smooth change through with little bias. The
slope makes an infinite ℓ a constant θ, and not a ramp.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mvem_dash.inference.varying.cells import Cells, dot
from mvem_dash.inference.varying.smoother import PRECISION, Posterior, Prior, log_evidence, smooth
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats

ALPHA = 0.15
FLAT = 100.0  # a bandwidth of so many records leaves a constant

_RUNG = 0.4  # between the logarithms of the bandwidths that are tried
_WORTH_BENDING = 0.5  # in log evidence
_ODDS_ON_CONSTANT = 4.0  # against all other bandwidths together
_ENOUGH = 6.0  # information on log θ. With less, the errors are too large to be linear.
_OUTLIER = 4.0  # standard deviations
_PLAUSIBLE = 3.0  # times θ: on a quiet record so large a residual is a gust, and no outlier
_UNLIKELY = 0.002  # of the likeliest bandwidth
_BISECTIONS = 24


@dataclass(frozen=True, kw_only=True, eq=False)
class Smoothing:
    """What the cells see of log θ, ready to be smoothed with any bandwidth.

    That is what is `known` from a course, which relaxes at this `rate`, plus their `residuals`.
    """

    cells: Cells
    design: Floats
    known: Floats
    residuals: Floats
    rate: float
    level: float
    information: float
    start_variance: float

    def prior(self, bandwidth: float) -> Prior:
        width = self.cells.width
        memory = math.exp(-ALPHA * width / bandwidth)
        wander = width * self.cells.observed / (self.information * (ALPHA * bandwidth) ** 2)
        return Prior(wander * (1 - memory) / (1 + memory), memory, self.start_variance)

    def posterior(self, bandwidth: float) -> Posterior:
        return smooth(self.design, self.known + self.residuals, self.level, self.prior(bandwidth))

    @property
    def flat(self) -> float:
        return FLAT * self.cells.duration

    def least_resolution(self, finest: float) -> float:
        """`finest`, or the time in which the record gives a parameter enough information."""
        return max(finest, self.cells.observed * min(_ENOUGH / self.information, 1 / 3))

    def evidence(self, finest: float) -> tuple[Floats, Floats]:
        """Bandwidths up from the one that resolves `finest`, and their log evidence over flat's."""
        least = bandwidth_for(self.least_resolution(finest))
        logs = np.arange(math.log(least), math.log(3 * self.cells.duration), _RUNG)
        bandwidths = np.append(np.exp(logs), self.flat)
        found = np.array(
            [log_evidence(self.design, self._tamed, self.level, self.prior(b)) for b in bandwidths]
        )
        return bandwidths, found - found[-1]

    def favoured(self, finest: float) -> float:
        """The bandwidth of the greatest evidence, unless a constant has nearly as much."""
        bandwidth, evidence = self.peak(finest)
        return bandwidth if evidence > _WORTH_BENDING else self.flat

    def peak(self, finest: float) -> tuple[float, float]:
        """The bandwidth of the greatest evidence, and the logarithm of that."""
        bandwidths, evidence = self.evidence(finest)
        best = int(np.nan_to_num(evidence, nan=-np.inf).argmax())
        if not 0 < best < len(evidence) - 2:
            return float(bandwidths[best]), float(evidence[best])
        before, peak, after = evidence[best - 1 : best + 2]
        shift = (after - before) / (2 * (2 * peak - before - after))
        top = peak + shift * (after - before) / 4
        return float(bandwidths[best] * math.exp(shift * _RUNG)), float(top)

    def mean_square_error(self, bandwidth: float, finest: float) -> Floats:
        """Of the curve at this `bandwidth`, over all of them, each weighted by its evidence."""
        bandwidths, evidence = self.evidence(finest)
        weights = np.exp(evidence - evidence.max())
        if bandwidth >= self.flat:  # a constant was favoured beforehand too
            weights[-1] *= _ODDS_ON_CONSTANT * (len(weights) - 1)
        likely = weights > _UNLIKELY * weights.max()
        about, total = self.posterior(bandwidth).mean, np.zeros(len(self.cells))
        for other, weight in zip(bandwidths[likely], weights[likely], strict=True):
            posterior = self.posterior(other)
            total += weight * (posterior.variance + (posterior.mean - about) ** 2)
        return total / weights[likely].sum()

    def held_to(self, precisions: Floats) -> Self:
        """The same, with no cell more precise than this."""
        design = self.design.copy()
        design[PRECISION] = np.minimum(design[PRECISION], precisions)
        share = float(design[PRECISION].sum() / self.design[PRECISION].sum())
        return replace(self, design=design, information=share * self.information)

    def resolving(self, time: float) -> float:
        """The bandwidth at which the curve has one effective parameter for each `time`."""
        wanted = self.cells.observed / time
        low, high = math.log(bandwidth_for(time) / 100), math.log(self.flat)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_rough = self.posterior(math.exp(middle)).parameters > wanted
            low, high = (middle, high) if too_rough else (low, middle)
        return math.exp(high)

    def usual_resolution(self, bandwidth: float) -> float:
        """The time that `bandwidth` resolves if the information is spread evenly."""
        duration = self.cells.duration
        waves = bandwidth * np.pi / duration * np.arange(len(self.cells))
        return duration / float((1 / (1 + waves**2 * (ALPHA**2 + waves**2))).sum())

    @cached_property
    def _tamed(self) -> Floats:
        """What the cells see, less the outliers that loud noise has."""
        limit = np.maximum(_OUTLIER / np.sqrt(self.design[PRECISION]), _PLAUSIBLE)
        cut = np.clip(self.residuals, -limit, limit)
        # The precisions count the outliers' scatter, so the rest must make up for it.
        whole, left = (dot(self.design[PRECISION], one * one) for one in (self.residuals, cut))
        return self.known + cut * math.sqrt(min(whole / left, 2) if left else 1)


def bandwidth_for(time: float) -> float:
    """The ℓ that resolves this `time` in a long and even record."""
    return time / (2 * math.sqrt(2 + ALPHA**2))


def constancy_p(evidence: float) -> float:
    """The chance that a constant θ gives this much log evidence at the best bandwidth.

    Two times in three no bandwidth beats the constant. The rest is a fit to the law of the largest
    evidence, which is the same for all long records and which a test draws again.
    """
    return 0.292 * math.erfc(math.sqrt(evidence)) ** 1.073 if evidence > 1e-3 else 1.0
