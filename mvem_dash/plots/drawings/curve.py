"""A curve θ(t)."""

import math
from typing import Any

import numpy as np

from mvem_dash import sentences
from mvem_dash.export.markup import minus
from mvem_dash.export.truth import true_mean_path
from mvem_dash.inference.result import variation_of
from mvem_dash.model.forcing import Forcing
from mvem_dash.notation import short
from mvem_dash.plots.captions import apparent_remark, ending, law_caption, path_caption
from mvem_dash.plots.curves import CurvePlots, wants_log_scale
from mvem_dash.plots.kept import kept_columns, kept_data
from mvem_dash.plots.live import Drawing
from mvem_dash.plots.parts.decimation import extremes, outline
from mvem_dash.plots.parts.layers import Columns
from mvem_dash.plots.parts.ticks import origin_of
from mvem_dash.series import Floats

_VALUES_ON_A_PAGE, _VALUES_OFFLINE = 40_000, 300_000  # in the curves of all steps together
_FEWEST_POINTS = 200


class CurveDrawing(Drawing):
    titles = ("Forcing by step", *Drawing.titles[1:])

    @property
    def build(self) -> tuple[Any, dict[str, Any]]:
        return CurvePlots, {"log_scale": wants_log_scale(self.fit, self.truth)}

    def data(self) -> dict[str, Columns]:
        return self.detail(-np.inf, np.inf) | kept_data(self.kept, self.fit)

    def detail(self, begin: float, end: float) -> dict[str, Columns]:
        """The columns of each source. Those of θ̂ᵏ(t) and of its mean path are named by k."""
        fit, truth, variation = self.fit, self.truth, variation_of(self.fit)
        t, origin = self._times(begin, end), origin_of(fit.series)
        level = np.ones(len(t), np.float32)
        unknown, steps = math.nan * level, fit.iterations * level
        true_theta = truth.theta * level if truth else unknown
        curves = {
            "t": t,
            "steps": steps,
            "start": np.full(len(t), math.nan if origin is None else origin),
            "seconds": (fit.series.time_unit == "s") * level,
            "truth": truth(t) if isinstance(truth, Forcing) else true_theta,
            **dict.fromkeys(("error", "below", "above"), unknown),
            "ceiling": np.zeros(len(t)),
            **kept_columns(self.kept, t),
        }
        if fit.interval:
            final = variation.curve(t)
            # Where θ̂ is 0 the band is not a multiple of it.
            is_off = (final.low == 0) & (variation.ceilings is not None)
            with np.errstate(divide="ignore", invalid="ignore"):
                curves["below"] = np.where(is_off, 0.0, np.log(final.theta / final.low))
                curves["above"] = np.where(is_off, 0.0, np.log(final.high / final.theta))
            curves["ceiling"] = np.where(is_off, final.high, 0.0)
            curves["error"] = variation.at(t, variation.log_errors)
        true_mean = true_mean_path(truth, float(fit.series.t[-1]))
        means = {"t": t, "steps": steps, "truth": true_mean(t) if true_mean else unknown}
        for k, theta in enumerate(variation.iterates):
            curves[str(k)] = variation.at(t, theta)
            means[str(k)] = variation.mean_path(k)(t)
        path, jumps = outline(fit.series, begin, end), {"t": np.array(variation.jumps)}
        return {"curves": curves, "means": means, "path": path, "jumps": jumps}

    def _times(self, begin: float, end: float) -> Floats:
        variation = variation_of(self.fit)
        t = variation.times(self.fit.series)
        first, last = np.searchsorted(t, [begin, end])
        t = t[max(min(first, len(t) - 1) - 1, 0) : max(last, 1) + 1]
        if len(t) < _FEWEST_POINTS:
            return np.linspace(t[0], t[-1], _FEWEST_POINTS)
        values = _VALUES_OFFLINE if self.offline else _VALUES_ON_A_PAGE
        most = max(values // len(variation.iterates), _FEWEST_POINTS)
        return t[extremes(variation.at(t, variation.course.theta), most)]

    def captions(self) -> tuple[str, str, str]:
        fit, end, apparent = self.fit, ending(self.fit), apparent_remark(self.fit)
        own = sentences.LAWS_CENTRED * bool(self.kept and self.kept.interval)
        at_zero = " Where θ̂ is 0, read the band." * bool(fit.forcing and 0 in fit.forcing.theta)
        law = f"Normal in log θ̂, at the time that you point to.{at_zero}{own}{apparent}"
        return (
            f"From {short(fit.iterates[0], 3)}, θ̂ᵏ(t) {end['verb']} after {end['steps']}, and "
            f"earlier steps fade. The {100 * fit.level:g}% band holds at each time alone."
            f"{apparent}{self._against_kept()}",
            path_caption(fit, tends_to=False),
            law if fit.standard_error else law_caption(fit, None),
        )

    def _against_kept(self) -> str:
        """Two curves with the same mean can differ a lot, which the card's one number hides."""
        if self.kept is self.fit or not (curve := self.fit.forcing):
            return ""
        change = curve.theta / kept_columns(self.kept, curve.t)["kept"] - 1
        if not len(change := change[np.isfinite(change)]):
            return ""
        ends = " to ".join(minus(f"{end:+.0%}") for end in (change.min(), change.max()))
        return f" At equal times from the start, it differs from the kept fit by {ends}."
