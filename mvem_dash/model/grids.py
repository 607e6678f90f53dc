"""The times at which a simulated path is observed. Every grid starts at 0."""

import math
from typing import Literal, get_args

import numpy as np
from numba import njit

from mvem_dash.errors import InputError, require_number
from mvem_dash.series import Floats

Sampling = Literal["even", "two-regime", "poisson"]

MAX_POINTS = 200_000_000


def observation_times(
    horizon: float,
    dt: float,
    *,
    sampling: Sampling = "even",
    dt_after: float | None = None,
    switch: float | None = None,
    rng: np.random.Generator,
) -> Floats:
    """Times up to `horizon`: `dt` apart, `dt_after` apart from `switch` on, or `dt` on average."""
    horizon = require_number("horizon", horizon, above=0)
    dt = require_number("dt", dt, above=0, at_most=horizon)
    if sampling not in get_args(Sampling):
        raise InputError(
            f"sampling is {sampling!r}. Choose even, two-regime or poisson.", "sampling"
        )
    two_regimes = sampling == "two-regime"
    if (dt_after is not None, switch is not None) != (two_regimes, two_regimes):
        raise InputError(
            "Two-regime sampling needs both dt_after and switch, and no other sampling takes "
            "them. Give all three or none.",
            "sampling",
        )
    if sampling == "even":
        return _even(horizon, dt)
    if sampling == "poisson":
        count = rng.poisson(_steps(horizon, dt))
        return np.unique(np.append(0.0, rng.uniform(0, horizon, count)))
    switch = require_number("switch", switch, above=0, below=horizon)
    before = _even(switch, dt)
    after = _even(horizon - before[-1], require_number("dt_after", dt_after, above=0))
    return np.concatenate([before, before[-1] + after[1:]])


def _even(span: float, dt: float) -> Floats:
    times = np.empty(_steps(span, dt) + 1)
    # Dividing by a whole rate gives 0.3 where multiplying by dt gives 0.30000000000000004.
    rate = np.rint(1 / dt)
    _count_off(times, *((1.0, rate) if rate > 0 and 1 / rate == dt else (dt, 1.0)))
    return times


@njit(cache=True, nogil=True, error_model="numpy")
def _count_off(times: Floats, numerator: float, denominator: float) -> None:
    for i in range(len(times)):
        times[i] = np.int32(i) * numerator / denominator  # 32 bits convert a vector at a time


def _steps(span: float, dt: float) -> int:
    if span / dt > MAX_POINTS:
        raise InputError(
            f"That is {span / dt:.3g} samples, and the limit is {MAX_POINTS:,}. "
            "Shorten the horizon or lengthen dt.",
            "dt",
        )
    return math.floor(span / dt * (1 + 1e-12))
