"""The diagnostic plots of a budget fit: how steady k was, and how far the ways to ε agree."""

from typing import Any

import numpy as np

from mvem_dash.export.budget import bare_name, expected_production, is_very_stable, sensor_noise
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics.budget import sub_period_energies
from mvem_dash.inference.msteps.protocol import Budget
from mvem_dash.notation import rounded
from mvem_dash.plots.parts.diagram import Diagram, boxes, dots, line
from mvem_dash.plots.parts.theme import BLUE, FITTED, GREY, PURPLE, axis_label
from mvem_dash.plots.paths import mean_path
from mvem_dash.turbulence.similarity import VERY_STABLE

_LONGEST_NAME = 18
_MARKS: dict[str, dict[str, Any]] = {
    "spectrum": {},
    "left out": {"fill_color": None},
    "other methods": {"color": PURPLE, "marker": "square"},
}
_Estimate = tuple[str, float, str]  # of one way to ε: its name, its value and its key in `_MARKS`


def budget_diagrams(fit: Result, budget: Budget) -> list[Diagram]:
    if fit.theta is None:
        return []
    diagrams = [_energy_by_sixth(fit, fit.theta)]
    if not fit.apparent and (estimates := _estimates(fit)):
        diagrams.append(_dissipation_beside_checks(fit, budget, estimates))
    return diagrams


def _energy_by_sixth(fit: Result, theta: float) -> Diagram:
    source, title = fit.source, "Energy by sixth of the record"
    energies = np.array(sub_period_energies(fit)) - sensor_noise(fit)
    parts = np.array_split(source.t, len(energies))
    begins, ends = np.transpose([part[[0, -1]] for part in parts])
    t, mean = mean_path(fit, theta)
    layers = [
        boxes([begins, ends, 0, energies], "mean of each sixth", color=GREY, fill_alpha=0.35),
        line(t, mean, "fitted mean path", color=BLUE, line_width=3),
    ]
    extent = f"{rounded(energies.min())} to {rounded(energies.max())} {source.unit}".rstrip()
    summary = (
        "In steady flow the bars scatter about the line, and a trend in them is storage. They run "
        f"from {extent}."
    )
    if sensor_noise(fit):
        summary += " The sensor's noise is taken out."
    upward = (0, 1.1 * max(energies.max(), mean.max()))
    return Diagram(title, layers, source, axis_label("k", source.unit), summary, y_span=upward)


def _estimates(fit: Result) -> list[_Estimate]:
    seen = fit.inertial_range
    found = [
        (bare_name(part), part.dissipation, "left out" if part.why_uncounted else "spectrum")
        for part in (seen.components if seen and seen.dissipation else ())
    ]
    others = {
        "structure function": fit.structure_dissipation,
        "shear production": fit.shear_production if fit.stability is None else None,
        "shear + buoyancy": None if is_very_stable(fit) else expected_production(fit),
    }
    found += [(name, value, "other methods") for name, value in others.items()]
    return [(name, value, group) for name, value, group in found if value]


def _dissipation_beside_checks(fit: Result, budget: Budget, estimates: list[_Estimate]) -> Diagram:
    """One row for each estimate, from the top down, across the fit's ε and its interval."""
    title, (low, high) = "Dissipation beside its checks", budget.dissipation_interval
    names, values, groups = map(np.array, zip(*estimates, strict=True))
    top, bottom = -0.6, len(estimates) - 0.4
    layers = [
        boxes([low, high, bottom, top], "interval of this fit", color=BLUE, alpha=0.16),
        line([budget.dissipation] * 2, [top, bottom], "this fit", **FITTED),
    ]
    for group, mark in _MARKS.items():
        if len(rows := np.flatnonzero(groups == group)):
            layers.append(dots(values[rows], rows, group, size=10, **mark))
    inside = np.count_nonzero((low <= values) & (values <= high))
    summary = f"The marks should lie in the interval, and here {inside} of {len(values)} do."
    if is_very_stable(fit):
        summary += f" Above z/L = {VERY_STABLE:g}, similarity no longer checks ε."
    elif fit.stability is not None:
        summary += " Shear plus buoyancy is near ε over flat ground, where transport is small."
    elif fit.shear_production:
        summary += " The shear production is near ε only in neutral air over flat ground."
    return Diagram(
        title,
        layers,
        axis_label("ε", fit.theta_unit or ""),
        "method",
        summary,
        x_span=(0, 1.1 * max(high, values.max())),
        y_span=(bottom, top),
        y_names=dict(enumerate(map(_shortened, names.tolist()))),
    )


def _shortened(name: str) -> str:
    """Long names of components tend to differ at the end."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"
