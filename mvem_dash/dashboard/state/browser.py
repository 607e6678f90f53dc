"""What only the browser can do: the address bar, downloads, the theme, a lost connection."""

from typing import ClassVar

import param
from panel.custom import JSComponent

from mvem_dash.about import asset


class Browser(JSComponent):
    """Invisible until the connection is lost."""

    query = param.String(default=None, allow_None=True, doc="For the address bar, if it is ours.")
    theme = param.String(default="default")
    present = param.Boolean(default=False)
    busy = param.Boolean(default=False)
    sidebar = param.Boolean(default=True, doc="Whether the view has a use for the sidebar.")
    page_style = param.String(default=asset("styles/page.css"))

    _esm = asset("scripts/elements/browser.js")
    _stylesheets: ClassVar = [
        asset("styles/elements/controls.css"),
        asset("styles/elements/browser.css"),
    ]

    def download(self, filename: str, content: str | bytes) -> None:
        data = content.encode() if isinstance(content, str) else content
        self._send_msg({"filename": filename, "data": data})
