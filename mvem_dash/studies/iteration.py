"""The paper's EM on the kernel's sums, for thousands of paths.

Solving for the mean path at each iteration would cost more than simulating the path did. The
rate at each quadrature time is a smooth function of log θ, the same for every path, so it is
expanded once in Chebyshev polynomials. An iterate outside their range gets a solve of its own.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.polynomial import chebyshev

from mvem_dash.inference import Settings
from mvem_dash.inference.em import NUDGE
from mvem_dash.inference.panels import quadrature, rate_sum
from mvem_dash.inference.settings import DEFAULT_RTOL
from mvem_dash.model import MeanPath, Model
from mvem_dash.series import Floats
from mvem_dash.studies.kernel import ENERGY, INFORMATION, SCORE, VARIATION
from mvem_dash.studies.lanes import inlined
from mvem_dash.studies.results import HIGH, ITERATES, ITERATIONS, LOW, THETA

_TERMS = 40  # good to 1e-8, as the solves themselves are
_CENTRE, _REACH = -1.0, 2.5  # of log(θ̂/θ): from θ/33 to 4.5·θ


class RateTable(NamedTuple):
    """`series[time]` expands the rate around the true `theta`; `at_zero` is the rate at θ̂ = 0."""

    theta: float
    c: float
    p: float
    u0: float
    edges: Floats
    series: Floats
    at_zero: Floats


class Rule(NamedTuple):
    """`Settings` for compiled code. One of `tol` and `rtol` is 0."""

    start: float
    tol: float
    rtol: float
    max_iterations: int
    quantile: float


def tabulate(model: Model, edges: Floats) -> RateTable:
    times, _ = quadrature(edges, np.zeros((len(edges) - 1, 4)))

    def rates(theta: float) -> Floats:
        return MeanPath(theta, model.c, model.p, model.u0, edges[-1]).rate(times)

    nodes = chebyshev.chebpts1(_TERMS)
    solved = [rates(model.theta * math.exp(_CENTRE + _REACH * node)) for node in nodes]
    # The polynomials are orthogonal over these nodes. einsum, unlike @, starts no threads.
    series = np.einsum("nt,nk->tk", solved, chebyshev.chebvander(nodes, _TERMS - 1)) * 2 / _TERMS
    series[:, 0] /= 2
    constants = (model.theta, model.c, model.p, model.u0)
    return RateTable(*constants, edges, np.ascontiguousarray(series), rates(0.0))


def rule_of(settings: Settings) -> Rule:
    rtol = 0.0 if settings.tol else settings.rtol or DEFAULT_RTOL
    quantile = NormalDist().inv_cdf(0.5 + settings.level / 2)
    return Rule(settings.start, settings.tol or 0.0, rtol, settings.max_iterations, quantile)


@njit(cache=True, nogil=True, error_model="numpy")
def iterate(table: RateTable, rule: Rule, totals: Floats, moments: Floats, width: int) -> Floats:
    """Each lane's outcome, `width` numbers long, from one clock's totals and moments."""
    outcomes = np.full((totals.shape[1], width), np.nan)
    for lane, outcome in enumerate(outcomes):
        own = np.ascontiguousarray(moments[: len(table.edges) - 1, :, lane])
        times, weights = quadrature(table.edges, own)
        series, at_zero = np.zeros(table.series.shape[1]), 0.0
        for i in range(len(weights)):
            at_zero += weights[i] * table.at_zero[i]
            for k in range(len(series)):
                series[k] += weights[i] * table.series[i, k]
        sums = (times, weights, series, at_zero)
        information, score = totals[INFORMATION, lane], totals[SCORE, lane]

        theta, k, stopped = rule.start, 0, False
        while k < rule.max_iterations and not stopped:
            previous = theta
            peak = (score + _numerator(table, sums, previous)) / information
            theta, k = max(0.0, peak) if math.isfinite(peak) else math.nan, k + 1
            for later in range(ITERATES + k - 1, width):
                outcome[later] = theta
            change = abs(theta - previous)
            stopped = change < rule.tol or not change > rule.rtol * theta
        outcome[THETA], outcome[ITERATIONS] = theta, k

        if stopped and theta > 0:
            above = _numerator(table, sums, theta * (1 + NUDGE))
            below = _numerator(table, sums, theta * (1 - NUDGE))
            rho = (above - below) / (2 * NUDGE * theta * information)
            if rho < 1:
                sigma2 = totals[VARIATION, lane] / totals[ENERGY, lane]
                half = rule.quantile * math.sqrt(sigma2 / information) / (1 - rho)
                outcome[LOW], outcome[HIGH] = max(0.0, theta - half), theta + half
    return outcomes


@inlined
def _numerator(table: RateTable, sums: tuple[Floats, Floats, Floats, float], theta: float) -> float:
    """`rate_sum` at `theta`."""
    times, weights, series, at_zero = sums
    if theta == 0:
        return at_zero
    s = (math.log(theta / table.theta) - _CENTRE) / _REACH
    if abs(s) > 1:
        return rate_sum(theta, table.c, table.p, table.u0, times, weights)
    near = far = 0.0
    for k in range(len(series) - 1, 0, -1):  # Clenshaw's recurrence
        near, far = series[k] + 2 * s * near - far, near
    return series[0] + s * near - far
