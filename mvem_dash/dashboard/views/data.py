"""The Data view: the spectrum, the record as read, what was removed, and the range fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
from bokeh.events import RangesUpdate, Reset, SelectionGeometry
from bokeh.models import BoxAnnotation, BoxSelectTool, BoxZoomTool, Range1d, ResetTool
from bokeh.plotting import figure

from mvem_dash.dashboard.controls.views import LAST_STEP
from mvem_dash.dashboard.screen.elements import Box, PlotArea
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.dashboard.widgets.spectrum_card import SpectrumCard
from mvem_dash.errors import InputError
from mvem_dash.export.markup import ledger_table
from mvem_dash.export.theta import ThetaText
from mvem_dash.inference import Result
from mvem_dash.plots import data as plots
from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot
from mvem_dash.plots.parts.key import detach_key
from mvem_dash.plots.parts.theme import GREY
from mvem_dash.records import Record
from mvem_dash.records.windows import usual_step
from mvem_dash.series import Floats
from mvem_dash.turbulence.deployment import Deployment, find_deployment
from mvem_dash.turbulence.intensity import intensities
from mvem_dash.turbulence.preparation import Preparation, Prepared
from mvem_dash.turbulence.spectrum import ValueSpectrum, spectrum
from mvem_dash.turbulence.time_range import rows_in_range

Span = tuple[float, float]

_INVITATION = (
    '<h2 class="large">See what is done to a record</h2><p>This view shows a file as it was read, '
    "the rows that each rule removed, the series that is fitted, and its spectrum. It needs a "
    "file that can be read: drop one on the page, or load the example.</p>"
)
_HOW_TO_BRUSH = "<b>Drag across a plot to fit only that time range.</b>"
_NO_SPECTRUM = "A spectrum needs a stretch of at least 32 evenly spaced samples that vary."


@dataclass(frozen=True)
class _Shown:
    """What the view draws, with the parts that are too slow for the event loop."""

    record: Record
    prepared: Prepared | None
    fit: Result | None
    extents: list[Span]
    spectrum: ValueSpectrum | None  # of a column of values
    deployment: Deployment | None
    intensity: tuple[figure, str] | None  # a mast's plot and its summary


class DataView(Box):
    """Draws only while it is on show. Dragging across a raw plot sets the time range."""

    def __init__(self, session: Session) -> None:
        super().__init__(classes="stack")
        self._session = session
        self._drawing, self._zooming_raw, self._zooming_x = (session.jobs.new() for _ in range(3))
        self._asked: tuple[object, ...] | None = None
        self._shown: _Shown | None = None
        self._raw_plots: list[DiagramPlot] = []
        self._prepared_plot: DiagramPlot | None = None
        self._view: Span = (0, 1)

        self._heading, self._raw_summary, self._answer = ui.html(), ui.html(), ui.html()
        self._raw, self._ledger = ui.stack(classes="tight"), ui.html(classes="ledger")
        self._prepared, self._spectrum = ui.PlotCard("Prepared series"), ui.PlotCard("Spectrum")
        self._whole = ui.button("Clear the time range", lambda: self._select(None, None))
        self._deployment = ui.html()
        cut = ui.button("Cut to the deployment", self._cut_to_deployment, primary=True)
        self._offer = ui.stack(self._deployment, ui.row(cut), classes="tight", visible=False)
        self._intensity = ui.PlotCard("Turbulence intensity")
        self._intensity.visible = False
        self._isotropy = Form(session.preparation, ["isotropy"])
        self._column_spectrum = ui.stack(self._spectrum)
        self._velocity_spectrum = SpectrumCard(session)
        self._results = ui.stack(
            ui.grid(self._prepared, self._column_spectrum), ui.card(self._ledger, self._isotropy)
        )
        self._content = ui.stack(
            self._velocity_spectrum,
            ui.card(
                self._heading,
                self._raw,
                self._offer,
                self._raw_summary,
                ui.grid(
                    Form(session.preparation, ["begin", "end"], inline=True),
                    Box(self._answer, ui.row(self._whole)),
                ),
            ),
            self._intensity,
            self._results,
        )
        example = ui.button(
            "Load the example record",
            lambda: session.update(source="example", k=LAST_STEP),
            primary=True,
        )
        self._invitation = ui.card(ui.html(_INVITATION), ui.row(example))
        self._content.visible = self._results.visible = False
        self.children = [self._invitation, self._content]
        session.param.watch(self._refresh, ["outcome", "refused"])
        session.param.watch(self._show_answer, "assessment")
        session.param.watch(self._forget, "closed")
        session.display.param.watch(self._refresh, "view")
        session.preparation.param.watch(self._offer_whole, ["begin", "end"])
        self._offer_whole()
        self._refresh()

    def _forget(self, *_: Any) -> None:
        self._drawing.cancel()
        self._asked = self._shown = None

    def _refresh(self, *_: Any) -> None:
        session, outcome = self._session, self._session.outcome
        if session.refused is not None:  # its raw plots are where the cause can be seen
            parts = (session.refused, None, None)
        elif outcome and outcome.record:
            parts = (outcome.record, outcome.prepared, outcome.fit)
        else:
            self._forget()
            self._velocity_spectrum.follow(None)
            self._content.visible = False
            self._invitation.visible = not (outcome and outcome.request.files)  # of an equation
            return
        self._invitation.visible = False
        if session.display.view == "data" and parts != self._asked:
            self._asked, last = parts, self._shown
            self._drawing.start(lambda _: _work_out(*parts, last), self._draw)

    def _draw(self, shown: _Shown) -> None:
        last, self._shown = self._shown, shown
        # A refused setting leaves the record's last spectrum on show, so that a drag can fix it.
        outcome = self._session.outcome
        same_record = outcome is not None and outcome.record is shown.record
        self._velocity_spectrum.follow(outcome if same_record else None)
        if last is None or last.record is not shown.record:
            self._build(shown.record)
        if last is None or last.extents is not shown.extents:
            self._draw_raw(shown)
            self._intensity.show(*shown.intensity or (None, ""))
            self._intensity.visible = shown.intensity is not None
            if shown.prepared:
                self._draw_preparation(shown, shown.prepared)
        self._offer_deployment(shown)
        self._show_answer()
        self._results.visible = shown.fit is not None
        self._zoom_prepared(-np.inf, np.inf)
        self._content.visible = True

    def _show_answer(self, *_: Any) -> None:
        if self._shown:
            fit, outcome = self._shown.fit, self._session.outcome
            assessment = self._session.assessment if outcome and outcome.fit is fit else None
            self._answer.markup = _answer(fit, assessment.verdict if assessment else None)

    def _build(self, record: Record) -> None:
        self._view = (float(record.t[0]), float(record.t[-1]))
        x_range = Range1d(start=self._view[0], end=self._view[1], bounds=self._view)
        count = plots.raw_count(record)
        self._raw_plots = [plots.raw_plot(record, i, x_range) for i in range(count)]
        for plot in (drawn.plot for drawn in self._raw_plots):
            brush = BoxSelectTool(dimensions="width", renderers=[], description="Fit a time range")
            plot.tools = [brush, BoxZoomTool(dimensions="width"), ResetTool(), *plot.tools]
            plot.toolbar.active_drag = brush
            for side in ("before", "after"):
                plot.add_layout(BoxAnnotation(name=side, fill_color=GREY, fill_alpha=0.3))
            plot.on_event(SelectionGeometry, self._brushed)
            plot.on_event(RangesUpdate, lambda event: self._zoom_raw(*_ends(event)))
            plot.on_event(Reset, lambda _: self._zoom_raw(-np.inf, np.inf))
            detach_key(plot)
        self._raw.children = [PlotArea(plot=drawn.plot) for drawn in self._raw_plots]
        self._isotropy.visible = record.kind == "velocity" and len(record.data) < 3

    def _draw_raw(self, shown: _Shown) -> None:
        t = shown.record.t
        rows = shown.prepared.rows if shown.prepared else slice(0, len(t))
        begin, end = t[rows][[0, -1]].tolist()
        for plot in (drawn.plot for drawn in self._raw_plots):
            _named(plot, "before").update(right=begin, visible=rows.start > 0)
            _named(plot, "after").update(left=end, visible=rows.stop < len(t))
        self._zoom_raw(*self._view)
        text = escape(plots.describe_record(shown.record))
        notes = "".join(ui.note(notice.template, "caution") for notice in shown.record.notices)
        if shown.fit and shown.fit.paths > 1:
            name = shown.record.point_name or shown.record.file
            notes += ui.note(
                f"This is {name}, the longest of the {shown.fit.paths:,} pooled paths."
            )
        self._raw_summary.markup = f'<div class="muted small">{_HOW_TO_BRUSH} {text}</div>{notes}'

    def _offer_deployment(self, shown: _Shown) -> None:
        t = self._times_in_range(shown.record)
        count = shown.deployment.rows_outside(t) if shown.deployment else 0
        self._offer.visible = count > 0
        text = (
            f"By the pressure, {count:,} of these {len(t):,} rows are from before or after the "
            "deployment, when the instrument was in air or on its way."
        )
        self._deployment.markup = ui.note(text, "caution") if count else ""

    def _times_in_range(self, record: Record) -> Floats:
        """From and To, of which the fit may take only one window."""
        typed = self._session.preparation.values()
        try:
            return record.t[
                rows_in_range(record, Preparation(begin=typed["begin"], end=typed["end"]))
            ]
        except InputError:  # the banner says why
            return record.t

    def _cut_to_deployment(self) -> None:
        if self._shown is None or (found := self._shown.deployment) is None:
            return
        first, last = self._times_in_range(self._shown.record)[[0, -1]].tolist()
        typed = self._session.preparation.values()
        # An end that was typed within the deployment stays.
        self._select(
            typed["begin"] if found.begin is None or first > found.begin else found.begin,
            typed["end"] if found.end is None or last < found.end else found.end,
        )

    def _draw_preparation(self, shown: _Shown, prepared: Prepared) -> None:
        record, found = shown.record, shown.spectrum
        source = shown.fit.source if shown.fit else prepared.series  # a pooled path starts at 0
        self._prepared_plot = drawn = plots.prepared_plot(record, source)
        drawn.plot.on_event(RangesUpdate, lambda event: self._zoom_prepared(*_ends(event)))
        self._ledger.markup = _ledger(record, prepared)
        self._column_spectrum.visible = prepared.series.velocities is None
        if found is None:
            self._spectrum.show(None, _NO_SPECTRUM)
        else:
            summary = plots.describe_spectrum(found)
            self._spectrum.show(plots.spectrum_figure(record, found), summary)

    def _zoom_raw(self, begin: float, end: float) -> None:
        if (shown := self._shown) is None:
            return
        self._view = view = (begin, end)

        def thin(_: Any) -> list[Diagram]:
            return [
                plots.raw_diagram(shown.record, shown.prepared, i, view, extent)
                for i, extent in enumerate(shown.extents)
            ]

        def fill(diagrams: Sequence[Diagram]) -> None:
            for drawn, diagram in zip(self._raw_plots, diagrams, strict=True):
                drawn.show(diagram)
            title = f"<h2>{escape(shown.record.file)}, as read</h2>"
            self._heading.markup = (
                f'<div class="heading">{title}{detach_key(self._raw_plots[0].plot)}</div>'
            )

        self._zooming_raw.start(thin, fill)

    def _zoom_prepared(self, begin: float, end: float) -> None:
        drawn, shown = self._prepared_plot, self._shown
        if drawn is None or shown is None or (fit := shown.fit) is None:
            return

        def fill(diagram: Diagram) -> None:
            drawn.show(diagram)
            self._prepared.show(drawn.plot, plots.describe_series(fit))

        self._zooming_x.start(
            lambda _: plots.prepared_diagram(shown.record, fit.source, fit.series, (begin, end)),
            fill,
        )

    def _brushed(self, event: Any) -> None:
        if self._shown is None or not event.final:
            return
        t = self._shown.record.t
        first, end = np.searchsorted(t, sorted([event.geometry["x0"], event.geometry["x1"]]))
        if end - first >= 2:  # less is a slip of the mouse
            # Rounded to the clock's own resolution, so that the fields stay readable.
            places = 1 - int(np.floor(np.log10(usual_step(t))))
            self._select(round(float(t[first]), places), round(float(t[end - 1]), places))

    def _select(self, begin: float | None, end: float | None) -> None:
        self._session.update(begin=begin, end=end)

    def _offer_whole(self, *_: Any) -> None:
        chosen = self._session.preparation.values()
        self._whole.visible = chosen["begin"] is not None or chosen["end"] is not None
        if self._shown:
            self._offer_deployment(self._shown)


def _work_out(
    record: Record, prepared: Prepared | None, fit: Result | None, last: _Shown | None
) -> _Shown:
    if last and last.record is record and last.prepared is prepared:
        return replace(last, fit=fit)
    extents = [plots.raw_extent(record, prepared, i) for i in range(plots.raw_count(record))]
    found = None
    if prepared and prepared.series.velocities is None:
        found = spectrum(record, prepared)
    deployment = find_deployment(record)
    return _Shown(record, prepared, fit, extents, found, deployment, _intensity(record, prepared))


def _intensity(record: Record, prepared: Prepared | None) -> tuple[figure, str] | None:
    if (found := intensities(record, prepared)) is None:
        return None
    from mvem_dash.plots.standalone.page import page_figure  # Matplotlib is slow to import

    diagram = plots.intensity_diagram(found)
    return page_figure(diagram, "turbulence-intensity"), diagram.summary


def _named(plot: figure, name: str) -> Any:
    return plot.select_one({"name": name})


def _ends(event: Any) -> Span:
    return event.x0, event.x1


def _answer(fit: Result | None, verdict: str | None) -> str:
    if fit is None:
        return (
            "<p>With these settings the record <b>cannot be fitted</b>: see the message above.</p>"
        )
    if fit.theta is None:
        return "<p>This range gives <b>no estimate</b>. The Fit view says why.</p>"
    theta = ThetaText(fit)
    text = f"<b>{escape(fit.symbol)} = {escape(theta.quantity)}</b>"
    if theta.interval:
        text += f" ({theta.interval})"
    badge = f' <span class="badge {verdict}">{verdict}</span>' if verdict else ""
    apparent = ui.note(fit.apparent_notice.template, "caution") if fit.apparent_notice else ""
    return f'<p>This range gives {text}{badge}</p><div class="small">{apparent}</div>'


def _ledger(record: Record, prepared: Prepared) -> str:
    # The table has each rule's count, but not the cause of samples that nobody measured.
    counted = {f"removed_{one.rule}" for one in prepared.ledger if one.setting != "find_unmeasured"}
    notes = [
        ui.note(notice.template, "caution")
        for notice in prepared.series.warnings
        if notice.code not in {*counted, "out_of_water"}  # which has its own offer
        and notice not in record.notices  # those stand under the raw plots
    ]
    return (
        '<h2>Ledger</h2><p class="muted small">Each row is counted under the first rule that '
        "removes it. Removed rows become gaps, and the fit never fills them in.</p>"
        + ledger_table(record, prepared)
        + "".join(notes)
    )
