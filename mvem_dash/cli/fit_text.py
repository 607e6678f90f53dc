"""What `mvem-dash fit` prints for people: one window in full, or many as a table."""

import re
import shutil
import textwrap
from collections import defaultdict
from collections.abc import Iterator

import click

from mvem_dash.campaign import Row
from mvem_dash.errors import as_flag, worded
from mvem_dash.export.budget import check_lines, expected_production, surface_layer_lines
from mvem_dash.export.campaign import (
    campaign_summary,
    components_text,
    how_to_get_shear,
    number_text,
    verdict_text,
    with_interval,
)
from mvem_dash.export.theta import Lines, ThetaText, answer_lines, padded
from mvem_dash.notation import duration, short, span

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_COLOURS = {"good": "green", "caution": "yellow", "poor": "red"}
_C_SOURCES = {
    "spectrum": "from the spectrum's inertial range",
    "similarity": "assumed from similarity",
    "relaxation": "fitted from the record's relaxation",
}
_LABEL_WIDTH = 13
_WIDEST = 100
_MOST_CASES = 2


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that no name can steer the terminal."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


class Printer:
    """Prints fitted rows as they come. A table ends with numbered notes and a summary."""

    def __init__(self, *, files: int, all_points: bool) -> None:
        self._files, self._all_points = files, all_points
        self._header = ""
        self._rows: list[Row] = []
        self._notes: dict[str, list[tuple[Row, str]]] = defaultdict(list)

    def show(self, row: Row) -> None:
        """Print `row`. One that failed is only counted."""
        self._rows.append(row)
        if row.failure:
            return
        unread = sum(one.failure is not None for one in self._rows) if row.forcing else 0
        of_all_files = (row.forcing or row.paths > 1) and len(row.sources) + unread == self._files
        among_others = row.windows != 1 or (self._files > 1 and not of_all_files)
        if among_others or self._all_points or row.excluded:
            self._table_line(row)
            return
        for label, text in _details(row):
            _paragraph(label, text, _COLOURS[text] if label == "Verdict" else None)

    def finish(self) -> None:
        if self._notes:
            click.echo()
        for number, cases in enumerate(self._notes.values(), 1):
            for line, text in enumerate(_note(cases)):
                _paragraph("" if line else f"Note {number}", text)
        if self._header:
            click.echo()
            for label, text in campaign_summary(self._rows):
                _paragraph(label, text)

    def _table_line(self, row: Row) -> None:
        columns = _columns(row)
        header = "  ".join(padded(name, width) for name, width, _ in columns)
        if header != self._header:
            self._header = header
            click.secho(printable(f"{header}  Verdict  File"), bold=True)
        lead = row.unmeasured.template if row.unmeasured else ""
        warnings = [w for w in row.warnings if w == row.unmeasured or w.template not in lead]
        for warning in warnings:
            self._notes[warning.code].append((row, warning.template))
        codes = {warning.code for warning in warnings}
        notes = ", ".join(str(n) for n, code in enumerate(self._notes, 1) if code in codes)
        cells = "  ".join(printable(text).ljust(width) for _, width, text in columns)
        verdict = click.style(f"{verdict_text(row):<8}", fg=_COLOURS.get(str(row.verdict)))
        click.echo(f"{cells}  {verdict} {printable(row.label)}{f' (see {notes})' if notes else ''}")


def _columns(row: Row) -> list[tuple[str, int, str]]:
    """The name, the width and the text of each cell before the verdict."""
    theta = ThetaText(row)
    columns = [
        ("Start (UTC)" if row.time_zone else "Start", 19, row.when.removesuffix(" UTC")),
        (f"θ̂ ({theta.unit})" if theta.unit else "θ̂", 12, theta.value),
    ]
    if row.kind != "other":
        columns.append(("Kind", 8, "" if row.theta is None else row.kind))
    columns.append((theta.interval_name, 22, theta.ends or "none"))
    if row.height is not None and row.mean_speed is not None:
        columns += (
            [
                ("z/L", 7, "" if row.stability is None else f"{row.stability:.3f}"),
                ("Shear+buoy.", 11, number_text(expected_production(row))),
            ]
            if row.heat_flux is not None
            else [("u*³/(κz)", 9, number_text(row.shear_production))]
        )
    return columns


def _note(cases: list[tuple[Row, str]]) -> Iterator[str]:
    """One kind of warning: once if its words are the same everywhere, else for a few windows."""
    if len({message for _, message in cases}) == 1:
        yield cases[0][1]
        return
    for row, message in cases[:_MOST_CASES]:
        yield f"{row.label}: {message}"
    if len(cases) > _MOST_CASES:
        yield f"And {len(cases) - _MOST_CASES:,} more, which --output and --json give in full."


def _details(row: Row) -> Lines:
    yield "File", row.label
    yield from answer_lines(row, row.time_unit)
    if row.dissipation is not None:
        yield from _budget(row)
        yield from _checks(row)
    elif row.tke is not None:
        yield "Energy", f"k = {_quantity(row.tke, row.unit)}"
    yield from surface_layer_lines(row)
    if row.shear_production is not None:
        yield from check_lines(row)
    elif row.has_budget and not row.forcing and (remedy := how_to_get_shear(row)):
        yield "Shear", remedy
    yield from _method(row)
    lead = row.unmeasured.template if row.unmeasured else ""
    for warning in row.warnings:
        if warning != row.apparent_notice and warning.template not in lead:  # those stand above
            yield "Warning", warning.template


def _budget(row: Row) -> Lines:
    yield (
        "Budget",
        (
            "θ̂ is the net production: the dissipation plus the storage. In steady flow θ̂ is the "
            "dissipation."
        ),
    )
    dissipation = with_interval(row.dissipation, row.dissipation_interval)
    yield "Dissipation", f"ε = {dissipation} {row.theta_unit or ''}"
    yield "Storage", f"dk/dt = {_quantity(row.storage, row.theta_unit)}"
    yield "Energy", f"k = {_quantity(row.tke, row.unit)}"
    if row.length_scale is not None:
        yield "Length scale", f"k^(3/2)/ε = {_quantity(row.length_scale, 'm')}"
    if row.band:
        path = f", with a sonic's path of {row.path_length:g} m" if row.path_length else ""
        yield "Band", f"The inertial range was fitted from {span(row.band)} Hz{path}."


def _checks(row: Row) -> Lines:
    if any((row.dissipation_by_component or {}).values()):
        yield "Components", f"ε from each, in {row.theta_unit}, is {components_text(row)}."
    if (structure := row.structure_dissipation) is not None:
        yield (
            "Structure",
            f"The structure function gives ε = {_quantity(structure, row.theta_unit)}.",
        )


def _method(row: Row) -> Lines:
    yield "Estimator", str(row.reason)
    if row.iterations:
        ending = "converged at" if row.converged else "had not converged by"
        yield "EM", f"{ending} step {row.iterations:,}"
    if row.theta is not None and not row.parameters:
        yield "c", _dissipation_constant(row)
    if row.estimator != "budget" and not row.parameters:  # a budget holds whatever the diffusion is
        yield from _diffusion(row)
    points = f"{row.points:,} points"
    if row.average:
        points = f"{row.points:,} means of {duration(row.average, row.time_unit)}"
    extent = f"{points} over {duration(row.duration or 0, row.time_unit)}"
    if row.paths > 1:
        yield "Fitted to", f"{row.paths:,} paths, with {extent} in all"
    else:
        yield "Fitted to", f"{extent}, from {row.when}"


def _diffusion(row: Row) -> Lines:
    if row.theta is not None:
        values = {"p": row.p, "u₀": row.u0, "σ̂²": row.sigma2, "γ": row.noise_exponent}
        known = {symbol: value for symbol, value in values.items() if value is not None}
        yield "Model", ", ".join(f"{symbol} = {short(value, 4)}" for symbol, value in known.items())
    if row.equilibrium is not None and not row.forcing:
        yield "Equilibrium", _quantity(row.equilibrium, row.unit)
    if row.relaxation_time is not None:
        yield "Relaxation", duration(row.relaxation_time, row.time_unit)


def _dissipation_constant(row: Row) -> str:
    if row.c_source == "given":
        return f"{row.c:g}, as given"
    return f"{with_interval(row.c, row.c_interval)}, {_C_SOURCES[str(row.c_source)]}"


def _quantity(value: float | None, unit: str | None) -> str:
    return f"{number_text(value)} {unit or ''}".rstrip()


def _paragraph(label: str, text: str, colour: str | None = None) -> None:
    width = max(min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST) - _LABEL_WIDTH, 30)
    text = printable(worded(text, as_flag))
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    body = f"\n{' ' * (_LABEL_WIDTH + 1)}".join(lines)
    click.echo(f"{padded(label, _LABEL_WIDTH)} {click.style(body, fg=colour)}")
