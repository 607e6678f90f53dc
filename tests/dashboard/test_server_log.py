import asyncio
import logging
from unittest.mock import Mock

from bokeh.server.connection import ServerConnection
from tornado.websocket import WebSocketClosedError

from mvem_dash.dashboard.server.application import quieten_closed_tabs


def test_a_closed_tab_is_not_logged_but_a_fault_is(caplog):
    quieten_closed_tabs()
    loop = asyncio.new_event_loop()
    for error in (WebSocketClosedError(), KeyError("fault")):
        loop.create_future().set_exception(error)  # dropped unread, as Panel's writes are
    loop.close()
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]


def test_a_message_from_a_tab_that_has_closed_since_is_not_logged(caplog):
    quieten_closed_tabs()
    connection = ServerConnection(Mock(), Mock(), Mock(), Mock())
    connection.detach_session()
    for handle in (lambda: connection.session, lambda: {}["fault"]):
        try:
            handle()
        except Exception:
            logging.getLogger("bokeh.server.protocol_handler").exception("error handling message")
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]
