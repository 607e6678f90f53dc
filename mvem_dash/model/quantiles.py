"""The half-width of a confidence interval, in standard errors."""

import math
from statistics import NormalDist


def student(level: float, freedom: float) -> float:
    """The two-sided quantile of Student's t with `freedom` degrees of freedom, up to infinity."""
    tail = (1 - level) / 2
    if freedom == math.inf:
        return -NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit  # slow to import, and the paper's EM does not need it

    return -float(stdtrit(freedom, tail))


def with_bias(level: float, bias: float) -> tuple[float, float]:
    """The reaches below and above a normal estimate that is too high by 0, `bias`, or in between.

    The interval holds with the chance `level` at both extremes, and with more between them.
    """
    normal, size, near = NormalDist(), abs(bias), student(level, math.inf)
    for _ in range(8):  # Newton's method
        excess = normal.cdf(near) - normal.cdf(-near - size) - level
        near -= excess / (normal.pdf(near) + normal.pdf(near + size))
    near = max(near, level / 2)  # at a level under ½ it could leave out the estimate
    return near + max(bias, 0), near + max(-bias, 0)
