"""The pieces that every view is laid out with. Plain strings given to them are escaped."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.models import Plot

from mvem_dash.about import asset
from mvem_dash.export.markup import note as note
from mvem_dash.export.markup import table as table
from mvem_dash.export.wording import with_labels
from mvem_dash.plots.parts.key import detach_key

pn.config.respect_explicit_sizing = True  # a plot that fills its card must not stretch the page

_TEXT_STYLE = asset("styles/text.css")
_FILL: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}
_BUTTON = {
    "font": "var(--mv-size) / 1.4 var(--mv-font)",
    "letterSpacing": 0,
    "padding": "0.4em 0.75em",
    "&.Mui-focusVisible": {"outline": "2px solid var(--mv-accent)", "outlineOffset": "2px"},
}
_CARD = {
    "background": "var(--mv-card)",
    "border": "1px solid var(--mv-line)",
    "border-radius": "10px",
    "padding": "10px 14px",
    "min-width": "0",
}


class _Text(pn.pane.HTML):
    """Shows each setting to which the markup refers by the label of its control."""

    priority = None  # so that Panel never picks it for a string

    def _transform_object(self, obj: Any) -> dict[str, Any]:
        return super()._transform_object(with_labels(obj))


def html(markup: str = "", **params: Any) -> pn.pane.HTML:
    """A pane of our own markup. Escape whatever came from a user or a file."""
    return _Text(markup, disable_math=True, stylesheets=[_TEXT_STYLE], **_FILL | params)


def stack(*items: Any, gap: int = 10, **params: Any) -> pn.Column:
    return pn.Column(*items, styles={"gap": f"{gap}px", "min-width": "0"}, **_FILL | params)


def card(*items: Any, **params: Any) -> pn.Column:
    return pn.Column(*items, styles=_CARD | {"gap": "4px"}, **_FILL | params)


def row(*items: Any, **params: Any) -> pn.Row:
    """Buttons and the like, side by side, wrapping when they must."""
    styles = {"flex-wrap": "wrap", "gap": "6px", "align-items": "center"}
    return pn.Row(*items, styles=styles, **_FILL | params)


def grid(*items: Any, narrowest: int = 420, **params: Any) -> pn.Column:
    """As many equal columns as fit, each at least `narrowest` pixels wide."""
    columns = f"repeat(auto-fit, minmax(min({narrowest}px, 100%), 1fr))"
    style = (
        f":host {{ display: grid; grid-template-columns: {columns}; gap: 10px; }}"
        ":host > div { align-self: stretch !important; height: auto !important; }"
        ".scroll-button { display: none !important; }"  # Panel's own, which would take a cell
    )
    return pn.Column(*items, stylesheets=[style], **_FILL | params)


def button(
    label: str, action: Callable[[], Any], *, primary: bool = False, **params: Any
) -> pmui.Button:
    if "description" in params:  # the tooltip becomes the accessible name, so it needs the label
        params["description"] = f"{label}: {params['description']}"
    style = {"variant": "contained" if primary else "outlined", "margin": 0, "sx": _BUTTON}
    return pmui.Button(label=label, on_click=lambda _: action(), **style | params)


class PlotCard:
    """A Bokeh plot with a title, a key made from its legend, and a summary in words.

    With `fill`, the plot takes whatever height the layout gives the card, and in presentation
    mode the summary's too.
    """

    def __init__(
        self, title: str, plot: Plot | None = None, summary: str = "", *, fill: bool = False
    ) -> None:
        self.title, self._kind = title, "caption" if fill else ""
        self._heading, self._summary = html(), html()
        self._pane = pn.pane.Bokeh(
            margin=0, sizing_mode="stretch_both" if fill else "stretch_width"
        )
        self._card = card(self._heading, self._pane, self._summary)
        self.show(plot, summary)

    def show(self, plot: Plot | None, summary: str) -> None:
        """Show another plot, or the same one again after its data or its legend has changed."""
        key = detach_key(plot) if plot else ""
        self._heading.object = f'<div class="heading"><h2>{escape(self.title)}</h2>{key}</div>'
        self.summarize(summary)
        if plot is not self._pane.object:
            self._pane.object = plot

    def put_under(self, control: pn.viewable.Viewable | None) -> None:
        """Show a `control` under the plot, in place of any that was there."""
        under = [control] if control else []
        self._card.objects = [self._heading, self._pane, *under, self._summary]

    def summarize(self, summary: str) -> None:
        self._summary.object = f'<div class="muted small {self._kind}">{escape(summary)}</div>'

    def __panel__(self) -> pn.Column:
        return self._card
