"""The answer: θ̂ with its interval and verdict, and what to know before quoting it."""

from typing import Any

import panel as pn

from mvem_dash.dashboard.controls.views import LAST_STEP
from mvem_dash.dashboard.state.pipeline import Outcome
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.truth import known_truth
from mvem_dash.dashboard.widgets import ui
from mvem_dash.export.answer import answer_html, beyond_the_answer, notes_html
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import Assessment
from mvem_dash.inference.diagnostics.varying import may_vary
from mvem_dash.model.forcing import Forcing

_SAVED_HERE = "This is a path you saved here, so its model's settings apply."


class ResultCard(pn.viewable.Viewer):
    """`self` is the card; `notes` holds the reasons and warnings, which need more room."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._answer, self._notes = ui.html(css_classes=["result"]), ui.html(css_classes=["notes"])
        self._switch = ui.button("Use the paper's EM", self._switch_estimator)
        self._restart = ui.button("Start from a positive θ̂⁰", self._start_positive, primary=True)
        self._spectrum = ui.button("See the spectrum", lambda: session.update(view="data"))
        self._vary = ui.button("Let θ vary in time", self._let_vary, primary=True)
        self._spectrum.visible = self._vary.visible = False
        self._card = ui.card(
            self._answer, ui.row(self._vary, self._restart, self._switch, self._spectrum)
        )
        self.notes = ui.card(self._notes)
        session.param.watch(self._show, ["outcome", "assessment", "other"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._card

    def _show(self, *_: Any) -> None:
        outcome, other = self._session.outcome, self._session.other
        self._switch.visible = other is not None
        self._restart.visible = outcome is not None and _stuck(outcome.fit)
        if outcome:
            fit, truth, assessment = outcome.fit, known_truth(outcome), self._session.assessment
            self._spectrum.visible = bool(fit.inertial_range and fit.inertial_range.components)
            self._vary.visible = _is_wanting(outcome, assessment)
            if other:
                self._switch.label = _switch_label(fit, other)
            answer = answer_html(fit, f"Result for {outcome.name}", assessment, truth, other)
            self._answer.object = answer + _lead_finding(fit, assessment)
            saved = ui.note(_SAVED_HERE) if outcome.truth and outcome.record else ""
            placed = ui.note(outcome.placement.note) if outcome.placement.note else ""
            self._notes.object = notes_html(fit, assessment, truth) + saved + placed

    def _switch_estimator(self) -> None:
        if other := self._session.other:
            self._session.update(estimator=other.settings.estimator, c_from=other.settings.c_from)

    def _let_vary(self) -> None:
        self._session.update(forcing="varying", estimator="auto", k=LAST_STEP)

    def _start_positive(self) -> None:
        if (outcome := self._session.outcome) and (c := outcome.fit.c):
            # The θ that would hold the mean at the record's own level.
            guess = c * float(outcome.fit.series.x.mean()) ** outcome.fit.p
            self._session.update(start=min(float(f"{guess:.2g}"), 1e15), k=LAST_STEP)


def _is_wanting(outcome: Outcome, assessment: Assessment | None) -> bool:
    """Whether a constant θ fails this record, or is known not to be the whole story."""
    fit = outcome.fit
    if fit.settings.varies:
        return False
    codes = {finding.code for finding in assessment.findings} if assessment else set()
    is_long = outcome.placement.shortened or outcome.placement.spanned > 1
    return is_long or isinstance(outcome.truth, Forcing) or may_vary(fit, codes)


def _switch_label(fit: Result, other: Result) -> str:
    if other.estimator == fit.estimator:
        return f"Take c from the {other.c_source}"
    return f"Use {other.m_step.title}"


def _lead_finding(fit: Result, assessment: Assessment | None) -> str:
    """The verdict's first reason that the answer does not give. The rest are in the notes."""
    if assessment is None or fit.theta is None:
        return ""
    if not assessment.findings:
        subject = "this θ̂" if fit.budget else "the model"
        return f'<p class="muted small">No check speaks against {subject}. See Diagnostics.</p>'
    if not (findings := beyond_the_answer(fit, assessment.findings)):
        return ""
    first, *rest = findings
    reason = first.template.split(". ")[0].rstrip(".")
    more = f"{len(rest)} more, and remedies, below" if rest else "Remedy below"
    return f'<div class="small">{ui.note(f"{reason}. {more}.", assessment.verdict)}</div>'


def _stuck(fit: Result) -> bool:
    return fit.iterates == (0, 0) and not fit.budget  # a budget that leaves nothing is not stuck
