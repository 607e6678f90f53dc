"""Bringing the top of a view into sight."""

from panel.custom import JSComponent

from mvem_dash.about import asset


class Scroller(JSComponent):
    """Invisible. The views share one scrolling area, so each opens where the last was left."""

    _esm = asset("scripts/elements/scroller.js")

    def __init__(self) -> None:
        super().__init__(width=0, height=0, margin=0)

    def to_top(self) -> None:
        self._send_msg("top")
