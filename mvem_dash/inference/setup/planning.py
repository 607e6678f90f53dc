"""What to fit and how: the averaging, the start and the M-step, each with its reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from mvem_dash.errors import Notice
from mvem_dash.inference import messages
from mvem_dash.inference.msteps import kind_of
from mvem_dash.inference.msteps.choice import objection_to_euler
from mvem_dash.inference.msteps.custom import Terms
from mvem_dash.inference.msteps.exact import ExactEM
from mvem_dash.inference.msteps.paper import PaperEM
from mvem_dash.inference.msteps.protocol import MStep
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.setup import averaging
from mvem_dash.inference.setup.initial import initial_mean, mean_path_origin
from mvem_dash.inference.setup.routes import choose_route
from mvem_dash.notation import duration
from mvem_dash.series import Series
from mvem_dash.turbulence.inertial_range import InertialRange

_FEWEST_FOR_C, _FEWEST_FOR_CURVE = 10, 20
_LAGGED = (
    "The exact M-step with weights from one value further back, because the values are averaged "
    "or noisy."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Setup:
    """The M-step to run, and the `exact` one on the same series, which is `source` averaged.

    For velocities, `inertial_range` is that of the first window with an ε, or else of the first.
    """

    source: Series
    settings: Settings
    m_step: MStep
    exact: ExactEM
    c_source: str
    inertial_range: InertialRange | None
    fewest_points: int
    average: float
    reason: str
    apparent: Notice | None
    warnings: tuple[Notice, ...]

    @property
    def finds_exponent(self) -> bool:
        """Whether γ is to come from the record. Averaged values do not show it."""
        is_averaged = self.exact.lagged and self.exact.series.kind != "energy"
        return self.settings.noise_exponent is None and not is_averaged

    def require_enough_data(self) -> None:
        """Raises `NoEstimate` if no fit is worth trying."""
        x = self.m_step.series.x
        is_level = partial(math.isclose, rel_tol=1e-12)
        if is_level(x[0], x[-1]) and is_level(x.min(), x.max()):
            raise messages.NoEstimate(messages.constant(x[0]))
        if len(x) < self.fewest_points:
            raise messages.NoEstimate(messages.too_short(len(x), self.fewest_points))


def set_up(source: Series, settings: Settings, ranges: Sequence[InertialRange] = ()) -> Setup:
    """Choose the M-step and the source of c, and average the record if it needs that.

    An M-step that wants a number of blocks gets as many for each of the inertial `ranges`.
    """
    seen = max(ranges, key=lambda one: bool(one.dissipation), default=None)
    estimator, c_source, apparent, of_route = choose_route(source, settings, seen)
    kind, windows = kind_of(estimator), len(ranges) or 1
    series, average, how_averaged, warnings = _average(
        source, settings, kind.blocks and kind.blocks * windows
    )
    u0, about_u0 = initial_mean(series, settings)
    exact = ExactEM(
        series=series,
        p=settings.p,
        u0=u0,
        origin=mean_path_origin(source, series, settings),
        gamma=settings.noise_exponent or 1.0,
        lagged=series.kind != "values" if settings.averaged is None else bool(settings.averaged),
    )
    m_step, why = _choose(exact, settings) if estimator == "auto" else _as_asked(estimator, exact)
    warnings = (*series.warnings, *warnings)
    fewest = _FEWEST_FOR_C if settings.given_c is None else m_step.fewest_points
    on_gaps = m_step.on_gaps
    if settings.varies:  # the curve finds its own u₀
        why = f"θ(t) by {m_step.title}, with a penalty on the slope and the curvature of log θ."
        fewest, on_gaps = _FEWEST_FOR_CURVE, messages.ON_GAPS
    elif kind.reads_fluctuations:
        warnings += about_u0
    if m_step.gaps:
        warnings += (messages.gaps(series, on_gaps),)
    finds_c_here = settings.given_c is None and kind.reads_fluctuations
    if exact.lagged and finds_c_here and averaging.noise_hides_steps(series):
        warnings += (messages.NOISE_HIDES_STEPS,)
    return Setup(
        source=source,
        settings=settings,
        m_step=m_step,
        exact=exact,
        c_source=c_source,
        inertial_range=seen,
        fewest_points=fewest,
        average=average,
        reason=f"{why} {how_averaged}".rstrip(),
        apparent=apparent,
        warnings=(*warnings, *of_route),
    )


def _average(
    source: Series, settings: Settings, count: int | None
) -> tuple[Series, float, str, tuple[Notice, ...]]:
    """The series to fit, the length of its blocks, a sentence on them, and any warning.

    By default raw energy is cut into `count` blocks, or by its correlation time if that is None.
    """
    wanted, basis = settings.average, ""
    if wanted == 0 or (wanted is None and source.kind != "energy"):
        return source, 0.0, "", ()
    step, even = averaging.sampling_step(source)
    if wanted is None and count:
        wanted = averaging.observed_time(source) / count
    elif wanted is None:
        wanted, tau = averaging.default_average(source, step)
        share = "about a quarter" if wanted * averaging.BLOCKS_PER_TAU >= tau else "a small part"
        basis = f", {share} of the correlation time of {duration(tau, source.time_unit)}"
    length = averaging.block_length(wanted, step, even)
    if length > 0:
        how = f"Each value is a mean over {duration(length, source.time_unit)}{basis}."
        return averaging.block_means(source, length, step), length, how, ()
    if basis:
        how = f"Nothing is averaged: one sample already spans at least{basis[1:]}."
        return source, 0.0, how, (messages.SHORT_CORRELATION,)
    if settings.average is None:  # there are hardly more samples than `count`
        return source, 0.0, "", ()
    return source, 0.0, "", (messages.nothing_to_average(wanted, step, source.time_unit),)


def _as_asked(estimator: str | Terms, exact: ExactEM) -> tuple[MStep, str]:
    """This M-step on the series of `exact`, and a sentence on it."""
    kind = kind_of(estimator)
    if kind.takes_averages:
        m_step = kind.like(exact, function=estimator) if callable(estimator) else kind.like(exact)
        return m_step, _LAGGED if kind is ExactEM and exact.lagged else kind.reason
    reason = kind.reason
    if exact.gamma != 1:
        reason = f"{reason[:-1]}, with weights for γ = {exact.gamma:g}."
    if exact.lagged:
        reason += " It takes averaged or noisy values for a path, which biases it."
    return kind.like(exact, lagged=False, origin=float(exact.series.t[0])), reason


def _choose(exact: ExactEM, settings: Settings) -> tuple[MStep, str]:
    """The paper's EM where its assumptions hold, else the exact M-step, and a sentence on why."""
    if exact.lagged:
        return exact, _LAGGED
    if (c := settings.given_c) is None:
        objection = "c is not known"
    elif exact.gamma != 1:
        objection = f"the noise exponent is {exact.gamma:g}, where the paper has 1"
    elif (paper := PaperEM.like(exact, origin=float(exact.series.t[0]))).gaps:
        objection = "the record has gaps, which one Euler step cannot bridge"
    else:
        check = settings.noise_exponent is None
        objection = objection_to_euler(paper, c, check_exponent=check)
        if objection is None:
            return paper, (
                "The paper's EM, because its assumptions hold: c is given, the sampling is fine "
                "and has no gaps, and the noise is in proportion to X."
            )
    return exact, f"The exact M-step, because {objection}."
