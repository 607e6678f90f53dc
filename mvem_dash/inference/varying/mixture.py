"""The errors of a curve, averaged over the priors that the record leaves possible."""

from dataclasses import dataclass, replace

import numpy as np

from mvem_dash.inference.varying.cells import Roughness, dot, running_sum
from mvem_dash.inference.varying.roughness import Candidate, weights_of
from mvem_dash.inference.varying.smoother import PRECISION, variance_of_sum
from mvem_dash.inference.varying.smoothness import Smoothing
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats

_DOUBT = 4.0  # the SD of a jump's place in cells, times the information that a cell has on it
_LEAST_DOUBT, _MOST_DOUBT = 0.3, 20.0  # cells


@dataclass(frozen=True, eq=False)
class Mixture:
    """For a `smoothing` at a `bandwidth`, which is the first of any `candidates`."""

    smoothing: Smoothing
    bandwidth: float
    candidates: tuple[Candidate, ...]
    finest: float

    def pointwise(self) -> Floats:
        """The mean square error of log θ̂ in each cell, in two rows: downward and upward."""
        total = np.zeros((2, len(self._curve)))
        for weight, smoothing, bandwidth, mean in self._parts:
            blurred = replace(smoothing, roughness=_blurred(smoothing, mean))
            if len(smoothing.roughness.scales):  # they were fitted at this bandwidth
                square = blurred.posterior(bandwidth).mean_square_about(mean)
            else:
                square = blurred.mean_square_error(mean, bandwidth, self.finest)
            # The equations are linear in θ, so a large rise is a share of θ and not a logarithm.
            fall, rise = np.maximum(self._curve - mean, 0), np.maximum(mean - self._curve, 0)
            total += weight * (square / (1 + rise) ** 2 + np.array([fall, np.log1p(rise)]) ** 2)
        return total

    def of_sum(self, shares: Floats) -> float:
        """The mean square error of Σ shares·log θ̂."""
        total = 0.0
        for weight, smoothing, bandwidth, mean in self._parts:
            bias = dot(shares, mean - self._curve)
            variance = variance_of_sum(smoothing.design, smoothing.prior(bandwidth), shares)
            total += weight * (variance + bias**2)
        return total

    @property
    def _curve(self) -> Floats:
        return self._parts[0][-1]

    @cached_property
    def _parts(self) -> list[tuple[float, Smoothing, float, Floats]]:
        """The weight, the smoothing, the bandwidth and the curve of each likely candidate."""
        weights = weights_of(self.candidates)
        others = [
            (float(weight), replace(self.smoothing, roughness=one.roughness), one.bandwidth)
            for weight, one in zip(weights[1:], self.candidates[1:], strict=True)
            if weight
        ]
        parts = [(float(weights[0]), self.smoothing, self.bandwidth), *others]
        return [(*part, part[1].posterior(part[2]).mean) for part in parts]


def _blurred(smoothing: Smoothing, logs: Floats) -> Roughness:
    """With the variance of each jump spread over the cells in which the jump may lie."""
    if not len(edges := smoothing.roughness.edges):
        return smoothing.roughness
    jumps, information = np.zeros(len(logs)), running_sum(smoothing.design[PRECISION], 2) / 5
    squares = np.maximum((logs[edges + 1] - logs[edges]) ** 2, 1e-6)
    doubts = np.clip(_DOUBT / (squares * np.abs(information[edges])), _LEAST_DOUBT, _MOST_DOUBT)
    for edge, square, doubt in zip(edges, squares, doubts, strict=True):
        near = np.arange(max(edge - int(4 * doubt), 0), min(edge + int(4 * doubt) + 1, len(logs)))
        shares = np.exp(-np.abs(near - edge) / doubt)
        jumps[near] += 2 * square * shares / shares.sum()
    return replace(smoothing.roughness, jumps=jumps)
