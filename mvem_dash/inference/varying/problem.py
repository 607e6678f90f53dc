"""The EM for θ(t), about the curve that Newton's method has found, and the band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvem_dash.inference import messages
from mvem_dash.inference.em import Sums
from mvem_dash.inference.intervals import Uncertainty
from mvem_dash.inference.msteps.exact import estimate_sigma2
from mvem_dash.inference.msteps.protocol import Budget
from mvem_dash.inference.problem import ForcingProblem
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.varying.cells import dot, ratio, runs
from mvem_dash.inference.varying.equations import ExactEquations
from mvem_dash.inference.varying.mixture import Mixture
from mvem_dash.inference.varying.smoother import ON_F, PRECISION, smooth
from mvem_dash.inference.varying.tuning import Tuned, Tuner
from mvem_dash.inference.varying.variation import Choice, Variation
from mvem_dash.inference.varying.windows import Windows
from mvem_dash.model.quantiles import student
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats
from mvem_dash.turbulence.inertial_range import ALLOWANCE

_NO_FORCING = 1e-6  # of the dissipation
_LEAST = 1e-3  # of Newton's curve: an iterate is cut off there, so that none is stuck at zero
_SLIGHT = 1e-3  # of the mean θ: where θ is less, its relative change does not delay the end
_END_ERROR = 0.5  # of k at either end of a record, as a share of it
_WIDEST = 5.0  # a standard error of log θ beyond which the record says nothing
# In a record of fewer relaxation times, a smooth curve's mean errs more than the linearized
# equations say. Its variance grows in proportion, up to `_MOST_WIDENING` times.
_LONG_RECORD, _MOST_WIDENING = 100.0, 2.5
_NEARBY = 5  # cells
_JUMP = 2e-2  # relative: the most by which the iterates of a cycle may differ
_LONGEST_CYCLE = 30  # steps, which is also more than the EM usually takes


@dataclass(frozen=True, eq=False)
class CurveProblem(ForcingProblem[Floats]):
    """θ has one value for each cell of time. The EM holds all that is `tuned` fixed."""

    tuner: Tuner
    tuned: Tuned
    choice: Choice
    spectra: Windows | None  # those of a record of velocities, also where c is given
    duration: float  # of the record before any averaging

    def first_iterate(self, level: float) -> Floats:
        course = self.tuned.course
        if not course.theta.max() > _NO_FORCING * course.dissipation.mean():
            raise messages.NoEstimate(messages.NO_FORCING)
        return np.full(len(course.theta), level)

    def e_step(self, theta: Floats) -> Sums[Floats]:
        return Sums(theta, *self.tuner.equations.sums(replace(self.tuned.course, theta=theta)))

    def m_step(self, sums: Sums[Floats]) -> Floats | None:
        """The θ(t) that minimizes Σ weight·(the cell's own estimate − θ)² plus the penalty.

        The penalty is on log θ, taken to first order about Newton's curve. That leaves one linear
        solve, where the logarithm itself would give a false optimum near θ = 0.
        """
        own, tuned = sums.offset + ratio(sums.numerator, sums.denominator), self.tuned
        if not np.isfinite(own).all():
            return None
        about, design = tuned.course.theta, np.zeros((5, len(own)))
        design[PRECISION], design[ON_F] = tuned.linear.weight_scale * tuned.linear.weights, 1.0
        prior = tuned.smoothing.prior(tuned.bandwidth)._replace(start_variance=0.0)
        logs = tuned.course.logs
        best = smooth(
            design, logs + ratio(own, about) - 1, float(logs[0]), prior, with_variance=False
        )
        return about * np.maximum(1 + best.mean - logs, _LEAST)

    def has_converged(self, iterates: Sequence[Floats]) -> bool:
        return self._is_within_tolerance(*iterates[-2:]) or self._is_cycling(iterates)

    def _is_within_tolerance(self, other: Floats, theta: Floats) -> bool:
        size = theta + _SLIGHT * float(theta.mean())
        return bool(self.settings.stops(np.abs(theta - other), size).all())

    def _is_cycling(self, iterates: Sequence[Floats]) -> bool:
        """Whether tiny steps have led back to an earlier iterate.

        The mean path is solved in pieces, so the E-step has jumps of about 1e-4 where the edge of
        a piece passes a sample. If the limit lies in such a jump, the iterates circle it for ever.
        """
        theta, earlier = iterates[-1], iterates[-_LONGEST_CYCLE:-2]
        if len(iterates) <= _LONGEST_CYCLE or not np.allclose(iterates[-2], theta, _JUMP, 0):
            return False
        return any(self._is_within_tolerance(one, theta) for one in earlier)

    def limit(self) -> Floats:
        theta = self.tuned.course.theta
        for step in replace(self, settings=Settings()).steps(theta):
            theta = step.theta
        return theta

    def uncertainty(self, iterates: Sequence[Floats]) -> Uncertainty:
        """That of the mean over time. ρ is the ratio of the last two steps, if there are two."""
        theta, moves = iterates[-1], np.abs(np.diff(iterates[-3:], axis=0)).sum(axis=1)
        has_ratio = len(moves) == 2 and moves[0] > 0 and not self._is_cycling(iterates)
        (down, up), mean = self._log_errors_of_mean(theta), float(theta.mean())
        is_given = self.settings.given_c is not None
        return Uncertainty(
            low=mean * math.exp(-self._quantile * down),
            high=mean * math.exp(self._quantile * up),
            standard_error=mean * (down + up) / 2,
            pointwise_errors=theta * self._log_errors,
            contraction=min(float(moves[1] / moves[0]), 0.99)
            if has_ratio
            else 1 - 1 / self.settings.p,
            sensitivity_to_c=float(self.tuned.response_to_c.mean()) if is_given else math.nan,
        )

    def details(self, iterates: Sequence[Floats]) -> dict[str, Any]:
        tuned, equations = self.tuned, self.tuner.equations
        course = replace(tuned.course, theta=iterates[-1])
        variation = Variation(
            course=course,
            iterates=tuple(iterates),
            log_errors=self._log_errors,
            below=self._quantile * ratio(self._errors_by_side[0], self._log_errors),
            above=self._quantile * ratio(self._errors_by_side[1], self._log_errors),
            parameters=tuned.parameters,
            resolution=min(tuned.resolution, self.duration),
            choice=self.choice,
            jumps=tuned.course.jump_times(),
            ceilings=self._ceilings,
            rate_bias=tuned.rate_bias,
            windows=self.tuner.windows,
            spectra=self.spectra,
        )
        if isinstance(equations, ExactEquations):
            sigma2 = estimate_sigma2(equations.em, *course.transitions(equations.series))
            return {"variation": variation, "sigma2": sigma2}
        first, last = course.mean.at_edges[[0, -1]]
        storage = float(last - first) / course.cells.duration
        dissipation = float(course.theta.mean()) - storage
        normal = student(self.settings.level, math.inf)
        factor = math.exp(normal * max(self._log_errors_of_mean(course.theta)))
        budget = Budget(
            energy=float(equations.series.x.mean()),
            dissipation=dissipation,
            dissipation_interval=(dissipation / factor, dissipation * factor),
            storage=storage,
            storage_error=math.nan,
        )
        # A budget assumes nothing of the noise.
        return {"variation": variation, "sigma2": None, "budget": budget}

    @cached_property
    def _quantile(self) -> float:
        freedom = max(len(self.estimator.series) - self.tuned.parameters, 1)
        return student(self.settings.level, freedom)

    @cached_property
    def _mixture(self) -> Mixture:
        tuned, choice = self.tuned, self.choice
        candidates = () if self.settings.smoothing else choice.candidates
        return Mixture(tuned.smoothing, tuned.bandwidth, candidates, choice.finest)

    @cached_property
    def _log_errors(self) -> Floats:
        """The standard error of log θ̂ in each cell."""
        return np.sqrt((self._errors_by_side**2).mean(axis=0))

    @cached_property
    def _errors_by_side(self) -> Floats:
        """Downward and upward. They differ where the record hints at a change that θ̂ lacks."""
        tuned, variance = self.tuned, np.tile(self.tuned.posterior.variance, (2, 1))
        if self.settings.smoothing is None:  # the prior is uncertain too
            variance = self._mixture.pointwise()
        if self.tuner.fits_c:
            variance = variance + np.outer(tuned.c_variances, tuned.response_to_c**2)
        if windows := self.tuner.windows:
            variance = variance + windows.log_errors(tuned.course.cells.middles) ** 2 + ALLOWANCE**2
        errors = np.sqrt(np.clip(variance, 0, _WIDEST**2))
        on = np.flatnonzero(~tuned.course.is_off)
        return np.array([np.interp(np.arange(len(side)), on, side[on]) for side in errors])

    @cached_property
    def _ceilings(self) -> Floats | None:
        """Where θ̂ is 0, the greatest θ that the cells just before, or just after, could hide."""
        is_off = self.tuned.course.is_off
        if not is_off.any():
            return None
        ceilings, precisions = np.zeros(len(is_off)), self.tuned.linear.own_precisions
        for first, last in runs(is_off):
            held = precisions[first:last]
            before = np.cumsum(held) if first else math.inf
            after = np.cumsum(held[::-1])[::-1] if last < len(is_off) else math.inf
            nearby = np.convolve(held, np.ones(2 * _NEARBY + 1))[_NEARBY:-_NEARBY]
            least = np.minimum(nearby, np.minimum(before, after))
            ceilings[first:last] = self._quantile / np.sqrt(least)
        return np.minimum(ceilings, self.tuned.course.theta.max())

    def _log_errors_of_mean(self, theta: Floats) -> list[float]:
        """The error of the logarithm of the mean of `theta` over time: downward and upward."""
        tuned, shares = self.tuned, theta / theta.sum()
        if windows := self.tuner.windows:
            # c makes up for any error in k, so only those of ε and of the storage are left.
            cells, ends = tuned.course.cells, tuned.course.mean.at_edges[[0, -1]]
            storage = _END_ERROR * math.hypot(*ends) / (cells.duration * theta.mean())
            return [math.sqrt(windows.variance_of_mean(cells.middles, shares) + storage**2)] * 2
        variance = np.full(2, tuned.widening * self._mixture.of_sum(shares))
        if self.tuner.fits_c:
            variance += dot(shares, tuned.response_to_c) ** 2 * tuned.c_variances
        if tuned.course.roughness:  # a jump may lie anywhere in its cell
            variance += float((np.diff(shares) ** 2).sum()) / 12
        elif tuned.parameters > 1 and not self.settings.smoothing:
            held = tuned.smoothing.rate * tuned.course.cells.observed
            variance *= min(max(_LONG_RECORD / held, 1.0), _MOST_WIDENING)
        return np.sqrt(np.clip(variance, 0, _WIDEST**2)).tolist()
