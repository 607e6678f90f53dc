"""Paths of a typed equation. Each follows the law, which is solved for first."""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from mvem_dash.equations.equation import Equation, initial_laws, refuse_settings
from mvem_dash.equations.fitting import estimate_equation
from mvem_dash.equations.law import MOST_PARTICLES, Law, Work, explore, program_of, step_particles
from mvem_dash.equations.paths import Paths
from mvem_dash.errors import InputError, require_number
from mvem_dash.model import Simulation
from mvem_dash.runtime import allowance
from mvem_dash.series import Floats
from mvem_dash.settings import changed, pick

MOST_PATHS = 10_000
MOST_POINTS = 50_000_000

_PATH_STEP, _LAW_STEP = 0.01, 0.03  # as shares of the fastest time scale
_AT_ONCE = 1 << 18  # draws


def sampled(settings: Mapping[str, Any]) -> Simulation:
    """The `Simulation` of these settings, free of the step that the paper's model would need."""
    return pick(Simulation, {**settings, "step": settings.get("step") or sys.float_info.max})


def draw_paths(
    equation: Equation, simulation: Simulation, rng: Any = None, paths: int = 1
) -> Paths:
    """`simulation` gives the times. `rng` is a seed or a generator."""
    refuse_settings(name for name in changed(simulation) if name in ("x0", "forcing"))
    if require_number("paths", paths, at_least=1, at_most=MOST_PATHS) % 1:
        raise InputError(f"⟦paths⟧ is {paths}, but it must be a whole number.", "paths")
    if unset := [name for name in equation.parameters if name not in equation.values]:
        cause = f"A simulation needs a value for {', '.join(unset)}."
        raise InputError(f"{cause} Add a line such as {unset[0]} = 1.", "equation")
    if isinstance(rng, int) and rng < 0:
        raise InputError(f"The seed is {rng}. Give a whole number from 0 up.", "seed")
    allowance.check_path(points := paths * simulation.observations * len(equation.components))
    if points > MOST_POINTS:
        cause = f"That is {points:.3g} values, and the limit is {MOST_POINTS:,}."
        raise InputError(f"{cause} Shorten ⟦horizon⟧ or lengthen ⟦dt⟧.", "dt")
    generator, work, count = np.random.default_rng(rng), Work(), int(paths)
    t, span = simulation.times(generator), (0.0, simulation.horizon)
    rate = max(explore(equation, equation.values, span, work), 10 / simulation.horizon)
    longest = min(simulation.step or math.inf, simulation.dt if equation.is_timed else math.inf)
    law_step = min(_LAW_STEP / rate, longest) if equation.expectations else simulation.horizon
    law = Law(equation, span, law_step, MOST_PARTICLES // (4 if count < 50 else 1), work)
    x = _follow(law, t, min(_PATH_STEP / rate, longest), count, generator)
    rows = x.transpose(2, 0, 1).reshape(count * len(t), -1)
    return Paths(equation.components, np.tile(t, count), rows, np.repeat(np.arange(count), len(t)))


def _follow(law: Law, t: Floats, step: float, count: int, rng: np.random.Generator) -> Floats:
    """The paths at the times `t`, by time, component and path, in steps of at most `step`."""
    equation, d = law.equation, len(law.equation.components)
    seed = int(rng.integers(100, 1 << 30)) if equation.expectations else 0
    table = law.solve(equation.values, seed)
    marks = np.append(0, np.cumsum(np.ceil(np.diff(t) / step - 1e-9).clip(1)))  # steps up to each t
    law.work.spend(marks[-1] * (program_of(equation, False).nanoseconds(count) + 10 * d * count))
    state = np.array([one.draw(count, rng) for one in initial_laws(equation)])
    x = np.empty((len(t) + 1, d, count))  # the last row carries the state to the next stretch
    x[0], stretch = state, _AT_ONCE // (d * count) + 1
    for first in range(0, int(marks[-1]), stretch):
        steps = np.arange(first, min(first + stretch, marks[-1]) + 1)
        times, rows = np.interp(steps, marks, t), np.searchsorted(marks, steps)
        keep = np.where(marks[rows] == steps, rows, -1)
        keep[-1] = max(keep[-1], len(t) * (keep[-1] < 0))
        means = law.at(times, table).T.copy()
        draws = rng.standard_normal(len(times) * d * count), np.arange(len(times)) * d * count
        step_particles(equation, False, equation.values, state, times, means, *draws, keep, x)
        state = x[keep[-1]]
    return x[:-1]


def warm_up() -> None:
    """Compile every kernel, so that no user waits for one."""
    linear = Equation("linear")
    estimate_equation(draw_paths(linear, Simulation(horizon=1, dt=0.1), 0), linear)
