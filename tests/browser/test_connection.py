"""A class's server behind a real nginx: signing in and out, and each way to lose the connection."""

import gzip
import re
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.driver import ROOT, SERVE, App, free_port, serving
from tests.browser.programs import nginx

PASSWORD = "let me in"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has several processes")


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """The server, behind the manual's nginx and behind one that drops `Upgrade`."""
    ports = sound, faulty, own = free_port(), free_port(), free_port()
    flags = ["--prefix", "em", "--password", PASSWORD, "--processes", 2, "--max-upload", 50]
    flags += [f"--origin=localhost:{port}" for port in ports]
    [block] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/serving.md").read_text(), re.DOTALL)
    block = block.replace("5006", str(own))
    blocks = {sound: block, faulty: re.sub(r"(?im)^.*upgrade.*$", "", block)}
    with (
        serving(*SERVE, *flags, path="/em/", port=own) as server,
        nginx(tmp_path_factory.mktemp("nginx"), blocks),
    ):
        sound, faulty = (f"http://localhost:{port}/em/" for port in (sound, faulty))
        yield SimpleNamespace(server=server, sound=sound, faulty=faulty)
        assert "Traceback" not in server.log()


@pytest.fixture
def sign_in(chromium):
    apps = []

    def open_page(url):
        apps.append(app := App(chromium, url))
        app.page.clock.install()
        app.page.goto(url)
        expect(app.page.locator("input")).to_have_count(1)
        app.page.get_by_label("Password").fill(PASSWORD)
        app.click("Sign in")
        return app

    yield open_page
    for app in apps:
        app.page.context.close()


def trouble(page):
    return page.locator(".lost")


def wait_until_live(page):
    page.wait_for_function("window.mvemScreen?.bokeh", timeout=60_000)


@contextmanager
def stopped(*processes):
    try:
        for process in processes:
            process.suspend()
        yield
    finally:
        for process in processes:
            process.resume()


def test_behind_the_manuals_nginx_a_visitor_signs_in_and_fits_within_the_allowance(
    room, sign_in, tmp_path
):
    app = sign_in(f"{room.sound}?horizon=10000&shape=cycle&forcing=varying&find_c=true")
    banner = app.page.locator(".banner")
    expect(banner).to_contain_text("this server allows one visitor 1,000,000", timeout=60_000)
    assert app.page.url.startswith(room.sound)
    app.set("horizon", 20)
    expect(app.result).to_contain_text("θ̂")
    (packed := tmp_path / "long.csv.gz").write_bytes(gzip.compress(b"x\n" + b"1\n2\n" * 10**6))
    app.upload(packed)
    expect(banner).to_contain_text("The file has too many rows, and this server allows")
    expect(trouble(app.page)).to_be_hidden()
    assert app.problems == []


@pytest.mark.parametrize("query", ["", "?theta=3"])
def test_a_proxy_that_drops_upgrade_is_named_and_the_page_does_not_look_alive(room, sign_in, query):
    page = sign_in(room.faulty + query).page
    expect(trouble(page)).to_contain_text("a proxy drops the Upgrade header")
    expect(trouble(page)).to_contain_text(f"--origin {urlsplit(room.faulty).netloc}")
    expect(page.locator("[role=tablist]")).to_have_attribute("inert", "")
    expect(page.get_by_role("progressbar")).to_be_hidden()


def test_a_socket_that_neither_opens_nor_fails_is_shown(room, sign_in):
    page = sign_in(room.faulty).page
    expect(trouble(page)).to_contain_text("cannot work")
    page.route_web_socket("**/ws", lambda _: None)  # it is never passed on
    page.reload()
    page.wait_for_function("window.Bokeh?.embed && window.Bokeh.Panel")
    page.clock.run_for(13_000)
    expect(trouble(page)).to_contain_text("not live yet")


def test_a_server_that_stops_answering_is_shown_and_one_that_dies_is_replaced(room, sign_in):
    app = sign_in(room.sound)
    page, before = app.page, room.server.workers()
    wait_until_live(page)
    app.wait_until_still()

    # An idle page asks, and a sound server answers.
    page.evaluate("window.answers = 0; mvemScreen.on('answered', () => answers += 1)")
    for _ in range(4):
        page.evaluate("answers = 0")
        page.clock.run_for(4000)
        page.wait_for_function("answers")
    expect(trouble(page)).to_be_hidden()

    with stopped(*before):
        page.clock.run_for(13_000)
        expect(trouble(page)).to_contain_text("The server is not answering")
    expect(trouble(page)).to_be_hidden()

    app.set("theta", 7)
    expect(page).to_have_url(re.compile("theta=7"))
    for worker in before:
        worker.kill()
    expect(trouble(page)).to_contain_text("The connection to the server is lost")
    app.click("Reload")  # and no password is asked for
    expect(app.field("theta")).to_have_value("7", timeout=60_000)
    deadline = time.monotonic() + 30
    while room.server.log().count("replaces it") < 2 and time.monotonic() < deadline:
        time.sleep(0.1)
    logged = re.findall(r"process (\d+) was killed.* Process (\d+) replaces it", room.server.log())
    dead, new = (set(map(int, pids)) for pids in zip(*logged, strict=True))
    assert dead == {worker.pid for worker in before}
    assert new == {worker.pid for worker in room.server.workers()}


def test_signing_out_ends_that_visitors_pages_at_every_process_and_no_others(room, sign_in):
    link = f"{room.sound}?view=campaign"
    one, other = room.server.workers()
    with stopped(one):
        first = sign_in(link).page
        wait_until_live(first)
    with stopped(other):
        (second := first.context.new_page()).goto(link)
        wait_until_live(second)
    neighbour, cookies = sign_in(link), first.context.cookies()
    wait_until_live(neighbour.page)

    with stopped(one):  # so the process of the second page never sees the request
        first.get_by_role("button", name="Sign out").click()
        expect(first.get_by_label("Password")).to_be_visible()
    expect(second.get_by_label("Password")).to_be_visible()

    first.context.add_cookies(cookies)  # a copy of the cookie is worth nothing
    first.goto(link)
    expect(first.get_by_label("Password")).to_be_visible()
    neighbour.view("Fit")
    expect(neighbour.result).to_contain_text("θ̂ =")
    expect(trouble(neighbour.page)).to_be_hidden()


def test_without_a_password_there_is_no_sign_out(visit):
    page = visit().page
    expect(page.get_by_role("button", name="Dark theme")).to_be_visible()
    expect(page.get_by_role("button", name="Sign out")).to_have_count(0)
