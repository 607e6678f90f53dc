"""How long must I record?"""

import math
from statistics import NormalDist

import numpy as np

from mvem_dash.errors import InputError, require_number
from mvem_dash.inference.diagnostics.evidence import settling_time
from mvem_dash.inference.diagnostics.findings import lasting
from mvem_dash.inference.diagnostics.sampling import enough_relaxation_times
from mvem_dash.inference.diagnostics.stationary import steady_variance
from mvem_dash.inference.result import Fit
from mvem_dash.notation import rounded

DEFAULT_PRECISION = 0.1

_BRIEF = 0.2  # of the record: a transient that ends by then adds little to what it tells


def recording_time(fit: Fit, precision: float = DEFAULT_PRECISION) -> float:
    """The length of a steady record whose interval is θ̂ ± `precision`·θ̂, at the fit's level.

    A steady record's own standard error is scaled as 1/√T, which allows for its sampling, gaps,
    averaging and sensor noise. A decay tells much that a longer record would not tell again, so
    there the answer is the fitted model's, for fine sampling.
    """
    precision = require_number("precision", precision, above=0, below=1)
    model, error = fit.model, fit.standard_error
    if model is None or not error or not model.sigma2:
        raise InputError(
            "The time to record follows from an estimate with an interval, and this fit has none. "
            "Its warnings say what to change."
        )
    with np.errstate(all="ignore"):
        variance = (
            (error / model.theta) ** 2 * fit.duration
            if _is_steady(fit)
            else steady_variance(model, c_fitted=fit.c_fitted)
        )
    return variance * (NormalDist().inv_cdf((1 + fit.level) / 2) / precision) ** 2


def recording_advice(fit: Fit, precision: float = DEFAULT_PRECISION) -> str:
    """`recording_time` in words, with what limits it."""
    needed, series = recording_time(fit, precision), fit.series
    if not 0 < needed < math.inf:
        return "At these parameters a steady record tells too little about θ to plan one."
    advice = (
        f"For θ̂ to within ±{100 * precision:g}% at {100 * fit.level:g}% confidence, record for "
        f"T = {lasting(needed, series)}, "
        f"{'at the same sampling' if _is_steady(fit) else 'once the mean has settled'}. That is "
        f"{rounded(needed / fit.duration)} times this record's length."
    )
    count = enough_relaxation_times(fit)
    if needed < (least := count * (fit.relaxation_time or 0.0)):
        advice += (
            f" To trust the interval, though, record {count} relaxation times: "
            f"{lasting(least, series)}."
        )
    if fit.c_fitted and needed > fit.duration:
        advice += " The flow must stay steady that long. With c known, less would do."
    if fit.verdict == "poor":
        advice += " The verdict is poor, so this is a rough guide at best."
    return advice


def _is_steady(fit: Fit) -> bool:
    return fit.model is not None and settling_time(fit.model, _BRIEF * fit.duration) is not None
