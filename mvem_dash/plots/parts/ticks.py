"""Where an axis has its ticks, and how they are written."""

import math
from datetime import UTC
from typing import Any

from bokeh.models import BasicTicker, CustomJSTicker, CustomJSTickFormatter, Plot

from mvem_dash.bundling import call
from mvem_dash.plots.parts.theme import axis_label, short_ticks
from mvem_dash.records import Record
from mvem_dash.series import Series

Timed = Record | Series

_ROUND_TIMES = call("plots/round_times.js", "roundTimes(cb_data, origin)")
_TIME_TICKS = call("plots/time_ticks.js", "writeTick(tick, ticks, origin)")
_LONG_SECONDS = 2 * 3600


def origin_of(timed: Timed) -> float | None:
    """The date of time 0, as `times.js` takes it."""
    dated = timed.start and timed.time_unit == "s"
    return 1000 * timed.start.replace(tzinfo=UTC).timestamp() if timed.start and dated else None


def time_label(timed: Timed, name: str = "", *, with_unit: bool = True) -> str:
    """With the first date, if there is a calendar. A `name` says what it is the time of."""
    if (start := timed.start) and timed.time_unit == "s":
        since = f"{name or 'time'}, from {start.day} {start:%b %Y}"
        return axis_label(since, timed.time_zone or "")
    return axis_label(name or "time t", timed.time_unit if with_unit else "")


def tick_time(plot: Plot, timed: Timed, name: str = "") -> None:
    """Tick and label by the calendar if there is one, and else a long record in hours or days."""
    axis: Any = plot.xaxis[0]
    origin = origin_of(timed)
    by_clock = origin is not None or (timed.time_unit == "s" and timed.duration > _LONG_SECONDS)
    args = {"origin": origin} if by_clock else {}
    if args != getattr(axis.formatter, "args", {}):
        if by_clock:
            axis.ticker = CustomJSTicker(args=args, major_code=_ROUND_TIMES)
            axis.formatter = CustomJSTickFormatter(args=args, code=_TIME_TICKS)
        else:
            axis.ticker, axis.formatter = BasicTicker(), short_ticks()
    axis.axis_label = time_label(timed, name, with_unit=not by_clock)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """Evenly spaced round values, which cut the axis into at `most` so many steps."""
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(size * power for size in (1, 2, 5, 10, 20) if (high - low) / (size * power) <= most)
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]


def round_log_ticks(low: float, high: float) -> list[float]:
    """A handful of round values from `low` to `high`, for a logarithmic axis."""
    decades = math.log10(high / low)
    if decades < 0.6:
        return round_ticks(low, high, 7)
    steps = (1, 2, 5) if decades <= 1 else (1, 3) if decades < 2.5 else (1,)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [
        float(f"{step}e{power}") for power in powers[:: 1 + int(decades) // 7] for step in steps
    ]
