from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvem_dash.errors import InputError
from mvem_dash.records.joining import join
from mvem_dash.records.windows import cut
from tests.records.made import calm, velocity_record

NOON = datetime(2024, 6, 1, 12)


def sizes(t, length):
    return [rows.stop - rows.start for rows in cut(np.asarray(t, float), length)]


@pytest.mark.parametrize("origin", [0, 0.05, 1.7e9])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (400, [400]),
        (1200, [1200]),
        (1799, [1799]),
        (1800, [1200, 600]),
        (2999, [1200, 1799]),
        (3600, [1200, 1200, 1200]),
    ],
)
def test_a_remainder_under_half_a_window_joins_the_last(rows, expected, origin):
    assert sizes(origin + np.arange(rows) / 20, 60) == expected


def test_windows_keep_to_the_clock_after_a_pause_and_leave_no_sliver():
    assert sizes(np.r_[0:210, 595:900], 100) == [100, 110, 105, 100, 100]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.integers(3, 300), st.integers(0, 500)), min_size=1, max_size=6))
def test_every_row_is_in_exactly_one_window(bursts):
    t = np.cumsum([step for rows, pause in bursts for step in [1.0 + pause] + [1.0] * rows])
    windows = cut(t, 50)
    assert [i for rows in windows for i in range(rows.start, rows.stop)] == list(range(len(t)))
    assert all(rows.stop > rows.start for rows in windows)
    assert all(t[rows.stop - 1] - t[rows.start] < 100 for rows in windows)


def test_windows_that_are_too_short_or_too_many_are_refused():
    with pytest.raises(InputError, match="fewer than 10 samples"):
        cut(np.arange(1000.0), 5)
    with pytest.raises(InputError, match="more than 20,000"):
        cut(np.arange(300_000.0), 10)


def part(velocity, first, end, **fields):
    dated = {"file": f"{first}.csv", "start": NOON + timedelta(seconds=first / 10)}
    return velocity_record(*velocity[:, first:end], **dated | fields)


def codes(record):
    return [notice.code for notice in record.warnings]


def test_dated_files_join_in_order_of_time():
    velocity = calm(900)
    ((members, whole),) = join([part(velocity, n, n + 300) for n in (600, 0, 300)])
    assert (members, whole.start, codes(whole)) == ((1, 2, 0), NOON, [])
    np.testing.assert_array_equal(whole.data, velocity)
    np.testing.assert_allclose(whole.t, np.arange(900) / 10)


def test_repeated_rows_are_used_once_and_a_gap_stays_a_gap():
    velocity = calm(900)
    ((_, whole),) = join([part(velocity, *rows) for rows in [(0, 300), (280, 500), (600, 900)]])
    np.testing.assert_allclose(whole.t, np.r_[0:500, 600:900] / 10)
    assert codes(whole) == ["joined_overlap", "joined_gap"]


@pytest.mark.parametrize(
    "other",
    [
        part(calm(600, seed=1), 200, 600),
        part(calm(600), 300, 600, rate=20),
        part(calm(600), 300, 600, names=("a", "b", "c")),
        part(calm(600), 300, 600, start=None),
    ],
)
def test_files_that_do_not_continue_one_another_stay_apart(other):
    chains = join([part(calm(600), 0, 300), other])
    assert [(members, codes(record)) for members, record in chains] == [
        ((0,), ["not_joined"]),
        ((1,), ["not_joined"]),
    ]


def test_undated_files_follow_their_own_clock_or_else_the_order_given():
    velocity, t = calm(600), np.arange(600) / 10
    halves = [slice(300, 600), slice(0, 300)]
    ((members, whole),) = join([velocity_record(*velocity[:, h], t=t[h]) for h in halves])
    assert (members, codes(whole)) == ((1, 0), [])
    ((members, whole),) = join([velocity_record(*velocity[:, h]) for h in halves])
    assert (members, codes(whole)) == ((0, 1), ["joined_in_order"])
    np.testing.assert_allclose(whole.t, t)
