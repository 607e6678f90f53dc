"""The report on a campaign: the values and the figure for `campaign.html`."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

from bokeh.models import TapTool

from mvem_dash.about import VERSION
from mvem_dash.campaign import Row
from mvem_dash.errors import Naming
from mvem_dash.export.campaign import (
    EXCLUDED,
    NO_ESTIMATE,
    VERDICTS,
    campaign_summary,
    components_text,
    estimate_header,
    estimate_text,
    left_out,
    notes_by_code,
    number_text,
    share_a_unit,
    standing,
    verdict_text,
    with_interval,
)
from mvem_dash.export.recipes import Recipe
from mvem_dash.export.theta import ThetaText
from mvem_dash.notation import span
from mvem_dash.plots.campaign import WindowsChart, WindowsPlot
from mvem_dash.plots.parts.diagram import Diagram
from mvem_dash.plots.site import FIGURES, Site, diagram_or_need
from mvem_dash.records.table import listed
from mvem_dash.report.document import Document, ReportFigure
from mvem_dash.report.provenance import all_terms, fit_terms, given_terms

Grid = tuple[list[str], list[list[str]]]  # a table's header, and its lines

_MOST_POINTS = 8  # that get figures of their own
_TOO_MANY = f"A report draws {_MOST_POINTS} points at most. The page and Python draw any."
_CHECKS = {
    "structure_dissipation": "ε by structure function",
    "shear_production": "Neutral shear",
    "similarity_production": "Shear",
    "buoyancy_production": "Buoyancy",
    "stability": "z/L",
    "mean_speed": "Mean speed (m/s)",
    "friction_velocity": "u* (m/s)",
    "height": "Height (m)",
}


def render_campaign(
    rows: Sequence[Row],
    recipe: Recipe,
    naming: Naming,
    scale: str = "log",
    chosen: tuple[Collection[int], str] | None = None,
    program: str = VERSION,
) -> str:
    """The HTML of a report on the `rows` that `recipe` gave. `scale` is that of the plots' θ̂.

    `chosen` is the page's filter, for the site's figures: the indices that it keeps, and its words.
    `program` is the version that fitted the rows, which for a saved campaign may be an older one.
    """
    kept, filter_text = chosen or (None, "")
    plan, files = recipe.plan, recipe.files
    title = files[0] if len(files) == 1 else f"A campaign of {len(files):,} files"
    missing = left_out(rows, files)
    title = f"{title}, unfinished" if missing else title
    report = Document(title, "EM in each window", naming, program)
    notes = notes_by_code(rows)
    budgets = [row for row in rows if row.has_budget]
    prepared = [row for row in rows if row.ledger]
    checksums = {
        row.sources: (row.file, row.checksum or "not read", f"{row.size:,}" if row.size else "")
        for row in sorted(rows, key=lambda row: (row.sources, bool(row.checksum)))
    }
    return report.html(
        "campaign.html",
        left_out=missing,
        tally=_tally(rows),
        plot=_figure(
            report, rows, scale, recipe.example.dissipation if recipe.example else None, naming
        ),
        summary=campaign_summary(rows),
        site=_site(report, Site(rows, kept, scale)),
        filter_text=filter_text,
        failed=[row for row in rows if row.failure],
        estimate_header=estimate_header(rows),
        windows=_windows(rows, list(notes)),
        verdict_text=verdict_text,
        notes=notes,
        budget=_budget(budgets) if budgets else None,
        checks=_checks(budgets),
        ledger=_ledger(prepared) if prepared else None,
        settings={
            "Fit": fit_terms(plan.settings),
            "Reading": all_terms(plan) + given_terms(plan.reading),
            "Preparation": all_terms(plan.preparation),
        },
        checksums=checksums.values(),
        joined=any(len(sources) > 1 for sources in checksums),
        recipe=recipe,
    )


def _tally(rows: Sequence[Row]) -> dict[str, int]:
    """The windows by verdict. Apparent ones are counted apart, whatever their verdict."""
    counts = Counter("failed" if row.failure else standing(row) for row in rows)
    others = [name for name in ("apparent", NO_ESTIMATE, EXCLUDED, "failed") if counts[name]]
    return {name: counts[name] for name in (*VERDICTS, *others)}


def _figure(
    report: Document, rows: Sequence[Row], scale: str, truth: float | None, naming: Naming
) -> ReportFigure | None:
    if not any(row.window for row in rows):
        return None
    chart = WindowsChart(rows, scale, truth)
    plot = WindowsPlot(chart, naming).plot
    # A report has no view to open a window in.
    plot.tools = [tool for tool in plot.tools if not isinstance(tool, TapTool)]
    return report.figure(chart.title, plot, chart.caption())


def _site(report: Document, site: Site) -> tuple[list[ReportFigure], list[tuple[str, str]]]:
    """The site's figures, and a line for each that is not drawn."""
    figures: list[ReportFigure] = []
    needs: list[tuple[str, str]] = []
    for kind, (title, _, of_one_point) in FIGURES.items() if site.windows else ():
        drawn, lacking = 0, defaultdict(list)
        for one in map(site.at, site.points) if of_one_point else [site]:
            diagram = diagram_or_need(one, kind) if drawn < _MOST_POINTS else _TOO_MANY
            if isinstance(diagram, str):
                lacking[diagram].append(one.point)
            else:
                figures.append(_site_figure(report, diagram, kind))
                drawn += 1
        for need, points in lacking.items():
            of_all = not drawn and len(lacking) == 1
            needs.append((title if of_all else f"{title}, at {listed(points, 3)}", need))
    return figures, needs


def _site_figure(report: Document, diagram: Diagram, kind: str) -> ReportFigure:
    from mvem_dash.plots.standalone.page import page_figure  # HoloViews is slow to import

    return report.figure(diagram.title, page_figure(diagram, f"site-{kind}"), diagram.summary)


def _windows(rows: Sequence[Row], codes: list[str]) -> list[tuple[Row, str, list[int]]]:
    """Each row, with its estimate in words and the numbers of its notes."""
    with_unit = not share_a_unit(rows)
    return [
        (
            row,
            estimate_text(row, with_unit=with_unit),
            sorted({codes.index(warning.code) + 1 for warning in row.warnings}),
        )
        for row in rows
    ]


def _budget(rows: Sequence[Row]) -> Grid:
    dissipation = f"Dissipation ({ThetaText(rows[0]).interval_name})"
    header = ["Window", "θ̂", dissipation, "Storage", "k (m²/s²)", "Length scale (m)", "Band (Hz)"]
    return header, [
        [
            row.label,
            number_text(row.theta),
            with_interval(row.dissipation, row.dissipation_interval),
            *map(number_text, (row.storage, row.tke, row.length_scale)),
            span(row.band),
        ]
        for row in rows
    ]


def _checks(rows: Sequence[Row]) -> Grid:
    known = [key for key in _CHECKS if any(getattr(row, key) for row in rows)]
    return ["Window", "ε by component", *(_CHECKS[key] for key in known)], [
        [row.label, components_text(row), *(number_text(getattr(row, key)) for key in known)]
        for row in rows
    ]


def _ledger(rows: Sequence[Row]) -> dict[str, Grid]:
    removed = [{entry.description: entry.removed for entry in row.ledger} for row in rows]
    rules = list(dict.fromkeys(rule for counts in removed for rule in counts))
    totals = [
        [
            rule,
            f"{sum(counts.get(rule, 0) for counts in removed):,}",
            f"{sum(counts.get(rule, 0) > 0 for counts in removed):,} of {len(rows):,}",
        ]
        for rule in rules
    ]
    each = [
        [row.label, *(f"{counts[rule]:,}" if rule in counts else "" for rule in rules)]
        for row, counts in zip(rows, removed, strict=True)
    ]
    return {
        "totals": (["Rule", "Rows removed", "Windows"], totals),
        "each": (["Window", *rules], each),
    }
