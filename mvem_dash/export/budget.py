"""The energy budget behind a θ̂, and the independent checks on it, as HTML."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from statistics import median

from mvem_dash.export.markup import hertz, minus, terms
from mvem_dash.inference import FitSummary, Result
from mvem_dash.inference.diagnostics.budget import BALANCE
from mvem_dash.inference.msteps.protocol import Budget
from mvem_dash.notation import forcing_unit, rounded, short, span
from mvem_dash.records.columns.units import split_unit
from mvem_dash.records.table import counted
from mvem_dash.turbulence.inertial_range import ComponentSpectrum
from mvem_dash.turbulence.similarity import VERY_STABLE

# Each term's key, and its colour in the card's bar chart and in a site's figures.
TERMS = {
    "Shear": ("similarity_production", "#d9730d"),
    "Buoyancy": ("buoyancy_production", "#d6452f"),
    "Residual": ("budget_residual", "#8b95a1"),
    "Dissipation": ("dissipation", "#2b83c9"),
    "Storage": ("storage", "#0f9d76"),
}
_BAR_WIDTH = 24  # characters
_NO_BREAK = "\N{NO-BREAK SPACE}"


def budget_html(fit: Result, budget: Budget) -> str:
    """The terms that make up θ̂, and where c came from."""
    series = fit.series
    rate_unit = forcing_unit(series.unit, series.time_unit)
    # Both terms go to θ̂'s last digit, so that they are seen to add up to it.
    dissipation = rounded(budget.dissipation, fit.standard_error)
    interval = span(budget.dissipation_interval, fit.standard_error)
    facts = [
        ("Dissipation ε", f"{dissipation} ({interval})"),
        ("Storage", _storage(budget.storage, fit.standard_error)),
        ("Energy k", f"{rounded(budget.energy)} {series.unit}"),
    ]
    if fit.length_scale:
        facts.append(("Length scale", f"{rounded(fit.length_scale)} m"))
    in_unit = f", in {rate_unit}" if rate_unit else ""
    words = f"θ̂ is ε plus the storage dk/dt{in_unit}. In steady flow θ̂ is the dissipation."
    remarks = escape(f"{words} {_source_of_c(fit)}")
    caption = f'<p class="muted small caption">{remarks}</p>'
    return terms(facts, "facts budget") + caption + chart_html(fit)


def independent_checks(fit: Result) -> list[tuple[str, str]]:
    """Other ways to the production or the dissipation, for a record of velocities."""
    if (seen := fit.inertial_range) is None:
        return []
    checks = []
    if seen.dissipation is not None:
        if fit.c_source != "spectrum":
            checks.append(("ε by the spectrum", f"{rounded(seen.dissipation)} m²/s³"))
        checks.append(("ε by component", ", ".join(map(_component, seen.components))))
        structure = seen.structure_dissipation
        by_structure = f"{rounded(structure)} m²/s³" if structure else "not found"
        checks.append(("ε by structure function", by_structure))
    if fit.stability is not None:
        return [*checks, ("Neutral shear", _neutral(fit)), ("Shear + buoyancy", _balance(fit))]
    if fit.buoyancy_production is not None:
        checks.append(("Buoyancy", _buoyancy(fit)))
    return [*checks, ("Shear production", _shear_production(fit))]


def budget_terms(fit: Result | FitSummary) -> dict[str, float]:
    """The first three add up to θ̂, and so do the last two. Empty unless all five are known."""
    values = {name: getattr(fit, key) for name, (key, _) in TERMS.items()}
    return {} if None in values.values() else values


def expected_production(fit: Result | FitSummary) -> float | None:
    """Shear plus buoyancy."""
    if fit.similarity_production is None or fit.buoyancy_production is None:
        return None
    return fit.similarity_production + fit.buoyancy_production


def is_very_stable(fit: Result | FitSummary) -> bool:
    """If so, similarity no longer checks θ̂."""
    return (fit.stability or 0) > VERY_STABLE


def check_lines(row: FitSummary) -> Iterator[tuple[str, str]]:
    """For the command: what u*, the height and any heat flux say of θ̂."""
    neutral = _neutral(row).replace(_NO_BREAK, " ")
    if row.stability is None:
        remedy = "In air, set ⟦temperature⟧ to allow for the stability."
        yield "Shear", f"{neutral}. It is close to θ̂ only in steady, near-neutral flow. {remedy}"
    else:
        yield "Neutral shear", f"{neutral}."
        yield "Check", f"Shear plus buoyancy is {_balance(row)}".replace(_NO_BREAK, " ")


def _neutral(fit: Result | FitSummary) -> str:
    friction = _unbroken(f"u* = {rounded(fit.friction_velocity or 0.0)} m/s")
    height = _unbroken(f"z = {fit.height:.4g} m")
    return f"u*³/(κz) = {rounded(fit.shear_production or 0.0)} m²/s³, with {friction} at {height}"


def _balance(fit: Result | FitSummary) -> str:
    expected, zeta = expected_production(fit) or 0.0, fit.stability or 0.0
    stability = _unbroken(f"z/L = {minus(short(zeta, 2))}")
    text = f"{minus(rounded(expected))} m²/s³, at {stability}."
    if zeta > VERY_STABLE:
        return f"{text} Above z/L = {VERY_STABLE:g}, similarity no longer checks θ̂."
    return f"{text} θ̂ is {fit.production / expected:.2f} times that." if fit.production else text


def summary_of_checks(rows: Sequence[FitSummary]) -> str:
    """θ̂ over shear plus buoyancy in a campaign. Empty if no window has its stability."""
    known = [row for row in rows if row.production and row.stability is not None]
    checked = [row for row in known if not is_very_stable(row)]
    ratios = [(row.production or 0) / (expected_production(row) or math.inf) for row in checked]
    sentences = []
    if ratios:
        close = sum(1 / BALANCE <= ratio <= BALANCE for ratio in ratios)
        sentences.append(
            f"θ̂ over shear plus buoyancy has a median of {median(ratios):.2f} in "
            f"{counted(len(ratios), 'window')}, and is within a factor of {BALANCE:g} in {close:,}."
        )
    if stable := len(known) - len(checked):
        sentences.append(
            f"In {counted(stable, 'window')} z/L is above {VERY_STABLE:g}, where similarity no "
            "longer checks θ̂."
        )
    return " ".join(sentences)


def chart_html(fit: Result) -> str:
    """The budget as a table with a bar in each row. It needs no script."""
    if not (values := budget_terms(fit)):
        return ""
    zero, tips = _bar_places(values)
    rows = [
        f'<tr><th scope="row">{name}</th><td>{number}</td><td><i style="background: '
        f"{TERMS[name][1]}; margin-left: {min(zero, tips[name]):.1%}; width: "
        f'{abs(tips[name] - zero):.1%}"></i></td></tr>'
        for name, number in _numbers(values).items()
    ]
    return (
        f'<table class="terms" style="--zero: {zero:.1%}"><caption>The budget in m²/s³. Each group '
        f"adds up to θ̂.</caption><tbody>{''.join(rows[:3])}</tbody><tbody>{''.join(rows[3:])}"
        "</tbody></table>"
    )


def surface_layer_lines(row: FitSummary) -> Iterator[tuple[str, str]]:
    """For the command: the heat flux, and the budget as a bar chart of text."""
    if row.heat_flux is not None:
        flux = f"w′T′ = {minus(rounded(row.heat_flux))} K m/s"
        buoyancy = _buoyancy(row).replace(_NO_BREAK, " ")
        yield "Heat flux", f"{flux}. The buoyancy production is {buoyancy}."
    if not (values := budget_terms(row)):
        return
    yield "Terms", "In m²/s³. The first three add up to θ̂, and so do the last two."
    zero, tips = _bar_places(values)
    numbers, axis = _numbers(values), round(_BAR_WIDTH * zero)
    for name, number in numbers.items():
        bar = "█" * round(_BAR_WIDTH * abs(tips[name] - zero))
        left, right = (bar[:axis], "") if values[name] < 0 else ("", bar)
        number = number.rjust(max(map(len, numbers.values())))
        yield "", f"{name:<11} {number} {left:>{axis}}│{right}"


def _bar_places(values: dict[str, float]) -> tuple[float, dict[str, float]]:
    """Where 0 lies, and where each bar ends, as shares of the chart's width."""
    low, high = min(0, *values.values()), max(0, *values.values())
    return -low / (high - low), {name: (x - low) / (high - low) for name, x in values.items()}


def _numbers(values: dict[str, float]) -> dict[str, str]:
    """All to the third digit of the largest, so that they are seen to add up."""
    places = max(2 - math.floor(math.log10(max(map(abs, values.values())))), 0)
    return {name: minus(f"{round(x, places) + 0.0:.{places}f}") for name, x in values.items()}


def sensor_noise(fit: Result) -> float:
    """The part of X that the M-step took out of k as the sensor's noise."""
    return getattr(fit.m_step, "noise_energy", 0.0)


def bare_name(component: ComponentSpectrum) -> str:
    """Without the velocity's unit, which would pass for that of ε."""
    return split_unit(component.name)[0]


def _storage(storage: float, error: float | None) -> str:
    last_digit = 10.0 ** (math.floor(math.log10(error)) - 1) if error else 0.0
    if abs(storage) < last_digit / 2:
        return "near 0"
    return minus(rounded(storage, error))


def _source_of_c(fit: Result) -> str:
    sources = {
        "given": "comes from the given length scale" if fit.settings.length_scale else "is given",
        "spectrum": f"comes from the spectrum, at {hertz(fit.band)}",
        "relaxation": "is fitted to the record's relaxation",
        "similarity": "is assumed from similarity",
    }
    return f"{_unbroken(f'c = {rounded(fit.c or 0.0)}')} {sources[str(fit.c_source)]}."


def _unbroken(words: str) -> str:
    return words.replace(" ", _NO_BREAK)


def _component(component: ComponentSpectrum) -> str:
    name = bare_name(component)
    if component.why_uncounted:
        return f"{name} {component.why_uncounted}"
    if component.dissipation is None:
        return f"{name} has no band"
    return f"{name} {rounded(component.dissipation)}"


def _shear_production(fit: Result) -> str:
    if fit.friction_velocity is None:
        return "needs three components and a mean flow"
    friction = _unbroken(f"u* = {rounded(fit.friction_velocity)} m/s")
    if fit.shear_production is None:
        return f"set ⟦height⟧ for u*³/(κz); {friction}"
    neutral = _neutral(fit)
    velocities = fit.source.velocities
    is_in_air = velocities is not None and velocities.sensor.kind in ("sonic", "unknown")
    return f"{neutral}. In air that is not neutral, set ⟦temperature⟧." if is_in_air else neutral


def _buoyancy(fit: Result | FitSummary) -> str:
    words = f"{minus(rounded(fit.buoyancy_production or 0.0))} m²/s³"
    if fit.obukhov_length is None:
        return words
    return f"{words}, with {_unbroken(f'L = {minus(rounded(fit.obukhov_length))} m')}"
