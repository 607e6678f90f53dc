"""The paper's θ̂ when one of its assumptions fails, beside the remedy."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mvem_dash.export.theta import ThetaText
from mvem_dash.inference import Result
from mvem_dash.lessons.breakdowns import Breakdown, effective_points, estimate_row
from mvem_dash.notation import forcing_unit, rounded, short
from mvem_dash.plots.lessons.scene import TRUTH, NewPlot, Scene, from_zero, snug
from mvem_dash.plots.parts.decimation import outline
from mvem_dash.plots.parts.theme import BLUE, GREY, ORANGE, axis_label
from mvem_dash.plots.paths import mean_path
from mvem_dash.series import Floats


class _Words(NamedTuple):
    title: str
    x_label: str
    fault: str
    remedy: str
    log_ticks: tuple[float, ...] = ()
    log_path: bool = False  # the record spans decades
    log_theta: tuple[float, ...] = ()  # its ticks, if the estimates span decades


_WORDS = {
    "stuck": _Words("Stuck at zero", "start θ̂⁰", "the wrong u₀", "the right u₀"),
    "coarse": _Words(
        "Coarse sampling",
        "time step Δt",
        "the paper's M-step",
        "the exact M-step",
        log_ticks=(0.01, 0.03, 0.1, 0.3, 1),
        log_path=True,
    ),
    "wrong-c": _Words(
        "The wrong c", "assumed c", "the assumed c", "a fitted c", log_ticks=(0.25, 0.5, 1, 2, 4)
    ),
    "raw": _Words(
        "Raw turbulence",
        "averaging time (s)",
        "the paper's M-step",
        "the budget M-step",
        log_path=True,
        log_theta=(0.02, 0.05, 0.1, 0.2, 0.5, 1, 2),
    ),
}


def scene(result: Breakdown) -> Scene:
    fit, corrected, words = result.fit, result.corrected, _WORDS[result.case]
    return Scene(
        name=f"breakdown-{result.case}",
        draw=partial(_draw, words, fit.series.unit, fit.series.time_unit),
        data={
            "sweep": _estimates(result.values, result.sweep),
            "corrected_sweep": _estimates(result.values, result.corrected_sweep),
            "chosen": _estimates((result.value,), np.array([estimate_row(fit)])),
            "true_theta": {"theta": [result.true_theta]},
            "path": outline(fit.series),
            "mean": _mean(fit),
            "corrected_mean": _mean(corrected),
        },
        titles=(words.title, "The fitted mean"),
        summaries=(
            f"With {words.fault}, θ̂ is {_outcome(fit)}; with {words.remedy}, "
            f"{_outcome(corrected)}. The true θ is {short(result.true_theta, 3)}. Shading marks "
            "our calibrated 95% intervals.",
            _level(result),
        ),
        demo=result.demo,
    )


def _estimates(values: tuple[float, ...], rows: Floats) -> dict[str, Any]:
    return {"value": values, "theta": rows[:, 0], "low": rows[:, 1], "high": rows[:, 2]}


def _mean(fit: Result) -> dict[str, Any]:
    t, u = ([], []) if fit.c is None else mean_path(fit, fit.iterates[-1])
    return {"t": t, "u": u}


def _outcome(fit: Result) -> str:
    if fit.theta is None:
        return "stuck at 0" if fit.steps and fit.iterates[-1] == 0 else "undefined"
    return ThetaText(fit).brief


def _level(result: Breakdown) -> str:
    fit = result.fit
    text = (
        f"With {_WORDS[result.case].fault}, the mean tends to {rounded(fit.equilibrium or 0)}. "
        f"The record averages {rounded(float(fit.source.x.mean()))}."
    )
    if result.case != "raw":
        return text
    points = effective_points(fit.series)
    return f"{text} Its {fit.points:,} values have an effective sample size of {points:,.0f}."


def _draw(words: _Words, unit: str, time_unit: str, new_plot: NewPlot) -> None:
    theta = axis_label("θ̂", forcing_unit(unit, time_unit))
    add = new_plot("breakdown", words.x_label, theta, log_x=words.log_ticks, log_y=words.log_theta)
    fault, remedy = f"with {words.fault}", f"with {words.remedy}"
    for name, colour, label in [("sweep", ORANGE, fault), ("corrected_sweep", BLUE, remedy)]:
        add(name, "line", "value theta", label, color=colour, line_width=2.5)
        add(name, "varea", "value low high", color=colour, alpha=0.18)
    add("true_theta", "hspan", "theta", "true θ", **TRUTH)
    add("chosen", "scatter", "value theta", color=ORANGE, size=14)

    labels = axis_label("time t", time_unit), axis_label("X", unit)
    axis = {"log_y": True} if words.log_path else {"y_range": from_zero()}
    add = new_plot("breakdown-path", *labels, x_range=snug(), **axis)
    add.plot.xaxis.ticker.desired_num_ticks = 4
    add("path", "line", "t x", "record", color=GREY, alpha=0.7)
    add("corrected_mean", "line", "t u", remedy, color=BLUE, line_width=3)
    add("mean", "line", "t u", fault, color=ORANGE, line_width=3)
