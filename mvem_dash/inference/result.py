"""What a fit returns."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from mvem_dash.caching import cached_property
from mvem_dash.errors import Notice
from mvem_dash.inference.em import Step
from mvem_dash.inference.initial import mean_path_origin
from mvem_dash.inference.noise import NoiseExponent
from mvem_dash.inference.predictions import Predictions, euler_predictions, exact_predictions
from mvem_dash.inference.settings import Settings
from mvem_dash.model import Model
from mvem_dash.model.asymptotics import asymptotic_variance
from mvem_dash.series import Series

if TYPE_CHECKING:
    from mvem_dash.inference.diagnostics import Assessment

_JSON_KEYS = (
    *("theta", "interval", "level", "standard_error", "asymptotic_standard_error"),
    *("iterates", "iterations", "converged", "contraction", "estimator", "averaged", "reason"),
    *("c", "c_fitted", "c_interval", "p", "u0", "sigma2", "noise_exponent"),
    *("equilibrium", "relaxation_time", "points", "duration", "average", "verdict"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """An estimate of θ, how it was reached, and how far to trust it.

    Where no estimate exists `theta` is None and `warnings` say why. A run that does not converge
    keeps its last iterate as `theta`, but has no `interval`. `source` is the series given and
    `series` the one fitted, after averaging over blocks of length `average` (0 for none).
    """

    theta: float | None = None
    interval: tuple[float, float] | None = None
    standard_error: float | None = None
    converged: bool = False
    contraction: float | None = None
    estimator: Literal["paper", "exact"]
    averaged: bool
    reason: str
    c: float | None
    c_interval: tuple[float, float] | None = None
    u0: float
    sigma2: float | None = None
    noise_exponent: float
    average: float
    warnings: tuple[Notice, ...]
    steps: tuple[Step, ...] = field(default=(), repr=False)
    settings: Settings = field(repr=False)
    source: Series = field(repr=False)
    series: Series = field(repr=False)

    @property
    def iterates(self) -> tuple[float, ...]:
        """θ̂⁰ to θ̂ᵏ*."""
        first = self.steps[0].previous if self.steps else self.settings.start
        return (first, *(step.theta for step in self.steps))

    @property
    def iterations(self) -> int:
        """k*, the step at which the EM stopped."""
        return len(self.steps)

    @property
    def p(self) -> float:
        return self.settings.p

    @property
    def level(self) -> float:
        return self.settings.level

    @property
    def c_fitted(self) -> bool:
        return self.settings.given_c is None

    @property
    def points(self) -> int:
        return len(self.series)

    @property
    def duration(self) -> float:
        return self.series.duration

    @cached_property
    def model(self) -> Model | None:
        """The model at θ̂. Its time 0 is `series.t[0]`."""
        if self.theta is None or self.c is None or self.sigma2 is None:
            return None
        return Model(
            theta=self.theta,
            c=self.c,
            p=self.p,
            sigma2=self.sigma2,
            u0=self.u0,
            noise_exponent=self.noise_exponent,
        )

    @property
    def equilibrium(self) -> float | None:
        return self.model.equilibrium if self.model else None

    @property
    def relaxation_time(self) -> float | None:
        return 1 / self.model.relaxation_rate if self.model else None

    @property
    def asymptotic_standard_error(self) -> float | None:
        """The paper's sqrt(V∞/T), which is known for a noise exponent of 1 only."""
        if self.model is None or self.noise_exponent != 1:
            return None
        return math.sqrt(asymptotic_variance(self.model) / self.duration)

    @cached_property
    def predictions(self) -> Predictions | None:
        """What the fitted model expected of each step, beside what happened."""
        if self.model is None or self.model.sigma2 == 0:
            return None
        if self.estimator == "paper":
            return euler_predictions(self.series, self.model)
        origin = mean_path_origin(self.source, self.series, self.settings)
        return exact_predictions(self.series, self.model, origin, lagged=self.averaged)

    @property
    def noise_exponent_estimate(self) -> NoiseExponent | None:
        """γ as the record shows it, with its standard error, whichever γ the fit used."""
        return self.predictions.noise_exponent if self.predictions else None

    @cached_property
    def assessment(self) -> Assessment:
        """Whether the model fits the record. It is worked out when first asked for."""
        from mvem_dash.inference.diagnostics import assess

        return assess(self)

    @property
    def verdict(self) -> str:
        """good, caution or poor."""
        return self.assessment.verdict

    def to_json(self) -> dict[str, Any]:
        """The result as plain data, with the verdict's findings among the warnings."""
        notices = dict.fromkeys((*self.warnings, *self.assessment.findings))
        plain = {key: _plain(getattr(self, key)) for key in _JSON_KEYS}
        estimate, error = self.noise_exponent_estimate or (None, None)
        return plain | {
            "noise_exponent_estimate": _plain(estimate),
            "noise_exponent_error": _plain(error),
            "warnings": [asdict(notice) for notice in notices],
        }

    def _repr_html_(self) -> str:
        """How a notebook shows the fit."""
        from mvem_dash.text.notebook import fit_html

        return fit_html(self)


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
