"""The socket of an open page, which lasts only while its visitor is signed in."""

from contextlib import suppress

from bokeh.server.views.ws import WSHandler
from tornado.ioloop import PeriodicCallback
from tornado.web import HTTPError
from tornado.websocket import WebSocketClosedError

_CHECK_MILLISECONDS = 500


class PageSocket(WSHandler):
    _checks: PeriodicCallback | None = None
    _has_closed = False

    async def prepare(self) -> None:
        if not self.current_user:
            raise HTTPError(403)

    def open(self) -> None:
        # The check is repeated, because the visitor may sign out at another process.
        self._checks = PeriodicCallback(self._close_if_signed_out, _CHECK_MILLISECONDS)
        self._checks.start()
        super().open()

    async def on_message(self, fragment: str | bytes) -> None:
        # Tornado can deliver a message after the close, when Bokeh no longer has its session.
        if not self._has_closed:
            await super().on_message(fragment)

    def ping(self, data: str | bytes = b"") -> None:
        # If a ping fails, Bokeh drops the session, which the last messages and `on_close` need.
        with suppress(WebSocketClosedError):
            super().ping(data)

    def on_close(self) -> None:
        self._has_closed = True
        if self._checks:
            self._checks.stop()
            self._checks = None
        super().on_close()

    def _close_if_signed_out(self) -> None:
        if not self.get_current_user():
            self.close(reason="signed out")
