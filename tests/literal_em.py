"""The paper's EM exactly as it is written: SciPy solves the mean path onto every sample.

It shares no code with the package, which is checked against it and timed beside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp


@dataclass
class LiteralFit:
    iterates: list[float]
    sigma2: float
    standard_error: float


def mean_path(t, theta, c, p, u0):
    solution = solve_ivp(
        lambda _, u: theta - c * np.abs(u) ** p,
        (t[0], t[-1]),
        [u0],
        method="LSODA",
        t_eval=t,
        rtol=1e-10,
        atol=1e-30 * u0,
    )
    return solution.y[0]


def literal_em(t, x, *, c, p, u0, tol=1e-5, start=0.0):
    dt, dx, left = np.diff(t), np.diff(x), x[:-1]
    d = np.sum(dt / left**2)
    q = np.sum(dx / left**2) / d

    def em_map(theta):
        u = mean_path(t, theta, c, p, u0)[:-1]
        return max(0.0, q + c * np.sum(u ** (p - 1) * dt / left) / d)

    iterates = [start, em_map(start)]
    while abs(iterates[-1] - iterates[-2]) >= tol:
        iterates.append(em_map(iterates[-1]))

    # The last step is known, so one more solve gives the map's slope.
    nudge = 1e-4 * iterates[-1]
    slope = (em_map(iterates[-2] + nudge) - iterates[-1]) / nudge if nudge else 0.0
    sigma2 = np.sum(dx**2) / np.sum(left**2 * dt)
    return LiteralFit(iterates, sigma2, np.sqrt(sigma2 / d) / (1 - slope))
