"""The paper's EM: Euler's likelihood, on any grid."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mvem_dash.inference.em import Sums
from mvem_dash.inference.msteps.predictions import Predictions
from mvem_dash.inference.msteps.protocol import MStep
from mvem_dash.inference.msteps.quadrature import (
    gather_moments,
    quadrature,
    rate_sum,
    segment_edges,
)
from mvem_dash.model import Model
from mvem_dash.runtime.caching import cached_property
from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats, Series


class _PathSums:
    """All that the EM needs of a path. The sum over its rate is a quadrature."""

    def __init__(self, paths: tuple[Series, ...], p: float, gamma: float) -> None:
        first_step = min(float(path.t[1] - path.t[0]) for path in paths)
        edges = segment_edges(first_step, max(path.duration for path in paths), p)
        each = [gather_moments(path.t, path.x, edges, gamma) for path in paths]
        moments, sums = (reduce(np.add, terms) for terms in zip(*each, strict=True))
        with np.errstate(all="ignore"):  # an overflow ends the EM, which reports it
            self.times, self.weights = quadrature(edges, moments)
            self.information = float(sums[0])  # the paper's D
            self.offset = float(sums[1] / sums[0])  # the paper's Q
            self.variation = float(sums[2])
            self.sigma2 = float(sums[2] / sums[3])


@dataclass(frozen=True, kw_only=True, eq=False)
class PaperEM(MStep):
    """It takes every value for a point of a path, whose mean is u₀ at the first of them."""

    name = "paper"
    label = "The paper's EM"
    title = "the paper's EM"
    formula = (
        r"\dfrac{\sum \Delta X/X^2}{\sum \Delta t/X^2} + "
        r"\dfrac{c\sum u^{p-1}\Delta t/X}{\sum \Delta t/X^2}"
    )
    reason = "The paper's EM, as asked."
    on_gaps = (
        "The paper's EM takes each for one Euler step, which biases θ̂ and σ̂². Set "
        "⟦estimator⟧ to auto."
    )
    fewest_points = 2
    restarts = False
    takes_averages = False

    def e_step(self, c: float, theta: float) -> Sums[float]:
        sums = self.sums
        numerator = rate_sum(theta, c, self.p, self.u0, sums.times, sums.weights)
        return Sums(sums.offset, numerator, sums.information)

    def step_error(self, c: float, theta: float) -> tuple[float, float]:
        """σ² is treated as known, so the quantile is normal and not Student's."""
        return math.sqrt(self.sums.sigma2 / self.sums.information), math.inf

    def noise_variance(self, c: float, theta: float) -> float:
        return self.sums.sigma2

    def predictions(self, model: Model) -> Predictions:
        """One Euler step."""
        (begin, end), x = self.step_times, self.series.x[:-1]
        rate, dt = self.mean_path(model.c, model.theta).rate(begin - self.origin), end - begin
        mean = x + (model.theta - rate * x) * dt
        square = x ** (2 * model.noise_exponent)
        return Predictions(
            mean=mean,
            variance=model.sigma2 * square * dt,
            errors=self.ends - mean,
            weights=dt / square,
            levels=x,
            spans=dt,
        )

    @property
    def gaps(self) -> int:
        # Looking for gaps costs more than the whole fit, and an even clock has none.
        shortest, longest = self.step_range
        return 0 if longest < 1.25 * shortest else super().gaps

    @cached_property
    def step_range(self) -> tuple[float, float]:
        return _step_range(self.series.t)

    @cached_property
    def sums(self) -> _PathSums:
        return _PathSums(self.replicates, self.p, self.gamma)


@kernel
def _step_range(t: Floats) -> tuple[float, float]:
    """The shortest and longest step. Positive floats sort like their bits, which vectorizes."""
    low, high = np.float64(np.inf).view(np.int64), np.int64(0)
    for i in range(len(t) - 1):
        bits = np.float64(t[i + 1] - t[i]).view(np.int64)
        low, high = min(low, bits), max(high, bits)
    return np.int64(low).view(np.float64), np.int64(high).view(np.float64)
