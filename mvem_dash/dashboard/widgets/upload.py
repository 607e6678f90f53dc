"""Files dropped anywhere on the page. They arrive in chunks and are kept in memory only."""

from collections.abc import Callable
from io import BytesIO
from typing import Any, ClassVar

from panel.custom import JSComponent

from mvem_dash.about import asset
from mvem_dash.campaign import Source
from mvem_dash.dashboard.state.files import uploaded_sources

MOST_FILES = 2000


class Upload(JSComponent):
    """Calls `on_files` with the records, or `on_refusal` if they come to more than `limit` bytes.

    The browser waits for a reply to each message, so a refusal stops it at once.
    """

    _esm = asset("scripts/elements/upload.js")
    _stylesheets: ClassVar = [
        asset("styles/elements/controls.css"),
        asset("styles/elements/upload.css"),
    ]

    def __init__(
        self,
        on_files: Callable[[list[Source]], None],
        on_refusal: Callable[[str], None],
        limit: int,
    ) -> None:
        super().__init__(margin=(0, 4), align="center")
        self._on_files, self._on_refusal, self._limit = on_files, on_refusal, limit
        self._arriving: list[tuple[str, BytesIO]] = []
        self._received = 0

    def _handle_msg(self, data: Any) -> None:
        go_on = True
        if "names" in data:
            self._received = 0
            self._arriving = [(str(name), BytesIO()) for name in data["names"][: MOST_FILES + 1]]
            go_on = self._admit(data["size"])
        elif "chunk" in data and self._arriving:
            # Counted again as it comes: the size announced is only the browser's word.
            self._received += self._arriving[data["file"]][1].write(data["chunk"])
            go_on = self._admit(self._received)
        elif self._arriving:
            files, self._arriving = self._arriving, []
            self._on_files(
                uploaded_sources([(name, content.getvalue()) for name, content in files])
            )
        self._send_msg(go_on)

    def _admit(self, size: int) -> bool:
        if size <= self._limit and len(self._arriving) <= MOST_FILES:
            return True
        self._arriving = []
        self._on_refusal(
            f"This server takes {self._limit / 1e6:,.0f} MB and {MOST_FILES:,} files at a time, "
            "and that is more. Open fewer or shorter files, or use “mvem-dash fit”."
        )
        return False
