"""From a series and settings to a fit."""

from functools import partial
from statistics import NormalDist

from mvem_dash.inference.em import contraction, em_steps
from mvem_dash.inference.paper import PaperEM
from mvem_dash.inference.result import Fit
from mvem_dash.inference.settings import Settings
from mvem_dash.series import Series


def estimate(series: Series, settings: Settings = Settings()) -> Fit:  # noqa: B008
    """Estimate θ from `series`."""
    u0 = settings.u0 or float(series.x.mean())
    c = settings.given_c or 1.0
    paper = PaperEM(series, p=settings.p, u0=u0)
    steps = tuple(em_steps(partial(paper, c), settings))
    theta = steps[-1].theta
    common = dict(
        estimator="paper",
        averaged=False,
        reason="The paper's EM.",
        c=c,
        u0=u0,
        noise_exponent=1.0,
        average=0.0,
        warnings=series.warnings,
        steps=steps,
        settings=settings,
        source=series,
        series=series,
        sigma2=paper.sigma2,
    )
    if theta == 0:
        return Fit(**common)
    rho = contraction(partial(paper, c), theta)
    error = paper.step_error / (1 - rho)
    half = NormalDist().inv_cdf(0.5 + settings.level / 2) * error
    return Fit(
        theta=theta,
        interval=(max(0.0, theta - half), theta + half),
        standard_error=error,
        converged=settings.stops(steps[-1].previous, theta),
        contraction=rho,
        **common,
    )


def warm_up() -> None:
    """Compile every kernel, so that no user waits for one."""
    estimate(Series([0, 1, 2, 3], [1, 2, 1, 2]), Settings(c=1))
