"""What a fit of θ(t) tells its user about the way it was made."""

from collections import Counter

from mvem_dash.errors import InputError, Notice
from mvem_dash.inference.explanations import span
from mvem_dash.inference.varying.windows import Windows
from mvem_dash.series import Series

ON_GAPS = (
    "Nothing is filled in: across a gap the curve rests on its smoothness, and its band widens."
)

NO_FORCING = Notice(
    "stuck_at_zero",
    "No estimate: the record falls at least as fast as dissipation explains, so it shows no "
    "forcing at this c. If it should, raise ⟦c⟧ and check ⟦u0⟧.",
)


def needs_length_scale() -> InputError:
    return InputError(
        "These are means of turbulent energy over long periods, which do not show how fast it is "
        "dissipated. A curve of production needs ⟦length_scale⟧. To get it, fit a few raw "
        "velocity files of the same mast, and take the median length scale from their summary.",
        "length_scale",
    )


def other_m_step(title: str) -> Notice:
    return Notice(
        "not_applied",
        f"⟦estimator⟧ asks for {title}, which gives no θ(t) here. The exact M-step ran instead.",
    )


def too_fine(wanted: float, resolution: float, series: Series) -> Notice:
    return Notice(
        "not_applied",
        f"⟦smoothing⟧ is {span(wanted, series)}, which is finer than this fit's grid of time. The "
        f"curve resolves {span(resolution, series)}.",
    )


def stopped_early(k: int, share: float, rule: str) -> Notice:
    return Notice(
        "stopped_early",
        f"The tolerance stopped the EM at step {k}, when the curve was still up to {share:.0%} "
        f"from its limit. The band is drawn about this step, and does not allow for that. Tighten "
        f"⟦{rule}⟧.",
    )


def borrowed_c(windows: Windows) -> Notice | None:
    """On the windows in which the spectrum gave no ε."""
    refusals = [seen.refusal for seen in windows.ranges if seen.refusal]
    if not refusals:
        return None
    code = Counter(refusal.code for refusal in refusals).most_common(1)[0][0]
    example = next(refusal for refusal in refusals if refusal.code == code)
    return Notice(
        "borrowed_c",
        f"The spectrum gives no ε in {len(refusals):,} of {len(windows):,} windows. There c comes "
        f"from the windows on either side, and the band is wider. One such window says: "
        f"{example.template}",
    )
