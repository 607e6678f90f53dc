"""A figure's legend as HTML, which wraps on a narrow screen and never covers the data."""

from html import escape
from typing import Any

_SHAPES = {
    "square": 'path d="M7.5 2.5h7v7h-7z"',
    "triangle": 'path d="M11 2l4.5 8h-9z"',
    "x": 'path d="M7.5 2.5l7 7m0-7l-7 7"',
}


def detach_key(plot: Any) -> str:
    """Take the legend off the plot, and return it as HTML.

    Its place is the plot's tags, for a saved SVG and for the pointer. Even a hidden legend would be
    laid out again whenever a renderer changes, which is half a step's time.
    """
    if legends := list(plot.legend):
        plot.tags = legends
        for side in ("center", "left", "right", "above", "below"):
            setattr(plot, side, [part for part in getattr(plot, side) if part not in legends])
    entries = [_entry(item) for item in key_items(plot) if item.visible and item.renderers]
    return f'<ul class="key">{"".join(entries)}</ul>' if entries else ""


def key_items(plot: Any) -> list[Any]:
    """The items of the legend in the plot's tags, where `Layers` and `detach_key` put it."""
    return [item for legend in plot.tags for item in legend.items]


def _entry(item: Any) -> str:
    marks = "".join(_mark(renderer.glyph) for renderer in item.renderers)
    text = escape(item.label.value)
    return f'<li><svg viewBox="0 0 22 12" aria-hidden="true">{marks}</svg>{text}</li>'


def _mark(glyph: Any) -> str:
    known = glyph.properties()  # to ask for any other makes Bokeh search for a similar name

    def style(name: str, default: Any) -> Any:
        value = getattr(glyph, name) if name in known else None
        value = getattr(value, "value", value)
        return value if isinstance(value, str | int | float) else default

    line, fill = style("line_color", "none"), style("fill_color", "none")
    paint = f'fill="{fill}" fill-opacity="{style("fill_alpha", 1)}" stroke="{line}"'
    if "marker" in known:
        shape = _SHAPES.get(style("marker", ""), 'circle cx="11" cy="6" r="3.5"')
        return f"<{shape} {paint}/>"
    if "fill_color" in known:
        return f'<rect x="1" y="1" width="20" height="10" rx="2" {paint}/>'
    dash = glyph.line_dash if "line_dash" in known else None
    dotted = dash in ("dotted", [2, 4])
    pattern = "none" if not dash or dash == "solid" else "2 3" if dotted else "6 2"
    width = min(max(style("line_width", 1), 1.5), 5)
    return (
        f'<path d="M0 6h22" stroke="{line}" stroke-width="{width}" stroke-dasharray="{pattern}"/>'
    )
