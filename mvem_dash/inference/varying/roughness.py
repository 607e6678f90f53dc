"""Where the curve may be rougher than elsewhere: at jumps, and in stretches such as a gust.

Both make the smoother's innovations heavy-tailed. Their variances are reweighted a few times, and
each jump or stretch stays only if it raises the log evidence by more than it costs to say where
it is. A few candidates are made in this way, and one smoothness throughout is always among them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mvem_dash.inference.varying.cells import JUMP_VARIANCE, Roughness, ratio, running_sum, runs
from mvem_dash.inference.varying.equations import Linearized
from mvem_dash.inference.varying.smoother import Posterior
from mvem_dash.inference.varying.smoothness import Smoothing, time_for
from mvem_dash.series import Floats

Edges = NDArray[np.intp]

_ROUNDS = 8
_FIRST_BASE = 0.3  # beside a local variance of 1
_SHRINKING = 0.5  # parameters: a window with fewer loses its own variance
_GONE = 0.02  # parameters
_LARGEST_FACTOR = 10.0  # by which a variance changes in a round
_COST_OF_LENGTH = 0.3  # of a rough stretch, for each resolution that it lasts
# The log evidence by which a rough stretch, and then a jump, must beat a plainer curve.
_MARGIN, _MARGIN_OF_JUMPS = 1.0, 2.0
# Each candidate stands for many like it that were not tried, so the best counts for less.
_TEMPER = 2.0
_UNLIKELY = 0.02  # of the greatest weight


@dataclass(frozen=True)
class Candidate:
    """A prior for the curve, with its log `evidence` and the `cost` of placing its `roughness`.

    Under this prior, a fitted log c would be higher by `c_rise`.
    """

    roughness: Roughness
    bandwidth: float
    evidence: float
    cost: float
    c_rise: float = 0.0

    @property
    def score(self) -> float:
        return self.evidence - self.cost

    @property
    def rank(self) -> float:
        """The score, less the margin by which it must beat a plainer curve."""
        if len(self.roughness.jumps):
            return self.score - _MARGIN_OF_JUMPS
        return self.score - (0.0 if self.roughness.is_even else _MARGIN)


Candidates = tuple[Candidate, ...]


def weights_of(candidates: Candidates) -> Floats:
    """Their shares in an average. No candidates stand for one."""
    scores = np.array([one.score for one in candidates] or [0.0])
    weights = np.exp((scores - scores.max()) / _TEMPER)
    weights[weights < _UNLIKELY] = 0
    return weights / weights.sum()


def jump_cost(linear: Linearized) -> float:
    """The log of the number of places for a jump. It is more where long steps have heavy tails."""
    return math.log(len(linear.own) / math.e) * (1 + min(linear.step_variance, 1) / 2)


@dataclass(frozen=True, eq=False)
class Reweighting:
    """`even` has one smoothness throughout. A jump has a `cost`, and `costs` cell by cell."""

    even: Smoothing
    finest: float
    cost: float
    costs: Floats

    def candidates(self, edges: Edges, flexible: float) -> Candidates:
        """The best first. θ may jump after the cells `edges`. `flexible` is a first bandwidth."""
        even = self._likeliest(edges[:0])
        bandwidth, ones = min(even.bandwidth, flexible), np.ones(len(self.even.cells))
        others = [self._reweighted(bandwidth, _FIRST_BASE, ones, edges[:0])]
        if len(edges):
            scales = others[0].roughness.scales if others[0] else ones
            base = float(scales.min())
            others += (
                self._with_jumps(edges),
                self._reweighted(bandwidth, base, scales - base, edges),
            )
        distinct = {one.score: one for one in (*others, even) if one}
        return tuple(sorted(distinct.values(), key=lambda one: -one.rank))

    def _likeliest(self, edges: Edges) -> Candidate:
        """With these jumps, and one smoothness between them."""
        roughness = Roughness.jumping(edges, len(self.even.cells))
        smoothing = replace(self.even, roughness=roughness)
        bandwidth = smoothing.likeliest(self.finest)
        cost = float(self.costs[edges].sum())
        return Candidate(roughness, bandwidth, smoothing.log_evidence(bandwidth), cost)

    def _with_jumps(self, edges: Edges) -> Candidate | None:
        """The same, with those jumps that are worth their cost."""
        found = self._likeliest(edges)
        kept = edges
        for _ in range(_ROUNDS):
            roughness = Roughness.jumping(kept, len(self.costs))
            posterior = self.even.robust_posterior(found.bandwidth, roughness)
            before, kept = kept, _worth(kept, posterior, self.costs[kept])
            if not len(kept):
                return None
            if len(kept) == len(before):
                break
        return found if len(kept) == len(edges) else self._likeliest(kept)

    def _reweighted(
        self, bandwidth: float, base: float, local: Floats, edges: Edges
    ) -> Candidate | None:
        """With the variance of the slope's innovations scaled by `base` plus `local`.

        MacKay's rule multiplies a variance by the squares of its innovations over the number of
        parameters that they take: those of all the record for `base`, and of a window for `local`.
        """
        count, prior = len(local), self.even.prior(bandwidth)
        unit, may_jump = prior.variance * (1 - prior.correlation**2), bool(len(edges))
        reach = max(round(time_for(bandwidth) / self.even.cells.width), 2)

        def nearby(values: Floats) -> Floats:
            return running_sum(running_sum(values, reach), reach) / (2 * reach + 1)

        def roughness() -> Roughness:
            return Roughness(base + local, Roughness.jumping(edges, count).jumps)

        for done in range(_ROUNDS):
            posterior = self.even.robust_posterior(bandwidth, roughness())
            # A jump gains little while the curve around it is still rough, so the bar rises.
            if may_jump:
                bar = min((done + 1) / (_ROUNDS - 3), 1)
                edges = _worth(edges, posterior, bar * self.costs[edges])
            squares, taken = unit * posterior.slope_scores**2, unit * posterior.slope_information
            base *= min(
                max(float(squares.sum() / taken.sum()), 1 / _LARGEST_FACTOR), _LARGEST_FACTOR
            )
            held = nearby(local * taken)
            shrinking = _SHRINKING if done < _ROUNDS - 2 else 0.0  # the last rounds undo its bias
            factors = np.minimum(ratio(nearby(local * squares), held + shrinking), _LARGEST_FACTOR)
            is_kept = held * factors > (_GONE if shrinking else 10 * _GONE)
            local = np.where(is_kept, local * factors, 0.0)
            if not (len(edges) if may_jump else local.any()):
                return None
        if not local.any():
            return self._likeliest(edges)
        is_rough = local > 0
        stretches = len(runs(is_rough))
        # A stretch is placed less exactly than a jump, but it has a length too.
        share = 1 - (math.log(reach) - 1.5) / math.log(count)
        cost = self.costs[edges].sum() + self.cost * share * stretches
        cost += _COST_OF_LENGTH * is_rough.sum() / reach
        evidence = replace(self.even, roughness=roughness()).log_evidence(bandwidth)
        return Candidate(roughness(), bandwidth, evidence, float(cost))


def _padded(values: Floats) -> Floats:
    return np.concatenate(([np.inf], values, [np.inf]))


def _worth(edges: Edges, posterior: Posterior, cost: Floats) -> Edges:
    """The `edges` less those whose jump adds less than `cost` to the log evidence.

    Of two neighbours only the weaker goes, since each may be standing in for the other. The two
    jumps of a pulse need each other, so they are judged together as well.
    """
    scores, information = posterior.level_scores[edges], posterior.level_information[edges]
    left = np.maximum(1 - JUMP_VARIANCE * information, 1e-12)
    gains = (JUMP_VARIANCE * scores**2 / left + np.log(left)) / 2
    around = _padded(gains)
    is_kept = (gains > cost) | (gains > around[:-2]) | (gains >= around[2:])
    if len(edges) <= 2:  # the candidate's own score judges a lone pulse
        return edges[is_kept]
    ups, downs = JUMP_VARIANCE * scores[:-1], -JUMP_VARIANCE * scores[1:]
    variances = np.maximum(posterior.variance[(edges[:-1] + edges[1:] + 1) // 2], 1e-12)
    together = (ups * downs / variances - np.log1p(JUMP_VARIANCE / variances)) / 2
    is_pulse = np.abs(ups - downs) < np.abs(ups + downs) / 3
    is_weak = is_pulse & (together < cost[:-1] + cost[1:] + _MARGIN_OF_JUMPS)
    around = _padded(np.where(is_weak, together, np.inf))
    weakest = np.flatnonzero((around[1:-1] < around[:-2]) & (around[1:-1] <= around[2:]))
    is_kept[weakest] = is_kept[weakest + 1] = False
    return edges[is_kept]
