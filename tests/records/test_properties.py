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
from tests.records.binaries import BINARIES
from tests.records.files import RATE, SECONDS, lines, text
from tests.records.formats.test_formats import ELAPSED, STAMPED
from tests.records.spellings import COUNT, spelled_table

pytestmark = pytest.mark.slow

QUICK = settings(derandomize=True, deadline=None, database=None)


@st.composite
def spelled_tables(draw):
    return spelled_table(lambda *options: draw(st.sampled_from(options)))


def assert_reads_back(table):
    try:
        record = read_record(table.content, rate=table.rate)
    except InputError as question:
        assert question.setting == "decimal" and table.decimal, question
        record = read_record(table.content, rate=table.rate, decimal=table.decimal)
    np.testing.assert_allclose(record.data, table.wind, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(record.t, SECONDS[:COUNT], atol=1e-9)
    assert (record.rate_hz, record.start) == (RATE, table.start)


@settings(QUICK, max_examples=150)
@given(spelled_tables())
def test_any_spelling_reads_back_the_same(table):
    assert_reads_back(table)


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
    return (WRITERS | BINARIES)[kind]()


def damaged(content, damage):
    content = bytearray(content)
    for place, removed, inserted in damage:
        at = place % (len(content) + 1)
        content[at : at + removed] = inserted
    return bytes(content)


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
    assert_reads_or_is_refused(damaged(sound(kind), damage))


@pytest.mark.parametrize("kind", BINARIES)
@settings(QUICK, max_examples=150, deadline=5000)
@given(damage=DAMAGE)
def test_a_damaged_instrument_file_is_refused_or_read_and_never_hangs(kind, damage):
    assert_reads_or_is_refused(damaged(sound(kind), damage))


@pytest.mark.parametrize("kind", ["VEC", "vno"])
@settings(QUICK, max_examples=150)
@given(damage=DAMAGE)
def test_damage_to_a_nortek_file_is_reported_and_changes_no_sample(kind, damage):
    """Every packet has a checksum, so each sample that is read must be a true one, in its place."""
    whole = read_record(sound(kind))
    with suppress(InputError):
        record = read_record(damaged(sound(kind), damage))
        rows = [
            np.flatnonzero((np.transpose(whole.data) == row).all(1))[0]
            for row in np.transpose(record.data)
        ]
        np.testing.assert_allclose(record.t, whole.t[rows] - whole.t[rows[0]], atol=1e-9)
        lost_within = rows[-1] + 1 > record.rows
        assert record.warnings or not lost_within


TOKENS = ["t", "u", "x", "time", "1", "0.5", "-2", "1e308", "nan", "12:00", "2024-03-14", '"', "\0"]


@settings(QUICK, max_examples=200)
@given(
    st.lists(st.lists(st.sampled_from(TOKENS), max_size=3), max_size=8), st.sampled_from(",; \t")
)
def test_scrambled_tables_give_our_error_and_never_a_traceback(rows, separator):
    assert_reads_or_is_refused(text(["time" + separator + "x", *map(separator.join, rows)]))
