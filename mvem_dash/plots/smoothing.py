"""The plots that judge a curve θ(t): its smoothness, and the windows that gave it c."""

import numpy as np
from bokeh.plotting import figure

from mvem_dash.export.curve import constancy_text
from mvem_dash.inference import Result
from mvem_dash.inference.varying.variation import Variation
from mvem_dash.inference.varying.windows import Windows
from mvem_dash.notation import length_of_time
from mvem_dash.plots.parts.decimation import envelope
from mvem_dash.plots.parts.theme import BLUE, GREY, ORANGE, CaptionedPlot, axis_label, new_figure
from mvem_dash.plots.parts.ticks import plain_log_ticks, tick_time

_HEIGHT = 250


def curve_figures(fit: Result, variation: Variation) -> list[CaptionedPlot]:
    figures = [_evidence(fit, variation)]
    if not fit.m_step.reads_fluctuations:
        figures.append(_energy(fit, variation))
    if variation.windows and len(variation.windows) > 1:
        figures.append(_windows(fit, variation, variation.windows))
    return figures


def _evidence(fit: Result, variation: Variation) -> CaptionedPlot:
    choice, unit = variation.choice, fit.series.time_unit
    labels = (axis_label("time resolved", unit), "log evidence over a constant")
    plot = new_figure("smoothing", *labels, x_axis_type="log", height=_HEIGHT)
    plain_log_ticks(plot.xaxis)
    plot.line(choice.times, choice.evidence, color=GREY, line_width=2, legend_label="record")
    plot.vspan([variation.resolution], color=BLUE, line_width=2, legend_label="this curve")
    return CaptionedPlot(
        "Evidence for each smoothing",
        plot,
        "The peak is the smoothing under which the record is likeliest, and 0 is a constant θ. The "
        f"record favours {length_of_time(choice.favours, unit)}. "
        f"{constancy_text(choice.constancy_p)}",
    )


def _over_time(fit: Result, name: str, y_label: str) -> figure:
    series = fit.series
    plot = new_figure(name, "", y_label, y_axis_type="log", height=_HEIGHT)
    plot.xaxis.axis_label = axis_label("time", tick_time(plot, series.time_unit, series.duration))
    plain_log_ticks(plot.yaxis)
    return plot


def _energy(fit: Result, variation: Variation) -> CaptionedPlot:
    series = fit.series
    ratios = series.x / variation.course.mean(series.t)
    plot = _over_time(fit, "energy-over-mean", "X over the mean path")
    plot.line(*envelope(series.t, ratios), color=GREY, legend_label="record")
    plot.hspan([1], color=BLUE, line_width=2, legend_label="mean path")
    return CaptionedPlot(
        "Energy over the mean path",
        plot,
        "If the curve follows the flow, the energy scatters about its mean path with no slow swing "
        f"left. Half of the values lie from {np.quantile(ratios, 0.25):.2g} to "
        f"{np.quantile(ratios, 0.75):.2g} times it.",
    )


def _windows(fit: Result, variation: Variation, windows: Windows) -> CaptionedPlot:
    plot = _over_time(fit, "dissipation-by-window", axis_label("θ̂ and ε", fit.theta_unit or ""))
    course, measured = variation.course, windows.measured
    plot.line(*envelope(course.cells.middles, course.theta), color=BLUE, legend_label="θ̂(t)")
    found = windows.dissipations[measured]
    plot.segment(
        windows.begins[measured], found, windows.ends[measured], found,
        color=ORANGE, line_width=3, legend_label="ε of a window",
    )  # fmt: skip
    return CaptionedPlot(
        "The curve and each window's dissipation",
        plot,
        f"The spectrum gives ε in {measured.sum():,} of {len(windows):,} windows. The curve leaves "
        "it where the energy is rising or falling, and within a window it follows the energy.",
    )
