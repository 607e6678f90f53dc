"""N particles that interact through their average. The model is their limit as N → ∞."""

import math
from dataclasses import dataclass

import numpy as np

from mvem_dash.errors import InputError
from mvem_dash.model.parameters import Model
from mvem_dash.series import Floats


@dataclass(frozen=True, eq=False)
class Particles:
    """The `average` of all the particles at times `t`, and the `paths` of the first few."""

    t: Floats
    average: Floats
    paths: Floats


def simulate_particles(
    model: Model, count: int, *, horizon: float, steps: int, keep: int, rng: int
) -> Particles:
    """dXᵢ = (θ − c·X̄^(p−1)·Xᵢ) dt + σ·Xᵢ dWᵢ from u₀, where X̄ averages the `count` particles.

    The step is that of `simulate`, with the average in the place of the mean path.
    """
    if model.noise_exponent != 1:
        raise InputError("Particles are simulated with a noise exponent of 1 only. Set it to 1.")
    generator = np.random.default_rng(rng)
    delta = horizon / steps
    half_forcing, variance = model.theta * delta / 2, model.sigma2 * delta
    x = np.full(count, model.u0)
    average = np.full(steps + 1, model.u0)
    paths = np.full((min(keep, count), steps + 1), model.u0)
    for i in range(steps):
        # Taking the rate half a step on makes the average's drift good to second order.
        midway = (average[i] + half_forcing) / (1 + _rate(model, average[i]) * delta / 2)
        drift = -_rate(model, midway) * delta - variance / 2
        factor = np.exp(generator.normal(drift, math.sqrt(variance), count))
        x = (x + half_forcing) * factor + half_forcing
        average[i + 1], paths[:, i + 1] = x.mean(), x[:keep]
    return Particles(np.linspace(0, horizon, steps + 1), average, paths)


def settled_gap(model: Model, count: Floats) -> Floats:
    """The standard deviation of X̄ − u at the equilibrium, for large counts and σ² < 2a.

    The gap relaxes at the rate p·a, and is driven by noise of variance σ²·E[X²]/N.
    """
    a = model.relaxation_rate
    mean_square = model.equilibrium**2 * 2 * a / (2 * a - model.sigma2)
    return np.sqrt(model.sigma2 * mean_square / (2 * model.p * a * count))


def _rate(model: Model, average: float) -> float:
    return model.c * average ** (model.p - 1)
