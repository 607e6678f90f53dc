"""The header with its tabs, the sidebar, and the area in which the views scroll."""

from typing import Any

import param

from mvem_dash.dashboard.controls.views import VIEWS, DisplayControls
from mvem_dash.dashboard.screen.elements import Box, Element


class Frame(Box):
    """Its `view`, `present` and `theme` and those of `display` follow each other."""

    kind = "frame"
    writable = ("view", "present", "theme")

    views = param.List(list(VIEWS))
    view = param.String()
    present = param.Boolean()
    theme = param.String()
    sidebar = param.Boolean(doc="Whether the view has a use for the sidebar.")

    def __init__(
        self,
        display: DisplayControls,
        upload: Element,
        sidebar: Element,
        views: Element,
        browser: Element,
    ) -> None:
        super().__init__(upload, sidebar, views, browser)
        self._display, self._sidebar = display, sidebar
        display.param.watch(self._follow, list(self.writable))
        sidebar.param.watch(self._follow, "visible")
        self._follow()

    def take(self, name: str, value: Any) -> None:
        self._display.param.update({name: value})

    def _follow(self, *_: Any) -> None:
        display = self._display
        self.param.update({name: getattr(display, name) for name in self.writable})
        self.sidebar = self._sidebar.visible and not display.present
