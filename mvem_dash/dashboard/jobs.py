"""Work off the server's event loop, so that no page waits for anyone's computation."""

import asyncio
import logging
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import panel as pn
from bokeh.document import Document
from panel.io.state import set_curdoc

from mvem_dash.errors import InputError

T = TypeVar("T")

_log = logging.getLogger(__name__)


class Job:
    """One line of work for one user. A new start cancels the last, whose result is dropped.

    A job holds one thread at most, which caps a user's work. It has that thread to itself,
    because in a shared pool a few long studies would hold up everyone's fits.
    """

    def __init__(self, document: Document | None, on_error: Callable[[str], None]) -> None:
        self._document = document
        self._on_error = on_error
        self._cancel = threading.Event()
        self._lock = threading.Lock()
        self._waiting: Callable[[], None] | None = None
        self._due: deque[Callable[[], None]] = deque()
        self._running = False
        self._kernel: asyncio.AbstractEventLoop | None = None

    def start(
        self,
        work: Callable[[threading.Event], T],
        done: Callable[[T], None],
        failed: Callable[[str], None] | None = None,
    ) -> None:
        """Run `work(cancel)` in a thread, then `done(result)` or `failed(message)` on the page."""
        self._cancel.set()
        self._cancel = cancel = threading.Event()
        self._kernel = _notebook_loop()

        def run() -> None:
            try:
                self.post(done, work(cancel), unless=cancel)
            except Exception as error:
                self.post(failed or self._on_error, _describe(error), unless=cancel)

        with self._lock:
            self._waiting = run
            idle, self._running = not self._running, True
        if idle:
            self._on_page(threading.Thread(target=self._drain, daemon=True).start)

    def post(
        self, show: Callable[..., None], *values: Any, unless: threading.Event | None = None
    ) -> None:
        """From any thread, call `show(*values)` on the page, unless cancelled by then."""

        def deliver() -> None:
            if unless is None or not unless.is_set():
                show(*values)

        # Panel drops changes that are held while the browser is still loading the page.
        self._on_page(lambda: pn.state.onload(deliver))

    def cancel(self) -> None:
        self._cancel.set()
        with self._lock:
            self._waiting = None

    def _drain(self) -> None:
        while True:
            with self._lock:
                run, self._waiting = self._waiting, None
                if run is None:
                    self._running = False
                    return
            run()

    def _on_page(self, action: Callable[[], None]) -> None:
        document = self._document
        if document is None and self._kernel:
            # A change goes to a notebook in several messages, which two threads would interleave.
            self._kernel.call_soon_threadsafe(action)
            return
        if document is None:  # a script has no lock to wait for
            action()
            return

        def locked() -> None:
            with set_curdoc(document), pn.io.hold(document):
                self._due.popleft()()  # the oldest: a tick added during a hold can be overtaken

        if document.session_context is not None:  # else the page has closed
            self._due.append(action)
            document.add_next_tick_callback(locked)


def _notebook_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop() if "ipykernel" in sys.modules else None
    except RuntimeError:
        return None


def _describe(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Use a shorter record or a smaller size."
    _log.error("A computation failed", exc_info=error)
    return (
        f"mvem-dash failed on these settings ({type(error).__name__}: {error}). "
        "Change a setting to go on. The server's log has the details for a bug report."
    )
