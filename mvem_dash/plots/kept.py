"""A kept fit, drawn beside the present one on the three live plots."""

import math
from typing import Any

import numpy as np

from mvem_dash.inference import Result
from mvem_dash.plots.parts.decimation import envelope
from mvem_dash.plots.parts.layers import Columns
from mvem_dash.plots.parts.theme import PURPLE
from mvem_dash.plots.paths import bell, mean_path, observed
from mvem_dash.series import Floats

KEPT_SOURCES = ("kept_estimate", "kept_path", "kept_mean", "kept_law")
KEPT_LINE: dict[str, Any] = {"color": PURPLE, "line_width": 2}


def kept_data(kept: Result | None, fit: Result) -> dict[str, Columns]:
    """The columns x and y of each source, on the axes of `fit`."""
    lines: dict[str, Any] = dict.fromkeys(KEPT_SOURCES, ((), ()))
    if kept is not None:
        if kept.series is not fit.series:
            lines["kept_path"] = observed(kept.replicates).values()
        if variation := kept.variation:
            t = variation.times(kept.series)
            lines["kept_estimate"] = envelope(t, variation.at(t, variation.course.theta))
            lines["kept_mean"] = envelope(t, variation.course.mean(t))
        elif kept.theta is not None:
            lines["kept_estimate"] = fit.series.t[[0, -1]], [kept.theta] * 2
            if kept.c is not None:
                lines["kept_mean"] = mean_path(kept, kept.theta)
        # A curve's law is that of one time, which the browser draws from `kept_columns`.
        if not fit.variation:  # its estimates are drawn by step, and not over time
            lines["kept_estimate"] = np.arange(len(kept.iterates)), kept.iterates
            if law := own_law(kept):
                lines["kept_law"] = law.values()
    return {name: {"x": np.array(x), "y": np.array(y)} for name, (x, y) in lines.items()}


def own_law(fit: Result) -> Columns | None:
    """The calibrated law about the fit's own estimate, as a comparison draws it for both fits."""
    if fit.theta is None or not fit.standard_error:
        return None
    return bell(fit.theta, fit.standard_error)


def kept_columns(kept: Result | None, t: Floats) -> Columns:
    """The kept θ̂ and the standard error of its logarithm at the times `t`, or NaN."""
    theta, error = np.full((2, len(t)), math.nan, np.float32)
    if kept and (variation := kept.variation):
        covered = (t >= kept.series.t[0]) & (t <= kept.series.t[-1])
        theta[covered] = variation.at(t[covered], variation.course.theta)
        if kept.interval:
            error[covered] = variation.at(t[covered], variation.log_errors)
    elif kept and kept.theta:
        theta[:], error[:] = kept.theta, (kept.standard_error or math.nan) / kept.theta
    return {"kept": theta, "kept_error": error}
