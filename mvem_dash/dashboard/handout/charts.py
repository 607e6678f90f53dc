"""A Bokeh figure as plain data, from which `drawing.js` draws it without Bokeh."""

import math
import re
from base64 import b64encode
from io import BytesIO
from typing import Any

import numpy as np
from bokeh.models import CustomJSFilter, FixedTicker, Image, LogScale

from mvem_dash.plots.parts.key import detach_key, key_items
from mvem_dash.plots.parts.layers import GLYPHS, KINDS

_DASHES = {"solid": [], "dashed": [6], "dotted": [2, 4], "dotdash": [2, 4, 6, 4]}
_DASHES["dashdot"] = [6, 4, 2, 4]
_FADED = 0.6  # the pointer passes over a line of less opacity


def chart(plot: Any) -> dict[str, Any]:
    """Its axes, layers and key. The layers name their sources, and hold none of their data."""
    items = [item for item in key_items(plot) if item.renderers]
    for item in items:
        item.visible = True
    entries = re.findall(r"<li>.*?</li>", detach_key(plot))
    labels = {renderer: item.label.value for item in items for renderer in item.renderers}
    images = [one for one in plot.renderers if isinstance(one.glyph, Image)]
    beside = [_axis(axis, plot.extra_y_ranges[axis.y_range_name], None) for axis in plot.right]
    return {
        "name": plot.name,
        "x": _axis(plot.below[0], plot.x_range, plot.x_scale),
        "y": _axis(plot.left[0], plot.y_range, plot.y_scale),
        "right": beside[0] if beside else None,
        "grid": plot.grid[0].visible,
        "layers": [_layer(one, labels.get(one, "")) for one in plot.renderers if one not in images],
        "images": [_image(plot, one) for one in images],
        "key": [
            {"source": item.name, "markup": entry}
            for item, entry in zip(items, entries, strict=True)
        ],
    }


def _axis(axis: Any, span: Any, scale: Any) -> dict[str, Any]:
    start, end = (None if math.isnan(end) else float(end) for end in (span.start, span.end))
    ticker = axis.ticker
    return {
        "label": axis.axis_label or "",
        "log": isinstance(scale, LogScale),
        "start": start,
        "end": end,
        "padding": _property(span, "range_padding", 0),
        "ticks": list(ticker.ticks) if isinstance(ticker, FixedTicker) else None,
        "count": ticker.desired_num_ticks,
        "least": _property(ticker, "min_interval", 0),
    }


def _property(model: Any, name: str, default: Any = None) -> Any:
    value = getattr(model, name) if name in model.properties() else default
    return getattr(value, "value", value)


def _layer(renderer: Any, label: str) -> dict[str, Any]:
    glyph, rows = renderer.glyph, renderer.view.filter
    kind = KINDS[type(glyph)]
    dash = _property(glyph, "line_dash", [])
    paint = {
        "fill": _property(glyph, "fill_color") or "none",
        "fill-opacity": _property(glyph, "fill_alpha", 1),
        "stroke": _property(glyph, "line_color") or "none",
        "stroke-opacity": _property(glyph, "line_alpha", 1),
        "stroke-width": _property(glyph, "line_width", 1),
        "stroke-dasharray": " ".join(map(str, _DASHES[dash] if isinstance(dash, str) else dash)),
    }
    ago: Any = rows.args if isinstance(rows, CustomJSFilter) else None
    return {
        "kind": kind,
        "source": renderer.data_source.name.removeprefix("lesson_"),
        "coordinates": [getattr(glyph, name) for name in GLYPHS[kind][1].split()],
        "steps": ago and [ago["least"], ago["most"]],
        "label": label,
        "paint": " ".join(f'{name}="{value}"' for name, value in paint.items() if value != ""),
        "faded": paint["stroke-opacity"] < _FADED,
    } | {name: _property(glyph, name) for name in ("marker", "size", "width")}


def _image(plot: Any, renderer: Any) -> dict[str, Any]:
    """As a PNG, with its left, top, width and height as shares of the plot's frame."""
    from matplotlib.colors import ListedColormap
    from matplotlib.image import imsave

    glyph, shades = renderer.glyph, renderer.glyph.color_mapper
    imsave(
        content := BytesIO(), renderer.data_source.data["image"][0], shades.low, shades.high,
        ListedColormap(shades.palette), "png", "lower",
    )  # fmt: skip

    def shares(axis: str, start: float, length: float) -> list[float]:
        name = getattr(renderer, f"{axis}_range_name")
        span = getattr(plot, f"extra_{axis}_ranges").get(name, getattr(plot, f"{axis}_range"))
        scale = getattr(plot, f"extra_{axis}_scales").get(name, getattr(plot, f"{axis}_scale"))
        ends = np.array([span.start, span.end, start, start + length])
        low, high, *own = np.log(ends) if isinstance(scale, LogScale) else ends
        return [float((end - low) / (high - low)) for end in own]

    (left, right), (bottom, top) = shares("x", glyph.x, glyph.dw), shares("y", glyph.y, glyph.dh)
    return {
        "address": f"data:image/png;base64,{b64encode(content.getvalue()).decode()}",
        "box": [left, 1 - top, right - left, top - bottom],
    }
