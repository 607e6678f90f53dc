"""θ̂ over a campaign's windows, with their intervals and verdicts, beside what should produce it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time
from itertools import pairwise
from typing import Any

import numpy as np
from bokeh.models import DataRange1d, HoverTool, TapTool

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
from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot, Layer, bars, dots, line
from mvem_dash.plots.parts.theme import BLUE, GREEN, GREY, PURPLE, VERDICT_COLOURS, axis_label
from mvem_dash.series import Series
from mvem_dash.turbulence.similarity import VERY_STABLE

_APPARENT = "apparent"
_MARKS: dict[str, dict[str, Any]] = {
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
COUNTS = ("Window", "Point")
WINDOW_START = "Start of the window"
_COORDINATE = re.compile(r"(?P<what>\D*?) ?(?P<value>-?\d+(\.\d+)?) ?(?P<unit>[^\d()]*)")
_HOUR = 3600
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
        self.x_axis, self._places = place_windows(windows)

        quantity = "Apparent θ̂" if set(by_kind(rows)) == {"apparent"} else "θ̂"
        units = {row.theta_unit or "" for row in windows} or {""}
        unit = units.pop() if len(units) == 1 else "each file's own unit"
        self.y_label = axis_label(quantity, unit)
        subject = "Production" if any(row.has_budget for row in rows) else quantity
        self.title = f"{subject} {'at each point' if _is_profile(windows) else 'over time'}"

        # What each θ̂ should be near: shear plus buoyancy, or with no temperature the neutral shear.
        self._by_similarity = any(row.stability is not None for row in rows)
        self._checks = [row.shear_production for row in rows]
        if self._by_similarity:
            self._checks = [None if is_very_stable(r) else expected_production(r) for r in rows]

        # The least and the greatest value that is drawn.
        positive = list(filter(None, [*(row.theta for row in rows), *self._checks])) or [1.0]
        self._foot = min(positive) / _HEADROOM if scale == "log" else 0.0
        self._top = max(positive) * _HEADROOM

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

    def diagram(self, naming: Naming = as_label) -> Diagram:
        """The marks come last, and have all the columns of `data`."""
        data, (x, y), truth = self.data(naming), self.shear().values(), self.truth
        # In pixels. Large marks of a long campaign would hide each other.
        size = 9 if len(self.rows) <= 300 else 5 if len(self.rows) <= _CROWDED else 2
        alpha = 1 if len(self.rows) <= _CROWDED else 0.1  # many lines would be a solid wall
        check = "shear + buoyancy" if self._by_similarity else "shear production u*³/(κz)"
        ends, level = (data["x"], data["low"], data["high"]), {"y": [truth] if truth else []}
        layers = [
            bars(*ends, "interval", "Interval", line_width=1, alpha=alpha),
            line(x, y, check, "Shear", color=BLUE, line_width=1.5, alpha=alpha),
            dots(x, y, check, "Shear", color=BLUE, size=min(4, size - 1), line_alpha=alpha),
            Layer("hspan", level, "true production", {"color": GREEN, "line_dash": "dashed"}),
        ]
        labels = {_APPARENT: "apparent: not the production"}
        if set(by_kind(self.rows)) - {"apparent"} == {"measured"}:
            labels |= {verdict: f"measured, {verdict}" for verdict in VERDICTS}
        for mark, style in _MARKS.items():
            own = [i for i, one in enumerate(data["mark"]) if one == mark]
            columns = {name: [cells[i] for i in own] for name, cells in data.items()}
            label = labels.get(mark, mark)
            layers.append(Layer("scatter", columns, label, {"size": size} | style, "Windows"))
        first, last, is_log = min(self._places), max(self._places), self.scale == "log"
        margin = 0.05 * (last - first) or (1 if isinstance(self.x_axis, str) else _HOUR / 2)
        low, high = min(self._foot, truth or self._foot), max(self._top, truth or self._top)
        return Diagram(
            self.title,
            layers,
            self.x_axis,
            self.y_label,
            "",
            log_y=is_log,
            x_span=(first - margin, last + margin),
            y_span=(low / _LOG_MARGIN, high * _LOG_MARGIN) if is_log else None,
            time_name=WINDOW_START,
        )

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
        return self.x_axis if isinstance(self.x_axis, str) else "dates", self.scale


class WindowsPlot(DiagramPlot):
    """In the sources of its `marks`, the column "row" indexes the chart's rows."""

    def __init__(self, chart: WindowsChart, naming: Naming = as_label) -> None:
        span = DataRange1d() if isinstance(chart.x_axis, str) else DataRange1d(default_span=_HOUR)
        ranges = {"x_range": span} | ({} if chart.scale == "log" else {"y_range": DataRange1d()})
        tools = "xpan,xwheel_zoom,reset"
        super().__init__(chart.diagram(naming), "campaign", height=340, tools=tools, **ranges)
        plot = self.plot
        self.axes, self.marks = chart.axes, plot.renderers[-len(_MARKS) :]
        for mark in self.marks:
            mark.nonselection_glyph, mark.glyph.hit_dilation = None, 2
        plot.toolbar.active_drag = "auto"
        plot.js_event_callbacks = {}  # a window has more to tell than its two coordinates
        plot.add_tools(HoverTool(renderers=self.marks, tooltips=_TOOLTIP, visible=False))
        plot.add_tools(TapTool(renderers=self.marks, visible=False))
        if chart.x_axis in COUNTS:
            plot.xaxis.ticker.min_interval = 1
            span.update(range_padding=1, range_padding_units="absolute")


def by_date(windows: Sequence[Row]) -> tuple[Series, list[float]] | None:
    """A clock from the first midnight, and each window's start on it, if they all have a date."""
    starts = [row.start for row in windows if row.start]
    if not starts or len(starts) < len(windows):
        return None
    midnight = datetime.combine(min(starts), time())
    seconds = [(start - midnight).total_seconds() for start in starts]
    in_utc = all(row.time_zone == "UTC" for row in windows)
    return Series([0, max(seconds) + 1], [1, 1], time_unit="s", start=midnight, utc=in_utc), seconds


def place_windows(windows: Sequence[Row]) -> tuple[str | Series, Sequence[float]]:
    """The horizontal axis, as a `Diagram` takes it, and each window's place along it."""
    if _is_profile(windows):
        return _place_points(windows)
    if dated := by_date(windows):
        return dated
    # Undated windows share a clock if each begins after the one before.
    in_order = all((after.begin or 0) > (before.end or 0) for before, after in pairwise(windows))
    units = {row.time_unit for row in windows}
    if in_order and len(units) == 1 and not any(row.start for row in windows):
        return axis_label(WINDOW_START, units.pop()), [row.begin or 0.0 for row in windows]
    return "Window", range(1, len(windows) + 1)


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
