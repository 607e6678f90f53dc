"""Among several clocks the file's own or the most even is taken, and a unit can be given."""

from datetime import datetime

import numpy as np
import pytest

from mvem_dash.records import read_record
from tests.records.files import (
    RATE,
    ROWS,
    SECONDS,
    START,
    TIMES,
    UNIX,
    WIND,
    assert_is_the_record,
    codes,
    iso,
    table,
)

STAMPS = [iso(time) for time in TIMES]


def test_a_sound_timestamp_beats_another_devices_seconds():
    seconds, nanoseconds = np.divmod(np.arange(ROWS), RATE)
    content = table(
        "TIMESTAMP,u,v,w,seconds,nanoseconds",
        STAMPS,
        *WIND,
        int(UNIX) - 3600 + seconds,
        nanoseconds * 10**8,
    )
    record = read_record(content)
    assert_is_the_record(record)
    assert (record.other_clocks, codes(record)) == (("seconds,nanoseconds",), ["other_clocks"])


def test_a_clock_that_freezes_late_in_the_file_gives_way_to_an_even_one():
    seconds = np.arange(8 * ROWS) / RATE
    frozen = UNIX + np.where((seconds > 100) & (seconds < 150), 100, seconds)
    record = read_record(table("time,elapsed time [s],u,v,w", frozen, seconds, *np.tile(WIND, 8)))
    np.testing.assert_allclose(record.t, seconds, atol=1e-9)
    assert (record.start, codes(record)) == (START, ["other_clocks"])


def test_clocks_that_agree_are_named_without_a_warning():
    record = read_record(table("time,elapsed [s],u,v,w", STAMPS, SECONDS, *WIND))
    assert (record.other_clocks, codes(record)) == (("elapsed [s]",), [])


@pytest.mark.parametrize("hours", [lambda m: m // 60 * 100 + m % 60, lambda m: m / 60])
def test_a_column_called_hour_may_hold_hhmm(hours):
    days, minutes = np.divmod(30 + 30 * np.arange(ROWS), 1440)
    record = read_record(
        table("Year,DoY,Hour,TKE", [2021] * ROWS, 60 + days, hours(minutes), WIND[0] ** 2)
    )
    assert (record.start, record.duration) == (datetime(2021, 3, 1, 0, 30), (ROWS - 1) * 1800)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [("s", 1), ("ms", 1e-3), ("us", 1e-6), ("min", 60), ("h", 3600), ("d", 86_400)],
)
def test_the_unit_of_a_time_that_states_none(unit, seconds):
    record = read_record(table("t,u,v,w", SECONDS / seconds, *WIND), time_unit=unit)
    assert_is_the_record(record, start=None)
    assert codes(record) == []


def test_a_time_unit_that_contradicts_the_file_or_does_not_apply_says_so():
    record = read_record(table("t [s],u,v,w", 1000 * SECONDS, *WIND), time_unit="ms")
    assert (record.rate_hz, codes(record)) == (RATE, ["time_unit_overridden"])
    assert codes(read_record(table("t,u,v,w", STAMPS, *WIND), time_unit="h")) == [
        "time_unit_ignored"
    ]
