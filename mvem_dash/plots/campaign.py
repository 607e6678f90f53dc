"""θ̂ over a campaign's windows, with their intervals and verdicts, beside what should produce it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import (
    CDSView,
    ColumnDataSource,
    DatetimeTickFormatter,
    GroupFilter,
    HoverTool,
    Range1d,
    TapTool,
)

from mvem_dash.campaign import Row
from mvem_dash.errors import Naming, worded
from mvem_dash.export.budget import expected_production, is_very_stable
from mvem_dash.export.campaign import (
    EXCLUDED,
    NO_ESTIMATE,
    VERDICTS,
    apparent_note,
    by_kind,
    estimate_text,
    number_text,
    standing,
    verdict_text,
)
from mvem_dash.export.wording import as_label
from mvem_dash.notation import rounded
from mvem_dash.plots.parts.decimation import broken_at
from mvem_dash.plots.parts.key import key_items
from mvem_dash.plots.parts.theme import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    VERDICT_COLOURS,
    axis_label,
    new_figure,
    set_span,
)
from mvem_dash.plots.parts.ticks import tick_log_axis
from mvem_dash.turbulence.similarity import VERY_STABLE

_APPARENT, SHEAR, _TRUTH = "apparent", "shear production", "true production"
MARKS: dict[str, dict[str, Any]] = {
    "good": {"marker": "circle", "color": VERDICT_COLOURS["good"]},
    "caution": {"marker": "triangle", "color": VERDICT_COLOURS["caution"]},
    "poor": {"marker": "square", "color": VERDICT_COLOURS["poor"]},
    _APPARENT: {"marker": "circle", "color": PURPLE, "fill_alpha": 0, "line_width": 2},
    NO_ESTIMATE: {"marker": "x", "color": GREY, "line_width": 2},
    EXCLUDED: {"marker": "square", "color": GREY, "fill_alpha": 0, "line_width": 1},
}
# Bokeh escapes the values that it puts in.
_TOOLTIP = """<div style="max-width: 280px; font-size: 13px">
<div>@label</div><div>@when</div><div><b>θ̂: @estimate</b></div>
<div>Verdict: @verdict</div><div>@shear</div><div>@note</div></div>"""
COUNTS = ("Window", "Point", "Run")
_COORDINATE = re.compile(r"(?P<what>\D*?) ?(?P<value>-?\d+(\.\d+)?) ?(?P<unit>[^\d()]*)")
_EPOCH = datetime(1970, 1, 1)
_CROWDED = 3000  # windows
_HEADROOM = 2.5  # intervals are drawn to this factor beyond the values, and no farther
_LOG_MARGIN = 1.3  # so that a mark at the foot of the axis is whole


class WindowsChart:
    """What is drawn of the `rows`, and of the production if that is known to be `truth`.

    The page, the report and `Campaign.plot` all draw this. `scale` is "log" or "linear".
    """

    def __init__(self, rows: Sequence[Row], scale: str = "log", truth: float | None = None) -> None:
        self.rows, self.scale, self.truth = rows, scale, truth
        self._windows = {i: row for i, row in enumerate(rows) if row.window is not None}
        windows = list(self._windows.values())
        self.x_label, self.x_type, self._places = place_windows(windows)

        quantity = "Apparent θ̂" if set(by_kind(rows)) == {"apparent"} else "θ̂"
        units = {row.theta_unit or "" for row in windows} or {""}
        unit = units.pop() if len(units) == 1 else "each file's own unit"
        self.y_label = axis_label(quantity, unit)
        subject = "Production" if any(row.has_budget for row in rows) else quantity
        self.title = f"{subject} {'at each point' if _is_profile(windows) else 'over time'}"
        # In pixels. Large marks of a long campaign would hide each other.
        self.mark_size = 9 if len(rows) <= 300 else 5 if len(rows) <= _CROWDED else 2

        # What each θ̂ should be near: shear plus buoyancy, or with no temperature the neutral shear.
        self._by_similarity = any(row.stability is not None for row in rows)
        self._checks = [row.shear_production for row in rows]
        if self._by_similarity:
            self._checks = [None if is_very_stable(r) else expected_production(r) for r in rows]

        # The least and the greatest value that is drawn.
        positive = list(filter(None, [*(row.theta for row in rows), *self._checks])) or [1.0]
        self._foot = foot = min(positive) / _HEADROOM if scale == "log" else 0.0
        self._top = top = max(positive) * _HEADROOM
        self.log_span = min(foot, truth or foot) / _LOG_MARGIN, max(top, truth or top) * _LOG_MARGIN

    def data(self, naming: Naming = as_label) -> dict[str, Any]:
        """One entry for each window. One with no estimate, or one of 0, is at the axis's foot."""
        data = defaultdict(list)
        check = "Shear + buoyancy" if self._by_similarity else "Shear production"
        for (index, row), x in zip(self._windows.items(), self._places, strict=True):
            low, high = row.interval or (np.nan, np.nan)
            shear = number_text(self._checks[index])
            entry = {
                "row": index,
                "x": x,
                "y": row.theta or self._foot,
                "low": max(low, self._foot),
                "high": min(high, self._top),
                "mark": standing(row),
                "label": row.label,
                "when": row.when,
                "estimate": estimate_text(row),
                "verdict": verdict_text(row),
                "shear": f"{check}: {shear}" if shear else "",
                "note": worded(apparent_note(row), naming),
            }
            for name, cell in entry.items():
                data[name].append(cell)
        return dict(data)

    def shear(self) -> dict[str, list[float]]:
        """The checks on θ̂ in order of time. The line breaks where windows have none."""
        placed = zip(self._windows, self._places, strict=True)
        points = sorted((x, shear) for i, x in placed if (shear := self._checks[i]))
        if len(points) < 2:
            return {"x": [x for x, _ in points], "y": [y for _, y in points]}
        x, y = np.array(points, dtype=float).T
        spacing = np.median(np.diff(sorted(self._places)))
        drawn = broken_at(x, y, x[np.flatnonzero(np.diff(x) > 1.5 * spacing) + 1])
        return {"x": drawn["t"].tolist(), "y": drawn["x"].tolist()}

    def labels(self) -> dict[str, str]:
        """The key's words for each named renderer that has something to draw."""
        labels = {mark: mark for mark in map(standing, self._windows.values())}
        if set(by_kind(self.rows)) - {"apparent"} == {"measured"}:
            labels |= {verdict: f"measured, {verdict}" for verdict in VERDICTS if verdict in labels}
        if _APPARENT in labels:
            labels[_APPARENT] = "apparent: not the production"
        if any(self._checks):
            labels[SHEAR] = "shear + buoyancy" if self._by_similarity else f"{SHEAR} u*³/(κz)"
        return labels | ({_TRUTH: _TRUTH} if self.truth else {})

    def caption(self) -> str:
        """What the plot cannot show as it is."""
        rows, is_log = self.rows, self.scale == "log"
        intervals = [row.interval for row in rows if row.interval]
        sentences = [f"Each mark is one window{' at one point' if _is_profile(rows) else ''}."]
        if any(map(is_very_stable, rows)):
            sentences.append(f"The line breaks where z/L is above {VERY_STABLE:g}.")
        if any(high > self._top for _, high in intervals):
            sentences.append(f"Intervals are drawn up to {rounded(self._top)} only.")
        if is_log and any(low < self._foot for low, _ in intervals):
            sentences.append(f"Intervals are drawn down to {rounded(self._foot)} only.")
        if is_log and any(row.theta == 0 for row in rows):
            sentences.append("A θ̂ of 0 is drawn at the foot of the log axis.")
        return " ".join(sentences)

    @property
    def axes(self) -> tuple[str, ...]:
        """While these last, a `WindowsPlot` can take a new chart."""
        return self.x_label, self.y_label, self.x_type, self.scale


class WindowsPlot:
    """`plot` is the Bokeh figure. In its source `windows`, the column "row" indexes the rows."""

    def __init__(self, chart: WindowsChart, naming: Naming = as_label) -> None:
        self.axes, self._naming = chart.axes, naming
        types: dict[str, Any] = {"x_axis_type": chart.x_type, "y_axis_type": chart.scale}
        options = types | {"height": 340, "tools": "xpan,xwheel_zoom,reset"}
        plot: Any = new_figure("campaign", chart.x_label, chart.y_label, **options)
        self.plot, self.windows = plot, ColumnDataSource(name="windows")
        steady = {"source": self.windows, "nonselection_alpha": 1}
        shear = {"source": ColumnDataSource(name="shear"), "color": BLUE, "legend_label": SHEAR}
        plot.segment("x", "low", "x", "high", color=GREY, legend_label="interval", **steady)
        plot.line("x", "y", line_width=1.5, name=SHEAR, **shear)
        plot.scatter("x", "y", **shear)
        plot.hspan(y=[], line_color=GREEN, line_dash="dashed", legend_label=_TRUTH, name=_TRUTH)
        tappable = steady | {"hit_dilation": 2}
        for mark, style in MARKS.items():
            own = CDSView(filter=GroupFilter(column_name="mark", group=mark))
            plot.scatter("x", "y", view=own, legend_label=mark, name=mark, **tappable | style)
        marks = plot.renderers[-len(MARKS) :]
        plot.js_event_callbacks = {}  # a window has more to tell than its two coordinates
        plot.add_tools(HoverTool(renderers=marks, tooltips=_TOOLTIP, visible=False))
        plot.add_tools(TapTool(renderers=marks, visible=False))
        if chart.x_label in COUNTS:
            plot.xaxis.ticker.min_interval = 1
            plot.x_range.update(range_padding=1, range_padding_units="absolute")
        elif chart.x_type == "datetime":
            plot.x_range.update(default_span=3_600_000)
            clock = ("minutes", "hourmin", "hours")
            dates = DatetimeTickFormatter(**dict.fromkeys(clock, "%d %b %Y"), days="%Y", months="")
            plot.xaxis.formatter = DatetimeTickFormatter(
                **dict.fromkeys(clock, "%H:%M"), minsec="%T", seconds="%T", days="%d %b",
                months="%b %Y", context=dates,
            )  # fmt: skip
        if chart.scale == "log":
            plot.y_range = Range1d()
        self.show(chart)

    def show(self, chart: WindowsChart) -> None:
        """Draw any chart that has the same `axes`."""
        plot, labels = self.plot, chart.labels()
        intervals, shear_line, shear_dots, truth, *marks = plot.renderers
        self.windows.data = chart.data(self._naming)
        shear_line.data_source.data = chart.shear()
        truth.data_source.data = {"y": [chart.truth] if chart.truth else []}
        for mark in marks:
            mark.glyph.size = chart.mark_size
        shear_dots.glyph.size = min(4, chart.mark_size - 1)
        for behind in (intervals, shear_line, shear_dots):  # many would be a solid wall
            behind.glyph.line_alpha = 1 if len(chart.rows) <= _CROWDED else 0.1
        for item in key_items(plot):
            if name := item.renderers[0].name:
                item.update(visible=name in labels, label=value(labels.get(name, name)))
        if chart.scale == "log":
            set_span(plot.y_range, *chart.log_span)
            tick_log_axis(plot.yaxis[0], plot.ygrid[0], *chart.log_span)


def place_windows(windows: Sequence[Row]) -> tuple[str, str, Sequence[float]]:
    """The horizontal axis's label, its type in Bokeh, and each window's place along it."""
    if _is_profile(windows):
        label, places = _place_points(windows)
        return label, "linear", places
    starts = [row.start for row in windows if row.start]
    if starts and len(starts) == len(windows):
        zone = "UTC" if all(row.time_zone == "UTC" for row in windows) else ""
        places = [(start - _EPOCH).total_seconds() * 1000 for start in starts]
        return axis_label("Start of the window", zone), "datetime", places
    # Undated windows share a clock if each begins after the one before.
    in_order = all((after.begin or 0) > (before.end or 0) for before, after in pairwise(windows))
    if in_order and not starts and len(units := {row.time_unit for row in windows}) == 1:
        places = [row.begin or 0.0 for row in windows]
        return axis_label("Start of the window", units.pop()), "linear", places
    return "Window", "linear", range(1, len(windows) + 1)


def _is_profile(rows: Sequence[Row]) -> bool:
    return len({row.point for row in rows if row.window and row.point}) > 1


def _place_points(windows: Sequence[Row]) -> tuple[str, list[float]]:
    """The points' own heights, or the coordinate in their names, or else their numbers."""
    heights = [row.height for row in windows if row.height]
    if len(heights) == len(windows) and len(set(heights)) > 1:
        return "Height (m)", heights
    named = [_COORDINATE.fullmatch(row.point_name or "") for row in windows]
    found = [one for one in named if one]
    if len(found) < len(named) or len({(one["what"], one["unit"]) for one in found}) > 1:
        return "Point", [row.point or 1 for row in windows]
    what = found[0]["what"].strip() or "height"
    label = axis_label(what if len(what) == 1 else what[0].upper() + what[1:], found[0]["unit"])
    return label, [float(one["value"]) for one in found]
