"""A Kalman smoother for f = log θ(t), in time and memory that are linear in the cells.

The state of a cell is f, the step g from its f to the next one's, and the error w of log u. A
penalty on f′ and f″ is the same as a prior in which g wanders about zero. Each cell gives one
observation, which sees f directly and through the mean path.

The recursions are those of Durbin and Koopman, "Time Series Analysis by State Space Methods",
sections 4.3 and 4.4. Unlike a banded solve, they stay accurate however large the penalty is.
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


class Prior(NamedTuple):
    """The `variance` of a step g, the `memory` from one to the next, and the first w's variance."""

    variance: float
    memory: float
    start_variance: float = 0.0


@dataclass(frozen=True)
class Posterior:
    """The `mean` and `variance` of f, the first w, and the effective number of `parameters`."""

    mean: Floats
    variance: Floats
    start: float
    parameters: float


def log_evidence(design: Floats, seen: Floats, level: float, prior: Prior) -> float:
    """The logarithm of the likelihood of `seen` under the prior, less a constant."""
    return _filter(design, seen, level, *prior, np.empty((0, 8)), np.empty(0))[0]


def smooth(
    design: Floats, seen: Floats, level: float, prior: Prior, *, with_variance: bool = True
) -> Posterior:
    """The posterior of f, from a guess at its first `level`."""
    kept = np.empty((len(seen), 9))
    _filter(design, seen, level, *prior, kept, np.empty(0))
    mean, variance, start, parameters = _backward(design, kept, prior.memory, with_variance)
    return Posterior(mean, variance, start * prior.start_variance, parameters)


def variance_of_sum(design: Floats, prior: Prior, weights: Floats) -> float:
    """The posterior variance of Σ weights·f."""
    return _filter(design, np.zeros(len(weights)), 0.0, *prior, np.empty((0, 8)), weights)[1]


@kernel
def observe(design: Floats, f: Floats, pushes: Floats, start: float) -> Floats:
    """What each cell would see of `f`, with w starting at `start` and pushed on by each cell."""
    seen, w = np.empty(len(f)), start
    for j in range(len(f)):
        seen[j] = design[ON_F, j] * f[j] + design[ON_W, j] * w
        w = design[KEPT, j] * w + design[GAINED, j] * f[j] + pushes[j]
    return seen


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
    return (
        _plus(m[0], factor * a[0], b),
        _plus(m[1], factor * a[1], b),
        _plus(m[2], factor * a[2], b),
    )


@kernel(inline="always")
def _onward(v: Vector, move: Vector) -> Vector:
    """T·v: the state one cell later. `move` is the prior's memory, KEPT and GAINED."""
    return v[0] + v[1], move[0] * v[1], move[1] * v[2] + move[2] * v[0]


@kernel(inline="always")
def _back(v: Vector, move: Vector) -> Vector:
    """Tᵀ·v."""
    return v[0] + move[2] * v[2], v[0] + move[0] * v[1], move[1] * v[2]


@kernel(inline="always")
def _onward_matrix(m: Matrix, move: Vector) -> Matrix:
    """T·m·Tᵀ."""
    a, b, c = _onward(m[0], move), _onward(m[1], move), _onward(m[2], move)
    first, second = _onward((a[0], b[0], c[0]), move), _onward((a[1], b[1], c[1]), move)
    corner = _onward((a[2], b[2], c[2]), move)[2]
    return first, (first[1], second[1], second[2]), (first[2], second[2], corner)


@kernel(inline="always")
def _back_matrix(m: Matrix, move: Vector) -> Matrix:
    """Tᵀ·m·T."""
    a, b, c = _back(m[0], move), _back(m[1], move), _back(m[2], move)
    first, second = _back((a[0], b[0], c[0]), move), _back((a[1], b[1], c[1]), move)
    corner = _back((a[2], b[2], c[2]), move)[2]
    return first, (first[1], second[1], second[2]), (first[2], second[2], corner)


@kernel
def _filter(
    design: Floats,
    seen: Floats,
    level: float,
    variance: float,
    memory: float,
    start_variance: float,
    kept: Floats,
    weights: Floats,
) -> tuple[float, float]:
    """The log evidence, and the variance of Σ weights·f. It fills `kept`, if that has rows."""
    state = (level, 0.0, 0.0)
    spread = ((_LEVEL_VARIANCE, 0.0, 0.0), (0.0, variance, 0.0), (0.0, 0.0, start_variance))
    step, fresh = (0.0, 1.0, 0.0), variance * (1 - memory * memory)
    with_sum, sum_variance = (0.0, 0.0, 0.0), 0.0
    misfit, determinant = 0.0, 1.0
    for j in range(len(seen)):
        view, precision = (design[ON_F, j], 0.0, design[ON_W, j]), design[PRECISION, j]
        shared = _times(spread, view)
        swell = 1 + precision * _dot(view, shared)
        trust, surprise = precision / swell, seen[j] - _dot(view, state)
        misfit += trust * surprise * surprise
        determinant *= swell
        if determinant > 1e100:  # one logarithm for many cells
            misfit, determinant = misfit + math.log(determinant), 1.0
        if len(kept):
            kept[j, 0], kept[j, 1], kept[j, 2] = state[0], trust, surprise
            kept[j, 3], kept[j, 4], kept[j, 5] = spread[0]
            kept[j, 6], kept[j, 7], kept[j, 8] = shared
        move = (memory, design[KEPT, j], design[GAINED, j])
        if len(weights):
            sum_variance += weights[j] * (2 * with_sum[0] + weights[j] * spread[0][0])
            with_sum = _plus(with_sum, weights[j], spread[0])
            overlap = _dot(view, with_sum)
            sum_variance -= trust * overlap * overlap
            with_sum = _onward(_plus(with_sum, -trust * overlap, shared), move)
        state = _onward(_plus(state, trust * surprise, shared), move)
        spread = _onward_matrix(_plus_outer(spread, -trust, shared, shared), move)
        spread = _plus_outer(spread, fresh, step, step)
    return -(misfit + math.log(determinant)) / 2, sum_variance


@kernel
def _backward(
    design: Floats, kept: Floats, memory: float, with_variance: bool
) -> tuple[Floats, Floats, float, float]:
    """The mean and variance of f, the pull on the first w, and the sum of the leverages."""
    mean, variance = np.empty(len(kept)), np.zeros(len(kept))
    zero = (0.0, 0.0, 0.0)
    pull, firmness, parameters = zero, (zero, zero, zero), 0.0  # the book's r and N
    for j in range(len(kept) - 1, -1, -1):
        view, move = (
            (design[ON_F, j], 0.0, design[ON_W, j]),
            (memory, design[KEPT, j], design[GAINED, j]),
        )
        trust, surprise = kept[j, 1], kept[j, 2]
        with_f, shared = (kept[j, 3], kept[j, 4], kept[j, 5]), (kept[j, 6], kept[j, 7], kept[j, 8])
        pull = _back(pull, move)
        pull = _plus(pull, trust * (surprise - _dot(shared, pull)), view)
        mean[j] = kept[j, 0] + _dot(with_f, pull)
        if not with_variance:
            continue
        firmness = _back_matrix(firmness, move)
        later = _times(firmness, shared)
        own = trust + trust * trust * _dot(shared, later)
        firmness = _plus_outer(_plus_outer(firmness, -trust, view, later), -trust, later, view)
        firmness = _plus_outer(firmness, own, view, view)
        variance[j] = with_f[0] - _dot(with_f, _times(firmness, with_f))
        if trust > 0:
            parameters += 1 - own / design[PRECISION, j]
    return mean, variance, pull[2], parameters
