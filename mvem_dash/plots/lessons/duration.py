"""The error of θ̂ as observations are added by recording longer or by sampling faster."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvem_dash.export.theta import ThetaText
from mvem_dash.lessons.duration import FACTORS, PATHS, Tradeoff
from mvem_dash.lessons.repeats import Repeats, Z
from mvem_dash.notation import short
from mvem_dash.plots.lessons.scene import TRUTH, NewPlot, Scene, from_zero, snug
from mvem_dash.plots.parts.theme import BLUE, GREY, PURPLE

_TIMES = np.array([1, *FACTORS])
_BETWEEN = np.geomspace(1, FACTORS[-1], 30)


def scene(comparison: Tradeoff) -> Scene:
    fit, given = comparison.fit, comparison.longer[0]
    longer, faster = _errors(comparison.longer), _errors(comparison.faster)
    paths = f"{len(given)}" if len(given) == PATHS else f"{len(given)} of {PATHS}"
    estimate = "no estimate"
    if fit.theta is not None:
        text = ThetaText(fit)
        estimate = f"θ̂ = {text.value}, with the interval {text.ends or 'none'}"
    return Scene(
        name="duration",
        draw=_draw,
        data={
            "longer": longer,
            "law": {"times": _BETWEEN, "error": longer["error"][0] / np.sqrt(_BETWEEN)},
            "faster": faster,
            "samples": {"t": fit.series.t, "x": fit.series.x},
        },
        titles=("Two ways to add observations", "One path, as observed"),
        summaries=(
            f"Over {paths} paths, the error of θ̂ is {short(longer['error'][0], 2)}. {FACTORS[-1]} "
            f"times longer makes it {short(longer['error'][-1], 2)}, and {FACTORS[-1]} times "
            f"faster {short(faster['error'][-1], 2)}. Bars are 95% Monte Carlo limits.",
            f"{fit.points:,} observations give {estimate}.",
        ),
        demo=given.demo,
    )


def _errors(plans: Sequence[Repeats]) -> dict[str, Any]:
    error, standard_error = np.array([repeats.error for repeats in plans]).T
    reach = Z * standard_error
    return {"times": _TIMES, "error": error, "low": error - reach, "high": error + reach}


def _draw(new_plot: NewPlot) -> None:
    labels = ("observations, as a multiple of yours", "root-mean-square error of θ̂")
    add = new_plot("longer-or-faster", *labels, log_x=_TIMES.tolist(), y_range=from_zero())
    for name, colour, marker, label in [
        ("faster", PURPLE, "square", "sample faster"),
        ("longer", BLUE, "circle", "record longer"),
    ]:
        add(name, "line", "times error", label, color=colour, line_width=3)
        add(name, "scatter", "times error", color=colour, marker=marker, size=10)
        add(name, "segment", "times low times high", color=colour, line_width=2)
    add("law", "line", "times error", "1/√T law", **TRUTH)

    add = new_plot("observations", "time t", "X", x_range=snug(), y_range=from_zero())
    add("samples", "line", "t x", color=GREY, alpha=0.6)
    add("samples", "scatter", "t x", "samples", color=BLUE, size=3.5)
