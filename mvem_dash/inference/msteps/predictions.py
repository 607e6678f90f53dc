"""What a fitted model expects of each step of the record, and the γ that its errors show."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats

_CLEARLY = 3.0  # standard errors
_NEGLIGIBLE = 0.1  # a smaller error in γ costs almost no precision
_MOST_ROUNDS = 40


class NoiseExponent(float):
    """γ as the record shows it, which may lie outside ½ to 1.

    It is the number that the JSON has. Released programs take it for the pair (estimate, standard
    error), so it unpacks as that too.
    """

    estimate: float
    standard_error: float

    def __new__(cls, estimate: float, standard_error: float) -> Self:
        gamma = super().__new__(cls, estimate)
        gamma.estimate, gamma.standard_error = estimate, standard_error
        return gamma

    def __getitem__(self, index: int) -> float:
        return (self.estimate, self.standard_error)[index]

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.estimate, self.standard_error


@np.errstate(all="ignore")
def estimate_exponent(errors: Floats, levels: Floats, spans: Floats) -> NoiseExponent | None:
    """γ by Gaussian quasi-likelihood, for errors whose variance goes as span·level^(2γ).

    Newton's method finds the γ at which the scaled squares are uncorrelated with the level. It
    gives None if the record cannot tell.
    """
    squares, logs = errors**2 / spans, np.log(levels)
    logs -= logs.mean()
    count, squared_logs = len(logs), logs**2
    gamma, limit = 1.0, float(0.25 / np.sqrt(squared_logs.mean()))
    for _ in range(_MOST_ROUNDS):
        scaled = squares * np.exp(-2 * gamma * logs)
        scaled /= scaled.sum() / count
        score, spread = (scaled * logs).sum() / count, (scaled * squared_logs).sum() / count
        move = float(score / (2 * (spread - score**2)))
        if not math.isfinite(move):
            return None
        if abs(move) < 1e-3:
            error = math.sqrt(((logs * (scaled - 1)) ** 2).mean() / count) / (2 * spread)
            return NoiseExponent(gamma + move, float(error))
        gamma += min(max(move, -limit), limit)
    return None


def choose_exponent(seen: NoiseExponent | None) -> float:
    """γ = 1 unless the estimate is significantly lower. Then ½ if it is near, else itself."""
    if seen is None:
        return 1.0
    margin = _CLEARLY * seen.standard_error
    if seen.estimate > 1 - max(margin, _NEGLIGIBLE):
        return 1.0
    if seen.estimate < 0.5 + max(min(margin, _NEGLIGIBLE), _NEGLIGIBLE / 2):
        return 0.5
    return round(seen.estimate, 2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Predictions:
    """Entry i is about the step from sample i to sample i + 1.

    `weights` are the steps' terms in the M-step's denominator. `levels` and `spans` give the
    shape of a step's variance, which is near σ²·span·level^(2γ).
    """

    mean: Floats
    variance: Floats
    errors: Floats
    weights: Floats
    levels: Floats
    spans: Floats

    @cached_property
    def residuals(self) -> Floats:
        """Standardized residuals. Neighbours correlate if the values are averaged or noisy."""
        return self.errors / np.sqrt(self.variance)

    @cached_property
    def effective_points(self) -> float:
        """Kish's effective sample size of the weights: (Σw)²/Σw²."""
        shares = self.weights / self.weights.sum()
        return float(1 / (shares * shares).sum())

    @cached_property
    def noise_exponent(self) -> NoiseExponent | None:
        return estimate_exponent(self.errors, self.levels, self.spans)
