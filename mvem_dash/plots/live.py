"""The three live plots: the iterates, the path with its fitted mean, and the normal laws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import DataRange1d

from mvem_dash.export.truth import Truth, true_mean_path, true_model
from mvem_dash.inference import Result
from mvem_dash.inference.msteps.protocol import NormalBand
from mvem_dash.plots.captions import iterates_caption, law_caption, path_caption
from mvem_dash.plots.kept import KEPT_LINE, kept_data, own_law
from mvem_dash.plots.parts.diagram import Span
from mvem_dash.plots.parts.key import key_items
from mvem_dash.plots.parts.layers import Columns, Glyph, empty_columns, hide_empty_keys
from mvem_dash.plots.parts.stepping import NOW, SO_FAR
from mvem_dash.plots.parts.theme import BLUE, FITTED, GREEN, GREY, ORANGE, PURPLE, TRUTH, set_span
from mvem_dash.plots.paths import SHARES, band_by_step, bell, mean_path, observed
from mvem_dash.plots.stepped import AT_K, BAND, CURRENT, LAW, OBSERVED, SteppedPlots

_FADING = {(1, 1): 0.5, (2, 2): 0.3, (3, 8): 0.14}  # from and to steps ago, and opacity
_INTERVAL = {"color": BLUE, "fill_alpha": 0.3}
_BAR = _INTERVAL | {"width": 0.55}
_HISTOGRAM = {"color": GREEN, "line_width": 2}
_DOT = {"color": BLUE, "size": 8}
_RING = {"color": BLUE, "size": 6, "fill_color": None, "line_alpha": 0.45}
_LAW_BAND = {"fill_color": BLUE, "fill_alpha": 0.2, "line_color": None}
_INTERVAL_HEIGHT = 0.12  # of the law plot

ITERATES = [
    Glyph("band", "varea", "k low high", "band", BAND),
    Glyph("band", "line", "k centre", "band", {"color": ORANGE}),
    Glyph("kept_estimate", "line", "x y", "kept", KEPT_LINE),
    Glyph("kept_estimate", "scatter", "x y", "kept", {"color": PURPLE, "size": 5}),
    Glyph("iterates", "scatter", "k theta", "", _RING),
    Glyph("iterates", "scatter", "k theta", "θ̂ᵏ", _DOT, SO_FAR),
    Glyph("iterates", "segment", "k_before theta_before k theta", "", FITTED, SO_FAR),
    Glyph("iterates", "scatter", "k theta", "", _DOT | {"size": 17, "alpha": 0.25}, NOW),
    Glyph("true_theta", "hspan", "theta", "true θ", TRUTH),
    Glyph("stop", "vspan", "k", "k*", {"color": GREY, "line_dash": "dotted"}),
    Glyph("interval", "vbar", "k low high", "calibrated interval", _BAR, SO_FAR),
    Glyph("spread", "vbar", "k low high", "repeated paths", _BAR | {"color": GREEN, "width": 0.3}),
]
PATH = [
    Glyph("law_band", "patches", "t x", "90% of the law", _LAW_BAND, NOW),  # of a typed equation
    *OBSERVED,
    *(
        Glyph("means", "multi_line", "t u", "", FITTED | {"alpha": alpha}, steps)
        for steps, alpha in _FADING.items()
    ),
    Glyph("means", "multi_line", "t u", "mean path at θ̂ᵏ", CURRENT, NOW),
    Glyph("true_mean", "line", "t u", "true mean", TRUTH),
]
LAWS = [
    Glyph("band_law", "patch", "theta density", "band", LAW),
    Glyph("calibrated_law", "patch", "theta density", "calibrated", LAW | {"color": BLUE}),
    Glyph("step_laws", "multi_line", "theta density", "at k", AT_K, NOW),
    Glyph("law_interval", "quad", "low high 0 top", "interval", _INTERVAL),
    Glyph("kept_law", "line", "x y", "kept", KEPT_LINE),
    Glyph("estimates", "segment", "theta 0 theta top", "θ̂ᵏ", CURRENT, NOW),
    Glyph("true_mark", "segment", "theta 0 theta top", "true θ", TRUTH),
    Glyph("spread_law", "multi_line", "theta density", "paths at k", _HISTOGRAM, NOW),
]
_GLYPHS = [*ITERATES, *PATH, *LAWS]


def live_data(fit: Result, truth: Truth | None, kept: Result | None = None) -> dict[str, Columns]:
    """The columns of every source, for every step.

    `words` renames sources in the key, and `held` has more values for the axes to hold.
    Beside a `kept` fit's law stands this fit's alone, and each is centred on its own estimate.
    """
    model = true_model(truth)
    band = fit.normal_band(model)
    data = empty_columns(_GLYPHS)
    data["words"] = {"band": f"{band.owner} band", "band_law": f"{band.owner} law"} if band else {}
    data["held"] = {"theta": [0], "x": [0, fit.u0 or 0]}
    if kept_law := kept and own_law(kept):
        laws = {"calibrated_law": law} if (law := own_law(fit)) else {}
    else:
        laws = _laws(fit, truth, band)
    marks = _marks(fit, truth, laws, kept_law)
    return data | _iterates(fit, truth, band) | _paths(fit, truth) | laws | marks


def _iterates(fit: Result, truth: Truth | None, band: NormalBand | None) -> dict[str, Columns]:
    theta, k = np.array(fit.iterates), np.arange(fit.iterations + 1)
    before = np.maximum(k - 1, 0)
    data = {"iterates": {"k": k, "theta": theta, "k_before": before, "theta_before": theta[before]}}
    if band:
        data["band"] = band_by_step(fit, band)
    if fit.converged:
        data["stop"] = {"k": [fit.iterations]}
    if fit.interval:
        low, high = _drawn_interval(fit)
        data["interval"] = {"k": k[-1:], "theta": [fit.theta], "low": [low], "high": [high]}
    if truth:
        data["true_theta"] = {"theta": [truth.theta]}
    return data


def _drawn_interval(fit: Result) -> tuple[float, float]:
    """An infinite end is cut off, three times as far from the estimate as the other end."""
    assert fit.interval
    (low, high), theta = fit.interval, fit.iterates[-1]
    reach = 3 * min(theta - low, high - theta)
    return low if low > -np.inf else theta - reach, high if high < np.inf else theta + reach


def _paths(fit: Result, truth: Truth | None) -> dict[str, Columns]:
    data: dict[str, Columns] = {"path": observed(fit.replicates)}
    if fit.c is not None and not fit.settings.varies:
        times, means = zip(*(mean_path(fit, theta) for theta in fit.iterates), strict=True)
        data["means"] = {"k": np.arange(len(means)), "t": list(times), "u": list(means)}
    if true_mean := true_mean_path(truth, end := float(fit.series.t[-1])):
        t = end * (SHARES if true_model(truth) else np.linspace(0, 1, 500))
        data["true_mean"] = {"t": t, "u": true_mean(t)}
    return data


def _laws(fit: Result, truth: Truth | None, band: NormalBand | None) -> dict[str, Columns]:
    data: dict[str, Columns] = {}
    if band and band.deviation > 0:
        data["band_law"] = bell(band.limit, band.deviation)
        bells = [bell(centre, band.deviation) for centre in band.centres[1:]]
        data["step_laws"] = {name: [one[name] for one in bells] for name in ("theta", "density")}
        data["step_laws"]["k"] = list(range(1, len(bells) + 1))
    # Where the band is as wide as the fit's own error, the calibrated law would only repeat it.
    is_repeat = band is not None and band.deviation == fit.standard_error
    if fit.theta is not None and fit.standard_error and not is_repeat:
        model = true_model(truth)
        data["calibrated_law"] = bell(model.theta if model else fit.theta, fit.standard_error)
    return data


def _marks(
    fit: Result, truth: Truth | None, laws: dict[str, Columns], kept_law: Columns | None
) -> dict[str, Columns]:
    """What stands on the axis of the laws, to the height of the tallest."""
    drawn = filter(None, [laws.get("band_law"), laws.get("calibrated_law"), kept_law])
    top = 1.08 * max((law["density"].max() for law in drawn), default=1.0)
    count = fit.iterations + 1
    data: dict[str, Columns] = {
        "estimates": {"k": np.arange(count), "theta": list(fit.iterates), "top": [top] * count}
    }
    if fit.interval and "calibrated_law" not in laws:
        low, high = _drawn_interval(fit)
        data["law_interval"] = {"low": [low], "high": [high], "top": [_INTERVAL_HEIGHT * top]}
    if truth:
        data["true_mark"] = {"theta": [truth.theta], "top": [top]}
    return data


def live_spans(fit: Result, data: dict[str, Columns]) -> tuple[Span, Span, Span]:
    """The axes of the steps, of the estimates and of the path's values."""
    kept = data["kept_estimate"]
    drawn = [*fit.iterates, *data["interval"]["low"], *data["interval"]["high"], *kept["y"]]
    drawn += [*data["true_theta"]["theta"], *data["band"]["centre"], *data["held"]["theta"]]
    least, most = min(drawn), max(*drawn, *data["band"]["high"], *data["spread"]["high"])
    most = most if most > least else least + 1.0
    values = [*data["path"]["x"], *data["kept_path"]["y"], *data["held"]["x"]]
    low, high = np.nanmin(values), np.nanmax(values)
    margin = 0.05 * (high - low or 1)
    return (
        (-0.4, max(fit.iterations, *kept["x"], 1) + 0.9),
        (least - 0.04 * (most - least), most + 0.1 * (most - least)),
        (low and low - margin, high + margin),
    )


class LivePlots(SteppedPlots):
    """For a constant θ or, `with_law`, for a typed equation."""

    def __init__(self, *, with_law: bool = False, **options: Any) -> None:
        super().__init__(empty_columns(_GLYPHS), options)
        self._values: tuple[Span, str | None] | None = None
        iterates = self._new("iterates", "step k", "θ̂ᵏ")
        path = self._over_time("path", "both", ["pan", "xwheel_zoom"])
        self.iterates, self.path = iterates.plot, path.plot
        self.iterates.xaxis.ticker.min_interval = 1
        iterates.draw(ITERATES)
        *others, spread = self.iterates.renderers
        self.iterates.renderers = [spread, *others]  # under this path's own iterates
        path.draw(glyph for glyph in PATH if with_law or glyph.source != "law_band")
        self._new_law(DataRange1d(), DataRange1d(start=0, range_padding=0.04)).draw(LAWS)

    def show(self, fit: Result, data: dict[str, Columns]) -> None:
        """Show `live_data` of a fit, with its `kept_data`. The zoom stays while the paths do."""
        steps, estimates, values = live_spans(fit, data)
        words, before = data["words"], self._values
        self._values = values, words.get("path_axis")
        same_path = fit.series is self.series and self._values == before
        names = self.sources.keys() - ({"path"} if same_path else set())
        self._show(fit, {name: columns for name, columns in data.items() if name in names}, words)
        set_span(self.iterates.x_range, *steps)
        set_span(self.iterates.y_range, *estimates)
        if not same_path:
            set_span(self.path.x_range, fit.method.origin, fit.series.t[-1])
            set_span(self.path.y_range, *values)
        for plot in self.figures:
            hide_empty_keys(plot)
            for item in key_items(plot):
                if item.name in words:
                    item.label = value(words[item.name])


@dataclass(frozen=True)
class Drawing:
    """A fit beside any `kept` one. `offline`, there is no server to send the detail of a zoom."""

    fit: Result
    truth: Truth | None = None
    kept: Result | None = None
    offline: bool = False

    titles = ("Estimate by step", "Path and fitted mean", "Normal law")

    @property
    def shown(self) -> Result:
        """The fit, with the number that the plots follow as its `theta`."""
        return self.fit

    @property
    def build(self) -> tuple[Any, dict[str, Any]]:
        """The class of its plots, with the keywords that they cannot change once they are made."""
        return LivePlots, {}

    def each(self) -> list["Drawing"]:
        """Drawings that together show all that there is to choose from."""
        return [self]

    def data(self) -> dict[str, Columns]:
        return live_data(self.fit, self.truth, self.kept) | kept_data(self.kept, self.fit)

    def detail(self, begin: float, end: float) -> dict[str, Columns]:
        return {"path": observed(self.fit.replicates, begin, end)}

    def captions(self) -> tuple[str, str, str]:
        fit, truth = self.fit, self.truth
        return iterates_caption(fit, truth), path_caption(fit), law_caption(fit, truth, self.kept)
