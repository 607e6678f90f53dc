"""Dots for the values that a line cannot show, because they have a gap on each side."""

from bokeh.core.properties import field
from bokeh.models import CustomJSTransform, Scatter

# Runs of two count as well, since a thinned line gives a lone value twice.
_LONE = """
    const is = (i) => Number.isFinite(xs[i])
    return Float64Array.from(xs, (x, i) =>
        is(i - 1) && (is(i - 2) || is(i + 1)) || is(i + 1) && is(i + 2) ? NaN : x)
"""


def lone_values(colour: str, x: str = "x", y: str = "y") -> Scatter:
    """For the source of a line of `x` and `y`. The browser picks them, so nothing more is sent."""
    lone = field(y, CustomJSTransform(v_func=_LONE))
    return Scatter(x=x, y=lone, size=4, fill_color=colour, line_color=None)
