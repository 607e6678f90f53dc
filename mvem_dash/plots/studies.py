"""A study's charts in HoloViews. Each is rendered once, and new results only replace its data."""

from collections.abc import Iterator
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend's options
import numpy as np
from bokeh.models import DataRange1d, FixedTicker

from mvem_dash.plots.parts.rendering import rendered
from mvem_dash.plots.parts.theme import CYCLE, HOLOVIEWS_LOCK, finish
from mvem_dash.plots.parts.ticks import plain_log_ticks
from mvem_dash.series import Floats
from mvem_dash.studies.charts import Chart, Line

_ELEMENTS = {"band": hv.Area, "bars": hv.Segments, "curve": hv.Curve, "points": hv.Scatter}
_ERROR_TICKS = [step * 10.0**power for power in range(-4, 3) for step in (1, 3)]


class LiveChart:
    """`plot` is the Bokeh figure. `name` also names its data sources, as name/line/part."""

    def __init__(self, chart: Chart, name: str, height: int) -> None:
        self._sources: dict[tuple[int, str], Any] = {}
        with HOLOVIEWS_LOCK:
            layers = [
                self._element(line, (i, part), data)
                for i, line in enumerate(chart.lines)
                for part, data in _parts(line)
            ]
            overlay: Any = hv.Overlay(layers).opts(
                backend="bokeh",
                title="",
                xlabel=chart.x_label,
                ylabel=chart.y_label,
                logx=chart.log_x,
                logy=chart.log_y,
                height=height,
                responsive=True,
                show_grid=True,
                legend_limit=50,
                active_tools=[],
            )
            self.plot: Any = rendered(overlay)
        # HoloViews fixes the ranges at the first data, and these must follow them.
        self.plot.x_range = DataRange1d(range_padding=0.08)
        self.plot.y_range = DataRange1d(range_padding=0.1)
        if chart.log_x:
            plain_log_ticks(self.plot.xaxis)
            if ticks := chart.log_ticks:
                self.plot.xaxis.ticker = self.plot.xgrid.ticker = FixedTicker(ticks=ticks)
        if chart.log_y:
            plain_log_ticks(self.plot.yaxis)
            self.plot.yaxis.ticker = self.plot.ygrid.ticker = FixedTicker(ticks=_ERROR_TICKS)
        for (i, part), source in self._sources.items():
            source.name = f"{name}/{chart.lines[i].label}/{part}"
        finish(self.plot, name)

    def show(self, chart: Chart) -> None:
        """Draw later results of the same study."""
        for i, line in enumerate(chart.lines):
            for part, data in _parts(line):
                if part == "band":  # Bokeh draws an Area as one outline
                    outline = np.append(data["y"], data["y2"][::-1])
                    data = {"x": np.append(line.x, line.x[::-1]), "y": outline}
                self._sources[i, part].data = data

    def _element(self, line: Line, key: tuple[int, str], data: dict[str, Floats]) -> Any:
        colour, names, part = CYCLE[line.colour], list(data), key[1]
        hollow = {"size": 10, "line_color": colour, "fill_color": None, "line_width": 1.5}
        styles = {
            "band": {"fill_color": colour, "fill_alpha": 0.15, "line_alpha": 0},
            "bars": {"color": colour, "line_width": 1.2},
            "curve": {"color": colour, "line_dash": line.dash, "line_width": 2},
            "points": {"color": colour, "size": 5} if line.dash else hollow,
        }
        keyed = part == ("curve" if line.dash else "points")
        split = 4 if part == "bars" else 1

        def remember(plot: Any, _: Any) -> None:
            self._sources[key] = plot.handles["source"]

        element = _ELEMENTS[part](
            data,
            names[:split],
            names[split:],
            label=line.label if keyed else "",
            datatype=["dictionary"],
        )
        tools = ["pan", "box_zoom", "reset"]
        return element.opts(
            backend="bokeh",
            hooks=[remember],
            apply_ranges=False,
            default_tools=tools,
            **styles[part],
        )


def warm_up() -> None:
    """HoloViews takes half a second longer over its first chart."""
    x = np.array([1.0, 2.0])
    LiveChart(Chart("", "", "", [Line("", 0, x, x, marked=True, bars=np.array([x, x]))]), "", 100)


def _parts(line: Line) -> Iterator[tuple[str, dict[str, Floats]]]:
    if line.band is not None:
        yield "band", {"x": line.x, "y": line.band[0], "y2": line.band[1]}
    if line.bars is not None:
        yield "bars", {"x0": line.x, "y0": line.bars[0], "x1": line.x, "y1": line.bars[1]}
    if line.dash:
        yield "curve", {"x": line.x, "y": line.y}
    if line.marked:
        yield "points", {"x": line.x, "y": line.y}
