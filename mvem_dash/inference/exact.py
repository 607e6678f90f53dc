"""The exact M-step, for steps of any length and for averaged or noisy values.

It solves Σ zᵢ·(Xᵢ₊₁ − φᵢXᵢ − θψᵢ) = 0. Each term has mean zero at the true θ provided that the
weight zᵢ knows nothing of the step's error. The error of an averaged or noisy Xᵢ is part of
the step's error, so such values take their weights from Xᵢ₋₁: they are `lagged`.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from mvem_dash.inference.transitions import noise_square, transitions
from mvem_dash.model.mean_path import solve_knots
from mvem_dash.series import Floats, Series


@dataclass(frozen=True, kw_only=True, eq=False)
class ExactEM:
    """The EM map of one series for any c. The mean path leaves `u0` at the time `origin`."""

    series: Series
    p: float
    u0: float
    origin: float
    gamma: float
    lagged: bool

    def __call__(self, c: float, theta: float) -> tuple[float, float, float]:
        return 0.0, *_m_step(self.series.x, *self.e_step(c, theta), theta, self.gamma, self.lagged)

    def e_step(self, c: float, theta: float) -> tuple[Floats, Floats]:
        """φ and ψ of every step."""
        t = self.series.t
        knots = solve_knots(theta, c, self.p, self.u0, t[-1] - self.origin)
        return transitions(knots, t, self.origin)

    def weights(self, phi: Floats, psi: Floats, theta: float) -> Floats:
        return _weights(self.series.x, phi, psi, theta, self.gamma, self.lagged)

    def residuals(self, phi: Floats, psi: Floats, theta: float) -> Floats:
        return _residuals(self.series.x, phi, psi, theta)

    def variance_shape(self, phi: Floats, psi: Floats, theta: float) -> tuple[Floats, Floats]:
        """Each step's mean level, and its length less what relaxation makes it forget.

        The variance is σ²·span·level^(2γ): exactly at γ = ½, and at any γ for short steps.
        """
        return (2 * phi * self.series.x[:-1] + theta * psi) / (1 + phi), psi * (1 + phi) / 2

    def step_error(self, c: float, theta: float) -> float:
        """The sandwich standard error of one M-step that is given the true mean path."""
        phi, psi = self.e_step(c, theta)
        z = self.weights(phi, psi, theta)
        influence = z * self.residuals(phi, psi, theta) / (z * psi).sum()
        return math.sqrt(self.variance_of_sum(influence, unknowns=1))

    def variance_of_sum(self, terms: Floats, unknowns: int) -> float:
        """The variance of Σ terms, after `unknowns` parameters were fitted to them."""
        count = len(terms) - self.lagged
        # Strong noise nearly cancels the sum. Below this floor it is its own sampling error.
        floor = float((terms * terms).sum()) / math.sqrt(count)
        return max(self.covariance_of_sums(terms, terms), floor) * count / (count - unknowns)

    def covariance_of_sums(self, a: Floats, b: Floats) -> float:
        """The covariance of Σa and Σb. Neighbouring terms share an error if `lagged`."""
        shared = (a[1:] * b[:-1] + a[:-1] * b[1:]).sum() if self.lagged else 0.0
        return float((a * b).sum() + shared)


@njit(cache=True, nogil=True, error_model="numpy")
def _weights(
    x: Floats, phi: Floats, psi: Floats, theta: float, gamma: float, lagged: bool
) -> Floats:
    """z = ψ/variance. The variance is near σ²·m^(2γ)·ψ(1 + φ)/2, for a predicted mean m."""
    z = np.zeros(len(phi))
    for i in range(int(lagged), len(phi)):
        start = phi[i - 1] * x[i - 1] + theta * psi[i - 1] if lagged else x[i]
        z[i] = 2 / ((1 + phi[i]) * noise_square(phi[i] * start + theta * psi[i], gamma))
    return z


@njit(cache=True, nogil=True, error_model="numpy")
def _residuals(x: Floats, phi: Floats, psi: Floats, theta: float) -> Floats:
    return x[1:] - phi * x[:-1] - theta * psi


@njit(cache=True, nogil=True, error_model="numpy")
def _m_step(
    x: Floats, phi: Floats, psi: Floats, theta: float, gamma: float, lagged: bool
) -> tuple[float, float]:
    z = _weights(x, phi, psi, theta, gamma, lagged)
    numerator = denominator = 0.0
    for i in range(len(z)):
        numerator += z[i] * (x[i + 1] - phi[i] * x[i])
        denominator += z[i] * psi[i]
    return numerator, denominator
