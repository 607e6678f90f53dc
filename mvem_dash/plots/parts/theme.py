"""One look for every figure: the palette, the axes and the tools."""

from collections.abc import Sequence
from threading import Lock
from typing import Any

from bokeh.models import (
    BasicTickFormatter,
    CustomAction,
    CustomJS,
    CustomJSTickFormatter,
    FixedTicker,
    Plot,
)
from bokeh.plotting import figure

from mvem_dash.bundling import call

Log = bool | Sequence[float]  # whether an axis is logarithmic, or the ticks of one that is

# After Okabe and Ito's colour-blind-safe set, at a lightness that reads on white and on black.
BLUE = "#2b83c9"  # our estimate and whatever is fitted
ORANGE = "#d9730d"  # the paper's
GREEN = "#0f9d76"  # the truth
GREY = "#8b95a1"  # data
PURPLE = "#c064a0"
RED = "#d6452f"
CYCLE = (BLUE, ORANGE, GREEN, PURPLE, GREY, RED)
VERDICT_COLOURS = {"good": GREEN, "caution": ORANGE, "poor": RED}
FITTED: dict[str, Any] = {"color": BLUE, "line_width": 2}
TRUTH: dict[str, Any] = {"color": GREEN, "line_dash": "dashed", "line_width": 2}
WIDE_RANGE = 30  # a ratio that calls for a log scale
NO_MATH = "\u200b"  # a space of no width

HOLOVIEWS_LOCK = Lock()  # hold it to style and render: all users' options are in one store

_SAVE_SVG = call("plots/save_svg.js", "saveSvg(plot)")
_HOVER = call("plots/hover.js", "showTip(cb_obj)")
# The tools lie over a corner of the plot, and show while it has the pointer or they have the focus.
_PLOT_STYLE = ":host(:hover) { --mv-tools: 1; }"
_TOOLBAR_STYLE = """
:host(.bk-inner) { background: none; pointer-events: none; opacity: var(--mv-tools, 0); }
:host(.bk-inner) > * { background-color: var(--mv-card, white); pointer-events: auto; }
:host(.bk-inner:focus-within) { opacity: 1; }
"""


def axis_label(name: str, unit: str = "") -> str:
    """`name (unit)`, made safe from Bokeh's typesetting of $$ and \\( in users' text."""
    label = f"{name} ({unit})" if unit else name
    return label.replace("$", f"${NO_MATH}").replace("\\", f"\\{NO_MATH}")


def short_ticks() -> CustomJSTickFormatter:
    """2.5 × 10⁻⁶ and 0, where Bokeh's 2.500e-6 and 0.000e+0 would run into each other."""
    return CustomJSTickFormatter(code=call("plots/short_ticks.js", "writeTick(tick, ticks)"))


def plain_log_ticks(axes: Any, ticks: Sequence[float] = ()) -> None:
    """0.01 and 1000 on logarithmic axes, where Bokeh would write powers of ten."""
    axes.formatter = CustomJSTickFormatter(code=call("numbers.js", "writeNumber(tick, 3)"))
    if ticks:
        axes.ticker = FixedTicker(ticks=list(ticks))


def new_figure(
    name: str, x_label: str, y_label: str, *, log_x: Log = False, log_y: Log = False, **options: Any
) -> figure:
    """An empty figure in the page's style. `name` also names the SVG it saves."""
    defaults = {"height": 280, "sizing_mode": "stretch_width", "tools": ""}
    logs = {axis: log for axis, log in [("x", log_x), ("y", log_y)] if log}
    defaults |= {f"{axis}_axis_type": "log" for axis in logs}
    plot = figure(x_axis_label=x_label, y_axis_label=y_label, **defaults | options)
    for axis, log in logs.items():
        plain_log_ticks(getattr(plot, f"{axis}axis"), () if isinstance(log, bool) else log)
    finish(plot, name)
    return plot


def finish(plot: Plot, name: str) -> None:
    """Give any Bokeh plot, such as one that HoloViews rendered, the page's style and its tools."""
    plot.name = name
    plot.outline_line_color = None
    plot.update(toolbar_location="above", toolbar_inner=True, stylesheets=[_PLOT_STYLE])
    plot.toolbar.update(logo=None, stylesheets=[_TOOLBAR_STYLE])
    plot.toolbar.active_scroll = None  # the wheel scrolls the page until the user asks
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    axes: Any = plot.axis
    for axis in axes:
        if type(axis.formatter) is BasicTickFormatter:
            axis.formatter = short_ticks()
    save = CustomJS(args={"plot": plot}, code=_SAVE_SVG)
    plot.add_tools(CustomAction(icon="save", description="Save as SVG", callback=save))
    hover = CustomJS(code=_HOVER)
    for event in ("mousemove", "tap", "mouseleave"):
        plot.js_on_event(event, hover)


def set_span(axis: Any, start: float, end: float) -> None:
    axis.update(start=start, end=end, reset_start=start, reset_end=end)
