"""The paper's EM: Euler's likelihood, on any grid."""

import math

import numpy as np

from mvem_dash.inference.panels import gather_moments, panel_edges, quadrature, rate_sum
from mvem_dash.series import Series


class PaperEM:
    """The paper's sums over one path, and the EM map that they give for any c."""

    def __init__(self, series: Series, *, p: float, u0: float, gamma: float = 1.0) -> None:
        self.p, self.u0, self.gamma = p, u0, gamma
        edges = panel_edges(float(series.t[1] - series.t[0]), series.duration, p)
        moments, sums = gather_moments(series.t, series.x, edges, gamma)
        self._times, self._weights = quadrature(edges, moments)
        with np.errstate(all="ignore"):  # an overflow ends the EM, which reports it
            self.information = float(sums[0])  # the paper's D
            self.offset = float(sums[1] / sums[0])  # the paper's Q
            self.variation = float(sums[2])
            self.sigma2 = float(sums[2] / sums[3])

    def __call__(self, c: float, theta: float) -> tuple[float, float, float]:
        numerator = rate_sum(theta, c, self.p, self.u0, self._times, self._weights)
        return self.offset, numerator, self.information

    @property
    def step_error(self) -> float:
        """The standard error of one M-step that is given the true mean path."""
        return math.sqrt(self.sigma2 / self.information)
