"""θ and c together: a record shows both its level and how fast it relaxes."""

import math

import numpy as np

from mvem_dash.errors import Notice
from mvem_dash.inference import messages
from mvem_dash.inference.em import NUDGE
from mvem_dash.inference.msteps.exact import ExactEM, degrees_of_freedom, leave_one_out
from mvem_dash.inference.msteps.protocol import FoundC
from mvem_dash.inference.rate_bias import NO_MEMORY, RateBias
from mvem_dash.model.quantiles import student
from mvem_dash.series import Floats, Series

_MOST_ROUNDS = 100
_REVIEW = 20  # rounds between looks at whether the search only oscillates
_LARGEST_MOVE = 3.0  # the most by which one round multiplies or divides θ or c
_NO_FORCING = 1e-6  # of the smallest θ that the record could show
_NO_RELAXATION = 1e-3  # relaxation times in the record
_LARGEST_BIAS = 0.5  # relative; beyond this the expansion of the bias in 1/T does not hold
_SIGNIFICANT = 2.33  # standard errors: white noise passes once in a hundred


class NoRelaxation(messages.NoEstimate):
    """The record shows no relaxation rate: it is `too_fast` to see, or there is none."""

    def __init__(self, *, too_fast: bool) -> None:
        cause = (
            "one value says nothing about the next, as in white noise, so the record does not show "
            "how fast it relaxes. Sample faster or shorten ⟦average⟧"
            if too_fast
            else "the record does not clearly return to a level, as when it drifts, so it does "
            "not show how fast it relaxes. Fit a steadier or longer stretch"
        )
        message = f"No estimate, because c cannot be fitted: {cause}, or set ⟦c⟧ or ⟦length_scale⟧."
        super().__init__(Notice("no_relaxation", message))


def fit_jointly(
    em: ExactEM, level: float, guess: tuple[float, float] | None = None, rtol: float = 1e-6
) -> tuple[float, FoundC]:
    """θ and c from the M-step's equation and a second one, for c, by Newton's method."""
    theta, c = guess or _first_guess(em)
    series = em.series
    smallest_theta = _NO_FORCING * float(series.x.min()) / series.duration
    moves: list[list[float]] = []
    while len(moves) < _MOST_ROUNDS and not _oscillates(moves, rtol):
        theta = max(theta, smallest_theta)
        equations = _Equations(em, theta, c)
        sums = np.einsum("in,n->i", equations.instruments, equations.residuals)
        move: list[float] = (-_inverse(equations.jacobian) @ sums).tolist()
        if theta == smallest_theta and move[0] < 0:  # θ rests on its bound, so only c moves
            move = [0.0, float(-sums[1] / equations.jacobian[1, 1])]
        in_theta, in_c = move
        if not math.isfinite(in_theta + in_c):
            break
        if max(abs(in_theta), abs(in_c)) < rtol:
            return theta, _found_c(em, equations, theta, c, level)
        # The move is relative, and is shortened so that θ and c stay positive.
        excess = max(max(move) / (_LARGEST_MOVE - 1), -min(move) / (1 - 1 / _LARGEST_MOVE), 1)
        theta, c = theta * (1 + in_theta / excess), c * (1 + in_c / excess)
        moves.append(move)
    rate = c * float(series.x.mean()) ** (em.p - 1)
    raise NoRelaxation(too_fast=rate * series.duration > math.sqrt(len(series)))


def _oscillates(moves: list[list[float]], rtol: float) -> bool:
    """Whether the moves go back and forth, and shrink too slowly to reach `rtol` in time."""
    if not moves or len(moves) % _REVIEW:
        return False
    half = _REVIEW // 2
    recent = np.array(moves[-half - 1 :])
    if not ((recent[1:] * recent[:-1]).sum(axis=1) < 0).all():
        return False
    first, *_, last = abs(recent).max(axis=1)
    return last * min(last / first, 1) ** ((_MOST_ROUNDS - len(moves)) / half) > rtol


def memories(series: Series) -> tuple[float, float]:
    """The autocorrelation of log X at lags 1 and 2. Raises `NoRelaxation` for white noise."""
    logs = np.log(series.x)
    logs -= logs.mean()
    first, second = ((logs[lag:] * logs[:-lag]).sum() / (logs * logs).sum() for lag in (1, 2))
    if not first > _SIGNIFICANT / math.sqrt(len(series)) - 4 / len(series):
        raise NoRelaxation(too_fast=True)
    return first, second


def _first_guess(em: ExactEM) -> tuple[float, float]:
    """A steady record with the same mean and the same correlation from step to step."""
    series = em.series
    first, second = memories(series)
    correlation = max(first, second / first) if em.lagged else first
    rate = -math.log(np.clip(correlation, 0.1, 1 - 1 / len(series))) * len(series) / series.duration
    mean = float(series.x.mean())
    return rate * mean, rate / mean ** (em.p - 1)


class _Equations:
    """Σ instrument·residual = 0, twice. `slopes` are the residuals' in log θ and log c."""

    def __init__(self, em: ExactEM, theta: float, c: float) -> None:
        x = em.series.x
        phi, psi = em.transitions(c, theta)
        if np.count_nonzero(phi > NO_MEMORY) < len(phi) / 10:
            raise NoRelaxation(too_fast=True)
        decayed = 1 - phi
        if decayed.sum() < _NO_RELAXATION:
            raise NoRelaxation(too_fast=False)
        z = em.weights(phi, psi, theta)
        # The instrument for c: the rate (1 − φ)/ψ times X, less if X decorrelates over the step.
        for_c = decayed / psi * phi / (1 + phi) * (np.append(0.0, x[:-2]) if em.lagged else x[:-1])
        self.residuals = residuals = em.residuals(phi, psi, theta)
        # A finite difference in proportion to a θ near 0 would be lost in rounding.
        nudge = NUDGE * max(theta, float(x[-1]) / em.series.duration)
        in_theta = em.residuals(*em.transitions(c, theta + nudge), theta + nudge) - residuals
        in_c = em.residuals(*em.transitions(c * (1 + NUDGE), theta), theta) - residuals
        self.slopes = np.array([in_theta * (theta / nudge), in_c / NUDGE])
        self.instruments = np.array([z, z * for_c])
        self.jacobian = np.einsum("in,jn->ij", self.instruments, self.slopes)
        self.phi, self.precision = phi, z / psi


def _inverse(matrix: Floats) -> Floats:
    """Of a 2 × 2 matrix. A singular one gives infinities, where NumPy's inverse would raise."""
    a, b, c, d = matrix.flat
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


def _found_c(em: ExactEM, equations: _Equations, theta: float, c: float, level: float) -> FoundC:
    """The sandwich errors, from each step's influence on log θ̂ and log ĉ, and c less its bias."""
    response = np.einsum("ij,jn->in", _inverse(equations.jacobian), equations.instruments)
    leverage = (response * equations.slopes).sum(axis=0)
    residuals = leave_one_out(equations.residuals, leverage, equations.precision)
    on_theta, on_c = em.influences(response, residuals, c, theta)
    c_variance = em.variance_of_sum(on_c)
    slope = em.covariance_of_sums(on_theta, on_c) / c_variance if c_variance > 0 else 0.0
    own_error = theta * math.sqrt(em.variance_of_sum(on_theta - slope * on_c))
    shrink = 1 / (1 + min(RateBias.of(equations.phi, c_variance).at(1), _LARGEST_BIAS))
    c_error = c * math.sqrt(c_variance * shrink)  # a rate's variance is in proportion to it
    freedom = degrees_of_freedom(on_theta)
    # The interval is symmetric in the cube root, since a fitted rate is skewed like a gamma.
    reach = student(level, freedom) * c_error / (c * shrink) / 3
    return FoundC(
        c=c * shrink,
        error=c_error,
        interval=(c * shrink * max(1 - reach, 0.0) ** 3, c * shrink * (1 + reach) ** 3),
        freedom=freedom,
        reason="c is fitted from the record's relaxation, and the interval allows for it.",
        noise_exponent=em.gamma,
        exact_errors=(slope * theta / c, own_error),
    )
