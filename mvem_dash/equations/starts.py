"""Where a fit starts, in any units, and whether the likelihood has other tops."""

import math
from copy import copy
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from mvem_dash.equations.law import Law
from mvem_dash.equations.likelihood import Full, Likelihood, Means, inverse
from mvem_dash.equations.tree import derivative, evaluate, parameter
from mvem_dash.errors import InputError
from mvem_dash.series import Floats

_SAMPLE = 1500  # steps of the record, for the scan
_MOST_PILOTS = 4
_FEW_PARTICLES = 64  # enough to find the top that a longer part then climbs
_HOPELESS = 30.0  # so far below the best top, a start is not followed


class _Averaged(Likelihood):
    """With the record's own average of each expectation, in each of so many `periods` of time."""

    def __init__(self, like: Likelihood, periods: int = 1, rows: slice = slice(None)) -> None:
        super().__init__(like.equation, like.names, like.steps.at(rows), like.work)
        t = self.steps.t
        self._period = (periods * (1 - 1e-9) * (t - t.min()) / (np.ptp(t) or 1)).astype(np.intp)
        self._counts = np.bincount(self._period)

    def means(self, theta: Floats) -> Means:
        known = self.known(theta) if self.equation.expectations else {}
        for mean in self.equation.expectations:
            sums = np.bincount(self._period, evaluate(mean.args[0], known) + 0 * self.root)
            known[mean] = (sums / self._counts)[self._period if len(sums) > 1 else 0]
        return [known[mean] for mean in self.equation.expectations]


def linear_parameters(likelihood: Likelihood) -> np.ndarray:
    """Which parameters stand in the drift only, which is linear in all of them together."""
    equation, chosen = likelihood.equation, []
    elsewhere = {node for tree in (*equation.noise, *equation.expectations) for node in tree.walk()}
    for leaf in map(parameter, likelihood.names):
        inside = {node for f in equation.drift for node in derivative(f, leaf).walk()}
        if leaf not in elsewhere and inside.isdisjoint([leaf, *chosen]):
            chosen.append(leaf)
    return np.array([parameter(name) in chosen for name in likelihood.names])


def pilots(whole: Likelihood, periods: int = 1, most: int = _MOST_PILOTS) -> list[Floats]:
    """Tops of the likelihood on the record's own averages over `periods`, the best first.

    The linear parameters and the factors of the noise have a formula. Each other one is scanned.
    """
    sample = _Averaged(whole, periods, slice(None, None, math.ceil(len(whole.root) / _SAMPLE)))
    whole, linear = _Averaged(whole, periods), linear_parameters(whole)
    scanned = np.flatnonzero(~linear & ~whole.is_scale)

    def profile(theta: Floats, which: object = (), value: Any = 0) -> tuple[float, Floats]:
        theta = np.where(linear, 0.0, np.where(whole.is_scale, 1.0, theta))
        theta[np.array(which, np.intp)] = value
        return round(sample.value(theta := _solved(sample, theta, linear)), 5), theta

    peaks, guesses = [profile(np.ones(len(linear)))], _guesses(whole) if len(scanned) else []
    # First each with the others at 1, then all together, then each from the best so far.
    sweeps = [*scanned, scanned, *scanned] if len(scanned) > 1 else scanned
    for number, which in enumerate(sweeps):
        base = peaks[0] if number < len(scanned) else max(peaks, key=lambda peak: peak[0])
        line = [profile(base[1], which, guess) for guess in guesses]
        heights = np.array([-math.inf, *(height for height, _ in line), -math.inf])
        tops = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        peaks += [line[i] for i in tops[::-1]]  # of two that are equal, the positive one
    distinct = dict(reversed(peaks))
    starts = [distinct[height] for height in sorted(distinct)[::-1] if height > -math.inf]
    if not starts:
        return []
    found = sorted((whole.climb(one, 15) for one in starts[:most]), key=whole.value, reverse=True)
    best = found[0] = whole.climb(found[0])
    # Other signs may give the very same model, as for a² or a sine.
    signs = product((1, -1), repeat=len(some := scanned[:4]))
    (height, _), *flipped = (profile(best, some, best[some] * sign) for sign in signs)
    found += [whole.climb(theta) for other, theta in flipped if other == height]
    return sorted(found, key=partial(_rank, whole))[:most]


def _rank(likelihood: Likelihood, theta: Floats) -> tuple[float, ...]:
    """The highest first. Of equals, that with the fewest minus signs, and then the smallest."""
    return -round(likelihood.value(theta), 3), int(np.sum(theta < 0)), float(abs(theta).sum())


def _solved(likelihood: Likelihood, theta: Floats, linear: np.ndarray) -> Floats:
    """With the best linear parameters, and then the best factors of the noise."""
    if linear.any():
        score, information = likelihood.sums(theta)
        theta[linear] += inverse(information[np.ix_(linear, linear)])[0] @ score[linear]
    for j in np.flatnonzero(likelihood.is_scale):
        squares = np.mean(likelihood.residuals(theta) ** 2, axis=1)
        has = likelihood.powers[j] != 0
        theta[j] *= np.exp(np.mean(np.log(squares)[has] / (2 * likelihood.powers[j, has])))
    return theta


def _guesses(likelihood: Likelihood) -> Floats:
    """Plain numbers, and the record's own sizes and their inverses, with either sign."""
    t, dt, x, dx = likelihood.steps
    level, span = np.abs(x).mean(axis=1), np.ptp(t)
    memory = 2 * x.var(axis=1) / np.mean(dx**2 / dt, axis=1)
    sizes = np.array([*level, *x.std(axis=1), *np.abs(x).max(axis=1), *memory, span])
    exact = [*np.abs(x.mean(axis=1)), *np.abs(np.log(level)), 0.1, 0.3, 0.5, 1, 2, 3, 10, 100]
    rough = 10 ** (np.rint(2 * np.log10([*sizes, *(1 / sizes), *level**2, *level**-2.0])) / 2)
    if likelihood.equation.is_timed and span:
        exact += _rhythms(likelihood)
    guesses = np.unique([*exact, *rough])
    guesses = guesses[(guesses > 0) & np.isfinite(guesses)]
    return np.concatenate([-guesses[::-1], guesses])


def _rhythms(likelihood: Likelihood) -> list[float]:
    """Where the spectra of each component and of its changes peak, as frequencies and periods."""
    t, _, x, dx = likelihood.steps
    cells = min(len(t), 1 << 14)
    cell = ((t - t.min()) / np.ptp(t) * (cells - 1)).astype(np.intp)
    found = []
    for values in (*x, *dx):
        spectrum = np.abs(np.fft.rfft(np.bincount(cell, values - values.mean()), 8 * cells))
        frequency = (1 + spectrum[1:].argmax()) * (cells - 1) / (8 * cells * np.ptp(t))
        found += [one**sign for one in (frequency, 2 * math.pi * frequency) for sign in (1, -1)]
    return found


def outside_the_domain(likelihood: Likelihood) -> InputError:
    residuals = _Averaged(likelihood).residuals(np.ones(len(likelihood.names)))
    is_bad = ~np.isfinite(residuals).all(axis=0)
    if not is_bad.any():
        return InputError("The record shows no noise that this equation can measure.", "equation")
    row, steps = is_bad.argmax(), likelihood.steps
    state = zip(likelihood.equation.components, steps.x[:, row], strict=True)
    return InputError(
        f"The record leaves the equation's domain at t = {steps.t[row]:g}, where "
        f"{', '.join(f'{name} = {value:g}' for name, value in state)}: the noise is 0 there, or a "
        "term is no number. Change the equation, or leave out such rows.",
        "equation",
    )


def other_starts(likelihood: Likelihood, law: Law, pilot: Floats) -> list[Floats]:
    """0, 1, the tops on the record's local averages, and a climb from the most local one."""
    # Short periods follow the path's own noise, and long ones miss how the law moves.
    most = min(100, len(likelihood.root) // 50 + 1)
    counts = sorted({most, most // 3 + 1, most // 10 + 1}, reverse=True)
    found = [top for periods in counts for top in pilots(likelihood, periods, most=1)]
    local, plain = next(iter(found), pilot), np.where(likelihood.is_scale, pilot, 1.0)
    starts = [np.where(linear_parameters(likelihood), 0.0, pilot), plain, *found]
    # A law that oscillates has a top for each number of turns. The start of a record has only one.
    theta, t = local, likelihood.steps.t
    for share in (1 / 16, 1 / 8, 1 / 4, 1 / 2):
        shorter = copy(law)
        shorter.times = law.times[law.times <= np.quantile(t, share)]
        shorter.particles = _FEW_PARTICLES
        if len(shorter.times) > 1:
            part = Full(likelihood, shorter, t <= shorter.times[-1])
            part.is_central = False
            # A short part can mislead, so the next ones also start afresh.
            froms = [theta] if theta is local or share > 1 / 4 else [theta, local]
            ends = [part.climb(one, 6, 1.0) for one in froms if part.value(one) > -math.inf]
            theta = max(ends, key=part.value, default=theta)
    return [*starts, theta]


def tops(surface: Likelihood, starts: list[Floats], most: int) -> list[tuple[Floats, Floats]]:
    """The starts that lead to different tops, each with its top, the highest first."""
    first, *others = sorted(starts, key=partial(_rank, surface))
    found = [(first, surface.climb(first, most))]
    for start in others:
        if surface.value(start) > surface.value(found[0][1]) - _HOPELESS and all(
            _is_apart(surface, start, top) for _, top in found
        ):
            top = surface.climb(start, min(most, 20))
            is_top = surface.is_top(top) or surface.value(top) > surface.value(found[0][1])
            if is_top and all(_is_apart(surface, top, other) for _, other in found):
                found.append((start, top))
    return sorted(found, key=lambda pair: _rank(surface, pair[1]))


def _is_apart(surface: Likelihood, theta: Floats, top: Floats) -> bool:
    """Whether a valley lies between them. A ridge, or the sign of a noise, makes no other top."""
    covariance, untold = inverse(surface.sums(top)[1])
    in_drift = {node for tree in surface.equation.drift for node in tree.walk()}
    has_sign = [parameter(name) in in_drift for name in surface.names]
    gaps = np.where(has_sign, theta - top, abs(theta) - abs(top))
    if untold.any() or np.all(abs(gaps) < 2 * np.sqrt(np.diag(covariance))):
        return False
    return surface.value((theta + top) / 2) < min(surface.value(theta), surface.value(top)) - 0.5
