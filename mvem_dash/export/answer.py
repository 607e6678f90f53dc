"""A fit in words, as HTML: the same on the page, in a report and in a notebook.

Each of the three then replaces a marked setting by its own name for that setting.
"""

from collections.abc import Sequence
from html import escape

from mvem_dash import sentences
from mvem_dash.about import asset
from mvem_dash.errors import Notice, as_keyword, worded
from mvem_dash.export.assumptions import assumptions_html
from mvem_dash.export.budget import budget_html, independent_checks
from mvem_dash.export.curve import constancy_text, course_text, coverage, resolution_text
from mvem_dash.export.markup import minus, note, table, terms
from mvem_dash.export.theta import ThetaText, aic_text, cause_of, parameter_rows
from mvem_dash.export.truth import KnownParameters, Truth, drawn_by
from mvem_dash.export.typeset import lettered
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import Assessment
from mvem_dash.inference.messages import NO_PRODUCTION
from mvem_dash.inference.parameters import Named
from mvem_dash.inference.result import variation_of
from mvem_dash.inference.shapes import Constant, Varying
from mvem_dash.model.forcing import Forcing
from mvem_dash.notation import duration, rounded, short, span

_Fact = tuple[str, str]  # a label and its text

_C_LABELS = {
    "given": sentences.FACTS["c"],
    "relaxation": "c, fitted",
    "spectrum": "c, by spectrum",
    "similarity": "c, by similarity",
}


def answer_html(
    fit: Result,
    title: str,
    assessment: Assessment | None,
    truth: Truth | None = None,
    other: Result | None = None,
) -> str:
    """θ̂, its interval and its verdict, and the `other` estimator's answer for comparison."""
    verdict = assessment.verdict if assessment else ""
    badge = f'<span class="badge {verdict}">{verdict or "checking…"}</span>'
    heading = f'<div class="heading"><h2>{escape(title)}</h2>{badge}</div>'
    beside, details = _beside(fit, other), _DETAILS[type(fit.shape)]
    if fit.unmeasured:
        rest = details(fit, truth) + beside if fit.theta is not None else ""
        return heading + unmeasured_html(fit, fit.unmeasured) + rest
    if fit.theta is None:
        reason = (note(fit.notices[-1].template, "poor") if fit.notices else "") + _caveats(fit)
        return f'{heading}<p class="answer">{sentences.NO_ESTIMATE}</p>{reason}{beside}'
    text = ThetaText(fit)
    name = f'<small class="kind">{kind}</small> ' if (kind := kind_of_theta(fit)) else ""
    symbol = escape(lettered(fit.symbol)).replace("mean θ̂", "<small>mean</small> θ̂")
    number = f"{symbol} = {text.value} <small>{escape(text.unit)}</small>"
    interval = sentences.CONVERGED_WITHOUT_INTERVAL if fit.converged else sentences.UNFINISHED
    if fit.interval:
        parts = {"name": text.interval_name, "ends": text.ends, "method": fit.method.title}
        interval = sentences.INTERVAL.format(**parts)
    lead = f'<p class="answer">{name}{number}</p><p>{interval}</p>'
    return heading + lead + _caveats(fit) + details(fit, truth) + beside


def unmeasured_html(fit: Result, notice: Notice) -> str:
    """That no production could be measured, the cause, and then any apparent θ̂."""
    html = f'<p class="answer"><small class="kind">{NO_PRODUCTION}</small></p>'
    html += note(cause_of(notice), "poor")
    if fit.theta is None or fit.apparent_notice is None:
        return html
    text = ThetaText(fit)
    interval = f" ({text.interval})" if text.interval else ""
    return (
        f"{html}<p>Apparent {fit.symbol} = <b>{text.value}</b> {escape(text.unit)}{interval}</p>"
        f'<div class="small caption">{note(fit.apparent_notice.template)}</div>'
    )


def kind_of_theta(fit: Result) -> str:
    """The word that stands before θ̂ on a record of turbulence: Apparent or Net production."""
    if fit.apparent:
        return "Apparent"
    return "" if fit.production is None else "Net production"


def beyond_the_answer(fit: Result, notices: Sequence[Notice]) -> list[Notice]:
    """The `notices` that `answer_html` does not already give in full."""
    given = {caveat.code for caveat in _caveat_notices(fit)}
    lead = fit.unmeasured.template if fit.unmeasured else ""
    return [one for one in notices if one.code not in given and one.template not in lead]


def _caveat_notices(fit: Result) -> list[Notice]:
    """The warnings shown with θ̂ itself: that it is apparent, and why the spectrum gave no ε."""
    caveats = [warning for warning in fit.notices if warning.code == "apparent"]
    refusal = fit.inertial_range.refusal if fit.inertial_range else None
    # Where c had to come from the spectrum, the refusal is the reason for no estimate.
    if refusal and fit.c_source != "spectrum":
        caveats.append(Notice(refusal.code, f"The spectrum gives no ε. {refusal.template}"))
    return caveats


def _caveats(fit: Result) -> str:
    notes = "".join(note(caveat.template, "caution") for caveat in _caveat_notices(fit))
    return f'<div class="small">{notes}</div>' if notes else ""


def _constant_details(fit: Result, truth: Truth | None) -> str:
    error = [_error(fit.theta or 0.0, truth)] if truth else []
    if fit.budget and not fit.apparent:
        checks = [*independent_checks(fit), *error]
        listed = f'<div class="caption">{terms(checks, "checks small")}</div>' if checks else ""
        return budget_html(fit, fit.budget) + listed
    steady = (sentences.FACTS["equilibrium"], _quantity(fit.equilibrium, fit.series.unit))
    facts = [*_model_facts(fit, _c(fit), [steady]), *error]
    if fit.average and not truth:
        facts.append(("Averaging time", duration(fit.average, fit.series.time_unit)))
    return terms(facts, "facts")


def _curve_details(fit: Result, truth: Truth | None) -> str:
    count = len(variation_of(fit).windows or ())
    c_text = f"about {rounded(fit.c or 0.0)}, in {count:,} windows" if count > 1 else _c(fit)
    facts = _model_facts(fit, c_text, [])
    if not (curve := fit.forcing):
        return terms(facts, "facts")
    if truth:
        held = coverage(curve, truth if isinstance(truth, Forcing) else truth.theta)
        facts.append(("Band holds θ(t)", f"{held:.0%} of the time"))
    words = f"θ̂(t) {course_text(fit)}. {resolution_text(fit, fit.series.time_unit)}"
    test = escape(constancy_text(fit.constancy_p))
    return f"<p><b>{test}</b> {escape(words)}</p>{terms(facts, 'facts')}"


def _parameter_details(fit: Result, truth: Truth | None) -> str:
    true = truth.equation.values if isinstance(truth, KnownParameters) else {}
    header = ["Parameter", "Estimate", ThetaText(fit).interval_name, *["True"] * bool(true)]
    rows = []
    for name, value, ends, _ in parameter_rows(fit.parameters or {}):
        known = [minus(short(true[name]))] if true else []
        rows.append(
            [lettered(name), minus(value), " ".join(map(minus, ends.split())) or "none", *known]
        )
    listed = table("Parameters", header, rows) if len(rows) > 1 or true else ""
    return listed + terms([_steps(fit), ("AIC", minus(aic_text(fit.aic)))], "facts")


_DETAILS = {Constant: _constant_details, Varying: _curve_details, Named: _parameter_details}


def _steps(fit: Result) -> tuple[str, str]:
    return sentences.FACTS["converged" if fit.converged else "stopped"], str(fit.iterations)


def _c(fit: Result) -> str:
    return _quantity(fit.c, f"({span(fit.c_interval)})" if fit.c_interval else "")


def _model_facts(fit: Result, c_text: str, steady: list[_Fact]) -> list[_Fact]:
    """The `steady` state's facts, which a curve has not, come before the relaxation time."""
    unit, c = fit.series.time_unit, (_C_LABELS[str(fit.c_source)], c_text)
    if not fit.m_step.reads_fluctuations:
        return [_steps(fit), c]
    noise = _quantity(fit.sigma2, f"/{unit}" if unit and fit.noise_exponent == 1 else "")
    time = "unknown" if fit.relaxation_time is None else duration(fit.relaxation_time, unit)
    names = sentences.FACTS
    return [_steps(fit), (names["noise"], noise), c, *steady, (names["relaxation"], time)]


def _quantity(value: float | None, unit: str) -> str:
    return "unknown" if value is None else f"{rounded(value)} {unit}"


def _error(theta: float, truth: Truth) -> tuple[str, str]:
    error = theta - truth.theta
    size = f"{error / truth.theta:+.1%}" if truth.theta else short(error, 2)
    name = f"θ = {short(truth.theta)}"
    if isinstance(truth, Forcing):
        name = f"mean θ = {short(truth.theta, 3)}"
    return sentences.FACTS["error"].format(truth=name), minus(size)


def _beside(fit: Result, other: Result | None) -> str:
    if other is None:
        return ""
    answer = "no estimate"
    if other.theta is not None:
        text = ThetaText(other)
        answer = f"<b>{text.value}</b>"
        if text.ends:
            answer += f' <span class="whole">({text.ends})</span>'
        if other.apparent and fit.apparent and fit.theta is not None:
            answer = f"an apparent {answer}"
        elif other.apparent:
            answer = f"an apparent {answer}, which is not the production"
        elif kind_of_theta(other):
            answer = f"the production, {answer}"
    return f'<p class="muted small">Beside it, {other.method.title} gives {answer}.</p>'


def findings_html(assessment: Assessment, shown: Sequence[Notice]) -> str:
    """The `shown` findings of `assessment`, each coloured as caution or poor."""
    return "".join(note(one.template, assessment.verdict_of(one)) for one in shown)


def notes_html(fit: Result, assessment: Assessment | None, truth: Truth | None = None) -> str:
    """Why this estimator ran, and the findings, warnings and checks that go with `answer_html`."""
    findings = assessment.findings if assessment else ()
    notes = [findings_html(assessment, beyond_the_answer(fit, findings))] if assessment else []
    warnings = beyond_the_answer(fit, fit.notices)
    notes += [note(warning.template) for warning in warnings if warning not in findings]
    if model := drawn_by(truth):
        pairs = [("p", fit.p, model.p), ("u₀", fit.u0, model.u0)]
        if not fit.c_fitted:
            pairs.append(("c", fit.c or 0.0, model.c))
        for name, used, true in pairs:
            if used != true:
                both = {"used": short(used), "true": short(true)}
                notes.append(note(sentences.WRONG_CONSTANT.format(name=name, **both), "caution"))
    checked = assumptions_html(fit, assessment) if assessment else ""
    return f"<h2>{sentences.TRUST}</h2><p>{escape(fit.reason)}</p>{''.join(notes)}{checked}"


def fit_html(fit: Result) -> str:
    """The card for a notebook. It has no script, so it also shows in a saved one."""
    # Nested, so that no rule reaches the rest of the notebook.
    style = f".mvem-fit {{ {asset('styles/notebook.css')} {asset('styles/text.css')} }}"
    rows = [(str(k), short(theta, 7)) for k, theta in enumerate(fit.iterates)]
    header = ("Step k", fit.symbol.replace("θ̂", "θ̂ᵏ"))
    answer = answer_html(fit, fit.shape.title, fit.assessment) + notes_html(fit, fit.assessment)
    return (
        f'<style>{style}</style><div class="mvem-fit tex2jax_ignore mathjax_ignore">'
        f"{worded(answer, as_keyword)}"
        f"<details><summary>Iterates</summary>{table('Iterates', header, rows)}</details>"
        "</div>"
    )
