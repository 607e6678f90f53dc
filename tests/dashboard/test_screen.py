"""The page's elements, and what the browser is told of them."""

from threading import Event

import param
import pytest

from mvem_dash.dashboard.controls.fields import parse
from mvem_dash.dashboard.screen.elements import Box, Text
from mvem_dash.dashboard.screen.mirror import Mirror
from mvem_dash.dashboard.state.browser import Browser
from mvem_dash.dashboard.state.jobs import Jobs
from mvem_dash.runtime.compiling import kernel


def test_only_what_has_changed_is_sent():
    first, second = Text(markup="a"), Text(markup="b")
    mirror = Mirror(box := Box(first, second))
    assert len(mirror.changes()[0]) == 3
    assert mirror.changes() == ({}, [])

    second.markup = "c"
    assert mirror.changes() == ({mirror.id_of(second): {"markup": "c"}}, [])

    removed, box.children = mirror.id_of(first), [second]
    assert mirror.changes() == (
        {mirror.id_of(box): {"children": [mirror.id_of(second)]}},
        [removed],
    )


def test_the_changes_of_a_hidden_element_wait_until_it_is_shown():
    text = Text(markup="a")
    mirror = Mirror(Box(view := Box(text, visible=False)))
    mirror.changes()
    assert mirror.id_of(text) is None

    view.visible = True
    assert mirror.changes()[0][mirror.id_of(text)]["markup"] == "a"
    view.visible, text.markup = False, "b"
    assert mirror.changes()[0] == {mirror.id_of(view): {"visible": False}}
    view.visible = True
    assert mirror.changes()[0][mirror.id_of(text)] == {"markup": "b"}


def test_a_slow_download_is_announced_and_a_second_one_leaves_it_running():
    jobs, go_on, saved = Jobs(pytest.fail), Event(), []
    browser = Browser(jobs)
    browser.send = lambda message: saved.append((message["filename"], message["data"]))
    browser.download("report.html", lambda: go_on.wait() and "slow")
    [slow] = jobs.pending
    browser.download("path.csv", lambda: "quick")
    for job in set(jobs.pending) - {slow}:
        job.wait(10)
    assert browser.notices == ["Preparing report.html…"]

    go_on.set()
    slow.wait(10)
    assert saved == [("path.csv", b"quick"), ("report.html", b"slow")]
    assert browser.notices == []


def test_the_page_says_when_it_waits_for_the_compiler(monkeypatch, tmp_path):
    def doubled(x):
        return 2 * x

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    doubled.__module__ = "mvem_dash.kernels"  # only the package's own kernels are watched
    monkeypatch.setattr("mvem_dash.runtime.compiling._digest", lambda _: "test")
    compiled, browser, seen = kernel(doubled), Browser(jobs := Jobs(pytest.fail)), []
    for _ in range(2):
        job = jobs.new()
        job.start(lambda _: compiled(2), lambda _: seen.append(" ".join(browser.notices)))
        job.wait(60)
    assert ["Compiling" in notices for notices in seen] == [True, False]
    assert browser.notices == []


@pytest.mark.parametrize(
    ("text", "value"),
    [("2.7\u00a0×\u00a010⁻⁵", 2.7e-5), ("10⁻⁵", 1e-5), ("−3 × 10²", -300), ("10", 10)],
)
def test_a_number_can_be_pasted_as_the_page_writes_it(text, value):
    assert parse(param.Number(label="x"), text) == value
