"""Signing in with the one password that a room shares, and signing out."""

import hmac
import secrets
from typing import Any
from urllib.parse import urlencode

from bokeh.server.auth_provider import AuthProvider
from tornado.template import Template
from tornado.web import RequestHandler

from mvem_dash.about import asset

_FORM = Template(asset("login.html"))


class Door(AuthProvider):
    """Tells Bokeh's handlers, and ours, who has signed in. With no `password`, everyone has."""

    def __init__(self, password: str | None, prefix: str) -> None:
        self.password, self.home, self.form = password, f"{prefix}/", f"{prefix}/login"
        # Browsers send a cookie to every port of a host, so each server has a name for its own.
        self.cookie = f"mvem-dash-{secrets.token_hex(4)}"
        self._pass = secrets.token_urlsafe(32)
        super().__init__()

    @property
    def get_user(self) -> Any:
        return self._visitor

    @property
    def get_login_url(self) -> Any:
        return lambda _: self.form

    def admit(self, handler: RequestHandler) -> None:
        handler.set_cookie(self.cookie, self._pass, path=self.home, httponly=True, samesite="Lax")

    def _visitor(self, handler: RequestHandler) -> str | None:
        is_in = not self.password or _same(handler.get_cookie(self.cookie) or "", self._pass)
        return "visitor" if is_in else None


class _AtDoor(RequestHandler):
    def initialize(self, door: Door) -> None:
        self.door = door

    def wanted_page(self) -> str:
        """The page with the settings of the link that led here. It is never another site."""
        _, mark, query = self.get_query_argument("next", "").partition("?")
        return f"{self.door.home}{mark}{query}"


class SignIn(_AtDoor):
    def get(self) -> None:
        if not self.door.password:
            self.redirect(self.wanted_page())
            return
        self.write(_FORM.generate(mistyped="error" in self.request.query_arguments))

    def post(self) -> None:
        if _same(self.get_body_argument("password", "", strip=False), self.door.password or ""):
            self.door.admit(self)
            self.redirect(self.wanted_page(), status=303)
        else:
            query = urlencode({"error": "password", "next": self.wanted_page()})
            self.redirect(f"{self.door.form}?{query}", status=303)


class SignOut(_AtDoor):
    def get(self) -> None:
        self.clear_cookie(self.door.cookie, path=self.door.home)
        self.redirect(self.door.form)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(), secret.encode())
