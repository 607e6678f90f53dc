"""Several probes, cells, heights or runs in one file are found, and not read as one."""

import io
import re

import h5py
import numpy as np
import pytest

from mvem_dash import fit, fit_campaign
from mvem_dash.model.frozen_turbulence import Flow, Kaimal, Sensor, measure
from mvem_dash.plots.campaign import WindowsChart
from mvem_dash.records import read_record
from tests.records import files
from tests.records.files import RATE, ROWS, SECONDS, WIND, codes, refusal, table, text

SMOOTH = np.round(np.cumsum(np.random.default_rng(2).normal(0, 0.02, (3, 3, ROWS)), axis=2), 4)
WINDS = SMOOTH + np.array([1, 2, 4])[:, None, None] * np.array([1, 0, 0])[:, None]  # point, axis
HEIGHTS = np.array([2, 10, 40])
IN_TURN = WINDS.transpose(1, 2, 0).reshape(3, -1)
IN_BLOCKS = np.concatenate(WINDS, axis=1)


def foam():
    rows = [f"# Probe {i} (0.5 {height} 0)" for i, height in enumerate(HEIGHTS)] + ["#  Time"]
    for row, time in enumerate(SECONDS):
        rows.append(f"{time}  " + "  ".join("({} {} {})".format(*one[:, row]) for one in WINDS))
    return text(rows)


def nek():
    header = "3\n" + "\n".join(f"0.5 {height} 0.0" for height in HEIGHTS)
    return table(header, np.repeat(SECONDS, 3), *IN_TURN, IN_TURN[0], separator=" ")


def netcdf(version):
    variables = {name: (("time", "height"), WINDS[:, i].T, {}) for i, name in enumerate("uvw")}
    variables |= {
        "time": (("time",), SECONDS, {}),
        "height": (("height",), 1.0 * HEIGHTS, {"units": "m"}),
    }
    return files.netcdf(version, {"time": ROWS, "height": 3}, variables)


def profiler():
    variables = {
        "time": (("time",), SECONDS, {}),
        "vel": (("dir", "range", "time"), WINDS.transpose(1, 0, 2), {}),
        "corr": (
            ("dir", "range", "time"),
            np.broadcast_to(50.0 + HEIGHTS[:, None], (3, 3, ROWS)),
            {},
        ),
    }
    return files.netcdf(4, {"time": ROWS, "dir": 3, "range": 3}, variables)


def groups():
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for name, wind in zip(("low", "middle", "top"), WINDS, strict=True):
            root.update(
                {f"{name}/time": SECONDS}
                | {f"{name}/{n}": x for n, x in zip("uvw", wind, strict=True)}
            )
    return file.getvalue()


# Each layout, and a name by which its last point is found.
LAYOUTS = {
    "wide": (
        lambda: table(
            "t," + ",".join(f"{n}_{z}m" for z in HEIGHTS for n in "uvw"),
            SECONDS,
            *WINDS.reshape(9, -1),
        ),
        "40m",
    ),
    "labels in turn": (
        lambda: table("t,height,u,v,w", np.repeat(SECONDS, 3), np.tile(HEIGHTS, ROWS), *IN_TURN),
        "40",
    ),
    "labels in blocks": (
        lambda: table(
            "t,station,u,v,w", np.tile(SECONDS, 3), np.repeat(["N", "S", "W"], ROWS), *IN_BLOCKS
        ),
        "w",
    ),
    "coordinates": (
        lambda: table(
            "t,x,y,u,v,w",
            np.repeat(SECONDS, 3),
            np.tile([0, 0, 1], ROWS),
            np.tile([0, 1, 0], ROWS),
            *IN_TURN,
        ),
        "x 1",
    ),
    "traverse": (
        lambda: table(
            "t,z (mm),u,v,w", np.arange(3 * ROWS) / RATE, np.repeat(HEIGHTS, ROWS), *IN_BLOCKS
        ),
        "40 mm",
    ),
    "no labels": (lambda: table("t,u,v,w", np.repeat(SECONDS, 3), *IN_TURN), "3"),
    "OpenFOAM": (foam, "probe 2"),
    "Nek5000": (nek, "3"),
    "netCDF 3": (lambda: netcdf(3), "height 40 m"),
    "netCDF 4": (lambda: netcdf(4), "40"),
    "cells": (profiler, "3"),
    "groups": (groups, "top"),
    "MATLAB": (
        lambda: files.matlab({"t": SECONDS} | {n: WINDS[:, i].T for i, n in enumerate("uvw")}),
        "3",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_first_point_is_read_with_a_warning_and_any_other_on_request(layout):
    write, last_name = LAYOUTS[layout]
    content = write()
    first = read_record(content)
    assert (first.point, len(first.point_names), codes(first)) == (1, 3, ["several_points"])
    assert all(name in first.warnings[0].message for name in first.point_names)
    for choice, index in [(None, 0), (2, 1), (last_name, 2)]:
        record = first if choice is None else read_record(content, point=choice)
        np.testing.assert_allclose(record.data, WINDS[index])
        np.testing.assert_allclose(record.t - record.t[0], SECONDS, atol=1e-9)
    assert codes(record) == []
    np.testing.assert_array_equal(read_record(content, **vars(record.reading)).data, record.data)
    assert refusal(content, point=4).setting == "point"


def test_each_cell_has_its_own_correlation():
    assert set(read_record(profiler(), point=2).quality["correlation"]) == {60}


def test_chosen_columns_choose_their_point_and_a_point_its_columns():
    by_position = read_record(foam(), velocity="5,6,7")
    assert (by_position.point, codes(by_position)) == (2, [])
    assert read_record(foam(), time="column 1", velocity="column 5,column 6,column 7").point == 2
    np.testing.assert_allclose(
        read_record(netcdf(3), velocity="v,u", point=3).data, WINDS[2, 1::-1]
    )
    assert "belong to probe 1" in str(refusal(foam(), velocity="5,6,7", point=3))
    assert refusal(table("t,u,v,w", SECONDS, *WIND), point=2).setting == "point"


def test_what_only_looks_like_points_is_one_record():
    depth = np.round(5 + SMOOTH[0, 0], 1)
    assert read_record(table("t,depth,u,v,w", SECONDS, depth, *WIND)).point_names == ()
    coarse = read_record(table("t [s],u,v,w", np.floor(SECONDS), *WINDS[0]))
    assert (coarse.rows, coarse.point_names) == (ROWS, ())
    assert codes(read_record(table("t [s],u,v,w", np.floor(SECONDS), *WINDS[0]), point=1)) == [
        "points_assumed"
    ]
    twice = read_record(table("t,u,v,w", np.tile(SECONDS, 2), *np.tile(WIND, 2)))
    assert (twice.rows, codes(twice)) == (ROWS, ["duplicate_rows"])


@pytest.mark.parametrize("row", [0, 3])
def test_a_stray_label_is_no_point_and_renumbers_none(row):
    heights = np.tile(HEIGHTS.astype(str), ROWS)
    heights[row] = "n/a"
    record = read_record(table("t,height,u,v,w", np.repeat(SECONDS, 3), heights, *IN_TURN))
    assert record.point_names == ("height 2", "height 10", "height 40")
    assert record.rows == ROWS - 1
    assert "unplaced_rows" in codes(record)


def test_half_hourly_values_at_several_heights():
    energy, hours = 1 + IN_TURN[1] ** 2, np.repeat(np.arange(ROWS) * 1800.0, 3)
    long = read_record(table("time [s],TKE", hours, energy), point=2)
    wide = read_record(
        table("time [s],TKE_1_1_1,TKE_1_2_1", hours[::3], energy[::3], energy[1::3]), point=2
    )
    np.testing.assert_allclose([long.data[0], wide.data[0]], [energy[1::3]] * 2)


def sonic(dissipation, seed):
    flow = Flow(dissipation=dissipation, speed=5.0, eddies=Kaimal(10))
    return np.round(measure(flow, Sensor(rate=20), duration=900, seed=seed).velocities, 3)


def test_runs_are_joined_by_default_but_never_good():
    wind, seconds = sonic(0.02, 1), np.arange(18_000) / 20
    assert fit(read_record(table("t,u,v,w", seconds, *wind))).verdict == "good"
    content = table("t,u,v,w", seconds % 450, *wind)
    joined = read_record(content)
    assert (joined.rows, joined.point, joined.point_names) == (18_000, None, ("run 1", "run 2"))
    assert fit(joined).verdict == "caution"
    np.testing.assert_allclose(read_record(content, point="run 2").data, wind[:, 9000:])


def test_of_a_replayed_stretch_the_later_rows_count():
    parts = [(0, 100), (60, 180), (150, ROWS)]
    seconds = np.concatenate([SECONDS[begin:end] for begin, end in parts])
    wind = np.concatenate([WINDS[i, :, begin:end] for i, (begin, end) in enumerate(parts)], axis=1)
    record = read_record(table("t,u,v,w", seconds, *wind))
    np.testing.assert_allclose(
        record.data, np.c_[WINDS[0, :, :60], WINDS[1, :, 60:150], WINDS[2, :, 150:]]
    )
    assert codes(record) == ["restarted"]


def test_a_campaign_over_all_points_is_a_profile(tmp_path, command):
    truths, path = {2: 0.08, 10: 0.02, 40: 0.005}, tmp_path / "mast.csv"
    winds = [sonic(truth, z) for z, truth in truths.items()]
    header = "t," + ",".join(f"{n}_{z}m" for z in (*truths, 80) for n in "uvw")
    path.write_bytes(
        table(header, np.arange(18_000) / 20, *np.concatenate(winds), *np.full((3, 18_000), -9999))
    )
    dead, *rows = campaign = fit_campaign(path, all_points=True)
    assert [row.theta for row in rows] == pytest.approx(list(truths.values()), rel=0.15)
    assert [row.point_name for row in campaign] == ["80 m", "2 m", "10 m", "40 m"]
    assert "missing" in dead.error
    assert WindowsChart(campaign).data()["x"] == [2, 10, 40]
    assert WindowsChart(campaign).x_axis == "Height (m)"
    outcome = command("fit", path, path, "--point", "all", "--json")
    assert [line["point"] for line in outcome.json] == [1, 2, 3] * 2


def test_every_suggested_choice_of_columns_works():
    status = [3] * (ROWS - 2) + [67, 3]
    for columns, right in [
        ((status, *WIND), "3,4,5"),
        ((WIND[2], WIND[0], WIND[1]), "3,4,2"),
        (tuple(WINDS[:, 0]), None),  # u at three points
        ((status, WIND[0], status[::-1]), None),
    ]:
        suggested = re.search(r"such as ([\d,]*\d)", str(refusal(table("", SECONDS, *columns))))
        assert (suggested and suggested[1]) == right
    header = "t,U,V,W,u,v,w"
    message = str(refusal(table(header, SECONDS, *np.full((3, ROWS), -9999), *WIND)))
    assert "such as u,v,w." in message
