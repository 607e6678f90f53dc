"""How long must I record?"""

import math

from mvem_dash.errors import InputError, require_number
from mvem_dash.inference.diagnostics.budget import ENOUGH_TURNOVERS
from mvem_dash.inference.diagnostics.evidence import settling_time
from mvem_dash.inference.diagnostics.findings import lasting
from mvem_dash.inference.diagnostics.sampling import length_needed
from mvem_dash.inference.diagnostics.stationary import steady_variance
from mvem_dash.inference.result import Result
from mvem_dash.model.quantiles import student
from mvem_dash.notation import rounded

DEFAULT_PRECISION = 0.1

_ABOVE_THE_FLOOR = 1.25  # times the best precision, near which the length grows without bound
_BRIEF = 0.2  # of the record: a transient that ends by then adds little information


def recording_time(fit: Result, precision: float = DEFAULT_PRECISION) -> float:
    """The length of a steady record whose interval is θ̂ ± `precision`·θ̂, at the fit's level.

    Parameters
    ----------
    fit : Fit
        A fit with an interval, of a record like the one that is planned.
    precision : float, default 0.1
        Half the width of the interval, as a share of θ̂.

    Returns
    -------
    float
        The length, in the record's unit of time. It is infinite if no length is enough, which
        happens with c from the spectrum below about ±20%.

    Notes
    -----
    A steady record's own standard error is scaled as 1/√T, which allows for its sampling, gaps,
    averaging and sensor noise. The information in a decay does not grow with the length, so for a
    decay the answer comes from the fitted model's steady state, with fine sampling.

    Examples
    --------
    >>> from mvem_dash import Model, fit, simulate
    >>> from mvem_dash.inference.diagnostics import recording_time
    >>> result = fit(simulate(Model(), horizon=100, dt=0.01, rng=1), c=1, u0=3.5)
    >>> round(recording_time(result, 0.05) / recording_time(result, 0.1))
    4
    """
    precision = require_number("precision", precision, above=0, below=1)
    model, error = fit.mean_model, fit.standard_error
    if model is None or not error or not model.sigma2:
        raise InputError(
            "The time to record follows from an estimate with an interval, and this fit has none. "
            "Its warnings say what to change."
        )
    normal = student(fit.level, math.inf)
    if allowance := _lasting_error(fit):
        # No length of record shrinks the allowance for the constant and the sensor.
        room = (precision / normal) ** 2 - allowance**2
        shrinking = max((error / model.theta) ** 2 - allowance**2, 0.0)
        return fit.duration * shrinking / room if room > 0 else math.inf
    variance = (error / model.theta) ** 2 * fit.duration
    if not _scales(fit):
        variance = steady_variance(model, c_fitted=fit.c_fitted)
    return variance * (normal / precision) ** 2


def recording_advice(fit: Result, precision: float | None = None) -> str:
    """`recording_time` in words, with what limits it. By default, for a precision within reach."""
    if fit.shape.on_recording and fit.theta is not None:
        return fit.shape.on_recording
    floor = student(fit.level, math.inf) * _lasting_error(fit)
    if precision is None:  # in steps of 5%
        precision = max(DEFAULT_PRECISION, min(math.ceil(20 * _ABOVE_THE_FLOOR * floor), 19) / 20)
    needed, series = recording_time(fit, precision), fit.series
    if needed == math.inf and floor:
        return (
            f"No length of record gives θ̂ to within ±{100 * precision:g}%. The allowance for "
            f"Kolmogorov's constant and the sensor is ±{floor:.0%} at {100 * fit.level:g}% "
            "confidence, however long you record."
        )
    if not 0 < needed < math.inf:
        return "At these parameters a steady record tells too little about θ to plan one."
    goal = f"For θ̂ to within ±{100 * precision:g}% at {100 * fit.level:g}% confidence"
    if fit.paths > 1:
        count = math.ceil(fit.paths * needed / fit.duration)
        return f"{goal}, pool {count:,} paths like these {fit.paths:,}."
    advice = (
        f"{goal}, record for T = {lasting(needed, series)}, "
        f"{'at the same sampling' if _scales(fit) else 'once the mean has settled'}. That is "
        f"{rounded(needed / fit.duration)} times this record's length."
    )
    if floor:
        advice += f" With c from the spectrum, no length gives better than ±{floor:.0%}."
    count = ENOUGH_TURNOVERS if fit.budget else length_needed(fit).advised
    if needed < (least := count * (fit.relaxation_time or 0.0)):
        advice += (
            f" To trust the interval, though, record {count} relaxation times: "
            f"{lasting(least, series)}."
        )
    if fit.c_source == "relaxation" and needed > fit.duration:
        advice += " The flow must stay steady that long. With c known, less would do."
    if fit.verdict == "poor":
        advice += " The verdict is poor, so this is a rough guide at best."
    return advice


def _lasting_error(fit: Result) -> float:
    """The standard error of an endless record, as a share of θ̂."""
    found = fit.inertial_range
    return found.lasting_error if found and fit.c_source == "spectrum" else 0.0


def _scales(fit: Result) -> bool:
    """Whether the fit's own error falls as 1/√T, as for a budget, more paths or a steady record."""
    if fit.budget or fit.paths > 1:
        return True
    model = fit.mean_model
    return model is not None and settling_time(model, _BRIEF * fit.duration) is not None
