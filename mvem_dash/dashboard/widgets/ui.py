"""The pieces that every view is laid out with. Plain strings given to them are escaped."""

from html import escape
from typing import Any

from bokeh.models import Plot

from mvem_dash.dashboard.screen.elements import Box, Element, PlotArea, PushButton, Text
from mvem_dash.export.markup import note as note
from mvem_dash.export.markup import table as table
from mvem_dash.plots.parts.key import detach_key

button = PushButton


def html(markup: str = "", **params: Any) -> Text:
    """Our own markup. Escape whatever came from a user or a file."""
    return Text(markup=markup, **params)


def stack(*items: Element, classes: str = "", **params: Any) -> Box:
    return Box(*items, classes=f"stack {classes}", **params)


def card(*items: Element, classes: str = "", **params: Any) -> Box:
    return Box(*items, classes=f"card {classes}", **params)


def row(*items: Element, **params: Any) -> Box:
    """Buttons and the like, side by side, wrapping when they must."""
    return Box(*items, classes="row", **params)


def grid(*items: Element, classes: str = "", **params: Any) -> Box:
    """As many equal columns as fit."""
    return Box(*items, classes=f"grid {classes}", **params)


class PlotCard(Box):
    """A Bokeh plot with a title, a key made from its legend, and a summary in words.

    A plot with no height takes what the layout gives the card, and in presentation mode the
    summary's too.
    """

    def __init__(
        self, title: str, plot: Plot | None = None, summary: str = "", *, classes: str = ""
    ) -> None:
        heading, area, caption = html(), PlotArea(), html()
        super().__init__(heading, area, caption, classes=f"card {classes}")
        self.title, self.area = title, area
        self._heading, self._summary = heading, caption
        self.show(plot, summary)

    def show(self, plot: Plot | None, summary: str) -> None:
        """Show another plot, or the same one again after its data or its legend has changed."""
        key = detach_key(plot) if plot else ""
        self._heading.markup = f'<div class="heading"><h2>{escape(self.title)}</h2>{key}</div>'
        self.area.plot = plot
        self.summarize(summary)

    def put_under(self, control: Element | None) -> None:
        """Show a `control` under the plot, in place of any that was there."""
        under = [control] if control else []
        self.children = [self._heading, self.area, *under, self._summary]

    def summarize(self, summary: str) -> None:
        fills = self.area.plot is not None and self.area.plot.height is None
        kind = "caption" if fills else ""
        self._summary.markup = f'<div class="muted small {kind}">{escape(summary)}</div>'
