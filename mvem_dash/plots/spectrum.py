"""The spectrum of velocities, with the inertial law from which ε comes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvem_dash.export.markup import hertz
from mvem_dash.export.truth import Truth
from mvem_dash.inference import Result
from mvem_dash.model.quantiles import student
from mvem_dash.notation import rounded, span
from mvem_dash.plots.data import short_names
from mvem_dash.plots.parts.diagram import Diagram, Layer, Span, boxes, dots, line
from mvem_dash.plots.parts.theme import BLUE, GREEN, GREY, ORANGE, PURPLE, TRUTH
from mvem_dash.series import Floats
from mvem_dash.turbulence.inertial_range import ComponentSpectrum, InertialRange

_Points = tuple[Any, Any]  # x and y

_FORMS = {  # the title and the vertical axis, by whether the spectrum is compensated
    False: ("Spectrum", "Spectral density (m²/s² per Hz)"),
    True: ("Compensated spectrum", "ε that each frequency implies (m²/s³)"),
}
_STYLES = ((BLUE, "circle"), (ORANGE, "square"), (GREEN, "triangle"))
_LAW: dict[str, Any] = {"line_width": 2.5}
_NOISE: dict[str, Any] = {"line_width": 2, "line_dash": "dotted"}
_FADED = 0.25  # the opacity of a component that is left out
_STRIP_SPACING = 0.025  # between the components' bands, as a share of the plot's height
_WIDEST_RANGE = 1e12  # further down there is only the rounding of a stuck component
# Far from the inertial range the compensated spectrum runs off by many decades.
_BELOW_PLATEAU, _ABOVE_PLATEAU = 30, 30


def spectrum_diagram(fit: Result, truth: Truth | None, *, compensated: bool) -> Diagram:
    """The spectrum of `fit`, which must have one. A known flow is steady: θ is its ε.

    Both forms have the same layers, some of them empty, so one figure can show either.
    """
    found = fit.inertial_range
    assert found is not None
    frequency = np.concatenate([component.frequency for component in found.components])
    across = (float(frequency.min()) / 1.2, float(frequency.max()) * 1.2)
    low, high = upward = _with_room(*_extent(found, compensated))
    layers, laws, floors = [], [], []
    for i, (one, name) in enumerate(zip(found.components, component_names(found), strict=True)):
        (colour, marker), opacity = _STYLES[i], _FADED if one.why_uncounted else 1.0
        paint: dict[str, Any] = {"color": colour, "alpha": opacity}
        label = f"{name} ({one.why_uncounted})" if one.why_uncounted else name
        values = one.frequency, _positive(one.compensated if compensated else one.density)
        laws.append(_level(one.band, one.dissipation) if compensated else _law_in_band(one))
        floors.append(_level(across, None if compensated else one.noise_floor))
        strip = low * (high / low) ** (_STRIP_SPACING * (i + 1))
        layers += [
            line(*values, color=colour, alpha=0.5 * opacity),
            dots(*values, label, marker=marker, size=5, fill_alpha=0.6 * opacity, **paint),
            line(*floors[-1], **_NOISE, **paint),
            line(*laws[-1], **_LAW, **paint),
            line(*_level(one.band, strip), line_width=5, **paint),
        ]
    level, level_name = found.dissipation if compensated else None, "ε and its interval"
    layers += [
        _key(laws, "fitted law" if compensated else "fitted law, slope −5/3", _LAW),
        _key(floors, "noise floor", _NOISE),
        _box(fit.settings.band or found.band, upward, "band", GREY),
        _box(across, _interval(found, fit.level) if level else None, level_name, PURPLE),
        line(*_level(across, level), level_name, color=PURPLE, line_width=2),
        line(*_level(across, truth.theta if truth and compensated else None), "true ε", **TRUTH),
    ]
    title, y_label = _FORMS[compensated]
    caption = _caption(fit, found, compensated)
    axes: dict[str, Any] = {"log_x": True, "log_y": True, "x_span": across, "y_span": upward}
    return Diagram(title, layers, "Frequency (Hz)", y_label, caption, **axes)


def _key(lines: list[_Points], label: str, style: dict[str, Any]) -> Layer:
    """One grey entry for the `lines` of all colours. A saved SVG's key needs it to have a point."""
    nowhere = [math.nan] * any(len(x) for x, _ in lines)
    return line(nowhere, nowhere, label, **style)


def _level(across: Span | None, level: float | None) -> _Points:
    """A horizontal line, or nothing if its place is unknown."""
    return (across, [level, level]) if across and level else ([], [])


def _box(across: Span | None, upward: Span | None, label: str, colour: str) -> Layer:
    sides = [*across, *upward] if across and upward else [[]] * 4
    return boxes(sides, label, fill_color=colour, fill_alpha=0.16, line_color=None)


def _law_in_band(found: ComponentSpectrum) -> _Points:
    if found.band is None or found.law is None:
        return [], []
    # Points beyond the band move to its ends, so that even a narrow band has a line.
    frequency = np.unique(np.clip(found.frequency, *found.band))
    law = np.interp(np.log(frequency), np.log(found.frequency), np.log(_positive(found.law)))
    return frequency, np.exp(law)


def _positive(values: Floats) -> Floats:
    """A log axis has no place for the rest, such as the zeros of a stuck component."""
    return np.where(values > 0, values, np.nan)


def _drawable(values: Sequence[Floats]) -> Floats:
    joined = np.concatenate(values)
    drawable = joined[np.isfinite(joined) & (joined > 0)]
    return drawable[drawable >= drawable.max() / _WIDEST_RANGE] if len(drawable) else np.ones(1)


def _extent(found: InertialRange, compensated: bool) -> Span:
    if not compensated:
        floors = np.array([component.noise_floor or np.nan for component in found.components])
        values = _drawable([floors, *(component.density for component in found.components)])
        return float(values.min()), float(values.max())
    values = _drawable([component.compensated for component in found.components])
    if (plateau := found.dissipation) is None:
        return float(np.quantile(values, 0.1)), float(values.max())
    high = min(plateau * _ABOVE_PLATEAU, max(float(values.max()), 3 * plateau))
    return plateau / _BELOW_PLATEAU, high


def _with_room(low: float, high: float) -> Span:
    """With room for the bands below, and rounded so that a small change leaves it still."""
    bottom, top = math.log10(low), math.log10(high)
    bottom -= 4 * _STRIP_SPACING * max(top - bottom, 1)
    return 10 ** (math.floor(2 * bottom) / 2), 10 ** (math.ceil(2 * top + 0.2) / 2)


def _interval(found: InertialRange, level: float) -> Span | None:
    """Of the spectrum's own ε. The fit's differs where c is given, and an apparent one has none."""
    if found.dissipation is None:
        return None
    factor = math.exp(student(level, math.inf) * found.log_error)
    return found.dissipation / factor, found.dissipation * factor


def component_names(found: InertialRange) -> tuple[str, ...]:
    return short_names([component.name for component in found.components], velocity=True)


def _caption(fit: Result, found: InertialRange, compensated: bool) -> str:
    """How to read the plot, and what it gave."""
    if compensated:
        text = "Each frequency's density is turned into an ε, so an inertial range is flat."
    else:
        text = "An inertial range has a slope of −5/3. Aliasing and noise bend its top end."
        if not any(component.noise_floor for component in found.components):
            text += " No noise floor shows."
    if any(component.band for component in found.components):
        text += " The bars mark each component's band."
    if found.dissipation is None or found.band is None:
        return f"{text} This spectrum gives no ε."
    return (
        f"{text} From {hertz(found.band)} it gives ε = {rounded(found.dissipation)} m²/s³ "
        f"({100 * fit.level:g}% interval {span(_interval(found, fit.level))})."
    )
