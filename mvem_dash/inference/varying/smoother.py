"""A Kalman smoother for f = log θ(t), in time and correlation that are linear in the cells.

The state of a cell is f, the step g from its f to the next one's, and the error w of log u. A
penalty on f′ and f″ is the same as a prior in which g is an AR(1) process. Each cell gives one
observation, which depends on f directly and through the mean path.

The recursions are those of Durbin and Koopman, "Time Series Analysis by State Space Methods",
sections 4.3 and 4.4. Unlike a banded solve, they stay accurate however large the penalty is.
In their symbols, `z` is Z, `cov` is P, `cov_z` is P·Zᵀ, and `inverse_f` is 1/F.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats

# Rows of a design. A cell observes ON_F·f + ON_W·w, and hands on the error KEPT·w + GAINED·f.
PRECISION, ON_F, ON_W, KEPT, GAINED = range(5)

_LEVEL_VARIANCE = 25.0  # of the first f about its guess, which each round renews

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # symmetric, so its rows are also its columns


NOWHERE = np.empty(0)


class Prior(NamedTuple):
    """The `variance` of a step g, its `correlation` with the next, and the first w's variance.

    Unless they are empty, `scales` multiply the variance of g's innovation after each cell, and
    `jumps` are the variances of a jump of f after each cell.
    """

    variance: float
    correlation: float
    start_variance: float = 0.0
    scales: Floats = NOWHERE
    jumps: Floats = NOWHERE


@dataclass(frozen=True)
class Posterior:
    """The `mean` and `variance` of f, the first w, and the effective number of `parameters`.

    The scores and the information are the book's r and N, for a shock to f or to g after each cell.
    """

    mean: Floats
    variance: Floats
    start: float
    parameters: float
    log_evidence: float
    level_scores: Floats
    level_information: Floats
    slope_scores: Floats
    slope_information: Floats

    def mean_square_about(self, curve: Floats) -> Floats:
        return self.variance + (self.mean - curve) ** 2


def log_likelihood(design: Floats, observed: Floats, level: float, prior: Prior) -> float:
    """The logarithm of the likelihood of `observed` under the prior, less a constant."""
    return _filter(design, observed, level, *prior, np.empty((0, 8)), np.empty(0))[0]


def smooth(
    design: Floats, observed: Floats, level: float, prior: Prior, *, with_variance: bool = True
) -> Posterior:
    """The posterior of f, from a guess at its first `level`."""
    stored = np.empty((len(observed), 9))
    evidence = _filter(design, observed, level, *prior, stored, np.empty(0))[0]
    rows, start, parameters = _backward(design, stored, prior.correlation, with_variance)
    return Posterior(
        rows[0], rows[1], start * prior.start_variance, parameters, evidence, *rows[2:]
    )


def variance_of_sum(design: Floats, prior: Prior, weights: Floats) -> float:
    """The posterior variance of Σ weights·f."""
    return _filter(design, np.zeros(len(weights)), 0.0, *prior, np.empty((0, 8)), weights)[1]


@kernel
def observe(design: Floats, f: Floats, start: float) -> Floats:
    """Each cell's observation of `f` without noise, with w starting at `start`."""
    observed, w = np.empty(len(f)), start
    for j in range(len(f)):
        observed[j] = design[ON_F, j] * f[j] + design[ON_W, j] * w
        w = design[KEPT, j] * w + design[GAINED, j] * f[j]
    return observed


@kernel(inline="always")
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel(inline="always")
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel(inline="always")
def _times(m: Matrix, v: Vector) -> Vector:
    return _dot(m[0], v), _dot(m[1], v), _dot(m[2], v)


@kernel(inline="always")
def _plus_outer(m: Matrix, factor: float, a: Vector, b: Vector) -> Matrix:
    """m + factor·a·bᵀ."""
    (first, second, third), (x, y, z) = m, b
    u, v, w = factor * a[0], factor * a[1], factor * a[2]
    return (
        (first[0] + u * x, first[1] + u * y, first[2] + u * z),
        (second[0] + v * x, second[1] + v * y, second[2] + v * z),
        (third[0] + w * x, third[1] + w * y, third[2] + w * z),
    )


@kernel(inline="always")
def _onward(v: Vector, transition: Vector) -> Vector:
    """T·v: the state one cell later. `transition` is the prior's correlation, KEPT and GAINED."""
    return v[0] + v[1], transition[0] * v[1], transition[1] * v[2] + transition[2] * v[0]


@kernel(inline="always")
def _back(v: Vector, transition: Vector) -> Vector:
    """Tᵀ·v."""
    return v[0] + transition[2] * v[2], v[0] + transition[0] * v[1], transition[1] * v[2]


@kernel(inline="always")
def _onward_matrix(m: Matrix, transition: Vector) -> Matrix:
    """T·m·Tᵀ."""
    a, b, c = _onward(m[0], transition), _onward(m[1], transition), _onward(m[2], transition)
    first, second = _onward((a[0], b[0], c[0]), transition), _onward((a[1], b[1], c[1]), transition)
    corner = _onward((a[2], b[2], c[2]), transition)[2]
    return first, (first[1], second[1], second[2]), (first[2], second[2], corner)


@kernel(inline="always")
def _back_matrix(m: Matrix, transition: Vector) -> Matrix:
    """Tᵀ·m·T."""
    a, b, c = _back(m[0], transition), _back(m[1], transition), _back(m[2], transition)
    first, second = _back((a[0], b[0], c[0]), transition), _back((a[1], b[1], c[1]), transition)
    corner = _back((a[2], b[2], c[2]), transition)[2]
    return first, (first[1], second[1], second[2]), (first[2], second[2], corner)


@kernel(inline="always")
def _cell(design: Floats, j: int, correlation: float) -> tuple[float, Vector, Vector]:
    """A cell's precision, its Z and its transition.

    Here and below, `float` is for a run as plain Python, where NumPy's numbers take twice as long.
    """
    z = (float(design[ON_F, j]), 0.0, float(design[ON_W, j]))
    transition = (float(correlation), float(design[KEPT, j]), float(design[GAINED, j]))
    return float(design[PRECISION, j]), z, transition


@kernel
def _filter(
    design: Floats,
    observed: Floats,
    level: float,
    variance: float,
    correlation: float,
    start_variance: float,
    scales: Floats,
    jumps: Floats,
    stored: Floats,
    weights: Floats,
) -> tuple[float, float]:
    """The log marginal likelihood, and the variance of Σ weights·f. It fills any `stored`."""
    state = (float(level), 0.0, 0.0)
    first = float(variance * scales[0] if len(scales) else variance)
    cov = ((_LEVEL_VARIANCE, 0.0, 0.0), (0.0, first, 0.0), (0.0, 0.0, float(start_variance)))
    step_noise = variance * (1 - correlation * correlation)
    cov_sum, sum_variance = (0.0, 0.0, 0.0), 0.0
    deviance, determinant = 0.0, 1.0
    for j in range(len(observed)):
        precision, z, transition = _cell(design, j, correlation)
        cov_z = _times(cov, z)
        # The innovation's variance is F = scaled_f/precision, which allows an empty cell.
        scaled_f = 1 + precision * _dot(z, cov_z)
        inverse_f, innovation = precision / scaled_f, float(observed[j]) - _dot(z, state)
        deviance += inverse_f * innovation * innovation
        determinant *= scaled_f
        if determinant > 1e100:  # one logarithm for many cells
            deviance, determinant = deviance + math.log(determinant), 1.0
        if len(stored):
            stored[j, 0], stored[j, 1], stored[j, 2] = state[0], inverse_f, innovation
            stored[j, 3], stored[j, 4], stored[j, 5] = cov[0]
            stored[j, 6], stored[j, 7], stored[j, 8] = cov_z
        if len(weights):
            sum_variance += weights[j] * (2 * cov_sum[0] + weights[j] * cov[0][0])
            cov_sum = _plus(cov_sum, weights[j], cov[0])
            z_cov_sum = _dot(z, cov_sum)
            sum_variance -= inverse_f * z_cov_sum * z_cov_sum
            cov_sum = _onward(_plus(cov_sum, -inverse_f * z_cov_sum, cov_z), transition)
        state = _onward(_plus(state, inverse_f * innovation, cov_z), transition)
        cov = _onward_matrix(_plus_outer(cov, -inverse_f, cov_z, cov_z), transition)
        noise = float(step_noise * scales[j] if len(scales) else step_noise)
        cov = cov[0], (cov[1][0], cov[1][1] + noise, cov[1][2]), cov[2]
        if len(jumps):
            cov = (cov[0][0] + float(jumps[j]), cov[0][1], cov[0][2]), cov[1], cov[2]
    return -(deviance + math.log(determinant)) / 2, sum_variance


@kernel
def _backward(
    design: Floats, stored: Floats, correlation: float, with_variance: bool
) -> tuple[Floats, float, float]:
    """The arrays of a `Posterior`, the score of the first w, and the sum of the leverages."""
    rows = np.zeros((6, len(stored)))
    mean, variance = rows[0], rows[1]
    zero = (0.0, 0.0, 0.0)
    r, n, parameters = zero, (zero, zero, zero), 0.0  # as the book names them
    for j in range(len(stored) - 1, -1, -1):
        precision, z, transition = _cell(design, j, correlation)
        inverse_f, innovation = float(stored[j, 1]), float(stored[j, 2])
        cov_f = (float(stored[j, 3]), float(stored[j, 4]), float(stored[j, 5]))
        cov_z = (float(stored[j, 6]), float(stored[j, 7]), float(stored[j, 8]))
        rows[2, j], rows[3, j], rows[4, j], rows[5, j] = r[0], n[0][0], r[1], n[1][1]
        r = _back(r, transition)
        r = _plus(r, inverse_f * (innovation - _dot(cov_z, r)), z)
        mean[j] = stored[j, 0] + _dot(cov_f, r)
        if not with_variance:
            continue
        n = _back_matrix(n, transition)
        n_cov_z = _times(n, cov_z)
        own = inverse_f + inverse_f * inverse_f * _dot(cov_z, n_cov_z)
        n = _plus_outer(_plus_outer(n, -inverse_f, z, n_cov_z), -inverse_f, n_cov_z, z)
        n = _plus_outer(n, own, z, z)
        variance[j] = cov_f[0] - _dot(cov_f, _times(n, cov_f))
        if inverse_f > 0:
            parameters += 1 - own / precision
    return rows, r[2], parameters
