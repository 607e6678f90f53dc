"""Simulating 1e6 steps against drawing 1e6 NumPy normals. The target is a ratio of 2 at most."""

import time
from statistics import median

import numpy as np

from mvem_dash import Model, simulate

STEPS = 10**6
ROUNDS = 41


def main() -> None:
    rng = np.random.default_rng(1)
    cases = {
        "NumPy normals": lambda: rng.standard_normal(STEPS),
        "simulate, σ² = 0.1": lambda: simulate(Model(), dt=1e-4, rng=rng),
        "simulate, σ² = 100": lambda: simulate(Model(sigma2=100), dt=1e-4, rng=rng),
        "simulate, 100 steps an observation": lambda: simulate(
            Model(), dt=1e-2, step=1e-4, rng=rng
        ),
    }
    seconds: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(ROUNDS):
        for name, case in cases.items():
            began = time.perf_counter()
            case()
            seconds[name].append(time.perf_counter() - began)
    baseline = median(seconds["NumPy normals"])
    for name, times in seconds.items():
        print(f"{name:36} {1e3 * median(times):6.1f} ms  {median(times) / baseline:4.2f}×")


if __name__ == "__main__":
    main()
