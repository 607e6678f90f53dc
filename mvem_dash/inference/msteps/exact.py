"""The exact M-step, for steps of any length and for averaged or noisy values.

It solves Σ zᵢ·(Xᵢ₊₁ − φᵢXᵢ − θψᵢ) = 0. Each term has mean zero at the true θ provided that the
weight zᵢ is independent of the step's error. The error of an averaged or noisy Xᵢ is part of
the step's error, so such values take their weights from Xᵢ₋₁: they are `lagged`.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mvem_dash.inference.em import Sums
from mvem_dash.inference.msteps.predictions import Predictions, choose_exponent, estimate_exponent
from mvem_dash.inference.msteps.protocol import FoundC, MStep
from mvem_dash.inference.msteps.transitions import Theta, transitions, variances
from mvem_dash.model import Model
from mvem_dash.model.mean_path import solve_knots
from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats

PILOT_EXPONENT = 0.5  # γ of a first fit, whose weights stay moderate whatever the true γ is
ROUGHLY = 0.01  # a first fit's relative tolerance: the residuals hardly depend on its θ and c

_MOST_ROUNDS = 40
_HIGH_LEVERAGE = 0.5  # the leverage of a step that counts for as much as all the others


@dataclass(frozen=True, kw_only=True, eq=False)
class ExactEM(MStep):
    name = "exact"
    label = "Exact M-step"
    title = "the exact M-step"
    formula = r"\dfrac{\sum w_i\,(X_{i+1} - \phi_i X_i)}{\sum w_i\,\psi_i}"
    reason = "The exact M-step, as asked."
    on_gaps = "Nothing is filled in: the exact M-step allows for the time that passed."

    def e_step(self, c: float, theta: float) -> Sums[float]:
        phi, psi = self.transitions(c, theta)
        z = self.weights(phi, psi, theta)
        return Sums(0.0, *_sums(self.series.x, self.ends, phi, psi, z))

    def transitions(self, c: float, theta: float) -> tuple[Floats, Floats]:
        """φ and ψ of every step, under the mean path at `theta`."""
        knots = solve_knots(theta, c, self.p, self.u0, self.horizon)
        return transitions(knots, self.series.t, self.origin)

    def weights(self, phi: Floats, psi: Floats, theta: Theta) -> Floats:
        if isinstance(theta, np.ndarray):  # the weights need only the product θψ
            psi, theta = theta * psi, 1.0
        return _weights(self.series.x, phi, psi, theta, self.gamma, self.lagged)

    def residuals(self, phi: Floats, psi: Floats, theta: Theta) -> Floats:
        return self.ends - phi * self.series.x[:-1] - theta * psi

    def variance_shape(self, phi: Floats, psi: Floats, theta: Theta) -> tuple[Floats, Floats]:
        """Each step's mean level, and its effective length `span`.

        The span is Δt for a short step. It is shorter for a long one, whose early noise has faded.
        The variance is σ²·span·level^(2γ): exactly at γ = ½, and at any γ for short steps.
        """
        return (2 * phi * self.series.x[:-1] + theta * psi) / (1 + phi), psi * (1 + phi) / 2

    def step_error(self, c: float, theta: float) -> tuple[float, float]:
        """The sandwich error of one M-step given the true mean path, and its degrees of freedom."""
        phi, psi = self.transitions(c, theta)
        z = self.weights(phi, psi, theta)
        shares = z / (z * psi).sum()
        influence = shares * leave_one_out(self.residuals(phi, psi, theta), shares * psi, z / psi)
        return math.sqrt(self.variance_of_sum(influence)), degrees_of_freedom(influence)

    def adapted(self, found: FoundC, *, u0_typed: bool, find_exponent: bool) -> tuple[Self, FoundC]:
        """With the weights for the γ that is estimated from the record."""
        gamma = found.noise_exponent or self.gamma
        if find_exponent and found.noise_exponent is None:
            theta = replace(self, gamma=PILOT_EXPONENT).limit(found.c, ROUGHLY)
            gamma = self.record_exponent(*self.transitions(found.c, theta), theta)
        return replace(self, gamma=gamma), found

    def record_exponent(self, phi: Floats, psi: Floats, theta: Theta) -> float:
        """The γ that the residuals of a rough fit show."""
        residuals = self.residuals(phi, psi, theta)
        return choose_exponent(estimate_exponent(residuals, *self.variance_shape(phi, psi, theta)))

    def errors(self, found: FoundC, theta: float, rho: float) -> tuple[float, float, float]:
        if found.exact_errors is None:
            return super().errors(found, theta, rho)
        return *found.exact_errors, found.freedom

    def noise_variance(self, c: float, theta: float) -> float:
        return estimate_sigma2(self, *self.transitions(c, theta), theta)

    def predictions(self, model: Model) -> Predictions:
        return self.expect(*self.transitions(model.c, model.theta), model.theta, model.sigma2)

    def expect(self, phi: Floats, psi: Floats, theta: Theta, sigma2: float) -> Predictions:
        """The exact mean and variance. For `lagged` values the variance is scaled to the errors."""
        errors = self.residuals(phi, psi, theta)
        variance = variances(self.series.t, self.series.x, phi, psi, theta, sigma2, self.gamma)
        if self.lagged:  # averaging shrinks the errors and noise inflates them, by unknown amounts
            variance *= (errors**2 / variance).mean()
        levels, spans = self.variance_shape(phi, psi, theta)
        return Predictions(
            mean=self.ends - errors,
            variance=variance,
            errors=errors,
            weights=self.weights(phi, psi, theta) * psi,
            levels=levels,
            spans=spans,
        )

    def influences(self, response: Floats, residuals: Floats, c: float, theta: float) -> Floats:
        """The terms whose sums are the errors of a joint fit, from its `response` to each step."""
        return response * residuals

    def variance_of_sum(self, terms: Floats) -> float:
        # Strong sensor noise nearly cancels the sum of products, which may then come out negative.
        # The floor is that sum's own sampling error.
        floor = float((terms * terms).sum()) / math.sqrt(len(terms))
        return max(self.covariance_of_sums(terms, terms), floor)

    def covariance_of_sums(self, a: Floats, b: Floats) -> float:
        """The covariance of Σa and Σb. Neighbouring terms share an error if `lagged`."""
        shared = (a[1:] * b[:-1] + a[:-1] * b[1:]).sum() if self.lagged else 0.0
        return float((a * b).sum() + shared)


def estimate_sigma2(em: ExactEM, phi: Floats, psi: Floats, theta: Theta) -> float:
    """The σ² at which the residuals are as large as the exact conditional variance says."""
    t, x = em.series.t, em.series.x
    residuals = em.residuals(phi, psi, theta)
    squares = residuals**2
    if em.lagged:
        # Noise and averaging turn part of the variance into a covariance of neighbours.
        mean_phi = max(float(phi.mean()), 0.1)
        squares[:-1] += (mean_phi + 1 / mean_phi) * residuals[:-1] * residuals[1:]

    # The secant method, from the σ² that the formula for short steps gives.
    guess = float((em.weights(phi, psi, theta) * residuals**2).sum() / psi.sum())
    if not guess > 0:
        return 0.0
    weights = None
    if em.lagged:
        predicted = np.append(x[0], x[1:] - residuals)
        weights = 1 / variances(t, predicted, phi, psi, theta, guess, em.gamma)

    def log_ratio(log_sigma2: float) -> float:
        expected = variances(t, x, phi, psi, theta, math.exp(log_sigma2), em.gamma)
        if weights is None:
            return float(np.log((squares / expected).mean()))
        floor = (weights * residuals**2).sum() / math.sqrt(len(x))
        return float(np.log(max((weights * squares).sum(), floor) / (weights * expected).sum()))

    log_sigma2, slope = math.log(guess), 1.0
    excess = log_ratio(log_sigma2)
    for _ in range(_MOST_ROUNDS):
        move = min(max(excess / slope, -1.0), 1.0)
        log_sigma2 += move
        if not abs(move) > 1e-3:
            break
        before, excess = excess, log_ratio(log_sigma2)
        slope = max((before - excess) / move, 1.0)
    return math.exp(log_sigma2)


def degrees_of_freedom(terms: Floats) -> float:
    """Satterthwaite's, for Σ terms²: the number of terms, or fewer if a few dominate."""
    squares = terms * terms
    freedom = float(3 / ((squares / squares.sum()) ** 2).sum())
    return math.inf if math.isnan(freedom) else freedom


def leave_one_out(residuals: Floats, leverage: Floats, precision: Floats) -> Floats:
    """Each residual as it would be if its step were left out of the fit.

    A step of high leverage is fitted almost exactly, so its residual says nothing of its error.
    It gets at least the RMS of all residuals, scaled by each step's relative `precision`.
    """
    inflated = residuals / (1 - np.clip(leverage, 0, _HIGH_LEVERAGE))
    high = np.flatnonzero(leverage > _HIGH_LEVERAGE)
    if len(high):
        usual = np.sqrt((precision * inflated**2).mean() / precision[high])
        inflated[high] = np.copysign(np.maximum(abs(inflated[high]), usual), inflated[high])
    return inflated


@kernel
def _weights(
    x: Floats, phi: Floats, psi: Floats, theta: float, gamma: float, lagged: bool
) -> Floats:
    """z = ψ/variance. The variance is near σ²·m^(2γ)·ψ(1 + φ)/2, for a predicted mean m.

    `lagged` values predict both ends of the step from the value before it, and m is halfway.
    """
    z = np.empty(len(phi))  # holds m at first; separate simple loops let Numba vectorize
    if lagged:
        z[0] = np.inf  # the first step has no earlier value, and so no weight
        for i in range(len(z) - 1):
            start = phi[i] * x[i] + theta * psi[i]
            z[i + 1] = (start + phi[i + 1] * start + theta * psi[i + 1]) / 2
    else:
        for i in range(len(z)):
            z[i] = phi[i] * x[i] + theta * psi[i]
    if gamma == 1:
        z *= z
    elif gamma != 0.5:
        z **= 2 * gamma
    for i in range(len(z)):
        z[i] = 2 / ((1 + phi[i]) * z[i])
    return z


@kernel(fastmath={"reassoc"})
def _sums(x: Floats, ends: Floats, phi: Floats, psi: Floats, z: Floats) -> tuple[float, float]:
    numerator = denominator = 0.0
    for i in range(len(z)):
        numerator += z[i] * (ends[i] - phi[i] * x[i])
        denominator += z[i] * psi[i]
    return numerator, denominator
