"""Does the band of θ(t) cover as it says, and does the test of constancy keep its level?

    python -m benchmarks.varying [--paths 500] [--only WORD]

Coverage is the share of the time axis on which the 95% band holds the true θ(t). The error is the
root mean square of log θ̂ − log θ. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from mvem_dash import Model, Series, fit, simulate

HORIZON = 200
SHAPES = {
    "constant": lambda t: 2 + 0 * t,
    "cycle": lambda t: 2 * np.exp(np.sin(2 * np.pi * t / 100)),
    "ramp": lambda t: 1 + 3 * t / 200,
    "step": lambda t: np.where(t < 90, 1.0, 4.0),
    "gust": lambda t: 1 + 4 * np.exp(-(((t - 120) / 12) ** 2)),
}
SMOOTH = ("constant", "cycle", "ramp")
GAPS = ((30, 42), (95, 100), (150, 165))
MORE = 4  # times the paths for a constant: 500 would give the test's level only to ±2 points
COVERAGE, LEVEL = (0.92, 0.98), (0.03, 0.07)
# The errors of a dense fit with 40 cubic splines and a penalty on first differences, with c given.
DENSE_ERRORS = {
    (0.1, 0.05): {"constant": 0.03, "cycle": 0.11, "ramp": 0.06},
    (2.0, 0.05): {"constant": 0.05, "cycle": 0.19, "ramp": 0.10},
    (2.0, 0.4): {"constant": 0.09, "cycle": 0.27, "ramp": 0.16},
}


@dataclass(frozen=True)
class Setting:
    sigma2: float
    dt: float
    observed: str = "even"
    fits_c: bool = False

    def __str__(self) -> str:
        c = "fitted" if self.fits_c else "given"
        return f"{self.observed}, σ² = {self.sigma2:g}, Δt = {self.dt:g}, c {c}"


TABLE = [Setting(*key) for key in DENSE_ERRORS]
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


def measure(task: tuple[Setting, str, int]) -> tuple[float, float, float, float, int]:
    """Coverage, error, the share of tests that reject, the median ĉ, and how many fits failed."""
    setting, shape, paths = task
    rng = np.random.default_rng([SETTINGS.index(setting), list(SHAPES).index(shape)])
    rows = []
    for _ in range(paths):
        c = None if setting.fits_c else 1
        result = fit(draw(setting, shape, rng), forcing="varying", c=c, u0=1.5)
        if (curve := result.forcing) is None:
            continue
        truth = SHAPES[shape](curve.t)
        covered = np.mean((curve.low <= truth) & (truth <= curve.high))
        error = np.sqrt(np.mean(np.log(curve.theta / truth) ** 2))
        rows.append((covered, error, result.constancy_p < 0.05, result.c))
    covered, error, rejected, c = np.array(rows).T
    # A path with no band covers nothing.
    return covered.sum() / paths, error.mean(), rejected.mean(), np.median(c), paths - len(rows)


def misses(
    setting: Setting, shape: str, coverage: float, error: float, rejected: float
) -> Iterator[str]:
    if shape in SMOOTH and not COVERAGE[0] <= coverage <= COVERAGE[1]:
        yield f"coverage {coverage:.1%}"
    if setting in TABLE and shape in SMOOTH:
        limit = DENSE_ERRORS[setting.sigma2, setting.dt][shape]
        if error > limit:
            yield f"error {error:.3f}, above {limit}"
    if shape == "constant" and not LEVEL[0] <= rejected <= LEVEL[1]:
        yield f"the test rejects {rejected:.1%}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=500)
    parser.add_argument("--only", default="", help="a word that a setting's name must hold")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    print("| setting | " + " | ".join(SHAPES) + " | rejects a constant | ĉ on the cycle |")
    print("|---" * (len(SHAPES) + 3) + "|")
    missed = []
    with ProcessPoolExecutor(options.workers) as pool:
        for setting in (one for one in SETTINGS if options.only in str(one)):
            counts = dict.fromkeys(SHAPES, options.paths) | {"constant": MORE * options.paths}
            tasks = [(setting, shape, count) for shape, count in counts.items()]
            found = dict(zip(SHAPES, pool.map(measure, tasks), strict=True))
            cells = [
                f"{coverage:.1%}, {error:.3f}" + (f" ({failed} failed)" if failed else "")
                for coverage, error, _, _, failed in found.values()
            ]
            c = f"{found['cycle'][3]:.2f}" if setting.fits_c else ""
            print(
                f"| {setting} | {' | '.join(cells)} | {found['constant'][2]:.1%} | {c} |",
                flush=True,
            )
            for shape, row in found.items():
                missed += [
                    f"{setting}, {shape}: {miss}" for miss in misses(setting, shape, *row[:3])
                ]
    print(
        "\n".join(["", *(f"Missed: {miss}" for miss in missed)]) if missed else "\nAll targets met."
    )
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
