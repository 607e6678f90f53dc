"""The EM's steps for θ(t): the mean path at the last curve, then the best curve given that mean."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mvem_dash.inference.settings import Settings
from mvem_dash.inference.varying.equations import Equations
from mvem_dash.inference.varying.smoother import ON_F, PRECISION, smooth
from mvem_dash.inference.varying.tuning import Tuned
from mvem_dash.series import Floats

_LEAST = 1e-3  # of the tuned curve: a step is cut off there, so that none is stuck at zero
_SLIGHT = 1e-3  # of the mean θ: where θ is less, its relative change does not hold up the end


def curve_steps(equations: Equations, tuned: Tuned, settings: Settings) -> Iterator[Floats]:
    """θ̂¹(t) to θ̂ᵏ*(t), from a level `settings.start`. It ends early if the sums overflow."""
    previous = np.full(len(equations.cells), settings.start)
    for _ in range(settings.max_iterations):
        targets = equations.targets(replace(tuned.course, theta=previous))
        if not np.isfinite(targets).all():
            return
        theta = _m_step(tuned, targets)
        yield theta
        if has_settled(previous, theta, settings):
            return
        previous = theta


def has_settled(previous: Floats, theta: Floats, settings: Settings) -> bool:
    """Whether the tolerance is met where the curve has moved the most."""
    slight = _SLIGHT * float(theta.mean())
    change = np.abs(theta - previous)
    worst = int((change if settings.tol else change / (theta + slight)).argmax())
    return bool(settings.stops(previous[worst] + slight, theta[worst] + slight))


def _m_step(tuned: Tuned, targets: Floats) -> Floats:
    """The θ(t) that makes Σ weight·(target − θ)² plus the penalty least.

    The penalty is on log θ, taken to first order about the tuned curve. That leaves one linear
    solve, where the logarithm itself would give a false optimum near θ = 0.
    """
    about, design = tuned.course.theta, np.zeros((5, len(targets)))
    design[PRECISION], design[ON_F] = tuned.linear.firmness * tuned.linear.weights, 1.0
    prior = tuned.smoothing.prior(tuned.bandwidth)._replace(start_variance=0.0)
    logs = np.log(about)
    best = smooth(design, logs + targets / about - 1, float(logs[0]), prior, with_variance=False)
    return about * np.maximum(1 + best.mean - logs, _LEAST)
