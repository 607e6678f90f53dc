"""A fit's steps beside what its model expected of them, for the checks and their plots."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.pooled import PooledExact
from mvem_dash.inference.msteps.predictions import Predictions
from mvem_dash.inference.result import Result
from mvem_dash.inference.setup.averaging import observed_time
from mvem_dash.inference.setup.initial import mean_path_origin
from mvem_dash.model import MeanPath, Model
from mvem_dash.model.forced_mean import ForcedMean
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats, Series

_RUNS, _RUN_LENGTH = 250, 200
_CHUNK = 65_536
_SETTLED = 0.1  # of the equilibrium


@dataclass(frozen=True, eq=False)
class Evidence:
    """Entry i of a step's array is about the step from sample i of `series` to sample i + 1.

    `series` is the one fitted or, if that is long, an excerpt of it. The steps of pooled paths
    stand one after another. The mean path's time 0 is `origin`. The `predictions` are the exact
    transition's, whichever estimator found the model.
    """

    fit: Result
    model: Model
    em: ExactEM
    origin: float
    mean_path: MeanPath | ForcedMean
    predictions: Predictions
    curve_parameters: float = 0.0  # their effective number, if θ varies

    @property
    def series(self) -> Series:
        return self.em.series

    @property
    def is_excerpt(self) -> bool:
        return self.series is not self.fit.m_step.series

    @cached_property
    def sample_spacing(self) -> float:
        return float(np.median(np.diff(self.series.t)))

    @cached_property
    def means(self) -> Floats:
        """The mean path at each sample."""
        begins, ends = self.em.step_times
        return self.mean_path(np.append(begins, ends[-1]) - self.origin)

    @property
    def settled_at(self) -> float | None:
        """When the mean path reaches its equilibrium, if a fifth of the record comes later."""
        time = settling_time(self.model, 0.8 * self.fit.series.duration)
        return None if time is None else self.origin + time

    @property
    def noise_rate(self) -> float:
        """The variance that X/u gains in a unit of time, at the record's end. σ² if γ = 1."""
        return self.model.sigma2 * float(self.means[-1]) ** (2 * self.model.noise_exponent - 2)

    @cached_property
    def decays(self) -> Floats:
        """The length of each step, in relaxation times."""
        before, after = (self.mean_path.decay(t - self.origin) for t in self.em.step_times)
        return after - before

    @cached_property
    def exposures(self) -> Floats:
        """ψ: the derivative of each step's conditional mean in θ. It is Δt for a short step."""
        return 2 * self.predictions.spans / (1 + np.exp(-self.decays))

    @cached_property
    def scores(self) -> Floats:
        """Each step's term in the M-step's equation. They have mean zero under the model."""
        return self.predictions.weights / self.exposures * self.predictions.errors

    @cached_property
    def known_values(self) -> Floats:
        """Each step's instrument: the last value that is independent of the step's error."""
        x = self.series.x
        return np.append(x[0], x[:-2]) if self.fit.averaged else x[:-1]

    @cached_property
    def relaxation_times(self) -> float:
        """The record's length in relaxation times. A gap or a long step counts as 1 at most."""
        if not self.is_excerpt:
            return float(np.minimum(self.decays, 1).sum())
        whole = self.fit.series
        return float(min(self.decays.sum() * observed_time(whole) / whole.duration, len(whole) - 1))

    @cached_property
    def effective_points(self) -> float:
        """(Σw)²/Σw² over the whole record, since an excerpt would miss the few large weights."""
        if not self.is_excerpt and (own := self.fit.predictions):
            return own.effective_points
        series, model = self.fit.series, self.model
        total = squares = 0.0
        for first in range(0, len(series) - 1, _CHUNK):
            part = slice(first, first + _CHUNK + 1)
            span, level = np.diff(series.t[part]), series.x[part][:-1]
            if self.fit.estimator != "paper":
                span = span / (1 + model.relaxation_rate * span)
                level = level + model.theta * span
            weights = span * (self.means[-1] / level) ** (2 * model.noise_exponent)
            total, squares = total + weights.sum(), squares + (weights * weights).sum()
        return float(total**2 / squares)

    @cached_property
    def path_of_step(self) -> NDArray[np.intp]:
        steps = [len(path) - 1 for path in self.em.replicates]
        return np.repeat(np.arange(len(steps)), steps)

    def periods(self, count: int) -> NDArray[np.intp]:
        """The first step of each of up to `count` periods of equal observed time."""
        clock = self._observed_time
        return np.unique(np.searchsorted(clock, np.arange(count) * (clock[-1] / count), "right"))

    @cached_property
    def _observed_time(self) -> Floats:
        return np.cumsum(self.exposures)


def gather(fit: Result) -> Evidence | None:
    """The evidence on a fit's fluctuations; None if θ̂ does not rest on them, or there are none."""
    model = fit.mean_model
    if model is None or model.sigma2 == 0 or not fit.m_step.reads_fluctuations:
        return None
    if fit.paths > 1:
        em = PooledExact.like(fit.m_step)
    else:
        origin = mean_path_origin(fit.source, fit.series, fit.settings)
        em = ExactEM.like(fit.m_step, series=excerpt(fit.series), origin=origin)
    if variation := fit.variation:  # its mean path keeps the record's own clock
        path, expected = variation.course.mean, variation.predictions(em, model.sigma2)
        evidence = Evidence(fit, model, em, 0.0, path, expected, variation.parameters)
    else:
        # Always the exact predictions: the error of an Euler step looks like a wrong γ, or noise.
        is_own = em.series is fit.series and fit.estimator == "exact"
        expected = (is_own and fit.predictions) or em.predictions(model)
        evidence = Evidence(fit, model, em, em.origin, em.mean_path(model.c, model.theta), expected)
    return evidence if np.isfinite(expected.residuals).all() else None


def settling_time(model: Model, horizon: float) -> float | None:
    """When the mean path comes near its equilibrium; None if not by `horizon`."""
    t = np.linspace(0, horizon, 200)
    means = MeanPath(model.theta, model.c, model.p, model.u0, horizon)(t)
    near = np.abs(means - model.equilibrium) <= _SETTLED * model.equilibrium
    return float(t[near.argmax()]) if near.any() else None


def excerpt(series: Series) -> Series:
    """A long series cut down to runs of neighbours, spread evenly from its start to its end.

    The runs show what happens from one sample to the next. The exact transition bridges the
    stretches between them, so the slow behaviour is kept too.
    """
    if len(series) <= _RUNS * _RUN_LENGTH:
        return series
    firsts = np.linspace(0, len(series) - _RUN_LENGTH, _RUNS).astype(np.intp)
    return subset(series, (firsts[:, None] + np.arange(_RUN_LENGTH)).ravel())


def subset(series: Series, rows: slice | NDArray[np.intp]) -> Series:
    return replace(series, t=series.t[rows], x=series.x[rows], velocities=None, channels=None)


def autocorrelation(values: Floats, lags: range) -> Floats:
    """At a few `lags`, counted in steps."""
    centred = values - values.mean()
    products = [(centred[lag:] * centred[:-lag]).sum() for lag in lags]
    return np.array(products) / (centred * centred).sum()
