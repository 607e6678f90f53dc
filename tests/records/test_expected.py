"""Every row of each expected.csv file, through the command line."""

import csv
import shlex
from pathlib import Path

import pytest

# What the message for each oddity must speak of.
NAMED = {
    "whole_second_stamps.csv": "share",
    "power_cut.csv": "NUL",
    "clock_jumps_forward.csv": "clock jumps",
    "bursts.csv": "3 bursts",
    "all_missing.csv": "missing",
    "header_only.csv": "no data rows",
    "harwood_eddypro.csv": "units is out of step",
    "foam_bfs_U": "10 points",
    "restart_overlap.csv": "later rows count",
}


def expectations(*folders):
    """Read when tests are collected. With no folder, the `shared` fixture skips or fails."""
    for folder in folders:
        listing = Path(__file__).parents[3] / "shared" / folder / "expected.csv"
        if not listing.exists():
            yield pytest.param(folder, None, id=folder)
            continue
        for row in csv.DictReader(listing.read_text(encoding="utf-8").splitlines()):
            yield pytest.param(folder, row, id=row["file"])


@pytest.mark.parametrize(("folder", "row"), list(expectations("records", "messy")))
def test_inspect_matches_the_expected_values(shared, command, folder, row):
    outcome = command(
        "inspect", shared / folder / row["file"], *shlex.split(row["flags"]), "--json"
    )
    if row.get("outcome") == "error":
        assert (outcome.status, outcome.out) == (2, "")
        assert NAMED[row["file"]] in outcome.err
        return
    assert (outcome.status, outcome.err) == (0, "")
    (found,) = outcome.json
    assert found["rows"] - found["missing"] == int(row["usable"])
    for key in ("rate_hz", "duration", "raw_tke", "mean"):
        if row.get(key):
            assert found[key] == pytest.approx(float(row[key]), rel=1e-4), key
    if row.get("outcome") == "warning":
        assert NAMED[row["file"]] in found["warnings"][0]["message"]
    elif row.get("outcome") == "ok":
        assert found["warnings"] == []


@pytest.mark.parametrize(("folder", "row"), list(expectations("instruments", "pitfalls")))
def test_instruments_and_pitfalls_come_out_right(shared, command, folder, row):
    arguments = (shared / folder / row["file"], *shlex.split(row["flags"]), "--json")
    outcome = command("inspect", *arguments)
    if row["outcome"] == "error":
        assert (outcome.status, outcome.out) == (2, "")
        assert row["says"] in outcome.err.lower()
        assert "export" in outcome.err.lower()
        return
    (found,) = outcome.json
    assert found["rows"] - found["missing"] == int(row["usable"])
    for key in ("rate_hz", "duration", "raw_tke", "mean"):
        if row.get(key):
            assert found[key] == pytest.approx(float(row[key]), rel=1e-4), key
    if row.get("start"):
        assert found["start"] == row["start"]
    if row["outcome"] == "warning":
        assert NAMED[row["file"]] in found["warnings"][0]["message"]
    if row["removed_min"] or row["says"]:
        assert_fit_is_as_expected(command("fit", *arguments, "--window", 0), row)


def assert_fit_is_as_expected(outcome, row):
    if outcome.status:
        assert int(row["removed_min"]) > int(row["usable"]) / 2
        assert "Correlation" in outcome.err
        return
    (fitted,) = outcome.json
    removed = sum(entry["removed"] for entry in fitted["ledger"] if entry["rule"] != "missing")
    assert int(row["removed_min"] or 0) <= removed <= int(row["removed_max"] or row["usable"])
    if row["says"]:
        assert any(row["says"] in warning["message"].lower() for warning in fitted["warnings"])


def test_inspect_prints_a_summary_for_people(shared, command):
    outcome = command("inspect", shared / "records" / "fluxpart_1245.dat")
    for fact in ("TOA5", "Ux, Uy, Uz", "18,000", "20 Hz", "1.10067 m²/s²"):
        assert fact in outcome.out


@pytest.mark.parametrize(
    ("file", "flags", "asked"),
    [
        ("G1040000.RAW", [], ["no names", "--velocity", "--rate"]),
        ("G1040000.RAW", ["--velocity", "2,3,1"], ["no time column", "--rate"]),
        ("fluxpart_1245.dat", ["--velocity", "Ux,Uy,Uq"], ["'Uq'", "Uz"]),
        ("fluxpart_1245.dat", ["--velocity", "Ux,Uy,co2"], ["'co2'", "mg/m^3", "--units"]),
        ("fluxpart_1245.dat", ["--rate", "0"], ["rate is 0"]),
        ("absent.dat", [], ["does not exist"]),
        ("licences", [], ["is a folder"]),
    ],
)
def test_inspect_names_the_cause_and_the_flag(shared, command, file, flags, asked):
    outcome = command("inspect", shared / "records" / file, *flags)
    assert outcome.status == 2
    assert all(words in outcome.err for words in asked), outcome.err


def test_inspect_warns_of_likely_centimetres(shared, command):
    file = shared / "records" / "proadv_first.csv"
    (found,) = command("inspect", file, "--rate", 100, "--json").json
    assert [warning["code"] for warning in found["warnings"]] == ["units_assumed"]
