"""The Data view: the record as read, what was removed and why, and the range that is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import RangesUpdate, Reset, SelectionGeometry
from bokeh.models import BoxAnnotation, BoxSelectTool, BoxZoomTool, Range1d, ResetTool
from bokeh.plotting import figure

from mvem_dash.dashboard import ui
from mvem_dash.dashboard.form import Form
from mvem_dash.dashboard.session import LAST_STEP, Session
from mvem_dash.inference import Fit
from mvem_dash.notation import forcing_unit, rounded, span
from mvem_dash.plots import data as plots
from mvem_dash.plots.key import detach_key
from mvem_dash.plots.theme import GREY
from mvem_dash.records import Record
from mvem_dash.records.preparation import Prepared
from mvem_dash.records.spectrum import Spectrum, spectrum
from mvem_dash.records.windows import usual_step

Span = tuple[float, float]

_INVITATION = (
    '<h2 class="large">See what is done to a record</h2><p>This view shows a file as it was read, '
    "the rows that each rule removed, the series that is fitted, and its spectrum. A simulated "
    "path needs no preparation, so drop a file on the page or load the example.</p>"
)
_NO_SPECTRUM = "A spectrum needs a stretch of at least 32 evenly spaced samples that vary."


@dataclass(frozen=True)
class _Shown:
    """What the view draws, with the parts that are too slow for the event loop."""

    record: Record
    prepared: Prepared
    fit: Fit
    extents: list[Span]
    spectrum: Spectrum | None


class View(pn.viewable.Viewer):
    """Draws only while it is on show. Dragging across a raw plot sets the time range."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._drawing, self._zooming_raw, self._zooming_x = (session.job() for _ in range(3))
        self._asked: Fit | None = None
        self._shown: _Shown | None = None
        self._raw_plots: list[figure] = []
        self._prepared_plot = figure()
        self._view: Span = (0, 1)

        self._heading, self._raw_summary, self._answer = ui.html(), ui.html(), ui.html()
        self._raw, self._ledger = ui.stack(gap=0), ui.html()
        self._prepared, self._spectrum = ui.PlotCard("Prepared series"), ui.PlotCard("Spectrum")
        self._whole = ui.button("Fit the whole record", lambda: self._select(None, None))
        self._isotropy = Form(session.preparation, ["isotropy"])
        self._content = ui.stack(
            ui.card(
                self._heading,
                self._raw,
                self._raw_summary,
                ui.grid(
                    Form(session.preparation, ["begin", "end"], inline=True),
                    ui.stack(self._answer, ui.row(self._whole), gap=4),
                    narrowest=340,
                ),
            ),
            ui.grid(self._prepared, self._spectrum),
            ui.card(self._ledger, self._isotropy),
        )
        example = ui.button(
            "Load the example record",
            lambda: session.update(source="example", k=LAST_STEP),
            primary=True,
        )
        self._invitation = ui.card(ui.html(_INVITATION), ui.row(example))
        self._layout = ui.stack(self._invitation)
        session.param.watch(self._refresh, "outcome")
        session.param.watch(self._forget, "closed")
        session.display.param.watch(self._refresh, "view")
        session.preparation.param.watch(self._offer_whole, ["begin", "end"])
        self._offer_whole()
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _forget(self, *_: Any) -> None:
        self._drawing.cancel()
        self._asked = self._shown = None

    def _refresh(self, *_: Any) -> None:
        outcome = self._session.outcome
        if outcome is None or outcome.record is None or outcome.prepared is None:
            self._forget()
            self._layout.objects = [self._invitation]
        elif self._session.display.view == "data" and outcome.fit is not self._asked:
            self._asked, last = outcome.fit, self._shown
            parts = (outcome.record, outcome.prepared, outcome.fit)
            self._drawing.start(lambda _: _work_out(*parts, last), self._draw)

    def _draw(self, shown: _Shown) -> None:
        last, self._shown = self._shown, shown
        if last is None or last.record is not shown.record:
            self._build(shown.record)
        if last is None or last.prepared is not shown.prepared:
            self._draw_preparation(shown)
        self._answer.object = _answer(shown.fit)
        series = shown.fit.source
        self._zoom_prepared(float(series.t[0]), float(series.t[-1]))
        if self._layout.objects != [self._content]:
            self._layout.objects = [self._content]

    def _build(self, record: Record) -> None:
        self._view = (float(record.t[0]), float(record.t[-1]))
        x_range = Range1d(start=self._view[0], end=self._view[1], bounds=self._view)
        self._raw_plots = [plots.raw_figure(record, i, x_range) for i in range(len(record.data))]
        for plot in self._raw_plots:
            brush = BoxSelectTool(dimensions="width", renderers=[], description="Fit a time range")
            plot.add_tools(brush, BoxZoomTool(dimensions="width"), ResetTool())
            plot.toolbar.active_drag = brush
            for side in ("before", "after"):
                plot.add_layout(BoxAnnotation(name=side, fill_color=GREY, fill_alpha=0.3))
            plot.on_event(SelectionGeometry, self._brushed)
            plot.on_event(RangesUpdate, lambda event: self._zoom_raw(*_ends(event)))
            plot.on_event(Reset, lambda _: self._zoom_raw(-np.inf, np.inf))
            detach_key(plot)
        self._raw.objects = [
            pn.pane.Bokeh(plot, sizing_mode="stretch_width", margin=0) for plot in self._raw_plots
        ]
        self._prepared_plot = plot = plots.prepared_figure(record)
        plot.on_event(RangesUpdate, lambda event: self._zoom_prepared(*_ends(event)))
        self._isotropy.visible = record.kind == "velocity" and len(record.data) < 3

    def _draw_preparation(self, shown: _Shown) -> None:
        record, prepared = shown.record, shown.prepared
        begin, end = (float(t) for t in record.t[prepared.rows][[0, -1]])
        for plot, (low, high) in zip(self._raw_plots, shown.extents, strict=True):
            plot.y_range.update(start=low, end=high, reset_start=low, reset_end=high)
            _named(plot, "before").update(right=begin, visible=begin > record.t[0].item())
            _named(plot, "after").update(left=end, visible=end < record.t[-1].item())
        self._prepared_plot.x_range.update(start=begin, end=end, reset_start=begin, reset_end=end)
        self._zoom_raw(*self._view)
        self._raw_summary.object = f'<div class="muted small">{escape(_describe(record))}</div>'
        self._ledger.object = _ledger(record, prepared)
        if shown.spectrum is None:
            self._spectrum.show(None, _NO_SPECTRUM)
        else:
            plot = plots.spectrum_figure(record, shown.spectrum)
            self._spectrum.show(plot, _describe_spectrum(record, shown.spectrum))

    def _zoom_raw(self, begin: float, end: float) -> None:
        if (shown := self._shown) is None:
            return
        self._view = view = (begin, end)

        def thin(_: Any) -> list[dict[str, plots.Columns]]:
            return [
                plots.raw_data(shown.record, shown.prepared, i, view, extent)
                for i, extent in enumerate(shown.extents)
            ]

        def fill(columns: Sequence[dict[str, plots.Columns]]) -> None:
            for plot, data in zip(self._raw_plots, columns, strict=True):
                _fill(plot, data)
            title = f"<h2>{escape(shown.record.file)}, as read</h2>"
            self._heading.object = (
                f'<div class="heading">{title}{detach_key(self._raw_plots[0])}</div>'
            )

        self._zooming_raw.start(thin, fill)

    def _zoom_prepared(self, begin: float, end: float) -> None:
        if (shown := self._shown) is None:
            return
        fit = shown.fit

        def fill(data: dict[str, plots.Columns]) -> None:
            _fill(self._prepared_plot, data)
            self._prepared.show(self._prepared_plot, _describe_series(fit))

        self._zooming_x.start(
            lambda _: plots.prepared_data(fit.source, fit.series, (begin, end)), fill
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
        self._whole.disabled = chosen["begin"] is None and chosen["end"] is None


def _work_out(record: Record, prepared: Prepared, fit: Fit, last: _Shown | None) -> _Shown:
    if last and last.prepared is prepared:
        return _Shown(record, prepared, fit, last.extents, last.spectrum)
    extents = [plots.raw_extent(record, prepared, i) for i in range(len(record.data))]
    return _Shown(record, prepared, fit, extents, spectrum(record, prepared))


def _fill(plot: figure, data: dict[str, plots.Columns]) -> None:
    """Give each named source its columns, and keep the empty ones out of the key."""
    for name, columns in data.items():
        _named(plot, name).data = columns
    for item in plot.legend[0].items:
        item.visible = len(item.renderers[0].data_source.data["t"]) > 0


def _named(plot: figure, name: str) -> Any:
    return plot.select_one({"name": name})


def _ends(event: Any) -> Span:
    return event.x0, event.x1


def _answer(fit: Fit) -> str:
    if fit.theta is None:
        return "<p>This range gives <b>no estimate</b>. The Fit view says why.</p>"
    unit = forcing_unit(fit.series.unit, fit.series.time_unit)
    text = f"<b>θ̂ = {rounded(fit.theta, fit.standard_error)} {escape(unit)}</b>"
    if fit.interval:
        text += f" ({100 * fit.level:g}% interval {span(fit.interval, fit.standard_error)})"
    return f"<p>This range gives {text}</p>"


def _describe(record: Record) -> str:
    rate = ""
    if record.rate_hz and record.time_unit == "s":
        fast = record.rate_hz >= 1
        rate = f" at {record.rate_hz:g} Hz" if fast else f", one every {1 / record.rate_hz:g} s"
    return (
        f"Drag across a plot to fit only that time range. {record.format}, {record.rows:,} "
        f"rows{rate}. A removed point beyond the axis is drawn at its edge."
    )


def _describe_series(fit: Fit) -> str:
    source = fit.source
    mean = f"{rounded(float(source.x.mean()))} {source.unit}".rstrip()
    text = f"{len(source):,} samples with a mean of {mean}."
    if not fit.average:
        return f"{text} They are fitted as they are."
    length = f"{rounded(fit.average)} {source.time_unit}".rstrip()
    return f"{text} The fit uses their {fit.points:,} means over blocks of {length}."


def _describe_spectrum(record: Record, found: Spectrum) -> str:
    text = (
        "An inertial range runs parallel to the dashed line; a flat tail is sensor noise."
        if record.kind == "velocity"
        else "The dashed line is the slope of a velocity's inertial range, for comparison."
    )
    if found.filled > 0:
        share = f"{found.filled:.1%}" if found.filled >= 0.001 else "under 0.1%"
        text += f" For this plot alone, {share} of the samples are interpolated."
    if found.filled > 0.1:
        text += " So much steepens the tail."
    return text


def _ledger(record: Record, prepared: Prepared) -> str:
    rows = len(prepared.removed_by)
    counts = [(entry.description, entry.removed) for entry in prepared.ledger]
    counts = [("In the time range", rows), *counts, ("Kept", len(prepared.series))]
    lines = [(words, f"{count:,}", f"{count / rows:.2%}") for words, count in counts]
    if rows < record.rows:
        lines.insert(0, ("Outside the time range", f"{record.rows - rows:,}", ""))
    notes = [
        ui.note(notice.message, "caution")
        for notice in prepared.series.warnings
        if not notice.code.startswith("removed_")  # the table has these
    ]
    return (
        '<h2>Ledger</h2><p class="muted small">Each row is counted under the first rule that '
        "removes it. Removed rows become gaps, and the fit never fills them in.</p>"
        f"{ui.table('Rows removed by each rule', ('Rule', 'Rows', 'Share'), lines)}{''.join(notes)}"
    )
