"""Euler's log-likelihood of a record: given the expectations, and with those that θ implies."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from mvem_dash.equations.equation import Equation
from mvem_dash.equations.law import Breakdown, Law, Work, leaves
from mvem_dash.equations.paths import Paths
from mvem_dash.equations.tree import ZERO, Node, derivative, evaluate, parameter
from mvem_dash.series import Floats

Means = Sequence[Any] | Floats  # the value of each expectation at each step of the record
Sums = tuple[Floats, Floats]  # the score and the information

# How many standard errors from the top a climb ends: with no law, with an ODE, and with a crowd.
_EXACT, _CLOSED, _ROUGH = 1e-5, 1e-3, 0.05

_SINGULAR = 1e-13  # an eigenvalue of the scaled information below this is rounding error
# What to try until the likelihood rises: a share of the step, and Levenberg's damping.
_TRIES = ((1, 0), (0.5, 0), (0.25, 0), (0.5, 1e-4), (0.5, 1e-2), *((1, 10**k) for k in range(9)))
_OTHER_CROWDS = 8


class Steps(NamedTuple):
    """A record's steps: their start, their length, and each component's value and change."""

    t: Floats
    dt: Floats
    x: Floats
    dx: Floats

    @classmethod
    def of(cls, paths: Paths) -> "Steps":
        whole = cls(paths.t[:-1], np.diff(paths.t), paths.x[:-1].T, np.diff(paths.x.T))
        return whole.at((np.diff(paths.path) == 0) & ~paths.across_gaps)

    def at(self, rows: Any) -> "Steps":
        return Steps(*(np.ascontiguousarray(column[..., rows]) for column in self))


def _remembered(most: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a method of θ. Each likelihood keeps so many of its latest answers."""

    def decorate(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def recall(self: Any, theta: Floats) -> Any:
            memory = vars(self).setdefault(f"_{method.__name__}_at", {})
            if (found := memory.get(key := theta.tobytes())) is None:
                if len(memory) >= most:
                    memory.clear()
                found = memory[key] = method(self, theta)
            return found

        return recall

    return decorate


class Likelihood:
    """ℓ(θ, m) for the parameters `names`. The others have the equation's values.

    Here m is `held` as given. A subclass lets it follow θ, by its own `means` and `through`.
    """

    law: Law | None = None
    tolerance = _EXACT

    def __init__(
        self, equation: Equation, names: tuple[str, ...], steps: Steps, work: Work, held: Means = ()
    ) -> None:
        self.equation, self.names, self.steps, self.work = equation, names, steps, work
        self._held, self.root = held, np.sqrt(steps.dt)
        self._constant = len(steps.x) * np.log(2 * math.pi * steps.dt).sum() / 2
        nodes = [node for tree in (*equation.drift, *equation.noise) for node in tree.walk()]
        self._nanoseconds = (1000 + len(steps.t)) * len(nodes)
        # A factor of the noise keeps its sign, and is moved on a log scale.
        powers = np.array([[_power(g, parameter(name)) for g in equation.noise] for name in names])
        self.powers, self.is_scale = powers, np.isfinite(powers).all(axis=1) & powers.any(axis=1)
        self._fixed = leaves(equation, {}, steps.t, steps.x)
        for node in nodes:
            if all(one.op not in ("mean", "parameter") for one in node.walk()):
                evaluate(node, self._fixed)

    def means(self, theta: Floats) -> Means:
        return self._held

    def through(self, theta: Floats) -> Sequence[Means]:
        """The slopes of the means by each parameter, if they follow θ."""
        return ()

    def holding(self, means: Means) -> "Likelihood":
        return Likelihood(self.equation, self.names, self.steps, self.work, means)

    def values(self, theta: Floats) -> dict[str, float]:
        return self.equation.values | dict(zip(self.names, theta.tolist(), strict=True))

    def known(self, theta: Floats, means: Means = ()) -> dict[Node, Any]:
        self.work.spend(self._nanoseconds)
        given = {parameter(name): value for name, value in self.values(theta).items()}
        return self._fixed | given | dict(zip(self.equation.expectations, means, strict=False))

    def _residuals(self, known: dict[Node, Any]) -> Iterator[tuple[Floats, Any]]:
        """For each component, its standardized residuals and its noise."""
        for f, g, dx in zip(self.equation.drift, self.equation.noise, self.steps.dx, strict=True):
            noise = np.asarray(evaluate(g, known))
            yield (dx - evaluate(f, known) * self.steps.dt) / (noise * self.root), noise

    def residuals(self, theta: Floats) -> Floats:
        """A row for each component."""
        return np.array([r for r, _ in self._residuals(self.known(theta, self.means(theta)))])

    @_remembered(10_000)
    def value(self, theta: Floats) -> float:
        """−∞ outside the equation's domain, and where its law breaks down."""
        try:
            known, total = self.known(theta, self.means(theta)), -self._constant
        except Breakdown:
            return -math.inf
        for residual, noise in self._residuals(known):
            total -= residual @ residual / 2 + len(residual) * np.log(np.abs(noise)).mean()
        return float(total) if math.isfinite(total) else -math.inf

    def _slopes(self, known: dict[Node, Any], tree: Node, through: Sequence[Means]) -> Any:
        """A row for each parameter, or None for 0."""
        direct = [derivative(tree, parameter(name)) for name in self.names]
        by_mean = [derivative(tree, mean) for mean in self.equation.expectations if len(through)]
        if all(one == ZERO for one in (*direct, *by_mean)):
            return None
        self.work.spend(self._nanoseconds)
        rows = np.empty((len(direct), len(self.root)))
        for j, one in enumerate(direct):
            rows[j] = evaluate(one, known)
            for q, slope in enumerate(by_mean):
                rows[j] += evaluate(slope, known) * through[j][q]
        return rows if np.isfinite(rows.sum()) else np.nan_to_num(rows, posinf=0, neginf=0)

    def regressions(
        self, theta: Floats, means: Means, through: Sequence[Means] = ()
    ) -> Iterator[tuple[tuple[int, int], Floats, Floats]]:
        """Fisher's scoring is least squares, on the residuals and on their squares.

        Each has its component with 0 or, for the squares, 1; its regressors; and its response.
        """
        known = self.known(theta, means)
        for i, (residual, noise) in enumerate(self._residuals(known)):
            if (rows := self._slopes(known, self.equation.drift[i], through)) is not None:
                yield (i, 0), rows * (self.root / noise), residual
            if (rows := self._slopes(known, self.equation.noise[i], through)) is not None:
                yield (i, 1), rows * (2**0.5 / noise), (residual**2 - 1) / 2**0.5

    def sums_with(self, theta: Floats, means: Means, through: Sequence[Means] = ()) -> Sums:
        score, information = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        for _, rows, response in self.regressions(theta, means, through):
            score += rows @ response
            information += rows @ rows.T
        return score, information

    @_remembered(10_000)
    def sums(self, theta: Floats) -> Sums:
        return self.sums_with(theta, self.means(theta), self.through(theta))

    def covariance(self, theta: Floats) -> Floats:
        return inverse(self.sums(theta)[1])[0]

    def climb(
        self, theta: Floats, most: int = 100, tolerance: float = 0, sums: Any = None
    ) -> Floats:
        """At most so many steps of Gauss–Newton, each shortened until the likelihood rises."""
        for _ in range(most):
            score, information = (sums or self.sums)(theta)
            for share, damping in _TRIES:
                move = share * inverse(information, damping)[0] @ score
                if not move @ score > (tolerance or self.tolerance) ** 2:
                    return theta
                moved = np.where(self.is_scale, theta * np.exp(move / theta), theta + move)
                if self.value(moved) > self.value(theta):
                    break
            else:
                return theta
            theta = moved
        return theta

    def is_top(self, theta: Floats) -> bool:
        """Not if a climb has only stalled, as on a ridge that rises for ever."""
        sums, near = self.sums(theta), 0.7 if self.tolerance == _ROUGH else 0.01
        return not inverse(sums[1])[1].any() and to_go(sums) < near

    def observed(self, theta: Floats) -> Floats:
        """The covariance from the likelihood's own curvature, as is customary without a law."""
        size = np.sqrt(np.diag(covariance := self.covariance(theta)))
        values, vectors = np.linalg.eigh(covariance / size / size[:, None])
        axes = size[:, None] * vectors * np.sqrt(abs(values))  # each is one standard error long
        ends = [[self.sums(theta + side * axis)[0] for axis in axes.T] for side in (-1e-3, 1e-3)]
        curvature = np.subtract(ends[0], ends[1]) @ axes / 2e-3
        curvature = np.nan_to_num(curvature + curvature.T) / 2
        is_sound = np.linalg.eigvalsh(curvature).min() > 0.1
        return (axes @ np.linalg.inv(curvature) @ axes.T).astype(float) if is_sound else covariance

    @_remembered(1)
    def euler_errors(self, theta: Floats) -> Floats:
        """What Euler's step leaves out: each component's mean residual and its excess variance.

        Both are of first order in Δt. They come from the terms one standard deviation further on.
        """
        equation, (t, dt, x, _), d = self.equation, self.steps, len(self.equation.components)
        held = dict(zip(equation.expectations, self.means(theta), strict=True))

        def terms(time: Floats, state: Floats) -> Floats:
            known = leaves(equation, self.values(theta), time, state) | held
            values = [evaluate(tree, known) + 0 * t for tree in (*equation.drift, *equation.noise)]
            return np.reshape(values, (2, d, -1))

        f, g = terms(t, x)
        centre = terms(t + dt, x + f * dt)
        drift, variance, slope = centre[0] - f, centre[1] ** 2 - g**2, np.empty_like(f)
        for i, kick in enumerate(np.eye(d)[:, :, None] * g * self.root):
            up, down = (terms(t + dt, x + f * dt + side * kick) for side in (1, -1))
            drift += (up[0] + down[0]) / 2 - centre[0]
            variance += (up[1] ** 2 + down[1] ** 2) / 2 - centre[1] ** 2
            slope[i] = (up[0, i] - down[0, i]) / (2 * kick[i])
        shifts = [drift / 2 * self.root / g, variance / (2 * g**2) + slope * dt]
        return np.nan_to_num(shifts, posinf=0, neginf=0).swapaxes(0, 1)

    @_remembered(1)
    def euler_bias(self, theta: Floats) -> Floats:
        """How much too high `euler_errors` make each estimate."""
        shifts, score = self.euler_errors(theta), np.zeros(len(theta))
        for part, rows, _ in self.regressions(theta, self.means(theta), self.through(theta)):
            score += rows @ shifts[part] / 2 ** (part[1] / 2)  # as the responses are scaled
        return self.covariance(theta) @ score

    def crowd_noise(self, theta: Floats, through: Sequence[Means]) -> Floats:
        """The covariance of the score between crowds with other draws."""
        return np.zeros((len(theta), len(theta)))


class Full(Likelihood):
    """ℓ(θ, m(θ)), in which the `law` gives m."""

    is_central = True  # or else the slopes of m are one-sided, which does for finding a start

    def __init__(self, like: Likelihood, law: Law, rows: Any = slice(None)) -> None:
        super().__init__(like.equation, like.names, like.steps.at(rows), like.work)
        self.law, self.tolerance = law, _CLOSED if law.is_closed else _ROUGH
        self._errors: Floats | None = None  # of each parameter, given the rest

    def _solved(self, theta: Floats, seed: int = 0) -> Floats:
        assert self.law
        return self.law.at(self.steps.t, self.law.solve(self.values(theta), seed))

    @_remembered(4)
    def means(self, theta: Floats) -> Floats:
        return self._solved(theta)

    @_remembered(2)
    def through(self, theta: Floats) -> list[Floats]:
        """Over about one standard error: a crowd's particles hop between wells, so m is rough."""
        means, slopes = self.means(theta), []
        if self._errors is None:
            self._errors = np.diag(self.sums_with(theta, means)[1]) ** -0.5
        for _ in range(4):  # again if the law turns out to tell far more than was thought
            near_zero = np.where(np.isfinite(self._errors), self._errors, theta == 0)
            widths = np.minimum(self._errors, 0.1 * (abs(theta) + near_zero))
            widths *= 1 if self.tolerance == _ROUGH else 1e-3
            slopes = [self._difference(theta, move) for move in np.diag(widths)]
            self._errors = np.diag(self.sums_with(theta, means, slopes)[1]) ** -0.5
            if np.all(widths < 3 * self._errors):
                break
        return slopes

    def _difference(self, theta: Floats, move: Floats) -> Floats:
        """Central, or on one side if the law breaks down on the other."""
        ends, width = [], 0.0
        for moved in (theta + move, theta - move):
            ends.append(self.means(theta))
            if self.is_central or not width:
                with suppress(Breakdown):
                    ends[-1] = self._solved(moved)
                    width += move.sum()
        return (ends[0] - ends[1]) / (width or 1.0)

    def crowd_noise(self, theta: Floats, through: Sequence[Means]) -> Floats:
        scores = []
        for seed in range(1, 1 + _OTHER_CROWDS * (self.tolerance == _ROUGH)):
            with suppress(Breakdown):
                scores.append(self.sums_with(theta, self._solved(theta, seed), through)[0])
        if len(scores) < 2:
            return super().crowd_noise(theta, through)
        return np.atleast_2d(np.cov(np.transpose(scores)))


def _power(node: Node, leaf: Node) -> float:
    """k, if `node` is leaf^k times what does not hold the leaf. Otherwise NaN."""
    powers = [_power(arg, leaf) for arg in node.args]
    if not any(powers):
        return float(node == leaf)
    if node.op in ("*", "/", "neg", "abs"):
        return powers[0] - powers[1] if node.op == "/" else sum(powers)
    if node.op == "^" and node.args[1].op == "number":
        return powers[0] * node.args[1].value
    return powers[0] / 2 if node.op == "sqrt" else math.nan


def to_go(sums: Sums) -> float:
    """How many standard errors away the top seems to be."""
    return math.sqrt(abs(sums[0] @ inverse(sums[1])[0] @ sums[0]))


def inverse(information: Floats, damping: float = 0) -> tuple[Floats, Floats]:
    """Its inverse where it has one, in any units, and each parameter's part in the rest."""
    size = np.sqrt(np.diag(information))
    size = np.where((size > 0) & np.isfinite(size), size, np.inf)
    values, vectors = np.linalg.eigh(np.nan_to_num(information / size / size[:, None]))
    told = values > _SINGULAR
    scaled = vectors[:, told] / (values[told] + damping) @ vectors[:, told].T
    return scaled / size / size[:, None], np.linalg.norm(vectors[:, ~told], axis=1)
