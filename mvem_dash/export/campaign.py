"""A campaign in words, for the page, the report and the command.

Apparent and measured values of θ̂ are different quantities, so no count or median mixes them.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from statistics import median

from mvem_dash.campaign import Row
from mvem_dash.export.budget import summary_of_checks
from mvem_dash.export.theta import ThetaText
from mvem_dash.notation import rounded, span
from mvem_dash.records.table import counted
from mvem_dash.records.windows import DEFAULT_WINDOW

VERDICTS = ("good", "caution", "poor")
NO_ESTIMATE, EXCLUDED = "no estimate", "excluded"

_SERIES_LABELS = {"measured": "Measured", "apparent": "Apparent", "other": "Other"}


def campaign_summary(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Labelled paragraphs: the counts, each kind of θ̂ by itself, and what the measured give."""
    series = by_kind(rows)
    measured = series.get("measured", [])
    paragraphs = [("Windows", _counts(rows, series))]
    if set(series) == {"other"}:
        paragraphs.append(("Estimates", _extent(series["other"])))
    else:
        paragraphs += [(_SERIES_LABELS[kind], _describe(series[kind])) for kind in series]
    paragraphs += [("Sector", _sector(rows))]
    paragraphs += [("Shear", _shear(rows)), ("Length scale", _length_scale(measured))]
    return [(label, text) for label, text in paragraphs if text]


def left_out(rows: Sequence[Row], files: Sequence[str]) -> list[str]:
    """The windows, points and files that have no row, because the campaign was stopped."""
    records: dict[tuple[tuple[int, ...], int | None], list[Row]] = defaultdict(list)
    for row in rows:
        records[row.sources, row.point].append(row)
    missing: dict[int, list[str]] = defaultdict(list)
    by_file: dict[int, list[Row]] = defaultdict(list)  # a row of each of its points
    for (sources, _), own in records.items():
        first, total = own[0], own[0].windows or 0
        if absent := _absent("window", total, {row.window for row in own}):
            name = ", ".join(filter(None, [first.file, first.point_name]))
            missing[sources[0]].append(f"{name}: {absent}")
        for position in sources:
            by_file[position].append(first)
    for position, name in enumerate(files):
        if not (own := by_file[position]):
            missing[position].append(name)
        elif absent := _absent("point", own[-1].point_count or 0, {row.point for row in own}):
            missing[position].append(f"{name}: {absent}")
    return [text for position in sorted(missing) for text in missing[position]]


def _absent(noun: str, total: int, present: set[int | None]) -> str:
    """Such as "windows 2, 5 to 48 of 48"."""
    numbers = [number for number in range(1, total + 1) if number not in present]
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    spans = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return spans and f"{noun}{'s' if len(numbers) > 1 else ''} {spans} of {total}"


def by_kind(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows that have an estimate, for each kind of θ̂ that occurs."""
    fitted = [row for row in rows if row.theta is not None]
    series = {kind: [row for row in fitted if row.kind == kind] for kind in _SERIES_LABELS}
    return {kind: members for kind, members in series.items() if members}


def standing(row: Row) -> str:
    """The verdict, unless there is no θ̂ or only an apparent one."""
    if row.theta is None:
        return EXCLUDED if row.excluded else NO_ESTIMATE
    return "apparent" if row.kind == "apparent" else str(row.verdict)


def verdict_text(row: Row) -> str:
    """The verdict, or why the row has none."""
    return row.verdict or (EXCLUDED if row.excluded else "failed")


def estimate_header(rows: Sequence[Row]) -> str:
    """Over a column of `estimate_text`. It has the unit if the rows share one."""
    texts = [ThetaText(row) for row in rows if not row.failure]
    if not texts:
        return "θ̂"
    unit = texts[0].unit if share_a_unit(rows) else ""
    return f"θ̂{unit and f' in {unit}'} ({texts[0].interval_name})"


def share_a_unit(rows: Sequence[Row]) -> bool:
    return len({row.theta_unit for row in rows if not row.failure}) <= 1


def estimate_text(row: Row, *, with_unit: bool = False) -> str:
    """θ̂ and its interval, marked if it is apparent."""
    text = ThetaText(row)
    if row.theta is None:
        return text.value
    words = f"{text.brief} {text.unit}".rstrip() if with_unit else text.brief
    return f"{words}, apparent" if row.apparent else words


def apparent_note(row: Row) -> str:
    return row.apparent_notice.template if row.apparent_notice else ""


def notes_by_code(rows: Sequence[Row]) -> dict[str, list[tuple[Row, str]]]:
    """Each kind of warning, in order of appearance, with each window's own wording."""
    notes = defaultdict(list)
    for row in rows:
        for warning in row.warnings:
            notes[warning.code].append((row, warning.template))
    return dict(notes)


def with_interval(value: float | None, interval: tuple[float, float] | None) -> str:
    return number_text(value) + (f" ({span(interval)})" if interval else "")


def number_text(value: float | None) -> str:
    """A table's cell, which is empty where there is no value."""
    return "" if value is None else rounded(value)


def components_text(row: Row) -> str:
    """ε as each component gives it."""
    components = row.dissipation_by_component or {}
    return ", ".join(
        f"{name}: {number_text(value) or 'none'}" for name, value in components.items()
    )


def how_to_get_shear(row: Row) -> str:
    """What a window of velocities lacks for the shear production, if anything."""
    if row.mean_speed is None or row.shear_production is not None:
        return ""
    if row.friction_velocity is None:
        return "The shear production u*³/(κz) needs three components of ⟦velocity⟧."
    return "Give the sensor's ⟦height⟧ to compare θ̂ with the shear production u*³/(κz)."


def _counts(rows: Sequence[Row], series: dict[str, list[Row]]) -> str:
    if set(series) == {"other"}:
        counts = _verdicts(series["other"])
    else:
        counts = {kind: len(members) for kind, members in series.items()}
    counts["with no estimate"] = sum(row.theta is None and bool(row.verdict) for row in rows)
    counts["excluded by direction"] = sum(row.excluded for row in rows)
    counts["failed"] = sum(row.failure is not None for row in rows)
    return f"{counted(len(rows), 'fit')}: {_listed(counts)}."


def _sector(rows: Sequence[Row]) -> str:
    excluded = sum(row.excluded for row in rows)
    unjudged = sum(row.as_fitted is not None and not row.excluded for row in rows)
    sentences = [
        f"⟦exclude_sector⟧ left out {excluded:,} of {counted(len(rows), 'window')}. They keep "
        "their rows, with no results, and are in no median.",
        f"⟦exclude_sector⟧ could not judge {counted(unjudged, 'window')} with no direction.",
    ]
    return " ".join(
        text for text, count in zip(sentences, (excluded, unjudged), strict=True) if count
    )


def _verdicts(rows: Sequence[Row]) -> dict[str, int]:
    return {verdict: sum(row.verdict == verdict for row in rows) for verdict in VERDICTS}


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def _describe(rows: Sequence[Row]) -> str:
    """The verdicts and the values of one kind of θ̂. Apparent ones end with their explanation."""
    tally = f"{counted(len(rows), 'window')}: {_listed(_verdicts(rows))}."
    commonest_note, _ = Counter(map(apparent_note, rows)).most_common(1)[0]
    return " ".join(filter(None, [tally, _extent(rows), commonest_note]))


def _extent(rows: Sequence[Row]) -> str:
    if len(rows) < 2 or not share_a_unit(rows):
        return ""
    thetas = [row.theta for row in rows if row.theta is not None]
    extent = f"{span((min(thetas), max(thetas)))} {rows[0].theta_unit or ''}".rstrip()
    name = "The apparent θ̂" if rows[0].kind == "apparent" else "θ̂"
    return f"{name} runs from {extent}, with a median of {rounded(median(thetas))}."


def _shear(rows: Sequence[Row]) -> str:
    """The production over the shear production, which an apparent θ̂ has no part in."""
    budgets = [row for row in rows if row.has_budget]
    if checked := summary_of_checks(budgets):
        return checked
    ratios = [(row.theta or 0) / row.shear_production for row in budgets if row.shear_production]
    if not ratios:
        return how_to_get_shear(budgets[0]) if budgets else ""
    return (
        f"θ̂ over the shear production u*³/(κz) has a median of {median(ratios):.2f} in "
        f"{counted(len(ratios), 'window')}. Expect about 1 only in steady, near-neutral flow."
    )


def _length_scale(measured: Sequence[Row]) -> str:
    lengths = [row.length_scale for row in measured if row.length_scale]
    if not lengths:
        return ""
    typical = rounded(median(lengths))
    extent = f" (from {span((min(lengths), max(lengths)))})" if len(lengths) > 1 else ""
    advice = (
        f"The median of ℓ = k^(3/2)/ε is {typical} m in {counted(len(lengths), 'measured window')}"
        f"{extent}. Half-hourly TKE files hold no spectrum: to fit those of the same mast, set "
        f"⟦length_scale⟧ to {typical}. It carries over only roughly. In trials, 9 "
        "half hours in 10 then got 0.3 to 3 times their measured ε."
    )
    duration = median(row.duration or 0 for row in measured)
    if abs(duration / DEFAULT_WINDOW - 1) > 0.25:
        advice += " These windows are not half hours, and k and ℓ grow with a window's length."
    return advice
