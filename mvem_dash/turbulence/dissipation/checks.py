"""Whether a record bears out what the spectral method assumes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mvem_dash.errors import Notice
from mvem_dash.notation import short
from mvem_dash.turbulence.dissipation.grid import Grid
from mvem_dash.turbulence.dissipation.knee import rival_misfit
from mvem_dash.turbulence.dissipation.law import SLOPE
from mvem_dash.turbulence.dissipation.pooling import Pooled
from mvem_dash.turbulence.dissipation.survey import Survey

FEWEST_SAMPLES = 2000

# Each pair is the limit for a caution, and the limit for a refusal.
_APART, _FAR_APART = 1.6, 3  # the highest component's ε over the lowest's
_RIVAL_LIKELY, _RIVAL_CERTAIN = 12, 25  # the fall in χ² with another slope
_PATCHY, _TOO_PATCHY = 0.25, 0.5  # the sampling error of log ε

_MOST_PATCH_GAIN = 1.35
_LEAST_BELOW, _MOST_BELOW = 0.62, 1.25  # the decade under the band, over the law
_LEAST_BELOW_IF_NOISY = 0.8  # between noise and a knee, any falling spectrum has a band that fits
_RULING_WAVES = 0.05  # of the variance; a swaying mooring with 8% hid the inertial range
_MANY_HELD = 0.15  # of the ticks
_SHORT_STRETCH = 100  # ticks

_SET_BAND = "If the spectrum shows a straight part, set ⟦band⟧ to it."
_STEADY_PART = "Choose a steadier part with ⟦begin⟧ and ⟦end⟧, or ⟦window⟧."
_LEAVE_OUT = "If one of them is faulty, name it in ⟦leave_out⟧."


@dataclass(frozen=True)
class Objection:
    """A `grave` one refuses ε, unless the user typed the band. The others are cautions."""

    notice: Notice
    grave: bool = False


def judge(evidence: Survey, pooled: Pooled | None) -> tuple[Notice | None, tuple[Notice, ...]]:
    """The refusal if there is one, or else the cautions."""
    if evidence.samples < FEWEST_SAMPLES:
        return too_short(evidence.samples), ()
    if pooled is None:
        return _ruling_waves(evidence) or _no_band(evidence), ()
    objections = [
        *_waves(evidence),
        *_missing(evidence),
        *_isotropy(evidence, pooled),
        *_slope(evidence),
        *_band(evidence),
        *_weak_flow(evidence),
        *_patchiness(pooled),
    ]
    grave = [objection.notice for objection in objections if objection.grave]
    if grave and not evidence.typed:
        return _ruling_waves(evidence) or grave[0], ()
    if refusal := _no_flow(evidence):
        return refusal, ()
    return None, tuple(objection.notice for objection in objections)


def too_short(samples: int) -> Notice:
    return Notice(
        "too_few_for_spectrum",
        f"The record has {samples:,} usable samples, and an inertial range needs "
        f"{FEWEST_SAMPLES:,}. Record for longer, or widen ⟦begin⟧ and ⟦end⟧ or "
        "⟦window⟧.",
    )


def _no_band(evidence: Survey) -> Notice:
    grid = evidence.grid
    if not any(component.spectrum.by_block.any() for component in evidence.counted):
        return Notice(
            "no_inertial_range",
            "The velocities never change, so they have no spectrum. Check ⟦velocity⟧.",
        )
    if not grid.even:
        return Notice(
            "irregular_samples",
            f"The samples come at irregular times, {short(2 * grid.nyquist, 3)} a second, which "
            f"resolves the spectrum up to about {short(grid.nyquist / np.pi, 2)} Hz, and no band "
            "under that follows the −5/3 law. Record at a higher data rate, or set ⟦band⟧.",
        )
    if grid.held_share > _MANY_HELD or _is_broken_up(grid):
        return Notice(
            "too_many_gaps",
            "Gaps hide any inertial range: an unbroken stretch lasts "
            f"{short(grid.unbroken_time, 2)} s on average, and lacks {grid.held_share:.0%} of its "
            "samples. Choose a more complete part with ⟦begin⟧ and ⟦end⟧.",
        )
    return Notice(
        "no_inertial_range",
        "No band of the spectrum follows the −5/3 law, so the record shows no inertial range. "
        "Sample faster or further from the wall, or set ⟦band⟧ if you see one.",
    )


def _strongest_peak(evidence: Survey) -> tuple[str, float] | None:
    """Words for where it is, and the share of the variance that all peaks hold."""
    peaks = {one.position: one.peaks for one in evidence.counted if one.peaks}
    if not peaks:
        return None
    strongest = max(peaks, key=lambda position: peaks[position].variance)
    frequency = evidence.periodograms.strongest(strongest, peaks[strongest].band)
    total = sum(component.variance for component in evidence.counted)
    share = min(1.0, sum(peak.variance for peak in peaks.values()) / total)
    return f"a peak near {short(frequency, 2)} Hz (a period of {short(1 / frequency, 2)} s)", share


def _ruling_waves(evidence: Survey) -> Notice | None:
    """Waves as the reason for a refusal, if they hold enough of the variance."""
    peak = _strongest_peak(evidence)
    if peak is None or peak[1] < _RULING_WAVES:
        return None
    return Notice(
        "waves",
        f"Waves or platform motion put {peak[1]:.0%} of the variance into {peak[0]}, and the rest "
        "shows no inertial range that the components agree on. Remove that motion first, or set "
        "⟦band⟧ clear of the peak.",
    )


def _waves(evidence: Survey) -> Iterator[Objection]:
    if peak := _strongest_peak(evidence):
        where, share = peak
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        message = (
            f"Waves, platform motion or vibration put {amount} of the variance into {where}, "
            "which k counts as turbulence. Check that ⟦band⟧ is clear of the peak, and "
            "remove that motion before you use k or the length scale."
        )
        yield Objection(Notice("waves", message))


def _slope(evidence: Survey) -> Iterator[Objection]:
    """With its offset, the law fits a short band of almost any slope. The bins under it tell.

    A horizontal component often has a long, flatter range, so every component must say the same.
    """
    below = [fit.below for _, fit in evidence.fitted]
    noisy = all(component.noise_floor for component, _ in evidence.fitted)
    least = _LEAST_BELOW_IF_NOISY if noisy else _LEAST_BELOW
    for code, word, gain, far_off in (
        ("too_steep", "steeper", _rival_gain(evidence, 2), min(below) > _MOST_BELOW),
        ("too_flat", "flatter", _rival_gain(evidence, 4 / 3), max(below) < least),
    ):
        if far_off or gain > _RIVAL_LIKELY:
            message = (
                f"The spectrum does not follow the −5/3 law: in and under the band it is {word}, "
                f"so this may be no inertial range. {_SET_BAND}"
            )
            yield Objection(Notice(code, message), grave=far_off or gain > _RIVAL_CERTAIN)


def _rival_gain(evidence: Survey, slope: float) -> float:
    """By how much χ² falls with this slope in place of 5/3, or 0 unless it falls for all."""
    total = 0.0
    for component, fit in evidence.fitted:
        rival = rival_misfit(component.spectrum, fit.band, evidence.grid.step, slope)
        if rival >= fit.knee.misfit:
            return 0.0
        total += fit.knee.misfit - rival
    return total


def _isotropy(evidence: Survey, pooled: Pooled) -> Iterator[Objection]:
    """A component that noise has taken most weight from can raise a caution, but no refusal."""
    values = np.array([fit.dissipation for _, fit in evidence.fitted])
    quiet = values[pooled.weights > 0.25 * pooled.weights.max()]
    apart, lacking = values.max() / values.min(), _lacking_component(evidence)
    if apart > _APART:
        listed = ", ".join(
            f"{component.name} {short(fit.dissipation * pooled.patch_gain, 2)}"
            for component, fit in evidence.fitted
        )
        reason = f"The components give dissipations {apart:.1f} times apart ({listed} m²/s³)"
    elif lacking:
        reason = f"The spectrum of {lacking} implies under a fifth of the others' dissipation"
    else:
        return
    message = f"{reason}, but inertial eddies are alike in all directions. {_LEAVE_OUT}"
    grave = quiet.max() > _FAR_APART * quiet.min() or lacking is not None
    yield Objection(Notice("anisotropic", message), grave)


def _lacking_component(evidence: Survey) -> str | None:
    """One that lies far too low in another's band. Noise could only have raised it."""
    for component, fit in evidence.fitted:
        bins = component.spectrum.bins_of(fit.band)
        for other in evidence.counted:
            spectrum = other.spectrum
            level = np.mean(spectrum.density[bins] * spectrum.frequency[bins] ** SLOPE)
            implied = (level / fit.sweeping[other.position]) ** 1.5
            if other is not component and implied < fit.dissipation / 5:
                return other.name
    return None


def _band(evidence: Survey) -> Iterator[Objection]:
    misfits = [component.name for component, fit in evidence.fitted if not fit.follows_law]
    if misfits:
        message = (
            f"The band does not follow the −5/3 law in {', '.join(misfits)}. Move ⟦band⟧ to "
            "where the compensated spectrum is flat, or name that in ⟦leave_out⟧."
        )
        yield Objection(Notice("band_misfit", message))
    if len(evidence.fitted) == 1:
        if len(evidence.components) == 1:
            remedy = "Give the others in ⟦velocity⟧, if they were measured."
        elif len(evidence.counted) == 1:
            remedy = "Take another out of ⟦leave_out⟧ to compare them."
        else:
            remedy = "To compare the others in one band, set ⟦band⟧."
        message = (
            f"The dissipation rests on {evidence.fitted[0][0].name} alone, so nothing shows that "
            f"the small eddies are alike in all directions. {remedy}"
        )
        yield Objection(Notice("one_component", message))


def _fluctuation(evidence: Survey) -> float:
    """The root mean square of the components' standard deviations."""
    return math.sqrt(np.mean([component.variance for component in evidence.components]))


def _no_flow(evidence: Survey) -> Notice | None:
    """Three components show the sweeping by large eddies too. Fewer need a mean flow."""
    least = 0.01 if len(evidence.components) == 3 else 0.5
    if evidence.mean_speed > least * _fluctuation(evidence):
        return None
    return Notice(
        "no_mean_flow",
        f"The mean velocity is only {short(evidence.mean_speed, 2)} m/s, so the speed at which "
        "eddies pass the sensor is unknown. In ⟦velocity⟧, give all the components, with "
        "their means left in.",
    )


def _weak_flow(evidence: Survey) -> Iterator[Objection]:
    if (sigma := _fluctuation(evidence)) > evidence.mean_speed / 2:
        message = (
            f"The fluctuations of {short(sigma, 2)} m/s are over half the mean speed of "
            f"{short(evidence.mean_speed, 2)} m/s, so eddies may change while they pass the "
            "sensor. If part of the record has a stronger flow, choose it with ⟦begin⟧ and "
            "⟦end⟧."
        )
        yield Objection(Notice("weak_mean_flow", message))


def _patchiness(pooled: Pooled) -> Iterator[Objection]:
    if pooled.sampling > _PATCHY or pooled.patch_gain > _MOST_PATCH_GAIN:
        message = (
            "The dissipation comes in patches, so a few moments decide its mean. " + _STEADY_PART
        )
        yield Objection(Notice("patchy", message), grave=pooled.sampling > _TOO_PATCHY)


def _is_broken_up(grid: Grid) -> bool:
    return grid.unbroken_time < _SHORT_STRETCH * grid.step


def _missing(evidence: Survey) -> Iterator[Objection]:
    grid = evidence.grid
    if grid.even and grid.held_share > _MANY_HELD:
        message = (
            f"Short gaps take {grid.held_share:.0%} of the samples, and ε is too low if they "
            "come in the gusts. Choose a more complete part with ⟦begin⟧ and "
            "⟦end⟧."
        )
        yield Objection(Notice("too_many_gaps", message), grave=_is_broken_up(grid))
