"""A plot as plain data, and the Bokeh figure that draws it and later ones of the same build."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, FixedTicker, PlainText, Range1d
from numpy.typing import ArrayLike

from mvem_dash.plots.parts.key import key_items
from mvem_dash.plots.parts.layers import GLYPHS, Layers, glyph_style, hide_empty_keys
from mvem_dash.plots.parts.theme import BLUE, GREY, new_figure, set_span
from mvem_dash.plots.parts.ticks import Timed, round_log_ticks, tick_time
from mvem_dash.series import Floats

Span = tuple[float, float]

_PADDING = 0.05
_ACROSS = {"x", "x0", "x1", "left", "right"}
_UPWARD = {"y", "y0", "y1", "y2", "bottom", "top"}


class Layer(NamedTuple):
    """`glyph` is one of `GLYPHS`, and `columns` are named after its coordinates.

    A column "value" is what the pointer reads, for points that are not drawn at their values.
    Other columns are for a tooltip.
    """

    glyph: str
    columns: Mapping[str, ArrayLike]
    label: str
    style: Mapping[str, Any]
    name: str = ""  # of its source in Bokeh, and its group in HoloViews

    @property
    def coordinates(self) -> dict[str, Floats]:
        return {at: np.asarray(self.columns[at], float) for at in GLYPHS[self.glyph][1].split()}


def line(x: ArrayLike, y: ArrayLike, label: str = "", name: str = "", /, **style: Any) -> Layer:
    return Layer("line", {"x": x, "y": y}, label, {"color": GREY} | style, name)


def dots(x: ArrayLike, y: ArrayLike, label: str = "", name: str = "", /, **style: Any) -> Layer:
    return Layer("scatter", {"x": x, "y": y}, label, {"color": GREY, "size": 6} | style, name)


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str, name: str = "", /, **style: Any
) -> Layer:
    """`low` and `high` may be numbers."""
    x, low, high = np.broadcast_arrays(x, low, high)
    style = {"color": BLUE, "alpha": 0.16} | style
    return Layer("varea", {"x": x, "y1": low, "y2": high}, label, style, name)


def bars(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, label: str = "", name: str = "", /, **style: Any
) -> Layer:
    ends = {"x0": x, "y0": low, "x1": x, "y1": high}
    return Layer("segment", ends, label, {"color": GREY, "line_width": 1.5} | style, name)


def boxes(sides: Sequence[ArrayLike], label: str, **style: Any) -> Layer:
    """The `sides` are left, right, bottom and top. Each is a column or a number."""
    columns = np.broadcast_arrays(*map(np.atleast_1d, sides))
    return Layer("quad", dict(zip(GLYPHS["quad"][1].split(), columns, strict=True)), label, style)


def sides(layer: Layer, across: Span | None, upward: Span | None) -> tuple[Floats, ...]:
    """The x and y of a line, or the x and both ends of y of an area. A span fills its axis."""
    at = layer.coordinates
    match layer.glyph:
        case "varea":
            return at["x"], at["y1"], at["y2"]
        case "patch":  # a density
            return at["x"], 0 * at["y"], at["y"]
        case "patches":  # just one band: forward along its bottom, and back along its top
            (x, _), (low, high) = (at[name].reshape(2, -1) for name in ("xs", "ys"))
            return x, low, high[::-1]
        case "quad":  # just one
            return np.append(at["left"], at["right"]), *_twice(at["bottom"], at["top"])
        case "vbar":  # just one
            x = at["x"] + layer.style["width"] * np.array([-0.5, 0.5])
            return x, *_twice(at["bottom"], at["top"])
        case "multi_line":
            return _joined(at["xs"], at["ys"])
        case "segment":
            return _joined(np.c_[at["x0"], at["x1"]], np.c_[at["y0"], at["y1"]])
        case "vspan":
            return *_twice(at["x"]), np.array(upward)
        case "hspan":
            return np.array(across), *_twice(at["y"])
        case _:
            return at["x"], at["y"]


def _twice(*columns: Floats) -> list[Floats]:
    return [np.repeat(column, 2) for column in columns]


def _joined(xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
    """One line from a row for each of several, with a NaN after each."""
    return np.c_[xs, xs[:, -1]].ravel()[:-1], np.c_[ys, np.full(len(ys), np.nan)].ravel()[:-1]


@dataclass(frozen=True, eq=False)
class Diagram:
    """`summary` says how to read it, and what it shows in numbers.

    In place of a label, `x_axis` may be the series whose time runs along it. An axis with no
    span takes that of the layers.
    """

    title: str
    layers: Sequence[Layer]
    x_axis: str | Timed
    y_label: str
    summary: str
    log_x: bool = False
    log_y: bool = False
    x_span: Span | None = None
    y_span: Span | None = None
    x_ticks: Sequence[float] = ()  # the only ones, if any. `DiagramPlot` heeds them on a log axis.
    y_names: Mapping[float, str] = field(default_factory=dict)  # the only ticks, if there are any
    time_name: str = ""  # see `time_label`

    @property
    def build(self) -> tuple[Any, ...]:
        """What a figure cannot change once it is made."""
        labels = ["", *(layer.label for layer in self.layers)]
        layers = [(one.glyph, labels.index(one.label), set(one.style)) for one in self.layers]
        return layers, self.log_x, self.log_y, bool(self.y_names)


class DiagramPlot:
    """`plot` is the Bokeh figure. The `options` are those of `new_figure`.

    A range that is among them is left to itself, so that it can follow the data and keep a zoom.
    """

    def __init__(self, diagram: Diagram, name: str = "", **options: Any) -> None:
        self._build, self._given, self._styles = diagram.build, set(options), {}
        ranges = {"x_range": Range1d(), "y_range": Range1d()}
        options = {"height": 250, "tools": "box_zoom,reset"} | ranges | options
        options |= {"log_x": diagram.log_x, "log_y": diagram.log_y}
        plot: Any = new_figure(name or diagram.title, "", "", **options)
        self.plot = plot
        plot.toolbar.active_drag = None  # a finger must still scroll the page
        plot.xaxis.ticker.desired_num_ticks = 5
        if diagram.log_x:
            plot.xaxis.ticker = FixedTicker()
        if diagram.log_y or diagram.y_names:
            plot.yaxis.ticker = FixedTicker()
        sources = {str(i): ColumnDataSource(name=one.name) for i, one in enumerate(diagram.layers)}
        add = Layers(plot, sources)
        for source, layer in zip(sources, diagram.layers, strict=True):
            add(source, layer.glyph, label=layer.label)
        self.show(diagram)

    def can_show(self, diagram: Diagram) -> bool:
        return diagram.build == self._build

    def show(self, diagram: Diagram) -> None:
        """Renderers that were added to the plot later stay as they are."""
        plot = self.plot
        for drawn, layer in zip(plot.renderers, diagram.layers, strict=False):
            drawn.data_source.data = {**layer.columns, **layer.coordinates}
            if layer.style != self._styles.get(drawn):  # Bokeh is slow to find it unchanged
                drawn.glyph.update(**glyph_style(layer.glyph, layer.style))
                self._styles[drawn] = layer.style
        for item in key_items(plot):
            item.label = value(diagram.layers[int(item.name)].label)
        hide_empty_keys(plot)

        across = diagram.x_span or _span(diagram, _ACROSS, is_log=diagram.log_x)
        upward = diagram.y_span or _span(diagram, _UPWARD, is_log=diagram.log_y)
        for key, span in [("x_range", across), ("y_range", upward)]:
            if key not in self._given:
                set_span(getattr(plot, key), *span)
        if diagram.log_x:
            plot.xaxis.ticker.ticks = list(diagram.x_ticks) or round_log_ticks(*across)
        if diagram.log_y:
            plot.yaxis.ticker.ticks = round_log_ticks(*upward)
        if diagram.y_names:
            self._name_ticks(diagram.y_names)
        plot.yaxis.axis_label = diagram.y_label
        if isinstance(diagram.x_axis, str):
            plot.xaxis.axis_label = diagram.x_axis
        else:
            tick_time(plot, diagram.x_axis, diagram.time_name)

    def _name_ticks(self, names: Mapping[float, str]) -> None:
        axis = self.plot.yaxis[0]
        axis.ticker.ticks = list(names)
        # New models make the server go through the whole page, so only a user's words get them.
        shown = {at: getattr(name, "text", name) for at, name in axis.major_label_overrides.items()}
        if shown != names:
            axis.major_label_overrides = {
                at: PlainText(text=name) if any(map(str.isalpha, name)) else name
                for at, name in names.items()
            }


def _span(diagram: Diagram, names: set[str], *, is_log: bool) -> Span:
    places = (place for layer in diagram.layers for place in layer.coordinates.items())
    values = np.concatenate([column for name, column in places if name in names])
    values = np.log(values[values > 0]) if is_log else values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    margin = _PADDING * (high - low or abs(high) or 1)
    ends = np.array([low - margin, high + margin])
    low, high = (np.exp(ends) if is_log else ends).tolist()
    return low, high
