"""The three live plots for a θ that varies: θ̂ᵏ(t), the path under its mean, and the normal law.

The sources hold every step, and the browser picks the step and the time that the user points to.
"""

import math
from typing import Any

import numpy as np
from bokeh.core.properties import field
from bokeh.models import CustomJS, CustomJSTransform, DataRange1d, Range1d, Slider

from mvem_dash.bundling import bundle
from mvem_dash.export.truth import Truth
from mvem_dash.inference import Result
from mvem_dash.plots.kept import KEPT_LINE, KEPT_SOURCES
from mvem_dash.plots.parts.diagram import Span
from mvem_dash.plots.parts.layers import Columns, Layers, hide_empty_keys
from mvem_dash.plots.parts.theme import BLUE, GREY, PURPLE, TRUTH, WIDE_RANGE, set_span
from mvem_dash.plots.parts.ticks import tick_time
from mvem_dash.plots.stepped import AT_K, BAND, CURRENT, LAW, OBSERVED, SteppedPlots
from mvem_dash.series import Floats

_SCRIPT = (
    "const models = {curves, means, clock, pointer}\n"
    "const {step, pointed, band, bell, tallest, density, final} = "
    f"{bundle('plots/curves.js')}.columns(models)"
)
_READING = f"[{bundle('plots/curve_reading.js')}.reading(models)]"
_FADING = {1: 0.5, 2: 0.3, 3: 0.16, 4: 0.12, 6: 0.1, 9: 0.1}  # steps ago, and opacity
STEP_STYLES: dict[int, dict[str, Any]] = {
    ago: {"color": BLUE, "alpha": alpha, "line_width": 1.5 if ago else 2.5}
    for ago, alpha in (_FADING | {0: 1.0}).items()
}
JUMP: dict[str, Any] = {"color": PURPLE, "line_dash": "dotted", "line_width": 1.5}
_BELL = np.linspace(-3.5, 3.5, 71)
_STOPS, _FIRST_STOP = 1000, 600  # of the pointer


def wants_log_scale(fit: Result, truth: Truth | None) -> bool:
    """A real day and night differ a hundredfold. A simulation keeps its drawing's scale."""
    theta = fit.variation.course.theta if fit.variation and not truth else np.ones(1)
    return bool(theta.max() > WIDE_RANGE * theta.min() > 0)


def curve_spans(fit: Result, data: dict[str, Columns], log_scale: bool) -> list[Span]:
    """The vertical axes of θ̂ᵏ(t) and of the path, for the `data` of a `CurveDrawing`."""

    def span(lows: Floats, *highs: Floats) -> Span:
        top = float(np.nanmax(np.concatenate(highs)))
        if log_scale:
            return max(float(np.nanmin(lows)), top * 1e-6) / 1.5, 1.5 * top
        return -0.02 * top, 1.06 * top

    curves = data["curves"]
    final = curves[str(fit.iterations)]
    # Across a long gap the band can outgrow the curve, which is what the plot is there for.
    highs = np.fmin(final * np.exp(curves["above"]), 2 * final.max())
    thetas = np.append(final, data.get("kept_estimate", {}).get("y", []))
    path = np.append(data["path"]["x"], data.get("kept_path", {}).get("y", []))
    forcing = span(thetas / 2, thetas, highs, curves["truth"], curves["0"])
    return [forcing, span(path, path, data["means"]["truth"])]


class CurvePlots(SteppedPlots):
    """For a θ that varies. `pointer` picks the time of the normal law."""

    def __init__(self, *, log_scale: bool, **options: Any) -> None:
        columns = ("t", "x", "steps", "truth", "error", "start", "kept", "kept_error", "ceiling")
        blank = {column: [math.nan] for column in columns}  # the scripts read the first row
        data = dict.fromkeys(("curves", "means", "path"), blank)
        data |= {name: {"x": [], "y": []} for name in KEPT_SOURCES} | {"jumps": {"t": []}}
        super().__init__(data | {"bell": {"z": _BELL}, "mark": {"z": [0.0]}}, options)
        self.log_scale = log_scale
        self.pointer = Slider(start=0, end=_STOPS, value=_FIRST_STOP, syncable=False)
        self._draw_over_time()
        self._draw_law()
        self._connect()

    def show(self, fit: Result, data: dict[str, Columns]) -> None:
        """Show the `data` of a fit's `CurveDrawing`, all of it."""
        self._show(fit, data)
        series, curves = fit.series, data["curves"]
        set_span(self.path.x_range, series.t[0], series.t[-1])
        forcing, path = curve_spans(fit, data, self.log_scale)
        set_span(self.iterates.y_range, *forcing)
        set_span(self.path.y_range, *path)
        tick_time(self.iterates, series)
        error, truth = curves["error"], curves["truth"]
        needs = {  # on each plot, from a label to the column that it needs
            self.iterates: {"band": error, "true θ(t)": truth, "jump": data["jumps"]["t"]},
            self.path: {"true mean": data["means"]["truth"]},
            self.law: {"law": error, "at k": error, "kept": curves["kept_error"], "true θ": truth},
        }
        for plot, drawn in needs.items():
            hide_empty_keys(plot, [label for label in drawn if not np.isfinite(drawn[label]).any()])

    def _computed(self, column: str, *expressions: str) -> list[Any]:
        """Columns that the browser works out from the one named, which is `xs` to it."""
        args: Any = {"clock": self.clock, "pointer": self.pointer}
        args |= {name: self.sources[name] for name in ("curves", "means")}
        codes = [f"{_SCRIPT}\nreturn {expression}" for expression in expressions]
        return [field(column, CustomJSTransform(args=args, v_func=code)) for code in codes]

    def _draw_steps(self, add: Layers, source: str, label: str, true_label: str) -> None:
        for ago, style in STEP_STYLES.items():
            columns = ["t", *self._computed("t", f"step({source}, {ago})")]
            add(source, "line", columns, "" if ago else label, **style)
        add(source, "line", "t truth", true_label, **TRUTH)
        add("mark", "vspan", self._computed("z", "[curves.data.t[pointed()]]"), color=GREY)

    def _draw_over_time(self) -> None:
        axes = {"x_range": Range1d(), "log_y": self.log_scale}
        forcing, path = (
            self._over_time(name, "width", ["xpan"], y_range=Range1d(start=1, end=10), **axes)
            for name in ("forcing", "path")
        )
        self.iterates, self.path = forcing.plot, path.plot
        band = ["t", *self._computed("t", "band(-1)", "band(1)")]
        forcing("curves", "varea", band, "band", **BAND)
        forcing("curves", "varea", ["t", 0, "ceiling"], **BAND)
        forcing("jumps", "vspan", "t", "jump", **JUMP)
        self._draw_steps(forcing, "curves", "θ̂ᵏ(t)", "true θ(t)")
        forcing("kept_estimate", "line", "x y", "kept", **KEPT_LINE)
        path.draw(OBSERVED)
        self._draw_steps(path, "means", "mean path at θ̂ᵏ", "true mean")

    def _draw_law(self) -> None:
        add = self._new_law(DataRange1d(start=0), DataRange1d(start=0))
        density, top = self._computed("z", "density(xs)", "[1.05 * tallest()]")
        final, at_k = self._computed("z", "bell(final(), xs)", "bell(step(curves, 0), xs)")
        add("bell", "patch", [final, density], "law", **LAW)
        add("bell", "line", [at_k, density], "at k", **AT_K)
        kept = ('bell(curves.data.kept, xs, "kept_error")', 'density(xs, "kept_error")')
        add("bell", "line", self._computed("z", *kept), "kept", **KEPT_LINE)
        now, true = self._computed(
            "z", "[step(curves, 0)[pointed()]]", "[curves.data.truth[pointed()]]"
        )
        add("mark", "segment", [now, 0, now, top], "θ̂ᵏ", **CURRENT)
        add("mark", "segment", [true, 0, true, top], "true θ", **TRUTH)
        self.law.text(
            0, *self._computed("z", "[1.3 * tallest()]", _READING),
            source=self.sources["mark"], name="reading", x_offset=6,
            text_baseline="top", text_font_size="12px", text_color=GREY,
        )  # fmt: skip

    def _connect(self) -> None:
        """Whatever changes in the browser, redraw the glyphs whose columns are computed from it."""

        def redraw(*names: str) -> CustomJS:
            code = "for (const source of sources) source.change.emit()"
            return CustomJS(args={"sources": [self.sources[name] for name in names]}, code=code)

        curves = self.sources["curves"]
        self.clock.js_on_change("value", redraw("curves", "means", "bell", "mark"))
        self.pointer.js_on_change("value", redraw("bell", "mark"))
        curves.js_on_change("data", redraw("bell", "mark"))
        point = CustomJS(
            args={"pointer": self.pointer, "curves": curves},
            code="""
                const t = curves.data.t, share = (cb_obj.x - t[0]) / (t[t.length - 1] - t[0])
                if (share >= 0 && share <= 1) pointer.value = Math.round(share * pointer.end)
            """,
        )
        for plot in (self.iterates, self.path):
            plot.js_on_event("mousemove", point)
            plot.js_on_event("tap", point)
