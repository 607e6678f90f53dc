"""A plot as plain data, and the Bokeh figure that draws it and later ones of the same build."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, FixedTicker, PlainText, Range1d
from numpy.typing import ArrayLike

from mvem_dash.plots.parts.key import key_items
from mvem_dash.plots.parts.theme import axis_label, new_figure, set_span
from mvem_dash.plots.parts.ticks import Timed, plain_log_ticks, round_log_ticks, tick_time

Span = tuple[float, float]

_HEIGHT = 250
_PADDING = 0.05
_ACROSS = {"x", "x0", "x1", "left", "right"}
_UPWARD = {"y", "y0", "y1", "y2", "bottom", "top"}


class Layer(NamedTuple):
    """`glyph` is a method of a Bokeh figure, and `columns` are named after its arguments.

    A column "value" is what the pointer reads, for points that are not drawn at their values.
    """

    glyph: str
    columns: Mapping[str, ArrayLike]
    label: str
    style: Mapping[str, Any]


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
    y_names: Mapping[float, str] = field(default_factory=dict)  # the only ticks, if there are any

    @property
    def build(self) -> tuple[Any, ...]:
        """What a figure cannot change once it is made."""
        layers = [(layer.glyph, bool(layer.label), dict(layer.style)) for layer in self.layers]
        return layers, self.log_x, self.log_y, bool(self.y_names)


class DiagramPlot:
    """`plot` is the Bokeh figure."""

    def __init__(self, diagram: Diagram) -> None:
        self._build = diagram.build
        self.plot: Any = new_figure(
            diagram.title, "", "", height=_HEIGHT, tools="box_zoom,reset",
            x_range=Range1d(), x_axis_type="log" if diagram.log_x else "linear",
            y_range=Range1d(), y_axis_type="log" if diagram.log_y else "linear",
        )  # fmt: skip
        plot = self.plot
        plot.toolbar.active_drag = None  # a finger must still scroll the page
        plot.xaxis.ticker.desired_num_ticks = 5
        for axis, grid, is_log, is_named in [
            (plot.xaxis[0], plot.xgrid[0], diagram.log_x, False),
            (plot.yaxis[0], plot.ygrid[0], diagram.log_y, bool(diagram.y_names)),
        ]:
            if is_log or is_named:
                axis.ticker = grid.ticker = FixedTicker()
                plain_log_ticks(axis)
        self._sources = [self._add(layer) for layer in diagram.layers]
        self.show(diagram)

    def can_show(self, diagram: Diagram) -> bool:
        return diagram.build == self._build

    def show(self, diagram: Diagram) -> None:
        plot = self.plot
        for source, layer in zip(self._sources, diagram.layers, strict=True):
            source.data = {name: np.asarray(cells, float) for name, cells in layer.columns.items()}
        labels = [layer.label for layer in diagram.layers if layer.label]
        for item, label in zip(key_items(plot), labels, strict=True):
            item.label = value(label)

        across = diagram.x_span or _span(diagram, _ACROSS, is_log=diagram.log_x)
        upward = diagram.y_span or _span(diagram, _UPWARD, is_log=diagram.log_y)
        set_span(plot.x_range, *across)
        set_span(plot.y_range, *upward)
        if diagram.log_x:
            plot.xaxis.ticker.ticks = round_log_ticks(*across)
        if diagram.log_y:
            plot.yaxis.ticker.ticks = round_log_ticks(*upward)
        if diagram.y_names:
            self._name_ticks(diagram.y_names)
        x_axis = diagram.x_axis
        plot.yaxis.axis_label = diagram.y_label
        plot.xaxis.axis_label = (
            x_axis if isinstance(x_axis, str) else axis_label(*tick_time(plot, x_axis, "time"))
        )

    def _add(self, layer: Layer) -> ColumnDataSource:
        source = ColumnDataSource({name: [] for name in layer.columns})
        columns = {name: name for name in layer.columns if name != "value"}
        key = {"legend_label": layer.label} if layer.label else {}
        getattr(self.plot, layer.glyph)(source=source, **columns, **key, **layer.style)
        return source

    def _name_ticks(self, names: Mapping[float, str]) -> None:
        axis = self.plot.yaxis[0]
        axis.ticker.ticks = list(names)
        # New models make the server go through the whole page, so only a user's words get them.
        if {
            at: getattr(name, "text", name) for at, name in axis.major_label_overrides.items()
        } != names:
            axis.major_label_overrides = {
                at: PlainText(text=name) if any(map(str.isalpha, name)) else name
                for at, name in names.items()
            }


def _span(diagram: Diagram, names: set[str], *, is_log: bool) -> Span:
    columns = [
        np.asarray(cells, float)
        for layer in diagram.layers
        for name, cells in layer.columns.items()
        if name in names
    ]
    values = np.concatenate(columns)
    values = np.log(values[values > 0]) if is_log else values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    margin = _PADDING * (high - low or abs(high) or 1)
    ends = np.array([low - margin, high + margin])
    low, high = (np.exp(ends) if is_log else ends).tolist()
    return low, high
