"""The E-step: the law of an equation, by an ODE where its moments close and else by a crowd."""

import math
from collections.abc import Mapping
from copy import copy
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mvem_dash.equations.closure import closure
from mvem_dash.equations.equation import Equation, Initial, initial_laws
from mvem_dash.equations.kernel import EXPLODED, integrate, walk
from mvem_dash.equations.paths import Paths
from mvem_dash.equations.program import Program
from mvem_dash.equations.tree import TIME, Node, component, evaluate, parameter
from mvem_dash.errors import InputError
from mvem_dash.runtime import allowance
from mvem_dash.series import Floats

Values = Mapping[str, float]

PARTICLES = 256
MOST_PARTICLES = 8192
MOST_STEPS = 10_000_000  # of the law; a server allows a tenth
MOST_SECONDS, MOST_SECONDS_SERVED = 600, 20  # of counted work, for one fit or simulation

_POOL = 1 << 16
_SNAPSHOTS = 200
_NONE_KEPT = np.empty((0, 0, 0))


class Breakdown(InputError):
    """The equation has no solution at these values."""


def _require_finished(outcome: tuple[int, int], times: Floats, values: Values) -> None:
    ending, k = outcome
    if ending:
        at = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
        where = f"near t = {times[k]:.3g}{' with ' * bool(at)}{at}"
        explodes = f"explodes {where}. Check its signs and what it divides by, or change a value."
        leaves = (
            f"leaves its domain {where}: a root, a power or a logarithm gets a negative number, or "
            "0 is divided by 0. Change the values or the initial law, or use abs or max."
        )
        raise Breakdown(f"The equation {explodes if ending == EXPLODED else leaves}", "equation")


class Work:
    """Counts operations, and not the clock, so that a limit is the same on every machine."""

    def __init__(self) -> None:
        self.seconds = self.limit = MOST_SECONDS_SERVED if allowance.in_force() else MOST_SECONDS

    def spend(self, nanoseconds: float) -> None:
        self.seconds -= nanoseconds / 1e9
        if not self.seconds >= 0:
            raise InputError(
                f"This needs more than the limit of about {self.limit} s of work. Use a shorter "
                "record, fewer paths or parameters, or an equation whose rates are slower.",
                "equation",
            )


@lru_cache(maxsize=16)
def program_of(equation: Equation, is_crowd: bool) -> Program:
    """For a crowd that makes its own law, or for paths under a given law."""
    program = Program(equation.expectations, equation.components)
    for mean in equation.expectations if is_crowd else ():
        program.average(mean)
    for drift, noise in zip(equation.drift, equation.noise, strict=True):
        program.outputs.append((program.row(drift), *program.scaled_row(noise)))
    return program


def step_particles(
    equation: Equation, is_crowd: bool, values: Values, state: Floats, times: Floats, *arrays: Any
) -> None:
    """The kernel `walk` from `state`, with its `arrays` from `law` to `kept`."""
    noises = (node for noise in equation.noise for node in noise.walk(into_means=False))
    may_turn_back = any(node.op == "component" for node in noises)
    program = program_of(equation, is_crowd)
    rows = np.ones((program.row_count, state.shape[1]))
    rows[: len(state)] = state
    arguments: Any = (*program.loaded(values), rows, times, *arrays, is_crowd, may_turn_back)
    _require_finished(walk(*arguments), times, values)


class Law:
    """Solves for the expectations at even `times`. One `seed` gives every θ the same draws."""

    def __init__(
        self, equation: Equation, span: tuple[float, float], step: float, particles: int, work: Work
    ) -> None:
        most = MOST_STEPS // (10 if allowance.in_force() else 1)
        if not span[1] - span[0] <= most * step:
            raise InputError(
                f"The law would need more than {most:,} steps of {step:.2g} from t = 0 to "
                f"{span[1]:g}. Use a shorter record that begins at t = 0, or slower rates.",
                "equation",
            )
        self.times = np.linspace(*span, max(math.ceil((span[1] - span[0]) / step - 1e-6), 1) + 1)
        self.equation, self.particles, self.work = equation, particles, work

    @property
    def is_closed(self) -> bool:
        return closure(self.equation) is not None

    def solve(self, values: Values, seed: int = 0) -> Floats:
        """A column for each expectation. Raises `Breakdown` if the law has none."""
        if not self.equation.expectations:
            return np.empty((len(self.times), 0))
        if not (closed := closure(self.equation)):
            return self.crowd(values, seed)
        (program, first), times = closed, self.times
        self.work.spend(4 * len(times) * program.nanoseconds(0))
        law = np.empty((len(times), len(self.equation.expectations)))
        code, outputs, scalars = program.loaded(values)
        scalars[1 : 1 + len(first)] = first
        _require_finished(integrate(code, outputs, scalars, times, law), times, values)
        return law

    def at(self, t: Floats, law: Floats) -> Floats:
        """What `solve` gave, at other times: a row for each expectation."""
        return np.reshape([np.interp(t, self.times, column) for column in law.T], (-1, len(t)))

    def crowd(self, values: Values, seed: int = 0, kept: Floats = _NONE_KEPT) -> Floats:
        """As `solve`, by particles. It fills `kept` with them, at the steps of `_spread`."""
        equation, count = self.equation, len(self.times)
        self.work.spend(count * program_of(equation, True).nanoseconds(self.particles))
        law, keep = np.empty((count, len(equation.expectations))), np.full(count, -1)
        keep[self._spread(len(kept))] = np.arange(len(kept))
        # Each step reads its draws from a random place in one pool, which stays in the cache.
        draws = _pool(), np.random.default_rng(seed).integers(_POOL, size=count)
        state = _first_crowd(equation, self.particles, seed)
        step_particles(equation, True, values, state, self.times, law, *draws, keep, kept)
        return law

    def _spread(self, count: int) -> np.ndarray:
        """So many of the steps, closer together at the start, where the law changes most."""
        spare = len(self.times) - count
        return np.arange(count) + np.rint(spare * np.linspace(0, 1, count) ** 2).astype(np.int64)

    def snapshots(self, values: Values) -> tuple[Floats, Floats, Breakdown | None]:
        """Some times, the crowd at each (NaN after a breakdown), and that breakdown."""
        times = self.times[self._spread(min(_SNAPSHOTS, len(self.times)))]
        kept = np.full((len(times), len(self.equation.components), self.particles), np.nan)
        try:
            self.crowd(values, 0, kept)
        except Breakdown as breakdown:
            return times, kept, breakdown
        return times, kept, None


@cache
def _pool() -> Floats:
    draws = np.random.default_rng(0).standard_normal(_POOL)
    return np.resize((draws - draws.mean()) / draws.std(), _POOL + 2 * MOST_PARTICLES)


@lru_cache(maxsize=32)
def _first_crowd(equation: Equation, particles: int, seed: int) -> Floats:
    """Quantiles of each initial law in mirrored pairs, shuffled to keep components unrelated."""
    rng, rows = np.random.default_rng(seed), []
    shares = (np.arange(particles // 2) + 0.5) / particles
    for law in initial_laws(equation):
        half = [*map(NormalDist().inv_cdf, shares)] if law.kind == "normal" else shares - 0.5
        half = rng.permutation(half) * rng.choice([-1, 1], len(half))
        centre, spread = law.centre_and_spread
        rows.append(centre + spread * np.concatenate([half, -half]) / np.sqrt(np.mean(half**2)))
    return np.array(rows)


def leaves(equation: Equation, values: Values, t: Any, state: Any) -> dict[Node, Any]:
    """What `evaluate` needs, but for the expectations. `state` has an array for each component."""
    known = dict(zip(map(component, equation.components), state, strict=True))
    return known | {TIME: t} | {parameter(name): value for name, value in values.items()}


def fastest_rate(
    equation: Equation, values: Values, t: Any, state: Floats, *, is_held: bool = False
) -> float:
    """How fast a sample of states relaxes: with its own law held, and then with it following."""

    def terms(moved: Floats, held: dict[Node, Any]) -> tuple[Floats, dict[Node, Any]]:
        known = leaves(equation, values, t, moved) | held
        for mean in equation.expectations:
            known.setdefault(mean, np.mean(evaluate(mean.args[0], known)))
        both = [evaluate(one, known) + 0 * moved[0] for one in (*equation.drift, *equation.noise)]
        return np.array(both), {mean: known[mean] for mean in equation.expectations}

    d, rates = len(state), []
    with np.errstate(all="ignore"):
        nudges = 1e-6 * np.abs(state).mean(axis=1) + 1e-150 + 1e-6 * ~state.any(axis=1)
        centre, means = terms(state, {})
        for held in (means, {})[: 1 if is_held or not means else 2]:
            moved = [terms(state + nudge[:, None], held)[0] for nudge in np.diag(nudges)]
            slopes = ((np.array(moved) - centre) / nudges[:, None, None]).T
            slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
            noise = np.median(np.diagonal(slopes[:, d:], axis1=1, axis2=2) ** 2, axis=0).max()
            drift = np.abs(np.linalg.eigvals(slopes[:, :d])).max(axis=1)
            rates.append(np.quantile(drift, 0.75) + noise)
    return float(max(rates))


def explore(equation: Equation, values: Values, span: tuple[float, float], work: Work) -> float:
    """The fastest rate that a small crowd meets. Raises `Breakdown` if it has one."""
    first = fastest_rate(equation, values, span[0], _first_crowd(equation, 32, 0))
    step = min((span[1] - span[0]) / _SNAPSHOTS, 0.1 / max(first, 1e-300))
    for shorter in (1, 8, 64):  # a step that is too long explodes too
        law = Law(equation, span, step / shorter, 32, work)
        times, kept, breakdown = law.snapshots(values)
        if breakdown is None:
            later = (fastest_rate(equation, values, times[k], kept[k]) for k in (20, 60, 120, -1))
            return max(first, *later)
        if len(law.times) > 100_000:
            break
    raise breakdown


class Band(NamedTuple):
    """The law's mean, and its 5% and 95% quantiles: a row for each time, a column a component."""

    t: Floats
    mean: Floats
    low: Floats
    high: Floats


def law_band(
    equation: Equation, values: Values, horizon: float, paths: Paths | None = None
) -> Band:
    """At the equation's own values, with these in their place. It is NaN after a breakdown.

    A fit with no expectation needs no initial law. Its band starts from the first of the `paths`.
    """
    values, work, origin = {**equation.values, **values}, Work(), 0.0
    if paths and not equation.expectations and (paths.t[0] or None in equation.initial):
        equation, origin = copy(equation), float(paths.t[0])
        equation.initial = tuple(Initial("number", (value,)) for value in paths.x[0].tolist())
    try:
        rate = explore(equation, values, (origin, horizon), work)
    except Breakdown:
        rate = 0.0
    step = min((horizon - origin) / 2000, 0.1 / max(rate, 1e-300))
    times, kept, _ = Law(equation, (origin, horizon), step, 2 * PARTICLES, work).snapshots(values)
    with np.errstate(all="ignore"):
        ends = np.sort(kept, axis=2)[:, :, [round(q * kept.shape[2]) for q in (0.05, 0.95)]]
        return Band(times, kept.mean(axis=2), ends[..., 0], ends[..., 1])
