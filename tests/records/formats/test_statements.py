"""What a file states about its own numbers is believed."""

import io
from datetime import datetime

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mvem_dash.records import read_record
from mvem_dash.records.archives import BLOCK_BYTES
from tests.records import files
from tests.records.binaries import VECTOR_MATRIX
from tests.records.files import RATE, ROWS, SECONDS, WIND, U, V, W, codes, refusal, table, text

MATRIX = VECTOR_MATRIX / 4096
BEAMS = np.linalg.solve(MATRIX, WIND)


def dolfyn(vel=WIND, more=(), time=SECONDS, **attributes):
    variables = {
        "time": (("time",), 1.7e9 + time, {"units": "seconds since 1970-01-01"}),
        "vel": (("dir", "time"), vel, {"units": "m s-1"}),
    }
    sizes = {"time": len(time), "dir": 3, "x1": 3}
    return files.netcdf(4, sizes, variables | dict(more), **attributes)


def test_beams_are_turned_with_the_files_matrix_or_refused():
    matrix = {"beam2inst_orientmat": (("x1", "dir"), MATRIX, {})}
    np.testing.assert_allclose(
        read_record(dolfyn(BEAMS, matrix, coord_sys="beam")).data, WIND, atol=1e-12
    )
    assert "along the beams" in str(refusal(dolfyn(BEAMS, coord_sys="beam")))
    forced = read_record(dolfyn(BEAMS, coord_sys="beam"), velocity="vel_x,vel_y,vel_z")
    assert "along_beams" in codes(forced)
    assert "along the beams" in str(refusal(table("t,VelBeam1,VelBeam2,VelBeam3", SECONDS, *BEAMS)))


def test_a_nortek_hdr_gives_its_matrix():
    rows = "\r\n".join(" ".join(f"{x:.4f}" for x in row) for row in MATRIX)
    header = files.hdr(coordinates="BEAM") + f"\r\nTransformation matrix   {rows}\r\nEnd".encode()
    record = read_record(files.vector(), companions={"run.hdr": header})
    np.testing.assert_allclose(record.data, MATRIX @ WIND, atol=2e-3)


def test_bin_averages_give_their_variances_and_not_their_means():
    variances = {"tke_vec": (("x1", "time"), WIND**2, {"units": "m2 s-2"})}
    record = read_record(dolfyn(more=variances, fs=200.0, n_bin=20.0))
    np.testing.assert_allclose(record.data[0], (U**2 + V**2 + W**2) / 2)
    assert (record.kind, record.rate_hz) == ("averages", RATE)


def test_velocities_that_are_stated_to_be_means_are_doubted():
    assert "averaged_velocities" in codes(read_record(dolfyn(time=10 * SECONDS, n_bin=32.0)))
    assert "averaged_velocities" in codes(
        read_record(table("t [s],Ux_Avg,Uy_Avg,Uz_Avg", 10 * SECONDS, *WIND))
    )
    assert codes(read_record(dolfyn(time=10 * SECONDS))) == []


def test_the_stated_rate_wins_over_stamps_that_hardly_move():
    rows = np.arange(ROWS)
    record = read_record(dolfyn(time=rows // 80 * 60 + rows % 80 / RATE / 86_400, fs=10.0))
    np.testing.assert_allclose(record.t, rows // 80 * 60 + rows % 80 / RATE, atol=1e-6)


@pytest.mark.parametrize("version", [3, 4])
def test_unsigned_integers_with_their_fill_value(version):
    stored = np.round((U + 5) * 5000).astype("u2")
    stored[3] = 65535
    notes = {
        "_Unsigned": "true",
        "scale_factor": 2e-4,
        "add_offset": -5.0,
        "missing_value": np.int16(-1),
    }
    variables = {"time": (("time",), SECONDS, {}), "u": (("time",), stored.view("i2"), notes)}
    record = read_record(files.netcdf(version, {"time": ROWS}, variables))
    np.testing.assert_allclose(record.data[0], np.where(np.arange(ROWS) == 3, np.nan, U), atol=1e-6)


@pytest.mark.parametrize(
    ("unit", "calendar", "first", "start"),
    [
        ("days since 2000-01-01", "noleap", 24 * 365 + 59, datetime(2024, 3, 1)),
        ("days since 2000-01-01", "360_day", 24 * 360 + 60, datetime(2024, 3, 1)),
        ("days since 2000-01-01", "360_day", 24 * 360 + 59, None),  # 30 February
        (
            "days since 0001-01-01",
            "proleptic_gregorian",
            datetime(2024, 3, 1).toordinal() - 1,
            datetime(2024, 3, 1),
        ),
        # The Julian 1 January 1 is two days before the Gregorian one.
        (
            "days since 1-1-1 00:00:0.0",
            "standard",
            datetime(2024, 3, 1).toordinal() + 1,
            datetime(2024, 3, 1),
        ),
        (
            "days since 1850-01-01",
            "standard",
            (datetime(2024, 3, 1) - datetime(1850, 1, 1)).days,
            datetime(2024, 3, 1),
        ),
    ],
)
def test_cf_calendars_and_early_reference_dates(unit, calendar, first, start):
    days = first + np.arange(ROWS) / 48
    variables = {
        "time": (("time",), days, {"units": unit, "calendar": calendar}),
        "tke": (("time",), U**2, {}),
    }
    record = read_record(files.netcdf(3, {"time": ROWS}, variables))
    assert (record.start, record.duration) == (start, (ROWS - 1) * 1800)


@pytest.mark.parametrize("frequency", ["30min", "h", "D", "100ms"])
def test_a_period_index_is_a_clock(frequency):
    index = pd.period_range("2024-03-01", periods=ROWS, freq=frequency)
    record = read_record(pd.DataFrame({"TKE": U**2}, index=index))
    assert record.start == datetime(2024, 3, 1)
    assert record.duration == pytest.approx(
        (index[-1].start_time - index[0].start_time).total_seconds()
    )


def compressed_hdf5(code, shuffle):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root["time"] = SECONDS
        for name, values in zip("uvw", WIND, strict=True):
            stored = root.create_dataset(
                name,
                (ROWS,),
                "<f8",
                chunks=(100,),
                shuffle=shuffle,
                compression=code,
                allow_unknown_filter=True,
            )
            for first in range(0, ROWS, 100):
                octets = np.resize(values[first : first + 100], 100).view("u1").reshape(100, 8)
                packed = pa.compress((octets.T if shuffle else octets).tobytes(), "zstd", True)
                stored.id.write_direct_chunk((first,), packed)
    return file.getvalue()


@pytest.mark.parametrize("shuffle", [False, True])
def test_zstd_is_unpacked(shuffle):
    np.testing.assert_array_equal(read_record(compressed_hdf5(32015, shuffle)).data, WIND)


def test_another_compression_is_named_with_its_remedy():
    assert "nccopy" in str(refusal(compressed_hdf5(32001, False)))


def ghg(metadata, names="U (m/s)\tV (m/s)\tW (m/s)", wind=WIND):
    return files.zipped({"a.data": files.licor(names, wind), "a.metadata": metadata})


@pytest.mark.parametrize(
    ("model", "firmware", "corrected"),
    [
        ("wm_1", "2329.600.01", True),
        ("wmpro_1", "2329-601", True),
        ("wm_1", "2329.700.01", False),
        ("hs_50_1", "2329.600", False),
    ],
)
def test_the_windmasters_w_is_corrected_as_in_eddypro(model, firmware, corrected):
    metadata = (
        f"instr_1_model={model}\ninstr_1_sw_version={firmware}\ninstr_1_wformat=uvw\n"
        "col_4_variable=u\ncol_5_variable=v\ncol_6_variable=w\n"
    )
    record = read_record(ghg(metadata))
    expected = [w * (1.166 if w > 0 else 1.289) for w in W] if corrected else W
    np.testing.assert_allclose(record.data, [U, V, expected])
    assert codes(record) == ["w_corrected"] * corrected


SPEED, FROM = np.hypot(U, V), np.degrees(np.arctan2(-U, -V)) % 360
WHOLE = np.sqrt(U**2 + V**2 + W**2)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("WD,WS,w", (FROM, SPEED, W)),
        ("Wind speed (km/h),Direction (rad),w (km/h)", (3.6 * SPEED, np.radians(FROM), 3.6 * W)),
        (
            "speed,azimuth,elevation,speed of sound",
            (WHOLE, FROM, np.degrees(np.arcsin(W / WHOLE)), 340 + U),
        ),
        ("wind_speed,wind_dir", (SPEED, FROM)),
    ],
)
def test_a_polar_wind_becomes_components(header, columns):
    content = table(f"t,{header}", SECONDS, *columns)
    record = read_record(content)
    np.testing.assert_allclose(record.data, WIND[: len(columns)], atol=1e-9)
    np.testing.assert_array_equal(read_record(content, **vars(record.reading)).data, record.data)


def test_licor_metadata_may_state_a_polar_wind():
    metadata = (
        "instr_1_wformat=polar_w\ncol_4_variable=rho\ncol_5_variable=theta\ncol_6_variable=w\n"
    )
    record = read_record(ghg(metadata, "Aux 1\tAux 2\tAux 3", np.array([SPEED, FROM, W])))
    np.testing.assert_allclose(record.data, WIND, atol=1e-9)


def test_a_units_row_that_is_out_of_step_still_gives_its_unit():
    content = table("time,u,v,w,T\ncm/s,cm/s,cm/s,degC,", SECONDS, *100 * WIND, 20 + U)
    record = read_record(content)
    np.testing.assert_allclose(record.data, WIND)
    assert codes(record) == ["units_out_of_step"]


def test_line_breaks_in_quoted_cells_lose_no_row_anywhere_in_a_long_file():
    count = 3 * BLOCK_BYTES // 30
    notes = ["dry"] * 2000 + ['"rain,\n""hail""\nfog"'] * (count - 2000)
    record = read_record(table("t,note,TKE", range(count), notes, 1 + np.arange(count) % 7))
    np.testing.assert_array_equal(record.data[0], 1 + np.arange(count) % 7)
    assert codes(record) == []


def test_ditto_marks_do_not_join_two_rows():
    rows = [f"{i},{i + 1},{note}" for i, note in enumerate(["dry"] * 30 + ['"'] * 2 + ["wet"] * 30)]
    record = read_record(text(["t,TKE,note", *rows]))
    assert record.rows == 62 or codes(record)
