import asyncio
import threading
from unittest.mock import Mock

import panel as pn
import pytest
from bokeh.document import Document
from panel.io import document as writing

from mvem_dash.dashboard.state.jobs import Job


def on_a_server(serve):
    """On a thread of its own, because Playwright keeps a loop running on this one."""
    server = threading.Thread(target=asyncio.run, args=(serve(),))
    server.start()
    server.join()
    return server


@pytest.fixture
def ticks(monkeypatch):
    """What a served document is asked to run, each with the thread that asked."""
    asked = []

    def add_tick(_, tick):
        asked.append((tick, threading.current_thread()))

    monkeypatch.setattr(Document, "session_context", object())
    monkeypatch.setattr(Document, "add_next_tick_callback", add_tick)
    monkeypatch.setattr("panel.io.hold", lambda document: document.models.freeze())
    monkeypatch.setattr(type(pn.state), "onload", lambda _, deliver: deliver())
    return asked


def test_progress_arrives_in_order_and_only_the_loop_touches_the_document(ticks):
    shown = []

    async def serve():
        job = Job(Document(), print)
        for progress in range(3):
            await asyncio.to_thread(job.post, shown.append, progress)
        for tick, _ in reversed(ticks):
            tick()

    server = on_a_server(serve)
    assert shown == [0, 1, 2]
    assert {thread for _, thread in ticks} == {server}


def test_a_message_that_panel_has_left_in_its_queue_is_sent(ticks, monkeypatch):
    sent, document, connection = asyncio.Queue(), Document(), Mock()
    monkeypatch.setattr(writing, "dispatch_django", lambda _, msg: [sent.put(msg)])
    arrived = []

    async def serve():
        Job(document, print).post(writing._WRITE_MSGS.update, {document: {connection: ["last"]}})
        await asyncio.sleep(0)
        ticks[0][0]()
        arrived.append(await asyncio.wait_for(sent.get(), 10))

    on_a_server(serve)
    assert arrived == ["last"]
