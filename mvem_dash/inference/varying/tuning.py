"""Newton's method for the penalized curve, with its bandwidth, c and u₀."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mvem_dash.inference.varying.cells import Course, Roughness, dot, runs
from mvem_dash.inference.varying.equations import (
    Equations,
    ExactEquations,
    Linearized,
    RateEquation,
)
from mvem_dash.inference.varying.smoother import Posterior, observe, smooth
from mvem_dash.inference.varying.smoothness import Smoothing
from mvem_dash.inference.varying.windows import Windows
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats

Choose = Callable[[Smoothing], float]

_LEAST_FORCING = 1e-9  # of the usual θ: a logarithm needs a floor
_MOST_BIAS = 1.0  # of a fitted rate; beyond it, the curve and the rate cannot be told apart

_CHOSEN = 1.3  # as measured on random drawings

_MOST_ROUNDS = 40
_ROUNDS_TO_CHOOSE = 20  # after which the bandwidth is fixed, in case two alternate
ROUGHLY, SETTLED = 0.1, 2e-3  # in log θ and log c
_LARGEST_MOVE = 1.0


@dataclass(frozen=True, eq=False)
class Tuner:
    """What is to be tuned. `u0` is a guess, which may be off by `start_variance` in its logarithm.

    c stays as it is, unless it is to be fitted, or the spectra of the `windows` give it.
    """

    equations: Equations
    u0: float
    start_variance: float
    fits_c: bool = False
    windows: Windows | None = None

    def smoothing(self, linear: Linearized) -> Smoothing:
        course = linear.course
        logs, is_off = course.logs, course.is_off
        known = observe(linear.design, logs, math.log(course.u0 / self.u0))
        if not (np.isfinite(known + linear.residuals).all() and 0 < linear.information < math.inf):
            raise OverflowError
        return Smoothing(
            cells=course.cells,
            design=linear.design,
            known=known,
            residuals=linear.residuals,
            rate=float(np.median(course.mean.cell_decays[~is_off])) / course.cells.width,
            level=float(logs[0]),
            information=linear.information,
            start_variance=self.start_variance,
            restarts=np.flatnonzero(is_off[:-1] & ~is_off[1:]),
            roughness=course.roughness or Roughness(),
        )

    def tune(self, course: Course, choose: Choose, tolerance: float = SETTLED) -> "Tuned":
        """From a rough `course`, with the bandwidth that `choose` gives in each round."""
        return next(self.stages(course, choose, [tolerance]))

    def stages(self, course: Course, choose: Choose, tolerances: list[float]) -> Iterator["Tuned"]:
        """The same, as it meets each of the `tolerances` in turn."""
        parameters, bandwidth, left = 1.0, math.nan, tolerances[::-1]
        for rounds in range(1, _MOST_ROUNDS + 1):
            linear = self.equations.linearize(course, parameters, with_rate=self.fits_c)
            smoothing, is_early = self.smoothing(linear), rounds <= _ROUNDS_TO_CHOOSE
            if is_early:
                bandwidth = choose(smoothing)
            posterior = smoothing.posterior(bandwidth)
            parameters = posterior.parameters
            tuned = Tuned(course, linear, smoothing, bandwidth, posterior)
            course = self._newton_step(tuned, damping=1.0 if is_early else 0.5)
            moves = np.append(course.logs - tuned.course.logs, np.log(course.c / tuned.course.c))
            while left and (rounds == _MOST_ROUNDS or not np.abs(moves).max() > left[-1]):
                left.pop()
                yield tuned

    def _newton_step(self, tuned: "Tuned", damping: float) -> Course:
        course, posterior = tuned.course, tuned.posterior
        move = damping * _limited(posterior.mean - course.logs)
        c, on = course.c, ~course.is_off
        if rate := tuned.linear.rate:
            # The move of θ already moves the rate, through the mean path.
            wanted = rate.move - tuned.rate_bias - (1 - 1 / course.p) * float(move[on].mean())
            change = damping * float(_limited(wanted * _c_per_rate(rate, course.p)))
            move, c = move + _limited(change * tuned.response_to_c), c * math.exp(change)
        start = float(_limited(math.log(self.u0 / course.u0) + posterior.start))
        theta = np.maximum(course.theta * np.exp(move), _LEAST_FORCING * course.dissipation.mean())
        course = replace(course, theta=theta * on, c=c, u0=course.u0 * math.exp(damping * start))
        if self.windows:
            return replace(course, c=self.windows.c_for(self.equations.series, course))
        return course


@dataclass(frozen=True, eq=False)
class Tuned:
    """A course, the equations linearized about it, and their solution at one bandwidth.

    `c_shortfall` is by how much a fitted log c may be too low, if the curve misses a change of θ.
    """

    course: Course
    linear: Linearized
    smoothing: Smoothing
    bandwidth: float
    posterior: Posterior
    c_shortfall: float = 0.0

    @property
    def parameters(self) -> float:
        """The curve's effective number of parameters."""
        if self.course.roughness:  # a stretch with θ = 0 counts as one
            return max(self.posterior.parameters, 1.0) + len(runs(self.course.is_off))
        return 1.0 if self.bandwidth >= self.smoothing.flat else max(self.posterior.parameters, 1.0)

    @property
    def resolution(self) -> float:
        """The observed time for each parameter, or all the time if the curve is level."""
        cells = self.course.cells
        if self.parameters > 1:
            return max(cells.observed / self.parameters, cells.width)
        return cells.duration

    def lead(self, rival: "Tuned", equations: ExactEquations) -> float:
        """In log evidence, with each linearized about itself."""
        fit = equations.log_likelihood_ratio(self.course, rival.course)
        return fit - self._occam_factor + rival._occam_factor

    @property
    def _occam_factor(self) -> float:
        """By how much the log evidence is less than the log likelihood of the curve itself."""
        misfit = dot(self.linear.precisions, self.linear.residuals**2) / 2
        return -misfit - self.posterior.log_evidence

    @cached_property
    def response_to_c(self) -> Floats:
        """d log θ̂(t)/d log c."""
        prior = self.smoothing.prior(self.bandwidth)
        return smooth(self.linear.design, -self.linear.on_c, 1.0, prior, with_variance=False).mean

    @property
    def rate_bias(self) -> float:
        """The share by which a fitted rate would be too high, as the curve absorbs slow noise."""
        if (rate := self.linear.rate) is None:
            return 0.0
        return min(rate.bias.at(self.posterior.parameters), _MOST_BIAS)

    @property
    def c_variances(self) -> Floats:
        """The mean square error of a fitted log c: downward and upward."""
        return self.c_variance + np.array([0.0, self.c_shortfall**2])

    @property
    def c_variance(self) -> float:
        """The variance of a fitted log c."""
        if (rate := self.linear.rate) is None:
            return 0.0
        absorbed = min(rate.bias.per_parameter * self.posterior.parameters, 0.75)
        of_rate = _c_per_rate(rate, self.course.p) ** 2 * rate.variance / (1 - absorbed)
        of_level = (self.course.p - 1) ** 2 / float(self.linear.weights.sum())
        return self.widening * (of_rate + of_level)

    @property
    def widening(self) -> float:
        """The factor on the variance of c and of the mean θ.

        Jumps and rough stretches are placed where the noise helps them, which adds to both errors.
        """
        return _CHOSEN**2 if self.course.roughness else 1.0


def _c_per_rate(rate: RateEquation, p: float) -> float:
    """d log c/d log a, with θ following."""
    return max(p - rate.sensitivity * (p - 1), 1 / p)


def _limited(move: float | Floats) -> Floats:
    return np.clip(move, -_LARGEST_MOVE, _LARGEST_MOVE)
