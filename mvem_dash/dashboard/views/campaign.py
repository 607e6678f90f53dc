"""The Campaign view: θ̂ in every window of every open file."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any

from mvem_dash.campaign import Plan, Progress, Row, Source, run_campaign
from mvem_dash.campaign.joined import Run, longest_run
from mvem_dash.campaign.saved import SavedCampaign
from mvem_dash.campaign.sector import with_sectors
from mvem_dash.dashboard.controls.views import LAST_STEP
from mvem_dash.dashboard.screen.elements import Box
from mvem_dash.dashboard.state.files import Saved, example_air
from mvem_dash.dashboard.state.owners import FileSet
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.views.saved_campaign import SavedCard
from mvem_dash.dashboard.views.site_figures import SiteFigures
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.dashboard.widgets.sharing import campaign_recipe
from mvem_dash.dashboard.widgets.window_table import WindowTable
from mvem_dash.errors import InputError, Naming, settings_in
from mvem_dash.export.campaign import campaign_summary, left_out
from mvem_dash.export.dataset import campaign_netcdf, campaign_parquet
from mvem_dash.export.markup import terms
from mvem_dash.export.recipes import Recipe
from mvem_dash.export.tables import campaign_csv
from mvem_dash.export.wording import as_label
from mvem_dash.plots.campaign import WindowsChart, WindowsPlot
from mvem_dash.records import Reading
from mvem_dash.records.table import counted, listed
from mvem_dash.records.windows import MAX_WINDOWS
from mvem_dash.report import render_campaign
from mvem_dash.turbulence.preparation import Preparation

_REDRAW_SECONDS, _PATIENCE_SECONDS = 0.4, 5.0
_ROWS_A_SECOND = 1000
_EXAMPLE_WINDOW = 450.0
_HINTS = {"exclude_sector": "none"}
_HOW_TO_ANSWER = (
    '<p class="muted">Click that file in the table to see its columns. What you set applies to '
    "every file, so open files of one kind together.</p>"
)
_INVITATION = (
    '<h2 class="large">Follow θ̂ through a campaign</h2><p>Drop many files on the page at once, or '
    "one long record. Each is cut into windows, and every window gets its own estimate, interval "
    "and verdict. A campaign that was saved as netCDF or Parquet opens here too.</p>"
)


class CampaignView(Box):
    """Runs when it is on show and its files or settings are new."""

    def __init__(self, session: Session) -> None:
        super().__init__(classes="stack")
        self._session, self._controls = session, session.views["campaign"]
        self._running, self._opening = session.jobs.new(), session.jobs.new()
        self._stop = Event()
        self._files: FileSet | None = None
        self._sources: tuple[Source, ...] = ()
        self._plan: Plan | None = None
        self._saved: Saved | None = None
        self._rows: list[Row] = []
        self._in_window = False
        self._drawn: WindowsPlot | None = None

        self._fields = [n for n in self._controls.names() if n not in self._controls.OF_A_CURVE]
        self._form = Form(self._controls, self._fields, inline=True)
        self._status, self._joining = ui.html(), ui.html(visible=False)
        self._plot = ui.PlotCard("θ̂ over time")
        self._summary = ui.html(classes="summary")
        # The site's figures wait until the browser has the first plot, so as not to delay it.
        self._table = WindowTable(self._open, on_drawn=self._draw_site)
        self._site = SiteFigures(session.jobs.new(awaited=False))
        self._run = ui.button("Run again", self._start)
        self._cancel = ui.button("Cancel", lambda: self._stop.set())
        self._curve = ui.button("Fit one curve θ(t)", self._open_curve)
        saves = ui.row(
            ui.button("Download CSV", self._save_table),
            ui.button("Download netCDF", partial(self._save, "campaign.nc", campaign_netcdf)),
            ui.button(
                "Download Parquet", partial(self._save, "campaign.parquet", campaign_parquet)
            ),
            ui.button("Download report", self._save_report),
        )
        self._results = ui.stack(
            self._plot, ui.card(self._summary), self._site, ui.card(saves, self._table)
        )
        self._settings = ui.card(
            self._form, ui.row(self._run, self._curve, self._cancel, self._status), self._joining
        )
        self._about_saved = SavedCard(self._controls, self._show_saved, self._close_saved)
        self._content = ui.stack(self._settings, self._about_saved, self._results)
        example = ui.button("Try it on the example record", self._try_example, primary=True)
        self._invitation = ui.card(ui.html(_INVITATION), ui.row(example))
        self._content.visible = self._results.visible = False
        self.children = [self._invitation, self._content]
        self._controls.param.watch(self._draw, "theta_axis")
        self._controls.param.watch(self._draw_site, "theta_axis")
        self._table.param.watch(self._draw_site, ["search", "standing"])
        session.param.watch(self._refresh, "changed")
        session.param.watch(self._forget, "closed")
        self._refresh()

    def _try_example(self) -> None:
        self._session.update(source="example", window=_EXAMPLE_WINDOW, k=LAST_STEP)

    def _forget(self, *_: Any) -> None:
        self._stop.set()
        self._running.cancel()
        self._stop_joining()
        self._site.clear()
        self._sources, self._plan, self._saved, self._rows = (), None, None, []

    def _wanted_plan(self) -> Plan:
        session, controls = self._session, self._controls
        # The time range belongs to the window that is open in the other views.
        whole: dict[str, Any] = session.preparation.keywords() | {"begin": None, "end": None}
        reading = self._reading()
        return Plan(
            reading=replace(reading, point=None) if controls.all_points else reading,
            preparation=Preparation(**whole),
            settings=session.em.settings(
                forcing=controls.campaign_forcing, smoothing=controls.campaign_smoothing
            ),
            **controls.keywords(),
        )

    def _reading(self) -> Reading:
        files = self._session.owners.of_campaign
        return self._session.reading.reading(files.preview if files else None)

    def _refresh(self, *_: Any) -> None:
        session = self._session
        sources, saved = session.campaign_sources, session.files.saved
        if saved is not self._saved or not (saved or session.owners.of_campaign is self._files):
            self._files = session.owners.of_campaign
            self._forget()
            self._table.reset()
        if session.display.view != "campaign":
            self._stop_joining()
            return
        self._table.returns += self._in_window
        self._in_window = False
        self._content.visible = bool(sources or saved)
        self._invitation.visible = not self._content.visible
        self._settings.visible, self._about_saved.visible = not saved, bool(saved)
        if saved and saved is not self._saved:
            self._saved, self._table.opened = saved, None
            self._about_saved.show(saved)
        elif sources and not saved and session.subject is self._files:  # whose controls these are
            self._start(unless=self._plan)

    def _show_saved(self, campaign: SavedCampaign) -> None:
        self._plan = campaign.plan
        self._show(campaign.rows, "", False)

    def _close_saved(self) -> None:
        self._session.files.saved = None
        self._session.update()

    def _start(self, unless: Plan | None = None) -> None:
        try:
            plan = self._wanted_plan()
        except InputError as error:
            self._forget()
            self._fail(error.template)
            return
        if unless and self._sources == self._session.campaign_sources:
            if plan == unless:
                return
            if self._run.visible and plan == replace(unless, exclude_sector=plan.exclude_sector):
                self._plan = plan  # another sector needs no fit
                self._show(
                    with_sectors(self._rows, plan.exclude_sector), self._status.markup, False
                )
                return
        self._forget()
        sources, stop = self._session.campaign_sources, Event()
        self._sources, self._plan, self._stop = sources, plan, stop
        self._table.opened = None
        self._advance(Progress("Starting", 0, 1))

        def work(stale: Event) -> Progress:
            rows: list[Row] = []
            due, step = time.monotonic(), Progress("Starting", 0, 1)
            for step in run_campaign(sources, plan, cancel=stop, shared=True, checksums=True):
                rows += step.rows
                if len(rows) > MAX_WINDOWS:
                    raise InputError(
                        f"The page fits {MAX_WINDOWS:,} windows at most. Lengthen ⟦window⟧, open "
                        "fewer files, or use “mvem-dash fit”."
                    )
                # Each redraw sends every row, so a long campaign is redrawn less often. Waiting for
                # the browser keeps a slow one from falling behind, where Cancel would seem dead.
                pause = _REDRAW_SECONDS if self._table.drawn.is_set() else _PATIENCE_SECONDS
                if time.monotonic() > due + pause:
                    self._table.drawn.clear()
                    self._running.post(self._advance, replace(step, rows=tuple(rows)), unless=stale)
                    due = time.monotonic() + len(rows) / _ROWS_A_SECOND
            return replace(step, rows=tuple(rows))

        self._running.start(work, self._finish, self._fail)

    def _advance(self, progress: Progress) -> None:
        words = f"{progress.stage}: {progress.done:,} of {progress.total:,}"
        bar = f'<progress max="{progress.total}" value="{progress.done}" style="width: 100%">'
        self._show(progress.rows, f'<label class="muted">{words}{bar}</progress></label>', True)

    def _finish(self, progress: Progress) -> None:
        rows = progress.rows
        failed = [row for row in rows if row.failure]
        if self._stop.is_set():
            status = ui.note(f"Cancelled. Fits kept: {len(rows):,}.", "caution")
            if missing := left_out(rows, [source.name for source in self._sources]):
                status += ui.note(f"Left out: {listed(missing, 3)}.")
        elif failed:
            count = f"{len(failed):,} of {len(rows):,} fits failed"
            status = ui.note(f"{count}. {failed[0].explanation}", "caution")
            asked = self._session.controls_in(failed[0].explanation)
            if set(asked) & set(self._session.reading.names()):
                status += _HOW_TO_ANSWER
        else:
            status = '<p class="muted" role="status">Done. Click a window to step through it.</p>'
        self._show(rows, status + _overrides(rows), False)

    def _fail(self, message: str) -> None:
        self._show(self._rows, ui.note(message, "poor"), False)
        self._form.offer(self._fields, settings_in(message), _HINTS)

    def _show(self, rows: Sequence[Row], status: str, running: bool) -> None:
        self._rows, self._status.markup = list(rows), status
        self._form.offer(self._fields, (), _HINTS)
        self._run.visible, self._cancel.visible = not running, running
        self._results.visible = bool(rows)
        self._table.redraws += 1
        if not rows:
            return
        self._draw()
        self._summary.markup = terms(campaign_summary(rows), "campaign-summary")
        self._table.show(self._rows)

    def _draw(self, *_: Any) -> None:
        rows, scale = self._rows, self._controls.theta_axis
        if not any(row.window for row in rows):
            self._plot.show(None, "No file could be cut into windows.")
            return
        air = example_air(self._sources[0]) if self._sources else None
        chart = WindowsChart(rows, scale, air.dissipation if air else None)
        if self._drawn and self._drawn.axes == chart.axes:
            self._drawn.show(chart.diagram())
        else:
            self._drawn = WindowsPlot(chart)
            for source in (mark.data_source for mark in self._drawn.marks):
                source.selected.on_change("indices", partial(self._tapped, source))
        self._plot.title = chart.title
        self._plot.show(self._drawn.plot, chart.caption())

    def _draw_site(self, *_: Any) -> None:
        if self._run.visible and any(row.window for row in self._rows):
            scale = self._controls.theta_axis
            self._site.show(self._rows, self._table.kept, scale, saved=bool(self._saved))

    def _tapped(self, windows: Any, attr: str, old: Sequence[int], new: Sequence[int]) -> None:
        if new:
            windows.selected.indices = []  # so that the same point can be clicked again
            self._open(windows.data["row"][new[0]])

    def _open(self, index: int) -> None:
        if self._saved and index < len(self._rows):
            self._table.mark(index)
            saved, row = self._saved, self._rows[index]
            self._session.tell(
                f"A saved campaign holds no samples. To step through this window, open {row.file}.",
                lambda: self._session.files.saved is saved and self._table.opened == index,
            )
        elif self._plan is not None and index < len(self._rows):
            self._table.mark(index)
            self._session.open_window(self._rows[index])
            self._in_window = True

    def _open_curve(self) -> None:
        """Join the files, and show θ(t) through all of them in the Fit view."""
        sources = self._session.campaign_sources
        try:
            reading = self._reading()
        except InputError:  # the status names it already
            return

        def show(run: Run) -> None:
            self._joining.visible = False
            self._session.open_curve(run, reading)

        def fail(template: str) -> None:
            self._joining.markup = ui.note(template, "poor")

        self._joining.param.update(markup='<p role="status">Joining the files…</p>', visible=True)
        self._opening.start(lambda _: longest_run(sources, reading), show, fail)

    def _stop_joining(self) -> None:
        self._opening.cancel()
        self._joining.visible = False

    def _save_table(self) -> None:
        rows = self._rows
        self._session.browser.download("campaign.csv", lambda: campaign_csv(rows, as_label))

    def _whole(self) -> SavedCampaign:
        """The rows on show, with the settings and the files that gave them."""
        rows = tuple(self._rows)
        if self._saved:
            return replace(self._saved.campaign, rows=rows, plan=self._plan)
        return SavedCampaign(rows, self._plan, tuple(source.name for source in self._sources))

    def _save(self, name: str, write: Callable[[SavedCampaign, Naming], bytes]) -> None:
        self._session.browser.download(name, partial(write, self._whole(), as_label))

    def _save_report(self) -> None:
        rows, whole = self._rows, self._whole()
        if (plan := whole.plan) is None or whole.equation:
            self._session.tell(
                "A report needs the settings of a fit of the paper's model, and this campaign was "
                "saved with none. Download its table instead."
            )
            return
        recipe = Recipe(plan, whole.files) if self._saved else campaign_recipe(plan, self._sources)
        scale, kept = self._controls.theta_axis, self._table.kept
        chosen = None if kept is None else (kept, self._table.filter_text)
        report = partial(render_campaign, rows, recipe, as_label, scale, chosen, whole.program)
        self._session.browser.download("campaign.html", report)


def _overrides(rows: Sequence[Row]) -> str:
    """An answer that one file needed may contradict another, which must not hide in its notes."""
    found = [
        (row.file, warning.template)
        for row in rows
        for warning in row.warnings
        if warning.code in ("rate_overridden", "units_overridden")
    ]
    if not found:
        return ""
    file, message = found[0]
    files = counted(len({file for file, _ in found}), "file")
    return ui.note(f"The sidebar's settings contradict {files}. {file}: {message}", "poor")
