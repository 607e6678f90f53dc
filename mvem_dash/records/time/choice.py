"""Choosing among a file's clocks: its own or its likeliest, unless another is more even."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mvem_dash.errors import InputError, Notice
from mvem_dash.records.cells.stamps import SECOND
from mvem_dash.records.columns.locating import spelled
from mvem_dash.records.table import Table
from mvem_dash.records.time.axis import TimeColumns, head_cells, time_axis
from mvem_dash.records.time.clock import typical_of_steps
from mvem_dash.records.time.epochs import Axis
from mvem_dash.series import Floats

_EVEN_ENOUGH = 1e-3  # the share of odd steps up to which no other clock is read
_SAME_PACE = 0.05
_TIME_ZONE_STEP = 900.0  # s


@dataclass(frozen=True)
class ChosenClock:
    time: TimeColumns
    axis: Axis
    others: tuple[str, ...]  # as the setting `time` takes them
    notices: tuple[Notice, ...]


def choose_clock(
    table: Table,
    clocks: Sequence[TimeColumns],
    first: Axis,
    read_axis: Callable[[TimeColumns], Axis],
) -> ChosenClock:
    """`first` is the axis of the first clock. The others are read only if that one is uneven."""
    rivals = dict(_running(table, clocks[1:], first.day_first))
    time, axis = clocks[0], first
    if rivals and not table.time and (worst := _unevenness(first.t)) > _EVEN_ENOUGH:
        for rival in rivals.values():
            with suppress(InputError):
                other = read_axis(rival.time)
                trusted = other.unit == "s" or _same_pace(first.t, other.t)
                whole = len(other.t) == len(first.t)
                if whole and trusted and (odd := _unevenness(other.t)) < worst / 2:
                    time, axis, worst = rival.time, _dated_like(other, first), odd
    name, likeliest = spelled(table, time.forms), spelled(table, clocks[0].forms) or ""
    others = tuple(one for one in (likeliest, *rivals) if one != name)
    if time is not clocks[0]:
        why = f"which is more even than {likeliest}"
    elif differing := [one for one in rivals if not _agree(first, rivals[one].axis)]:
        why = f"but {differing[0]} tells another time"
    else:
        return ChosenClock(time, axis, others, ())
    message = (
        f"The file has several clocks. The time is from {name}, {why}. To use another, set ⟦time⟧ "
        f"to {' or '.join(others[:2])}."
    )
    return ChosenClock(time, axis, others, (Notice("other_clocks", message),))


@dataclass(frozen=True)
class _Rival:
    time: TimeColumns
    axis: Axis  # of the first rows


def _running(
    table: Table, clocks: Sequence[TimeColumns], day_first: bool | None
) -> Iterator[tuple[str, _Rival]]:
    """The clocks that can be read in the first rows, and move forward there."""
    for time in clocks:
        with suppress(InputError):
            axis = time_axis(table, time, head_cells(table, time), day_first)
            steps = np.diff(axis.t)
            if np.count_nonzero(steps > 0) > 9 * np.count_nonzero(steps < 0):
                yield spelled(table, time.forms) or "", _Rival(time, axis)


def _unevenness(t: Floats) -> float:
    """The share of the steps that are far from the usual one."""
    steps = np.diff(t)
    usual = typical_of_steps(steps)
    return 1 - np.count_nonzero(np.abs(steps - usual) < 0.25 * usual) / max(len(steps), 1)


def _same_pace(one: Floats, other: Floats) -> bool:
    both = np.flatnonzero(np.isfinite(one[: len(other)]) & np.isfinite(other[: len(one)]))
    if len(both) < 2:
        return False
    spans = [t[both[-1]] - t[both[0]] for t in (one, other)]
    tick = max(typical_of_steps(np.diff(t[both[:5000]])) for t in (one, other))
    return bool(abs(spans[0] - spans[1]) <= _SAME_PACE * abs(spans[0]) + tick)


def _dated_like(axis: Axis, dated: Axis) -> Axis:
    """An even clock with no calendar takes its start from the uneven one that has it."""
    if axis.origin is not None or dated.origin is None or not _same_pace(dated.t, axis.t):
        return axis
    lead = (dated.t - axis.t)[:1000]
    shift = float(np.median(lead[np.isfinite(lead)])) if np.isfinite(lead).any() else np.inf
    if not abs(shift) < 1e10:
        return axis
    origin = dated.origin + round(shift * SECOND)
    return replace(axis, origin=origin, unit="s", utc=dated.utc, elapsed=False)


def _agree(own: Axis, other: Axis) -> bool:
    """Whether another clock tells the same time, but for a period's length or a time zone."""
    if other.unit != "s" or own.unit != "s":
        return True  # nothing says what it counts
    if not _same_pace(own.t, other.t):
        return False
    if own.origin is None or other.origin is None:
        return True
    offset = (other.origin - own.origin) / SECOND + other.t[0] - own.t[0]
    if own.utc and not other.utc:
        offset = (offset + _TIME_ZONE_STEP / 2) % _TIME_ZONE_STEP - _TIME_ZONE_STEP / 2
    return not abs(offset) > max(2.0, 1.5 * typical_of_steps(np.diff(own.t[:5000])))
