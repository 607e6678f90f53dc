"""The exact mean and variance of the next value, given this one and the mean path.

Given the mean path the drift is linear, so over a step of any length the mean is φ·X + θ·ψ,
with φ = exp(−∫a) and ψ = ∫exp(−∫ₛa) ds.
"""

import math

import numpy as np

from mvem_dash.model.forced_mean import END, FORCING, decay_factors
from mvem_dash.model.forced_mean import RATE as PIECE_RATE
from mvem_dash.model.mean_path import RATE, TIME, cubic
from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats

Theta = float | Floats  # one for the whole record, or one for each step

_SHORT = 0.03  # below this exponent a short series and Simpson's rule are good to 1e-8
_SAME = 1e-9  # steps that differ only by the rounding of their times
_LARGEST_EXPONENT = 200.0


@kernel
def transitions(knots: Floats, t: Floats, origin: float) -> tuple[Floats, Floats]:
    """φ and ψ for each step of `t`, under the mean path `knots` that starts at `origin`."""
    phi, psi = np.empty(len(t) - 1), np.empty(len(t) - 1)
    j, last = 0, knots.shape[1] - 2
    now = t[0] - origin
    while j < last and now >= knots[TIME, j + 1]:
        j += 1
    rate = cubic(knots, RATE, j, now)
    for i in range(len(phi)):
        if j == last and knots[RATE, j] == knots[RATE, j + 1]:
            _fill_steady(t[i:], rate, phi[i:], psi[i:])
            break
        end, step_phi, gained = t[i + 1] - origin, 1.0, 0.0
        while True:  # piece by piece, since the rate is one cubic only between two knots
            crosses = j < last and knots[TIME, j + 1] < end
            stop = knots[TIME, j + 1] if crosses else end
            h = stop - now
            middle, next_rate = cubic(knots, RATE, j, now + h / 2), cubic(knots, RATE, j, stop)
            factor, share = decay_factors(h * (rate + 4 * middle + next_rate) / 6)
            step_phi *= factor
            gained = gained * factor + h * share * (1 - h * (next_rate - rate) / 12)
            now, rate = stop, next_rate
            if not crosses:
                break
            j += 1
        phi[i], psi[i] = step_phi, gained
    return phi, psi


@kernel
def _fill_steady(t: Floats, rate: float, phi: Floats, psi: Floats) -> None:
    """φ and ψ once the mean path has settled. An even clock needs one exponential in all."""
    last_step, factor, gained = 0.0, 1.0, 0.0
    for i in range(len(phi)):
        h = t[i + 1] - t[i]
        if abs(h - last_step) > _SAME * h:
            factor, share = decay_factors(rate * h)
            last_step, gained = h, h * share
        phi[i], psi[i] = factor, gained


@kernel
def forced_transitions(pieces: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    """φ, ψ and θψ for each step of `t`, under the `pieces` of a mean path whose θ varies."""
    phi, psi, gains = np.empty(len(t) - 1), np.empty(len(t) - 1), np.empty(len(t) - 1)
    j, last = 1, pieces.shape[1] - 1
    while j < last and t[0] >= pieces[END, j]:
        j += 1
    last_step, factor, span = 0.0, 1.0, 0.0  # an even clock needs one exponential for each piece
    for i in range(len(phi)):
        now, end, step_phi, step_psi, gained = t[i], t[i + 1], 1.0, 0.0, 0.0
        while True:
            crosses = j < last and pieces[END, j] < end
            h = (pieces[END, j] if crosses else end) - now
            if not abs(h - last_step) < _SAME * h:
                factor, share = decay_factors(pieces[PIECE_RATE, j] * h)
                last_step, span = h, h * share
            step_phi, step_psi = step_phi * factor, step_psi * factor + span
            gained = gained * factor + span * pieces[FORCING, j]
            if not crosses:
                break
            now, j, last_step = pieces[END, j], j + 1, 0.0
        phi[i], psi[i], gains[i] = step_phi, step_psi, gained
    return phi, psi, gains


@kernel(inline="always")
def _noise_square(level: float, gamma: float) -> float:
    """level^(2γ), without a power in the two usual cases."""
    if gamma == 1:
        return level * level
    return level if gamma == 0.5 else level ** (2 * gamma)


@kernel
def variances(
    t: Floats, x: Floats, phi: Floats, psi: Floats, theta: Theta, sigma2: float, gamma: float
) -> Floats:
    """The variance of each next value. It is exact for γ = ½ and 1 where the rate is steady.

    It solves v′ = −2a·v + σ²·E[X^(2γ)], with E[X^(2γ)] taken to second order about the mean m:
    v′ = −(2a − κ)·v + σ²·m^(2γ), where κ = σ²·γ(2γ − 1)·m^(2γ−2).
    """
    result = theta * psi  # each entry is overwritten by the step's variance
    for i in range(len(phi)):
        dt, end = t[i + 1] - t[i], phi[i] * x[i] + result[i]
        half = (x[i] + end) / 2
        first, last = _noise_square(x[i], gamma), _noise_square(end, gamma)
        middle = _noise_square(half, gamma)
        decay = (1 - phi[i]) / psi[i] * dt
        growth = sigma2 * dt * gamma * (2 * gamma - 1) * middle / (half * half)
        if decay + growth < _SHORT:
            damping = decay_factors(decay - growth / 2)[0]
            average = (first * damping**2 + 4 * middle * damping + last) / 6
        else:
            average = _long_average(first, middle, last, decay, min(growth, _LARGEST_EXPONENT))
        result[i] = sigma2 * dt * average
    return result


@kernel
def _long_average(first: float, middle: float, last: float, decay: float, growth: float) -> float:
    """∫₀¹ exp((growth − 2·decay)(1 − s))·f ds, for f quadratic in the mean e = exp(−decay·s)."""
    decay = max(decay, 1e-4)  # below this the quadratic's coefficients cancel
    phi = math.exp(-decay)
    # f = last + linear·(e − φ) + square·(e − φ)²
    square = 2 * (first - 2 * middle + last) / (1 - phi) ** 2
    linear = (4 * middle - first - 3 * last) / (1 - phi)
    coefficients = (last - phi * (linear - phi * square), linear - 2 * phi * square, square)
    total, first_factor, last_factor = 0.0, math.exp(growth - 2 * decay), 1.0
    for power in range(3):  # the factors are those of this power of e at the step's two ends
        exponent = growth - (2 - power) * decay
        if abs(exponent) < _SHORT:
            mean = first_factor * decay_factors(exponent)[1]
        else:
            mean = (first_factor - last_factor) / exponent
        total += coefficients[power] * mean
        last_factor *= phi
    return total
