"""A record as it was read, what the preparation made of it, and the spectrum of a column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import DataRange1d, Range1d
from bokeh.plotting import figure

from mvem_dash.inference import Result
from mvem_dash.notation import duration, rounded
from mvem_dash.plots.parts.decimation import COLUMNS, broken_at, envelope, outline
from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot, Layer, Span, dots, line
from mvem_dash.plots.parts.lone_values import lone_values
from mvem_dash.plots.parts.theme import BLUE, GREEN, ORANGE, PURPLE, RED, axis_label
from mvem_dash.records import Record
from mvem_dash.records.building.temperature import FREEZING
from mvem_dash.records.columns.units import split_unit
from mvem_dash.records.windows import usual_step
from mvem_dash.series import Floats, Series
from mvem_dash.turbulence.intensity import FEWEST_IN_A_BIN, Intensities
from mvem_dash.turbulence.preparation import Prepared
from mvem_dash.turbulence.spectrum import ValueSpectrum

_LIMITS = ("horizontal_limit", "vertical_limit", "min_value", "max_value")
# Each kind of mark: its marker, size and colour, and its rules. Kinds that crowd are small.
_MARKS = {
    "spike": ("circle", 6, RED, ("spikes",)),
    "out of range": ("square", 6, ORANGE, _LIMITS),
    "weak or flagged": ("circle", 3, PURPLE, ("flags", "correlation", "snr")),
    "not positive": ("triangle", 6, GREEN, ("not_positive", "zero_energy")),
    "between the sensor's samples": ("circle", 2, BLUE, ("held", "upsampled")),
    "interpolated": ("circle", 3, GREEN, ("interpolated",)),
    "stuck or zero": ("circle", 3, ORANGE, ("stuck", "zeros")),
    "wrapped": ("diamond", 5, BLUE, ("wrapped",)),
}
# Each channel's label, and what is added to its values to show them.
_CHANNELS = {"temperature": ("sonic T (°C)", -FREEZING), "pressure": ("pressure (dbar)", 0.0)}
_MOST_MARKS = 1500  # of each kind in view; zooming shows the rest
_MARGIN = 0.25  # of the kept values' spread, above and below
_LONGEST_NAME = 10  # what fits beside a raw plot
_GUIDE_SLOPE = -5 / 3
_MOST_DOTS = 5000
_DESIGN_SPEED = 15.0  # m/s, at which turbines are classed by their turbulence


def short_names(names: Sequence[str], *, velocity: bool) -> tuple[str, ...]:
    """A name for each column that fits beside a plot."""
    bare = tuple(split_unit(name)[0] for name in names)  # the values are in SI by now
    if max(map(len, bare), default=0) <= _LONGEST_NAME:
        return bare
    return ("u", "v", "w")[: len(names)] if velocity else ("X",)


def raw_count(record: Record) -> int:
    return len(_channels(record))


def _channels(record: Record) -> list[str | None]:
    """Of the columns that can be plotted: None for the data, and then some other channels."""
    return [None] * len(record.data) + [name for name in _CHANNELS if name in record.channels]


def raw_plot(record: Record, component: int, x_range: Range1d) -> DiagramPlot:
    """A plot for any `raw_diagram` of one column. Until then it has only the first row."""
    last = component == raw_count(record) - 1
    height = (140 if len(record.data) > 1 else 200) + 50 * last
    diagram = raw_diagram(record, None, component, (-np.inf, -np.inf), (0, 1))
    drawn = _with_lone_values(diagram, x_range=x_range, height=height, min_border_left=64, tools="")
    drawn.plot.xaxis.visible = last
    drawn.plot.yaxis.ticker.desired_num_ticks = 4
    return drawn


def _with_lone_values(diagram: Diagram, **options: Any) -> DiagramPlot:
    drawn = DiagramPlot(diagram, **options)
    for renderer, layer in zip(list(drawn.plot.renderers), diagram.layers, strict=True):
        if layer.glyph == "line":
            drawn.plot.add_glyph(renderer.data_source, lone_values(layer.style["color"]))
    return drawn


def raw_extent(record: Record, prepared: Prepared | None, component: int) -> Span:
    """An axis that fits the values kept, and those outside the time range bar the wildest."""
    if channel := _channels(record)[component]:
        values = record.channels[channel]
        values = values[np.isfinite(values)]
        low, high = np.quantile(values[:: len(values) // 50_000 + 1], [0.001, 0.999])
        margin, shift = _MARGIN * (high - low or 1), _CHANNELS[channel][1]
        return float(low - margin + shift), float(high + margin + shift)
    column = record.data[component]
    usable = column[record.usable]
    kept = column[prepared.rows][prepared.removed_by == 0] if prepared else usable
    low, high = kept.min(), kept.max()
    if prepared and len(prepared.removed_by) < len(column):
        bulk = np.quantile(usable[:: len(usable) // 50_000 + 1], [0.002, 0.998])
        low, high = min(low, bulk[0]), max(high, bulk[1])
    margin = _MARGIN * (high - low or abs(high) or 1)
    return float(low - margin), float(high + margin)


def raw_diagram(
    record: Record, prepared: Prepared | None, component: int, view: Span, extent: Span
) -> Diagram:
    """The line and the removed points in `view`. A point beyond `extent` is drawn at its edge."""
    first, last = np.searchsorted(record.t, view)
    rows = slice(max(first - 1, 0), last + 1)
    channel, inset = _channels(record)[component], 0.04 * (extent[1] - extent[0])
    column = record.channels[channel] + _CHANNELS[channel][1] if channel else record.data[component]
    edges = (extent[0] + inset, extent[1] - inset)
    t, x = _broken_at_pauses(record.t[rows], column[rows]).values()
    layers = [line(t, np.clip(x, *edges), "as read", "line")]
    for kind, (marker, size, colour, rules) in _MARKS.items():
        removed = prepared.removed(*rules) if prepared and not channel else np.empty(0, np.intp)
        if prepared and channel and kind == "spike":
            removed = prepared.removed_from(channel)
        removed = removed[(removed >= rows.start) & (removed < rows.stop)]
        removed = removed[:: len(removed) // _MOST_MARKS + 1]
        values = column[removed]
        columns = {"x": record.t[removed], "y": np.clip(values, *edges), "value": values}
        style = {"marker": marker, "size": size, "color": colour, "alpha": 1 if size > 3 else 0.6}
        layers.append(Layer("scatter", columns, kind, style, kind))
    names = short_names(record.names, velocity=record.kind == "velocity")
    y_label = _CHANNELS[channel][0] if channel else axis_label(names[component], record.unit)
    return Diagram(f"raw-{component + 1}", layers, record, y_label, "", y_span=extent)


def _broken_at_pauses(t: Floats, x: Floats) -> dict[str, Floats]:
    visible = max((t[-1] - t[0]) / COLUMNS, 5 * usual_step(t))
    pauses = np.flatnonzero(np.diff(t) > visible)
    return broken_at(*envelope(t, x), (t[pauses] + t[pauses + 1]) / 2)


def prepared_plot(record: Record, source: Series) -> DiagramPlot:
    """A plot for any `prepared_diagram` of `source`. Until then it has only the first sample."""
    diagram = prepared_diagram(record, source, source, (-np.inf, -np.inf))
    ranges = {"x_range": Range1d(*source.t[[0, -1]]), "y_range": DataRange1d(start=0)}
    drawn = _with_lone_values(diagram, height=280, tools="xpan,xwheel_zoom,reset", **ranges)
    drawn.plot.toolbar.active_drag = "auto"
    return drawn


def prepared_diagram(record: Record, source: Series, fitted: Series, view: Span) -> Diagram:
    """The prepared samples in `view`, and their block means if those are what was fitted."""
    samples = outline(source, *view)
    means = outline(fitted, *view) if len(fitted) < len(source) else {"t": [], "x": []}
    layers = [
        line(samples["t"], samples["x"], "samples", "samples"),
        line(means["t"], means["x"], "block means", color=BLUE, line_width=1.5),
    ]
    quantity = ("X = ½|u′|²", "m²/s²") if record.kind == "velocity" else ("X", record.unit)
    return Diagram("prepared", layers, record, axis_label(*quantity), "")


def spectrum_figure(record: Record, spectrum: ValueSpectrum) -> figure:
    """A column's spectral density, under a line of slope −5/3."""
    per_time = {"s": "Hz", "": "cycles per unit of time"}.get(
        record.time_unit, f"cycles per {record.time_unit}"
    )
    frequency, density = spectrum.frequency, spectrum.density
    upper = slice(len(frequency) // 3, None)
    compensated = density[upper] / frequency[upper] ** _GUIDE_SLOPE
    ends = frequency[upper][[0, -1]]
    guide = 3 * np.median(compensated) * ends**_GUIDE_SLOPE
    layers = [line(ends, guide, "slope −5/3", line_width=2, line_dash="dashed")]
    if density.any():  # a constant has nothing to show on a log axis
        [name] = short_names(record.names, velocity=False)
        shown = np.where(density > 0, density, np.nan)
        layers.insert(0, line(frequency, shown, name, color=BLUE, line_width=1.5))
    labels = axis_label("Frequency", per_time), "Spectral density"
    diagram = Diagram("spectrum", layers, *labels, "", log_x=True, log_y=True)
    return DiagramPlot(diagram, height=280, tools="").plot


def describe_record(record: Record) -> str:
    rate = ""
    if record.rate_hz and record.time_unit == "s":
        rate = f" at {record.rate_hz:g} Hz"
        if record.rate_hz < 1:
            rate = f", one every {duration(1 / record.rate_hz, 's')}"
    every = "velocity" if any(_channels(record)) else "column"
    named = [(name, column) for name, column in record.channel_columns.items() if name in _CHANNELS]
    others = "".join(f" The {name} is from {column}." for name, column in named)
    return (
        f"Read as {record.format}: {record.rows:,} rows of {', '.join(record.names)}{rate}."
        f"{others} A removed row is marked in every {every}, at the plot's edge if it lies beyond. "
        "Where marks crowd, only some are drawn."
    )


def describe_series(fit: Result) -> str:
    source = fit.source
    mean = f"{rounded(float(source.x.mean()))} {source.unit}".rstrip()
    text = f"{len(source):,} samples with a mean of {mean}."
    if not fit.average:
        return f"{text} They are fitted as they are."
    length = duration(fit.average, source.time_unit)
    return f"{text} The fit uses their {fit.points:,} block means, each of which lasts {length}."


def describe_spectrum(found: ValueSpectrum) -> str:
    text = "The dashed line is the slope of a velocity's inertial range, for comparison."
    if found.filled > 0:
        share = f"{found.filled:.1%}" if found.filled >= 0.001 else "under 0.1%"
        text += f" For this plot alone, {share} of the samples are interpolated."
    if found.filled > 0.1:
        text += " That many make the tail too steep."
    return text


def intensity_diagram(found: Intensities) -> Diagram:
    stride = -(-len(found.values) // _MOST_DOTS)
    layers = [dots(found.speeds[::stride], found.values[::stride], "period", size=4, alpha=0.6)]
    for name, values, colour in [
        ("mean", found.means, BLUE),
        ("90th percentile", found.percentiles, ORANGE),
    ]:
        layers.append(line(found.bins, values, name, color=colour, line_width=2))
        layers.append(dots(found.bins, values, color=colour))
    # In a calm, σ/U has no bound.
    top = 1.15 * max([np.quantile(found.values, 0.99), *found.percentiles])
    return Diagram(
        "Turbulence intensity",
        layers,
        "mean speed U (m/s)",
        "turbulence intensity σ/U",
        _describe_intensity(found, stride, top),
        x_span=(0, 1.05 * float(found.speeds.max())),
        y_span=(0, float(top)),
    )


def _describe_intensity(found: Intensities, stride: int, top: float) -> str:
    text = f"{len(found.values):,} periods. The lines join bins of 1 m/s that hold at least "
    text += f"{FEWEST_IN_A_BIN} periods"
    if len(found.bins):
        i = int(np.argmin(np.abs(found.bins - _DESIGN_SPEED)))
        text += (
            f". At {found.bins[i]:g} m/s the mean is {found.means[i]:.3f}, and the 90th "
            f"percentile {found.percentiles[i]:.3f}."
        )
    else:
        text += ", and this record has no such bin."
    if stride > 1:
        text += f" One period in {stride} is drawn."
    if above := np.count_nonzero(found.values > top):
        text += f" Periods above the axis: {above:,}."
    return text
