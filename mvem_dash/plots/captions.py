"""What the three live plots show, in words."""

from mvem_dash.inference import Fit
from mvem_dash.model import Model
from mvem_dash.notation import rounded
from mvem_dash.plots.live import paper_band


def iterates_caption(fit: Fit, truth: Model | None) -> str:
    if not fit.steps:
        return "The EM could take no step on this record."
    steps = f"{fit.iterations} step{'s' * (fit.iterations != 1)}"
    verb = "settles" if fit.converged else "stops"
    text = f"From {fit.iterates[0]:.3g}, θ̂ᵏ {verb} at {fit.iterates[-1]:.3g} after {steps}."
    if paper_band(fit, truth) is None:
        return f"{text} The paper's band needs a positive θ and a noise exponent of 1."
    return f"{text} Early steps can miss the band, which assumes T → ∞."


def path_caption(fit: Fit) -> str:
    points = f"{fit.points:,} points"
    if fit.average:
        points = f"{fit.points:,} means over {rounded(fit.average)} {fit.series.time_unit}".strip()
    level = f"; the final fit's mean tends to {rounded(fit.equilibrium)}" if fit.equilibrium else ""
    return f"{points}{level}. Earlier steps fade. Drag to zoom."


def law_caption(fit: Fit, truth: Model | None) -> str:
    band = paper_band(fit, truth)
    if not fit.standard_error:
        return "This fit has no standard error, so there is no calibrated law."
    text = f"Standard error {fit.standard_error:.2g}"
    return f"{text}, where the paper's formula gives {band.deviation:.2g}." if band else f"{text}."
