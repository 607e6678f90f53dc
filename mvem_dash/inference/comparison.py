"""The two estimators side by side."""

from dataclasses import replace

from mvem_dash.errors import InputError
from mvem_dash.inference.estimation import estimate
from mvem_dash.inference.result import Fit


def second_opinion(fit: Fit) -> Fit | None:
    """The paper's answer beside ours, or ours beside the paper's where `auto` would differ."""
    ours = fit.estimator == "paper"
    if ours and fit.settings.estimator == "auto":
        return None
    try:
        other = estimate(fit.source, replace(fit.settings, estimator="auto" if ours else "paper"))
    except InputError:  # the paper's EM does not take these settings, so it has no answer
        return None
    return None if other.estimator == fit.estimator else other
