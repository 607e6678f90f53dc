"""Where the mean path starts."""

import numpy as np

from mvem_dash import sentences
from mvem_dash.errors import Notice
from mvem_dash.inference.settings import Settings
from mvem_dash.notation import short
from mvem_dash.series import Series

FEWEST_POINTS = 10
LOOKED_AT = 4096  # values of the later half
FAR = np.array([3.5, 2.0, 1.0])  # standard deviations, for the first three values


def initial_mean(series: Series, settings: Settings) -> tuple[float, tuple[Notice, ...]]:
    """u₀: as typed, the mean of a steady record, or the first value of one that is not."""
    if settings.u0 is not None:
        return settings.u0, ()
    if not (side := _opening_side(series)):
        return float(series.x.mean()), ()
    first = float(series.x[0])
    message = sentences.U0_FIRST_VALUE.format(side=side, first=short(first, 4))
    return first, (Notice("u0_first_value", message),)


def mean_path_origin(source: Series, series: Series, settings: Settings) -> float:
    """The time at which the mean is u₀. A typed u₀ holds half a block before the first mean."""
    return float((series if settings.u0 is None else source).t[0])


def _opening_side(series: Series) -> str:
    """Whether the record opens far "above" or "below" its later half; empty if neither.

    Three values must agree, so that one spike is not taken for a decay.
    """
    if len(series) < FEWEST_POINTS:
        return ""
    half = len(series) // 2
    later = np.log(series.x[half :: 1 + half // LOOKED_AT])
    offsets = np.log(series.x[: len(FAR)]) - later.mean()
    far = FAR * later.std()
    return "above" if (offsets > far).all() else "below" if (offsets < -far).all() else ""
