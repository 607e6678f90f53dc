"""A campaign's plots: θ̂ over its windows, and the site's figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import holoviews as hv
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, NullLocator

from mvem_dash.campaign import Row
from mvem_dash.errors import InputError
from mvem_dash.plots.campaign import WindowsChart
from mvem_dash.plots.parts.diagram import Diagram
from mvem_dash.plots.parts.theme import HOLOVIEWS_LOCK
from mvem_dash.plots.paths import check_kind
from mvem_dash.plots.site import FIGURES, Site, diagram_or_need
from mvem_dash.plots.standalone.elements import overlay

_HEADROOM = 0.35  # of the axis


def plot_campaign(rows: Sequence[Row], kind: str, scale: str, point: str | None) -> hv.Overlay:
    """See `Campaign.plot`."""
    check_kind(kind, ("windows", *FIGURES), "plot")
    check_kind(scale, ("log", "linear"), "scale")
    if not any(row.window for row in rows):
        raise InputError("This campaign has no window to plot. The error of each row says why.")
    if point is not None and not (kind in FIGURES and FIGURES[kind].of_one_point):
        raise InputError(f'point is for the plots "budget" and "day". Leave it out for "{kind}".')
    if kind == "windows":
        # Its range of θ̂ must not stretch a normal law beside it.
        return overlay(WindowsChart(rows, scale).diagram(), axiswise=True)
    site = Site(rows, scale=scale)
    diagram = diagram_or_need(site if point is None else site.at(point), kind)
    if isinstance(diagram, str):
        raise InputError(f"{FIGURES[kind].title} has no data. {diagram}")
    return _site_overlay(diagram)


def _site_overlay(diagram: Diagram) -> hv.Overlay:
    """Matplotlib puts the legend inside the axes, so the top of them is left free."""
    assert diagram.y_span
    low, high = diagram.y_span
    top = high * (high / low) ** _HEADROOM if diagram.log_y else high + _HEADROOM * (high - low)
    legend = {"loc": "upper center", "ncol": 2, "fontsize": "small", "frameon": False}
    options: dict[str, Any] = {"legend_opts": legend, "hooks": [_tidy_axes]}
    plot = overlay(replace(diagram, y_span=(low, top)), axiswise=True)
    with HOLOVIEWS_LOCK:
        plot.opts(backend="matplotlib", **options)
    return plot


def _tidy_axes(plot: Any, _: Any) -> None:
    """Few enough labels for a panel of a figure, and the aspect that HoloViews misses."""
    axes = plot.handles["axis"]
    if not isinstance(plot.aspect, str):
        axes.set(aspect="auto", box_aspect=1 / plot.aspect)
    if plot.logy:
        axes.yaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if isinstance(axes.xaxis.get_major_formatter(), ConciseDateFormatter):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
