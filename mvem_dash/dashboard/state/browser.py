"""What only the browser can do: the address bar, downloads, and signs of work."""

from collections.abc import Callable
from typing import Any

import param

from mvem_dash.dashboard.screen.elements import Element
from mvem_dash.dashboard.state.jobs import Job, Jobs

_COMPILING = "Compiling the code for this. It happens once, and takes some seconds."


class Browser(Element):
    """Invisible until there is work to show, or the connection is lost."""

    kind = "browser"

    query = param.String(default=None, allow_None=True, doc="For the address bar, if it is ours.")
    busy = param.Boolean(default=False)
    notices = param.List(doc="What the user is waiting for.")

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._downloads: dict[str, Job] = {}
        jobs.param.watch(self._follow_jobs, "pending")
        jobs.param.watch(self._follow_jobs, "compiling")

    def download(self, filename: str, make: Callable[[], str | bytes]) -> None:
        """Save what `make` returns. It runs in the background, beside any other download."""

        def encoded(_: Any) -> bytes:
            return made.encode() if isinstance(made := make(), str) else made

        self._downloads = {name: job for name, job in self._downloads.items() if job.pending}
        if filename not in self._downloads:
            self._downloads[filename] = self._jobs.new(awaited=False)
        self._downloads[filename].start(
            encoded, lambda data: self.send({"filename": filename, "data": data})
        )

    def _follow_jobs(self, *_: Any) -> None:
        waiting = [f"Preparing {name}…" for name, job in self._downloads.items() if job.pending]
        self.notices = [_COMPILING, *waiting] if self._jobs.compiling else waiting
