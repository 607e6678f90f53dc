"""One verdict on a fit, with its reasons."""

from dataclasses import dataclass
from typing import Literal

from mvem_dash.errors import Notice
from mvem_dash.inference.result import Fit

Verdict = Literal["good", "caution", "poor"]


@dataclass(frozen=True)
class Assessment:
    """The `verdict`, and the `findings` behind it: each a reason and its remedy."""

    verdict: Verdict
    findings: tuple[Notice, ...]


def assess(fit: Fit) -> Assessment:
    """Whether the model fits the record well enough to quote θ̂."""
    if fit.interval is None or fit.predictions is None or fit.relaxation_time is None:
        return Assessment("poor", fit.warnings)
    if fit.predictions.effective_points < 20:
        message = "A few values carry all the weight. Set Estimator (--estimator) to auto."
        return Assessment("poor", (Notice("few_points_weigh", message),))
    if fit.duration < 10 * fit.relaxation_time:
        message = "The record spans under 10 relaxation times. Record for longer."
        return Assessment("caution", (Notice("short_record", message),))
    return Assessment("good", ())
