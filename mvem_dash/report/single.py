"""The report on one fit: the values and the figures for `single.html`."""

import hashlib
from base64 import b64encode
from datetime import timedelta
from typing import Any

from bokeh.models import Range1d
from markupsafe import Markup

from mvem_dash.campaign import Plan
from mvem_dash.campaign.pooled import Pool, path_names
from mvem_dash.equations.fitting import method_of
from mvem_dash.errors import InputError, Naming, as_keyword
from mvem_dash.export.answer import answer_html, notes_html
from mvem_dash.export.markup import ledger_table
from mvem_dash.export.recipes import Recipe
from mvem_dash.export.tables import curve_csv, series_csv
from mvem_dash.export.truth import Truth
from mvem_dash.export.typeset import equation_html, lettered
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import recording_advice
from mvem_dash.inference.fitting import second_opinion
from mvem_dash.inference.parameters import Named
from mvem_dash.notation import duration, period
from mvem_dash.plots import data as record_plots
from mvem_dash.plots.drawings import diagnostics_of, drawing_of
from mvem_dash.plots.parts.diagram import DiagramPlot
from mvem_dash.plots.parts.stepping import new_clock
from mvem_dash.plots.paths import iterates_by_name
from mvem_dash.plots.spectrum import spectrum_diagram
from mvem_dash.records import Record
from mvem_dash.records.table import counted, listed
from mvem_dash.report import provenance
from mvem_dash.report.document import Document, ReportFigure
from mvem_dash.turbulence.intensity import intensities
from mvem_dash.turbulence.preparation import Prepared
from mvem_dash.turbulence.spectrum import spectrum


def render(
    fit: Result,
    recipe: Recipe | None,
    naming: Naming,
    *,
    record: Record | None = None,
    prepared: Prepared | None = None,
    truth: Truth | None = None,
    precision: float | None = None,
    window: str = "",
    left_out: str = "",
    pool: Pool | None = None,
) -> str:
    """The HTML of a report on `fit`, which came from a simulation or from a prepared record.

    With no `recipe`, it came from a Series that was made in Python.

    `precision` is that of `recording_advice`. `window` is like "window 2 of 48", if the fit is of
    one, and `left_out` is a message on the files that could not be joined to the record.
    A `pool` of several paths takes the place of the record.
    """
    if pool:
        record, prepared = pool.longest
        record, pool = (None, pool) if fit.paths > 1 else (record, None)
    title = ", ".join(filter(None, [record.file, window])) if record else ""
    typed = method_of(fit) if isinstance(fit.shape, Named) else None
    if typed and recipe:
        recipe = recipe.for_equation(typed.equation, typed.names)
    title = title or (listed(recipe.files, 2) if recipe else "")
    simulated = "A simulated path" if fit.paths == 1 else f"{fit.paths:,} simulated paths"
    title = title or (simulated if recipe else f"{counted(fit.paths, 'path')} from Python")
    report = Document(pool.name if pool else title, "" if typed else "EM", naming)
    settings = {
        "Fit": provenance.equation_terms(fit) if typed else provenance.fit_terms(fit.settings, fit)
    }
    if prepared:
        settings["Preparation"] = provenance.all_terms(prepared.preparation)
    if recipe and recipe.simulated:
        settings["Simulation"] = provenance.simulation_terms(recipe.simulated)
    drawn = diagnostics_of(fit)
    if record and (found := intensities(record, prepared)):
        drawn = [*drawn, record_plots.intensity_diagram(found)]
    diagnostics = [report.figure(one.title, DiagramPlot(one).plot, one.summary) for one in drawn]
    return report.html(
        "single.html",
        fit=fit,
        equation=typed and (Markup(equation_html(typed.equation)), typed.equation.text),
        part=_part(record, prepared, window) if record and prepared else "",
        left_out=left_out,
        answer=Markup(
            answer_html(fit, fit.shape.title, fit.assessment, truth, second_opinion(fit))
        ),
        notes=Markup(notes_html(fit, fit.assessment, truth)),
        spectra=_spectra(report, fit, truth),
        steps=_steps(report, fit, truth),
        curve=_curve_link(fit, record),
        record=_record(report, record, prepared) if record and prepared else None,
        diagnostics=diagnostics,
        advice=_advice(fit, precision) if diagnostics and not typed else "",
        settings=settings,
        input=_pooled(pool) if pool else _file(record) if record else _path_file(fit, recipe),
        joined=bool(record and record.joined),
        recipe=recipe.for_record(record) if record and recipe else recipe,
    )


def render_in_python(fit: Result, record: Record | None, prepared: Prepared | None) -> str:
    """The report of `Fit.report`, whose messages name keywords."""
    recipe = None
    if record and prepared:
        plan = Plan(reading=record.reading, preparation=prepared.preparation, settings=fit.settings)
        recipe = Recipe(plan, record.joined or (record.file,))
    return render(fit, recipe, as_keyword, record=record, prepared=prepared)


def _part(record: Record, prepared: Prepared, window: str) -> str:
    """Which part of the record was fitted, unless all of it was."""
    t = record.t[prepared.rows]
    if len(t) == record.rows:
        return ""
    first, last = t[[0, -1]].tolist()
    times = f"t = {first:.10g} to {last:.10g} {record.time_unit}".rstrip()
    if record.start:
        begin, end = (record.start + timedelta(seconds=one) for one in (first, last))
        times = period(begin, end, record.time_zone)
    return (
        f"This report is on one {'window' if window else 'part'} of the record: {times}. That is "
        f"{len(t):,} of its {record.rows:,} rows, and the result says nothing of the others."
    )


def _spectra(report: Document, fit: Result, truth: Truth | None) -> list[ReportFigure]:
    if not (fit.inertial_range and fit.inertial_range.components):
        return []
    figures = []
    for compensated in (False, True):
        one = spectrum_diagram(fit, truth, compensated=compensated)
        drawn = DiagramPlot(one, one.title.lower().replace(" ", "-"), height=340, tools="")
        figures.append(report.figure(one.title, drawn.plot, one.summary))
    return figures


def _steps(report: Document, fit: Result, truth: Truth | None) -> dict[str, Any]:
    last, columns = fit.iterations, iterates_by_name(fit)
    clock, figures = new_clock(last, last), ({}, {}, {})
    for drawing in drawing_of(fit, truth, offline=True).each():
        kind, keywords = drawing.build
        plots = kind(clock=clock, **keywords)
        plots.show(drawing.shown, drawing.data())
        parts = zip(figures, drawing.titles, plots.figures, drawing.captions(), strict=True)
        for found, title, plot, caption in parts:
            if title not in found and (last or plot is plots.path):
                found[title] = report.figure(title, plot, caption)
    iterates, paths, laws = (list(found.values()) for found in figures)
    symbols = list(map(lettered, columns)) if fit.vector else [fit.symbol.replace("θ̂", "θ̂ᵏ")]
    rows = enumerate(zip(*columns.values(), strict=True))
    return {
        "clock": clock.id,
        "digits": " ".join(f"{theta:.7g}" for theta in fit.iterates),
        "header": ["Step k", *symbols],
        "rows": [(str(k), *(repr(float(value)) for value in row)) for k, row in rows],
        "pairs": list(zip(iterates, laws, strict=True)),
        "paths": paths,
    }


def _curve_link(fit: Result, record: Record | None) -> str:
    """θ(t) as a CSV file inside the report."""
    if fit.forcing is None:
        return ""
    table = curve_csv(fit.forcing, record.time_zone if record else None)
    return f"data:text/csv;base64,{b64encode(table.encode()).decode()}"


def _record(report: Document, record: Record, prepared: Prepared) -> dict[str, Any]:
    begin, end = (float(t) for t in record.t[prepared.rows][[0, -1]])
    x_range, raw = Range1d(start=begin, end=end), []
    for i in range(record_plots.raw_count(record)):
        extent = record_plots.raw_extent(record, prepared, i)
        drawn = record_plots.raw_plot(record, i, x_range)
        drawn.show(record_plots.raw_diagram(record, prepared, i, (begin, end), extent))
        raw.append(drawn.plot)
    figure = None
    if prepared.series.velocities is None and (found := spectrum(record, prepared)):
        words = record_plots.describe_spectrum(found)
        figure = report.figure("Spectrum", record_plots.spectrum_figure(record, found), words)
    return {
        "raw": report.figure("As read", raw, record_plots.describe_record(record)),
        "ledger": Markup(ledger_table(record, prepared)),
        "spectrum": figure,
    }


def _advice(fit: Result, precision: float | None) -> str:
    try:
        return recording_advice(fit, precision)
    except InputError as error:
        return error.template


def _file(record: Record) -> provenance.Terms:
    pairs = [
        ("Files", ", ".join(record.joined)) if record.joined else ("File", record.file),
        ("SHA-256", record.checksum),
        *([("Bytes read", f"{record.size:,}")] if record.size else []),
        ("Format", record.format),
        ("Rows", f"{record.rows:,} over {duration(record.duration, record.time_unit)}"),
    ]
    if record.point:
        pairs.append(
            ("Point read", f"{record.point} of {len(record.point_names):,}: {record.point_name}")
        )
    if record.start:
        clock = record.time_zone or "on the file's own clock"
        pairs.append(("Start", f"{record.start:%Y-%m-%d %H:%M:%S}, {clock}"))
    return pairs + provenance.given_terms(record.reading)


def _pooled(pool: Pool) -> provenance.Terms:
    """Each file with its checksum, each path with its extent, and the rows that were removed."""
    pairs = [(f"SHA-256 of {one.file}", one.checksum) for one in pool.records]
    pairs = list(dict.fromkeys(pairs))
    named = zip(path_names(pool.records), pool.prepared, strict=True)
    for number, (name, one) in enumerate(named, 1):
        extent = duration(one.series.duration, one.series.time_unit)
        pairs.append((f"Path {number}", f"{name}: {len(one.series):,} rows over {extent}"))
    pairs += [(one.description, f"{one.removed:,} removed") for one in pool.ledger if one.removed]
    return pairs


def _path_file(fit: Result, recipe: Recipe | None) -> provenance.Terms:
    origin = "as the CSV that the first command below writes" if recipe else "given in Python"
    if isinstance(fit.shape, Named):
        table = method_of(fit).paths.to_csv()
        extent = f"{counted(fit.paths, 'path')} with {fit.points:,} points"
        return [("Values", extent), ("SHA-256 of their CSV", hashlib.sha256(table).hexdigest())]
    paths, pairs = fit.replicates if fit.paths > 1 else [fit.source], []
    for path in paths:
        checksum = hashlib.sha256(series_csv(path)).hexdigest()
        pairs += [("Path", f"{len(path):,} points, {origin}"), ("SHA-256", checksum)]
    return pairs
