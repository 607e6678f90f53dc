"""The problem of an equation with named parameters, in which θ is a vector."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mvem_dash.errors import Notice
from mvem_dash.inference import messages
from mvem_dash.inference.diagnostics.findings import Finding
from mvem_dash.inference.diagnostics.verdict import assess
from mvem_dash.inference.em import Step
from mvem_dash.inference.intervals import Uncertainty
from mvem_dash.inference.msteps.protocol import NormalBand
from mvem_dash.inference.problem import FixedPointProblem
from mvem_dash.inference.result import Assessment, Result, Shape
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.solving import solve
from mvem_dash.inference.vector import Vector
from mvem_dash.model import Model
from mvem_dash.model.quantiles import student
from mvem_dash.series import Floats, Series

_SLIGHT = 1e-3  # of a parameter's largest iterate: one that ends near 0 must not delay the end


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterProblem(FixedPointProblem[Floats]):
    """θ has an element for each of the `names`. `replicates` hold each path's first component.

    A subclass gives its words, the E-step and the M-step, and the three abstract methods here.
    """

    name: ClassVar[str]  # the result's `estimator`
    title: ClassVar[str]  # in a sentence
    formula: ClassVar[str] = ""  # θ̂ᵏ in TeX
    reads_fluctuations: ClassVar[bool] = False  # the checks of the paper's model do not apply

    settings: Settings
    names: tuple[str, ...]
    replicates: tuple[Series, ...]
    start: Floats

    @abstractmethod
    def covariance(self, theta: Floats) -> Floats | None:
        """That of the estimate. A parameter whose variance is not finite has no interval."""

    @abstractmethod
    def log_likelihood(self, theta: Floats) -> float: ...

    @abstractmethod
    def findings(self, fit: Result) -> Iterable[Finding]:
        """The equation's own reasons for doubt. They are asked for only if there is an estimate."""

    @property
    def origin(self) -> float:
        return min(float(path.t[0]) for path in self.replicates)

    def has_converged(self, iterates: Sequence[Floats]) -> bool:
        size = np.maximum(abs(iterates[-1]), _SLIGHT * np.abs(iterates).max(axis=0))
        return bool(self.settings.stops(abs(iterates[-1] - iterates[-2]), size).all())

    def limit(self) -> Floats:
        theta = self.start
        for step in replace(self, settings=Settings()).steps(theta):
            theta = step.theta
        return theta

    def contraction(self, iterates: Sequence[Floats]) -> float:
        """ρ, as the ratio of the last two steps."""
        moves = np.linalg.norm(np.diff(iterates[-3:], axis=0), axis=1)
        return min(float(moves[1] / moves[0]), 0.99) if len(moves) == 2 and moves[0] else 0.5

    def bounds(self, theta: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The ends of each parameter's interval, from its standard error."""
        reach = student(self.settings.level, math.inf) * errors
        return theta - reach, theta + reach

    def uncertainty(self, iterates: Sequence[Floats]) -> Uncertainty | None:
        if (covariance := self.covariance(iterates[-1])) is None:
            return None
        errors = np.sqrt(np.diag(covariance))
        low, high = self.bounds(iterates[-1], errors)
        return Uncertainty(
            low=low,
            high=high,
            standard_error=errors,
            pointwise_errors=np.nan_to_num(errors, nan=math.inf),
            contraction=self.contraction(iterates),
        )

    def outcome(
        self, iterates: Sequence[Floats], last: Step[float]
    ) -> tuple[dict[str, Any], Notice | None]:
        best = self.log_likelihood(iterates[-1])
        vector = Vector(names=self.names, iterates=np.array(iterates), log_likelihood=best)
        return {"vector": vector}, None

    def not_converged(self, steps: Sequence[Step[float]]) -> Notice:
        """The `steps` are those of the first parameter."""
        return messages.parameters_not_converged(len(steps), self.settings.rule)


class Named(Shape):
    title = "Parameters"
    on_recording = "The time to record is worked out for the paper's model only."

    def number(self, theta: Floats) -> float:
        return float(theta[0])

    def with_interval(self, fit: Result, spread: Uncertainty, limit: Any) -> Result:
        assert fit.vector is not None
        vector = replace(fit.vector, uncertainty=spread)
        if unknown := [name for name, one in vector.parameters.items() if not one["interval"]]:
            fit = fit.warned(messages.undetermined(unknown))
        return replace(fit, vector=vector).about(vector.names[0])

    def assess(self, fit: Result) -> Assessment:
        assert isinstance(fit.method, ParameterProblem)
        return assess(fit, fit.method.findings if fit.vector else lambda _: ())

    def normal_band(self, fit: Result, truth: Model | None) -> NormalBand | None:
        if fit.theta is None or not fit.standard_error:
            return None
        return NormalBand("estimate's", np.array(fit.iterates), fit.theta, fit.standard_error)


def estimate_parameters(
    problem: ParameterProblem, reason: str = "", notices: Sequence[Notice] = ()
) -> Result:
    """Estimate the parameters. If no estimate exists, the result's warnings say why."""
    fit = Result(
        method=problem,
        shape=Named(),
        symbol=problem.names[0],
        reason=reason,
        notices=tuple(notices),
        settings=problem.settings,
        source=problem.replicates[0],
    )
    with np.errstate(all="ignore"):  # an M-step that overflows gives None, which is reported
        try:
            return solve(fit, problem, problem.start)
        except messages.NoEstimate as failure:
            return fit.warned(failure.notice)
