"""One verdict on a fit, with its reasons."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from mvem_dash.inference.diagnostics import dynamics, sampling, stability
from mvem_dash.inference.diagnostics.budget import budget_findings
from mvem_dash.inference.diagnostics.evidence import Evidence, gather
from mvem_dash.inference.diagnostics.findings import Finding, finding
from mvem_dash.inference.diagnostics.varying import curve_findings
from mvem_dash.inference.result import Assessment, Result, variation_of

# The fit's own warnings that make the verdict poor, or caution. The rest leave it as it is.
_FAILURES = {
    *("constant", "too_few_points", "no_relaxation", "stuck_at_zero", "overflow"),
    *("not_converged", "no_interval", "no_production"),
}
_DOUBTS = {
    *("much_missing", "stuck_component", "stopped_early", "short_correlation"),
    *("units_assumed", "vertical_assumed", "seconds_assumed", "slow_velocities", "not_an_energy"),
    *("several_records", "along_beams", "averaged_velocities"),
    *("rate_overridden", "rates_differ", "units_overridden"),
    *("time_unit_overridden", "time_unit_doubted", "similarity_assumed", "out_of_water"),
}

# A wrong c comes early, because it makes a record look unsteady.
_FIRST = ("no_production", "apparent", "wrong_c")

_Check = Callable[[Evidence], Finding | None]
_OF_WEIGHTS = (sampling.few_points_weigh, sampling.euler_error)
_OF_DYNAMICS = (sampling.short_record, dynamics.correlated_residuals, dynamics.wrong_exponent)

_NO_NOISE = finding(
    "no_noise",
    "The record shows no noise that the model can measure, so the interval means nothing. Check "
    "that ⟦value⟧ names a measured column, and not a counter or a smoothed curve.",
    grave=True,
)


def assess(fit: Result, checks: Callable[[Result], Iterable[Finding]]) -> Assessment:
    """Whether θ̂ can be quoted with its interval, by the fit's warnings and its model's `checks`."""
    with np.errstate(all="ignore"):  # a statistic that is not a number passes no threshold
        found = sorted([*_from_notices(fit), *checks(fit)], key=_rank)
    grave = sum(one.grave for one in found)
    verdict = "poor" if grave or fit.interval is None else "caution" if found else "good"
    return Assessment(verdict, tuple(one.notice for one in found), grave)


def _rank(one: Finding) -> tuple[bool, ...]:
    """Gravest first, and then those of `_FIRST` in their order."""
    return not one.grave, *(one.notice.code != code for code in _FIRST)


def _from_notices(fit: Result) -> list[Finding]:
    # If the unit was assumed and the flow then passes the range limits, the unit is likely wrong.
    codes = {warning.code for warning in fit.notices}
    wrong_unit = "units_assumed" in codes and codes & {"much_missing", "limit_widened"}
    failures = _FAILURES | ({"units_assumed", "much_missing"} if wrong_unit else set())
    return [Finding(w, w.code in failures) for w in fit.notices if w.code in _FAILURES | _DOUBTS]


@dataclass(frozen=True)
class Checks:
    """The checks on a fit of the paper's model. All but the first need the `Evidence`.

    The `secondary` checks run only if the verdict is not yet poor. Any fault that makes it poor
    would fail them too, and their remedies would then mislead.
    """

    of_estimate: Callable[[Result], Iterable[Finding]]
    stationarity: _Check
    secondary: tuple[_Check, ...]

    def __call__(self, fit: Result) -> list[Finding]:
        found = [*_apparent(fit), *filter(None, [sampling.stuck_signal(fit)])]
        if fit.interval:
            found += self.of_estimate(fit)
        if not fit.m_step.reads_fluctuations:
            return found
        found += filter(None, [dynamics.taken_for_a_path(fit)])
        if fit.interval is None:
            return found
        if (evidence := gather(fit)) is None:
            return [*found, _NO_NOISE]
        if memory_finding := sampling.no_memory(evidence):
            found.append(memory_finding)
            if memory_finding.grave:  # white noise has no dynamics to check
                return found
        primary = (*_OF_WEIGHTS, self.stationarity, *_OF_DYNAMICS)
        found += filter(None, (check(evidence) for check in primary))
        if not any(one.grave for one in (*_from_notices(fit), *found)):
            found += filter(None, (check(evidence) for check in self.secondary))
        return found


def _apparent(fit: Result) -> list[Finding]:
    """That θ̂ is not the production, and why the spectrum could not give that."""
    refusal = fit.inertial_range.refusal if fit.inertial_range else None
    return [
        Finding(warning, grave=not fit.theta)
        for warning in fit.notices
        if warning.code == "apparent" or (refusal and warning.code == refusal.code)
    ]


OF_A_CONSTANT = Checks(
    lambda fit: budget_findings(fit, fit.budget) if fit.budget else (),
    stability.non_stationary,
    (dynamics.jumps, dynamics.wrong_c, stability.moves_with_averaging, sampling.wide_interval),
)
OF_A_CURVE = Checks(
    lambda fit: curve_findings(fit, variation_of(fit)),
    stability.uneven_under_a_curve,
    (dynamics.jumps, dynamics.wrong_c_under_a_curve),
)
