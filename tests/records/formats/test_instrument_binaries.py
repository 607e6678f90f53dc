"""Nortek's, Campbell's and LabVIEW's binary files, whole and damaged."""

import gzip
import struct

import numpy as np
import pytest

from mvem_dash.records import limits, read_record
from tests.records import binaries
from tests.records.binaries import FRAME_BYTES, STAMP, tdms, tob3, tob3_frame, tob3_frames, vec, vno
from tests.records.files import (
    RATE,
    ROWS,
    SECONDS,
    START,
    WIND,
    assert_is_the_record,
    codes,
    refusal,
    zipped,
)

LONG = np.tile(WIND, 8)


def assert_has_rows(record, rows, wind=WIND, rate=RATE):
    np.testing.assert_allclose(record.data, wind[:, rows], atol=1e-12)
    np.testing.assert_allclose(record.t, (np.array(rows) - rows[0]) / rate, atol=1e-9)


@pytest.mark.parametrize("write", [vno, tob3, tdms, lambda: zipped({"run.vno": vno()})])
def test_the_record_is_read_with_its_clock(write):
    record = read_record(write())
    assert_is_the_record(record)
    assert codes(record) == []
    assert not record.unit_assumed


def test_a_vector_in_bursts_keeps_their_times_and_its_quality():
    record = read_record(vec(per_burst=80, correlation=lambda i: 50 + i % 40))
    rows = np.arange(ROWS)
    np.testing.assert_allclose(record.data, WIND, atol=1e-12)
    np.testing.assert_allclose(record.t, rows // 80 * 60 + rows % 80 / 8)
    assert (record.start, record.rate_hz, codes(record)) == (START, 8, ["bursts"])
    np.testing.assert_array_equal(record.quality["correlation"], 50 + rows % 40)
    np.testing.assert_allclose(record.quality["snr"], 0.43 * (110 - 10))


def test_a_vectrinos_snr_is_its_amplitude_over_the_noise():
    np.testing.assert_allclose(read_record(vno()).quality["snr"], 20)  # 100 against 10


def test_the_fine_scale_is_a_tenth_of_a_millimetre():
    np.testing.assert_allclose(read_record(vec(WIND / 10, fine=True)).data, WIND / 10, atol=1e-12)


@pytest.mark.parametrize(
    ("write", "matrix"), [(vec, binaries.VECTOR_MATRIX), (vno, binaries.VECTRINO_MATRIX)]
)
def test_beams_are_turned_with_the_heads_matrix(write, matrix):
    wind = np.r_[WIND, WIND[2:]][: len(matrix)]
    record = read_record(write(np.linalg.solve(matrix / 4096, wind), beams=True))
    np.testing.assert_allclose(record.data, WIND, atol=3e-3)  # beams are stored in mm/s
    assert codes(record) == ["beams_turned"]


@pytest.mark.parametrize("lost", [3, 256, 300, 777])
@pytest.mark.parametrize("filler", [b"\0", b""])
def test_a_vector_keeps_its_times_across_damage_that_outlasts_its_counter(lost, filler):
    content = vec(LONG)
    samples = [i for i in range(0, len(content), 2) if content[i : i + 3] == b"\xa5\x10\0"]
    begin, end = samples[500] + 5, samples[500 + lost]
    record = read_record(content[:begin] + filler * (end - begin) + content[end:])
    assert_has_rows(record, np.r_[:500, 500 + lost : LONG.shape[1]], LONG, 8)
    assert "damaged_packets" in codes(record)


def test_a_vectrino_counts_the_samples_of_a_long_damaged_stretch():
    content = bytearray(vno(LONG))
    begin = len(content) - 22 * (LONG.shape[1] - 100)
    content[begin : begin + 22 * 600] = bytes(22 * 600)
    record = read_record(bytes(content[:-7]))
    assert_has_rows(record, np.r_[:100, 700 : LONG.shape[1] - 1], LONG)
    assert {"damaged_packets", "cut_record"} <= set(codes(record))


def test_nortek_files_that_cannot_be_read_say_why():
    header = binaries.nortek_header(b"AQD 0001", 60, binaries.VECTOR_MATRIX)
    assert "Aquadopp" in str(refusal(header + binaries.packet(0x01, bytes(36))))
    assert "different settings" in str(refusal(vec() + vec(rate=16)))
    assert "header is damaged" in str(refusal(vec()[:300] + vec()[301:]))


def test_tob3_has_the_sonics_flags():
    assert np.flatnonzero(read_record(tob3()).quality["flagged"]).tolist() == [7]


def test_tob3_that_has_wrapped_round_starts_at_its_oldest_frame():
    frames = tob3_frames()
    newest = [frame[:-2] + struct.pack("<H", STAMP ^ 0xFFFF) for frame in frames[15:]]
    record = read_record(tob3([*newest, *frames[:15]]))
    assert_is_the_record(record)
    assert codes(record) == []


def test_tob3_minor_frames_keep_their_own_times():
    def minor(rows):
        return tob3_frame(rows, flags=0x8000 | 16 + len(rows) * binaries.RECORD_BYTES)

    used = minor(range(24, 28)) + minor(range(31, 36))
    spare = FRAME_BYTES - len(used)
    split = used + bytes(spare - 4) + struct.pack("<2H", 0xC000 | spare, STAMP)
    empty = bytes(FRAME_BYTES - 4) + struct.pack("<2H", 0x4000, STAMP)
    frames = tob3_frames()
    record = read_record(tob3([*frames[:2], split, empty, *frames[3:]]))
    assert_has_rows(record, np.r_[:28, 31:ROWS])


@pytest.mark.parametrize(
    "damage",
    [
        lambda frame: bytes(len(frame)),
        lambda frame: frame[:100] + frame[103:],
        lambda frame: frame[:100] + b"extra" + frame[100:],
        lambda frame: b"\x01\x02\x03" + frame[3:],
    ],
    ids=["zeroed", "bytes lost", "bytes added", "time"],
)
def test_tob3_loses_only_its_damaged_frame(damage):
    frames = tob3_frames()
    frames[5] = damage(frames[5])
    record = read_record(tob3(frames))
    assert_has_rows(record, np.r_[:60, 72:ROWS])
    assert "damaged_frames" in codes(record)


def test_tob3_passes_over_the_frames_of_an_older_file_and_reports_a_cut():
    stale = tob3_frame(range(12), stamp=0x1234)
    assert codes(read_record(tob3([*tob3_frames(), stale]))) == []
    record = read_record(tob3()[: -3 * FRAME_BYTES - 50])
    assert_has_rows(record, np.arange(ROWS - 12))
    assert codes(record) == ["cut_record"]


def test_tdms_groups_are_points_with_their_own_lengths_and_rates():
    content = tdms({"near": (RATE, WIND), "far": (2 * RATE, WIND[:, :100] / 2)})
    first, second = read_record(content), read_record(content, point="far")
    assert_is_the_record(first)
    assert (first.point_names, codes(first), first.time_zone) == (
        ("near", "far"),
        ["several_points"],
        "UTC",
    )
    np.testing.assert_allclose(second.data, WIND[:, :100] / 2)
    np.testing.assert_allclose(second.t, SECONDS[:100] / 2)


def test_a_cut_tdms_file_gives_its_whole_rows_with_a_warning():
    record = read_record(tdms()[:-100])
    assert 180 <= record.rows < ROWS
    assert_has_rows(record, np.arange(record.rows))
    assert "cut_record" in codes(record)


@pytest.mark.parametrize("kind", binaries.BINARIES)
@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("MAX_ROWS", "too many rows"),
        ("MAX_FILE_BYTES", "The file has"),
        ("MAX_UNPACKED_BYTES", "unpacks"),
    ],
)
def test_the_limits_hold(kind, limit, words, monkeypatch):
    content = gzip.compress(binaries.BINARIES[kind]())
    monkeypatch.setattr(limits, limit, ROWS - 1)
    message = str(refusal(content))
    assert words in message
    assert "the limit is" in message


@pytest.mark.parametrize("write", [tob3, tdms])
def test_the_limit_on_columns_holds(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COLUMNS", 2)
    assert "the limit is 2" in str(refusal(write()))
