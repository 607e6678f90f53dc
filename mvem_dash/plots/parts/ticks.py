"""Where an axis has its ticks, and how they are written."""

import math
from datetime import UTC, datetime
from typing import Any, Protocol

from bokeh.models import BasicTicker, CustomJSTicker, CustomJSTickFormatter, FixedTicker, Plot

from mvem_dash.about import asset

NOTATION_SCRIPT = asset("scripts/notation.js")

# 2.5 × 10⁻⁶ and 0, where Bokeh's 2.500e-6 and 0.000e+0 would run into each other.
_SHORT_TICKS = """
    const largest = Math.max(...ticks.map(Math.abs))
    if (Math.abs(tick) <= 1e-12 * largest && Math.min(...ticks) <= 0) return "0"
    const value = Number(tick.toPrecision(12))
    return largest < 1e-3 || largest >= 1e6 ? writePower(value) : writeNumber(value, 12)
"""
_ROUND_TIMES = """
    const MINUTE = 60, {start, end} = cb_data, shift = (origin ?? 0) / 1000
    const least = (end - start) / 6
    const steps = [
        ...[0.001, 0.01, 0.1].flatMap((size) => [size, 2 * size, 5 * size]),
        ...[1, MINUTE].flatMap((size) => [1, 2, 5, 10, 15, 30].map((count) => count * size)),
        ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
        ...[1, 2, 5, 10].map((count) => count * DAY),
    ]
    if (!(least > 0 && isFinite(least))) return []
    if (origin === null || least <= steps.at(-1)) {
        const power = 10 ** Math.floor(Math.log10(least / DAY)) * DAY
        const step = [...steps, 2 * power, 5 * power, 10 * power].find((size) => size >= least)
        const first = Math.ceil((start + shift) / step)
        const ticks = Array.from({length: 7}, (_, i) => (first + i) * step - shift)
        return ticks.filter((tick) => tick <= end)
    }
    const months = [1, 2, 3, 6].find((count) => 31 * DAY * count >= least)
        ?? 12 * Math.ceil(least / 365 / DAY)
    const year = new Date(1000 * (start + shift)).getUTCFullYear()
    const ticks = Array.from({length: 24}, (_, i) => Date.UTC(year, i * months) / 1000 - shift)
    return ticks.filter((tick) => start <= tick && tick <= end)
"""
_TIME_TICKS = """
    const step = ticks.length > 1 ? ticks[1] - ticks[0] : DAY
    if (origin === null) {
        const units = [[DAY, "d"], [HOUR, "h"], [60, "min"], [0, "s"]]
        const [size, unit] = units.find(([size]) => step >= size)
        return `${Number((tick / (size || 1)).toPrecision(12))} ${unit}`
    }
    const {clock, day, month, year} = partsOfDate(tick, origin)
    if (step > 27 * DAY) return `${month} ${year}`
    if (clock === "00:00:00") return day
    return step >= 60 ? clock.slice(0, 5) : clock
"""
_LONG_SECONDS = 2 * 3600


class Timed(Protocol):
    """A record or a series."""

    @property
    def start(self) -> datetime | None: ...
    @property
    def time_unit(self) -> str: ...
    @property
    def duration(self) -> float: ...


def short_ticks() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(code=NOTATION_SCRIPT + _SHORT_TICKS)


def origin_of(timed: Timed) -> float | None:
    """The date of time 0, as `notation.js` takes it."""
    dated = timed.start and timed.time_unit == "s"
    return 1000 * timed.start.replace(tzinfo=UTC).timestamp() if timed.start and dated else None


def tick_time(plot: Plot, timed: Timed, name: str = "time t") -> tuple[str, str]:
    """Tick by the calendar if there is one, and else a long record in hours or days.

    Returns the axis's name, and the unit that its label must still give.
    """
    axis: Any = plot.xaxis[0]
    grid: Any = plot.xgrid[0]
    origin = origin_of(timed)
    by_clock = origin is not None or (timed.time_unit == "s" and timed.duration > _LONG_SECONDS)
    args = {"origin": origin} if by_clock else {}
    if args != getattr(axis.formatter, "args", {}):
        if by_clock:
            axis.ticker = CustomJSTicker(args=args, major_code=NOTATION_SCRIPT + _ROUND_TIMES)
            axis.formatter = CustomJSTickFormatter(args=args, code=NOTATION_SCRIPT + _TIME_TICKS)
        else:
            axis.ticker, axis.formatter = BasicTicker(), short_ticks()
        grid.ticker = axis.ticker
    if timed.start and origin is not None:
        return f"time, from {timed.start.day} {timed.start:%b %Y}", ""
    return name, "" if by_clock else timed.time_unit


def tick_short_log_axis(axis: Any, grid: Any, low: float, high: float) -> None:
    """Under two decades Bokeh spaces ticks evenly, which crowds them at one end."""
    if high < 300 * low:
        axis.ticker = grid.ticker = FixedTicker(ticks=round_log_ticks(low, high))
        axis.formatter = short_ticks()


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


def plain_log_ticks(axes: Any) -> None:
    """0.01 and 1000 on logarithmic axes, where Bokeh would write powers of ten."""
    axes.formatter = CustomJSTickFormatter(code=f"{NOTATION_SCRIPT}\nreturn writeNumber(tick, 3)")
