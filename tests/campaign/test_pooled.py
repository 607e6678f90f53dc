"""Pooling from files: in Python, in the command and on the page."""

import shlex

import numpy as np
import pytest

from mvem_dash import InputError, fit, fit_campaign, read_record
from mvem_dash.campaign import Source
from mvem_dash.dashboard.state import links
from mvem_dash.dashboard.widgets.sharing import outcome_recipe
from mvem_dash.records.example import anemometer_file
from tests.dashboard.visitor import Visitor
from tests.inference.test_pooling import codes, message, replicates

PATHS = replicates(10)


def write(file, header, *columns):
    np.savetxt(file, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return file


@pytest.fixture(scope="module")
def expected():
    return fit(PATHS, c=1)


@pytest.fixture
def layouts(tmp_path, monkeypatch):
    """The same ten paths, as files in four layouts."""
    monkeypatch.chdir(tmp_path)
    t, x = (np.concatenate([getattr(path, name) for path in PATHS]) for name in "tx")
    wide = ",".join(["t", *(f"TKE_{n}" for n in range(1, 11))])
    return {
        "stacked": [write("runs.csv", "t,x", t, x)],
        "labelled": [write("long.csv", "path,t,x", np.repeat(range(10), len(PATHS[0])), t, x)],
        "files": [write(f"run{n}.csv", "t,x", one.t, one.x) for n, one in enumerate(PATHS, 1)],
        "wide": [write("wide.csv", wide, PATHS[0].t, *(path.x for path in PATHS))],
    }


@pytest.mark.parametrize("layout", ["stacked", "labelled", "files", "wide"])
def test_every_layout_gives_the_fit_of_the_list(command, layouts, expected, layout):
    files = layouts[layout]
    [printed] = command("fit", *files, "--pool", "--c", 1, "--json").json
    [row] = fit_campaign(files, pool=True, c=1)
    records = [read_record(file) for file in files]
    result = fit(records, c=1) if len(records) > 1 else fit(records[0], pool=True, c=1)
    for found in (printed, row.to_json(), result.to_json()):
        assert (found["paths"], found["verdict"]) == (10, "good")
        assert found["interval"] == pytest.approx(expected.interval, rel=1e-9)


@pytest.mark.parametrize("layout", ["stacked", "labelled"])
def test_a_file_of_runs_offers_pooling(layouts, layout):
    result = fit(read_record(*layouts[layout]), c=1)
    assert result.paths == 1 and result.verdict != "good"
    assert any("turn on `pool`" in warning.message for warning in result.warnings)


def test_the_command_prints_one_result_and_reports_every_file(command, layouts, tmp_path):
    done = command("fit", *layouts["files"], "--pool", "--c", 1, "--report", "report.html")
    assert "10 paths, with 1,010 points" in done.out and "run1.csv and 9 more" in done.out
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "--pool" in report and "result = fit(paths, c=1)" in report
    assert all(read_record(file).checksum in report for file in layouts["files"])


def test_a_chosen_point_is_taken_from_each_file(layouts):
    [row] = fit_campaign(layouts["stacked"], pool=True, point=3, c=1)
    assert row.theta == pytest.approx(fit(PATHS[2], c=1).theta)
    assert "found only one path" in message(row, "not_applied")


def test_one_path_does_not_hide_why_there_is_no_estimate():
    flat = Source("flat.csv", b"t,x\n" + b"".join(b"%d,1\n" % i for i in range(50)))
    [row] = fit_campaign([flat], pool=True, c=1)
    first, *later = codes(row)
    assert first == "not_applied" and "constant" in later


def test_a_path_that_lost_its_first_rows_is_named(layouts):
    write("run2.csv", "t,x", PATHS[1].t, np.r_[np.nan, np.nan, PATHS[1].x[2:]])
    [row] = fit_campaign(layouts["files"], pool=True, c=1)
    assert "late_start" in codes(row) and message(row, "late_start").startswith("run2.csv: ")
    assert [entry.removed for entry in row.ledger if entry.rule == "missing"] == [2]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--join"], "--join makes one path"),
        (["--window", 2], "--window gives one fit for each"),
        (["--all-points"], "--all-points gives"),
        (["--forcing", "varying"], "one constant θ"),
        (["missing.csv"], "missing.csv"),
        (["sonic.dat"], "sonic.dat: Records of velocities cannot be pooled"),
    ],
)
def test_the_command_refuses_what_it_cannot_pool(command, layouts, tmp_path, more, words):
    (tmp_path / "sonic.dat").write_bytes(anemometer_file())
    done = command("fit", "runs.csv", *more, "--pool")
    assert done.status == 2 and words in " ".join(done.err.split()) and not done.out


def test_velocities_are_refused_in_python():
    with pytest.raises(InputError, match="velocities cannot be pooled"):
        fit(read_record(anemometer_file()), pool=True)


@pytest.fixture
def visitor():
    visitor = Visitor()
    yield visitor
    visitor.close()


@pytest.mark.parametrize("layout", ["stacked", "files"])
def test_the_pages_switch_pools_and_its_link_and_code_follow(
    visitor, command, layouts, expected, tmp_path, layout
):
    files = [tmp_path / name for name in layouts[layout]]
    assert "pool" not in visitor.fields
    visitor.upload(*files)
    if layout == "stacked":
        visitor.press("Pool the paths")
    else:
        visitor.type(pool="true")
    visitor.type(fit_c="1")
    assert visitor.theta == pytest.approx(expected.theta)
    assert "Result for 10 paths in run" in visitor.text
    assert "pool=true" in links.query_of(visitor.session)

    recipe, names = outcome_recipe(visitor.session.outcome), {}
    exec(recipe.python(), names)
    [printed] = command(*shlex.split(recipe.command())[1:], "--json").json
    assert names["result"].theta == printed["theta"] == visitor.theta

    for view in ("data", "diagnostics", "campaign"):
        visitor.view(view)
        assert (visitor.session.error, visitor.session.message) == ("", "")
    visitor.view("fit")
    visitor.reload()
    visitor.upload(*files)
    assert visitor.session.display.view == "fit"
    assert visitor.theta == pytest.approx(expected.theta)
    visitor.type(pool="false")
    assert visitor.session.outcome.fit.paths == 1
