"""A diagram's HoloViews plot, as a Bokeh figure in the style of the page and the reports."""

from dataclasses import replace
from typing import Any

from bokeh.models import BoxZoomTool, ResetTool

from mvem_dash.plots.parts.diagram import Diagram
from mvem_dash.plots.parts.rendering import rendered
from mvem_dash.plots.parts.theme import HOLOVIEWS_LOCK, finish, plain_log_ticks
from mvem_dash.plots.parts.ticks import round_log_ticks, tick_time
from mvem_dash.plots.standalone.elements import overlay


def page_figure(diagram: Diagram, name: str) -> Any:
    """`name` also names the SVG that it saves."""
    x_axis = diagram.x_axis
    labelled = diagram if isinstance(x_axis, str) else replace(diagram, x_axis="time")
    plot = overlay(labelled)
    with HOLOVIEWS_LOCK:
        figure = rendered(plot.opts(backend="bokeh", title=""))
    figure.update(width=None, height=300, sizing_mode="stretch_width", title=None)
    figure.toolbar.update(tools=[BoxZoomTool(), ResetTool()], active_drag=None)
    finish(figure, name)
    if not isinstance(x_axis, str):
        tick_time(figure, x_axis, diagram.time_name)
    if diagram.log_x and diagram.x_span:
        plain_log_ticks(figure.xaxis, round_log_ticks(*diagram.x_span))
    figure.xgrid.ticker = figure.xaxis[0].ticker  # HoloViews gave the grid the first ticker
    return figure
