"""Table 1's model in the tools that a user would pick otherwise, beside our kernel.

    python -m venv ../alternatives
    ../alternatives/bin/pip install . -r benchmarks/requirements.txt
    ../alternatives/bin/python -m benchmarks.alternatives

The figure is CPU time for one step of one path of one setting, after compilation, as the median
of alternating rounds. The libraries only simulate, by Euler's scheme, with the mean path given
to them and as many paths at once as suits them. The plain loops and ours also gather the EM's
sums, and ours runs the EM too. Each must end with the model's mean, or the run fails.
"""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
from numba import njit

from mvem_dash.model import MeanPath
from mvem_dash.studies import STUDIES, Study, run_study

TABLE = STUDIES["table1"]
THETA, SIGMA, U0, STEP = 2.0, math.sqrt(0.1), 3.5, 1e-4  # with p = 1.5: the table's fourth row
STEPS, ROUNDS = 10_000, 5
TIMES = STEP * np.arange(STEPS + 1)
MEAN = MeanPath(THETA, 1, 1.5, U0, TIMES[-1])
RATES = MEAN.rate(TIMES + STEP / 2)

Run = Callable[[], int]  # returns the number of steps that it took


def checked(ends: Any) -> int:
    ends = np.asarray(ends)
    if abs(ends.mean() - MEAN(TIMES[-1])) > 5 * ends.std() / math.sqrt(len(ends)):
        raise SystemExit(f"A tool ended at a mean of {ends.mean():g}, which is not the model's.")
    return len(ends) * STEPS


def with_sdeint() -> Run:
    import sdeint

    paths, rng = 64, np.random.default_rng(1)  # as one system, whose noise matrix is dense

    def drift(x: Any, t: float) -> Any:
        return THETA - RATES[round(t / STEP)] * x

    def run() -> int:
        start = np.full(paths, U0)
        found = sdeint.itoEuler(drift, lambda x, t: np.diag(SIGMA * x), start, TIMES, generator=rng)
        return checked(found[-1])

    return run


def with_pymle() -> Run:
    from pymle.core.Model import Model1D
    from pymle.sim.Simulator1D import Simulator1D

    class Linear(Model1D):
        def drift(self, x: Any, t: float) -> Any:
            return THETA - RATES[round(t / STEP)] * x

        def diffusion(self, x: Any, t: float) -> Any:
            return SIGMA * x

    simulator = Simulator1D(U0, STEPS, STEP, Linear(), sub_step=1, seed=1, method="Euler")
    return lambda: checked(simulator.sim_path(2000)[-1])


def with_diffrax() -> Run:
    import diffrax
    import jax
    import lineax

    jax.config.update("jax_enable_x64", True)
    paths, rates = 5000, jax.numpy.asarray(RATES)

    @jax.jit
    def solve(key: Any) -> Any:
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: THETA - rates[(t / STEP + 0.5).astype(int)] * x),
            diffrax.ControlTerm(
                lambda t, x, _: lineax.DiagonalLinearOperator(SIGMA * x),
                diffrax.UnsafeBrownianPath((paths,), key),  # its fastest source of noise
            ),
        )
        start, forward = jax.numpy.full(paths, U0), diffrax.ForwardMode()
        return diffrax.diffeqsolve(
            terms, diffrax.Euler(), 0, TIMES[-1], STEP, start, max_steps=STEPS + 1, adjoint=forward
        ).ys

    return lambda: checked(solve(jax.random.key(1))[-1])


@njit(fastmath=True, error_model="numpy")
def plain_loop(thetas: Any, rates: Any, paths: int, rng: np.random.Generator) -> Any:
    """Our step, with the sums for one M-step. The settings in `thetas` share each draw."""
    out = np.zeros((paths, 4, len(thetas)))
    decay = np.exp(-(rates + SIGMA**2 / 2) * STEP)
    for path in range(paths):
        x, information, score, numerator = out[path]
        x[:] = U0
        for i in range(STEPS):
            growth = math.exp(SIGMA * math.sqrt(STEP) * rng.standard_normal())
            for j in range(len(thetas)):
                half, inverse = thetas[j] * STEP / 2, 1 / x[j]
                following = (x[j] + half) * growth * decay[i, j] + half
                information[j] += inverse * inverse
                score[j] += (following - x[j]) * inverse * inverse
                numerator[j] += rates[i, j] * inverse
                x[j] = following
    return out


def with_numba(study: Study) -> Run:
    models = [setting.model for setting in study.settings]
    thetas, rng = np.array([model.theta for model in models]), np.random.default_rng(1)
    means = [MeanPath(model.theta, 1, model.p, U0, TIMES[-1]) for model in models]
    rates = np.column_stack([mean.rate(TIMES + STEP / 2) for mean in means])
    row = study.settings.index(TABLE.settings[3])
    return lambda: len(thetas) * checked(plain_loop(thetas, rates, 1000, rng)[:, 0, row])


def with_ours(study: Study) -> Run:
    def run() -> int:
        result = run_study(study, paths=128, workers=1)
        if max(abs(row.difference or math.inf) for row in result.rows) > 5:
            raise SystemExit("Our errors are not the paper's.")
        return result.paths * len(study.settings) * 1_000_000

    return run


def main() -> None:
    alone = replace(TABLE, settings=TABLE.settings[3:4])
    others = {
        f"sdeint {version('sdeint')}": with_sdeint(),
        f"pymle {version('pymle-diffusion')}": with_pymle(),
        f"diffrax {version('diffrax')}": with_diffrax(),
        "plain Numba loop": with_numba(alone),
    }
    runs = others | {
        "ours, one setting": with_ours(alone),
        "plain Numba loop, 18 settings sharing draws": with_numba(TABLE),
        "ours, 18 settings sharing draws": with_ours(TABLE),
    }
    timings: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(1 + ROUNDS):
        for name, run in runs.items():
            began = time.process_time()
            steps = run()
            timings[name].append(1e9 * (time.process_time() - began) / steps)
    cost = {name: statistics.median(rounds[1:]) for name, rounds in timings.items()}
    *_, single, plain_shared, shared = cost.values()
    for name, nanoseconds in cost.items():
        print(f"{name:<45}{nanoseconds:8.2f} ns  {nanoseconds / shared:6.1f} times ours")
    best = min(others, key=cost.__getitem__)
    print(
        f"Against the best of the others ({best}): {cost[best] / shared:.1f} times faster on "
        f"Table 1, of which {cost[best] / single:.1f} on one setting and {single / shared:.1f} "
        f"from shared draws. Against a plain loop that shares them: {plain_shared / shared:.1f}."
    )


if __name__ == "__main__":
    main()
