"""A study's charts. Each is built once, and new results only replace its data."""

from collections.abc import Iterator
from typing import Any

from bokeh.models import DataRange1d

from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot, Layer, band, bars, dots, line
from mvem_dash.plots.parts.theme import CYCLE
from mvem_dash.studies.charts import Chart, Line


def chart_plot(chart: Chart, name: str, height: int) -> DiagramPlot:
    """It can show the `chart_diagram` of any results of the same study."""
    ranges = {"x_range": DataRange1d(range_padding=0.08), "y_range": DataRange1d()}
    diagram = chart_diagram(chart, name)
    return DiagramPlot(diagram, name, height=height, tools="pan,box_zoom,reset", **ranges)


def chart_diagram(chart: Chart, name: str = "") -> Diagram:
    """Its layers are named as name/line/part."""
    layers = [layer for one in chart.lines for layer in _layers(one, f"{name}/{one.label}")]
    ticks = chart.log_ticks if chart.log_x else ()
    axes: dict[str, Any] = {"log_x": chart.log_x, "log_y": chart.log_y, "x_ticks": ticks}
    return Diagram(chart.title, layers, chart.x_label, chart.y_label, "", **axes)


def _layers(one: Line, name: str) -> Iterator[Layer]:
    x, colour = one.x, CYCLE[one.colour]
    if one.band is not None:
        yield band(x, one.band[0], one.band[1], "", f"{name}/band", color=colour, alpha=0.15)
    if one.bars is not None:
        yield bars(x, one.bars[0], one.bars[1], "", f"{name}/bars", color=colour, line_width=1.2)
    if dash := one.dash:
        yield line(x, one.y, one.label, f"{name}/curve", color=colour, line_dash=dash, line_width=2)
    if one.marked and one.dash:
        yield dots(x, one.y, "", f"{name}/points", color=colour, size=5)
    elif one.marked:
        ring: dict[str, Any] = {"size": 10, "fill_color": None, "line_width": 1.5}
        yield dots(x, one.y, one.label, f"{name}/points", color=colour, **ring)
