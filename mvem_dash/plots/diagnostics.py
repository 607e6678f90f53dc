"""The record beside its fitted model, in HoloViews: one plot and one sentence for each question."""

from collections.abc import Iterator
from threading import Event
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import curves, refits
from mvem_dash.inference.diagnostics.dynamics import residual_correlation
from mvem_dash.inference.diagnostics.evidence import Evidence, gather
from mvem_dash.inference.estimates import Estimate
from mvem_dash.notation import forcing_unit, rounded
from mvem_dash.plots.budget import budget_figures
from mvem_dash.plots.captions import apparent_remark
from mvem_dash.plots.parts.decimation import envelope, outline
from mvem_dash.plots.parts.rendering import rendered
from mvem_dash.plots.parts.theme import (
    BLUE,
    GREY,
    HOLOVIEWS_LOCK,
    CaptionedPlot,
    axis_label,
    finish,
)
from mvem_dash.plots.smoothing import curve_figures
from mvem_dash.series import Floats, Series

_HEIGHT = 250
_LAGS = 20
_DOTS = 1500
_PATHS_SHOWN = 2
_PATHS_IN_BAND = 19  # a record from the model then lies outside at one lag in ten
_TOOLS = {"BoxZoomTool", "ResetTool"}
_LANE = 1.45  # from one path to the next, in heights of a path
_WIDE_RANGE = 30  # a ratio that calls for a log scale
_BAND = {"color": BLUE, "alpha": 0.16, "line_alpha": 0}
_MODEL = {"color": BLUE, "line_width": 2}


def figures(fit: Result, cancel: Event | None = None) -> list[CaptionedPlot]:
    """Every diagnostic plot, freshly drawn. There are none where the fit has no model."""
    if fit.budget and not fit.variation:
        return budget_figures(fit, fit.budget)
    drawn = curve_figures(fit, fit.variation) if fit.variation else []
    with np.errstate(all="ignore"):  # a value that overflows becomes NaN, which the plots skip
        evidence = gather(fit)
        pending = _every_figure(evidence) if evidence else iter(())
        while not (cancel and cancel.is_set()):
            with HOLOVIEWS_LOCK:
                if (figure := next(pending, None)) is None:
                    break
            drawn.append(figure)
    return drawn


def _every_figure(evidence: Evidence) -> Iterator[CaptionedPlot]:
    if shown := curves.replicas(evidence, _PATHS_SHOWN, detailed=True):
        yield _beside_simulations(evidence, shown)
    yield _residuals(evidence)
    yield _quantiles(evidence)
    if len(evidence.series) > 4:
        yield _residual_correlation(evidence)
    # Under a curve X has no stationary law, and the curve has taken up its slow fluctuations.
    is_constant = evidence.fit.variation is None
    if is_constant:
        yield _histogram(evidence)
    if is_constant and (paths := curves.replicas(evidence, _PATHS_IN_BAND)):
        yield _correlation(evidence, paths)
    yield _drift(evidence)
    yield _noise(evidence)
    if is_constant and (own := refits.as_fitted(evidence)):
        yield _by_averaging_time(evidence, own)
        yield _by_sub_period(evidence, own)


def _beside_simulations(evidence: Evidence, paths: list[Series]) -> CaptionedPlot:
    """One lane a path, all on one scale, since overlaid they would hide each other."""
    series, end = evidence.fit.series, paths[0].t[-1]
    record = outline(series, end=end)
    lines = [(record["t"], record["x"]), *(envelope(path.t, path.x) for path in paths)]
    low, high = (pick([pick(x) for _, x in lines]) for pick in (np.nanmin, np.nanmax))
    scale = np.log if high > _WIDE_RANGE * low else np.asarray

    def height(x: Any, lane: int) -> Any:
        return (scale(x) - scale(low)) / (scale(high) - scale(low)) - _LANE * lane

    layers = [
        _curve(t, height(x, lane), label, color=BLUE if lane else GREY)
        for lane, ((t, x), label) in enumerate(zip(lines, ("record", "simulated", ""), strict=True))
    ]
    marks = [(lane, x) for lane in range(len(lines)) for x in (low, high)]
    part = (
        "" if end >= series.t[-1] else f" Only the first {_time(end - series.t[0], series)} show."
    )
    return _figure(
        "The record beside simulated paths",
        layers,
        _time_label(series),
        axis_label("X" if scale is np.asarray else "X, log scale", series.unit),
        "If the model fits, the record could pass for one of the paths drawn from the fit. It "
        f"peaks at {rounded(np.nanmax(record['x']))}, they at "
        f"{rounded(max(path.x.max() for path in paths))}.{part}",
        yticks=[(float(height(x, lane)), rounded(x)) for lane, x in marks],
    )


def _residuals(evidence: Evidence) -> CaptionedPlot:
    series, residuals = evidence.series, evidence.predictions.residuals
    t = series.t[1:]
    # An even share of them, and the largest, so that no outlier is thinned away.
    rows = np.union1d(np.arange(0, len(t), 1 + len(t) // _DOTS), np.abs(residuals).argsort()[-20:])
    layers = [
        _band(t[[0, -1]], np.full(2, -2), np.full(2, 2), "±2"),
        _dots(t[rows], residuals[rows], "residuals", size=3 if len(t) > 200 else 5, alpha=0.7),
    ]
    return _figure(
        "Residuals over time",
        layers,
        _time_label(series),
        "standardized residual",
        "Each step's error over its expected size should form an even cloud about 0, about 95% of "
        f"it in the band. Here {np.mean(np.abs(residuals) <= 2):.0%} is{_checked(evidence)}.",
    )


def _quantiles(evidence: Evidence) -> CaptionedPlot:
    normal, seen = curves.residual_quantiles(evidence)
    ends = normal[[0, -1]]
    return _figure(
        "Quantiles of the residuals",
        [_curve(ends, ends, "normal", **_MODEL), _dots(normal, seen, "residuals", size=4)],
        "normal quantile",
        "residual quantile",
        "Points on the line mean normal errors, and far ends mean spikes; long steps and averages "
        f"bend them upwards, which the interval allows for. They run from {_signed(seen[0], 1)} to "
        f"{_signed(seen[-1], 1)}, where normal ones would reach ±{abs(ends[1]):.1f}.",
    )


def _residual_correlation(evidence: Evidence) -> CaptionedPlot:
    count = min(_LAGS, len(evidence.series) // 2)
    seen, error = residual_correlation(evidence, count)
    lags, first = np.arange(1, count + 1), int(evidence.fit.averaged)
    worst = first + int(np.abs(seen[first:]).argmax())
    layers = [
        _band(
            np.array([0.5, count + 0.5]), np.full(2, -2 * error), np.full(2, 2 * error), "chance"
        ),
        _bars(lags, np.zeros(count), seen),
        _dots(lags, seen, "residuals"),
    ]
    allowed = ", except at lag 1, where averaged or noisy values share an error" * first
    return _figure(
        "Autocorrelation of the residuals",
        layers,
        "lag (steps)",
        "correlation",
        f"If the model leaves no pattern, 19 in 20 points lie in the band{allowed}. The largest"
        f"{' other' * first} is {_signed(seen[worst], 3)}, at lag {worst + 1}.",
    )


def _histogram(evidence: Evidence) -> CaptionedPlot:
    series, settled = evidence.fit.series, evidence.settled_at
    edges, density = curves.histogram(evidence)
    x, law = curves.stationary_law(evidence)
    bars = hv.Histogram((edges, density), vdims="y", label="record")
    if settled is None:
        remark = "This record does not settle at the equilibrium, so here they need not agree."
    else:
        remark = f"The record's bars span {rounded(edges[0])} to {rounded(edges[-1])}"
        late = settled > series.t[0]
        remark += f", once its mean has settled at t = {_time(settled, series)}." if late else "."
    narrower = " (averages are a little narrower)" * (series.kind == "averages")
    return _figure(
        "Histogram against the stationary law",
        [
            bars.opts(color=GREY, alpha=0.55, line_alpha=0, backend="bokeh"),
            _curve(x, law, "model", **_MODEL),
        ],
        axis_label("X", series.unit),
        "density of log X",
        f"Judge the bars by the curve's width and tails{narrower}, since the centres tend to agree "
        f"in any fit. {remark}",
        **_log_x(np.append(edges, x)),
    )


def _correlation(evidence: Evidence, paths: list[Series]) -> CaptionedPlot:
    series, both = evidence.fit.series, curves.autocorrelation_against_model(evidence, paths)
    layers = [
        _band(both.x, both.low, both.high, f"range of {len(paths)} simulations"),
        _curve(both.x, both.model, "model", **_MODEL),
        _dots(both.x, both.record, "record", size=4),
    ]

    def fall(correlation: Floats) -> str:
        below = np.flatnonzero(correlation < 1 / np.e)
        return f"by {_time(both.x[below].min(), series)}" if len(below) else "beyond the plot"

    return _figure(
        "Autocorrelation against the model's",
        layers,
        axis_label("lag", series.time_unit),
        "correlation of X",
        "A record that lies well outside the band relaxes at another rate than the model, or at "
        f"several. It falls to 1/e {fall(both.record)}, the model {fall(both.model)}.",
    )


def _drift(evidence: Evidence) -> CaptionedPlot:
    series, both = evidence.series, curves.drift(evidence)
    return _figure(
        "Drift against X",
        _binned(both),
        axis_label("X", series.unit),
        axis_label("drift", forcing_unit(series.unit, series.time_unit)),
        "The mean rate of change in bins of X should follow the model's θ − a·X, and another slope "
        f"means another c. {_agreement(both)}",
    )


def _noise(evidence: Evidence) -> CaptionedPlot:
    fit, series, both = evidence.fit, evidence.series, curves.noise(evidence)
    reading = "; averaging and sensor noise flatten it, which does not bias θ̂" * fit.averaged
    seen = evidence.predictions.noise_exponent
    slope = f"The record's is {seen.estimate:.2f} ± {seen.standard_error:.2f}" if seen else ""
    unit = f"{series.unit} per √{series.time_unit}" if series.unit and series.time_unit else ""
    return _figure(
        "Noise against X",
        _binned(both),
        axis_label("X", series.unit),
        axis_label("noise", unit),
        f"The slope of the steps' scatter on these log axes is the noise exponent γ{reading}. "
        f"{slope or 'The record cannot tell it'}, and the fit uses {fit.noise_exponent:g}.",
        **_log_x(both.x),
        logy=bool((both.low > 0).all()),
    )


def _by_averaging_time(evidence: Evidence, own: refits.Refit) -> CaptionedPlot:
    fit, series = evidence.fit, evidence.series
    refitted = refits.by_averaging_time(evidence)
    others = [one for one in refitted if not (fit.averaged and one.at == own.at)]
    times = np.array([point.at for point in (own, *others)])
    ends = np.array([times.min() / 1.3, times.max() * 1.3])
    layers = [
        _band(ends, np.full(2, own.low), np.full(2, own.high), "its interval"),
        *_estimates(others, "other averaging times", GREY),
        *_estimates([own], "this fit", BLUE),
    ]
    return _figure(
        "θ̂ against the averaging time",
        layers,
        axis_label("averaging time", series.time_unit),
        _theta_label(evidence.fit),
        "With one time scale θ̂ stays level, and a trend out of the band is part of the answer, to "
        "quote with it. "
        + (_range([own, *others]) if others else "This record is too coarse or short to average.")
        + apparent_remark(fit),
        **_log_x(ends),
    )


def _by_sub_period(evidence: Evidence, own: refits.Refit) -> CaptionedPlot:
    series, parts = evidence.series, refits.by_sub_period(evidence)
    whole = _curve(series.t[[0, -1]], np.full(2, own.theta), "whole record", **_MODEL)
    covering = sum(not part.excludes(own.theta) for part in parts)
    return _figure(
        "θ̂ over sub-periods",
        [whole, *_estimates(parts, "sixths, with c held", GREY)],
        _time_label(series),
        _theta_label(evidence.fit),
        "In a stationary record nearly every interval crosses the line. "
        + (
            f"Here {covering} of {len(parts)} do. {_range(parts)}"
            if parts
            else "No sixth of this record gives an estimate of its own."
        )
        + apparent_remark(evidence.fit),
    )


def _figure(
    title: str, layers: list[Any], x_label: str, y_label: str, summary: str, **axes: Any
) -> CaptionedPlot:
    options = {"responsive": True, "height": _HEIGHT, "show_grid": True, "title": ""} | axes
    overlay = hv.Overlay(layers).opts(backend="bokeh", **options)
    plot: Any = rendered(overlay)
    # Set on the plot, since HoloViews would read braces and dollars in a user's unit.
    plot.xaxis.axis_label, plot.yaxis.axis_label = x_label, y_label
    plot.toolbar.tools = [tool for tool in plot.toolbar.tools if type(tool).__name__ in _TOOLS]
    plot.toolbar.active_drag = None  # a finger must still scroll the page
    plot.toolbar_location = "right"
    finish(plot, title)
    return CaptionedPlot(title, plot, summary)


def _log_x(x: Floats) -> dict[str, Any]:
    """A log axis. Bokeh's own ticks leave most of one bare if it spans a decade or two."""
    low, high = np.log10([x.min(), x.max()])
    if not 0.6 < high - low < 2.5:
        return {"logx": True}
    ticks = [
        first * 10.0**power for power in range(int(low) - 1, int(high) + 1) for first in (1, 2, 5)
    ]
    return {"logx": True, "xticks": [(tick, f"{tick:g}") for tick in ticks]}


def _curve(x: Floats, y: Floats, label: str, **style: Any) -> Any:
    return hv.Curve((x, y), label=label).opts(backend="bokeh", **{"line_width": 1} | style)


def _dots(x: Any, y: Any, label: str, **style: Any) -> Any:
    style = {"color": GREY, "size": 6} | style
    return hv.Scatter((x, y), label=label).opts(backend="bokeh", padding=0.06, **style)


def _bars(x: Any, low: Any, high: Any, colour: str = GREY) -> Any:
    segments = hv.Segments((x, low, x, high), ["x", "y", "x_end", "y_end"])
    return segments.opts(color=colour, line_width=1.5, padding=0.06, backend="bokeh")


def _band(x: Floats, low: Floats, high: Floats, label: str) -> Any:
    return hv.Area((x, low, high), vdims=["y", "top"], label=label).opts(backend="bokeh", **_BAND)


def _binned(both: curves.Comparison) -> list[Any]:
    return [
        _bars(both.x, both.low, both.high),
        _dots(both.x, both.record, "record, ±2 standard errors"),
        _curve(both.x, both.model, "model", **_MODEL),
    ]


def _estimates(points: list[refits.Refit], label: str, colour: str) -> list[Any]:
    if not points:
        return []
    at, theta, low, high = np.array([(p.at, p.theta, p.low, p.high) for p in points]).T
    return [_bars(at, low, high, colour), _dots(at, theta, label, color=colour, size=8)]


def _agreement(both: curves.Comparison) -> str:
    agreeing = np.count_nonzero((both.low <= both.model) & (both.model <= both.high))
    return f"The model passes through {agreeing} of the {len(both.x)} bars."


def _range(points: list[refits.Refit]) -> str:
    thetas = [point.theta for point in points]
    return f"θ̂ runs from {rounded(min(thetas))} to {rounded(max(thetas))}."


def _checked(evidence: Evidence) -> str:
    count = len(evidence.series) - 1
    return f", of {count:,} steps taken all along the record" if evidence.is_excerpt else ""


def _signed(value: float, places: int) -> str:
    return f"{value:+.{places}f}".replace("-", "−")


def _time(time: float, series: Series) -> str:
    return f"{rounded(time)} {series.time_unit}".rstrip()


def _time_label(series: Series) -> str:
    return axis_label("time", series.time_unit)


def _theta_label(fit: Estimate) -> str:
    unit = forcing_unit(fit.series.unit, fit.series.time_unit)
    return axis_label("apparent θ̂" if fit.apparent else "θ̂", unit)
