import json

import numpy as np
import pandas as pd
import pytest

from mvem_dash import Equation, InputError, fit, read_record, simulate
from mvem_dash.equations import read_paths
from mvem_dash.records import Reading

ONE, TWO = Equation("dX = a dt + dW"), Equation("dX = a dt + dW; dY = dW")


def test_columns_are_matched_by_name_and_rows_by_path():
    text = b"path,Y (m),note,x,t\nb,1,u,-2,1\na,3,v,4,0\nb,5,w,6,0\na,NA,x,8,1\na,9,y,0,2\n"
    paths = read_paths(text, TWO)
    assert paths.x.tolist() == [[6, 5], [-2, 1], [4, 3], [0, 9]]
    assert (paths.t.tolist(), paths.path.tolist()) == ([0, 1, 0, 2], [0, 0, 1, 1])
    assert [one.code for one in paths.warnings] == ["reordered", "missing"]


def test_a_date_and_a_time_of_day_are_joined():
    text = b"date,time,X\n2020-01-01,10:00:00,1\n2020-01-02,11:00:00,2\n"
    assert read_paths(text, ONE).t.tolist() == [0, 25 * 3600]


def test_dates_and_a_rate_give_times():
    text = b"Date;Rate\n30.01.2020;-1,5\n31.01.2020;2,5\n03.02.2020;3,5\n"
    paths = read_paths(text, ONE)
    assert paths.t.tolist() == [0, 86400, 4 * 86400] and paths["X"].tolist() == [-1.5, 2.5, 3.5]
    assert {one.code for one in paths.warnings} == {"columns_assumed", "dates"}
    counted = read_paths(text, ONE, reading=Reading(time="none", rate=4, value="Rate"))
    assert counted.t.tolist() == [0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (b"t,X\n0,1\n1,2\n1,3\n2,4\n", "column named path"),
        (b"a,X\n0,1\n1,2\n", "No column is named t"),
        (b"t,u,v\n0,1,2\n1,2,3\n", "No column is named X"),
        (b"t,X\n0,1\n1,NA\n", "No path has two rows"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(text, says):
    with pytest.raises(InputError, match=says):
        read_paths(text, ONE)


def test_the_commands_and_python_give_one_answer(command, tmp_path):
    (model := tmp_path / "model.txt").write_text(Equation("linear").text, "utf-8-sig")
    file, flags = tmp_path / "paths.csv", ("--horizon", 10, "--dt", 0.02, "--paths", 3, "--seed", 1)
    for _ in range(2):  # its own file may be replaced
        assert command("simulate", "--equation", model, *flags, "--output", file).status == 0
    paths = simulate(Equation("linear"), horizon=10, dt=0.02, paths=3, rng=1)
    frame = pd.read_csv(file)
    assert list(frame) == ["t", "X", "path"] and np.allclose(frame, paths.to_frame(), 1e-12)
    outcome = command("fit", file, "--equation", model, "--estimate", "alpha,kappa", "--json")
    row = json.loads(outcome.out)
    assert row["converged"] and row["paths"] == 3
    frame = paths.to_frame()
    each = [part.drop(columns="path") for _, part in frame.groupby("path")]
    for data in (paths, frame, file, each, read_record(file)):
        assert fit(data, equation="linear").to_json()["parameters"] == row["parameters"]
    printed = command("fit", file, "--equation", "linear").out
    assert "kappa" in printed and f"{row['aic']:.1f}" in printed


def test_several_files_are_fitted_apart_unless_pooled(command, tmp_path):
    files = [tmp_path / f"{seed}.csv" for seed in (1, 2)]
    for seed, file in enumerate(files):
        file.write_bytes(simulate(Equation("linear"), horizon=5, dt=0.02, rng=seed).to_csv())
    for flags, expected in (((), [1, 1]), (("--pool",), [2])):
        lines = command("fit", *files, "--equation", "linear", "--json", *flags).out.splitlines()
        assert [json.loads(line)["paths"] for line in lines] == expected


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (("--equation", "lineer"), "no file 'lineer'"),
        (("--equation", "dX = a $ dt"), "dX = a $ dt\n       ^"),
        (("--equation", "linear", "--theta", 3), "--theta does not apply"),
        (("--paths", 2), "needs --equation"),
    ],
)
def test_a_wrong_flag_is_refused(command, flags, says):
    outcome = command("simulate", *flags)
    assert outcome.status == 2 and says in outcome.err


@pytest.mark.parametrize(
    "text", [b"t,X\n0,1\n1,2\n0,3\n1,4\n", b"run,t,X\na,0,1\na,1,2\nb,0,3\nb,1,4\n"]
)
def test_runs_are_told_by_their_label_or_by_a_time_that_starts_over(text):
    paths = read_paths(text, ONE)
    assert (paths.path.tolist(), paths["X"].tolist()) == ([0, 0, 1, 1], [1, 2, 3, 4])
    assert bool(paths.warnings) == (b"run" not in text)


def test_the_same_path_twice_is_refused():
    path = simulate(Equation("linear"), horizon=2, dt=0.02, rng=1)
    with pytest.raises(InputError, match="same values"):
        fit([path, path], equation="linear")


def test_a_gap_is_fitted_as_two_paths_would_be():
    known = Equation("dX = k*(mu - X) dt + 0.5 dW; X(0) = 0")
    whole = simulate(known.with_values({"k": 1, "mu": 0}), dt=0.01, rng=1).to_frame()
    kept = whole[(whole.t < 30) | (whole.t > 60)]
    gapped, split = (fit(one, equation=known) for one in (kept, kept.assign(path=kept.t > 45)))
    assert gapped.parameters["k"]["estimate"] == pytest.approx(split.parameters["k"]["estimate"])
    low, high = gapped.parameters["k"]["interval"]
    assert low < 1 < high and gapped.verdict == "good"
    assert [one.code for one in gapped.warnings] == ["gaps"]


@pytest.mark.parametrize("name", ["double-well", "fitzhugh-nagumo"])
def test_a_simulation_may_replace_an_earlier_one_but_no_record(name, command, tmp_path):
    file = tmp_path / "paths.csv"
    flags = "simulate", "--equation", name, "--horizon", 1, "--dt", 0.02, "--output", file
    command(*flags, "--seed", 1)
    first = file.read_bytes()
    command(*flags, "--seed", 2)
    assert file.read_bytes() != first
    file.write_bytes(record := b"t,X\n0,1.2345\n1,2.3456\n2,3.4567\n")
    assert "measured record" in command(*flags).err
    assert file.read_bytes() == record


def test_a_plot_takes_a_greek_letter_for_its_name():
    result = fit(simulate(Equation("linear"), horizon=5, dt=0.02, rng=1), equation="linear")
    assert "κ" in result.plot("iterates", parameter="κ").ddims[1].label


def test_spaces_around_a_label_make_no_other_path():
    rows = [f"{i % 200}, {i}, {1 + i // 200}" for i in range(400)]
    paths = read_paths("\n".join(["t, X, path", *rows, ""]).encode(), ONE)
    assert np.bincount(paths.path).tolist() == [200, 200] and not paths.warnings
