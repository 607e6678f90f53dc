"""A diagram as a HoloViews overlay, styled for both Bokeh and Matplotlib.

Every layer becomes a Curve, a Scatter or an Area, which both backends can put in a legend.
"""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers its options, and is the default as it comes first
import holoviews.plotting.mpl
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from mvem_dash.plots.campaign import COUNTS
from mvem_dash.plots.parts.diagram import Diagram, Layer, sides
from mvem_dash.plots.parts.layers import glyph_style
from mvem_dash.plots.parts.theme import HOLOVIEWS_LOCK, NO_MATH, axis_label
from mvem_dash.plots.parts.ticks import origin_of, time_label

_COUNTS = ("step k", *COUNTS)  # axes of whole numbers
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "x": "x"}
_LEGEND = {"fontsize": "small", "edgecolor": "none"}
_POINTS_PER_PIXEL = 0.6  # for Matplotlib, whose figures are smaller


def overlay(diagram: Diagram, **shared: Any) -> hv.Overlay:
    """Times are dates if they have a calendar. Both backends take the options `shared`."""
    x_label, epoch = diagram.x_axis, None
    if not isinstance(x_label, str):
        if origin_of(x_label) is not None:
            epoch = np.datetime64(x_label.start, "us")
        x_label = time_label(x_label, diagram.time_name)

    def placed(x: Any) -> Any:
        return x if epoch is None else epoch + np.round(1e6 * x).astype("timedelta64[us]")

    across = tuple(placed(np.array(diagram.x_span))) if diagram.x_span else (None, None)
    x_axis = hv.Dimension("x", label=x_label, range=across)
    y_axis = hv.Dimension("y", label=diagram.y_label, range=diagram.y_span or (None, None))
    options = _plot_options(diagram, dated=epoch is not None)
    drawn = [one for one in diagram.layers if all(map(np.size, one.coordinates.values()))]
    labels, elements = {""}, []
    with HOLOVIEWS_LOCK:
        for layer in drawn:
            x, *ys = sides(layer, diagram.x_span, diagram.y_span)
            kind = hv.Scatter if layer.glyph == "scatter" else hv.Area if ys[1:] else hv.Curve
            label = "" if layer.label in labels else axis_label(layer.label)
            labels.add(layer.label)
            # HoloViews would take the name of a column for its values.
            if label in (x_axis.label, y_axis.label, "x", "y"):
                label += " "
            names = {"label": label, "group": layer.name or kind.__name__}
            element = kind((placed(x), *ys), x_axis, [y_axis, "high"][: len(ys)], **names)
            for backend, style in _styles(kind, layer).items():
                element.opts(backend=backend, **options[backend], **style, **shared)
            elements.append(element)
        both: Any = hv.Overlay(elements)
        both.opts(backend="matplotlib", legend_opts=dict(_LEGEND), hooks=[_keep_aspect])
        return both.opts(backend="bokeh", legend_position="right")


def _styles(kind: Any, layer: Layer) -> dict[str, dict[str, Any]]:
    """By backend. They use `color` and `alpha` where they can, which users would set."""
    style = {"line_width": 1, "line_dash": "solid", "line_alpha": 1, "fill_alpha": 1}
    style |= glyph_style("scatter", layer.style)
    colour = style.get("line_color") or style["fill_color"]
    width, dash = style["line_width"], style["line_dash"]
    both = {"color": colour, "alpha": style["line_alpha" if kind is hv.Curve else "fill_alpha"]}
    bokeh, mpl = {"line_width": width}, {"linewidth": _POINTS_PER_PIXEL * width}
    if kind is hv.Curve and dash != "solid":
        bokeh["line_dash"] = mpl["linestyle"] = dash
    elif kind is hv.Area:
        bokeh, mpl = {"line_color": None}, {"linewidth": 0, "facecolor": colour}
    elif kind is hv.Scatter:
        marker, size = style.get("marker", "circle"), style["size"]
        bokeh |= {"marker": marker, "size": size}
        mpl |= {"marker": _MARKERS[marker], "s": (_POINTS_PER_PIXEL * size) ** 2}
        if not (style["fill_color"] and style["fill_alpha"]):  # a ring
            both = {"alpha": style["line_alpha"]}
            bokeh |= {"color": colour, "fill_color": None}
            mpl |= {"color": "none", "edgecolors": colour}
    return {"bokeh": both | bokeh, "matplotlib": both | mpl}


def _plot_options(diagram: Diagram, *, dated: bool) -> dict[str, dict[str, Any]]:
    """By backend. Each element has them, since `*` keeps none of an overlay's own."""
    both = {"title": diagram.title, "logx": diagram.log_x, "logy": diagram.log_y}
    both["show_legend"] = True
    bokeh = {"width": 620, "height": 320, "show_grid": True}
    mpl: dict[str, Any] = {"aspect": 1.5, "fig_size": 150, "hooks": [_keep_text_plain]}
    if diagram.y_names:
        both["yticks"] = list(diagram.y_names.items())
    if diagram.x_ticks:
        both["xticks"] = list(diagram.x_ticks)
    elif diagram.x_axis in _COUNTS and (span := diagram.x_span):
        ticks = MaxNLocator(7, integer=True, min_n_ticks=1).tick_values(*span)
        both["xticks"] = [int(tick) for tick in ticks if span[0] < tick < span[1]]
    if dated:
        mpl["xformatter"] = ConciseDateFormatter(AutoDateLocator(), show_offset=False)
    return {"bokeh": both | bokeh, "matplotlib": both | mpl}


def _keep_aspect(plot: Any, _: Any) -> None:
    """With one logarithmic axis, HoloViews misses the `aspect` by a factor of ln 10."""
    if plot.logx != plot.logy and not isinstance(plot.aspect, str):
        plot.handles["axis"].set(aspect="auto", box_aspect=1 / plot.aspect)


def _keep_text_plain(plot: Any, _: Any) -> None:
    """A unit such as $ must not start Matplotlib's mathematics."""
    axes = plot.handles["axis"]
    if any(NO_MATH in dimension.label for dimension in plot.current_frame.dimensions()):
        axes.xaxis.label.set_parse_math(False)
        axes.yaxis.label.set_parse_math(False)
