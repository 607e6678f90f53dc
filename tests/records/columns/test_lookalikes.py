"""Names, headers and times that would pass for something else."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from mvem_dash.records import read_record
from tests.records import files
from tests.records.columns.test_names import HALF_HOURS, TKE, VARIANCES, table
from tests.records.files import (
    RATE,
    ROWS,
    SECONDS,
    START,
    TIMES,
    UNIX,
    WIND,
    U,
    assert_is_the_record,
    codes,
    refusal,
    saved,
)

CENTIMETRES = dict(zip("uvw", np.round(100 * WIND, 1), strict=True))


@pytest.mark.parametrize("speed", "UVW")
def test_a_speed_in_capitals_is_no_component(speed):
    record = read_record(table(f"t,{speed},u,v,w", SECONDS, np.hypot(*WIND[:2]), *WIND))
    assert_is_the_record(record, start=None)


def test_of_two_sets_the_plainer_is_read_and_equals_are_asked_about():
    columns = (SECONDS, *(2 * WIND), *WIND)
    record = read_record(table("t,u_raw,v_raw,w_raw,u,v,w", *columns))
    assert_is_the_record(record, start=None)
    assert codes(record) == ["other_columns"]
    assert "U,V,W or u,v,w" in str(refusal(table("t,U,V,W,u,v,w", *columns)))


@pytest.mark.parametrize(
    ("name", "columns", "warned"),
    [
        ("sigma_{}2", VARIANCES, ["variances_assumed"]),
        ("{}_rms2 (m2/s2)", VARIANCES, []),
        ("sigma_{}2 [m/s]", np.sqrt(VARIANCES), []),
    ],
)
def test_a_2_after_sigma_is_a_square_unless_the_unit_says_not(name, columns, warned):
    record = read_record(table(",".join(["time", *map(name.format, "uvw")]), HALF_HOURS, *columns))
    np.testing.assert_allclose(record.data[0], TKE)
    assert codes(record) == warned


def test_the_second_of_two_sensors_is_not_squared():
    names = [f"sigma_{axis}{sensor}" for sensor in "12" for axis in "uvw"]
    content = table(",".join(["time", *names]), HALF_HOURS, *VARIANCES, *np.sqrt(VARIANCES))
    np.testing.assert_allclose(read_record(content, value=",".join(names[3:])).data[0], TKE)


def test_a_sparse_tke_column_points_to_the_fuller_variances():
    sparse = np.where(np.arange(ROWS) < 3, TKE, -9999)
    record = read_record(table("time,TKE,u_var,v_var,w_var", HALF_HOURS, sparse, *VARIANCES))
    assert record.names == ("TKE",)
    assert "u_var,v_var,w_var" in record.warnings[0].message


def parquet(names=None, **attrs):
    frame = pd.DataFrame({"t": SECONDS, **CENTIMETRES})
    frame.columns, frame.attrs = frame.columns if names is None else names, attrs
    return saved(frame.to_parquet)


def netcdf(notes=None, values=CENTIMETRES, **attributes):
    variables = {name: (("t",), x, notes or {}) for name, x in values.items()}
    return files.netcdf(3, {"t": ROWS}, {"t": (("t",), SECONDS, {}), **variables}, **attributes)


def matlab(**units):
    return files.matlab({"t": SECONDS, **CENTIMETRES, **units})


STATED_UNITS = {
    "above the names": lambda: table("s,cm/s,cm/s,cm/s\nt,u,v,w", SECONDS, *CENTIMETRES.values()),
    "in wrapped cells": lambda: table(
        't,"u\n(cm/s)","v\n(cm/s)","w\n(cm/s)"', SECONDS, *CENTIMETRES.values()
    ),
    "knots": lambda: table("t,u_kt,v_kt,w_kt", SECONDS, *(WIND * 3600 / 1852)),
    "global attribute": lambda: netcdf(units="cm/s"),
    "structure": lambda: matlab(units={**dict.fromkeys("uvw", "cm/s"), "sound": "m/s"}),
    "cells": lambda: matlab(units=np.array(["s", "cm/s", "cm/s", "cm/s"], object)),
    "attrs": lambda: parquet(units="cm/s"),
    "two header rows": lambda: parquet(
        pd.MultiIndex.from_tuples([("t", "s"), *((axis, "cm/s") for axis in "uvw")])
    ),
}


@pytest.mark.parametrize("place", STATED_UNITS)
def test_a_unit_counts_wherever_it_is_stated(place):
    record = read_record(STATED_UNITS[place]())
    assert_is_the_record(record, start=None)
    assert not record.unit_assumed


def test_a_setting_above_the_names_is_no_row_of_units():
    assert_is_the_record(read_record(table("Flow,25,cm/s,\nt,u,v,w", SECONDS, *WIND)), start=None)


def test_a_squared_unit_in_the_name():
    record = read_record(table("time,TKE (cm/s)^2", HALF_HOURS, 1e4 * TKE))
    np.testing.assert_allclose(record.data[0], TKE)


@pytest.mark.parametrize(("marker", "notes"), [(-32767, {}), (-50, {"missing_value": "-50"})])
def test_netcdf_markers_that_are_implied_or_text(marker, notes):
    packed = np.where(np.arange(ROWS) == 5, marker, np.round(1000 * U)).astype("i2")
    (u,) = read_record(netcdf({"scale_factor": np.float64(0.001), **notes}, {"u": packed})).data
    np.testing.assert_allclose(u, np.where(np.arange(ROWS) == 5, np.nan, U))


@pytest.mark.parametrize("marker", [-9.999, -327.68, 655.35])
def test_small_markers_are_missing_unless_the_flow_comes_near(marker):
    gone = np.arange(ROWS) // 10 == 5
    for offset, kept in ((0, np.nan), (marker - 3, marker)):
        (u,) = read_record(table("t,u", SECONDS, np.where(gone, marker, U + offset))).data
        np.testing.assert_allclose(u, np.where(gone, kept, U + offset))


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("extra", [0, 1, 5])
def test_the_numbers_that_pandas_writes_as_a_header_are_no_sample(index, extra):
    frame = pd.DataFrame(np.transpose([*[np.full(ROWS, 0.5)] * extra, U + 20]))
    if extra > 1:
        frame[extra + 1] = 7
    content = frame.to_csv(index=index).encode()
    record = read_record(content, velocity=extra + 1 + index, rate=RATE, time="none")
    np.testing.assert_allclose(record.data[0], U + 20)


def test_a_first_sample_of_0_or_1_stays():
    x = np.round(1 + SECONDS[1:] / 10, 3)
    record = read_record(b"0,1\n" + table("", SECONDS[1:], x))
    np.testing.assert_allclose(record.data[0], [1, *x])


def test_a_rate_and_a_count_above_a_hot_wire():
    record = read_record(table(f"2000\n{ROWS}", U), velocity=1, rate=2000)
    np.testing.assert_allclose(record.data[0], U)
    assert codes(record).count("summary_line") == 2


def test_tecplot_and_openfoam():
    tecplot = table('VARIABLES = "t" "u" "v" "w"\nZONE F=POINT', SECONDS, *WIND, separator=" ")
    assert_is_the_record(read_record(tecplot), start=None)
    probes = table("# Time", SECONDS, [f"({u} {v} {w})" for u, v, w in WIND.T], separator="  ")
    assert_is_the_record(read_record(probes, velocity="2,3,4"), start=None)


@pytest.mark.parametrize(
    ("header", "times", "start"),
    [
        ("Time (1/100 s)", np.arange(ROWS) * 10, None),
        ("time [decimal hours]", SECONDS / 3600, None),
        ("time [seconds after 2024-03-14 23:59:50]", SECONDS, START),
        ("time", [f"{s:g} sec" for s in SECONDS], None),
        ("time", [f"{t:%Y%m%d%H%M%S%f}"[:17] for t in TIMES], START),
        (
            "time",
            SECONDS + UNIX + (datetime(1970, 1, 1) - datetime(1904, 1, 1)).total_seconds(),
            START,
        ),
        (
            "date,time",
            [f"{t:%F},{(86390 + s) % 86400:.1f}" for t, s in zip(TIMES, SECONDS, strict=True)],
            START,
        ),
        ("# Sampling rate: 10 Hz\ntime", np.arange(ROWS), None),
        ("# dt (ms) = 100\ntime", np.arange(ROWS) * 100, None),
    ],
)
def test_numbers_that_are_not_seconds(header, times, start):
    assert_is_the_record(read_record(table(f"{header},u,v,w", times, *WIND)), start=start)


def test_whole_seconds_as_hhmmss():
    record = read_record(
        table("time,u,v,w", [f"{t - timedelta(hours=12):%H%M%S}" for t in TIMES], *WIND)
    )
    np.testing.assert_allclose(record.t - record.t[0], SECONDS, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "spell", "dated"),
    [
        ("time", lambda t: f"{t:%y%m%d%H%M}", True),
        ("time", lambda t: f"{t:%H%M}", False),
        (
            "time",
            lambda t: f"{2024 + (t - datetime(2024, 1, 1)) / pd.Timedelta(days=366):.8f}",
            True,
        ),
        ("date,time", lambda t: f"{t:%F},{t.hour + t.minute / 60}", True),
    ],
)
def test_half_hours_that_would_pass_for_seconds(header, spell, dated):
    record = read_record(table(f"{header},TKE", map(spell, HALF_HOURS), TKE))
    np.testing.assert_allclose(record.t, 1800 * np.arange(ROWS))
    assert record.start == (HALF_HOURS[0] if dated else None)


def test_times_win_over_a_stated_rate_with_a_warning():
    record = read_record(table("# Sampling rate: 20 Hz\nt [s],u,v,w", SECONDS, *WIND))
    assert (record.rate_hz, codes(record)) == (RATE, ["rates_differ"])


def test_arm_offsets_count_from_the_base_time():
    variables = {n: (("t",), x, {}) for n, x in zip("uvw", WIND, strict=True)}
    variables["time_offset"] = (("t",), SECONDS, {"units": "seconds"})
    variables["base_time"] = (("one",), np.int32([UNIX]), {"units": "seconds since 1970-1-1"})
    assert_is_the_record(read_record(files.netcdf(3, {"t": ROWS, "one": 1}, variables)))


@pytest.mark.parametrize("timed", [False, True])
def test_totals_with_no_label_are_no_sample(timed):
    columns = [np.append(x, round(x.sum(), 2)) for x in [SECONDS] * timed + [*WIND]]
    record = read_record(table("t," * timed + "u,v,w", *columns), rate=None if timed else RATE)
    assert_is_the_record(record, start=None)
    assert codes(record) == ["summary_line"]
    assert f"line {ROWS + 2}" in record.warnings[0].message


@pytest.mark.parametrize("values", [np.append(U, 500), np.append(np.tile([1.5, -1.5], 50), 0)])
def test_a_last_spike_or_a_sum_by_chance_is_a_sample(values):
    record = read_record(table("u", values), rate=RATE)
    np.testing.assert_array_equal(record.data, [values])


def test_a_stray_stamp_beside_a_height_is_no_second_record():
    seconds = np.where(np.arange(ROWS) == 100, 9000, SECONDS)
    record = read_record(table("t,z,u,v,w", seconds, [2] * ROWS, *WIND))
    assert codes(record) == ["clock_glitch"]
