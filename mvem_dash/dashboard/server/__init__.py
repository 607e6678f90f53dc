"""Serving the page: to this machine alone unless asked, or to a room."""

import gc
import importlib
import logging
import secrets
import socket
from collections.abc import Sequence
from typing import Any

import panel as pn
import psutil
from tornado.web import RequestHandler
from tornado.websocket import WebSocketClosedError

from mvem_dash.about import ASSETS, VERSION
from mvem_dash.campaign import Source
from mvem_dash.dashboard.controls.views import VIEWS
from mvem_dash.dashboard.page import Dashboard
from mvem_dash.dashboard.state.files import example_file
from mvem_dash.dashboard.state.session import opening_outcome
from mvem_dash.kernels import warm_up

_EVERY_INTERFACE = {"0.0.0.0", "::"}


class _Health(RequestHandler):
    def get(self) -> None:
        self.write({"status": "ok", "version": VERSION})

    def head(self) -> None:
        self.set_status(200)


def quieten_closed_tabs() -> None:
    """A tab that closes during an update is no fault, but Panel leaves asyncio to log it as one."""
    logging.getLogger("asyncio").addFilter(_is_a_fault)


def _is_a_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def make_server(
    *,
    host: str,
    port: int,
    files: Sequence[Source],
    upload_limit: int,
    prefix: str = "",
    origins: Sequence[str] = (),
    password: str | None = None,
) -> Any:
    """A server that is bound and ready, with every kernel compiled and every view imported."""
    warm_up()
    quieten_closed_tabs()
    example_file()
    opening_outcome()
    for name in VIEWS:
        importlib.import_module(f"mvem_dash.dashboard.views.{name}")
    # The collector would otherwise walk all these modules each time a page closes.
    gc.freeze()
    return pn.serve(
        {"/": lambda: Dashboard(files, upload_limit).__panel__()},
        address=host,
        port=port,
        prefix=prefix,
        websocket_origin=[f"{name}:{port}" for name in host_names(host)] + list(origins),
        extra_patterns=[("/health", _Health)],
        basic_auth=password,
        login_template=str(ASSETS / "login.html"),
        cookie_secret=secrets.token_urlsafe(32) if password else None,
        location=False,
        title="mvem-dash",
        unused_session_lifetime_milliseconds=15_000,
        check_unused_sessions_milliseconds=5_000,
        keep_alive_milliseconds=20_000,
        start=False,
        show=False,
        verbose=False,
    )


def host_names(host: str) -> list[str]:
    """The names under which a browser may reach a server bound to `host`, the likeliest first."""
    if host not in _EVERY_INTERFACE:
        return list(dict.fromkeys([host, "localhost", "127.0.0.1"]))
    addresses = [
        address.address
        for interface in psutil.net_if_addrs().values()
        for address in interface
        if address.family == socket.AF_INET
    ]
    addresses.sort(key=lambda address: address.startswith("127."))
    name = socket.gethostname().lower()
    return [*addresses, name, f"{name}.local", "localhost"]
