"""A real server and a real Chromium, driven as a user would. The benchmarks use it too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
SERVE = (sys.executable, "-m", "mvem_dash", "serve", "--no-browser")
# Bokeh's own lookups also find replaced plots, which it keeps until 30 s pass with no change.
LOOKUPS = """
    window.liveModels = () => [
        ...new Set(Bokeh.documents[0].roots().flatMap((root) => [...root.references()]))]
    window.livePlot = (name) => {
        const plots = liveModels().filter((model) => model.type === "Figure" && model.name === name)
        if (plots.length > 1) throw new Error(`The page has ${plots.length} plots named ${name}`)
        return plots[0]
    }
"""
PIXEL = """([plot, x, y]) => {
    const figure = livePlot(plot)
    const view = figure && Bokeh.index.find_one(figure)
    if (!view?.has_finished()) return null
    const box = view.canvas_view.el.getBoundingClientRect()
    return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
}"""
STILL = """async () => {
    const nodes = (root) => [...root.querySelectorAll("*")].flatMap(
        (node) => node.shadowRoot ? [node, ...nodes(node.shadowRoot)] : [node])
    const ending = (animation) => animation.effect.getComputedTiming().endTime < Infinity
    let before = "", quiet = 0
    for (let frame = 0; frame < 3000; frame++) {
        await new Promise(requestAnimationFrame)
        const all = nodes(document)
        const roots = [document, ...all.flatMap((node) => node.shadowRoot ?? [])]
        const busy = !Bokeh.documents[0].is_idle
            || all.some((node) => node.ariaBusy === "true" && node.checkVisibility())
            || roots.some((root) => root.getAnimations().some(ending))
        const canvases = all.filter((node) => node.tagName === "CANVAS")
        const now = JSON.stringify([all.length, canvases.map((c) => c.getBoundingClientRect())])
        quiet = busy || now !== before ? 0 : quiet + 1
        before = now
        if (quiet === 10) return
    }
    throw new Error("The page never came to rest")
}"""


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    output: Path

    def log(self):
        return self.output.read_text()

    def processes(self):
        first = psutil.Process(self.process.pid)
        return [first, *first.children(recursive=True)]

    def workers(self):
        """Those that serve, without the first process or a compiler."""
        first, *others = self.processes()
        command, found = first.cmdline(), []
        for one in others:
            with suppress(psutil.NoSuchProcess):  # it ended after it was listed
                if one.cmdline() == command:
                    found.append(one)
        return found

    def cpu_seconds(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.processes())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(*command, path="/", ready="health", cwd=ROOT, port=None):
    """Run `command --port N` (by default the dashboard) until `path` + `ready` answers."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "server.log"
        with output.open("w") as log:
            arguments = [*map(str, command or SERVE), "--port", str(port)]
            process = subprocess.Popen(arguments, cwd=cwd, stdout=log, stderr=log)
        server = Server(f"http://localhost:{port}{path}", process, output)
        try:
            _wait_for(server, ready)
            yield server
        finally:
            process.terminate()
            process.wait()


def _wait_for(server, route):
    deadline = time.monotonic() + 400
    while server.process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError):
            urllib.request.urlopen(server.url + route, timeout=300).close()
            # One process can answer before the others exist. The address is printed once all do.
            if route != "health" or "mvem-dash is at" in server.log():
                return
        time.sleep(0.05)
    raise RuntimeError(f"The server did not start:\n{server.log()}")


def launch(playwright):
    names = ["chromium", "chromium-browser", "google-chrome"]
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    return playwright.chromium.launch(executable_path=found)


class App:
    """One user's page. `page` is Playwright's; its locators see through shadow roots."""

    def __init__(self, browser, url, width=1440, height=900, **options):
        self.url, self.problems = url, []
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        context.add_init_script(LOOKUPS)
        self.page = page = context.new_page()
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        page.on("request", self._check_request)

    def _check_request(self, request):
        origin = "/".join(self.url.split("/")[:3])
        if not request.url.startswith((origin, "data:", "blob:")):
            self.problems.append(f"outside request: {request.url}")

    def open(self, query=""):
        self.page.goto(f"{self.url}?{query}" if query else self.url)
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=60_000)
        if "view=" not in query:
            expect(self.page.locator("#count")).to_contain_text("k =", timeout=60_000)
            self.wait_for_plots()
        return self

    def wait_for_plots(self):
        """Until Bokeh has drawn every plot of the view on show."""
        expect(self.page.locator("[data-kind=plot][aria-busy=true]:visible")).to_have_count(0)

    @property
    def result(self):
        return self.page.locator(".result .answer")

    def wait_until_still(self):
        """Until Bokeh is idle, no animation runs, and nothing has moved for ten frames."""
        self.page.evaluate(STILL)

    def view(self, name):
        self.page.get_by_role("tab", name=name).click()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def field(self, name):
        """A control by its parameter's name, unfolded if need be."""
        control = self.page.locator(f"[name='{name}']").first
        control.evaluate("node => node.closest('details')?.setAttribute('open', '')")
        return control

    def set(self, name, value):
        control = self.field(name)
        if isinstance(value, bool):
            control.set_checked(value)
        elif control.evaluate("node => node.tagName") == "SELECT":
            control.select_option(str(value))
        else:
            control.fill(str(value))
            control.press("Enter")

    def upload(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)

    def drop(self, path):
        """Drop a file on the page itself, away from any control."""
        self.page.evaluate(
            """([name, bytes]) => {
                const dataTransfer = new DataTransfer()
                dataTransfer.items.add(new File([new Uint8Array(bytes)], name))
                document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}))
            }""",
            [path.name, list(path.read_bytes())],
        )

    def download(self, button):
        with self.page.expect_download() as saved:
            self.click(button)
        return Path(saved.value.path()).read_bytes()

    def pixel(self, plot, x, y):
        """Where on the page the named plot draws this point."""
        return self.page.wait_for_function(PIXEL, arg=[plot, x, y]).json_value()

    def plotted(self, source):
        """The columns of a named source, cut down to the rows that its last renderer draws."""
        return self.page.evaluate(
            """(name) => {
                const drawn = liveModels().filter((model) => model.data_source?.name === name)
                const byAge = (a, b) => a.id.localeCompare(b.id, "en", {numeric: true})
                const {data_source, view} = drawn.sort(byAge).at(-1)
                const plain = (v) => typeof v === "object" ? Array.from(v) : v
                return Object.fromEntries(Object.entries(data_source.data).map(
                    ([key, column]) => [key, [...view.indices].map((i) => plain(column[i]))]))
            }""",
            source,
        )
