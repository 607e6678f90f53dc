"""What the three live plots share, whether θ is a constant or a curve."""

from collections.abc import Mapping
from typing import Any

from bokeh.models import BoxZoomTool, ColumnDataSource, DataRange1d, Range1d

from mvem_dash.inference import Result
from mvem_dash.plots.captions import theta_label
from mvem_dash.plots.kept import KEPT_LINE
from mvem_dash.plots.parts.layers import Columns, Glyph, Layers
from mvem_dash.plots.parts.lone_values import lone_values
from mvem_dash.plots.parts.stepping import new_clock
from mvem_dash.plots.parts.theme import BLUE, GREY, ORANGE, PURPLE, axis_label, new_figure
from mvem_dash.plots.parts.ticks import tick_time
from mvem_dash.series import Series

BAND: dict[str, Any] = {"color": ORANGE, "alpha": 0.3}
LAW: dict[str, Any] = {"color": ORANGE, "fill_alpha": 0.22, "line_width": 1.5}
AT_K: dict[str, Any] = {"color": ORANGE, "line_dash": "dotted", "line_width": 1.5}
CURRENT: dict[str, Any] = {"color": BLUE, "line_width": 3}
OBSERVED = [  # what lies under the mean paths
    Glyph("kept_path", "line", "x y", "", {"color": PURPLE, "alpha": 0.35}),
    Glyph("path", "line", "t x", "path X", {"color": GREY}),
    Glyph("kept_mean", "line", "x y", "kept", KEPT_LINE),
]


class SteppedPlots:
    """Three figures that are built once. `show` swaps their data, and `clock` picks the step."""

    iterates: Any
    path: Any
    law: Any
    pointer: Any = None  # picks a time, if the law depends on one

    def __init__(self, data: dict[str, Columns], options: dict[str, Any]) -> None:
        """`options` are those of the figures, and may have a `clock` that others follow too."""
        self.clock = options.pop("clock", None) or new_clock()
        self._options, self._dots = options, None
        self.sources = {name: ColumnDataSource(own, name=name) for name, own in data.items()}
        self.series: Series | None = None

    @property
    def figures(self) -> tuple[Any, Any, Any]:
        return self.iterates, self.path, self.law

    def show_detail(self, series: Series, data: dict[str, Columns]) -> None:
        """Show a zoomed part, unless another series has come since."""
        if series is self.series:
            for name, columns in data.items():
                self.sources[name].data = columns

    def forget(self) -> None:
        self.series = None

    def _show(self, fit: Result, data: dict[str, Columns], words: Mapping[str, str] = {}) -> None:
        self.series = series = fit.series
        self.show_detail(series, data)
        if len(series.gaps) and not self._dots:  # only now, which spares the opening screen
            self._dots = self.path.add_glyph(self.sources["path"], lone_values(GREY, "t", "x"))
        axes = self.iterates.yaxis, self.path.yaxis, self.law.xaxis
        for axis, label in zip(axes, axis_labels(fit, words), strict=True):
            axis.axis_label = label
        tick_time(self.path, series)

    def _new(self, name: str, x_label: str, y_label: str, **options: Any) -> Layers:
        options = {"x_range": Range1d(), "y_range": Range1d()} | options | self._options
        plot: Any = new_figure(name, x_label, y_label, **options)
        plot.yaxis.ticker.desired_num_ticks = 4  # more would overlap in Present's low plots
        return Layers(plot, self.sources, self.clock)

    def _over_time(self, name: str, zoom: Any, tools: list[str], **options: Any) -> Layers:
        drag = BoxZoomTool(dimensions=zoom)
        add = self._new(name, "time t", "X", tools=[drag, *tools, "reset"], **options)
        add.plot.toolbar.active_drag = drag
        return add

    def _new_law(self, across: DataRange1d, upward: DataRange1d) -> Layers:
        add = self._new("normal-law", "θ̂", "density", x_range=across, y_range=upward)
        self.law = add.plot
        self.law.xaxis.ticker.desired_num_ticks = 4
        return add


def axis_labels(fit: Result, words: Mapping[str, str] = {}) -> tuple[str, str, str]:
    """Of θ̂ᵏ, of the path and of θ̂, unless `words` has an equation's own names for them."""
    name, suffix = words.get("theta_axis"), "ᵏ(t)" if fit.variation else "ᵏ"
    path = axis_label(words.get("path_axis", "X"), fit.series.unit)
    return name or theta_label(fit, suffix), path, name or theta_label(fit)
