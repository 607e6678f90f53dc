"""A row of units that has lost or gained cells, so that they stand under the wrong names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mvem_dash.errors import Notice
from mvem_dash.records.columns import units, vocabulary
from mvem_dash.records.table import Column, Table

_OF_A_STAMP = re.compile(r"yyyy|hh:mm", re.IGNORECASE)
_NO_VELOCITY = re.compile(r"t|ts|temp\w*|record|p|press\w*")
_REACH = 4  # columns by which a unit may have moved


def with_units_in_step(table: Table) -> Table:
    """If the row is out of step, its units are set aside. Its one unit of velocity still holds."""
    written = [units.bare(column.unit) for column in table.columns]
    misplaced = [i for i in range(len(written)) if _is_misplaced(table, written, i)]
    if len(misplaced) < 2:  # one odd unit is the column's own
        return table
    speeds = list(filter(units.is_speed, written))
    sizes = {units.metres_per_second(unit) for unit in speeds}
    common = speeds[0] if len(sizes) == 1 else ""
    if table.format == "EddyPro full output":
        common = "m/s"
    first = table.columns[misplaced[0]]
    rest = f", and velocities are taken to be in {common}." if common else ". Check ⟦units⟧."
    message = (
        f"The row of units is out of step with the names: it has {first.unit!r} under "
        f"{first.name!r}. It was set aside{rest}"
    )
    return replace(
        table,
        columns=tuple(replace(column, unit="") for column in table.columns),
        velocity_unit=common or table.velocity_unit,
        notices=(*table.notices, Notice("units_out_of_step", message)),
    )


def _is_misplaced(table: Table, written: Sequence[str], i: int) -> bool:
    """Whether a column has a unit that it cannot have, or lacks one that stands beside it."""
    column, unit = table.columns[i], written[i]
    is_time = vocabulary.time_rank(column.name) in (0, 1)
    if is_time or _OF_A_STAMP.search(unit):
        named_for_time = is_time or vocabulary.time_rank(column.name) is not None
        return units.is_speed(unit) or (
            not named_for_time and not vocabulary.calendar_part(column.name)
        )
    component = vocabulary.component(Column(column.name))
    if vocabulary.is_tke(column.name) or (component and component.statistic == "variance"):
        fits = units.squared_metres_per_second
    elif component:
        fits = units.is_speed
    else:
        return units.is_speed(unit) and bool(_NO_VELOCITY.fullmatch(vocabulary.words(column.name)))
    return (
        bool(unit)
        and not fits(unit)
        and not units.is_voltage(unit)
        and any(map(fits, written[max(i - _REACH, 0) : i + _REACH + 1]))
    )
