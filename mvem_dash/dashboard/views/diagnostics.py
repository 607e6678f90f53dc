"""The Diagnostics view: the verdict, the plots behind it, and how long to record."""

from functools import partial
from html import escape
from typing import Any

from mvem_dash.dashboard.screen.elements import Box
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.export.answer import findings_html, kind_of_theta
from mvem_dash.export.assumptions import assumptions_html
from mvem_dash.export.theta import ThetaText, parameter_rows
from mvem_dash.export.typeset import lettered
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import recording_advice
from mvem_dash.inference.diagnostics.evidence import gather
from mvem_dash.notation import rounded
from mvem_dash.plots.drawings import diagnostics_of
from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot

_MEANINGS = {
    "good": "No check speaks against θ̂: quote it with its interval.",
    "caution": "Quote θ̂ together with the reasons below.",
    "poor": "Do not quote θ̂ until the reasons below are dealt with.",
}
_APPARENT = "Do not quote it as the production."


class DiagnosticsView(Box):
    """Draws only while it is on show, and keeps the last plots until the next are ready."""

    def __init__(self, session: Session) -> None:
        super().__init__(classes="stack")
        self._session, self._controls = session, session.views["diagnostics"]
        self._judging, self._advising, self._drawing = (session.jobs.new() for _ in range(3))
        self._fit: Result | None = None
        self._drawn: dict[str, tuple[DiagramPlot, ui.PlotCard]] = {}
        self._verdict = ui.html(_heading(""), classes="verdict")
        self._advice = ui.html(classes="advice")
        self._assumptions = ui.html(classes="assumed")
        self._assumptions_card = ui.card(self._assumptions, visible=False)
        self._status, self._plots = ui.html(), ui.grid()
        self._planner = planner = ui.card(
            ui.html('<h2 class="large">How long must I record?</h2>'),
            Form(self._controls, ["precision"]),
            self._advice,
        )
        top = ui.grid(ui.card(self._verdict), planner)
        self.children = [top, self._assumptions_card, self._status, self._plots]
        session.param.watch(self._refresh, "outcome")
        session.param.watch(self._forget, "closed")
        session.display.param.watch(self._refresh, "view")
        self._controls.param.watch(self._advise, "precision")
        self._refresh()

    def _forget(self, *_: Any) -> None:
        self._fit = None

    def _refresh(self, *_: Any) -> None:
        outcome = self._session.outcome
        if self._session.display.view != "diagnostics" or not outcome or outcome.fit is self._fit:
            return
        self._fit = fit = outcome.fit
        self._planner.visible = outcome.request.equation is None
        self._advise()
        self._status.markup = _status("Drawing the plots for this fit…")
        self._status.visible, self._plots.classes = not self._plots.children, "grid stale"
        self._judging.start(
            lambda _: (_verdict(fit, outcome.name), assumptions_html(fit, fit.assessment)),
            lambda markups: self._show_verdict(*markups),
        )
        self._drawing.start(partial(diagnostics_of, fit), self._show_plots, self._show_none)

    def _advise(self, *_: Any) -> None:
        if (fit := self._fit) and self._planner.visible:
            percent, show = self._controls.precision, self._show_advice
            share = None if percent is None else percent / 100
            self._advising.start(lambda _: recording_advice(fit, share), show, show)

    def _show_advice(self, advice: str) -> None:
        self._advice.markup = f'<p role="status">{escape(advice)}</p>'

    def _show_verdict(self, verdict: str, assumptions: str) -> None:
        self._verdict.markup, self._assumptions.markup = verdict, assumptions
        self._assumptions_card.visible = bool(assumptions)

    def _show_plots(self, wanted: list[Diagram]) -> None:
        if not wanted:
            self._show_none("There is no fitted model to compare the record with, so no plots.")
            return
        self._drawn = {diagram.title: self._drawing_of(diagram) for diagram in wanted}
        self._plots.param.update(
            children=[card for _, card in self._drawn.values()], classes="grid"
        )
        self._status.visible = False

    def _drawing_of(self, diagram: Diagram) -> tuple[DiagramPlot, ui.PlotCard]:
        """A plot that is on the page takes new data many times faster than another is built."""
        drawn, card = self._drawn.get(diagram.title) or (None, ui.PlotCard(diagram.title))
        if drawn and drawn.can_show(diagram):
            drawn.show(diagram)
        else:
            drawn = DiagramPlot(diagram)
        card.show(drawn.plot, diagram.summary)
        return drawn, card

    def _show_none(self, reason: str) -> None:
        self._status.param.update(markup=_status(reason), visible=True)
        self._plots.children, self._drawn = [], {}


def _status(text: str) -> str:
    return f'<p class="muted" role="status">{escape(text)}</p>'


def _heading(verdict: str, question: str = "Does the model fit this record?") -> str:
    badge = f'<span class="badge {verdict}">{verdict or "checking…"}</span>'
    return f'<div class="heading"><h2 class="large">{escape(question)}</h2>{badge}</div>'


def _verdict(fit: Result, name: str) -> str:
    assessment = fit.assessment
    answer = "<b>No estimate exists.</b>"
    if fit.parameters:
        rows = parameter_rows(fit.parameters)
        numbers = [
            f"<b>{lettered(a)} = {b}</b> ({ends or 'no interval'})" for a, b, ends, _ in rows
        ]
        answer = (
            f"{', '.join(numbers)}. {_MEANINGS[assessment.verdict].replace('θ̂', 'the estimate')}"
        )
    elif fit.theta is not None:
        theta = ThetaText(fit)
        number = f"{kind_of_theta(fit)} {fit.symbol} = {theta.quantity}".strip()
        meaning = _APPARENT if fit.apparent else _MEANINGS[assessment.verdict]
        answer = f"<b>{escape(number)}</b> ({theta.interval or 'no interval'}). {meaning}"
    question = f"Does the {'budget hold for' if fit.budget else 'model fit'} {name}?"
    return (
        f"{_heading(assessment.verdict, question)}<p>{answer}</p>"
        f"{findings_html(assessment, assessment.findings)}{_facts(fit)}"
    )


def _facts(fit: Result) -> str:
    """How much the record holds, in the terms that the checks use."""
    if (evidence := gather(fit)) is None:
        return ""
    facts = {
        "Length": f"{rounded(evidence.relaxation_times)} relaxation times",
        "Step": f"{rounded(evidence.sample_spacing * evidence.model.relaxation_rate)} of one",
        "Values that count": f"{evidence.effective_points:,.0f} of {fit.points:,}",
    }
    items = "".join(f"<div><dt>{name}</dt><dd>{text}</dd></div>" for name, text in facts.items())
    return f'<dl class="facts">{items}</dl>'
