"""The names under which the server answers."""

import ipaddress
import socket
from collections.abc import Sequence
from typing import Any

import psutil
from bokeh.server.util import match_host
from tornado.httputil import HTTPServerRequest, split_host_and_port
from tornado.routing import Matcher
from tornado.web import RequestHandler

from mvem_dash.errors import as_flag

_EVERY_INTERFACE = {"0.0.0.0", "::"}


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


class UnknownHost(Matcher):
    """Matches a request for a name that is not among the `origins`, whatever its port.

    Any web page can point its own name at this machine, and the browser would then let it read the
    answers. It cannot do so with an address, so those always pass.
    """

    def __init__(self, origins: Sequence[str]) -> None:
        self._names = [split_host_and_port(origin.lower())[0] for origin in origins]

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        name = request.host_name
        is_known = _is_address(name) or any(_matches(name, known) for known in self._names)
        return None if is_known else {}


def _matches(name: str, pattern: str) -> bool:
    # Bokeh alone would also pass a longer name, such as localhost.example.org for localhost.
    same_length = name.count(".") == pattern.count(".")
    return pattern == "*" or (same_length and match_host(name, pattern))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True


class HostRefusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(
            "This mvem-dash server does not answer to the name in this address. Open the address "
            f"that it printed, or start it with {as_flag('origin')} and this name.\n"
        )
