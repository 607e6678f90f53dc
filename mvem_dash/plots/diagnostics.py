"""The record beside its fitted model: one diagram and one sentence for each question."""

from collections.abc import Iterator
from itertools import takewhile
from threading import Event
from typing import Any

import numpy as np

from mvem_dash.export.markup import minus
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import curves, refits
from mvem_dash.inference.diagnostics.dynamics import residual_correlation
from mvem_dash.inference.diagnostics.evidence import Evidence, gather
from mvem_dash.inference.diagnostics.findings import lasting
from mvem_dash.notation import forcing_unit, rounded
from mvem_dash.plots.budget import budget_diagrams
from mvem_dash.plots.captions import apparent_remark, theta_label
from mvem_dash.plots.parts.decimation import envelope, outline
from mvem_dash.plots.parts.diagram import Diagram, Layer, band, bars, boxes, dots, line
from mvem_dash.plots.parts.theme import BLUE, FITTED, GREY, WIDE_RANGE, axis_label
from mvem_dash.plots.smoothing import curve_diagrams
from mvem_dash.series import Floats, Series

_LAGS = 20
_DOTS = 1500
_PATHS_SHOWN = 2
_PATHS_IN_BAND = 19  # a record from the model then lies outside at one lag in ten
_HISTOGRAM = {"color": GREY, "fill_alpha": 0.55, "line_alpha": 0}
_LANE = 1.45  # from one path to the next, in heights of a path


def diagrams(fit: Result, cancel: Event | None = None) -> list[Diagram]:
    """Every diagnostic plot. There are none where the fit has no model."""
    found = curve_diagrams(fit, fit.variation) if fit.variation else []
    if fit.budget:
        return found or budget_diagrams(fit, fit.budget)
    with np.errstate(all="ignore"):  # a value that overflows becomes NaN, which the plots skip
        if evidence := gather(fit):
            found += takewhile(lambda _: not (cancel and cancel.is_set()), _every_diagram(evidence))
    return found


def _every_diagram(evidence: Evidence) -> Iterator[Diagram]:
    is_pooled = evidence.fit.paths > 1
    if is_pooled:
        yield _by_path(evidence)
    elif shown := curves.replicas(evidence, _PATHS_SHOWN, detailed=True):
        yield _beside_simulations(evidence, shown)
    yield _residuals(evidence)
    yield _quantiles(evidence)
    if len(evidence.series) > 4:
        yield _residual_correlation(evidence)
    # Under a curve X has no stationary law, and the curve has taken up its slow fluctuations.
    # Pooled paths are each too short, as a rule, for the plots that need a long steady one.
    is_steady = not (evidence.curve_parameters or is_pooled)
    if is_steady:
        yield _histogram(evidence)
    if is_steady and (paths := curves.replicas(evidence, _PATHS_IN_BAND)):
        yield _correlation(evidence, paths)
    yield _drift(evidence)
    yield _noise(evidence)
    if is_steady and (own := refits.as_fitted(evidence)):
        yield _by_averaging_time(evidence, own)
        yield _by_sub_period(evidence)


def _beside_simulations(evidence: Evidence, paths: list[Series]) -> Diagram:
    """One lane a path, all on one scale, since overlaid they would hide each other."""
    series, end = evidence.fit.series, paths[0].t[-1]
    record = outline(series, end=end)
    lines = [(record["t"], record["x"]), *(envelope(path.t, path.x) for path in paths)]
    low, high = (pick([pick(x) for _, x in lines]) for pick in (np.nanmin, np.nanmax))
    scale = np.log if high > WIDE_RANGE * low else np.asarray

    def height(x: Any, lane: int) -> Any:
        return (scale(x) - scale(low)) / (scale(high) - scale(low)) - _LANE * lane

    layers = []
    for lane, ((t, x), label) in enumerate(zip(lines, ("record", "simulated", ""), strict=True)):
        columns = {"x": t, "y": height(x, lane), "value": x}
        layers.append(Layer("line", columns, label, {"color": BLUE if lane else GREY}))
    marks = [(lane, x) for lane in range(len(lines)) for x in (low, high)]
    first = lasting(end - series.t[0], series)
    part = "" if end >= series.t[-1] else f" Only the first {first} show."
    return Diagram(
        "The record beside simulated paths",
        layers,
        series,
        axis_label("X" if scale is np.asarray else "X, log scale", series.unit),
        "If the model fits, the record could pass for one of the paths drawn from the fit. It "
        f"peaks at {rounded(np.nanmax(record['x']))}, they at "
        f"{rounded(max(path.x.max() for path in paths))}.{part}",
        y_names={float(height(x, lane)): rounded(x) for lane, x in marks},
    )


def _residuals(evidence: Evidence) -> Diagram:
    t, residuals = evidence.em.step_times[1], evidence.predictions.residuals
    # An even share of them, and the largest, so that no outlier is thinned away.
    rows = np.union1d(np.arange(0, len(t), 1 + len(t) // _DOTS), np.abs(residuals).argsort()[-20:])
    layers = [
        band(np.array([t.min(), t.max()]), -2, 2, "±2"),
        dots(t[rows], residuals[rows], "residuals", size=3 if len(t) > 200 else 5, alpha=0.7),
    ]
    checked = f", of {len(t):,} steps taken all along the record" if evidence.is_excerpt else ""
    return Diagram(
        "Residuals over time",
        layers,
        evidence.fit.series,
        "standardized residual",
        "Each step's error over its expected size should form an even cloud about 0, about 95% of "
        f"it in the band. Here {np.mean(np.abs(residuals) <= 2):.0%} is{checked}.",
    )


def _quantiles(evidence: Evidence) -> Diagram:
    normal, seen = curves.residual_quantiles(evidence)
    ends, (least, most) = normal[[0, -1]], (minus(f"{end:+.1f}") for end in seen[[0, -1]])
    return Diagram(
        "Quantiles of the residuals",
        [line(ends, ends, "normal", **FITTED), dots(normal, seen, "residuals", size=4)],
        "normal quantile",
        "residual quantile",
        "Points on the line mean normal errors, and far ends mean spikes; long steps and averages "
        f"bend them upwards, which the interval allows for. They run from {least} to {most}, "
        f"where normal ones would reach ±{abs(ends[1]):.1f}.",
    )


def _residual_correlation(evidence: Evidence) -> Diagram:
    count = min(_LAGS, len(evidence.series) // 2)
    seen, error = residual_correlation(evidence, count)
    lags, first = np.arange(1, count + 1), int(evidence.fit.averaged)
    worst = first + int(np.abs(seen[first:]).argmax())
    layers = [
        band([0.5, count + 0.5], -2 * error, 2 * error, "chance"),
        bars(lags, np.zeros(count), seen),
        dots(lags, seen, "residuals"),
    ]
    allowed = ", except at lag 1, where averaged or noisy values share an error" * first
    return Diagram(
        "Autocorrelation of the residuals",
        layers,
        "lag (steps)",
        "correlation",
        f"If the model leaves no pattern, 19 in 20 points lie in the band{allowed}. The largest"
        f"{' other' * first} is {minus(f'{seen[worst]:+.3f}')}, at lag {worst + 1}.",
    )


def _histogram(evidence: Evidence) -> Diagram:
    series, settled = evidence.fit.series, evidence.settled_at
    edges, density = curves.histogram(evidence)
    x, law = curves.stationary_law(evidence)
    record = boxes([edges[:-1], edges[1:], 0, density], "record", **_HISTOGRAM)
    if settled is None:
        remark = "This record does not settle at the equilibrium, so here they need not agree."
    else:
        remark = f"The record's bars span {rounded(edges[0])} to {rounded(edges[-1])}"
        late = settled > series.t[0]
        remark += f", once its mean has settled at t = {lasting(settled, series)}." if late else "."
    narrower = " (averages are a little narrower)" * (series.kind == "averages")
    return Diagram(
        "Histogram against the stationary law",
        [record, line(x, law, "model", **FITTED)],
        axis_label("X", series.unit),
        "density of log X",
        f"Judge the bars by the curve's width and tails{narrower}, since the centres tend to agree "
        f"in any fit. {remark}",
        log_x=True,
    )


def _correlation(evidence: Evidence, paths: list[Series]) -> Diagram:
    series, both = evidence.fit.series, curves.autocorrelation_against_model(evidence, paths)
    layers = [
        band(both.x, both.low, both.high, f"range of {len(paths)} simulations"),
        line(both.x, both.model, "model", **FITTED),
        dots(both.x, both.record, "record", size=4),
    ]

    def fall(correlation: Floats) -> str:
        below = np.flatnonzero(correlation < 1 / np.e)
        return f"by {lasting(both.x[below].min(), series)}" if len(below) else "beyond the plot"

    return Diagram(
        "Autocorrelation against the model's",
        layers,
        axis_label("lag", series.time_unit),
        "correlation of X",
        "A record that lies well outside the band relaxes at another rate than the model, or at "
        f"several. It falls to 1/e {fall(both.record)}, the model {fall(both.model)}.",
    )


def _drift(evidence: Evidence) -> Diagram:
    series, both = evidence.series, curves.drift(evidence)
    agreeing = np.count_nonzero((both.low <= both.model) & (both.model <= both.high))
    return Diagram(
        "Drift against X",
        _binned(both),
        axis_label("X", series.unit),
        axis_label("drift", forcing_unit(series.unit, series.time_unit)),
        "The mean rate of change in bins of X should follow the model's θ − a·X, and another slope "
        f"means another c. The model passes through {agreeing} of the {len(both.x)} bars.",
    )


def _noise(evidence: Evidence) -> Diagram:
    fit, series, both = evidence.fit, evidence.series, curves.noise(evidence)
    reading = "; averaging and sensor noise flatten it, which does not bias θ̂" * fit.averaged
    seen = evidence.predictions.noise_exponent
    slope = f"The record's is {seen.estimate:.2f} ± {seen.standard_error:.2f}" if seen else ""
    unit = f"{series.unit} per √{series.time_unit}" if series.unit and series.time_unit else ""
    return Diagram(
        "Noise against X",
        _binned(both),
        axis_label("X", series.unit),
        axis_label("noise", unit),
        f"The slope of the steps' scatter on these log axes is the noise exponent γ{reading}. "
        f"{slope or 'The record cannot tell it'}, and the fit uses {fit.noise_exponent:g}.",
        log_x=True,
        log_y=bool((both.low > 0).all()),
    )


def _by_averaging_time(evidence: Evidence, own: refits.Refit) -> Diagram:
    fit, series = evidence.fit, evidence.series
    refitted = refits.by_averaging_time(evidence)
    others = [one for one in refitted if not (fit.averaged and one.at == own.at)]
    times = np.array([point.at for point in (own, *others)])
    ends = np.array([times.min() / 1.3, times.max() * 1.3])
    layers = [
        band(ends, own.low, own.high, "its interval"),
        *_estimates(others, "other averaging times", GREY),
        *_estimates([own], "this fit", BLUE),
    ]
    return Diagram(
        "θ̂ against the averaging time",
        layers,
        axis_label("averaging time", series.time_unit),
        theta_label(evidence.fit),
        "With one time scale θ̂ stays level, and a trend out of the band is part of the answer, to "
        "quote with it. "
        + (_range([own, *others]) if others else "This record is too coarse or short to average.")
        + apparent_remark(fit),
        log_x=True,
    )


def _by_sub_period(evidence: Evidence) -> Diagram:
    series, parts = evidence.series, refits.by_sub_period(evidence)
    whole = line(series.t[[0, -1]], np.full(2, evidence.model.theta), "whole record", **FITTED)
    return Diagram(
        "θ̂ over sub-periods",
        [whole, *_estimates(parts, "sixths, with c held", GREY)],
        evidence.fit.series,
        theta_label(evidence.fit),
        f"In a stationary record {_crossing(evidence, parts, 'sixth of this record')}",
    )


def _by_path(evidence: Evidence) -> Diagram:
    fit, theta, parts = evidence.fit, evidence.model.theta, refits.by_path(evidence)
    pooled = line(np.array([0.5, fit.paths + 0.5]), np.full(2, theta), "pooled", **FITTED)
    return Diagram(
        "θ̂ by path",
        [pooled, *_estimates(parts, "each path, with c and u₀ held", GREY)],
        "path",
        theta_label(fit),
        f"If the paths share one θ, {_crossing(evidence, parts, 'path')}",
    )


def _crossing(evidence: Evidence, parts: list[refits.Refit], name: str) -> str:
    """How many intervals of the `parts` hold the θ̂ of the whole."""
    seen = f"No {name} gives an estimate of its own."
    if parts:
        count = sum(part.low <= evidence.model.theta <= part.high for part in parts)
        seen = f"Here {count} of {len(parts)} do. {_range(parts)}"
    return f"nearly every interval crosses the line. {seen}{apparent_remark(evidence.fit)}"


def _binned(both: curves.Comparison) -> list[Layer]:
    return [
        bars(both.x, both.low, both.high),
        dots(both.x, both.record, "record, ±2 standard errors"),
        line(both.x, both.model, "model", **FITTED),
    ]


def _estimates(points: list[refits.Refit], label: str, colour: str) -> list[Layer]:
    if not points:
        return []
    at, theta, low, high = np.transpose(points)
    return [bars(at, low, high, color=colour), dots(at, theta, label, color=colour, size=8)]


def _range(points: list[refits.Refit]) -> str:
    thetas = [point.theta for point in points]
    return f"θ̂ runs from {rounded(min(thetas))} to {rounded(max(thetas))}."
