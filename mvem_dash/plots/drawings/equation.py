"""A typed equation: one of its parameters, and one of its components under the moving law."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest
from statistics import NormalDist
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mvem_dash import sentences
from mvem_dash.equations import Band, law_band
from mvem_dash.equations.fitting import method_of
from mvem_dash.equations.parser import spelt
from mvem_dash.errors import InputError
from mvem_dash.export.truth import KnownParameters
from mvem_dash.export.typeset import lettered
from mvem_dash.inference import Result
from mvem_dash.inference.parameters import Named
from mvem_dash.notation import short
from mvem_dash.plots.captions import ending
from mvem_dash.plots.kept import kept_data
from mvem_dash.plots.live import Drawing, LivePlots, live_data
from mvem_dash.plots.parts.diagram import Diagram, band, line
from mvem_dash.plots.parts.layers import Columns
from mvem_dash.plots.parts.theme import CYCLE, axis_label
from mvem_dash.plots.paths import check_kind, observed
from mvem_dash.records.table import counted
from mvem_dash.series import Floats

_LAGS = 30
_LAWS: WeakKeyDictionary[Any, list[Band]] = WeakKeyDictionary()
_SWINGS = " It swings, because the law overreacts to each M-step, which held it fixed."
_CUT_OFF = " The interval has an infinite end, so its bar is cut off."
_LOPSIDED = " The interval is lopsided, so trust the interval and not this curve."
_FOLLOWS = " The plain EM is right only if it ends near the full likelihood's answer."


@dataclass(frozen=True)
class EquationDrawing(Drawing):
    """A `parameter` or a `component` that the fit does not have stands for its first."""

    parameter: str = ""
    component: str = ""

    @property
    def titles(self) -> tuple[str, str, str]:  # type: ignore[override]
        name, component = (lettered(self.chosen(kind)) for kind in self.choices)
        return (
            f"Estimate of {name} by step",
            f"Path of {component} and its law",
            f"Normal law of {name}",
        )

    @property
    def choices(self) -> dict[str, tuple[str, ...]]:
        method = method_of(self.fit)
        return {"parameter": method.names, "component": method.equation.components}

    def chosen(self, kind: str) -> str:
        return (
            name if (name := getattr(self, kind)) in self.choices[kind] else self.choices[kind][0]
        )

    @property
    def shown(self) -> Result:
        return self.fit.about(self.chosen("parameter")) if self.fit.vector else self.fit

    @property
    def build(self) -> tuple[Any, dict[str, Any]]:
        return LivePlots, {"with_law": True}

    def each(self) -> list[Drawing]:
        pairs = zip_longest(*self.choices.values(), fillvalue="")
        return [replace(self, parameter=name, component=component) for name, component in pairs]

    def data(self) -> dict[str, Columns]:
        fit, method, component = self.shown, method_of(self.fit), self.chosen("component")
        truth = self.truth.about(fit.symbol) if isinstance(self.truth, KnownParameters) else None
        data = live_data(fit, truth, self._kept) | kept_data(self._kept, fit)
        data |= self.detail(-np.inf, np.inf) | self._kept_paths()
        steps = np.arange(len(fit.iterates) * (fit.estimator == "plain"))
        best = np.full(len(steps), method.tops[0][method.names.index(fit.symbol)])
        data["band"] = {"k": steps} | dict.fromkeys(("centre", "low", "high"), best)
        i = method.equation.components.index(component)
        laws = _laws(fit)
        t, mean, low, high = zip(*(_cut(law, i) for law in laws), strict=True) if laws else [()] * 4
        k = np.arange(len(laws))
        data["means"] = {"k": k, "t": list(t), "u": list(mean)}
        data["law_band"] = {"k": k, "t": list(map(_round, t, t)), "x": list(map(_round, low, high))}
        # The axis holds the last band, unless that would flatten the path.
        least, most = np.nanmin(data["path"]["x"]), np.nanmax(data["path"]["x"])
        last = data["law_band"]["x"][-1] if laws else [least]
        data["held"] = {"theta": [], "x": np.clip(last, 2 * least - most, 2 * most - least)}
        if truth:
            true = law_band(method.equation, method.equation.values, float(fit.series.t[-1]))
            data["true_mean"] = {"t": true.t, "u": true.mean[:, i]}
        name, letter = lettered(fit.symbol), lettered(component)
        words = {"iterates": "estimate", "estimates": "estimate", "path": f"path {letter}"}
        words |= {"true_theta": f"true {name}", "true_mark": f"true {name}", "band_law": "law"}
        words |= {"means": "mean at k", "interval": "interval", "band": "full likelihood"}
        data["words"] = words | {"theta_axis": name, "path_axis": letter}
        return data

    def detail(self, begin: float, end: float) -> dict[str, Columns]:
        paths = method_of(self.fit).paths.series(self.chosen("component"))
        return {"path": observed(paths, begin, end)}

    def captions(self) -> tuple[str, str, str]:
        fit, name = self.shown, lettered(self.shown.symbol)
        course, law = sentences.NO_STEP, sentences.NO_LAW
        if fit.steps:
            first, last = short(fit.iterates[0], 3), short(fit.iterates[-1], 3)
            course = sentences.COURSE.format(first=first, last=last, **ending(fit))
            course = course.replace("θ̂ᵏ", name)
        if fit.estimator == "plain":
            moves = np.diff(fit.iterates)
            turns = np.count_nonzero(moves[1:] * moves[:-1] < 0)
            course += _SWINGS if turns > max(len(moves) / 2, 2) else _FOLLOWS
        if fit.interval and np.isinf(fit.interval).any():
            course += _CUT_OFF
        if fit.standard_error:
            law = f"Standard error {short(fit.standard_error, 2)} for {name}"
            before = self._kept and self._kept.standard_error
            law += f", and {short(before, 2)} for the kept fit." if before else "."
            low, high = np.abs(np.subtract(fit.interval or (0, 0), fit.iterates[-1]))
            law += _LOPSIDED * bool(max(low, high) > 1.5 * min(low, high))
        points = f"{counted(fit.paths, 'path')} with " * (fit.paths > 1) + f"{fit.points:,} points"
        return course, f"{points}, under the law that step k gives. Drag to zoom.", law

    @property
    def _kept(self) -> Result | None:
        """The kept fit, if it has this parameter too."""
        kept, name = self.kept, self.shown.symbol
        return kept.about(name) if kept and kept.vector and name in kept.vector.names else None

    def _kept_paths(self) -> dict[str, Columns]:
        kept, component = self.kept, self.chosen("component")
        path = mean = {"x": (), "y": ()}
        if kept and kept.vector and component in (own := method_of(kept)).equation.components:
            law = _laws(kept)[-1]
            mean = {"x": law.t, "y": law.mean[:, own.equation.components.index(component)]}
            if not same_record(kept, self.fit):
                path = dict(zip("xy", observed(own.paths.series(component)).values(), strict=True))
        return {"kept_path": path, "kept_mean": mean}


def same_record(one: Result, other: Result) -> bool:
    """Whether two equations were fitted to the same values, so that their AICs compare."""
    a, b = method_of(one).paths, method_of(other).paths
    if set(a.names) != set(b.names):
        return False
    return np.array_equal(a.t, b.t) and all(np.array_equal(a[name], b[name]) for name in a.names)


def residual_diagrams(fit: Result) -> list[Diagram]:
    """Under the equation, each component's residuals are independent and standard normal."""
    if fit.vector is None:
        return []
    method = method_of(fit)
    with np.errstate(all="ignore"):
        residuals = method.surface.residuals(fit.vector.iterates[-1])
    count, normal = residuals.shape[1], NormalDist()
    z = np.linspace(-1, 1, 101) * normal.inv_cdf(1 - 0.5 / max(count, 2))
    lags, reach = np.arange(1, min(_LAGS, count - 1) + 1), 1.96 / np.sqrt(count)
    quantiles = [line(z, z, "standard normal", line_dash="dashed")]
    memory = [band(lags, -reach, reach, "95% if independent")]
    for name, own, colour in zip(method.equation.components, residuals, CYCLE, strict=False):
        style, centred = {"color": colour, "line_width": 2}, own - own.mean()
        observed_z = np.quantile(own, [normal.cdf(one) for one in z])
        quantiles.append(line(z, observed_z, lettered(name), **style))
        correlations = [centred[lag:] @ centred[:-lag] / (centred @ centred or 1) for lag in lags]
        memory.append(line(lags, correlations, lettered(name), **style))
    about = "A residual is a step's error, divided by the standard deviation that the fit gives it."
    axes = axis_label("normal quantile"), "residual"
    return [
        Diagram(
            "Residuals beside the normal law",
            quantiles,
            *axes,
            f"{about} A steeper line means more noise than the equation has.",
        ),
        Diagram(
            "Memory of the residuals",
            memory,
            "lag, in steps",
            "correlation",
            "Many lags outside the band mean that the drift misses something.",
        ),
    ]


def checked_names(fit: Result, names: Mapping[str, str | None]) -> dict[str, str]:
    """The "parameter" and the "component" that were asked for, if the fit has them."""
    asked = {kind: name for kind, name in names.items() if name is not None}
    if asked and not isinstance(fit.shape, Named):
        raise InputError(f"{next(iter(asked))} is for a typed equation. Leave it out for this fit.")
    for kind, name in asked.items():
        choices = EquationDrawing(fit).choices[kind]
        asked[kind] = {spelt(one): one for one in choices}.get(spelt(str(name)), name)
        check_kind(asked[kind], choices, kind)
    return asked


def _laws(fit: Result) -> list[Band]:
    """At each step. They are kept while the fit lives, since every choice of plot needs them."""
    if (method := method_of(fit)) not in _LAWS:
        _LAWS[method] = list(map(method.band, fit.vector.iterates if fit.vector else ()))
    return _LAWS[method]


def _cut(law: Band, i: int) -> tuple[Floats, ...]:
    """The times, the mean and the ends of component `i`, up to any time at which it explodes."""
    rows = np.nan_to_num([law.mean[:, i], law.low[:, i], law.high[:, i]])
    last = np.maximum.accumulate(np.where(np.isfinite(law.mean[:, i]), np.arange(len(law.t)), 0))
    return law.t[last], *rows[:, last]


def _round(forward: Floats, back: Floats) -> Floats:
    return np.append(forward, back[::-1])
