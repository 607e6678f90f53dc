"""Standard errors and intervals, with c given or fitted."""

import math
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

from mvem_dash.inference.em import contraction
from mvem_dash.inference.exact import ExactEM
from mvem_dash.inference.joint import JointEstimate
from mvem_dash.inference.paper import PaperEM


@dataclass(frozen=True)
class Uncertainty:
    """How far below and above θ̂ its interval reaches, and what it was worked out from.

    `c_share` is the share of a relative error in c that passes into θ̂.
    """

    standard_error: float
    below: float
    above: float
    contraction: float
    c_share: float


def uncertainty(
    em: PaperEM | ExactEM, c: float, theta: float, joint: JointEstimate | None, level: float
) -> Uncertainty | None:
    """The uncertainty of a fixed point `theta` of the EM; None if it does not attract."""
    rho = contraction(partial(em, c), theta)
    if not rho < 1:
        return None
    # An error of one M-step comes back through the E-step: 1 + ρ + ρ² + ... times in all.
    feedback = 1 / (1 - rho)
    share = contraction(lambda nudged: em(nudged, theta), c) * feedback * c / theta
    z = _quantile(level)
    if joint is None:
        error = em.step_error(c, theta) * feedback
        return Uncertainty(error, z * error, z * error, rho, share)

    if isinstance(em, PaperEM):
        slope, own = share * theta / c, em.step_error(c, theta) * feedback
    else:
        slope, own = joint.slope, joint.own_error
    # c's interval is skewed, and θ's inherits that in proportion to its dependence on c.
    down, up = sorted(slope * (end - c) for end in c_interval(joint, level))
    error = math.hypot(slope * joint.c_error, own)
    return Uncertainty(error, math.hypot(down, z * own), math.hypot(up, z * own), rho, share)


def c_interval(joint: JointEstimate, level: float) -> tuple[float, float]:
    """Symmetric in log c, since the error of a rate grows with the rate."""
    factor = math.exp(min(_quantile(level) * joint.c_error / joint.c, 50))
    return joint.c / factor, joint.c * factor


def _quantile(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)
