"""The terms of the energy budget at one point: over time, and over the mean day."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvem_dash.errors import InputError
from mvem_dash.export.budget import TERMS
from mvem_dash.plots.campaign import WINDOW_START, by_date, place_windows
from mvem_dash.plots.parts.decimation import broken_at
from mvem_dash.plots.parts.diagram import Diagram, Layer, Span, dots, line
from mvem_dash.plots.parts.theme import axis_label
from mvem_dash.plots.site.windows import Site, is_flow
from mvem_dash.records.table import counted
from mvem_dash.series import Floats

_THIN = ("Residual", "Storage")  # the terms with a thinner line
_Y_LABEL = "Term of the budget (m²/s³)"
_BALANCE = "Shear, buoyancy and the residual add up to θ̂, and so do dissipation and storage."
_HOUR, _DAY = 3600, 86400
_MOST_TIMES, _FEW_TIMES = 400, 30
_PERIODS = {
    60: "minute",
    600: "10 minutes",
    _HOUR: "hour",
    3 * _HOUR: "3 hours",
    _DAY: "day",
    7 * _DAY: "week",
}
_PARTS_OF_A_DAY = {1800: "half hour", _HOUR: "hour", 2 * _HOUR: "2 hours", 3 * _HOUR: "3 hours"}


def over_time(site: Site, title: str) -> Diagram:
    among = site.at_the_point
    if not (usable := _with_every_term(site)):
        raise InputError(site.need(among))
    drawn = site.filtered(usable)
    rows = [site.rows[i] for i in among]  # all of them, so that no filter moves a window
    x_axis, places = by_date(rows) or place_windows(rows)
    every, places = dict(zip(among, places, strict=True)), np.array(places)
    x, width, each = np.array([every[i] for i in drawn]), 0.0, ""
    if len(drawn) > _MOST_TIMES:
        width, period = _period(np.ptp(x), dated=not isinstance(x_axis, str))
        x, places = ((own // width + 0.5) * width for own in (x, places))
        each = f" Each value is the mean over {period}."
    elif len(np.unique(x)) < len(x):
        each = " Windows that start at the same time are averaged."
    across = _padded(places, 1 if isinstance(x_axis, str) else _HOUR / 2)
    layers = _layers(site, drawn, x, _spacing(places), list(TERMS))
    summary = f"{_BALANCE}{each} {site.count(drawn, among)}"
    axes: dict[str, Any] = {"x_span": across, "y_span": _upward(layers), "time_name": WINDOW_START}
    return Diagram(title, layers, x_axis, _Y_LABEL, summary, **axes)


def mean_day(site: Site, title: str) -> Diagram:
    """With no temperature or no height, it still has the dissipation and the storage."""
    among, terms, first = site.at_the_point, list(TERMS), _BALANCE
    if not (usable := _with_every_term(site)):
        usable, terms = site.usable(among, is_flow), ["Dissipation", "Storage"]
        first = "Dissipation and storage add up to θ̂."
    if not usable:
        raise InputError(site.need(among))
    if not (usable := site.usable(usable, lambda row: row.start is not None)):
        raise InputError("Give dates. If only the files' names have them, set ⟦start_pattern⟧.")
    duration = float(np.median(site.column(usable, "duration")))
    if not (width := next((part for part in _PARTS_OF_A_DAY if duration < 1.1 * part), None)):
        raise InputError("Set ⟦window⟧ to 3 hours or less, which is 10800 s.")
    every = _hours(site, usable, width)
    if np.ptp(every) == 0:
        raise InputError("Give records from more than one time of the day.")
    drawn = site.filtered(usable)
    layers = _layers(site, drawn, _hours(site, drawn, width), _spacing(every), terms)
    days = len({start.date() for i in drawn if (start := site.rows[i].start)})
    summary = (
        f"Means for each {_PARTS_OF_A_DAY[width]} of the day, over {counted(days, 'day')}. {first} "
        f"{site.count(drawn, among)}"
    )
    in_utc = all(site.rows[i].time_zone == "UTC" for i in drawn)
    x_label = axis_label("Hour of the day", "UTC" if in_utc else "")
    axes: dict[str, Any] = {"x_span": (0, 24), "x_ticks": range(0, 25, 3)}
    return Diagram(title, layers, x_label, _Y_LABEL, summary, y_span=_upward(layers), **axes)


def _with_every_term(site: Site) -> list[int]:
    """Means add up only if each term's is over the same windows."""
    return site.usable(
        site.at_the_point, lambda row: row.budget_residual is not None and row.has_budget
    )


def _period(extent: float, *, dated: bool) -> tuple[float, str]:
    """The shortest to average over that leaves few enough values to be told apart."""
    if not dated:
        width = float(np.ceil(extent / _MOST_TIMES)) or 1.0
        return width, f"a stretch of {width:,.0f} along the axis"
    width = next((one for one in _PERIODS if extent / one <= _MOST_TIMES), max(_PERIODS))
    return width, f"{'one ' * _PERIODS[width][0].isalpha()}{_PERIODS[width]}"


def _hours(site: Site, indices: Sequence[int], width: int) -> Floats:
    """The middle of the part of the day that holds each window's middle."""
    starts = [start for i in indices if (start := site.rows[i].start)]
    seconds = np.array([_HOUR * one.hour + 60 * one.minute + one.second for one in starts])
    middles = (seconds + site.column(indices, "duration") / 2) % _DAY
    return (middles // width + 0.5) * width / _HOUR


def _spacing(places: Floats) -> float:
    steps = np.diff(np.unique(places))
    return float(np.median(steps)) if len(steps) else np.inf


def _layers(
    site: Site, drawn: Sequence[int], x: Floats, spacing: float, terms: Sequence[str]
) -> list[Layer]:
    """Each term's mean at each x. Lines break at gaps, and a value between two gaps gets a dot."""
    x, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    gaps = np.diff(x) > 1.5 * spacing
    marked = (np.append(True, gaps) & np.append(gaps, True)) | (len(x) <= _FEW_TIMES)
    layers = []
    for name in terms:
        key, colour = TERMS[name]
        width = 1.2 if name in _THIN else 2
        means = np.bincount(place, site.column(drawn, key)) / counts
        broken = broken_at(x, means, x[1:][gaps])
        layers += [
            line(broken["t"], broken["x"], name.lower(), name, color=colour, line_width=width),
            dots(x[marked], means[marked], "", name, color=colour, size=5),
        ]
    return layers


def _padded(values: Floats, least: float) -> Span:
    margin = 0.03 * np.ptp(values) or least
    return float(values.min() - margin), float(values.max() + margin)


def _upward(layers: Sequence[Layer]) -> Span:
    values = np.concatenate([[0], *(np.asarray(layer.columns["y"]) for layer in layers)])
    return _padded(values[np.isfinite(values)], 1)
