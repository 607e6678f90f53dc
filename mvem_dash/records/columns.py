"""Which columns hold the velocities or the value, and what brings them to SI units."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mvem_dash.errors import InputError, Notice
from mvem_dash.records import units, vocabulary
from mvem_dash.records.cells import to_numbers
from mvem_dash.records.reading import METRES_PER_UNIT, ColumnChoice, Reading
from mvem_dash.records.table import Table
from mvem_dash.records.vocabulary import Statistic, unit_of, words

Role = Literal["velocity", "value", "variance", "deviation"]

_PRODUCT_STEP = 60.0  # s: rows this far apart are statistics of a period, not samples
_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Selection:
    """The columns to read and what they hold. Variances and deviations add up to one TKE."""

    role: Role
    columns: tuple[int, ...]
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _Instrument:
    """The columns of one velocity, in the order u, v, w."""

    tag: str
    columns: tuple[int, ...]


def locate(table: Table, choice: ColumnChoice, setting: str) -> int:
    """The index of the column that the user named or numbered."""
    text = str(choice).strip()
    if re.fullmatch(r"-?[0-9]{1,9}", text):
        if 1 <= int(text) <= len(table.columns):
            return int(text) - 1
    else:
        for spelling in (str, str.lower, lambda name: units.split_unit(name)[0].lower(), words):
            found = [i for i, name in enumerate(table.names) if spelling(name) == spelling(text)]
            if len(found) == 1 and spelling(text):
                return found[0]
    raise InputError(
        f"The file has no column {text!r}. Set {setting.title()} (--{setting}) to a position from "
        f"1 to {len(table.columns)}, or to a name: {listed(table.names)}.",
        setting,
    )


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES_SHOWN
    return ", ".join(names[:_MOST_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")


def select(table: Table, reading: Reading, time: Sequence[int], step: float | None) -> Selection:
    """The user's choice of columns, or else the file's. `step` is the clock's, in seconds."""
    if reading.components:
        chosen = tuple(locate(table, choice, "velocity") for choice in reading.components)
        if len(set(chosen)) < len(chosen):
            raise InputError("Velocity (--velocity) has the same column twice.", "velocity")
        return Selection("velocity", chosen)
    if reading.value is not None:
        return _chosen_value(table, reading.value)
    if table.caveat:
        raise InputError(table.caveat, "velocity")
    if table.velocity:
        return Selection("velocity", table.velocity)
    slow = step is not None and step >= _PRODUCT_STEP
    free = [i for i in range(len(table.columns)) if i not in time]
    # A half-hourly product has mean velocities beside its TKE; a raw record may have the reverse.
    order = (_energy, _velocity) if slow else (_velocity, _energy)
    for find in (*order, _partial_velocity, _named_value):
        if selection := find(table, free):
            return selection
    return _only_column(table, free, reading, step)


def _chosen_value(table: Table, value: ColumnChoice) -> Selection:
    parts = str(value).split(",")
    if len(parts) != 3 or value in table.names:
        return Selection("value", (locate(table, value, "value"),))
    chosen = tuple(locate(table, part, "value") for part in parts)
    found = [vocabulary.component(table.columns[i]) for i in chosen]
    for statistic in ("variance", "deviation"):
        if all(component and component.statistic == statistic for component in found):
            return Selection(statistic, chosen)
    raise InputError(
        "Value (--value) takes one column, or three whose names say that they are variances or "
        "standard deviations. For velocities, set Velocity (--velocity).",
        "value",
    )


def _instruments(table: Table, free: Sequence[int], statistic: Statistic) -> list[_Instrument]:
    groups: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for i in free:
        component = vocabulary.component(table.columns[i])
        if component and component.statistic == statistic:
            groups[component.family, component.tag].setdefault(component.axis, i)
    for (family, tag), axes in groups.items():
        # A Vectrino measures w twice, as w1 and w2.
        if not tag and set(axes) == {0, 1} and 2 in groups.get((family, "1"), {}):
            axes[2] = groups[family, "1"][2]
    return [
        _Instrument(tag, tuple(axes[axis] for axis in sorted(axes)))
        for (_, tag), axes in groups.items()
    ]


def _one_of(table: Table, role: Role, options: Sequence[_Instrument]) -> Selection | None:
    """The only option, or the only one whose names are plain. Otherwise the user must say."""
    if not options:
        return None
    setting = "velocity" if role == "velocity" else "value"
    control = f"{setting.title()} (--{setting})"
    spelled = {option: ",".join(table.names[i] for i in option.columns) for option in options}
    plain = [option for option in options if not option.tag] or options
    if len(plain) > 1:
        shown = " or ".join(spelled[option] for option in plain[:4])
        raise InputError(
            f"The file has {len(plain)} sets of columns that could be the record. Set {control} "
            f"to one of them, such as {shown}.",
            setting,
        )
    # Rotating the axes leaves TKE as it is, so rotated copies are no rivals.
    rivals = [spelled[other] for other in options if other != plain[0] and "rot" not in other.tag]
    if not rivals:
        return Selection(role, plain[0].columns)
    message = f"Read {spelled[plain[0]]}. The file also has {rivals[0]}: to use it, set {control}."
    return Selection(role, plain[0].columns, (Notice("other_columns", message),))


def _velocity(table: Table, free: Sequence[int]) -> Selection | None:
    whole = [found for found in _instruments(table, free, "sample") if len(found.columns) == 3]
    return _one_of(table, "velocity", whole)


def _partial_velocity(table: Table, free: Sequence[int]) -> Selection | None:
    """One or two components. A lone V is more often volts, so it needs a unit of velocity."""

    def believable(found: _Instrument) -> bool:
        first = table.columns[found.columns[0]]
        component = vocabulary.component(first)
        stated = units.metres_per_second(unit_of(first))
        return bool(stated or (component and component.axis == 0 and not found.tag))

    partial = [found for found in _instruments(table, free, "sample") if believable(found)]
    most = max((len(found.columns) for found in partial), default=0)
    if most == 1 and _named_value(table, free):  # such as t, x and the mean path u
        return None
    return _one_of(table, "velocity", [found for found in partial if len(found.columns) == most])


def _energy(table: Table, free: Sequence[int]) -> Selection | None:
    named = [i for i in free if vocabulary.is_tke(table.names[i])]
    plain = ("tke", "turbulent kinetic energy", "turbulence kinetic energy")
    options = [_Instrument("" if words(table.names[i]) in plain else "tag", (i,)) for i in named]
    if options:
        return _one_of(table, "value", options)
    for statistic in ("variance", "deviation"):
        whole = [found for found in _instruments(table, free, statistic) if len(found.columns) == 3]
        if whole:
            return _one_of(table, statistic, whole)
    return None


def _named_value(table: Table, free: Sequence[int]) -> Selection | None:
    if {"y", "z"} & {words(name) for name in table.names}:
        return None  # x is then one of several axes
    named = [
        _Instrument("" if words(table.names[i]) == "x" else "tag", (i,))
        for i in free
        if vocabulary.is_value(table.names[i])
        # ARM calls its momentum flux k.
        and not (words(table.names[i]) == "k" and unit_of(table.columns[i]).startswith("kg"))
    ]
    return _one_of(table, "value", named)


def _only_column(
    table: Table, free: Sequence[int], reading: Reading, step: float | None
) -> Selection:
    numeric = [i for i in free if _holds_measurements(table, i)]
    if not numeric and len(free) == 1:
        numeric = list(free)  # reading it will name the cell that is wrong
    if len(numeric) == 1:
        return _lone_column(table, numeric[0], reading, step)
    if not numeric:
        raise InputError(
            f"The file has no column of numbers besides its time. Its columns are: "
            f"{listed(table.names)}. Give a file with velocities or a value such as TKE.",
            "value",
        )
    cause = (
        f"No column is named like a velocity or TKE: {listed(table.names)}"
        if table.named
        else f"The file's {len(table.columns)} columns have no names"
    )
    rate = "" if step or len(free) < len(table.columns) else " It has no time either: set Rate"
    example = ",".join(str(i + 1) for i in numeric[:3])
    raise InputError(
        f"{cause}. Set Velocity (--velocity) to the columns of u, v and w, such as {example}, or "
        f"Value (--value) to the one column to fit.{rate and rate + ' (--rate).'}",
        "velocity",
    )


def _holds_measurements(table: Table, i: int) -> bool:
    values, unreadable = to_numbers(table.head[i], table.columns[i].decimal)
    if len(unreadable) > len(values) / 2 or not np.isfinite(values).any():
        return False
    with np.errstate(all="ignore"):
        counts = len(values) > 2 and bool(np.all(np.diff(values) == 1))
    name = table.names[i]
    return not (counts and (vocabulary.is_counter(name) or name == f"column {i + 1}"))


def _lone_column(table: Table, i: int, reading: Reading, step: float | None) -> Selection:
    column = table.columns[i]
    fast = step is not None and step < 1
    stated = units.metres_per_second(unit_of(column) or table.velocity_unit)
    if reading.units or (stated and fast):
        return Selection("velocity", (i,))
    if step is None or step > 0.25 or unit_of(column):
        return Selection("value", (i,))
    message = (
        f"Nothing says what column {i + 1} holds, so it is read as the value to fit. If it is a "
        f"velocity, as from a hot wire, set Velocity (--velocity) to {i + 1}."
    )
    return Selection("value", (i,), (Notice("read_as_value", message),))


@dataclass(frozen=True)
class Scaling:
    """The factor to SI for each selected column. `stated` is the unit of velocity, if known."""

    factors: tuple[float, ...]
    unit: str
    stated: str | None = None
    notices: tuple[Notice, ...] = ()


def scaling(table: Table, selection: Selection, given: str | None) -> Scaling:
    written = [unit_of(table.columns[i]) for i in selection.columns]
    names = [table.names[i] for i in selection.columns]
    if selection.role == "value":
        energy = vocabulary.is_tke(names[0]) or units.squared_metres_per_second(written[0])
        if not energy:
            ignored = Notice(
                "units_ignored",
                f"Units (--units) is for velocities and TKE, so {names[0]!r} is read as it is.",
            )
            return Scaling((1.0,), written[0], None, (ignored,) * (given not in (None, "m/s")))
    power = 1 if selection.role in ("velocity", "deviation") else 2
    size = units.metres_per_second if power == 1 else units.squared_metres_per_second
    sizes = [size(unit) for unit in written]
    common = next(filter(None, sizes), None)  # a unit written once stands for all three
    if common is None and (general := units.metres_per_second(table.velocity_unit)):
        common = general**power
    factors = [own or common or 1.0 for own in sizes]
    unit = "m/s" if selection.role == "velocity" else "m²/s²"
    if given:
        factor = METRES_PER_UNIT[given] ** power
        differs = common is not None and not np.allclose(factors, factor, rtol=1e-9, atol=0)
        message = (
            f"The file gives {names[0]!r} in {written[0] or table.velocity_unit}, but Units "
            f"(--units) says {given}, which was used."
        )
        overridden = (Notice("units_overridden", message),) * differs
        return Scaling((factor,) * len(factors), unit, given, overridden)
    for name, text, own in zip(names, written, sizes, strict=True):
        if own is None and not re.fullmatch(r"|-+|1|#|none|unitless|units?|smp", text.lower()):
            raise InputError(
                f"Column {name!r} is in {text!r}, which is not a known unit of "
                f"{'velocity' if power == 1 else 'energy'}. Choose another column, or set Units "
                "(--units) to read it anyway.",
                "units",
            )
    stated = [
        name
        for name, metres in METRES_PER_UNIT.items()
        if common and np.allclose(factors, metres**power, rtol=1e-9, atol=0)
    ]
    return Scaling(tuple(factors), unit, stated[0] if stated else "" if common else None)
