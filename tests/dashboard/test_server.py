"""The server's answers, as a browser gets them before any script runs."""

import http.client
import re
import socket
import time
import urllib.request
from urllib.parse import urlencode, urlsplit

import pytest
from bokeh.util.token import get_token_payload

from tests.browser.driver import SERVE, serving

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("server")]

PASSWORD = "let me in"


@pytest.fixture(scope="module")
def server():
    flags = ("--prefix", "em", "--password", PASSWORD, "--origin", "em.example.org")
    with serving(*SERVE, *flags, "--processes", 2, path="/em/") as running:
        yield running
        assert "Traceback" not in running.log()


class Visitor:
    """Follows redirects and keeps cookies."""

    def __init__(self, server):
        self._origin = server.url.removesuffix("/em/")
        self._opener = urllib.request.build_opener(urllib.request.HTTPCookieProcessor())

    def go(self, path, **form):
        body = urlencode(form).encode() if form else None
        with self._opener.open(self._origin + path, body) as reply:
            self.path, self.text = reply.url.removeprefix(self._origin), reply.read().decode()
        return self

    def sign_in(self, password=PASSWORD):
        assert 'name="password"' in self.text
        return self.go(self.path, password=password)


@pytest.mark.parametrize(
    ("entry", "page"),
    [
        ("/em", "/em/"),
        ("/em/", "/em/"),
        ("/em/login", "/em/"),
        ("/em?theta=3", "/em/?theta=3"),
        ("/em/login?next=//elsewhere.example/", "/em/"),
    ],
)
def test_signing_in_leads_to_the_page_from_every_entry(server, entry, page):
    visitor = Visitor(server).go(entry).sign_in()
    assert visitor.path == page
    assert "openScreen" in visitor.text


@pytest.mark.parametrize("typed", ["let me inn", "", "lét me in"])
def test_a_mistyped_password_is_asked_for_again_and_the_link_is_kept(server, typed):
    visitor = Visitor(server).go("/em/?theta=3").sign_in(typed)
    assert "That password is wrong" in visitor.text
    assert visitor.sign_in().path == "/em/?theta=3"


def test_signing_out_closes_the_page_and_no_answer_names_another_site(server):
    visitor = Visitor(server).go("/em/").sign_in()
    texts = [visitor.text, visitor.go("/em/logout").text]
    assert visitor.go("/em/").path.startswith("/em/login")
    assert re.findall(r"""(?:src|href)=["'](?:https?:)?//.*""", "".join(texts)) == []


def test_a_page_may_take_an_hour_to_load_before_it_opens_its_socket(server):
    [token] = re.findall(r"eyJ[\w-]+\.[\w-]+", Visitor(server).go("/em/").sign_in().text)
    assert get_token_payload(token)["session_expiry"] > time.time() + 3600


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost", 200),
        ("127.0.0.1", 200),
        ("em.example.org", 200),
        ("rebound.example.org", 403),
        ("localhost.example.org", 403),
    ],
)
def test_it_answers_to_its_own_names_alone(server, host, status):
    port = urlsplit(server.url).port
    routes = ["health", "login", "static/js/bokeh.min.js"]
    for route in routes if status == 200 else [*routes, "", "ws"]:
        connection = http.client.HTTPConnection("127.0.0.1", port)
        connection.request("GET", f"/em/{route}", headers={"Host": f"{host}:{port}"})
        assert connection.getresponse().status == status, route
        connection.close()


def test_the_other_processes_end_with_the_first_however_it_ends():
    with serving(*SERVE, "--processes", 3) as server:
        assert len(server.workers()) == 3
        server.process.kill()
    deadline = time.monotonic() + 30
    with pytest.raises(ConnectionError):
        while time.monotonic() < deadline:
            socket.create_connection(("127.0.0.1", urlsplit(server.url).port)).close()
            time.sleep(0.1)
