"""A typed equation on the one loop: by its full likelihood, or by the paper's plain iteration."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mvem_dash.equations import checks, starts
from mvem_dash.equations.equation import Equation, initial_laws, named, refuse_settings
from mvem_dash.equations.law import (
    MOST_PARTICLES,
    PARTICLES,
    Band,
    Law,
    Work,
    fastest_rate,
    law_band,
)
from mvem_dash.equations.likelihood import Full, Likelihood, Steps, inverse
from mvem_dash.equations.paths import Paths
from mvem_dash.equations.profile import Profile
from mvem_dash.equations.tree import ZERO
from mvem_dash.errors import InputError, Notice
from mvem_dash.inference import Result, Settings
from mvem_dash.inference.diagnostics.findings import Finding
from mvem_dash.inference.em import Step, Sums
from mvem_dash.inference.parameters import ParameterProblem, estimate_parameters
from mvem_dash.model.quantiles import with_bias
from mvem_dash.series import Floats
from mvem_dash.settings import changed

SETTINGS = ("estimator", "level", "tol", "rtol", "max_iterations", "start")  # those that apply

_DEFAULTS = Settings()
_MOST_STEPS, _MOST_PLAIN_STEPS = 200, 60  # unless `max_iterations` is given
_PARTICLES_PER_PATH = 32
_LONGEST_STEP = 0.12  # of the law, as a share of the fastest time scale
_MOST_NOISE = 0.25  # a crowd that adds more than this to a variance is enlarged
_PLAIN_TOLERANCE = 0.01  # standard errors


@dataclass(frozen=True, kw_only=True, eq=False)
class FullLikelihood(ParameterProblem):
    """The E-step solves for the law and its slopes, and the M-step is one of Gauss–Newton."""

    name: ClassVar[str] = "likelihood"
    title: ClassVar[str] = "the full likelihood"
    formula: ClassVar[str] = (
        r"\hat\theta^{k} = \hat\theta^{k-1} + I^{-1}\nabla\ell(\hat\theta^{k-1})"
    )

    paths: Paths
    surface: Likelihood
    tops: tuple[Floats, ...]  # of the full likelihood, the highest first
    noise: Floats  # what the crowd adds to the covariance of the score, at the highest top

    @property
    def equation(self) -> Equation:
        return self.surface.equation

    def e_step(self, theta: Floats) -> Sums[Floats]:
        return Sums(theta, *self.surface.sums(theta))

    def m_step(self, sums: Sums[Floats]) -> Floats | None:
        return self.surface.climb(sums.offset, 1)

    def has_converged(self, iterates: Sequence[Floats]) -> bool:
        """By default in standard errors, since a share of θ means nothing near 0 or far from it."""
        if self.settings.tol or self.settings.rtol:
            return super().has_converged(iterates)
        return self._has_settled(*iterates[-2:])

    def _has_settled(self, previous: Floats, theta: Floats) -> bool:
        return np.array_equal(previous, theta)

    def covariance(self, theta: Floats) -> Floats | None:
        covariance, untold = inverse(self.surface.sums(theta)[1])
        if self.surface.law is None and not untold.any():
            return self.surface.observed(theta)
        return _unless(untold, covariance + covariance @ self.noise @ covariance)

    def bounds(self, theta: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """From the profile of the likelihood, which need not be a parabola.

        The crowd's noise widens an interval in the proportion in which it adds to the variance.
        """
        top, ends = self.tops[0], np.full((2, len(theta)), np.nan)
        shares = checks.crowd_shares(self.surface, top, self.noise)
        below, above = self._reaches(top, errors) * np.sqrt(1 + shares)
        profile = Profile(self.surface, top)
        for j in np.flatnonzero(np.isfinite(errors)).tolist():
            ends[:, j] = profile.end(j, -1, below[j]), profile.end(j, 1, above[j])
        return ends[0], ends[1]

    def _reaches(self, theta: Floats, errors: Floats) -> Floats:
        """How many standard errors each interval reaches below and above its estimate.

        A record that is continuous in time has Euler's bias. One that a program made by Euler's
        steps has less of it, or none. The interval holds in each case.
        """
        biases = np.nan_to_num(self.surface.euler_bias(theta) / errors, posinf=0, neginf=0)
        return np.transpose([with_bias(self.settings.level, bias) for bias in biases.tolist()])

    def log_likelihood(self, theta: Floats) -> float:
        return self.surface.value(theta)

    def findings(self, fit: Result) -> Iterable[Finding]:
        assert fit.vector
        return checks.of_the_answer(self.surface, self.paths, fit.vector, self.tops, self.noise)

    def band(self, theta: Floats) -> Band:
        horizon = float(self.paths.t.max())
        return law_band(self.equation, self.surface.values(theta), horizon, self.paths)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlainIteration(FullLikelihood):
    """The paper's: the M-step maximizes the likelihood with the law held as the E-step left it."""

    name: ClassVar[str] = "plain"
    title: ClassVar[str] = "the plain EM"
    formula: ClassVar[str] = r"\hat\theta^{k} = \arg\max_\theta \ell(\theta, m(\hat\theta^{k-1}))"

    def e_step(self, theta: Floats) -> Sums[Floats]:
        return Sums(theta, *self.surface.sums_with(theta, self.surface.means(theta)))

    def m_step(self, sums: Sums[Floats]) -> Floats | None:
        theta = self.surface.holding(self.surface.means(sums.offset)).climb(sums.offset)
        return theta if self.surface.value(theta) > -math.inf else None

    def _has_settled(self, previous: Floats, theta: Floats) -> bool:
        move = theta - previous
        return bool(move @ self.e_step(previous).denominator @ move < _PLAIN_TOLERANCE**2)

    def _slope(self, theta: Floats) -> Floats:
        """J, the slope of the map from one iterate to the next."""
        surface, means = self.surface, self.surface.means(theta)
        held = {part: rows for part, rows, _ in surface.regressions(theta, means)}
        cross = np.zeros((len(theta), len(theta)))
        for part, rows, _ in surface.regressions(theta, means, surface.through(theta)):
            cross += held[part] @ (held[part] - rows).T if part in held else 0
        return inverse(self.e_step(theta).denominator)[0] @ cross

    def contraction(self, iterates: Sequence[Floats]) -> float:
        slope = max(np.linalg.eigvals(np.nan_to_num(self._slope(iterates[-1]))).real, key=abs)
        return min(float(slope), 0.99)

    def covariance(self, theta: Floats) -> Floats | None:
        own, untold = inverse(self.e_step(theta).denominator)
        noise = self.surface.crowd_noise(theta, ())
        try:
            gain = np.linalg.inv(np.eye(len(theta)) - self._slope(theta))
        except np.linalg.LinAlgError:
            return None
        return _unless(untold, gain @ (own + own @ noise @ own) @ gain.T)

    def bounds(self, theta: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """From the standard errors: the plain EM's answer is no top of the likelihood."""
        below, above = self._reaches(theta, errors) * errors
        return theta - below, theta + above

    def not_converged(self, steps: Sequence[Step[float]]) -> Notice:
        return Notice(
            "not_converged",
            f"The plain EM had not settled by step {len(steps)}, so there is no interval. Set "
            "⟦estimator⟧ to auto for the full likelihood.",
        )

    def findings(self, fit: Result) -> Iterable[Finding]:
        assert fit.vector
        own = checks.of_the_plain_iteration(self.surface, fit, fit.vector, self.tops[0])
        return own or super().findings(fit)


def _unless(untold: Floats, covariance: Floats) -> Floats:
    """With no variance for a parameter that can move without changing the likelihood."""
    return covariance + np.diag(np.where(untold > 1e-4, math.inf, 0.0))


def estimate_equation(
    paths: Paths,
    equation: Equation,
    estimate: Iterable[str] | str | None = None,
    settings: Settings = _DEFAULTS,
) -> Result:
    """Fit the parameters named by `estimate`, or else the equation's `estimated` ones."""
    names = _estimated(equation, estimate)
    _check(paths, equation, names, settings)
    is_plain, work = settings.estimator == "paper", Work()
    if "max_iterations" not in changed(settings):
        settings = replace(settings, max_iterations=_MOST_PLAIN_STEPS if is_plain else _MOST_STEPS)
    with np.errstate(all="ignore"):  # a trial that overflows has no likelihood, and is passed over
        surface, found, noise = _survey(Likelihood(equation, names, Steps.of(paths), work), paths)
        problem = (PlainIteration if is_plain else FullLikelihood)(
            settings=settings,
            names=names,
            replicates=paths.series(paths.names[0]),
            paths=paths,
            surface=surface,
            start=found[0][0],
            tops=tuple(top for _, top in found),
            noise=noise,
        )
        problem = _from_zero(problem) if is_plain else problem
    notices = [*paths.warnings, *checks.of_the_input(equation, paths)]
    fit = estimate_parameters(problem, _reason(problem), notices)
    work.seconds = math.inf  # the verdict and the plots must not be refused
    return fit


def method_of(fit: Result) -> FullLikelihood:
    """That of a typed equation's fit, which holds the equation and the paths."""
    assert isinstance(fit.method, FullLikelihood)
    return fit.method


def _estimated(equation: Equation, estimate: Iterable[str] | str | None) -> tuple[str, ...]:
    chosen = estimate.split(",") if isinstance(estimate, str) else estimate
    names = equation.estimated if chosen is None else named(equation, chosen, "estimate")
    if not names:
        raise InputError(
            "Nothing is to be estimated. Leave out a value, or name a parameter in ⟦estimate⟧.",
            "estimate",
        )
    if unset := [one for one in equation.parameters if one not in (*names, *equation.values)]:
        raise InputError(
            f"{unset[0]} has no value and is not estimated. Add a line such as {unset[0]} = 1, or "
            "name it in ⟦estimate⟧.",
            "estimate",
        )
    return names


def _check(paths: Paths, equation: Equation, names: tuple[str, ...], settings: Settings) -> None:
    refuse_settings(name for name in changed(settings) if name not in SETTINGS)
    if settings.estimator not in ("auto", "paper"):
        cause = (
            "With an equation, ⟦estimator⟧ is auto for the likelihood or paper for the plain EM."
        )
        raise InputError(cause, "estimator")
    if settings.start and settings.estimator == "auto":
        cause = (
            "The likelihood finds its own start. Leave out ⟦start⟧, or set ⟦estimator⟧ to paper."
        )
        raise InputError(cause, "start")
    if ZERO in equation.noise:
        raise InputError(
            f"{equation.components[equation.noise.index(ZERO)]} has no noise, so its steps have no "
            "likelihood. Add a term such as + s dW to its line.",
            "equation",
        )
    if (steps := len(paths.t) - paths.count) < (least := 2 * len(names) + 3):
        raise InputError(
            f"This fit needs {least} steps, and the record has {steps}. Record longer."
        )
    if equation.expectations:
        initial_laws(equation)
        if paths.t.min() < 0:
            cause = f"The initial law is that at t = 0, but the record begins at {paths.t.min():g}."
            raise InputError(f"{cause} Count its times from 0.")


def _survey(
    likelihood: Likelihood, paths: Paths
) -> tuple[Likelihood, list[tuple[Floats, Floats]], Floats]:
    """The full likelihood, its tops with their starts, and the crowd's noise at the highest."""
    if not (pilots := starts.pilots(likelihood)):
        raise starts.outside_the_domain(likelihood)
    if not likelihood.equation.expectations:
        return likelihood, starts.tops(likelihood, pilots, _MOST_STEPS), np.diag(0 * pilots[0])
    particles = min(max(PARTICLES, _PARTICLES_PER_PATH * paths.count), MOST_PARTICLES // 4)
    # A pilot knows only how a path answers to a law that is held.
    law = _law(likelihood, pilots[0], particles, is_held=True)
    full = Full(likelihood, law)
    candidates = [*pilots, *starts.other_starts(likelihood, law, pilots[0])]
    if max(map(full.value, candidates)) == -math.inf:
        candidates = [np.where(likelihood.is_scale, 1, side) * pilots[0] for side in (0.5, 0.1, 2)]
    if max(map(full.value, candidates)) == -math.inf:
        full.means(pilots[0])  # which says how the law breaks down
        raise InputError("The equation has no likelihood under its own law. Check its initial law.")
    found = starts.tops(full, candidates, _MOST_STEPS)
    top = found[0][1]
    noise = full.crowd_noise(top, full.through(top))
    # The answer may need a larger crowd, or shorter steps than the pilot did.
    is_noisy = checks.crowd_shares(full, top, noise).max() > _MOST_NOISE
    finer = _law(likelihood, top, particles * (4 if is_noisy else 1), is_held=False)
    is_stiff = len(finer.times) > 2 * len(law.times)
    if (is_noisy or is_stiff) and (better := Full(likelihood, finer)).value(top) > -math.inf:
        full, found = better, starts.tops(better, [one for _, one in found], _MOST_STEPS)
        noise = full.crowd_noise(found[0][1], full.through(found[0][1]))
    return full, found, noise


def _law(likelihood: Likelihood, theta: Floats, particles: int, *, is_held: bool) -> Law:
    """It takes the record's usual step, unless that is too long for it or needlessly short."""
    equation, (t, dt, x, _) = likelihood.equation, likelihood.steps
    rows = np.linspace(0, len(t) - 1, 64).astype(np.intp)
    horizon, step = float((t + dt).max()), float(np.median(dt))
    rate = fastest_rate(equation, likelihood.values(theta), t[rows], x[:, rows], is_held=is_held)
    rate = max(rate, 10 / horizon)
    step = min(step if equation.is_timed else max(step, 0.02 / rate), _LONGEST_STEP / rate)
    return Law(equation, (0, horizon), step, particles, likelihood.work)


def _from_zero(problem: Any) -> PlainIteration:
    """The linear parameters start at `start`. It ends before any step whose law breaks down."""
    linear = starts.linear_parameters(problem.surface)
    problem = replace(problem, start=np.where(linear, problem.settings.start, problem.start))
    iterates = [problem.start, *(step.theta for step in problem.steps(problem.start))]
    if len(iterates) == 1:
        cause = "The law breaks down at the plain EM's first step."
        raise InputError(f"{cause} Raise ⟦start⟧, or set ⟦estimator⟧ to auto.", "start")
    if problem.has_converged(iterates):
        return problem
    return replace(problem, settings=replace(problem.settings, max_iterations=len(iterates) - 1))


def _reason(problem: FullLikelihood) -> str:
    law = problem.surface.law
    if law is None:
        return "The equation has no expectation, so this is the maximum of Euler's likelihood."
    how = "the ODE of its moments" if law.is_closed else f"a crowd of {law.particles:,} particles"
    if isinstance(problem, PlainIteration):
        return f"Each step maximizes Euler's likelihood with the law held. The law is from {how}."
    return f"This is the maximum of Euler's likelihood, as the law follows. The law is from {how}."
