"""A fit's three live plots at one step, and its spectrum."""

from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import holoviews as hv
import numpy as np

from mvem_dash.errors import InputError
from mvem_dash.inference import Result
from mvem_dash.plots import curves
from mvem_dash.plots.captions import theta_label
from mvem_dash.plots.drawings import drawing_of
from mvem_dash.plots.drawings.equation import checked_names
from mvem_dash.plots.live import ITERATES, LAWS, PATH, Drawing, live_spans
from mvem_dash.plots.parts.diagram import Diagram, Layer
from mvem_dash.plots.parts.layers import Columns, Glyph, coordinates
from mvem_dash.plots.paths import bell, check_kind
from mvem_dash.plots.spectrum import spectrum_diagram
from mvem_dash.plots.standalone.elements import overlay
from mvem_dash.plots.stepped import AT_K, BAND, CURRENT, LAW, OBSERVED, axis_labels
from mvem_dash.plots.tables import chosen_step, spectra_of

_LIVE = ("iterates", "path", "law")
_KINDS = (*_LIVE, "spectrum", "compensated", "intensity")
_LAYOUT: dict[str, Any] = {"backend": "matplotlib", "hspace": 0.3, "vspace": 0.3, "fig_size": 140}


def plot_fit(
    fit: Result, kind: str | None, step: int | None, time: float | None, **names: str | None
) -> Any:
    """See `Fit.plot`. The `names` are of an equation's parameter and component."""
    k, when = chosen_step(fit, step), _chosen_time(fit, time)
    drawing = drawing_of(fit, offline=True, **checked_names(fit, names))
    drawn = _of_a_curve(drawing, k, when) if fit.variation else _of_a_constant(drawing, k)
    if kind is not None:
        check_kind(kind, _KINDS, "plot")
        return _plot(fit, kind, drawn, k)
    kinds = [*drawn, "spectrum"] if fit.inertial_range and fit.inertial_range.components else drawn
    return hv.Layout([_plot(fit, one, drawn, k) for one in kinds]).cols(2).opts(**_LAYOUT)


def _plot(fit: Result, kind: str, drawn: dict[str, Diagram], k: int) -> hv.Overlay:
    if kind not in _LIVE:
        spectra_of(fit)
        return overlay(spectrum_diagram(fit, None, compensated=kind == "compensated"))
    if kind not in drawn:
        raise InputError("This curve has no band, and so no normal law. Its warnings say why.")
    diagram = drawn[kind]
    if k < fit.iterations:
        diagram = replace(diagram, title=f"{diagram.title}, k = {k}")
    return overlay(diagram)


def _chosen_time(fit: Result, time: object) -> float:
    first, last = fit.series.t[[0, -1]].tolist()
    if time is None:
        return (first + last) / 2
    if not fit.variation:
        raise InputError('time is for a fit with forcing="varying". Leave it out for a constant θ.')
    if not (isinstance(time, Real) and first <= float(time) <= last):
        raise InputError(f"time must be a number from {first:g} to {last:g}, not {time!r}.")
    return float(time)


def _at_step(glyphs: list[Glyph], data: dict[str, Columns], k: int) -> Iterator[Layer]:
    """What the browser would draw at step `k`."""
    for source, kind, columns, label, style, steps in glyphs:
        table: Columns = {name: np.asarray(cells) for name, cells in data[source].items()}
        if not any(map(len, table.values())):
            continue
        if steps:
            rows = (steps[0] <= k - table["k"]) & (k - table["k"] <= steps[1])
            table = {name: cells[rows] for name, cells in table.items()}
        label = label and data.get("words", {}).get(source, label)
        places = coordinates(kind, columns)
        cells = np.broadcast_arrays(
            *(table[at] if isinstance(at, str) else at for at in places.values())
        )
        name = source.title().replace("_", "")
        yield Layer(kind, dict(zip(places, cells, strict=True)), label, style, name)


def _of_a_constant(drawing: Drawing, k: int) -> dict[str, Diagram]:
    fit, data, titles = drawing.shown, drawing.data(), drawing.titles
    iterates, path, law = (list(_at_step(glyphs, data, k)) for glyphs in (ITERATES, PATH, LAWS))
    across, upward, values = live_spans(fit, data)
    top = data["estimates"]["top"][0]  # the legend needs room above it
    of_steps, of_path, of_law = axis_labels(fit, data["words"])
    spans: dict[str, Any] = {"x_span": across, "y_span": upward}
    return {
        "iterates": Diagram(titles[0], iterates, "step k", of_steps, "", **spans),
        "path": Diagram(titles[1], path, fit.series, of_path, "", y_span=values),
        "law": Diagram(titles[2], law, of_law, "density", "", y_span=(0, 1.5 * top)),
    }


def _of_a_curve(drawing: Drawing, k: int, time: float) -> dict[str, Diagram]:
    """What `curves.js` works out in the browser."""
    fit, data = drawing.fit, drawing.data()
    steps, log_y = data["curves"], curves.wants_log_scale(fit, None)
    t, theta = steps["t"], steps[str(k)]
    forcing, path = [], list(_at_step(OBSERVED, data, k))
    if fit.interval:
        ends = {"x": t, "y1": theta * np.exp(-steps["below"]), "y2": theta * np.exp(steps["above"])}
        ends["y2"] = np.maximum(ends["y2"], steps["ceiling"])
        ends["y1"] = np.where(steps["ceiling"] > 0, 0.0, ends["y1"])
        forcing.append(Layer("varea", ends, f"{100 * fit.level:g}% band", BAND, "Band"))
    if fit.jumps:
        marks = np.tile([0, steps[str(fit.iterations)].max(), np.nan], len(fit.jumps))
        upright = {"x": np.repeat(fit.jumps, 3), "y": marks}
        forcing.append(Layer("line", upright, "jump", curves.JUMP, "Jumps"))
    for layers, source, label, name in [
        (forcing, steps, "θ̂ᵏ(t)", "Iterates"),
        (path, data["means"], "mean path at θ̂ᵏ", "Means"),
    ]:
        layers += [
            Layer("line", {"x": t, "y": source[str(k - ago)]}, "" if ago else label, style, name)
            for ago, style in curves.STEP_STYLES.items()
            if ago <= k
        ]
    parts = forcing, path
    axes = zip(axis_labels(fit), curves.curve_spans(fit, data, log_y), strict=False)
    drawn = {
        _LIVE[i]: Diagram(drawing.titles[i], parts[i], fit.series, y, "", log_y=log_y, y_span=span)
        for i, (y, span) in enumerate(axes)
    }
    if fit.interval:
        columns = steps[str(fit.iterations)], theta, steps["error"]
        drawn["law"] = _law_of_a_curve(fit, time, *(np.interp(time, t, one) for one in columns))
    return drawn


def _law_of_a_curve(fit: Result, time: float, final: float, now: float, error: float) -> Diagram:
    """It is normal in log θ̂."""
    logs, density = bell(0, error).values()
    mark = {"x": [now, now], "y": [0, 1.05 * density.max()]}
    layers = [
        Layer("patch", {"x": final * np.exp(logs), "y": density}, "law", LAW, "BandLaw"),
        Layer("line", {"x": now * np.exp(logs), "y": density}, "at k", AT_K, "StepLaws"),
        Layer("line", mark, "θ̂ᵏ", CURRENT, "Estimates"),
    ]
    title = f"Normal law at t = {time:g}"
    return Diagram(title, layers, theta_label(fit), "density of log θ̂", "")
