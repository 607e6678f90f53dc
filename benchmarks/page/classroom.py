"""A class on one server, on loopback: the delay of a step with 30 users, and memory over visits.

    python -m benchmarks.page.classroom [steps] [memory]

One user is a real Chromium. The others speak Bokeh's protocol and send what a page sends, since
thirty browsers would measure this machine's cores and not the server.
"""

import asyncio
import json
import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import WebSocketClientConnection, websocket_connect

from benchmarks.page.step import step_delays
from tests.browser.driver import App, Server, launch, serving

USERS = 30
STEPS = 60
_RELEASE = 30  # seconds for the server to notice that pages have closed


class Visitor:
    """A page without a browser."""

    def __init__(self, socket: WebSocketClientConnection) -> None:
        self.socket, self.stepper, self.has_verdict = socket, "", False

    @classmethod
    async def open(cls, url: str, seed: int) -> "Visitor":
        page = await AsyncHTTPClient().fetch(f"{url}?seed={seed}", request_timeout=120)
        token = re.findall(r'"token":\s*"([^"]+)"', page.body.decode())[0]
        address = url.replace("http", "ws", 1) + "ws"
        visitor = cls(await websocket_connect(address, subprotocols=["bokeh", token]))
        await visitor.until("ACK")
        visitor.send("PULL-DOC-REQ", {})
        document = await visitor.until('"roots"')
        visitor.stepper = _stepper_id(json.loads(document))
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}
        visitor.send("PATCH-DOC", {"events": [event]})
        while not visitor.has_verdict:
            await visitor.until("")
        return visitor

    def send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    async def until(self, text: str) -> str:
        while True:
            frame = await asyncio.wait_for(self.socket.read_message(), 120)
            if frame is None or (isinstance(frame, str) and '"msgtype": "ERROR"' in frame):
                raise RuntimeError(f"The server ended or refused the visit: {frame}")
            if isinstance(frame, str):
                self.has_verdict |= bool(re.search("badge (good|caution|poor)", frame))
                if text in frame:
                    return frame

    async def play(self, offset: float, stop: Event) -> list[float]:
        """Step once a second. Returns the milliseconds until each step's link comes back."""
        await asyncio.sleep(offset)
        delays = []
        while not stop.is_set() and len(delays) < 10 * STEPS:
            k, began = len(delays) % 10 + 1, time.perf_counter()
            event = {"kind": "ModelChanged", "model": {"id": self.stepper}, "attr": "k", "new": k}
            self.send("PATCH-DOC", {"events": [event]})
            await self.until(f"k={k}")
            delays.append(1e3 * (time.perf_counter() - began))
            await asyncio.sleep(1 - delays[-1] / 1e3)
        self.socket.close()
        return delays


def _stepper_id(node: Any) -> str:
    if isinstance(node, dict) and "id" in node and "clock" in node.get("attributes", ()):
        return node["id"]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return next(filter(None, map(_stepper_id, children)), "")


async def _class(url: str, size: int, seated: Event, stop: Event) -> list[float]:
    try:
        visitors = [await Visitor.open(url, seed) for seed in range(size)]
    finally:
        seated.set()
    offsets = np.random.default_rng(1).random(size)
    played = await asyncio.gather(
        *(v.play(o, stop) for v, o in zip(visitors, offsets, strict=True))
    )
    return [delay for delays in played for delay in delays]


def _delays(server: Server, app: App, others: int) -> tuple[float, list[float]]:
    seated, stop = Event(), Event()
    with ThreadPoolExecutor(1) as pool:
        links = pool.submit(asyncio.run, _class(server.url, others, seated, stop))
        seated.wait()
        try:
            steps = step_delays(app.page, STEPS, pause=0.6)
        finally:
            stop.set()
        return float(np.percentile(steps, 95)), links.result()


async def _visit(url: str, seeds: range) -> None:
    for seed in seeds:
        (await Visitor.open(url, seed)).socket.close()


def _memory_after(server: Server, visits: range) -> float:
    began = time.perf_counter()
    asyncio.run(_visit(server.url, visits))
    print(f"a visit, to its verdict: {(time.perf_counter() - began) / len(visits):.2f} s")
    time.sleep(_RELEASE)
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


def steps() -> None:
    with serving() as server, sync_playwright() as playwright:
        app = App(launch(playwright), server.url).open()
        alone, _ = _delays(server, app, 0)
        crowded, links = _delays(server, app, USERS - 1)
        print(f"step, 95th percentile: {alone:.1f} ms alone, {crowded:.1f} ms with {USERS} users")
        print(f"  ratio {crowded / alone:.2f} (target: 3 at most)")
        print(f"  the link follows a step in {np.percentile(links, 95):.1f} ms")
        print(f"  errors: {len(app.problems) + server.log().count('Traceback')}")


def memory() -> None:
    with serving() as server:
        early, late = _memory_after(server, range(20)), _memory_after(server, range(20, 200))
        print(f"memory: {early:.0f} MB after 20 visits, {late:.0f} MB after 200")
        print(f"  ratio {late / early:.2f} (target: 1.2 at most)")
        print(f"  errors: {server.log().count('Traceback')}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["steps", "memory"]:
        {"steps": steps, "memory": memory}[part]()
