"""The routes of the server, and what it prepares before the first visitor comes."""

import gc
import logging
import secrets
from collections.abc import Sequence
from typing import Any

from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from bokeh.server.util import create_hosts_allowlist
from bokeh.settings import settings
from panel import config
from panel.io.application import Application
from panel.io.state import set_curdoc
from tornado.routing import Rule
from tornado.web import RequestHandler
from tornado.websocket import WebSocketClosedError

from mvem_dash.about import VERSION
from mvem_dash.campaign import Source
from mvem_dash.dashboard.controls.views import VIEWS
from mvem_dash.dashboard.page import Dashboard, view_class
from mvem_dash.dashboard.server.first_screen import BundleHandler, FirstScreen, PageHandler
from mvem_dash.dashboard.server.hosts import HostRefusal, UnknownHost
from mvem_dash.dashboard.server.page_socket import PageSocket
from mvem_dash.dashboard.server.password import PasswordAuth, SignIn, SignOut
from mvem_dash.dashboard.state.files import example_file
from mvem_dash.plots.parts import rendering


class _Health(RequestHandler):
    def get(self) -> None:
        self.write({"status": "ok", "version": VERSION})

    def head(self) -> None:
        self.set_status(200)


class _AddSlash(RequestHandler):
    """The page's addresses are relative, so its own must end in a slash."""

    def get(self) -> None:
        query = self.request.query
        self.redirect(f"{self.request.path}/{query and '?'}{query}")


def make_application(
    *,
    files: Sequence[Source],
    upload_limit: int,
    origins: Sequence[str],
    prefix: str = "",
    password: str | None = None,
) -> BokehTornado:
    """It answers to the `origins`, each a HOST[:PORT], and is ready to draw any view."""

    def open_page(document: Document) -> None:
        # Another process may get the next socket, and it would not have this session.
        document.config.update(reconnect_session=False, notify_connection_status=False)
        with set_curdoc(document):
            Dashboard(files, upload_limit).__panel__().server_doc(document, location=False)

    # Both cost time at every visit, and the page needs neither.
    settings.perform_document_validation.set_value(False)
    config.browser_info = False
    auth = PasswordAuth(password, prefix)
    application = BokehTornado(
        Application(FunctionHandler(open_page)),
        prefix=prefix,
        extra_websocket_origins=create_hosts_allowlist(origins, None),
        auth_provider=auth,
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        # A closed page never comes back, and until it is dropped it holds memory and may work on.
        unused_session_lifetime_milliseconds=1_000,
        check_unused_sessions_milliseconds=1_000,
        keep_alive_milliseconds=20_000,
    )
    first_screen = {
        "first_screen": FirstScreen(opens_example=not files, has_password=bool(password))
    }
    socket = {"application_context": application.applications["/"], "bokeh_websocket_path": "/ws"}
    routes: list[Any] = [
        Rule(UnknownHost(origins), HostRefusal),
        (f"{prefix}/", PageHandler, first_screen),
        (f"{prefix}/bundles/(.+)", BundleHandler, first_screen),
        (f"{prefix}/ws", PageSocket, socket),
        (f"{prefix}/health", _Health),
        (f"{prefix}/login/?", SignIn, {"auth": auth}),
        (f"{prefix}/logout/?", SignOut, {"auth": auth}),
        *([(prefix, _AddSlash)] if prefix else []),
    ]
    application.add_handlers(".*", routes)  # these come before Bokeh's own
    quieten_closed_tabs()
    example_file()
    for name in VIEWS:
        view_class(name)
    rendering.warm_up()
    gc.freeze()  # or the collector would walk all that is loaded each time a page closes
    return application


def quieten_closed_tabs() -> None:
    """A tab that closes while messages are on their way is no fault, but it is logged as one."""
    for name in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
        logging.getLogger(name).addFilter(_is_a_fault)


def _is_a_fault(record: logging.LogRecord) -> bool:
    if not record.exc_info:
        return "connection was closed" not in record.getMessage()
    return not isinstance(record.exc_info[1], WebSocketClosedError)
