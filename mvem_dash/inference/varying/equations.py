"""The M-step's equation in each cell, and its derivatives in log θ(t) and log c.

There are two kinds, as there are for a constant θ: the exact one and the budget.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.likelihood import log_normal_ratio
from mvem_dash.inference.msteps.transitions import forced_transitions
from mvem_dash.inference.rate_bias import RateBias
from mvem_dash.inference.varying.cells import Cells, Course, cell_sums, dot, ratio
from mvem_dash.inference.varying.smoother import GAINED, KEPT, ON_F, ON_W, PRECISION, observe
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats, Series

Steps = tuple[Floats, Floats, Floats, Floats, Floats]

_FREE_DECAY = 8.0  # the dissipation over θ
_SOME_MEMORY = 0.25  # the share of X that a step keeps
_MISFIT = 10.0  # times the median error
_MOST_BESIDE_JUMP = 3.0  # times the median precision of a cell
_LEAP, _NO_NOISE = 10.0, 8.0  # as a ratio, and in standard deviations
_MOST_MEMORY = 0.98
_NEIGHBOURS = 50  # on each side, that show how much a value of energy scatters


class RateEquation:
    """The estimating equation for the relaxation rate a. All values are relative to a.

    `move` solves it, with this `variance`. That solution is too high by the `bias`.
    `sensitivity` is the M-step's d log θ/d log a.
    """

    def __init__(
        self,
        phi: Floats,
        gains: Floats,
        precisions: Floats,
        errors: Floats,
        falls: Floats,
        known: Floats,
        lagged: bool,
    ) -> None:
        """A regression of the errors on `falls`, whose `known` part is the instrument."""
        on_gains = precisions * gains
        instruments = known - dot(on_gains, known) / dot(on_gains, gains) * gains
        weighted = precisions * instruments
        slope = dot(weighted, falls)
        self.move = -dot(weighted, errors) / slope
        self.variance = dot(weighted, instruments) / slope**2
        self.sensitivity = dot(on_gains, falls) / dot(on_gains, gains)
        # Under strong noise the steps from low values weigh most, and hardly depend on the rate.
        shown = min(self.sensitivity, 1) ** 2 / abs(slope)
        self.bias = RateBias.of(phi, self.variance, shown, lagged=lagged)


@dataclass(frozen=True, kw_only=True, eq=False)
class Linearized:
    """Each cell's residual and its precision, linearized about a `course`.

    A residual's derivatives in log θ, log u and log c are `on_theta`, `on_mean` and `direct_on_c`,
    with the other two held fixed. An error w of log u follows

        w′ = (θ/u)·(δ log θ − w) − a·(δ log c + (p − 1)·w).
    """

    course: Course
    residuals: Floats
    precisions: Floats
    own: Floats  # the θ that each cell favours by itself
    own_precisions: Floats
    on_theta: float
    on_mean: Floats | float
    direct_on_c: Floats | float = 0.0
    residual_per_move: Floats | float = 1.0  # the residual at which the M-step moves log θ by 1
    rate: RateEquation | None = None
    step_variance: float = 0.0  # of log X, where it is known
    shows_decay: bool = True  # or else the steps are too long to tell θ = 0 from a low θ

    @cached_property
    def design(self) -> Floats:
        """The smoother's state-space model, with the equation for w solved over each cell."""
        course, decays = self.course, self.course.mean.cell_decays
        supplies = decays * course.theta / course.dissipation  # ∫θ/u
        fades = supplies + (course.p - 1) * decays
        lost = -np.expm1(-fades)
        stays = lost / fades  # the mean share of w that is left, over the cell
        design = np.empty((5, len(fades)))
        design[PRECISION] = self.precisions
        design[ON_F] = self.on_theta + self.on_mean * (1 - stays) * supplies / fades
        design[ON_W] = self.on_mean * stays
        design[KEPT] = 1 - lost
        design[GAINED] = lost * supplies / fades
        return design

    @cached_property
    def on_c(self) -> Floats:
        """Each residual's whole derivative in log c. On u, a rise of c acts as a fall of θ does."""
        as_theta = -ratio(self.course.dissipation, self.course.theta)
        through_mean = observe(self.design, as_theta, 0.0) - self.on_theta * as_theta
        return self.direct_on_c + through_mean

    @cached_property
    def weights(self) -> Floats:
        """The M-step's, for log θ."""
        return self.precisions * self.residual_per_move**2

    @cached_property
    def weight_scale(self) -> float:
        """Times this, the `weights` smooth as much as the whole derivatives do."""
        return self.information / dot(self.precisions, self.residual_per_move * self.on_level)

    @cached_property
    def on_level(self) -> Floats:
        """Each residual's derivative when log θ rises alike in all cells."""
        return observe(self.design, np.ones(len(self.residuals)), 0.0)

    @cached_property
    def information(self) -> float:
        """Fisher's, on the level of log θ, from the whole record."""
        return dot(self.precisions, self.on_level**2)


@dataclass(frozen=True, eq=False)
class Equations(ABC):
    """A record's equations, one for each of the `cells`."""

    series: Series
    cells: Cells

    @abstractmethod
    def sums(self, course: Course) -> tuple[Floats, Floats]:
        """The E-step. Alone, a cell would move θ by the first of its sums over the second."""

    @abstractmethod
    def linearize(self, course: Course, parameters: float, *, with_rate: bool) -> Linearized:
        """About a `course` that has been fitted with this effective number of `parameters`."""

    def for_choosing(self, course: Course, parameters: float) -> Linearized:
        """The equations by which to choose where the curve is rough, or 0."""
        return self.linearize(course, parameters, with_rate=False)

    def cell_means(self) -> Floats:
        """The mean of X in each cell. An empty cell has that of its neighbours."""
        counts, x = np.diff(self._firsts), self.series.x
        filled = np.flatnonzero(counts)
        means = np.add.reduceat(x, self._firsts[filled]) / counts[filled]
        return np.interp(np.arange(len(counts)), filled, means)

    def _sums(self, a: Floats, b: Floats) -> Floats:
        """Σ a·b over each cell. The terms belong to the last samples: a step, to its end."""
        return cell_sums(np.maximum(self._firsts - (len(self.series) - len(a)), 0), a, b)

    @cached_property
    def _firsts(self) -> NDArray[np.intp]:
        return self.cells.firsts(self.series.t)


@dataclass(frozen=True, eq=False)
class ExactEquations(Equations):
    """Σ z·(Xᵢ₊₁ − φXᵢ − θψ) = 0 over the steps that end in a cell."""

    em: ExactEM

    def with_exponent(self, gamma: float) -> "ExactEquations":
        return replace(self, em=replace(self.em, gamma=gamma))

    def sums(self, course: Course) -> tuple[Floats, Floats]:
        _, psi, _, z, errors = self._steps(course)
        return self._sums(z, errors), self._sums(z, psi)

    def linearize(self, course: Course, parameters: float, *, with_rate: bool) -> Linearized:
        _, psi, gains, z, errors = steps = self._steps(course)
        # A sandwich estimate: the steps with the largest weights count most in the noise.
        on_errors = self._usable(course, z) * gains / psi
        terms = on_errors * errors / math.sqrt(dot(on_errors, gains) / len(z))
        noise = _noise(terms, parameters, self._per_cell)
        return self._linearized(course, steps, noise, with_rate)

    def for_choosing(self, course: Course, parameters: float) -> Linearized:
        """With the errors of log X, which are nearly normal.

        Over a long step strong noise can throw X far up, and that would pass for a pulse of θ.
        """
        phi, psi, gains, z, _ = self._steps(course)
        x, first = self.series.x, int(self.em.lagged)  # a first lagged step has no weight
        logs = np.log(x[1:] / (phi * x[:-1] + gains))
        levels = (2 / (1 + phi) / z) ** (0.5 / self.em.gamma)
        levels[:first] = 0
        shapes = np.append(np.ones(first), (psi / z / levels**2)[first:])  # of the logs' variances
        steady = course.steadiness[self._places] if course.roughness else 1.0
        terms = (steady * logs / np.sqrt(shapes))[first:]
        limit = _MISFIT * float(np.median(np.abs(terms[:: 1 + len(terms) // 10_000])))
        terms = np.clip(terms, -limit, limit)
        noise = float(_noise(terms - terms.mean(), parameters, self._per_cell) / np.mean(steady**2))
        errors = levels * (logs + noise * shapes / 2)
        linear = self._linearized(course, (phi, psi, gains, z, errors), noise, False)
        # Where no noise could make X leap as it does, θ has left 0. The steps before the leap
        # would outweigh it, so its cell is judged by the rise of X alone.
        steps = np.flatnonzero(x[1:] > _LEAP * x[:-1])
        steps = steps[np.log(x[steps + 1] / x[steps]) ** 2 > _NO_NOISE**2 * noise * shapes[steps]]
        cells, own, precisions = self._places[steps], linear.own, linear.own_precisions
        rises = x[np.maximum(self._firsts[cells + 1] - 1, 0)] / self.cells.width
        own[cells] = np.maximum(own[cells], rises)
        precisions[cells] = (_NO_NOISE / own[cells]) ** 2
        variance = noise * float(shapes[first:].mean())
        return replace(linear, step_variance=variance, shows_decay=phi.mean() > _SOME_MEMORY)

    def _linearized(
        self, course: Course, steps: Steps, noise: float, with_rate: bool
    ) -> Linearized:
        phi, psi, gains, z, errors = steps
        scores, exposures = self._sums(z, errors), self._sums(z, psi)
        forced = course.theta * exposures
        held = course.theta * forced / noise
        # κ = yφ/(1 − φ) for φ = exp(−y), by Simpson's rule. It is 1 for a short step.
        kappa = 6 * phi / (1 + 4 * np.sqrt(phi) + phi)
        on_x, rest = kappa * (1 - phi), (1 - kappa) * gains
        falls = on_x * self.series.x[:-1] + rest  # how far the mean falls as log a rises
        # A cell's own sum of these shares that cell's errors, and would bias the weights.
        on_rate = ratio(course.dissipation, course.theta)
        if course.roughness:  # in sums of z alone, the cells with the least X would be all
            usable = course.steadiness * course.theta**2
            on_rate *= dot(usable, self._sums(z, falls)) / dot(usable * forced, on_rate)
            # Beside a jump, the few steps from the least X would speak for the whole cell.
            most = _MOST_BESIDE_JUMP * np.median(held[held > 0])
            held = np.where(course.steadiness < 1, np.minimum(held, most), held)
        else:
            on_rate *= dot(z, falls) / dot(forced, on_rate)
        rate = None
        if with_rate:
            known, precisions, counted = self._known(phi, gains), z / psi / noise, phi
            if course.roughness or course.dissipation[0] > _FREE_DECAY * course.theta[0]:
                # How X settles after a jump depends on the jump's exact shape as much as on c.
                # And in a long decay the rate is the same for any c.
                shares = course.balance[self._places]
                precisions, counted = precisions * shares, phi[shares > 0]
            rate = RateEquation(
                counted, gains, precisions, errors, falls, on_x * known + rest, self.em.lagged
            )
        return Linearized(
            course=course,
            residuals=ratio(scores, forced),
            precisions=held,
            own=course.theta + ratio(scores, exposures),
            own_precisions=exposures / noise,
            on_theta=1.0,
            on_mean=-(course.p - 1) * on_rate,
            direct_on_c=-on_rate,
            rate=rate,
        )

    def _usable(self, course: Course, z: Floats) -> Floats:
        return z * course.steadiness[self._places] if course.roughness else z

    @cached_property
    def _per_cell(self) -> float | None:
        """The steps in a cell that has any, if neighbouring steps share an error."""
        filled = np.count_nonzero(np.diff(np.maximum(self._firsts - 2, 0)))
        return (len(self.series) - 1) / filled if self.em.lagged else None

    def log_likelihood_ratio(self, course: Course, over: Course) -> float:
        """The log likelihood of `course` less that of another, but for steps where both jump."""
        phi, psi, gains, z, errors = own = self._steps(course)
        other_phi, _, other_gains, _, other_errors = other = self._steps(over)
        counted = np.maximum(*(self._usable(one, np.ones(len(z))) for one in (course, over)))
        if not self.em.lagged:
            return log_normal_ratio(self.em, own[:3], other[:3], counted)
        # Means and noisy values have no known law. Theirs is the difference of two squares, under
        # the first course's weights, and with a value that shares no error with the step.
        apart = (phi - other_phi) * self._known(phi, gains) + gains - other_gains
        weights = counted * z / psi
        noise = _noise(np.sqrt(weights) * errors, 0.0, self._per_cell)
        return dot(weights * apart, errors + other_errors) / (2 * noise)

    def _known(self, phi: Floats, gains: Floats) -> Floats:
        """The value at which each step begins. If it is `lagged`, as the step before predicts."""
        x = self.series.x
        return np.append(x[0], phi[:-1] * x[:-2] + gains[:-1]) if self.em.lagged else x[:-1]

    @cached_property
    def _places(self) -> NDArray[np.intp]:
        return self.cells.of_steps(self.series.t)

    def _steps(self, course: Course) -> Steps:
        """φ, ψ, θψ, the weight z and the error of each step."""
        x = self.series.x
        phi, psi, gains = forced_transitions(course.mean.pieces, self.series.t)
        return phi, psi, gains, self.em.weights(phi, gains, 1.0), x[1:] - phi * x[:-1] - gains


@dataclass(frozen=True, eq=False)
class BudgetEquations(Equations):
    """θ = u′ + a·X in each cell: the storage along the mean path, plus the dissipation.

    It does not use the correlation time of X, which for a sensor in a flow the wind sets.
    """

    are_means: bool

    def sums(self, course: Course) -> tuple[Floats, Floats]:
        t = self.series.t
        return self._sums(course.mean.rate(t), self.series.x - course.mean(t)), self._counts

    def linearize(self, course: Course, parameters: float, *, with_rate: bool) -> Linearized:
        t = self.series.t
        errors = self.series.x / course.mean(t) - 1
        # A calm night is far more gusty, for its level, than a windy day.
        scatter = _running_mean(errors**2, _NEIGHBOURS)
        terms = errors / np.sqrt(scatter)
        if self.are_means:
            noise = _noise(terms, parameters, len(t) / np.count_nonzero(self._counts))
        else:
            noise = _correlated_noise(terms, parameters)
        precisions = self._sums(1 / scatter, np.full(len(t), 1 / noise))
        residuals = ratio(self._sums(errors, 1 / scatter), noise * precisions)
        return Linearized(
            course=course,
            residuals=residuals,
            precisions=precisions,
            own=course.theta + residuals * course.dissipation,
            own_precisions=precisions / course.dissipation**2,
            residual_per_move=course.theta / course.dissipation,
            on_theta=0.0,
            on_mean=1.0,
        )

    @cached_property
    def _counts(self) -> Floats:
        return np.diff(self._firsts).astype(np.float64)


def _noise(terms: Floats, parameters: float, per_cell: float | None) -> float:
    """The variance that each of the `terms` adds to a long sum of them.

    With `per_cell`, neighbours share an error. Where that cancels, as sensor noise does, it
    cancels only among the terms of one cell.
    """
    count = len(terms)
    squares = dot(terms, terms)
    alone = squares / max(count - parameters, count / 2)
    if per_cell is None:
        return alone
    # Fitting takes each parameter's share out of the neighbours' products too.
    shared = dot(terms[1:], terms[:-1]) / count + alone * min(parameters / count, 0.25)
    if shared < 0:
        shared *= 1 - 1 / per_cell
    return max(alone + 2 * shared, alone / max(per_cell, 1))


def _correlated_noise(terms: Floats, parameters: float) -> float:
    """The same for terms that are correlated over many lags, as in an AR(1) process."""
    memory = (dot(terms[1:], terms[:-1]) / dot(terms, terms)) + min(parameters / len(terms), 0.25)
    memory = min(max(memory, 0.0), _MOST_MEMORY)
    return _noise(terms, parameters, None) * (1 + memory) / (1 - memory)


def _running_mean(values: Floats, reach: int) -> Floats:
    """Over `reach` neighbours on each side. At an end, the span shifts to keep its length."""
    sums, length = np.append(0.0, np.cumsum(values)), min(2 * reach + 1, len(values))
    firsts = np.clip(np.arange(len(values)) - reach, 0, len(values) - length)
    return (sums[firsts + length] - sums[firsts]) / length
