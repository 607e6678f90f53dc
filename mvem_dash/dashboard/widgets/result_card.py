"""The answer: θ̂ with its interval and verdict, and what to know before quoting it."""

from html import escape
from typing import Any

from mvem_dash import sentences
from mvem_dash.dashboard.controls.views import LAST_STEP
from mvem_dash.dashboard.pipeline import Outcome
from mvem_dash.dashboard.screen.elements import Box
from mvem_dash.dashboard.state.comparison import Keeper, Kept
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.truth import known_truth
from mvem_dash.dashboard.widgets import ui
from mvem_dash.export.answer import answer_html, beyond_the_answer, kind_of_theta, notes_html
from mvem_dash.export.markup import minus
from mvem_dash.export.theta import ThetaText, parameter_rows
from mvem_dash.export.typeset import lettered
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import Assessment
from mvem_dash.inference.diagnostics.varying import may_vary
from mvem_dash.model.forcing import Forcing
from mvem_dash.plots.drawings.equation import same_record
from mvem_dash.records.table import listed

_SAVED_HERE = "This is a path you saved here, so its model's settings apply."
_ITERATIONS: dict[Any, str] = {
    "auto": "Use the paper's plain EM",
    "paper": "Use the full likelihood",
}


class ResultCard(Box):
    """`self` is the card; `notes` holds the reasons and warnings, which need more room."""

    def __init__(self, session: Session, keeper: Keeper) -> None:
        super().__init__(classes="card answer-card")
        self._session = session
        self._answer, self._notes = ui.html(classes="result"), ui.html(classes="notes")
        self._switch = ui.button("Use the paper's EM", self._switch_estimator)
        self._restart = ui.button(sentences.RESTART, self._start_positive, primary=True)
        self._spectrum = ui.button("See the spectrum", lambda: session.update(view="data"))
        self._vary = ui.button("Let θ vary in time", self._let_vary, primary=True)
        self._pool = ui.button("Pool the paths", lambda: session.update(pool=True), primary=True)
        self._spectrum.visible = self._vary.visible = self._pool.visible = False
        self._comparison = ui.html(classes="kept")
        self._keep = ui.button(
            sentences.KEEP["first"],
            keeper.keep,
            description="Pin this result, change something, and see both.",
        )
        self._forget = ui.button(sentences.KEEP["end"], lambda: setattr(keeper, "kept", None))
        actions = (
            self._pool,
            self._vary,
            self._restart,
            self._keep,
            self._forget,
            self._switch,
            self._spectrum,
        )
        self.children = [self._answer, self._comparison, ui.row(*actions)]
        self.notes = ui.card(self._notes, classes="trust")
        self._keeper = keeper
        keeper.param.watch(self._compare, "kept")

    def _compare(self, *_: Any) -> None:
        session, kept = self._session, self._keeper.kept
        self._forget.visible = self._comparison.visible = kept is not None
        self._keep.visible = bool(
            session.outcome and not (kept and kept.outcome is session.outcome)
        )
        self._keep.label = sentences.KEEP["again" if kept else "first"]
        if kept and session.outcome:
            self._comparison.markup = _comparison(kept, session, session.outcome)

    def show(self, fit: Result | None) -> None:
        """`fit` is the outcome's, about the parameter on show."""
        self._compare()
        outcome, other = self._session.outcome, self._session.other
        self._switch.visible = other is not None
        self._restart.visible = outcome is not None and _stuck(outcome.fit)
        if outcome and fit:
            truth, assessment = known_truth(outcome), self._session.assessment
            self._spectrum.visible = bool(fit.inertial_range and fit.inertial_range.components)
            self._pool.visible = not outcome.pool and any(
                "⟦pool⟧" in w.template for w in fit.warnings
            )
            self._vary.visible = not self._pool.visible and _is_wanting(outcome, assessment)
            if other:
                self._switch.label = _switch_label(fit, other)
            elif outcome.request.equation:
                self._switch.param.update(visible=True, label=_ITERATIONS[fit.settings.estimator])
            title = sentences.RESULT.format(name=outcome.name)
            answer = answer_html(fit, title, assessment, truth, other)
            self._answer.markup = answer + _lead_finding(fit, assessment)
            saved = ui.note(_SAVED_HERE) if outcome.truth and outcome.record else ""
            placed = ui.note(outcome.placement.note) if outcome.placement.note else ""
            self._notes.markup = notes_html(fit, assessment, truth) + saved + placed

    def _switch_estimator(self) -> None:
        if other := self._session.other:
            self._session.update(estimator=other.settings.estimator, c_from=other.settings.c_from)
        elif (outcome := self._session.outcome) and outcome.request.equation:
            self._session.update(
                estimator="paper" if outcome.fit.settings.estimator == "auto" else "auto"
            )

    def _let_vary(self) -> None:
        self._session.update(forcing="varying", estimator="auto", k=LAST_STEP)

    def _start_positive(self) -> None:
        if (outcome := self._session.outcome) and (c := outcome.fit.c):
            # The θ that would hold the mean at the record's own level.
            guess = c * float(outcome.fit.series.x.mean()) ** outcome.fit.p
            self._session.update(start=min(float(f"{guess:.2g}"), 1e15), k=LAST_STEP)


def _comparison(kept: Kept, session: Session, outcome: Outcome) -> str:
    if kept.outcome is outcome:
        return f'<p class="note small">{sentences.JUST_KEPT}</p>'
    before, now = kept.outcome.fit, outcome.fit
    text = ThetaText(before)
    name = f"{kind_of_theta(before).lower()} {lettered(before.symbol)}".strip()
    answer = "no estimate" if before.theta is None else f"{name} = {text.quantity}"
    words = [f"({text.ends})." if text.ends else ""]
    if before.parameters:
        rows = parameter_rows(before.parameters)
        answer = ", ".join(f"{lettered(name)} = {minus(value)}" for name, value, *_ in rows) + "."
        words = [_aic_beside(before, now)]
    if kept.beside(now) is None:
        cause = (
            "model differs"
            if kept.outcome.request.equation or outcome.request.equation
            else "units differ"
        )
        words.append(f"Its {cause}, so the plots leave it out.")
    elif before.theta and now.theta is not None and not before.parameters:
        words.append(
            sentences.KEPT_CHANGE.format(change=minus(f"{now.theta / before.theta - 1:+.1%}"))
        )
    if kept.outcome.name != outcome.name:
        words.append(sentences.KEPT_FOR.format(name=kept.outcome.name))
    if changes := kept.changes(session):
        words.append(sentences.KEPT_SETTINGS.format(changes=listed(changes, 3)))
    lead = sentences.KEPT.format(estimate=escape(answer))
    return f'<p class="note small"><b>{lead}</b> {escape(" ".join(words))}</p>'


def _aic_beside(before: Result, now: Result) -> str:
    if before.aic is None or now.aic is None:
        return ""
    if not same_record(before, now):
        return "Its record differs, so the two AICs do not compare."
    gain = before.aic - now.aic
    better = "neither fit" if abs(gain) < 2 else "this fit" if gain > 0 else "the kept fit"
    return (
        f"Its AIC is {abs(gain):.1f} {'higher' if gain > 0 else 'lower'}, which favours {better}."
    )


def _is_wanting(outcome: Outcome, assessment: Assessment | None) -> bool:
    """Whether a constant θ fails this record, or is known not to be the whole story."""
    fit = outcome.fit
    if fit.settings.varies or not outcome.can_vary:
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
    if assessment is None or fit.theta is None or fit.unmeasured:
        return ""
    if not assessment.findings:
        subject = "this θ̂" if fit.budget else "the model"
        words = f"No check speaks against {subject}. See Diagnostics."
        return f'<p class="muted small caption">{words}</p>'
    if not (findings := beyond_the_answer(fit, assessment.findings)):
        return ""
    first, *rest = findings
    # How the plain EM fails is what the plots show, so that is given in full.
    if failure := next((one for one in findings if one.code.startswith("plain_")), None):
        return f'<div class="small">{ui.note(failure.template, assessment.verdict)}</div>'
    reason = first.template.split(". ")[0].rstrip(".")
    more = f"{len(rest)} more, and remedies, below" if rest else "Remedy below"
    return f'<div class="small">{ui.note(f"{reason}. {more}.", assessment.verdict)}</div>'


def _stuck(fit: Result) -> bool:
    return (
        fit.iterates == (0, 0) and bool(fit.c) and not fit.budget
    )  # a budget that leaves nothing is not stuck
