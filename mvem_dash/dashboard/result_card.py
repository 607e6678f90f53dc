"""The answer: θ̂ with its interval and verdict, and what to know before quoting it."""

from html import escape
from typing import Any

import panel as pn

from mvem_dash.dashboard import ui
from mvem_dash.dashboard.pipeline import Outcome
from mvem_dash.dashboard.session import LAST_STEP, Session
from mvem_dash.inference import Fit
from mvem_dash.model import Model
from mvem_dash.notation import forcing_unit, rounded, span

_NAMES = {"paper": "the paper's EM", "exact": "the exact M-step"}


class ResultCard(pn.viewable.Viewer):
    """`self` is the card; `notes` holds the reasons and warnings, which need more room."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._answer, self._notes = ui.html(css_classes=["result"]), ui.html(css_classes=["notes"])
        self._switch = ui.button("Use the paper's EM", self._switch_estimator)
        self._restart = ui.button("Start from a positive θ̂⁰", self._start_positive, primary=True)
        self._card = ui.card(self._answer, ui.row(self._restart, self._switch))
        self.notes = ui.card(self._notes)
        session.param.watch(self._show, ["outcome", "assessment", "other"])
        self._show()

    def __panel__(self) -> pn.Column:
        return self._card

    def _show(self, *_: Any) -> None:
        outcome, other = self._session.outcome, self._session.other
        self._switch.visible = other is not None
        self._restart.visible = outcome is not None and _stuck(outcome.fit)
        if other:
            self._switch.label = f"Use {_NAMES[other.estimator]}"
        if outcome:
            self._answer.object = _answer(outcome, self._session.assessment, other)
            self._notes.object = _notes(outcome, self._session.assessment)

    def _switch_estimator(self) -> None:
        if other := self._session.other:
            self._session.em.estimator = other.settings.estimator

    def _start_positive(self) -> None:
        if (outcome := self._session.outcome) and (c := outcome.fit.c):
            # The θ that would hold the mean at the record's own level.
            guess = c * float(outcome.fit.series.x.mean()) ** outcome.fit.p
            self._session.update(start=min(float(f"{guess:.2g}"), 1e15), k=LAST_STEP)


def _stuck(fit: Fit) -> bool:
    return fit.iterates == (0, 0)


def _answer(outcome: Outcome, assessment: Any, other: Fit | None) -> str:
    fit = outcome.fit
    name = outcome.record.file if outcome.record else "a simulated path"
    verdict = assessment.verdict if assessment else ""
    badge = f'<span class="badge {verdict}">{verdict or "checking…"}</span>'
    heading = f'<div class="heading"><h2>Result for {escape(name)}</h2>{badge}</div>'
    if fit.theta is None:
        reason = ui.note(fit.warnings[-1].message, "poor") if fit.warnings else ""
        return f'{heading}<p class="answer">No estimate</p>{reason}{_beside(other)}'
    unit = escape(forcing_unit(fit.series.unit, fit.series.time_unit))
    answer = (
        f'<p class="answer">θ̂ = {rounded(fit.theta, fit.standard_error)} <small>{unit}</small></p>'
    )
    interval = "The EM has not converged: this is its last step, and it has no interval."
    if fit.interval:
        ends = span(fit.interval, fit.standard_error)
        interval = f"{100 * fit.level:g}% interval <b>{ends}</b>, by {_NAMES[fit.estimator]}"
    facts = "".join(
        f"<div><dt>{label}</dt><dd>{escape(value)}</dd></div>"
        for label, value in _facts(fit, outcome.truth)
    )
    return f'{heading}{answer}<p>{interval}</p><dl class="facts">{facts}</dl>{_beside(other)}'


def _facts(fit: Fit, truth: Model | None) -> list[tuple[str, str]]:
    def quantity(value: float | None, unit: str = "") -> str:
        return "unknown" if value is None else f"{rounded(value)} {unit}"

    series = fit.series
    c = quantity(fit.c, f"({span(fit.c_interval)})" if fit.c_interval else "")
    facts = [
        ("Steps k*" if fit.converged else "Steps taken", str(fit.iterations)),
        ("Noise σ̂²", quantity(fit.sigma2, _per(series.time_unit) * (fit.noise_exponent == 1))),
        ("c, fitted" if fit.c_fitted else "c, given", c),
        ("Equilibrium", quantity(fit.equilibrium, series.unit)),
        ("Relaxation time", quantity(fit.relaxation_time, series.time_unit)),
    ]
    if truth and fit.theta is not None:
        error = fit.theta - truth.theta
        size = f"{error / truth.theta:+.1%}" if truth.theta else f"{error:+.2g}"
        facts.append((f"Error from θ = {truth.theta:g}", size.replace("-", "−")))
    elif fit.average:
        facts.append(("Averaging time", quantity(fit.average, series.time_unit)))
    return facts


def _per(time_unit: str) -> str:
    return f"/{time_unit}" if time_unit else ""


def _beside(other: Fit | None) -> str:
    if other is None:
        return ""
    answer = "no estimate"
    if other.theta is not None:
        answer = f"<b>{rounded(other.theta, other.standard_error)}</b>"
        answer += f" ({span(other.interval, other.standard_error)})" if other.interval else ""
    return f'<p class="muted">Beside it, {_NAMES[other.estimator]} gives {answer}.</p>'


def _notes(outcome: Outcome, assessment: Any) -> str:
    fit, truth = outcome.fit, outcome.truth
    findings = assessment.findings if assessment else ()
    notes = [ui.note(finding.message, assessment.verdict) for finding in findings]
    notes += [ui.note(warning.message) for warning in fit.warnings if warning not in findings]
    if truth and outcome.record:
        notes.append(ui.note("This is a path you saved here, so its model's settings apply."))
    if truth:
        pairs = [("p", fit.p, truth.p), ("u₀", fit.u0, truth.u0)]
        pairs += [("c", fit.c or 0.0, truth.c)] * (not fit.c_fitted)
        notes += [
            ui.note(f"The fit takes {name} = {used:g}, but the path has {true:g}.", "caution")
            for name, used, true in pairs
            if used != true
        ]
    return f"<h2>How far to trust it</h2><p>{escape(fit.reason)}</p>{''.join(notes)}"
