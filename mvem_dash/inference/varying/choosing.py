"""From a level curve to the likeliest one: how smooth it is, where it is rougher, and where 0."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mvem_dash.inference.varying.cells import Course, Roughness
from mvem_dash.inference.varying.equations import ExactEquations
from mvem_dash.inference.varying.roughness import Candidates, Reweighting, jump_cost, weights_of
from mvem_dash.inference.varying.smoothness import Smoothing, bandwidth_for
from mvem_dash.inference.varying.stairs import Stairs
from mvem_dash.inference.varying.tuning import ROUGHLY, SETTLED, Tuned, Tuner

_FIRST_RELAXATIONS = 10  # for each parameter of the first curve
_FIRST_PARAMETERS = 20  # at least
_STEEP = 10.0  # the greatest θ over the least
_PEAK = 5.0  # times the upper quartile of θ
_STRONG_NOISE = 0.4  # the variance that log X gains in a relaxation time
_STAIR_ROUNDS = 3
_SURE, _POSSIBLE = 2.0, 0.7  # times the cost of a jump: for a stair to start from, and to try
_DECISIVE, _WITHIN_REACH = 10.0, 5.0  # log evidence
_DIED_OUT = 1e-140  # of the greatest X: the weights of a lower value overflow
_NEARLY_SETTLED = 5e-3


@dataclass(frozen=True, eq=False)
class Chosen:
    """A curve, and the `candidates` for its prior, of which it has the first.

    `off_gain` is the log likelihood that its stretches with θ = 0 gain over a constant.
    """

    tuned: Tuned
    candidates: Candidates = ()
    off_gain: float = 0.0

    @property
    def gain(self) -> float:
        """In log evidence, over one smoothness throughout."""
        even = [one.score for one in self.candidates if one.roughness.is_even]
        return self.candidates[0].score - even[0] if even else 0.0


@dataclass(frozen=True, eq=False)
class Chooser:
    """It starts from the curve `level`, and resolves no time shorter than `finest`, but jumps."""

    tuner: Tuner
    level: Course
    finest: float

    def first_curve(self, start: Course) -> Course:
        """A flexible curve.

        From a level one the search can stay level, with a low c that takes every change of θ for a
        slow fluctuation.
        """
        return self.tuner.tune(start, self._flexible, ROUGHLY).course

    def best_from(self, flexible: Course) -> Chosen:
        """A curve that is too smooth lowers ĉ, so a flexible or a rougher one's c is heeded."""
        chosen = self._without_burst(self._search(flexible))
        if not self.tuner.fits_c:
            return chosen
        rises = np.array([one.c_rise for one in chosen.candidates])
        of_rougher = math.sqrt(weights_of(chosen.candidates) @ rises**2) if len(rises) else 0.0
        of_flexible = math.log(flexible.c[0] / chosen.tuned.course.c[0])
        tuned = replace(chosen.tuned, c_shortfall=max(of_rougher, of_flexible))
        return replace(chosen, tuned=tuned)

    def _search(self, course: Course) -> Chosen:
        tuner = self.tuner
        stages = tuner.stages(course, self.likeliest, [ROUGHLY, SETTLED])
        chosen, rough = Chosen(next(stages)), course
        for is_second in (False, True) if self._adapts else ():
            chosen, rough = self._weigh(chosen.tuned)
            if tuner.fits_c and not is_second:
                chosen, rough = self._with_own_c(chosen, rough)
            best, is_off = chosen.candidates[0], rough.is_off.any()
            if best.roughness.is_even and not is_off:
                break
            # Evidence that is linearized about a rough curve favours that curve. So the choice is
            # made again, with a better c and mean path, only if it is beyond doubt.
            is_last = is_second or not (is_off or chosen.gain > _DECISIVE)
            tolerance = _NEARLY_SETTLED if is_last else ROUGHLY
            tuned = tuner.tune(rough, lambda _, best=best: best.bandwidth, tolerance)
            chosen = replace(chosen, tuned=tuned)
            if is_last:
                return chosen
        if course.roughness:
            tuned = tuner.tune(rough.evenly_smooth(), self.likeliest)
        else:
            tuned = next(stages)
        if constant := self._better_constant(tuned):
            return Chosen(tuner.tune(constant, self.likeliest))
        return replace(chosen, tuned=tuned)

    def likeliest(self, smoothing: Smoothing) -> float:
        return smoothing.likeliest(self.finest)

    def _flexible(self, smoothing: Smoothing) -> float:
        observed = self.level.cells.observed
        time = min(observed / _FIRST_PARAMETERS, _FIRST_RELAXATIONS / smoothing.rate)
        return bandwidth_for(max(time, smoothing.least_resolution(self.finest)))

    @property
    def _adapts(self) -> bool:
        """Where c changes from one window to the next, its errors would pass for jumps of θ."""
        x = self.tuner.equations.series.x
        return len(self.tuner.windows or ()) < 2 and x.min() > _DIED_OUT * x.max()

    def start(self) -> Course:
        """The level curve, or stairs if θ is 0 in places or changes too much for a logarithm."""
        level, equations = self.level, self.tuner.equations
        if not self._adapts:
            return level
        # The first curve follows X down, but not up, where it would confirm any burst of noise.
        theta = level.c * np.minimum(equations.cell_means(), equations.series.x.mean()) ** level.p
        course = replace(level, theta=theta, roughness=Roughness())
        for _ in range(_STAIR_ROUNDS):
            linear = equations.for_choosing(course, 1.0)
            stairs = Stairs.of(linear, _SURE * jump_cost(linear))
            if (course := stairs.as_start(course)) is None:
                return level
        return course

    def _weigh(self, tuned: Tuned) -> tuple[Chosen, Course]:
        """The candidates about a curve, and that curve with the best one's roughness."""
        equations = self.tuner.equations
        linear = equations.for_choosing(tuned.course, tuned.parameters)
        cost = jump_cost(linear)
        stairs, course = Stairs.of(linear, _POSSIBLE * cost), tuned.course
        for is_second in (False, True):  # θ = 0 must hold under its own mean path too
            if (course := stairs.switched(course)) is linear.course:
                break
            linear = equations.for_choosing(course, tuned.parameters)
            stairs = stairs if is_second else Stairs.of(linear, _POSSIBLE * cost)
        even = replace(self.tuner.smoothing(linear), roughness=Roughness())
        reweighting = Reweighting(even, self.finest, cost, stairs.costs(cost))
        candidates = reweighting.candidates(stairs.edges, self._flexible(even))
        off_gain = max(stairs.gain, cost) if course.is_off.any() else 0.0
        chosen = Chosen(tuned, candidates, off_gain)
        return chosen, replace(course, roughness=candidates[0].roughness)

    def _with_own_c(self, chosen: Chosen, course: Course) -> tuple[Chosen, Course]:
        """The same, after the best rough candidate has had c fitted for itself.

        A change of θ that a curve misses lowers c, and under that c the change looks like noise.
        """
        best, *others = chosen.candidates
        if not best.roughness.is_even or not others or others[0].rank < best.rank - _WITHIN_REACH:
            return chosen, course
        rival = others[0]
        try:
            start = replace(course, roughness=rival.roughness)
            own = self.tuner.tune(start, lambda _: rival.bandwidth, ROUGHLY).course
        except (OverflowError, ZeroDivisionError):
            return chosen, course
        rise = max(math.log(own.c[0] / course.c[0]), 0.0)
        gain = rise**2 / (2 * chosen.tuned.c_variance)
        rival = replace(rival, evidence=rival.evidence + gain, c_rise=rise)
        if rival.rank > best.rank:
            return replace(chosen, candidates=(replace(rival, c_rise=0.0), best, *others[1:])), own
        return replace(chosen, candidates=(best, rival, *others[1:])), course

    def _without_burst(self, chosen: Chosen) -> Chosen:
        """Under strong noise, a rough curve with a high peak must lead an even one.

        The evidence that chose the peak is far too high if it is linearized about a burst of noise.
        """
        tuned, equations = chosen.tuned, self.tuner.equations
        course, series = tuned.course, equations.series
        usual = float(np.quantile(course.theta[~course.is_off], 0.75))
        is_peaked = course.roughness and course.theta.max() > _PEAK * usual
        if not (is_peaked and chosen.candidates and isinstance(equations, ExactEquations)):
            return chosen
        noise = float((np.diff(np.log(series.x)) ** 2).sum()) / course.cells.observed
        if noise < _STRONG_NOISE * tuned.smoothing.rate:
            return chosen
        calm = replace(course, theta=np.minimum(course.theta, usual)).evenly_smooth()
        rival = self.tuner.tune(calm, self.likeliest, ROUGHLY)
        if tuned.lead(rival, equations) > chosen.candidates[0].cost:
            return chosen
        start = self._better_constant(rival) or rival.course
        return Chosen(self.tuner.tune(start, self.likeliest), off_gain=chosen.off_gain)

    def _better_constant(self, tuned: Tuned) -> Course | None:
        """A level curve to search from again, if a steep one fails Akaike's criterion against it.

        Strong noise throws X far up now and then. A curve can follow it, and the marginal
        likelihood, which is linearized about that curve, is then far too high.
        """
        theta, equations = tuned.course.theta, self.tuner.equations
        if theta.max() < _STEEP * theta.min() or not isinstance(equations, ExactEquations):
            return None
        fixed = replace(self.tuner, fits_c=False)
        level = fixed.tune(replace(self.level, c=tuned.course.c), lambda one: one.flat, ROUGHLY)
        gain = equations.log_likelihood_ratio(tuned.course, level.course)
        return None if gain > tuned.parameters else level.course
