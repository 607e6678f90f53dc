"""Any spelling of a table reads back the same, and any damage gives our error."""

import gzip
import json
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvem_dash import InputError
from mvem_dash.records import preview, read_record
from tests.records.files import RATE, SECONDS, START, TIMES, lines, text, zipped
from tests.records.test_clock import STAMPS
from tests.records.test_formats import ELAPSED, STAMPED

QUICK = settings(derandomize=True, deadline=None, database=None)
COUNT = 130  # rows: enough to pass midnight
MARKERS = ["NAN", "NaN", "-INF", "inf", "", "NA", "#N/A", "-9999", "-9999.0", "-99999", "-6999"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@st.composite
def spelled_tables(draw):
    """A file's bytes, and the velocities that were written into it."""

    def one_of(*options):
        return draw(st.sampled_from(options))

    rng = np.random.default_rng(draw(st.integers(0, 999)))
    wind = np.round(rng.normal(one_of(0, 4), one_of(0.1, 2), (COUNT, 3)), 3)
    wind.flat[draw(st.lists(st.integers(0, wind.size - 1), max_size=5))] = np.nan
    separator, decimal, quote = one_of(",", ";", "\t", "|"), one_of(".", ","), one_of("", '"')
    quote = '"' if separator == decimal else quote
    pad, case = one_of("", " ", "   "), one_of(str, str.upper, str.title)
    unit, per_metre = one_of(("m/s", 1), ("cm/s", 100), ("mm/s", 1000))
    number, marker = one_of("{:.3f}", "{:+.4f}", "{:g}", "{:.5E}"), one_of(*MARKERS)
    time_names, stamp = STAMPS[one_of(*STAMPS)]
    time_names = time_names.split(",")

    def cell(x):
        return marker if np.isnan(x) else number.format(x * per_metre).replace(".", decimal)

    if draw(st.booleans()):
        header = [[*time_names, *(f"{axis} [{unit}]" for axis in "uvw")]]
    else:
        header = [[*time_names, "Ux", "Uy", "Uz"], [""] * len(time_names) + [unit] * 3]
    header[0] = [case(name) for name in header[0]]
    rows = [
        [*stamp(time).split(","), *map(cell, row)] for time, row in zip(TIMES, wind, strict=False)
    ]
    rows = rows[:: one_of(1, -1)]
    order = one_of(slice(None), slice(None, None, -1))
    header, rows = (
        [separator.join(f"{pad}{quote}{c}{quote}" for c in row[order]) for row in part]
        for part in (header, rows)
    )
    at = draw(st.integers(1, COUNT - 1))
    rows[at:at] = one_of([], [""], header, ["\0" * 40])
    title = one_of([], ["Mast Süd, 10 m", ""], ["# exported 2024-03-15"])
    end = one_of("\n", "\r\n", "\r")
    content = (end.join([*title, *header, *rows]) + end).encode(one_of(*ENCODINGS))
    return one_of(bytes, gzip.compress, lambda c: zipped({"a.csv": c}))(content), wind.T


@settings(QUICK, max_examples=150)
@given(spelled_tables())
def test_any_spelling_reads_back_the_same(table):
    content, wind = table
    record = read_record(content)
    np.testing.assert_allclose(record.data, wind, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(record.t, SECONDS[:COUNT], atol=1e-9)
    assert (record.rate_hz, record.start) == (RATE, START)


WRITERS = STAMPED | ELAPSED | {"gzip": lambda: gzip.compress(text(lines()), mtime=0)}
# Most of a format's structure is at its start or its end.
PLACES = st.integers(0, 400) | st.integers(-400, -1) | st.integers(0, 50_000)
DAMAGE = st.lists(
    st.tuples(PLACES, st.sampled_from([0, 1, 1, 4, 10**6]), st.binary(max_size=4)),
    min_size=1,
    max_size=3,
)


@cache
def sound(kind):
    return WRITERS[kind]()


def assert_reads_or_is_refused(content):
    with suppress(InputError):
        preview(content)  # what it refuses, reading refuses in the same way
        record = read_record(content)
        assert np.all(np.diff(record.t) > 0)
        assert all(len(column) == record.rows for column in record.data)
        json.dumps(record.to_json(), allow_nan=False)


@pytest.mark.parametrize("kind", WRITERS)
@settings(QUICK, max_examples=12)
@given(damage=DAMAGE)
def test_damaged_bytes_give_our_error_and_never_a_traceback(kind, damage):
    content = bytearray(sound(kind))
    for place, removed, inserted in damage:
        at = place % (len(content) + 1)
        content[at : at + removed] = inserted
    assert_reads_or_is_refused(bytes(content))


TOKENS = ["t", "u", "x", "time", "1", "0.5", "-2", "1e308", "nan", "12:00", "2024-03-14", '"', "\0"]


@settings(QUICK, max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(TOKENS), max_size=3), max_size=8), st.sampled_from(",; \t")
)
def test_scrambled_tables_give_our_error_and_never_a_traceback(rows, separator):
    assert_reads_or_is_refused(text(["time" + separator + "x", *map(separator.join, rows)]))


def test_seconds_with_a_dot_among_decimal_commas():
    rows = [f"2024;03;14;23;59;{50 + i / 10:.3f};1,{i:03}" for i in range(1, 60)]
    record = read_record("\n".join(["year;month;day;hour;minute;second;x", *rows, ""]).encode())
    np.testing.assert_allclose(record.t, np.arange(59) / 10, atol=1e-9)
