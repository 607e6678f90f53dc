"""θ̂ with its unit and its interval, to the digits that its standard error supports."""

from collections.abc import Iterator, Mapping

from mvem_dash.errors import Notice
from mvem_dash.export.curve import constancy_text, course_text, resolution_text
from mvem_dash.inference import FitSummary, Result
from mvem_dash.inference.messages import NO_PRODUCTION
from mvem_dash.inference.row import Parameter
from mvem_dash.notation import rounded, span

Lines = Iterator[tuple[str, str]]  # each is a label and its text


class ThetaText:
    """The parts, as plain text. `ends` and `interval` are empty where there is no interval."""

    def __init__(self, fit: Result | FitSummary) -> None:
        self.value = "none" if fit.theta is None else rounded(fit.theta, fit.standard_error)
        self.unit = fit.theta_unit or ""
        self.ends = ends = span(fit.interval, fit.standard_error) if fit.interval else ""
        self.interval_name = f"{100 * fit.level:g}% interval" if fit.level else ""
        self.quantity = f"{self.value} {self.unit}".rstrip()  # such as "0.039 m²/s³"
        self.interval = ends and f"{self.interval_name} {ends}"  # "95% interval 0.019 to 0.077"
        # Such as "0.039 (0.019 to 0.077)", for a table whose header has the unit.
        self.brief = f"{self.value} ({ends})" if ends else self.value


def answer_lines(fit: FitSummary, time_unit: str) -> Lines:
    """The answer as the command and Python print it."""
    text = ThetaText(fit)
    if fit.unmeasured:
        yield "Result", f"{NO_PRODUCTION}."
        yield "Cause", cause_of(fit.unmeasured)
    if fit.theta is None:
        yield "θ̂", "No estimate exists. The warnings say why."
    elif fit.parameters:
        for name, value, ends, error in parameter_rows(fit.parameters):
            spread = f", {text.interval_name} {ends} (standard error {error})" if ends else ""
            yield name, value + spread
        yield "AIC", aic_text(fit.aic)
    else:
        name = "θ̂" if fit.resolution is None else "Mean θ̂"
        yield name, f"{text.quantity}, apparent" if fit.apparent else text.quantity
        if text.ends and (error := fit.standard_error) is not None:
            yield text.interval_name, f"{text.ends} (standard error {rounded(error, error)})"
    if fit.forcing:
        yield "Curve", f"θ̂(t) {course_text(fit)}. {resolution_text(fit, time_unit)}"
        yield "Constancy", constancy_text(fit.constancy_p)
    if fit.apparent_notice:
        yield "Apparent", fit.apparent_notice.template
    yield "Verdict", str(fit.verdict)


def parameter_rows(parameters: Mapping[str, Parameter]) -> Iterator[tuple[str, str, str, str]]:
    """Each one's name, estimate, interval and standard error. The last two may be empty."""
    for name, one in parameters.items():
        error, interval = one["standard_error"], one["interval"]
        ends = span(interval, error) if interval else ""
        spread = rounded(error, error) if error else ""
        yield name, rounded(one["estimate"], error), ends, spread


def aic_text(aic: float | None) -> str:
    """To one decimal, since only the difference between two equations counts."""
    return "unknown" if aic is None else f"{aic:.1f}"


def cause_of(unmeasured: Notice) -> str:
    """Why no production could be measured, with the remedy, without those opening words."""
    return unmeasured.template.removeprefix(f"{NO_PRODUCTION}. ")


def padded(text: str, width: int) -> str:
    """`text` in a column of a terminal, where the combining hat of θ̂ has no width."""
    return text.ljust(width + text.count("\u0302"))
