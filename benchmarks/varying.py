"""Does the band of θ(t) cover as it says, and does the verdict know when to doubt the fit?

    python -m benchmarks.varying [shapes] [verdicts] [--paths 500] [--only WORD] [--seed 2]

Coverage is the share of the time axis on which the 95% band holds the true θ(t). The error is the
root mean square of log θ̂ − log θ, or where θ reaches 0, that of θ̂ − θ over the mean θ. The
method was developed on `--seed` 1 to 7. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from mvem_dash import Fit, Model, Series, fit, simulate
from mvem_dash.model.forcing import Forcing
from mvem_dash.series import Floats

HORIZON = 200
SHAPES = {
    "constant": lambda t: 2 + 0 * t,
    "cycle": lambda t: 2 * np.exp(np.sin(2 * np.pi * t / 100)),
    "ramp": lambda t: 1 + 3 * t / 200,
    "step": lambda t: np.where(t < 90, 1.0, 4.0),
    "gust": lambda t: 1 + 4 * np.exp(-(((t - 120) / 12) ** 2)),
    "switch-off": lambda t: np.where(t < 90, 2.0, 0.0),
    "pause": lambda t: np.where((t >= 70) & (t < 110), 0.0, 2.0),
    "pulse": lambda t: np.where((t >= 117) & (t < 123), 4.0, 1.0),
}
SMOOTH = ("constant", "cycle", "ramp")
GAPS = ((30, 42), (95, 100), (150, 165))
MORE = 4  # times the paths for a constant: 500 would give the test's level only to ±2 points
COVERAGE, LEVEL = (0.92, 0.98), (0.03, 0.07)
ABRUPT, FITTED = (0.9, 0.98), (0.85, 1.0)  # the coverage of the other shapes, and with c fitted
# For the smooth shapes, a tenth over the error of a curve with one smoothness throughout.
ERRORS = {
    (0.1, 0.05): {"constant": 0.024, "cycle": 0.095, "ramp": 0.052, "step": 0.1},
    (2.0, 0.05): {"constant": 0.048, "cycle": 0.173, "ramp": 0.088},
    (2.0, 0.4): {"constant": 0.084, "cycle": 0.265, "ramp": 0.139},
}
DRAWINGS, REPEATS, MOST_MISSES = 200, 9, 0.1
RATES, LENGTHS = (0.001, 0.01, 0.03, 0.1, 0.3, 1, 10), (3, 10, 30, 100, 300, 1000)
MOVING = ["step", "ramp", "cycle", "gust"]


@dataclass(frozen=True)
class Setting:
    sigma2: float
    dt: float
    observed: str = "even"
    fits_c: bool = False

    def __str__(self) -> str:
        c = "fitted" if self.fits_c else "given"
        return f"{self.observed}, σ² = {self.sigma2:g}, Δt = {self.dt:g}, c {c}"


TABLE = [Setting(*key) for key in ERRORS]
AWKWARD = [
    Setting(sigma2, dt, observed)
    for observed, dt in (("gaps", 0.05), ("Poisson", 0.05), ("block means", 0.2))
    for sigma2 in (0.1, 2.0)
]
SETTINGS = [*TABLE, *AWKWARD, *(replace(one, fits_c=True) for one in (*TABLE, *AWKWARD[::2]))]


def draw(setting: Setting, shape: str, rng: np.random.Generator) -> Series:
    model = Model(sigma2=setting.sigma2, u0=1.5)
    common = {"horizon": HORIZON, "forcing": SHAPES[shape], "step": 0.01, "rng": rng}
    if setting.observed == "block means":
        path, size = simulate(model, dt=0.01, **common), round(setting.dt / 0.01)
        t, x = (values[1:].reshape(-1, size).mean(axis=1) for values in (path.t, path.x))
        return Series(t, x, kind="averages")
    sampling = "poisson" if setting.observed == "Poisson" else "even"
    path = simulate(model, dt=setting.dt, sampling=sampling, **common)
    if setting.observed != "gaps":
        return path
    kept = ~np.any([(path.t > begin) & (path.t < end) for begin, end in GAPS], axis=0)
    return Series(path.t[kept], path.x[kept])


class Measured(NamedTuple):
    """Means over the paths, but for the median `c` and the count of fits that `failed`."""

    coverage: float
    error: float
    rejected: float
    c: float
    failed: int
    good: float
    good_misses: float  # `good` fits whose interval misses the mean θ, as a share of all


def _holds_mean(result: Fit, forcing: Callable[[Floats], Floats], horizon: float) -> bool:
    mean = forcing((np.arange(20_000) + 0.5) * horizon / 20_000).mean()
    return bool(result.interval and result.interval[0] <= mean <= result.interval[1])


def _coverage(result: Fit, forcing: Callable[[Floats], Floats]) -> float:
    if (curve := result.forcing) is None:  # a path with no band covers nothing
        return 0.0
    truth = forcing(curve.t)
    return float(np.mean((curve.low <= truth) & (truth <= curve.high)))


def _error(theta: Floats, truth: Floats) -> float:
    if truth.all():
        return float(np.sqrt(np.mean(np.log(theta / truth) ** 2)))
    return float(np.sqrt(np.mean((theta - truth) ** 2)) / truth.mean())


def measure(task: tuple[Setting, str, int]) -> Measured:
    setting, shape, paths = task
    rng = np.random.default_rng([SETTINGS.index(setting), list(SHAPES).index(shape)])
    rows, forcing = [], SHAPES[shape]
    for _ in range(paths):
        c = None if setting.fits_c else 1
        result = fit(draw(setting, shape, rng), forcing="varying", c=c, u0=1.5)
        if (curve := result.forcing) is None:
            continue
        error, good = _error(curve.theta, forcing(curve.t)), result.verdict == "good"
        judged = good, good and not _holds_mean(result, forcing, HORIZON)
        rows.append(
            (
                _coverage(result, forcing),
                error,
                (result.constancy_p or 0.0) < 0.05,
                result.c,
                *judged,
            )
        )
    covered, error, rejected, c, good, missed = np.array(rows).T
    shares = good.sum() / paths, missed.sum() / paths
    means = covered.sum() / paths, error.mean(), rejected.mean()
    return Measured(*means, np.median(c), paths - len(rows), *shares)


def misses(setting: Setting, shape: str, found: Measured) -> Iterator[str]:
    low, high = COVERAGE if shape in SMOOTH else FITTED if setting.fits_c else ABRUPT
    if not low <= found.coverage <= high:
        yield f"coverage {found.coverage:.1%}"
    limit = ERRORS.get((setting.sigma2, setting.dt), {}).get(shape)
    if setting in TABLE and limit and found.error > limit:
        yield f"error {found.error:.3f}, above {limit}"
    if shape == "constant" and not LEVEL[0] <= found.rejected <= LEVEL[1]:
        yield f"the test rejects {found.rejected:.1%}"


def shapes(pool: Executor, paths: int, only: str) -> Iterator[str]:
    print("| setting | " + " | ".join(SHAPES) + " | rejects a constant | ĉ on the step | `good` |")
    print("|---" * (len(SHAPES) + 4) + "|")
    for setting in (one for one in SETTINGS if only in str(one)):
        counts = dict.fromkeys(SHAPES, paths) | {"constant": MORE * paths}
        tasks = [(setting, shape, count) for shape, count in counts.items()]
        found = dict(zip(SHAPES, pool.map(measure, tasks), strict=True))
        cells = [
            f"{one.coverage:.1%}, {one.error:.3f}" + (f" ({one.failed} failed)" * bool(one.failed))
            for one in found.values()
        ]
        good, missed = np.mean([(one.good, one.good_misses) for one in found.values()], axis=0)
        cells += f"{found['constant'].rejected:.1%}", f"{found['step'].c:.2f}" * setting.fits_c
        print(f"| {setting} | {' | '.join(cells)} | {good:.0%}, {missed / good:.0%} |", flush=True)
        for shape, one in found.items():
            yield from (f"{setting}, {shape}: {miss}" for miss in misses(setting, shape, one))


def random_drawing(rng: np.random.Generator) -> tuple[tuple[float, float], ...]:
    """3 to 14 points, as on the page. A quarter have θ = 0, and a quarter are above one another."""
    while True:
        count = int(rng.integers(3, 15))
        times = np.concatenate(([0], np.sort(rng.integers(1, 100, count - 2)), [100]))
        thetas = np.where(rng.random(count) < 0.25, 0.0, rng.uniform(0.2, 6, count).round(1))
        for i in range(1, count - 1):
            if (kind := rng.random()) < 0.25:
                times[i] = times[i - 1]
            elif kind < 0.5:
                thetas[i] = thetas[i - 1]
        if np.trapezoid(thetas, times) > 10:
            return tuple(zip(times.tolist(), thetas.tolist(), strict=True))


def judge_drawing(task: tuple[int, int, bool]) -> tuple[bool, bool, float]:
    """Whether the fit is good, whether its interval holds the mean θ, and the band's coverage."""
    *seed, fits_c = task
    rng = np.random.default_rng(seed)
    points, model = random_drawing(rng), Model(sigma2=float(rng.choice([0.01, 0.1, 0.1, 0.5])))
    path = simulate(model, horizon=100, dt=0.02, forcing=points, rng=rng)
    result = fit(path, forcing="varying", c=None if fits_c else 1)
    forcing = partial(np.interp, xp=np.array(points)[:, 0], fp=np.array(points)[:, 1])
    return result.verdict == "good", _holds_mean(result, forcing, 100), _coverage(result, forcing)


def judge_length(task: tuple[int, int, float, float, str, bool]) -> tuple[bool, bool, float]:
    """The same for a shape of the page at one c and T."""
    seed, number, c, horizon, shape, fits_c = task
    rng, model = np.random.default_rng([seed, number]), Model(c=c)
    if rng.random() < 0.5:
        model = replace(model, u0=model.equilibrium)
    dt = min(horizon / 2000, 0.5 / model.relaxation_rate)
    path = simulate(model, horizon=horizon, dt=dt, forcing=shape, rng=rng)
    result = fit(path, forcing="varying", c=None if fits_c else c)
    forcing = Forcing.of(shape, model, horizon)
    return (
        result.verdict == "good",
        _holds_mean(result, forcing, horizon),
        _coverage(result, forcing),
    )


def _row(name: str, judged: Iterable[tuple[bool, bool, float]]) -> Iterator[str]:
    good, holds, coverage = np.array(list(judged)).T
    count, missed = int(good.sum()), int((good > holds).sum())
    held = (good * coverage).sum() / max(count, 1)
    print(
        f"| {name} | {len(good)} | {good.mean():.0%} | {missed} of {count} "
        f"({missed / max(count, 1):.1%}) | {held:.1%} |",
        flush=True,
    )
    if missed > MOST_MISSES * count:
        yield f"{name}: {missed} of {count} good fits miss"


def verdicts(pool: Executor, seed: int) -> Iterator[str]:
    print("| records | fits | `good` | `good` fits that miss the mean θ | their bands hold θ(t) |")
    print("|---" * 5 + "|")
    for fits_c, c in ((False, "c given"), (True, "c fitted")):
        drawings = [(seed, n, fits_c) for n in range(DRAWINGS)]
        yield from _row(f"random drawings, {c}", pool.map(judge_drawing, drawings, chunksize=20))
        for name, kinds in (("a constant θ", ["constant"] * 4), ("the four shapes", MOVING)):
            grid = product(RATES, LENGTHS, kinds * REPEATS)
            tasks = [(seed, n, *one, fits_c) for n, one in enumerate(grid)]
            judged = pool.map(judge_length, tasks, chunksize=20)
            yield from _row(f"{name} over c and T, {c}", judged)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["shapes", "verdicts"], metavar="PART")
    parser.add_argument("--paths", type=int, default=500)
    parser.add_argument("--only", default="", help="a word that a setting's name must hold")
    parser.add_argument("--seed", type=int, default=8, help="for the verdicts")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    missed = []
    with ProcessPoolExecutor(options.workers) as pool:
        if "shapes" in options.parts:
            missed += shapes(pool, options.paths, options.only)
        if "verdicts" in options.parts:
            missed += verdicts(pool, options.seed)
    print(
        "\n".join(["", *(f"Missed: {miss}" for miss in missed)]) if missed else "\nAll targets met."
    )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
