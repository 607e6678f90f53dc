"""The result of a fit."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np

from mvem_dash.errors import InputError, Naming, Notice, as_keyword
from mvem_dash.inference.em import Step
from mvem_dash.inference.intervals import Uncertainty
from mvem_dash.inference.msteps.predictions import NoiseExponent, Predictions
from mvem_dash.inference.msteps.protocol import Budget, Method, MStep, NormalBand
from mvem_dash.inference.row import KEYS, FitSummary, Interval, Parameter, finite_or_none
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.varying.curve import Curve
from mvem_dash.inference.varying.variation import Variation
from mvem_dash.inference.vector import Vector
from mvem_dash.model import Model
from mvem_dash.model.parameters import DEFAULT_P
from mvem_dash.notation import forcing_unit
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import ENERGY_UNIT, Series
from mvem_dash.turbulence.inertial_range import Band, InertialRange
from mvem_dash.turbulence.surface_layer import SurfaceLayer, measure_surface_layer

Value = TypeVar("Value")


@dataclass(frozen=True)
class Assessment:
    """The `verdict`, and the `findings` behind it, gravest first: each a reason and its remedy.

    The first `grave` findings are those that make the verdict poor.
    """

    verdict: Literal["good", "caution", "poor"]
    findings: tuple[Notice, ...]
    grave: int = 0

    def verdict_of(self, finding: Notice) -> str:
        return "poor" if finding in self.findings[: self.grave] else "caution"


class Shape(ABC):
    """The parts of a result that depend on what θ is: a constant, a curve, or named parameters."""

    title: ClassVar[str]  # of what is estimated
    on_recording: ClassVar[str] = ""  # what to say if no length of record can be advised

    @abstractmethod
    def with_interval(self, fit: "Result", spread: Uncertainty, limit: Any) -> "Result":
        """`spread` is about the EM's `limit`, which is None if the last iterate stands for it."""

    @abstractmethod
    def assess(self, fit: "Result") -> Assessment: ...

    def number(self, theta: Any) -> float:
        """The one number that stands for `theta` in the result's `theta` and `steps`."""
        return float(np.mean(theta))

    def reported(self, step: Step[Any]) -> Step[float]:
        return Step.between(step.k, self.number(step.previous), self.number(step.theta))

    def model(self, fit: "Result") -> Model | None:
        return fit.mean_model

    def predictions(self, fit: "Result", model: Model) -> Predictions | None:
        return None

    def normal_band(self, fit: "Result", truth: Model | None) -> NormalBand | None:
        return None

    def asymptotic_standard_error(self, fit: "Result") -> float | None:
        return None


class _From(Generic[Value]):
    """An attribute that is read from a part of the result. It is None if that part is."""

    def __init__(self, path: str) -> None:
        self._names = path.split(".")

    def __get__(self, value: Any, owner: type) -> Value:
        for name in self._names:
            value = None if value is None else getattr(value, name)
        return value


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """An estimate of θ, how it was reached, and how far to trust it.

    Where no estimate exists `theta` is None and `warnings` say why. A run that does not converge
    keeps its last iterate as `theta`, but has no `interval`. `source` is the series given and
    `series` the one fitted, after averaging over blocks of length `average` (0 for none).

    On a record of turbulence θ̂ is the production, `dissipation` plus `storage`, unless it is
    `apparent`, when `apparent_note` says so in a sentence. Whatever does not apply to the
    record or to the estimator is None.

    If θ varies, `forcing` is the curve, and `theta`, its `interval` and the `steps` are those of
    its mean over time. For a typed equation they are those of the parameter that `symbol` names.
    """

    theta: float | None = None
    interval: Interval | None = None
    standard_error: float | None = None
    converged: bool = False
    contraction: float | None = None
    reason: str
    symbol: str = "θ̂"  # what to call `theta`
    c: float | None = None
    c_source: str | None = None
    apparent_notice: Notice | None = None
    c_interval: Interval | None = None
    sigma2: float | None = None
    average: float = 0.0
    notices: tuple[Notice, ...]  # the warnings that are known before the verdict
    budget: Budget | None = field(default=None, repr=False)
    inertial_range: InertialRange | None = field(default=None, repr=False)
    steps: tuple[Step[float], ...] = field(default=(), repr=False)
    variation: Variation | None = field(default=None, repr=False)
    vector: Vector | None = field(default=None, repr=False)
    method: Method = field(repr=False)
    shape: Shape = field(repr=False)
    settings: Settings = field(repr=False)
    source: Series = field(repr=False)

    level = _From[float]("settings.level")
    verdict = _From[str]("assessment.verdict")  # good, caution or poor
    estimator = _From[str]("method.name")  # the M-step that ran
    replicates = _From[tuple[Series, ...]]("method.replicates")  # the paths fitted together
    parameters = _From[dict[str, Parameter] | None]("vector.parameters")
    aic = _From[float | None]("vector.aic")
    # The paper's model has these, and a typed equation has None.
    p = _From[float]("_m_step.p")
    u0 = _From[float]("_m_step.u0")
    averaged = _From[bool]("_m_step.lagged")  # whether the values were taken for means, or noisy
    equilibrium = _From[float | None]("mean_model.equilibrium")
    # The γ that the fit used, and the one that the record shows.
    noise_exponent = _From[float]("_m_step.gamma")
    noise_exponent_estimate = _From[NoiseExponent | None]("predictions.noise_exponent")
    noise_exponent_error = _From[float | None]("predictions.noise_exponent.standard_error")
    # The shortest time that θ̂(t) resolves, and the p-value of the test that θ is constant.
    resolution = _From[float | None]("variation.resolution")
    constancy_p = _From[float | None]("variation.choice.constancy_p")
    jumps = _From[tuple[float, ...] | None]("variation.jumps")  # the times at which θ̂(t) jumps
    # ε and dk/dt, as means over the record.
    dissipation = _From[float | None]("_measured.dissipation")
    dissipation_interval = _From[Interval | None]("_measured.dissipation_interval")
    storage = _From[float | None]("_measured.storage")
    # The inertial range in Hz, ε from the structure function, and the sonic's path in metres.
    band = _From[Band | None]("inertial_range.band")
    structure_dissipation = _From[float | None]("inertial_range.structure_dissipation")
    path_length = _From[float | None]("inertial_range.path_length")
    mean_speed = _From[float | None]("_layer.mean_speed")
    friction_velocity = _From[float | None]("_layer.friction_velocity")
    shear_production = _From[float | None]("_layer.shear_production")  # u*³/(κz)
    heat_flux = _From[float | None]("_layer.heat_flux")
    buoyancy_production = _From[float | None]("_layer.buoyancy_production")
    obukhov_length = _From[float | None]("_layer.obukhov_length")
    stability = _From[float | None]("_layer.stability")
    similarity_production = _From[float | None]("_layer.similarity_production")
    budget_residual = _From[float | None]("_layer.budget_residual")
    turbulence_intensity = _From[float | None]("_layer.turbulence_intensity")
    flow_direction = _From[float | None]("_layer.flow_direction")

    def warned(self, *notices: Notice, **changes: Any) -> Self:
        return replace(self, notices=(*self.notices, *notices), **changes)

    def with_reason(self, *sentences: str) -> Self:
        return replace(self, reason=" ".join(filter(None, (self.reason, *sentences))))

    def about(self, name: str) -> Self:
        """This fit of a typed equation, with `theta`, its interval and `steps` those of `name`."""
        if self.vector is None or name not in self.vector.names:
            names = ", ".join(self.vector.names) if self.vector else "only θ"
            raise InputError(f"This fit has no parameter {name!r}. It estimates {names}.")
        other = copy(self)  # with its verdict, if that is already worked out
        vars(other).update(self.vector.about(name))
        return other

    @cached_property
    def assessment(self) -> Assessment:
        """Whether the model fits the record. It is worked out when first asked for."""
        return self.shape.assess(self)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The fit's own `notices`, and then the verdict's findings, as in the JSON."""
        return tuple(dict.fromkeys((*self.notices, *self.assessment.findings)))

    def summary(self) -> FitSummary:
        """What is worth keeping of a fit once its record has gone."""
        values = {key: finite_or_none(getattr(self, key)) for key in KEYS}
        return FitSummary(**values, warnings=self.warnings)

    def to_json(self, naming: Naming = as_keyword) -> dict[str, Any]:
        """The result as plain data.

        Parameters
        ----------
        naming : callable, optional
            From a setting's name to what the messages call it. By default, its keyword.

        Returns
        -------
        dict
            The keys of ``mvem-dash fit --json``, with the verdict's findings among the warnings.
        """
        return self.summary().to_json(naming)

    @cached_property
    def forcing(self) -> Curve | None:
        """θ̂(t) with its band. Like an interval, the band exists only if the EM has converged."""
        if self.variation is None or self.interval is None:
            return None
        return self.variation.curve(self.variation.times(self.series), self.series.start)

    @property
    def m_step(self) -> MStep:
        """The `method` of a fit of the paper's model."""
        assert isinstance(self.method, MStep), "a typed equation has no M-step of the paper's model"
        return self.method

    @cached_property
    def _m_step(self) -> MStep | None:
        return self.method if isinstance(self.method, MStep) else None

    @property
    def paths(self) -> int:
        return len(self.replicates)

    @property
    def duration(self) -> float:
        return sum(path.duration for path in self.replicates)

    @cached_property
    def series(self) -> Series:
        """The longest of the `replicates`."""
        return max(self.replicates, key=lambda path: path.duration)

    @property
    def theta_unit(self) -> str | None:
        return (self._m_step and forcing_unit(self.series.unit, self.series.time_unit)) or None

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
    def c_fitted(self) -> bool:
        return self.c_source not in (None, "given")

    @property
    def points(self) -> int:
        return sum(map(len, self.replicates))

    @property
    def model(self) -> Model | None:
        """The model at θ̂. A `Model` has a constant θ, so asking a curve for it gives a warning."""
        return self.mean_model and self.shape.model(self)

    @cached_property
    def mean_model(self) -> Model | None:
        """The model at θ̂, or at a curve's mean over time. Its time 0 is `m_step.origin`."""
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
    def relaxation_time(self) -> float | None:
        return 1 / self.mean_model.relaxation_rate if self.mean_model else None

    @property
    def asymptotic_standard_error(self) -> float | None:
        """The paper's sqrt(V∞/T). It is known for γ = 1 only, and not for the budget M-step."""
        return self.shape.asymptotic_standard_error(self)

    def normal_band(self, truth: Model | None = None) -> NormalBand | None:
        """The M-step's heuristic band for θ̂ᵏ: under `truth`, else under the converged fit."""
        return self.shape.normal_band(self, truth)

    @cached_property
    def predictions(self) -> Predictions | None:
        """What the fitted model expected of each step, beside what happened."""
        if self.mean_model is None or self.mean_model.sigma2 == 0:
            return None
        return self.shape.predictions(self, self.mean_model)

    @property
    def apparent(self) -> bool:
        """Whether θ̂ describes a turbulence record's fluctuations, and not its production."""
        return self.apparent_notice is not None

    @property
    def apparent_note(self) -> str:
        """That θ̂ is not the production, and what would give that; empty unless `apparent`."""
        return self.apparent_notice.message if self.apparent_notice else ""

    @property
    def unmeasured(self) -> Notice | None:
        """Why no production could be measured, unless an apparent θ̂ was asked for."""
        return next((one for one in self.notices if one.code == "no_production"), None)

    @property
    def production(self) -> float | None:
        """θ̂ where it is the flow's production: not if it is apparent, or the record no flow."""
        return self.theta if self._is_flow and not self.apparent else None

    @property
    def tke(self) -> float | None:
        """The mean turbulent kinetic energy k, without the sensor's noise."""
        if self._measured:
            return self._measured.energy
        if not self._is_flow:
            return None
        values = self.m_step.series if self.paths > 1 else self.source
        noise = self.inertial_range.noise_energy if self.inertial_range else 0.0
        return float(values.x.mean()) - noise

    @property
    def length_scale(self) -> float | None:
        """ℓ in ε = k^(3/2)/ℓ, in metres. At p = 3/2 it is 1/c."""
        budget = self._measured
        if self.settings.length_scale or not (budget and self.series.unit == ENERGY_UNIT):
            return self.settings.length_scale
        if self.p == DEFAULT_P and self.c:
            return 1 / self.c
        return budget.energy**DEFAULT_P / budget.dissipation

    @property
    def dissipation_by_component(self) -> dict[str, float | None] | None:
        """ε from each velocity component alone, by its name."""
        if self.inertial_range is None:
            return None
        return {part.name: part.dissipation for part in self.inertial_range.components}

    @property
    def height(self) -> float | None:
        """The sensor's, in metres above the displacement plane: as typed, or from its file."""
        if velocities := self.source.velocities:
            return self.settings.height or velocities.height
        return self.settings.height if self.c_source == "similarity" else None

    @property
    def _is_flow(self) -> bool:
        is_energy = self.source.unit == ENERGY_UNIT or self.source.kind == "energy"
        return is_energy and self._m_step is not None

    @property
    def _measured(self) -> Budget | None:
        return None if self.apparent else self.budget

    @cached_property
    def _layer(self) -> SurfaceLayer | None:
        # A curve over several windows has no one spectrum, and no one mean wind either.
        if self.inertial_range is None:
            return None
        return measure_surface_layer(self.source, self.height, self.production)


def variation_of(fit: Result) -> Variation:
    """The curve of a fit that is known to have one."""
    assert fit.variation is not None
    return fit.variation
