"""Where an axis has its ticks, and how they are written."""

import math
from collections.abc import Sequence
from datetime import UTC
from typing import Any

from bokeh.models import (
    BasicTicker,
    CustomJSTicker,
    CustomJSTickFormatter,
    FixedTicker,
    LogTicker,
    LogTickFormatter,
    Plot,
)

from mvem_dash.bundling import call
from mvem_dash.records import Record
from mvem_dash.series import Series

Timed = Record | Series

# 2.5 × 10⁻⁶ and 0, where Bokeh's 2.500e-6 and 0.000e+0 would run into each other.
_SHORT_TICKS = call("plots/short_ticks.js", "writeTick(tick, ticks)")
_ROUND_TIMES = call("plots/round_times.js", "roundTimes(cb_data, origin)")
_TIME_TICKS = call("plots/time_ticks.js", "writeTick(tick, ticks, origin)")
_LONG_SECONDS = 2 * 3600


def short_ticks() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(code=_SHORT_TICKS)


def origin_of(timed: Timed) -> float | None:
    """The date of time 0, as `times.js` takes it."""
    dated = timed.start and timed.time_unit == "s"
    return 1000 * timed.start.replace(tzinfo=UTC).timestamp() if timed.start and dated else None


def tick_time(plot: Plot, timed: Timed, name: str = "time t") -> tuple[str, str]:
    """Tick by the calendar if there is one, and else a long record in hours or days.

    Returns the axis's name, and the unit that its label must still give.
    """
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
    if timed.start and origin is not None:
        return f"time, from {timed.start.day} {timed.start:%b %Y}", ""
    return name, "" if by_clock else timed.time_unit


def tick_log_axis(axis: Any, grid: Any, low: float, high: float) -> None:
    """Under two decades Bokeh spaces ticks evenly, which crowds them at one end."""
    is_short = high < 300 * low
    ticker = FixedTicker(ticks=round_log_ticks(low, high)) if is_short else LogTicker()
    axis.ticker = grid.ticker = ticker
    axis.formatter = short_ticks() if is_short else LogTickFormatter()


def round_log_ticks(low: float, high: float) -> list[float]:
    """A handful of round values from `low` to `high`, for a logarithmic axis."""
    decades = math.log10(high / low)
    if decades < 0.6:
        step = 10 ** math.floor(math.log10((high - low) / 3))
        step *= next(size for size in (1, 2, 5, 10) if (high - low) / (size * step) <= 7)
        return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    steps = (1, 2, 5) if decades <= 1 else (1, 3) if decades < 2.5 else (1,)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [
        float(f"{step}e{power}") for power in powers[:: 1 + int(decades) // 7] for step in steps
    ]


def plain_log_ticks(axes: Any, ticks: Sequence[float] = ()) -> None:
    """0.01 and 1000 on logarithmic axes, where Bokeh would write powers of ten."""
    axes.formatter = CustomJSTickFormatter(code=call("numbers.js", "writeNumber(tick, 3)"))
    if ticks:
        axes.ticker = FixedTicker(ticks=list(ticks))
