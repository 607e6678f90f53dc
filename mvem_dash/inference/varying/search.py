"""Newton's method finds the curve first, with its smoothness, c, u₀ and γ. The EM comes after."""

import math
from dataclasses import replace

import numpy as np

from mvem_dash.inference import messages
from mvem_dash.inference.finding_c.joint import NoRelaxation, memories
from mvem_dash.inference.msteps.exact import PILOT_EXPONENT, ExactEM
from mvem_dash.inference.msteps.protocol import FoundC, MStep
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.setup import similarity
from mvem_dash.inference.setup.averaging import sampling_step
from mvem_dash.inference.varying.cells import Cells, Course, Roughness
from mvem_dash.inference.varying.choosing import Chooser, Chosen
from mvem_dash.inference.varying.equations import BudgetEquations, ExactEquations
from mvem_dash.inference.varying.problem import CurveProblem
from mvem_dash.inference.varying.slower import Rivals, against_rivals
from mvem_dash.inference.varying.smoothness import constancy_p
from mvem_dash.inference.varying.tuning import Tuned, Tuner
from mvem_dash.inference.varying.variation import Choice
from mvem_dash.inference.varying.windows import Windows, borrowed_c
from mvem_dash.model.quantiles import student
from mvem_dash.series import Series

_START_VARIANCE = 0.25  # of log u₀ about the first value
_STIFF = 2.0  # relaxation times in a step, beyond which a value tells θ at its own time only
_CELLS_PER_FEATURE = 4  # with fewer, one outlier looks like a change of θ
_TURNOVERS_PER_FEATURE = 4  # of k/ε: over less, a sensor sees single eddies and not their supply
_MEMORY_LEFT = 0.7  # the autocorrelation at whose lag the first rate is read
_FADED = 0.1  # of the mean of X
_MOST_PAIRS = 100_000
_FAST = 0.3  # relaxation times in a step
_LEAST_DECAY, _MOST_DECAY = 1e-2, 5.0  # relaxation times: in the record, and in a step


def find_curve(
    m_step: MStep,
    settings: Settings,
    source: Series,
    spectra: Windows | None = None,
    *,
    find_exponent: bool = False,
) -> CurveProblem:
    """c is given, or comes from the `spectra`, or is fitted, which may raise `NoRelaxation`."""
    chooser = _start(m_step, settings, spectra)
    tuner, level, gamma = chooser.tuner, chooser.level, m_step.gamma
    try:
        if find_exponent and isinstance(tuner.equations, ExactEquations):
            chooser, chosen, gamma = _with_exponent(chooser, tuner.equations)
        else:
            chosen = chooser.best_from(chooser.first_curve(chooser.start()))
        tuner, rivals = chooser.tuner, Rivals()
        if tuner.fits_c:
            chosen, rivals = against_rivals(chooser, chosen)
        tuned, choice = chosen.tuned, _choice(chooser, chosen, rivals)
        # Where each row has its own ε, the changes from row to row are no noise to smooth away.
        if settings.smoothing or (tuner.windows and tuner.windows.are_rows):
            time = max(settings.smoothing or 0.0, 2 * level.cells.width)
            tuned = tuner.tune(tuned.course.evenly_smooth(), lambda one: one.resolving(time))
    except (OverflowError, ZeroDivisionError):
        if tuner.fits_c:
            in_a_step = level.mean.cell_decays.sum() / len(m_step.series)
            raise NoRelaxation(too_fast=in_a_step > _FAST) from None
        raise
    decay = tuned.smoothing.rate * level.cells.observed
    if tuner.fits_c and not _LEAST_DECAY < decay < _MOST_DECAY * len(m_step.series):
        raise NoRelaxation(too_fast=decay > _LEAST_DECAY)
    found = _found_c(tuner, tuned, settings, source)
    if settings.smoothing and settings.smoothing < 2 * level.cells.width:
        notice = messages.too_fine(settings.smoothing, tuned.resolution, source)
        found = replace(found, warnings=(*found.warnings, notice))
    m_step = replace(m_step, u0=tuned.course.u0, gamma=gamma)
    return CurveProblem(m_step, found, settings, tuner, tuned, choice, spectra, source.duration)


def _with_exponent(chooser: Chooser, exact: ExactEquations) -> tuple[Chooser, Chosen, float]:
    """The curve under the γ that the record shows."""

    def under(gamma: float) -> Chooser:
        return replace(chooser, tuner=replace(chooser.tuner, equations=exact.with_exponent(gamma)))

    def shown(course: Course) -> float:
        return exact.em.record_exponent(*course.transitions(exact.series))

    course = under(PILOT_EXPONENT).first_curve(chooser.start())
    chosen = under(gamma := shown(course)).best_from(course)
    # On a quiet record, the first curve's misfit at a jump can outweigh the noise.
    if (course := chosen.tuned.course).roughness and (better := shown(course)) != gamma:
        chosen = under(gamma := better).best_from(course)
    return under(gamma), chosen, gamma


def _start(m_step: MStep, settings: Settings, spectra: Windows | None) -> Chooser:
    """What is to be tuned, a level curve to begin with, and the finest time to be resolved."""
    series, p, c = m_step.series, m_step.p, settings.given_c
    by_budget, u0_typed = not m_step.reads_fluctuations, settings.u0 is not None
    if spectra and by_budget:
        series = spectra.without_noise(series)
    mean, windows = float(series.x.mean()), spectra if c is None else None
    if windows:
        rate = float(np.nanmean(windows.dissipations)) / mean
    else:
        rate = _rough_rate(series) if c is None else c * mean ** (p - 1)
    first_c: float = c or rate / mean ** (p - 1)
    step = sampling_step(series)[0]
    margin = step / 2 if by_budget or rate * step > _STIFF else 0.0
    begin, end = min(m_step.origin, float(series.t[0]) - margin), float(series.t[-1]) + margin
    cells = Cells.over(series, begin, end, math.inf if by_budget else rate)
    u0 = m_step.u0 if u0_typed else float(series.x[0])
    finest = _CELLS_PER_FEATURE * max(step, cells.width)
    if by_budget:
        equations = BudgetEquations(series, cells, m_step.lagged)
        finest = max(finest, min(_TURNOVERS_PER_FEATURE / rate, cells.observed / 4))
    else:
        equations = ExactEquations(series, cells, ExactEM.like(m_step))
    # The exact equations hardly depend on u₀, and a free one would trade against a fitted c.
    start_variance = _START_VARIANCE if by_budget and not u0_typed else 0.0
    tuner = Tuner(equations, u0, start_variance, fits_c=c is None and not windows, windows=windows)
    ones = np.ones(len(cells))
    level = Course(cells=cells, theta=rate * mean * ones, c=first_c * ones, p=p, u0=u0)
    return Chooser(tuner, level, min(finest, cells.observed))


def _rough_rate(series: Series) -> float:
    """From how the mean square change of log X levels off as the lag doubles.

    Over short lags a slow forcing adds little to it, though it would swamp an autocorrelation.
    """
    memories(series)  # white noise has none, and is refused
    logs, stride = np.log(series.x), 1 + len(series) // _MOST_PAIRS
    lags = 2 ** np.arange(max(int(math.log2(len(logs) / 4)), 1) + 1)
    logs[series.x < _FADED * series.x.mean()] = np.nan  # with no forcing, X does not level off
    squares = ((logs[lag::stride] - logs[:-lag:stride]) ** 2 for lag in lags)
    changes = np.array([np.nansum(one) / np.isfinite(one).sum() for one in squares])
    left = np.nan_to_num(changes[1:] / changes[:-1] - 1, nan=1.0)
    faded = left < _MEMORY_LEFT
    first = int(faded.argmax() if faded.any() else left.argmin())
    decay = -math.log(np.clip(left[first], 0.2, 0.9))
    return decay / (lags[first] * sampling_step(series)[0])


def _choice(chooser: Chooser, chosen: Chosen, rivals: Rivals) -> Choice:
    tuned, finest, windows = chosen.tuned, chooser.finest, chooser.tuner.windows
    smoothing = replace(tuned.smoothing, roughness=Roughness())
    bandwidths, evidence = smoothing.evidence(finest)
    tested = smoothing
    if windows and len(windows) > 1:  # the errors of their ε are no sign that θ varies
        tested = smoothing.capped(windows.precisions(tuned.course.cells.middles))
    lead = tested.peak(finest)[1] + chosen.gain + chosen.off_gain
    return Choice(
        favours=tuned.resolution,
        finest=smoothing.least_resolution(finest),
        times=np.array([smoothing.usual_resolution(bandwidth) for bandwidth in bandwidths]),
        evidence=evidence,
        constancy_p=constancy_p(min(lead, rivals.over_constant)),
        candidates=chosen.candidates,
        gain=chosen.gain,
        jumps=tuned.course.jump_times(),
        rivals=rivals,
    )


def _found_c(tuner: Tuner, tuned: Tuned, settings: Settings, source: Series) -> FoundC:
    """Where c differs from window to window, this is its geometric mean."""
    c = settings.given_c or float(np.exp(np.log(tuned.course.c).mean()))
    if similarity.takes_similarity(source, settings):
        return FoundC(c=c, reason=f"{similarity.REASON}, and the band allows for its usual error.")
    if windows := tuner.windows:
        where = "" if len(windows) == 1 else f" in each of {len(windows):,} windows"
        reason = f"c comes from the spectrum's inertial range{where}, and the band allows for it."
        return FoundC(c=c, reason=reason, warnings=borrowed_c(windows))
    if not tuner.fits_c:
        return FoundC(c=c)
    reaches = student(settings.level, math.inf) * np.minimum(np.sqrt(tuned.c_variances), 10)
    down, up = np.exp(reaches).tolist()
    reason = (
        "c is fitted from the record's relaxation, less the part that a bending curve adds to "
        "it, and the band allows for it."
    )
    return FoundC(c=c, interval=(c / down, c * up), reason=reason)
