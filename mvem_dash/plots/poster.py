"""A static copy of a live plot in HTML and SVG, which a browser shows before Bokeh has loaded."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
from bokeh.models import CustomJSFilter, Range1d

from mvem_dash.plots.parts.diagram import Layer, sides
from mvem_dash.plots.parts.layers import GLYPHS, KINDS
from mvem_dash.plots.parts.ticks import round_ticks
from mvem_dash.series import Floats

_SIZE = 1000  # of the drawing, which is stretched to the plot's frame
_EVERYWHERE = (-np.inf, np.inf)

Stroke = tuple[Any, Floats, Floats]  # a glyph, and the x and y of its outline


def poster(plot: Any) -> str:
    """The plot at step 0. It knows the glyphs of the live plots, on linear axes."""
    strokes = [stroke for renderer in plot.renderers for stroke in _strokes(renderer)]
    across = _span(plot.x_range, [x for _, x, _ in strokes])
    upward = _span(plot.y_range, [y for _, _, y in strokes])
    x_ticks, y_ticks = (
        {(tick - low) / (high - low): tick for tick in round_ticks(low, high, 8)}
        for low, high in (across, upward)
    )
    grid = [f"M{_SIZE * share:.0f} 0V{_SIZE}" for share in x_ticks]
    grid += [f"M0 {_SIZE * (1 - share):.0f}H{_SIZE}" for share in y_ticks]
    paths = [f'<path d="{"".join(grid)}" stroke="var(--mv-line)"/>']
    paths += [_path(glyph, _shares(x, across), _shares(y, upward)) for glyph, x, y in strokes]
    labels = [f'<span class="x" style="left: {at:.1%}">{x:g}</span>' for at, x in x_ticks.items()]
    labels += [
        f'<span class="y" style="bottom: {at:.1%}">{y:g}</span>' for at, y in y_ticks.items()
    ]
    labels.append(f'<b class="x">{escape(plot.xaxis.axis_label)}</b>')
    labels.append(f'<b class="y">{escape(plot.yaxis.axis_label)}</b>')
    return (
        f'<div class="poster" aria-hidden="true"><svg viewBox="0 0 {_SIZE} {_SIZE}" '
        f'preserveAspectRatio="none">{"".join(paths)}</svg>{"".join(labels)}</div>'
    )


def _strokes(renderer: Any) -> Iterator[Stroke]:
    glyph, data = renderer.glyph, renderer.data_source.data
    rows = np.arange(len(next(iter(data.values()))))
    if isinstance(steps := renderer.view.filter, CustomJSFilter):
        at_start = [k == 0 and steps.args["least"] == 0 for k in data["k"]]  # type: ignore[index]
        rows = rows[np.array(at_start, bool)]
    if not len(rows):
        return

    def column(name: str) -> Floats:
        spec = getattr(glyph, name)
        return np.asarray(data[spec], float)[rows] if spec in data else np.full(len(rows), spec)

    kind = KINDS[type(glyph)]
    layer = Layer(kind, {name: column(name) for name in GLYPHS[kind][1].split()}, "", {})
    x, y, *top = sides(layer, _EVERYWHERE, _EVERYWHERE)
    yield (glyph, np.append(x, x[::-1]), np.append(y, top[0][::-1])) if top else (glyph, x, y)


def _span(axis: Any, columns: list[Floats]) -> tuple[float, float]:
    if isinstance(axis, Range1d):
        return axis.start, axis.end  # type: ignore[return-value]
    values = np.concatenate(columns)
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    margin = axis.range_padding * (high - low) / 2
    return (low - margin if math.isnan(axis.start) else axis.start), high + margin


def _shares(values: Floats, span: tuple[float, float]) -> Floats:
    return np.clip((values - span[0]) / (span[1] - span[0]), 0, 1)


def _path(glyph: Any, x: Floats, y: Floats) -> str:
    points = [f"{_SIZE * a:.0f} {_SIZE * (1 - b):.0f}" for a, b in zip(x, y, strict=True)]
    if hasattr(glyph, "marker"):  # a line of no length, with round ends, is a dot
        alpha = glyph.fill_alpha if glyph.fill_color else 0.3
        style = f'stroke-width="{glyph.size}" stroke-opacity="{alpha}" stroke-linecap="round"'
        return f'<path d="M{"h0M".join(points)}h0" stroke="{glyph.line_color}" {style}/>'
    style = 'fill="none"'
    if hasattr(glyph, "fill_color"):
        style = f'fill="{glyph.fill_color}" fill-opacity="{glyph.fill_alpha}"'
    if hasattr(glyph, "line_color"):
        dash = "5 4" if glyph.line_dash else "none"
        style += f' stroke="{glyph.line_color}" stroke-width="{glyph.line_width}"'
        style += f' stroke-dasharray="{dash}"'
    return f'<path d="M{"L".join(points)}" {style}/>'
