"""The likelihood of one model's steps over another's, with nothing linearized.

Each step is taken as log-normal, with its exact mean and variance. Strong noise throws X far up now
and then, and a normal law would count that as firm evidence for a pulse of θ.
"""

import numpy as np

from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.transitions import variances
from mvem_dash.series import Floats

Transitions = tuple[Floats, Floats, Floats]  # φ, ψ and θψ of each step

_OUTLIER = 6.0  # standard deviations
_ROUNDS = 2


def log_normal_ratio(em: ExactEM, own: Transitions, other: Transitions, counted: Floats) -> float:
    """In logarithms, at the σ² that `own` shows. Each step has its weight in `counted`."""
    t, x = em.series.t, em.series.x

    def terms(steps: Transitions, sigma2: float) -> tuple[Floats, Floats]:
        """For the logarithm of each value: its squared standard score, and its variance."""
        phi, psi, gains = steps
        mean = phi * x[:-1] + gains
        variance = np.log1p(variances(t, x, phi, psi, gains / psi, sigma2, em.gamma) / mean**2)
        squares = (np.log(x[1:] / mean) + variance / 2) ** 2 / variance
        return np.minimum(squares, _OUTLIER**2), variance

    sigma2 = float(np.mean(np.diff(np.log(x)) ** 2 * x[:-1] ** (2 - 2 * em.gamma) / np.diff(t)))
    for _ in range(_ROUNDS):
        sigma2 *= float(np.average(terms(own, sigma2)[0], weights=counted))
    (squares, variance), (other_squares, other_variance) = terms(own, sigma2), terms(other, sigma2)
    return float(
        (counted * (other_squares - squares + np.log(other_variance / variance))).sum() / 2
    )
