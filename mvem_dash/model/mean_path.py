"""The mean path: the solution of u′ = θ − c·u^p, which is the EM's E-step.

One Runge–Kutta solve onto a few hundred knots gives cubics that are good to a relative 1e-8,
so the cost of a solve does not depend on how many samples a path has.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mvem_dash.errors import InputError
from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats

# Rows of a knot table. Each quantity is followed by its slope.
TIME, MEAN, MEAN_SLOPE, DECAY, RATE, RATE_SLOPE = range(6)

_STEP = 0.02  # of the fastest time scale, far from the equilibrium
_LONGEST_STEP = 0.4
_SETTLED = 1e-13
_NEGLIGIBLE = 1e-40  # of u₀, for a mean that decays for ever


class MeanPath:
    """u(t) for one θ, from u(0) = `u0` up to `horizon`."""

    def __init__(self, theta: float, c: float, p: float, u0: float, horizon: float) -> None:
        self.knots = solve_knots(float(theta), float(c), float(p), float(u0), float(horizon))
        if not np.isfinite(self.knots).all():
            raise InputError(
                f"The mean path overflows at θ = {theta:g}, c = {c:g}, p = {p:g} and u₀ = {u0:g}. "
                "Use a smaller p, or units in which the values are nearer to 1."
            )

    def __call__(self, t: ArrayLike) -> Floats:
        """The mean u(t)."""
        return self._evaluate(MEAN, t)

    def rate(self, t: ArrayLike) -> Floats:
        """The relaxation rate a(t) = c·u(t)^(p−1)."""
        return self._evaluate(RATE, t)

    def decay(self, t: ArrayLike) -> Floats:
        """The integral of the rate from 0 to t."""
        return self._evaluate(DECAY, t)

    def _evaluate(self, row: int, t: ArrayLike) -> Floats:
        times = np.asarray(t, dtype=np.float64)
        return interpolate(self.knots, row, times.flatten()).reshape(times.shape)


@kernel
def solve_knots(theta: float, c: float, p: float, u0: float, horizon: float) -> Floats:
    """The knot table of the mean path: one column a knot, the last at or past `horizon`."""
    level = (theta / c) ** (1 / p)
    t, u, decay, a = 0.0, u0, 0.0, c * power(u0, p - 1)
    knots = np.empty((6, 512))
    n = 0
    while True:
        if n + 2 > knots.shape[1]:
            knots = _copied(knots, n, 2 * knots.shape[1])
        growth = (theta / u if theta > 0 else 0.0) - a  # u′/u
        knots[TIME, n], knots[MEAN, n], knots[MEAN_SLOPE, n] = t, u, growth * u
        knots[DECAY, n], knots[RATE, n], knots[RATE_SLOPE, n] = decay, a, (p - 1) * a * growth
        n += 1
        if n > 1 and not (t < horizon and math.isfinite(u + a)):
            break
        distance = abs(u - level) / max(u, level) if theta > 0 else 1.0
        speed = p * max(a, abs(growth))
        if distance < _SETTLED or speed == 0:
            knots[MEAN_SLOPE, n - 1] = knots[RATE_SLOPE, n - 1] = 0.0
            for row in range(len(knots)):
                knots[row, n] = knots[row, n - 1]
            h = max(horizon, t, 1e-300)
            knots[TIME, n], knots[DECAY, n] = t + h, decay + a * h
            n += 1
            break
        if theta == 0:
            # Closed form. Once u is negligible only the slower fall of a sets the step.
            h = _STEP / (speed if u > _NEGLIGIBLE * u0 else (p - 1) * a)
            fall = math.log1p((p - 1) * a * h) / (p - 1)
            u = u * math.exp(-fall) if u > _NEGLIGIBLE * u0 else 0.0
            a, decay = a / (1 + (p - 1) * a * h), decay + fall
        else:
            # The error is the distance left times the step to the fourth, so steps can grow.
            h = min(_STEP / math.sqrt(math.sqrt(distance)), _LONGEST_STEP) / speed
            u, gained = _runge_kutta(theta, c, p, u, a, h)
            a, decay = c * power(u, p - 1), decay + gained
        t += h
    return _copied(knots, n, n)


@kernel
def _copied(knots: Floats, count: int, room: int) -> Floats:
    """The first `count` knots, in a table with `room` for so many."""
    copy = np.empty((len(knots), room))
    for row in range(len(knots)):
        for j in range(count):
            copy[row, j] = knots[row, j]
    return copy


@kernel
def power(u: float, exponent: float) -> float:
    """u^exponent. The usual exponents need no `pow`, which is most of a solve's time."""
    if exponent == 0.5:
        return math.sqrt(u)
    if exponent == 1.5:
        return u * math.sqrt(u)
    return u if exponent == 1 else u**exponent


@kernel
def _runge_kutta(
    theta: float, c: float, p: float, u1: float, a1: float, h: float
) -> tuple[float, float]:
    """One classical step: the next mean, and the integral of the rate over the step."""
    u2 = u1 + h / 2 * (theta - a1 * u1)
    a2 = c * power(u2, p - 1)
    u3 = u1 + h / 2 * (theta - a2 * u2)
    a3 = c * power(u3, p - 1)
    u4 = u1 + h * (theta - a3 * u3)
    a4 = c * power(u4, p - 1)
    loss = (a1 * u1 + 2 * a2 * u2 + 2 * a3 * u3 + a4 * u4) / 6
    return u1 + h * (theta - loss), h * (a1 + 2 * a2 + 2 * a3 + a4) / 6


@kernel(inline="always")
def cubic(knots: Floats, row: int, j: int, t: float) -> float:
    """Hermite's cubic for a row of the table, between knots j and j + 1."""
    h = knots[TIME, j + 1] - knots[TIME, j]
    s = (t - knots[TIME, j]) / h
    rise = knots[row, j + 1] - knots[row, j]
    left, right = h * knots[row + 1, j], h * knots[row + 1, j + 1]
    return knots[row, j] + s * (
        left + s * (3 * rise - 2 * left - right + s * (left + right - 2 * rise))
    )


@kernel
def interpolate(knots: Floats, row: int, times: Floats) -> Floats:
    """A row of the table at `times`; fastest when they are sorted."""
    values = np.empty(len(times))
    j, last = 0, knots.shape[1] - 2
    for i, t in enumerate(times):
        while j < last and t > knots[TIME, j + 1]:
            j += 1
        while j > 0 and t < knots[TIME, j]:
            j -= 1
        values[i] = cubic(knots, row, j, t)
    return values
