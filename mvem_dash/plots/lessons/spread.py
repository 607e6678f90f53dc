"""Where θ̂ᵏ really falls, drawn over the live plots of the iterates and of the normal laws."""

import numpy as np

from mvem_dash.inference import Result
from mvem_dash.inference.msteps.protocol import NormalBand
from mvem_dash.plots.parts.layers import Columns
from mvem_dash.plots.paths import band_by_step
from mvem_dash.series import Floats

BINS = 20
BARS = "Green bars hold {level} of θ̂ᵏ over {paths} paths of this length{model}."
FITTED_MODEL = ", drawn from the fitted model"
BAND_HOLDS = " The paper's band holds {first} of them at step 1, and {last} at step {steps}."


def spread_data(iterates: Floats, level: float) -> dict[str, Columns]:
    """From θ̂ᵏ[path, k]: the central range of each step, and the outline of its histogram."""
    later = iterates[:, 1:]
    k = np.arange(1, iterates.shape[1])
    low, high = np.quantile(later, [(1 - level) / 2, (1 + level) / 2], axis=0)
    # Paths that are all stuck at one value have no density.
    varied = np.ptp(later, axis=0) > 1e-9 * later.max(axis=0)
    histograms = [np.histogram(step, BINS, density=True) for step in later.T[varied]]
    return {
        "spread": {"k": k, "low": low, "high": high},
        "spread_law": {
            "k": k[varied],
            "theta": [np.repeat(edges, 2) for _, edges in histograms],
            "density": [np.pad(np.repeat(heights, 2), 1) for heights, _ in histograms],
        },
    }


def spread_caption(iterates: Floats, fit: Result, band: NormalBand | None, is_true: bool) -> str:
    """`is_true` says whether the paths come from the true model."""
    model = "" if is_true else FITTED_MODEL
    text = BARS.format(level=f"{100 * fit.level:g}%", paths=len(iterates), model=model)
    if band is None:
        return text
    ends = band_by_step(fit, band)
    held = ((ends["low"] <= iterates) & (iterates <= ends["high"])).mean(axis=0)
    first, last = f"{held[1]:.0%}", f"{held[-1]:.0%}"
    return text + BAND_HOLDS.format(first=first, last=last, steps=fit.iterations)
