import panel as pn
from bokeh.document import Document

from mvem_dash.dashboard.jobs import Job


def test_progress_arrives_in_order_even_if_its_ticks_do_not(monkeypatch):
    ticks, shown = [], []
    monkeypatch.setattr(Document, "session_context", object())
    monkeypatch.setattr(Document, "add_next_tick_callback", lambda _, tick: ticks.append(tick))
    monkeypatch.setattr("panel.io.hold", lambda document: document.models.freeze())
    monkeypatch.setattr(type(pn.state), "onload", lambda _, deliver: deliver())
    job = Job(Document(), print)
    for progress in range(3):
        job.post(shown.append, progress)
    for tick in reversed(ticks):
        tick()
    assert shown == [0, 1, 2]
