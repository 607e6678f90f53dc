"""θ and c together: a record shows both its level and how fast it relaxes."""

import math
from dataclasses import dataclass

import numpy as np

from mvem_dash.inference.em import NUDGE
from mvem_dash.inference.exact import ExactEM
from mvem_dash.series import Floats

_MOST_ROUNDS = 100
_SETTLED = 1e-8
_LARGEST_MOVE = 3.0  # the most by which one round multiplies or divides θ or c
_NO_FORCING = 1e-6  # of the smallest θ that the record could show
_NO_MEMORY = 1e-3  # φ of the shorter steps
_NO_RELAXATION = 1e-3  # relaxation times in the record
_SIGNIFICANT = 2.33  # standard errors: white noise passes once in a hundred


class NoRelaxation(Exception):
    """The record shows no relaxation rate: it is `too_fast` to see, or there is none."""

    def __init__(self, *, too_fast: bool) -> None:
        super().__init__()
        self.too_fast = too_fast


@dataclass(frozen=True)
class JointEstimate:
    """θ̂ and ĉ. The error of θ̂ is `slope` times that of ĉ, plus an independent `own_error`."""

    theta: float
    c: float
    c_error: float
    slope: float
    own_error: float


def fit_jointly(em: ExactEM, guess: JointEstimate | None = None) -> JointEstimate:
    """Solve the M-step's equation and a second one, for c, by Newton's method."""
    theta, c = (guess.theta, guess.c) if guess and guess.theta > 0 else _first_guess(em)
    series = em.series
    smallest_theta = _NO_FORCING * series.x.min() / series.duration
    for _ in range(_MOST_ROUNDS):
        theta = max(theta, smallest_theta)
        terms, jacobian = _linearize(em, theta, c)
        sums = terms.sum(axis=1)
        move = -_inverse(jacobian) @ sums
        if theta == smallest_theta and move[0] < 0:  # θ rests on its bound, so only c moves
            move = np.array([0.0, -sums[1] / jacobian[1, 1]])
        if not np.isfinite(move).all():
            break
        if abs(move).max() < _SETTLED:
            influence = _inverse(jacobian) @ terms * [[theta], [c]]
            return _with_errors(em, 0.0 if theta == smallest_theta else theta, c, influence)
        factors = _damp(move)
        theta, c = theta * factors[0], c * factors[1]
    rate = c * float(series.x.mean()) ** (em.p - 1)
    raise NoRelaxation(too_fast=rate * series.duration > math.sqrt(len(series)))


def _first_guess(em: ExactEM) -> tuple[float, float]:
    """A steady record with the same mean and the same correlation from step to step."""
    series = em.series
    logs = np.log(series.x)
    logs -= logs.mean()
    first, second = ((logs[lag:] * logs[:-lag]).sum() / (logs * logs).sum() for lag in (1, 2))
    if not first > _SIGNIFICANT / math.sqrt(len(series)) - 4 / len(series):
        raise NoRelaxation(too_fast=True)
    memory = max(first, second / first) if em.lagged else first
    rate = -math.log(np.clip(memory, 0.1, 1 - 1 / len(series))) * len(series) / series.duration
    mean = float(series.x.mean())
    return rate * mean, rate / mean ** (em.p - 1)


def _linearize(em: ExactEM, theta: float, c: float) -> tuple[Floats, Floats]:
    """The terms of both equations, and their sums' slopes in relative changes of θ and c."""
    x = em.series.x
    phi, psi = em.e_step(c, theta)
    if np.mean(phi > _NO_MEMORY) < 0.1:
        raise NoRelaxation(too_fast=True)
    if (1 - phi).sum() < _NO_RELAXATION:
        raise NoRelaxation(too_fast=False)
    z = em.weights(phi, psi, theta)
    # A larger c pulls harder on a larger X, by the rate (1 − φ)/ψ.
    pull = (1 - phi) / psi * (np.append(0.0, x[:-2]) if em.lagged else x[:-1])
    instruments = np.array([z, z * pull])
    residuals = em.residuals(phi, psi, theta)
    # A nudge in proportion to a θ near 0 would be lost in rounding.
    nudge = NUDGE * max(theta, x.min() / em.series.duration)
    slopes = [
        (em.residuals(*em.e_step(c, theta + nudge), theta + nudge) - residuals) * (theta / nudge),
        (em.residuals(*em.e_step(c * (1 + NUDGE), theta), theta) - residuals) / NUDGE,
    ]
    return instruments * residuals, np.einsum("in,jn->ij", instruments, slopes)


def _inverse(matrix: Floats) -> Floats:
    """Unlike NumPy's, it gives infinities for a singular matrix."""
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


def _damp(move: Floats) -> list[float]:
    """Newton's relative move as factors, shortened so that θ and c stay positive."""
    excess = max(move.max() / (_LARGEST_MOVE - 1), -move.min() / (1 - 1 / _LARGEST_MOVE), 1)
    return (1 + move / excess).tolist()


def _with_errors(em: ExactEM, theta: float, c: float, influence: Floats) -> JointEstimate:
    """The sandwich errors, from each step's `influence` on θ̂ and ĉ."""
    on_theta, on_c = influence
    c_variance = em.variance_of_sum(on_c, unknowns=2)
    slope = em.covariance_of_sums(on_theta, on_c) / c_variance if c_variance > 0 else 0.0
    own_variance = em.variance_of_sum(on_theta - slope * on_c, unknowns=2)
    return JointEstimate(theta, c, math.sqrt(c_variance), slope, math.sqrt(own_variance))
