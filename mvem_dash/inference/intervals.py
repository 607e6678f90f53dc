"""Where an interval is centred, for a constant, a curve or a vector."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvem_dash.inference.em import Theta
from mvem_dash.series import Floats

_NEAR_ENOUGH = 0.25  # standard errors between the last iterate and the EM's limit


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """The interval and the standard error of θ̂: of a curve's mean, or of each of its parameters."""

    low: Any
    high: Any
    standard_error: Any
    pointwise_errors: float | Floats  # the standard error of each element of θ̂
    contraction: float  # ρ
    sensitivity_to_c: float = math.nan  # d log θ̂/d log c


def at_the_limit(
    iterates: Sequence[Theta],
    uncertainty: Callable[[Sequence[Theta]], Uncertainty | None],
    limit: Callable[[], Theta],
) -> tuple[Theta, Uncertainty | None]:
    """The centre of the interval, and its uncertainty, which holds at the EM's limit only.

    The last of the `iterates` stands for the `limit` if nine tenths of its elements are near it.
    """
    previous, theta = iterates[-2:]
    if spread := uncertainty(iterates):
        to_go = abs((theta - previous) * spread.contraction) / (1 - spread.contraction)
        is_near = (to_go <= _NEAR_ENOUGH * spread.pointwise_errors) & (to_go <= 0.1 * abs(theta))
        if np.count_nonzero(is_near) >= 0.9 * np.size(theta):
            return theta, spread
    centre = limit()
    return centre, uncertainty([centre]) if np.any(centre) else None
