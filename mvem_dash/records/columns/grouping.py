"""Which columns belong together as the axes of one instrument, by their names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mvem_dash.records.columns import units, vocabulary
from mvem_dash.records.columns.vocabulary import Statistic
from mvem_dash.records.table import Table

HEIGHT_TAG = re.compile(r"(\d+)(?: (\d+))? ?([cm]?m)")  # 10m, or 2 5 m for 2.5 m

_Members = list[tuple[int, int]]  # the axis of each column, and its index


@dataclass(frozen=True)
class Instrument:
    """The columns of one velocity, in the order u, v, w. With no `tag`, their names are plain."""

    tag: str
    columns: tuple[int, ...]


def instruments(table: Table, free: Sequence[int], statistic: Statistic) -> list[Instrument]:
    groups: dict[tuple[str, str], _Members] = defaultdict(list)
    for i in free:
        component = vocabulary.component(table.columns[i])
        if component and component.statistic == statistic:
            groups[component.family, component.tag].append((component.axis, i))
    found = []
    for (family, tag), members in groups.items():
        # A Vectrino measures w twice, as w1 and w2.
        first_of_two = dict(groups.get((family, f"{tag} 1".strip()), ()))
        for label, axes in _spellings(table, members, tag):
            if set(axes) == {0, 1} and 2 in first_of_two and not (tag and 0 in first_of_two):
                axes[2] = first_of_two[2]
            found.append(Instrument(label, tuple(axes[axis] for axis in sorted(axes))))
    return found


def _spellings(table: Table, members: _Members, tag: str) -> Iterator[tuple[str, dict[int, int]]]:
    """Where two columns mean one axis, as U and u or u_raw and u do, each spelling is a set."""
    if len(dict(members)) == len(members):
        yield tag, dict(members)
        return
    sets: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for axis, i in members:
        name = units.split_unit(table.names[i])[0]
        pattern = re.sub(r"\d", "0", re.sub("[U-Z]", "U", re.sub("[u-z]", "u", name)))
        sets[pattern, vocabulary.unit_of(table.columns[i])].setdefault(axis, i)
    shortest = min(len(pattern) for pattern, _ in sets)
    for (pattern, _), axes in sets.items():
        yield tag if len(pattern) == shortest else f"{tag} longer", axes


def places_among(options: Sequence[Instrument], of_velocity: bool) -> tuple[Instrument, ...]:
    """The options, if their names tell heights or sensors apart, and not versions of one record."""
    places = tuple(one for one in options if not vocabulary.is_processing(one.tag))
    tags = [one.tag for one in places]
    if len(set(tags)) < max(2, len(tags)):
        places = tuple(options)  # u_mean_1 and u_mean_2
        tags = [one.tag for one in places]
        if len({re.sub(r"\d+", "", tag) for tag in tags}) > 1:
            return ()
    if len(set(tags)) < max(2, len(tags)):
        return ()
    numbered = all(re.search(r"\d", tag) for tag in tags if tag)
    if len(places[0].columns) > 1:
        return places if numbered or all(tags) else ()
    # u_1, u_2 and u_3 may be the components of one velocity.
    may_be_axes = of_velocity and len(tags) <= 3 and not re.search(r"\d ?[cm]?m\b", tags[-1])
    return places if numbered and not may_be_axes else ()


def place_name(table: Table, place: Instrument) -> str:
    """Its tag if that is a height, such as 10 m, or else its columns."""
    height = HEIGHT_TAG.fullmatch(place.tag)
    if height:
        return f"{'.'.join(filter(None, height.groups()[:2]))} {height[3]}"
    return "/".join(table.columns[i].name for i in place.columns)
