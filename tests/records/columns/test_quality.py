"""The instrument's marks are applied, a counter is not a flag, and the user has the last word."""

import numpy as np
import pytest

from mvem_dash.records import read_record
from mvem_dash.turbulence.preparation import Preparation, prepare
from tests.records import files
from tests.records.files import ROWS, SECONDS, WIND, codes, refusal, table

ROW = np.arange(ROWS)
BAD = ROW % 10 == 3


def flagged(header, *columns, **reading):
    record = read_record(table(f"t,u,v,w,{header}", SECONDS, *WIND, *columns), **reading)
    return record.quality.get("flagged", np.zeros(ROWS, bool)).tolist()


@pytest.mark.parametrize(
    "name",
    [
        "diag_csat",
        "diag_sonic",
        "sonic_diag",
        "Diagnostic_CSAT",
        "Diag",
        "diag(1)",
        "csat_warnings",
        "Anemometer Diagnostics",
        "diag_csat3b",
    ],
)
def test_any_value_but_zero_is_a_flag(name):
    assert flagged(name, BAD * (1 + ROW % 7)) == BAD.tolist()
    assert flagged(name, ~BAD * 4) == (~BAD).tolist()


@pytest.mark.parametrize(
    "name", ["diag_irga", "LI7500_diag", "Diagnostic Value", "Diagnostic_7700", "Status"]
)
def test_another_instruments_diagnostic_is_not_applied(name):
    assert not any(flagged(name, BAD * 4))


@pytest.mark.parametrize(
    "counter", [ROW % 64, 4032 + ROW % 64, 3 * ROW % 64, ROW % 100, 4000 + ROW]
)
def test_a_counter_flags_nothing(counter):
    assert not any(flagged("diag_csat", counter))


def test_a_raw_csat3_word_flags_from_4096_up():
    assert flagged("diag_csat", np.where(BAD, 61503, ROW % 64)) == BAD.tolist()
    assert flagged("diag_csat", ROW % 64 + 8192 * ~BAD) == (~BAD).tolist()


def test_the_user_names_or_refuses_the_column():
    assert flagged("rain,diag_sonic", BAD * 1, (ROW < 5) * 1, flag_column="rain") == BAD.tolist()
    assert not any(flagged("diag_sonic", BAD * 1, flag_column="none"))
    content = table("t,u,v,w", SECONDS, *WIND)
    assert refusal(content, flag_column="u").setting == "flag_column"
    assert refusal(content, snr_columns="absent").setting == "snr_columns"


def test_marks_of_unknown_meaning_are_reported_and_not_applied():
    for name, values in [("flag", BAD * 1), ("diag", 249 + BAD)]:
        record = read_record(table(f"t,u,v,w,{name}", SECONDS, *WIND, values))
        assert (codes(record), record.quality) == (["diagnostic_kept"], {})


@pytest.mark.parametrize(
    "names",
    [
        "COR0_0,COR1_0,SNR0_0",
        "CorrelationBeam1,CorrelationBeam2,SNRBeam1",
        "Profiles_CorBeam1,Profiles_CorBeam2,Profiles_SNRBeam1",
        "Corr X (%),Corr Y (%),SNR X (dB)",
        "u_corr,v_corr,u_snr",
    ],
)
def test_correlation_and_snr_by_their_many_names(names):
    record = read_record(
        table(f"t,Vx_0,Vy_0,Vz_0,{names}", SECONDS, *WIND, 90 - 30 * BAD, [80] * ROWS, 10 + ROW)
    )
    np.testing.assert_array_equal(record.quality["correlation"], np.where(BAD, 60, 80))
    np.testing.assert_array_equal(record.quality["snr"], 10 + ROW)


def test_columns_of_a_headerless_file_can_be_named_as_quality():
    content = table("", *WIND, 90 - 30 * BAD, [80] * ROWS)
    record = read_record(content, velocity="1,2,3", rate=10, correlation_columns="4,5")
    assert prepare(record).removed("correlation").tolist() == ROW[BAD].tolist()


@pytest.mark.parametrize("tags", [("_1", "_2"), ("", "_2"), ("(1)", "(2)"), ("_low", "_top")])
def test_each_sonic_has_its_own_diagnostic(tags):
    header = "t," + ",".join(name + tag for tag in tags for name in ("Ux", "Uy", "Uz", "diag_csat"))
    content = table(header, SECONDS, *WIND, BAD * 1, *WIND, (ROW < 5) * 1)
    assert read_record(content, point=1).quality["flagged"].tolist() == BAD.tolist()
    assert read_record(content, point=2).quality["flagged"].tolist() == (ROW < 5).tolist()


@pytest.mark.parametrize(
    ("model", "bad"), [("wm_1", [1]), ("hs_50_1", [1]), ("csat3_1", [1, 10, 11])]
)
def test_licor_metadata_names_the_diagnostic_and_gills_codes_are_harmless(model, bad):
    status = np.array([0, 1, 0, 10, 0, 0, 11, 0] * (ROWS // 8))
    rows = files.licor().decode().splitlines()
    rows[5:] = [f"{row[:-3]}{code}" for row, code in zip(rows[5:], status, strict=True)]
    metadata = f"instr_1_model={model}\ninstr_1_wformat=uvw\ncol_7_variable=anemometer_diagnostic\n"
    record = read_record(files.zipped({"a.data": files.text(rows), "a.metadata": metadata}))
    assert record.quality["flagged"].tolist() == np.isin(status, bad).tolist()


def test_a_typed_threshold_with_no_column_says_so():
    record = read_record(table("t,u,v,w", SECONDS, *WIND), units="m/s")

    def idle(**settings):
        warnings = prepare(record, Preparation(**settings)).series.warnings
        return [one.message for one in warnings if one.code == "not_applied"]

    assert idle() == idle(min_snr=0) == []
    assert "no column of correlation" in idle(min_correlation=70)[0]
    assert "snr_columns" in idle(min_snr=5)[0]
