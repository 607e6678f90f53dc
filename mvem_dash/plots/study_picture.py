"""A study's whole figure, or its table, as one picture. Matplotlib needs no browser for it."""

import io
import textwrap
from itertools import chain
from threading import Lock
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from mvem_dash.errors import InputError
from mvem_dash.plots.parts.theme import CYCLE
from mvem_dash.studies.charts import Chart, charts, guide
from mvem_dash.studies.definitions import Study
from mvem_dash.studies.results import StudyResult
from mvem_dash.studies.tabulation import caption, tabulate

FORMATS = ("png", "svg", "pdf")

_MOST_CHARTS, _MOST_LINES = 60, 200
_LINE_INCHES = 0.24
_INK, _RULE = "#222222", "#dddddd"
_DRAWING = Lock()  # Matplotlib is not safe across threads


def check_size(study: Study, *, table: bool) -> None:
    """Refuse a picture too large to read."""
    count = len(study.settings) if table else sum(map(len, charts(StudyResult.empty(study))))
    most, parts = (_MOST_LINES, "lines") if table else (_MOST_CHARTS, "charts")
    if count > most:
        raise InputError(
            f"The picture would hold {count} {parts}, and the limit is {most}. Sweep fewer "
            "values, or save the results as CSV."
        )


def figure_picture(result: StudyResult, kind: str = "png", *, dpi: int = 160) -> bytes:
    grid = charts(result)
    columns = len(grid[0])
    width, height = (8.0, 4.2) if columns == 1 else (max(3.3 * columns, 8.0), 2.5 * len(grid) + 0.3)
    note = f"{result.study.description} {result.paths:,} paths, seed {result.seed}. {guide(result)}"
    with _DRAWING:
        figure = _headed_figure((width, height + 1), result.study.title, note)
        places = figure.subplots(len(grid), columns, squeeze=False)
        for chart, axes in zip(chain(*grid), places.flat, strict=True):
            _draw(axes, chart, titled=columns > 1)
        keyed = {line.get_label(): line for axes in places.flat for line in axes.lines}
        style: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": 9}
        figure.legend(handles=keyed.values(), ncols=3 if len(keyed) > 5 else len(keyed), **style)
        return _saved(figure, kind, dpi)


def table_picture(result: StudyResult, kind: str = "png", *, dpi: int = 160) -> bytes:
    header, lines = tabulate(result)
    widths = [max(map(len, column)) + 3 for column in zip(header, *lines, strict=True)]
    size = (max(0.085 * sum(widths), 7.0), _LINE_INCHES * (len(lines) + 1) + 1.2)
    note = f"{result.study.description} {caption(result)}"
    with _DRAWING:
        figure = _headed_figure(size, result.study.title, note)
        axes: Any = figure.subplots()
        axes.set_axis_off()
        table = axes.table(lines, colLabels=header, colWidths=widths, bbox=(0, 0, 1, 1), edges="B")
        table.auto_set_font_size(False)
        for (line, _), cell in table.get_celld().items():
            cell.set_edgecolor(_RULE if line else _INK)
            cell.set_text_props(size=9, ha="right", weight="normal" if line else "bold")
            cell.PAD = 0.04
        return _saved(figure, kind, dpi)


def _headed_figure(size: tuple[float, float], title: str, note: str) -> Figure:
    figure = Figure(figsize=size, layout="constrained")
    wrapped = textwrap.fill(note, int(15 * figure.get_figwidth()))
    figure.suptitle(f" \n \n{wrapped}", x=0.01, ha="left", size=8.5, color="#555555")
    top = 1 - 0.05 / figure.get_figheight()
    figure.text(0.01, top, title, va="top", size=12, weight="bold", color=_INK)
    return figure


def _draw(axes: Any, chart: Chart, *, titled: bool) -> None:
    for line in chart.lines:
        colour = CYCLE[line.colour]
        if line.band is not None:
            axes.fill_between(line.x, *line.band, color=colour, alpha=0.15, linewidth=0)
        if line.bars is not None:
            axes.vlines(line.x, *line.bars, color=colour, linewidth=1)
        marks = {"markersize": 3} if line.dash else {"markersize": 7, "fillstyle": "none"}
        style = {"linestyle": line.dash or "none", "marker": "o" if line.marked else "", **marks}
        axes.plot(line.x, line.y, color=colour, linewidth=1.4, label=line.label, **style)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    if chart.log_x:
        axes.set_xscale("log")
        axes.xaxis.set(major_formatter=plain, minor_locator=NullLocator())
        if ticks := chart.log_ticks:
            axes.set_xticks(ticks)
    if chart.log_y:
        axes.set_yscale("log")
        steps = LogLocator(subs=(1, 2, 5))
        axes.yaxis.set(major_locator=steps, major_formatter=plain, minor_formatter=NullFormatter())
    axes.set_title(chart.title if titled else "", size=10)
    axes.set_xlabel(chart.x_label, size=9)
    axes.set_ylabel(chart.y_label, size=9)
    axes.tick_params(labelsize=8)
    axes.grid(color=_RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=dpi)
    return file.getvalue()
