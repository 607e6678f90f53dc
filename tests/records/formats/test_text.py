"""Text as people save it: layouts, damage, names and units."""

from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from mvem_dash.records import preview, read_record
from tests.records import files
from tests.records.files import (
    RATE,
    ROWS,
    SECONDS,
    START,
    WIND,
    U,
    V,
    W,
    assert_is_the_record,
    codes,
    frame,
    lines,
    refusal,
    saved,
    text,
)  # fmt: skip

CLEAN = lines()


def edited(change, rows=CLEAN):
    return text(map(change, rows))


LAYOUTS = {
    "spaces, with a stamp in two fields": edited(lambda row: row.replace(",", "   ")),
    "spaces, with units": edited(
        lambda row: row.replace(",", " "), lines("date time u (m/s) v (m/s) w (m s-1)")
    ),
    "tabs to line columns up": text(
        [CLEAN[0].replace(",", "\t\t\t"), *(r.replace(",", "\t") for r in CLEAN[1:])]
    ),
    "quoted decimal commas": frame().to_csv(index=False, decimal=",").encode(),
    "each row in quotes": edited(lambda row: f'"{row}"'),
    "spaces, with AM and PM": edited(
        lambda row: row.replace(",", " "),
        lines("date time u v w", lambda time: f"{time:%m/%d/%Y %I:%M:%S.%f %p}"),
    ),
    "numbers above the header": text(["10,240,3,1", *CLEAN]),
    "pandas' index": frame().to_csv().encode(),
    "R's row names": text([CLEAN[0], *(f'"{i}",{row}' for i, row in enumerate(CLEAN[1:], 1))]),
    "a commented header": text(["# mast 3, 2024", "# " + CLEAN[0], *CLEAN[1:]]),
    "a comment mark in a cell of its own": text(["#," + CLEAN[0], *CLEAN[1:]]),
    "blank lines throughout": text(CLEAN).replace(b"\n", b"\n\n"),
    "typographic minus signs": text(CLEAN).replace(b",-", ",−".encode()),
    "settings above": text(["Height,10", "Site,Field,North,1", "", *CLEAN]),
    "a rule under the header": text([CLEAN[0], "----,--,--,--", *CLEAN[1:]]),
    "a comment among the rows": text([*CLEAN[:50], "# rain", *CLEAN[50:]]),
    "a separator after each row": text([CLEAN[0], *(row + "," for row in CLEAN[1:])]),
    "a rare note": text([CLEAN[0] + ",note", *CLEAN[1:9], CLEAN[9] + ',"a, b"', *CLEAN[10:]]),
    "text columns": edited(lambda row: f"north mast of site B,{row},good enough"),
    "doubled line ends": text(CLEAN).replace(b"\n", b"\r\r\n"),
    "DOS's end of file": text(CLEAN) + b"\x1a",
    "files joined with their marks": b"".join(
        text([CLEAN[0], *part]).decode().encode("utf-8-sig") for part in (CLEAN[1:99], CLEAN[99:])
    ),
    "joined TOA5": files.toa5(CLEAN[1:99]) + files.toa5(CLEAN[99:]).replace(b"5678", b"9"),
    "TOA5 through a spreadsheet": files.toa5().replace(b'"', b"").replace(b",", b";"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_like_the_clean_file(layout):
    record = read_record(LAYOUTS[layout])
    assert_is_the_record(record)
    assert codes(record) == []


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Température °C", "cp1252"),
        ("Температура воздуха", "cp1251"),
        ("気温と湿度の記録", "cp932"),
    ],
)
def test_legacy_encodings_keep_their_names(name, encoding):
    content = "\n".join([f"{CLEAN[0]},{name}", *(row + ",1" for row in CLEAN[1:])])
    assert read_record(content.encode(encoding)).columns[-1] == name


@pytest.mark.parametrize(
    "names",
    [
        "u_x,u_y,u_z", "Vx,Vy,Vz", "VelX,VelY,VelZ", "Ux_1,Uy_1,Uz_1", "u_10m,v_10m,w_10m",
        "wind_u,wind_v,wind_w", "X (m/s),Y (m/s),Z (m/s)", "vel_east,vel_north,vel_up",
        "U_ms,V_ms,W_ms", "u [m s^-1],v [m s^-1],w [m s^-1]", "u',v',w'", "u,v,w1",
        "U Velocity,V Velocity,W Velocity", "u m/s,v m/s,w m/s", "CSAT_Ux,CSAT_Uy,CSAT_Uz",
    ],
)  # fmt: skip
def test_velocities_are_found_by_name_in_any_order(names):
    u, v, w = names.split(",")
    assert_is_the_record(read_record(text(lines(f"time,{w},{u},{v}", wind=[W, U, V]))))


@pytest.mark.parametrize(
    ("header", "per_metre"),
    [
        ("time,u (cm/s),v (cm/s),w (cm/s)", 100),
        ("time,u_mm_s,v_mm_s,w_mm_s", 1000),
        ("time,u,v,w\n,cm s-1,cm s-1,cm s-1", 100),
        ("time,u,v,w\n[-],[km/h],[km/h],[km/h]", 3.6),
        ("# Units: cm/s\ntime,u,v,w", 100),
        ("time,u [cm/s],v,w", 100),
    ],
)
def test_units_come_from_the_file(header, per_metre):
    record = read_record(text(lines(header, wind=WIND * per_metre)))
    assert_is_the_record(record, atol=1e-3)
    assert not record.unit_assumed


def test_given_units_override_the_files_and_say_so():
    record = read_record(files.toa5(), units="cm/s")
    np.testing.assert_allclose(record.data, WIND / 100)
    assert codes(record) == ["units_overridden"]


def test_a_preamble_may_state_the_rate():
    assert_is_the_record(read_record(text(lines("Sampling rate: 10 Hz\nu,v,w", None))), None)
    assert refusal(text(lines("Flow rate: 10\nu,v,w", None))).setting == "rate"


def test_two_instruments_are_two_points():
    content = text(lines("time,u_2m,v_2m,w_2m,u_8m,v_8m,w_8m", wind=[*WIND * 2, *WIND]))
    assert read_record(content).point_names == ("2 m", "8 m")
    assert_is_the_record(read_record(content, point="8m"))
    assert_is_the_record(read_record(content, velocity="U_8M, 6, w_8m"))


@pytest.mark.parametrize("name", ["T", "Ts", "t (°C)"])
def test_a_rising_temperature_is_no_clock(name):
    content = text(lines(f"u,v,w,{name}", None, wind=[*WIND, 20 + np.arange(ROWS) / 100]))
    assert refusal(content).setting == "rate"


def test_two_whole_numbers_are_no_decimal_comma():
    counts = np.round(500 + 100 * WIND[:2])
    content = text(f"{u:.0f},{v:.0f}" for u, v in counts.T)
    np.testing.assert_array_equal(read_record(content, velocity="1,2", rate=RATE).data, counts)


@pytest.mark.parametrize(("name", "kind"), [("x_unaveraged", "energy"), ("x_averaged", "averages")])
def test_a_downloaded_series_keeps_its_kind(name, kind):
    assert read_record(text([f"t [s],{name} [m²/s²]", "0,1.5", "0.1,2", "0.2,1"])).kind == kind


def test_a_hot_wire_is_one_component():
    content = text(lines("", None, wind=[U]))
    assert codes(read_record(content, rate=1000)) == ["read_as_value"]
    record = read_record(content, rate=1000, velocity=1)
    assert record.raw_tke == pytest.approx(U.var() / 2)
    assert f"by 3, to {1.5 * U.var():.4g}" in record.to_json()["warnings"][0]["message"]


def test_unnamed_columns_are_asked_about_even_with_a_clock():
    content = saved(lambda file: np.savetxt(file, np.transpose([SECONDS, *WIND])))
    assert "2,3,4" in str(refusal(content))
    assert_is_the_record(read_record(content, velocity=[2, 3, 4]), None)
    assert preview(content).reading.velocity is None


def test_a_numbered_header_is_no_sample():
    content = pd.DataFrame(WIND.T).to_csv(index=False).encode()
    assert_is_the_record(read_record(content, velocity="1,2,3", rate=RATE), None)


HALF_HOURS = [START + timedelta(minutes=30 * i) for i in range(ROWS)]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("u_var,v_var,w_var,u,v,w", [*WIND**2, *WIND]),
        ("U_SIGMA_1_1_1,V_SIGMA_1_1_1,W_SIGMA_1_1_1,T_SONIC_SIGMA", [*abs(WIND), U]),
        ("Ux_Std (cm/s),Uy_Std (cm/s),Uz_Std (cm/s)", 100 * abs(WIND)),
        ("u,v,w,qc_TKE,TKE [cm²/s²]", [*WIND, U, 5000 * (WIND**2).sum(0)]),
        ("k (kg/m/s2),var(u),var(v),var(w)", [U, *WIND**2]),
    ],
)
def test_half_hourly_tke_from_its_column_variances_or_deviations(header, columns):
    content = text(lines(f"time,{header}", times=HALF_HOURS, wind=columns))
    record = read_record(content)
    assert (record.kind, record.unit) == ("averages", "m²/s²")
    np.testing.assert_allclose(record.data[0], (WIND**2).sum(0) / 2, atol=1e-3)
    again = read_record(content, **asdict(record.reading))
    np.testing.assert_array_equal(again.data, record.data)


@pytest.mark.parametrize("diagnostic", ["diag_csat", "diag_sonic"])
def test_only_a_sonics_high_diagnostic_bits_flag_a_row(diagnostic):
    words = np.arange(ROWS) % 64.0
    words[9] = 61502
    record = read_record(text(lines(f"time,u,v,w,{diagnostic}", wind=[*WIND, words])))
    assert np.flatnonzero(record.quality["flagged"]).tolist() == [9]


def test_nines_are_markers_only_when_far_from_the_data():
    wind = WIND * 1000
    wind[:, 4] = -999
    assert (
        read_record(
            text(lines(wind=wind[:2], header="time,u,v")), units="mm/s", velocity="v"
        ).missing
        == 0
    )
    wind = WIND.copy()
    wind[0, 4] = 999.99
    record = read_record(text(lines(wind=wind)))
    assert (record.missing, codes(record)) == (1, ["missing_marker"])


@pytest.mark.parametrize("cut", range(2, 24))
def test_a_last_line_cut_anywhere_is_never_a_sample(cut):
    record = read_record(text(CLEAN)[:-cut])
    np.testing.assert_array_equal(record.data, WIND[:, :-1])
    assert codes(record) == ["cut_line"]


def test_a_damaged_line_keeps_its_place_where_rows_are_counted():
    rows = lines("u,v,w", None)
    rows[10] = rows[10][:8]
    record = read_record(text(rows), rate=RATE)
    assert np.flatnonzero(~record.usable).tolist() == [9]
    assert "line 11" in record.warnings[0].message


def test_writing_resumes_after_a_power_cut():
    content = text(CLEAN[:50]) + CLEAN[50][:30].encode() + b"\0" * 300_000 + text(CLEAN[51:])
    record = read_record(content)
    np.testing.assert_array_equal(record.data, np.delete(WIND, 49, axis=1))
    assert codes(record) == ["nul_bytes", "gaps"]


def test_faults_deep_in_a_long_file_are_named_by_line():
    rows = [f'{i / 20:.2f},{i % 97 / 7:.5f},"NAN",1.5,-0.25' for i in range(90_000)]
    rows[40_000] = '2000.00,"1.'
    rows[70_000] = "3500.00,1.2.3,0,1.5,-0.25"
    record = read_record(text(["time,u,q,v,w", "", *rows]))
    damaged, unreadable, _ = (warning.message for warning in record.warnings)
    assert "line 40,003" in damaged
    assert "'1.2.3' in column 'u' on line 70,003" in unreadable
    assert (record.rows, record.missing) == (89_999, 1)
    assert record.data[0][-1] == round(89_999 % 97 / 7, 5)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (text([*CLEAN[:99], "time,w,u,v", *CLEAN[99:]]), "Line 100 is a new header"),
        (text(CLEAN).replace(b".", b","), "Line 1 names 4 columns"),
        (
            edited(lambda row: row + "kg" * row[0].isdigit()),
            "Column 'w' is not a column of numbers: line 2",
        ),
        (text(CLEAN[:2]), "1 data row"),
    ],
    ids=["reordered", "commas", "words", "one row"],
)
def test_what_cannot_be_read_is_refused_by_line_or_column(content, named):
    assert named in str(refusal(content))


def test_a_name_with_no_field_beneath_is_reported():
    assert codes(read_record(text([CLEAN[0] + ",Ts", *CLEAN[1:]]))) == ["spare_names"]


def test_a_name_that_starts_with_a_tilde_is_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~mast.csv").write_bytes(text(CLEAN))
    assert_is_the_record(read_record("~mast.csv"))


def test_names_reach_the_terminal_as_plain_text():
    record = read_record(text([CLEAN[0] + ",\x1b[2J=1+1", *(row + ",1" for row in CLEAN[1:])]))
    assert record.columns[-1] == "[2J=1+1"


def test_a_space_within_a_stamp_does_not_outweigh_tabs():
    header = "u [m/s]\t time"
    rows = [f"{1 + i / 8:.3f}\t 10:00:{i / 10:06.3f} 15.03.2024" for i in range(40)]
    record = read_record(text([header, *rows[:20], header, *rows[20:]]))
    assert (record.rate_hz, record.data[0].tolist()) == (10, [1 + i / 8 for i in range(40)])


def test_a_last_line_that_ends_in_a_padded_quote_is_whole():
    rows = [",".join(f'"{cell}" ' for cell in row.split(",")) for row in CLEAN]
    rows[-1] = rows[-1].rpartition(",")[0] + ',"" '
    record = read_record("\n".join(rows).encode())
    assert (record.rows, record.data[0][-1], codes(record)) == (len(CLEAN) - 1, WIND[0, -1], [])
