"""Making u, v and w from beams, from a polar wind, or from a sonic with a known fault."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mvem_dash.errors import Notice
from mvem_dash.records.columns import vocabulary
from mvem_dash.records.table import Table, listed
from mvem_dash.series import Floats

ALONG_BEAMS = (
    "The file says that its velocities are along the beams, and has no matrix to turn them. The "
    "beams are not at right angles, so their variances do not add up to TKE. Export the record in "
    "XYZ or ENU coordinates."
)


@dataclass(frozen=True)
class Conversion:
    """`convert` takes the `columns` in SI units, and gives the components that have the `names`.

    The columns in `angles` are not velocities.
    """

    columns: tuple[int, ...]
    names: tuple[str, ...]
    convert: Callable[[list[Floats]], list[Floats]] = list
    angles: tuple[int, ...] = ()
    notices: tuple[Notice, ...] = ()


def conversion_of(table: Table, columns: tuple[int, ...]) -> Conversion:
    """What the file and the names say must be done to the chosen velocity columns."""
    names = tuple(table.columns[i].name for i in columns)
    if table.beams and columns == table.beams.columns[:3] and table.beams.matrix is not None:
        return _from_beams(table.beams.columns, table.beams.matrix)
    if table.beams and set(columns) <= set(table.beams.columns):
        message = (
            f"{listed(names)} are along the instrument's beams and were not turned, so their "
            "energy is not the TKE."
        )
        return Conversion(columns, names, notices=(Notice("along_beams", message),))
    conversion = _from_polar(table, columns) or Conversion(columns, names)
    if table.w_gains and columns[2:] == table.velocity[2:] != ():
        return _with_w_corrected(conversion, *table.w_gains)
    return conversion


def _from_beams(columns: tuple[int, ...], matrix: Floats) -> Conversion:
    message = "The velocities are along the beams, and were turned to XYZ with the file's matrix."
    return Conversion(
        columns,
        ("X from beams", "Y from beams", "Z from beams"),
        lambda beams: list(matrix[:3] @ np.array(beams)),
        notices=(Notice("beams_turned", message),),
    )


def _from_polar(table: Table, columns: tuple[int, ...]) -> Conversion | None:
    directions = [i for i in columns[:2] if _is_angle(table, i, "direction")]
    if len(columns) < 2 or len(directions) != 1:
        return None
    direction = directions[0]
    speed = columns[0] if direction == columns[1] else columns[1]
    angles = (direction, *(i for i in columns[2:] if _is_angle(table, i, "elevation")))
    radians = [_radians_per_unit(table, i) for i in angles]
    level = bool(re.search(r"\b(2 ?d|horizontal)\b", vocabulary.words(table.columns[speed].name)))
    third = ["upward"] if len(angles) == 2 else [table.columns[i].name for i in columns[2:]]
    read = listed([table.columns[i].name for i in (speed, *angles)])
    whole = " The speed is taken to include the vertical part." * (len(angles) == 2 and not level)
    message = f"Read {read} as a wind in polar form, and turned it into components.{whole}"
    return Conversion(
        (speed, direction, *columns[2:]),
        ("eastward", "northward", *third),
        partial(_components, radians, level),
        angles,
        (Notice("polar_wind", message),),
    )


def _components(radians: Sequence[float], level: bool, columns: list[Floats]) -> list[Floats]:
    """The direction is where the wind comes from, clockwise from north. TKE is the same for any."""
    speed, direction, *third = columns
    if len(radians) == 2:
        elevation = radians[1] * third[0]
        speed = speed if level else speed * np.cos(elevation)
        third = [speed * np.tan(elevation)]
    direction = radians[0] * direction
    return [-speed * np.sin(direction), -speed * np.cos(direction), *third]


def _is_angle(table: Table, i: int, part: vocabulary.PolarPart) -> bool:
    column = table.columns[i]
    named = vocabulary.polar_part(column)
    unit = vocabulary.unit_of(column).lower()
    return bool((named and named[0] == part) or re.fullmatch("°|deg(rees?)?|rad(ians?)?", unit))


def _radians_per_unit(table: Table, i: int) -> float:
    column = table.columns[i]
    stated = f"{vocabulary.unit_of(column).lower()} {vocabulary.words(column.name)}"
    return 1.0 if re.search(r"\brad(ians?)?\b", stated) else np.pi / 180


def _with_w_corrected(conversion: Conversion, up: float, down: float) -> Conversion:
    def convert(columns: list[Floats]) -> list[Floats]:
        u, v, w = conversion.convert(columns)
        return [u, v, w * np.where(w > 0, up, down)]

    message = (
        "This WindMaster's firmware reports too small a w. As in EddyPro, w was multiplied by "
        f"{up:g} upward and {down:g} downward."
    )
    notices = (*conversion.notices, Notice("w_corrected", message))
    return Conversion(conversion.columns, conversion.names, convert, conversion.angles, notices)
