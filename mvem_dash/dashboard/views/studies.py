"""The Studies view: a Monte Carlo study that is redrawn as its paths finish."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from html import escape
from threading import Event
from typing import Any

import param

from mvem_dash.dashboard.controls.studies import OWN, SWEEP_FIELDS, SWITCHES
from mvem_dash.dashboard.screen.elements import Box
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.studies_request import wanted_study
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.errors import InputError
from mvem_dash.plots.studies import chart_diagram, chart_plot
from mvem_dash.studies import Study, StudyResult
from mvem_dash.studies.charts import Grid, charts, describe, guide
from mvem_dash.studies.definitions import FULL_SIZE
from mvem_dash.studies.running import stream_study
from mvem_dash.studies.tabulation import caption, tabulate
from mvem_dash.studies.workload import check_page_limits, path_seconds, quick_size

_PROGRESS_SECONDS = 0.5
_WORK_SECONDS_A_CHART = 0.2  # between redraws, which take 10 ms a chart from every user's page
# A list of values, or a size, belongs to the choice that it was typed for.
_FOLLOWERS = {"study": "study_paths", "sweep": "sweep_values", "sweep_also": "sweep_also_values"}


@dataclass(frozen=True)
class _Frame:
    """All that one redraw needs, worked out off the event loop."""

    result: StudyResult
    seconds_left: float | None
    table: str = ""
    grid: Grid | None = None
    figures: Any = None


class StudiesView(Box):
    """Runs when it is on show and its study is new. A run goes on behind the other views."""

    def __init__(self, session: Session) -> None:
        super().__init__(classes="stack")
        self._session, self._controls = session, session.views["studies"]
        self._job, self._stop = session.jobs.new(), Event()
        self._asked: tuple[Study, int, int] | None = None
        self._result: StudyResult | None = None
        self._figures: list[Any] = []
        self._cards: list[ui.PlotCard] = []

        self._size = Form(
            self._controls,
            ["study", "study_paths", "study_seed"],
            inline=True,
            classes="lists",
        )
        self._sweep = Form(self._controls, SWEEP_FIELDS, inline=True, classes="lists")
        switches = Form(self._controls, list(SWITCHES), inline=True, classes="checklist")
        self._own = Box(self._sweep, switches)
        self._full = ui.button("Full size", self._run_full_size, primary=True)
        self._cancel = ui.button("Cancel", lambda: self._stop.set())
        self._resume = ui.button("Resume", lambda: self._start(again=True))
        self._saves = [
            ui.button("Download CSV", lambda: self._save("csv")),
            ui.button("Save figure", lambda: self._save("figure")),
            ui.button("Save table", lambda: self._save("table")),
        ]
        self._status, self._about, self._table = ui.html(), ui.html(), ui.html()
        self._charts = ui.stack()
        self._results = ui.stack(self._about, self._charts, ui.card(self._table), visible=False)
        buttons = ui.row(self._full, *self._saves, self._cancel, self._resume)
        top = ui.card(self._size, self._own, buttons, self._status)
        self.children = [top, self._results]
        self._set_status(_progress(0, 1, None), running=True)

        self._controls.param.watch(self._changed, self._controls.names())
        for group in (session.source, session.model, session.simulation, session.em):
            group.param.watch(self._refresh, group.names(), precedence=2)
        session.display.param.watch(self._refresh, "view")
        session.param.watch(self._refresh, "outcome")
        session.param.watch(self._forget, "closed")
        self._refresh()

    def _changed(self, *events: param.parameterized.Event) -> None:
        names, defaults = {event.name for event in events}, self._controls.defaults()
        stale = [own for name, own in _FOLLOWERS.items() if name in names and own not in names]
        self._controls.param.update({name: defaults[name] for name in stale})
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        self._own.visible = self._controls.study == OWN
        if self._session.display.view == "studies":
            self._start()

    def _run_full_size(self) -> None:
        if self._controls.study_paths == FULL_SIZE:
            self._start(again=True)
        self._controls.study_paths = FULL_SIZE

    def _halt(self) -> None:
        self._stop.set()
        self._job.cancel()
        self._asked = None

    def _forget(self, *_: Any) -> None:
        self._halt()
        self._result, self._figures, self._cards = None, [], []

    def _start(self, *, again: bool = False) -> None:
        self._full.visible = False
        try:
            study, hints = wanted_study(self._session)
            with suppress(InputError):  # the button is offered only if the page can run that size
                check_page_limits(study, FULL_SIZE)
                self._full.visible = True
            quick, seed = quick_size(study), self._controls.study_seed
            self._size.hint({"study_paths": f"quick: {quick}"})
            self._sweep.hint(hints)
            paths = self._controls.study_paths or quick
            if (study, paths, seed) == self._asked and not again:
                return
            check_page_limits(study, paths)
        except InputError as error:
            self._fail(error.template)
            return
        self._halt()
        self._asked, self._stop = (study, paths, seed), Event()
        if self._result and self._result.study != study:
            self._result, self._figures, self._results.visible = None, [], False
        self._set_status(_progress(0, paths, None), running=True)
        stop, earlier, figures = self._stop, self._result, self._figures

        def work(stale: Event) -> _Frame:
            run = stream_study(
                study, paths=paths, seed=seed, earlier=earlier, cancel=stop, shared=True
            )
            framer = _Framer(result := next(run), figures, partial(self._show_and_wait, stale))
            for result in run:
                if result.paths < paths and framer.due():
                    shown = self._session.display.view == "studies" and framer.earned(result)
                    self._job.post(self._advance, framer.frame(result, shown), unless=stale)
            return framer.frame(result, not stale.is_set())

        self._job.start(work, self._finish, self._fail)

    def _show_and_wait(self, stale: Event, frame: _Frame) -> None:
        """Called in the run's thread. It waits, since drawing would hold the GIL during a send."""
        sent = Event()
        self._job.post(self._advance, frame, unless=stale)
        self._job.post(self._job.post, sent.set)  # in the loop's next pass, after the update
        sent.wait(_PROGRESS_SECONDS)

    def _advance(self, frame: _Frame) -> None:
        self._draw(frame)
        done, wanted = frame.result.paths, frame.result.wanted
        self._set_status(_progress(done, wanted, frame.seconds_left), running=True)

    def _finish(self, frame: _Frame) -> None:
        self._draw(frame)
        done, wanted = frame.result.paths, frame.result.wanted
        words = f"Done: {done:,} paths."
        if done < wanted:
            words = f"Cancelled. {done:,} of {wanted:,} paths are kept."
        elif done < FULL_SIZE and self._full.visible:
            words += f" Full size goes on to {FULL_SIZE:,}."
        self._set_status(f'<p class="muted" role="status">{words}</p>', running=False)
        self._resume.visible = done < wanted

    def _fail(self, message: str) -> None:
        self._halt()
        self._set_status(ui.note(message, "poor"), running=False)

    def _set_status(self, markup: str, *, running: bool) -> None:
        self._status.markup = markup
        self._cancel.visible, self._resume.visible = running, False
        for button in self._saves:
            button.visible = self._result is not None

    def _draw(self, frame: _Frame) -> None:
        if frame.grid is None:
            return
        study, flat = frame.result.study, [chart for row in frame.grid for chart in row]
        if frame.figures[:1] != self._figures[:1]:
            self._cards = [ui.PlotCard(chart.title) for chart in flat]
            cards = iter(self._cards)
            rows = [ui.grid(*(next(cards) for _ in row), classes="narrow") for row in frame.grid]
            self._charts.children = rows
        self._figures = frame.figures
        for chart, figure, card in zip(flat, self._figures, self._cards, strict=False):
            figure.show(chart_diagram(chart))
            card.show(figure.plot, describe(chart))
        self._about.markup = (
            f'<h2 class="large">{escape(study.title)}</h2>'
            f'<p class="muted">{escape(study.description)} {guide(frame.result)}</p>'
        )
        self._result, self._table.markup, self._results.visible = frame.result, frame.table, True

    def _save(self, what: str) -> None:
        if (result := self._result) is None:
            return

        def picture() -> bytes:
            from mvem_dash.plots.study_picture import figure_picture, table_picture

            return figure_picture(result) if what == "figure" else table_picture(result)

        if what == "csv":
            self._session.browser.download(f"{result.study.name}.csv", result.to_csv)
        else:
            self._session.browser.download(f"{result.study.name}-{what}.png", picture)


class _Framer:
    """Makes one run's frames, in its thread, and paces them."""

    def __init__(
        self, first: StudyResult, figures: list[Any], show_early: Callable[[_Frame], None]
    ) -> None:
        self._first, self._figures, self._show_early = first.paths, figures, show_early
        self._began = self._next = time.monotonic()
        self._path_seconds, self._drawn = path_seconds(first.study), 0

    def due(self) -> bool:
        return time.monotonic() >= self._next

    def earned(self, result: StudyResult) -> bool:
        """Redraws follow work done, not the clock, so a class makes no more than one user does."""
        work = (result.paths - self._drawn) * self._path_seconds
        return not self._drawn or work >= _WORK_SECONDS_A_CHART * (1 + len(self._figures))

    def frame(self, result: StudyResult, drawn: bool) -> _Frame:
        now, gained = time.monotonic(), result.paths - self._first
        left = (now - self._began) / gained * (result.wanted - result.paths) if gained else None
        frame = _Frame(result, left)
        if drawn and result.paths:
            grid = charts(result)
            table = ui.table(result.study.title, *tabulate(result))
            table += f'<p class="muted small">{escape(caption(result))}</p>'
            if not self._figures:  # the browser draws the first while the rest are made
                self._render(grid, result.study.name, 1)
                self._show_early(_Frame(result, left, table, grid, self._figures))
            self._render(grid, result.study.name, None)
            frame, self._drawn = _Frame(result, left, table, grid, self._figures), result.paths
        self._next = time.monotonic() + _PROGRESS_SECONDS
        self._began += time.monotonic() - now  # no task is handed out meanwhile
        return frame

    def _render(self, grid: Grid, name: str, count: int | None) -> None:
        """Make those of the first `count` figures that are not made yet."""
        flat = [chart for row in grid for chart in row]
        height = 380 if len(flat) == 1 else 230
        missing = list(enumerate(flat, 1))[len(self._figures) : count]
        made = [chart_plot(chart, f"{name}-{i}", height) for i, chart in missing]
        self._figures = [*self._figures, *made]


def _progress(done: int, wanted: int, seconds_left: float | None) -> str:
    words = f"{done:,} of {wanted:,} paths" if done else "Starting"
    if seconds_left is not None:
        minutes = seconds_left >= 100
        span = f"{seconds_left / 60:.0f} min" if minutes else f"{max(seconds_left, 1):.0f} s"
        words += f", about {span} left"
    style = "width: 100%; accent-color: var(--mv-accent)"
    bar = f'<progress max="{wanted}" value="{done}" style="{style}"></progress>'
    return f'<label class="muted">{words}{bar}</label>'
