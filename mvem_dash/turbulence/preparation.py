"""From a record to the series that is fitted, with an account of every row left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mvem_dash.errors import InputError, Notice
from mvem_dash.notation import time_in
from mvem_dash.records.record import Record
from mvem_dash.records.saved import FITTED_CHANNELS
from mvem_dash.records.windows import cut, stretches, usual_step
from mvem_dash.series import Floats, Series, Velocities
from mvem_dash.settings import Customary, changed
from mvem_dash.turbulence.deployment import find_deployment
from mvem_dash.turbulence.fluctuations import squared_fluctuations
from mvem_dash.turbulence.ledger import Entry, Ledger
from mvem_dash.turbulence.rules import Preparation
from mvem_dash.turbulence.speed_limits import limit_for_flow
from mvem_dash.turbulence.spikes import Mask, median_spikes, moving_spikes
from mvem_dash.turbulence.temperature import screen_temperature
from mvem_dash.turbulence.time_range import rows_in_range
from mvem_dash.turbulence.unmeasured import screen_unmeasured

__all__ = ["Entry", "Preparation", "Prepared", "prepare"]

CUSTOMARY = Preparation()

_FOR_VALUES = ("min_value", "max_value")
_FOR_VELOCITIES = ("horizontal_limit", "vertical_limit", "despike", "mean_removal", "isotropy")

_BURST_PAUSE = 60.0  # seconds without a sample, after which the flow may have another mean
_SHORTEST_BURST = 100  # samples; fewer give no mean of their own


@dataclass(frozen=True, eq=False)
class Prepared:
    """The series, and what became of the record's `rows`, which are those in the time range.

    For each of them, `removed_by` is 0 if it was kept, or else 1 + its rule's place in `ledger`.
    """

    series: Series
    ledger: tuple[Entry, ...]
    rows: slice
    removed_by: NDArray[np.uint8]
    preparation: Preparation

    def removed(self, *rules: str) -> NDArray[np.intp]:
        """The rows of the record that any of `rules` removed."""
        codes = [i for i, one in enumerate(self.ledger, 1) if one.rule in rules and one.removed]
        if not codes:
            return np.empty(0, np.intp)
        return self.rows.start + np.flatnonzero(np.isin(self.removed_by, codes))

    def removed_from(self, channel: str) -> NDArray[np.intp]:
        """The rows of the record that were kept, but without their value of `channel`."""
        if (values := self.series.channels.get(channel)) is None:
            return np.empty(0, np.intp)
        return self.rows.start + np.flatnonzero(self.removed_by == 0)[np.isnan(values)]


def prepare(record: Record, preparation: Preparation = CUSTOMARY) -> Prepared:
    """Screen `record`, and turn velocities into the energy ½|u′|² of each sample.

    A column of values is never despiked or detrended: its tails are part of the model.
    """
    rows = rows_in_range(record, preparation)
    t, columns = record.t[rows], [column[rows] for column in record.data]
    ledger = Ledger(len(t))
    screened = [column[rows] for column in record.screened]
    channels = {k: record.channels[k][rows] for k in FITTED_CHANNELS if k in record.channels}
    missing = _any(~np.isfinite(column) for column in (*columns, *screened))
    ledger.remove("missing", "Missing in the file", missing, quiet=True)
    _screen_quality(record, rows, preparation, ledger)
    remarks: list[Notice] = []
    if record.kind == "velocity":
        notices = list(_screen_range(columns, preparation, ledger))
        if preparation.find_unmeasured:
            t, columns = screen_unmeasured(record, t, columns, ledger)
        ledger.require_rows()
        periods = _periods(t, preparation)
        x = _energy(t, columns, periods, preparation, ledger)
        names, components = record.names, columns
        kind, unit = "energy", "m²/s²"
        notices += _component_notices(record.names, columns, ledger.kept, preparation)
        if (kelvin := channels.pop("temperature", None)) is not None and len(columns) == 3:
            name = record.channel_columns.get("temperature", "")
            kelvin, remarks = screen_temperature(name, kelvin, ledger.kept, periods, preparation)
            channels |= {} if kelvin is None else {"temperature": kelvin}
    else:
        x = columns[0]
        names, components = record.screened_names, screened
        kind, unit = record.kind, record.unit
        notices = list(_screen_values(record, t, x, preparation, ledger))
        # A saved path is prepared already, and a series that is in no file is fitted as it is.
        if preparation.find_unmeasured and record.format and kind != "energy":
            t, [x] = screen_unmeasured(record, t, [x], ledger)
    ledger.require_rows()
    notices += ledger.notices(preparation.max_missing)
    times = t[ledger.kept]
    notices += remarks
    notices += _about_deployment(record, times)
    notices += _idle_notices(record, preparation)
    notices += _about_assumed_unit(record)
    kept = tuple(component[ledger.kept] for component in components)
    series = Series(
        times,
        x[ledger.kept],
        time_unit=record.time_unit,
        unit=unit,
        kind=kind,
        start=record.start,
        utc=record.utc,
        warnings=(*record.notices, *notices),
        velocities=Velocities(names, kept, record.height, record.sensor) if kept else None,
        channels={name: values[ledger.kept] for name, values in channels.items()},
    )
    return Prepared(series, tuple(ledger.entries), rows, ledger.removed_by, preparation)


def _any(masks: Iterator[Mask]) -> Mask:
    return reduce(np.logical_or, masks)


def _screen_quality(record: Record, rows: slice, preparation: Preparation, ledger: Ledger) -> None:
    if preparation.use_flags and "flagged" in record.quality:
        flagged = record.quality["flagged"][rows]
        marks = ", ".join(record.quality_columns.get("flagged", ()))
        ledger.remove("flags", "Flagged by the instrument", flagged, "use_flags", source=marks)
    for rule, words, unit in [("correlation", "Correlation", "%"), ("snr", "SNR", " dB")]:
        least = getattr(preparation, f"min_{rule}")
        if least and rule in record.quality:
            weak = record.quality[rule][rows] < least
            ledger.remove(rule, f"{words} below {least:g}{unit}", weak, f"min_{rule}")


def _screen_range(
    columns: list[Floats], preparation: Preparation, ledger: Ledger
) -> Iterator[Notice]:
    # Only a third component is known to be vertical.
    for rule, words, part in [
        ("horizontal_limit", "Horizontal", columns[:2]),
        ("vertical_limit", "Vertical", columns[2:]),
    ]:
        if not part or not (limit := getattr(preparation, rule)):
            continue
        beyond = _beyond(part, limit)
        if isinstance(limit, Customary) and (beyond & ledger.kept).any():
            customary, limit = limit, limit_for_flow(limit, part, columns, ledger.kept)
            if limit > customary:
                beyond = _beyond(part, limit)
                yield Notice(
                    "limit_widened",
                    f"The flow itself reaches the customary {words.lower()} limit of "
                    f"±{customary:g} m/s, so ±{limit:g} m/s was used. A number that is typed as "
                    f"⟦{rule}⟧ always applies.",
                )
        ledger.remove(rule, f"{words} velocity beyond ±{limit:g} m/s", beyond, rule)


def _beyond(columns: list[Floats], limit: float) -> Mask:
    return _any((column > limit) | (column < -limit) for column in columns)


def _screen_values(
    record: Record, t: Floats, x: Floats, preparation: Preparation, ledger: Ledger
) -> Iterator[Notice]:
    if (least := preparation.min_value) is not None:
        ledger.remove("min_value", f"Below {least:g}", x < least, "min_value")
    if (greatest := preparation.max_value) is not None:
        ledger.remove("max_value", f"Above {greatest:g}", x > greatest, "max_value")
    usable = np.count_nonzero(ledger.kept)
    first = np.argmax(ledger.kept & (x <= 0))
    count = ledger.remove("not_positive", "Zero or negative", x <= 0, quiet=True)
    if not count:
        return
    cause = (
        f"{count:,} of {usable:,} values {'is' if count == 1 else 'are'} zero or negative (first "
        f"{x[first]:g} at {time_in(t[first], record)}), but the model's X is an energy, always "
        "positive."
    )
    if count > max(1, preparation.max_missing * usable) or count == usable:
        raise InputError(
            f"{cause} If the column is a velocity, choose it as ⟦velocity⟧; otherwise "
            f"choose another ⟦value⟧. To fit the positive values alone, raise "
            "⟦max_missing⟧. A typed equation takes values of either sign.",
            "value",
        )
    yield Notice(
        "not_positive",
        f"{cause} Such rows were left out as gaps. If they are real, the model does not suit "
        "this column: check its offset, or choose another ⟦value⟧.",
    )


def _energy(
    t: Floats, columns: list[Floats], periods: list[slice], preparation: Preparation, ledger: Ledger
) -> Floats:
    if preparation.despike != "none":
        spikes = _spikes(columns, ledger.kept, periods, preparation)
        ledger.remove("spikes", _spike_rule(preparation, len(columns)), spikes, "despike")
    energy = squared_fluctuations(t, columns, ledger.kept, periods, preparation)
    energy *= 1.5 / len(columns) if preparation.isotropy else 0.5
    if not (energy > 0).any():
        raise InputError(
            "The velocities are constant, so their turbulent energy is zero and there is nothing "
            "to fit. Check whether the sensor was stuck, or choose other ⟦velocity⟧ "
            "columns.",
            "velocity",
        )
    if (still := ledger.kept & (energy == 0)).any():
        ledger.remove("zero_energy", "Equal to the mean, so of zero energy", still)
    return energy


def _periods(t: Floats, preparation: Preparation) -> list[slice]:
    """The rows that share a mean: a period, or a burst within it."""
    step = usual_step(t)
    if preparation.period == 0:
        return [slice(0, len(t))]
    if preparation.period < 10 * step:
        raise InputError(
            f"A period of {preparation.period:g} s holds fewer than 10 velocities, which are "
            f"{step:g} s apart. Turbulence needs fast samples: check ⟦rate⟧, choose a "
            f"column of energy as ⟦value⟧, or lengthen ⟦period⟧.",
            "period",
        )
    edges = []
    for period in cut(t, preparation.period):
        edges.append(period.start)
        for burst in stretches(t[period], max(_BURST_PAUSE, 10 * step))[1:]:
            edge = period.start + burst.start
            if min(edge - edges[-1], period.stop - edge) >= _SHORTEST_BURST:
                edges.append(edge)
    return [slice(first, end) for first, end in pairwise([*edges, len(t)])]


def _spikes(
    columns: list[Floats], kept: Mask, periods: list[slice], preparation: Preparation
) -> Mask:
    thresholds = [preparation.spike_threshold] * 2 + [preparation.vertical_spike_threshold]
    spikes = np.zeros_like(kept)
    for rows in (rows for rows in periods if kept[rows].any()):
        for column, threshold in zip(columns, thresholds, strict=False):
            spikes[rows] |= (
                median_spikes(column[rows], kept[rows], preparation.mad_threshold)
                if preparation.despike == "mad"
                else moving_spikes(column[rows], kept[rows], threshold, preparation.spike_run)
            )
    return spikes


def _spike_rule(preparation: Preparation, components: int) -> str:
    if preparation.despike == "mad":
        return f"Spikes beyond {preparation.mad_threshold:g}·MAD/0.6745"
    vertical = f", {preparation.vertical_spike_threshold:g} for w" if components == 3 else ""
    return f"Spikes beyond {preparation.spike_threshold:g} standard deviations{vertical}"


def _component_notices(
    names: tuple[str, ...], columns: list[Floats], kept: Mask, preparation: Preparation
) -> Iterator[Notice]:
    first = np.argmax(kept)
    for name, column in zip(names, columns, strict=True):
        if not (kept & (column != column[first])).any():
            yield Notice(
                "stuck_component",
                f"The velocity {name} is constant, so it adds no energy. If the instrument did "
                "not measure it, leave it out of ⟦velocity⟧.",
            )
    if len(columns) == 3:
        return
    measured = "One component was" if len(columns) == 1 else "Two components were"
    factor = f"{3 / len(columns):g}"
    if preparation.isotropy:
        yield Notice(
            "isotropy_assumed",
            f"{measured} measured, and isotropy is assumed: X is {factor} times the measured "
            "energy. Near a wall or in shear the components differ, and X fluctuates more than "
            "the energy of all three would.",
        )
    else:
        yield Notice(
            "partial_energy",
            f"{measured} measured, so X is only part of the kinetic energy. Assuming isotropy "
            f"would multiply X by {factor}, and an apparent θ̂ too, but not ε from the spectrum. "
            f"To do so, set ⟦isotropy⟧.",
        )


def _idle_notices(record: Record, preparation: Preparation) -> Iterator[Notice]:
    velocity = record.kind == "velocity"
    typed = {name for name, value in changed(preparation).items() if value != "none"}
    for name in _FOR_VALUES if velocity else _FOR_VELOCITIES:
        if name in typed:
            holds = "velocities" if velocity else "one column of values"
            yield Notice("not_applied", f"⟦{name}⟧ does not apply to a record of {holds}.")
    for measure, words in (("correlation", "correlation"), ("snr", "SNR")):
        name = f"min_{measure}"
        if name in typed and getattr(preparation, name) and measure not in record.quality:
            yield Notice(
                "not_applied",
                f"⟦{name}⟧ removed nothing, because no column of {words} was found. If the file "
                f"has some, name them in ⟦{measure}_columns⟧.",
            )


def _about_deployment(record: Record, kept: Floats) -> Iterator[Notice]:
    found = find_deployment(record)
    if found and (count := found.rows_outside(kept)):
        ends = [
            f"⟦{name}⟧ to {time_in(t, record).removeprefix('t = ').removesuffix(' s')}"
            for name, t in vars(found).items()
            if t is not None
        ]
        yield Notice(
            "out_of_water",
            f"By the pressure, {count:,} of the fitted rows are from before or after the "
            f"deployment, in air or on the way. To cut them, set {' and '.join(ends)}.",
        )


def _about_assumed_unit(record: Record) -> Iterator[Notice]:
    if record.unit_assumed and all(notice.code != "units_assumed" for notice in record.notices):
        yield Notice(
            "no_unit",
            "The file states no unit, so its velocities are assumed to be in m/s. If they are in "
            "cm/s, θ̂ is 10,000 times too large. Set ⟦units⟧ to say which.",
        )
