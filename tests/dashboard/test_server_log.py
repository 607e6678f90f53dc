import asyncio

from tornado.websocket import WebSocketClosedError

from mvem_dash.dashboard.server.application import quieten_closed_tabs


def test_a_closed_tab_is_not_logged_but_a_fault_is(caplog):
    quieten_closed_tabs()
    loop = asyncio.new_event_loop()
    for error in (WebSocketClosedError(), KeyError("fault")):
        loop.create_future().set_exception(error)  # dropped unread, as Panel's writes are
    loop.close()
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]
