"""The ends of an interval, from the profile of the likelihood."""

import math

import numpy as np

from mvem_dash.equations.likelihood import Likelihood, Sums, to_go
from mvem_dash.series import Floats

_MOST_TRIALS = 20  # for one end, each at most four times as far out as the last
_NEAR = 0.2  # standard errors: how near to their best the other parameters must come
_BENT = 0.15  # an end that is off a parabola's by this share shows that ℓ is no parabola


class Profile:
    """The likelihood at its best over all parameters but one, as it falls from its `top`."""

    def __init__(self, likelihood: Likelihood, top: Floats) -> None:
        self._likelihood, self._top, self._through = likelihood, top, likelihood.through(top)

    def end(self, j: int, side: int, reach: float) -> float:
        """The θⱼ on this `side` at which ℓ has fallen by reach²/2; infinite if none is found.

        The root of twice the fall is near the distance from the top in standard errors. So the
        first trial is at `reach`, and the secant rule gives the next.
        """
        likelihood, top = self._likelihood, self._top
        is_scale, free = np.asarray(likelihood.is_scale), np.arange(len(top)) != j
        covariance = likelihood.covariance(top)
        # Trials go along the ridge from `theta`, the last point inside. Scales move by factors.
        ridge = side * covariance[j] / math.sqrt(covariance[j, j]) / np.where(is_scale, top, 1)
        theta, zero = top, math.inf if is_scale[j] else -top[j] / ridge[j]
        inner, outer, distance, last, last_root = 0.0, math.inf, reach, 0.0, 0.0

        def at(distance: float) -> Floats:
            move = (distance - inner) * ridge
            trial = np.where(is_scale, theta * np.exp(move), theta + move)
            return trial * free if distance == zero else trial

        for _ in range(_MOST_TRIALS):
            distance = zero if inner < zero < distance else distance  # it may be a pole, as of 1/τ
            trial = at(distance)
            if likelihood.value(trial) == -math.inf:  # the others may have left their domain
                trial = np.where(free, theta, trial)
            if likelihood.value(trial) == -math.inf:
                outer, distance = distance, (inner + distance) / 2
                continue
            trial, is_best = self._best(trial, free, is_bent=abs(distance / reach - 1) > _BENT)
            root = np.sqrt(2 * max(likelihood.value(top) - likelihood.value(trial), 0))
            if root < reach:
                moved = np.where(is_scale, np.log(trial / theta), trial - theta)
                theta, inner, ridge = trial, distance, moved / (distance - inner)
            elif is_best:
                outer = distance
            else:  # the ridge has bent away, so follow it in a shorter step
                distance = (inner + distance) / 2
                continue
            guess = distance + (reach - root) * (distance - last) / (root - last_root)
            if not inner <= guess <= min(outer, 4 * distance):
                guess = min((inner + outer) / 2, 4 * distance)
            elif abs(root - reach) <= (0.1 if likelihood.law else 0.01):
                return at(guess)[j]
            last, last_root, distance = distance, root, guess
        return at(distance if outer < math.inf else outer)[j]

    def _best(self, theta: Floats, free: np.ndarray, *, is_bent: bool) -> tuple[Floats, bool]:
        """A climb in the `free` parameters, and whether it has reached their top.

        Where ℓ is near a parabola, the law's slopes at the `top` do, and they need no new crowds.
        """
        likelihood, among = self._likelihood, np.outer(free, free)

        def as_at_top(theta: Floats) -> Sums:
            score, information = likelihood.sums_with(theta, likelihood.means(theta), self._through)
            return score, information * among

        def own(theta: Floats) -> Sums:
            return likelihood.sums(theta)[0], likelihood.sums(theta)[1] * among

        theta = likelihood.climb(theta, 4, _NEAR, as_at_top)
        if not is_bent and to_go(as_at_top(theta)) <= _NEAR:
            return theta, True
        theta = likelihood.climb(theta, 8, _NEAR, own)
        return theta, to_go(own(theta)) < 1
