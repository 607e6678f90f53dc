"""Where an axis has its ticks, and how they are written."""

import math
from typing import Any

from bokeh.models import (
    AdaptiveTicker,
    BasicTicker,
    CompositeTicker,
    CustomJSTickFormatter,
    FixedTicker,
    Plot,
)

# 2.5e-6 and 0, where Bokeh's 2.500e-6 and 0.000e+0 would run into each other.
_SHORT_TICKS = """
    const largest = Math.max(...ticks.map(Math.abs))
    if (Math.abs(tick) <= 1e-12 * largest) return "0"
    const value = Number(tick.toPrecision(12))
    const plain = largest >= 1e-3 && largest < 1e6
    return (plain ? String(value) : value.toExponential().replace("+", "")).replace(/^-/, "−")
"""
_CLOCK_TICKS = """
    const step = ticks.length > 1 ? ticks[1] - ticks[0] : 1
    const [size, unit] = step >= 86400 ? [86400, "d"] : step >= 3600 ? [3600, "h"] : [1, "s"]
    return `${Number((tick / size).toPrecision(12))} ${unit}`
"""
_HOUR, _DAY, _LONG_SECONDS = 3600, 86_400, 4 * 3600


def short_ticks() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(code=_SHORT_TICKS)


def tick_time(plot: Plot, unit: str, duration: float) -> str:
    """Tick a long record in hours or days. Returns the unit that the label must still give."""
    axis: Any = plot.xaxis[0]
    long = unit == "s" and duration > _LONG_SECONDS
    left = "" if long else unit
    if long == isinstance(axis.ticker, CompositeTicker):
        return left
    tickers = [
        AdaptiveTicker(max_interval=1000),
        AdaptiveTicker(mantissas=[1, 2, 3, 6, 12], base=24, min_interval=_HOUR, max_interval=_DAY),
        AdaptiveTicker(min_interval=_DAY),  # mantissas count in `min_interval`
    ]
    axis.ticker = CompositeTicker(tickers=tickers, desired_num_ticks=5) if long else BasicTicker()
    axis.formatter = CustomJSTickFormatter(code=_CLOCK_TICKS) if long else short_ticks()
    grid: Any = plot.xgrid[0]
    grid.ticker = axis.ticker
    return left


def tick_short_log_axis(axis: Any, grid: Any, low: float, high: float) -> None:
    """Under two decades Bokeh spaces ticks evenly, which crowds them at one end."""
    if high < 300 * low:
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        steps = (1, 3) if high > 10 * low else (1, 2, 5)
        ticks = [float(f"{step}e{power}") for power in powers for step in steps]
        axis.ticker = grid.ticker = FixedTicker(ticks=ticks)
        axis.formatter = short_ticks()


def plain_log_ticks(axes: Any) -> None:
    """0.01 and 1,000 on logarithmic axes, where Bokeh would write powers of ten."""
    axes.formatter = CustomJSTickFormatter(
        code="return tick.toLocaleString('en', {maximumSignificantDigits: 3})"
    )
