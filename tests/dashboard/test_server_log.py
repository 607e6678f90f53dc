import asyncio
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from bokeh.protocol import Protocol
from bokeh.protocol.receiver import Receiver
from bokeh.server.connection import ServerConnection
from bokeh.server.protocol_handler import ProtocolHandler
from bokeh.server.views.ws import WSHandler
from tornado.websocket import WebSocketClosedError

from mvem_dash.dashboard.server.application import quieten_closed_tabs
from mvem_dash.dashboard.server.page_socket import PageSocket


def test_a_closed_tab_is_not_logged_but_a_fault_is(caplog):
    quieten_closed_tabs()
    loop = asyncio.new_event_loop()
    for error in (WebSocketClosedError(), KeyError("fault")):
        loop.create_future().set_exception(error)  # dropped unread, as Panel's writes are
    loop.close()
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]


@pytest.mark.parametrize(("kind", "faults"), [(PageSocket, []), (WSHandler, [AssertionError])])
def test_a_message_from_a_tab_that_has_closed_since_is_not_logged(kind, faults, caplog):
    """Once Bokeh's own socket logs nothing either, ours need not drop such messages."""
    quieten_closed_tabs()
    server = Mock(ui_methods={}, ui_modules={}, client_lost=ServerConnection.detach_session)
    socket = kind(server, Mock(), application_context=Mock(), bokeh_websocket_path="/ws")
    socket.receiver, socket.handler = Receiver(protocol := Protocol()), ProtocolHandler()
    socket.connection = ServerConnection(protocol, socket, Mock(), Mock())
    socket.on_close()
    message = protocol.create("PULL-DOC-REQ")

    async def deliver():
        for fragment in (message.header_json, message.metadata_json, message.content_json):
            await socket.on_message(fragment)

    with ThreadPoolExecutor(1) as thread:  # the browser's tests leave a loop running in this one
        thread.submit(asyncio.run, deliver()).result()
    assert [record.exc_info[0] for record in caplog.records] == faults


def test_a_ping_to_a_closing_tab_leaves_its_session_for_the_close():
    def pinged(kind):
        server = Mock(ui_methods={}, ui_modules={})
        socket = kind(server, Mock(), application_context=Mock(), bokeh_websocket_path="/ws")
        ServerConnection(Protocol(), socket, Mock(), Mock()).send_ping()

    with pytest.raises(WebSocketClosedError):  # on which Bokeh's keep-alive drops the session
        pinged(WSHandler)
    pinged(PageSocket)
