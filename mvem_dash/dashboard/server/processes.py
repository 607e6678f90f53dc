"""Running the server in several processes, which take turns at the same sockets.

Building a page holds Python's lock, so one process would serve a class on one core.
"""

import asyncio
import os
import signal
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream

CAN_FORK = sys.platform == "linux"  # Windows has no fork, and macOS no safe one


def run(
    application: BokehTornado,
    sockets: Sequence[socket.socket],
    processes: int,
    on_ready: Callable[[], None],
) -> None:
    """Serve until this process is interrupted or ended. The others end with it."""
    if not CAN_FORK:
        asyncio.run(_serve(application, sockets, None, on_ready))
        return
    # The others see this pipe close when the first process ends, however it does.
    lifeline, held_end = os.pipe()
    for _ in range(processes - 1):
        if os.fork() == 0:
            os.close(held_end)
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process answers Ctrl+C
            try:
                asyncio.run(_serve(application, sockets, lifeline, lambda: None))
            finally:
                os._exit(1)
    asyncio.run(_serve(application, sockets, None, on_ready))


async def _serve(
    application: BokehTornado,
    sockets: Sequence[socket.socket],
    lifeline: int | None,
    on_ready: Callable[[], None],
) -> None:
    loop, server = IOLoop.current(), HTTPServer(application)

    def accept_one(listening: socket.socket, _: int) -> None:
        # Tornado would take every waiting connection, and leave none for a process that is free.
        with suppress(BlockingIOError, ConnectionAbortedError):
            connection, address = listening.accept()
            server.handle_stream(IOStream(connection), address)

    application.initialize(loop)
    application.start()
    for listening in sockets:
        loop.add_handler(listening, accept_one, IOLoop.READ)
    if lifeline is not None:
        loop.add_handler(lifeline, lambda *_: os._exit(0), IOLoop.READ)
    on_ready()
    await asyncio.Event().wait()
