import csv
import io
import os
from threading import Event

import numpy as np
import psutil
import pytest
from scipy.signal import lfilter

from mvem_dash.campaign import Plan, Source, reopen, run_campaign
from mvem_dash.errors import InputError, as_flag
from mvem_dash.export.campaign import campaign_summary
from mvem_dash.export.tables import campaign_csv, csv_text
from mvem_dash.inference import estimate
from mvem_dash.plots.campaign import WindowsChart
from mvem_dash.turbulence.preparation import prepare


def gusts(name, seconds, *, begin=0, seed=0, dead=slice(0)):
    """A 2 Hz record of three correlated components. Rows in `dead` are missing."""
    noise = np.random.default_rng(seed).normal(size=(3, 2 * seconds))
    velocity = lfilter([0.2], [1, -0.9], noise)
    velocity[:, dead] = np.nan
    text = io.BytesIO()
    table = np.column_stack([begin + np.arange(2 * seconds) / 2, *velocity])
    np.savetxt(text, table, "%.4f", ",", header="time,u,v,w", comments="")
    return Source(name, text.getvalue())


def rows_of(sources, plan, **options):
    return [row for step in run_campaign(sources, plan, **options) for row in step.rows]


def test_velocities_are_cut_into_half_hours_and_values_are_not():
    rows = rows_of([gusts("long.csv", 6000)], Plan())
    assert [(row.begin, row.end) for row in rows] == [(0, 1799.5), (1800, 3599.5), (3600, 5999.5)]
    values = "t,x\n" + "".join(f"{10 * i},{2 + np.sin(i)}\n" for i in range(600))
    assert len(rows_of([Source("values.csv", values.encode())], Plan())) == 1


@pytest.mark.parametrize("join", [False, True])
def test_a_reopened_window_gives_the_result_in_its_row(join):
    sources = [gusts("b.csv", 900, begin=900, seed=1), gusts("a.csv", 900)]
    plan = Plan(window=600, join=join)
    rows = rows_of(sources, plan)
    assert len(rows) == (3 if join else 4)
    for row in rows:
        series = prepare(*reopen(row, sources, plan)).series
        assert estimate(series).to_json().items() <= row.to_json().items()


def test_rows_come_in_order_with_the_same_numbers_whatever_the_workers():
    sources = [gusts(f"{i}.csv", 3000 if i == 0 else 300, seed=i) for i in range(5)]
    alone, together = (rows_of(sources, Plan(window=600), workers=n) for n in (1, 4))
    assert alone == together
    assert [row.sources[0] for row in together] == [0, 0, 0, 0, 0, 1, 2, 3, 4]


class Fatal(bytes):
    """A file that ends the process that receives it, as running out of memory would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_processes_give_the_same_rows_and_one_that_dies_takes_only_its_file(monkeypatch):
    sources = [gusts("a.csv", 900), Source("b.csv", Fatal(b"t,x")), gusts("c.csv", 900, seed=1)]
    first, _, last = rows_of(sources, Plan(), workers=2)
    monkeypatch.setattr("mvem_dash.campaign.running._WORTH_PROCESSES_SECONDS", 0)
    children = set(psutil.Process().children())
    rows = rows_of(sources, Plan(), workers=2)
    assert (rows[0], rows[2]) == (first, last)
    assert rows[1].explanation.startswith("b.csv: Its process was ended")
    left = set(psutil.Process().children()) - children
    assert all("resource_tracker" in " ".join(child.cmdline()) for child in left)


def test_a_logger_clock_is_not_joined_to_utc():
    def stamped(first, zone):
        rows = (f"2024-03-14T10:{first + i:02}:00{zone},{2 + np.sin(i)}\n" for i in range(30))
        return Source(f"{first}.csv", ("time,x\n" + "".join(rows)).encode())

    def zones(*sources):
        return [row.to_json()["time_zone"] for row in rows_of(sources, Plan(join=True))]

    assert zones(stamped(0, "Z"), stamped(30, "Z")) == ["UTC"]
    assert zones(stamped(0, "Z"), stamped(30, "")) == ["UTC", None]


def test_a_cluster_gives_the_same_rows():
    from distributed import LocalCluster

    sources = [gusts("a.csv", 900), Source("empty.csv", b""), gusts("b.csv", 900, begin=900)]
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        for plan in (Plan(window=600), Plan(window=600, join=True)):
            there = rows_of(sources, plan, scheduler=cluster.scheduler_address)
            assert there == rows_of(sources, plan)


def test_a_dead_window_is_reported_and_the_others_are_fitted():
    rows = rows_of([gusts("a.csv", 1800, dead=slice(1200, 2400))], Plan(window=600))
    assert [bool(row.error) for row in rows] == [False, True, False]
    assert rows[1].explanation.startswith("a.csv, window 2 of 3: 0 of 1,200 rows")
    assert WindowsChart(rows).data()["mark"][1] == "no estimate"
    assert "1 failed" in dict(campaign_summary(rows))["Windows"]


def test_cancelling_keeps_what_is_done():
    cancel, rows = Event(), []
    for step in run_campaign([gusts("a.csv", 6000)], Plan(window=300), workers=1, cancel=cancel):
        rows += step.rows
        if len(rows) >= 2:
            cancel.set()
    assert [row.window for row in rows] == [1, 2]
    assert (step.done, step.total) == (2, 20)


def test_joining_too_many_rows_is_refused(monkeypatch):
    monkeypatch.setattr("mvem_dash.campaign.running.MAX_JOINED_ROWS", 1199)
    sources = [gusts("a.csv", 300), gusts("b.csv", 300, begin=300)]
    with pytest.raises(InputError, match="over 1,199 rows"):
        rows_of(sources, Plan(join=True))
    assert len(rows_of(sources, Plan())) == 2


def test_the_plot_numbers_windows_that_share_no_clock():
    following = rows_of([gusts("a.csv", 300), gusts("b.csv", 300, begin=300)], Plan())
    assert WindowsChart(following).data()["x"] == [0, 300]
    restarting = rows_of([gusts("a.csv", 300), gusts("b.csv", 300)], Plan())
    assert (WindowsChart(restarting).x_axis, WindowsChart(restarting).data()["x"]) == (
        "Window",
        [1, 2],
    )


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t=1", "a;=1", "a\r=1"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_text_becomes_a_formula_whatever_the_spreadsheets_separator(name, separator):
    text = csv_text(["n", name], [["x", name]])
    cells = [cell for line in csv.reader(io.StringIO(text), delimiter=separator) for cell in line]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)


def test_the_table_keeps_numbers_exact_and_names_inert():
    assert csv_text(["a", "b", "c"], [[-0.1, None, np.float64(1 / 3)]]) == f"a,b,c\n-0.1,,{1 / 3}\n"
    (row,) = rows_of([gusts("=cmd.csv", 900)], Plan())
    (line,) = csv.DictReader(io.StringIO(campaign_csv([row], as_flag)))
    assert line["file"] == "'=cmd.csv"
    assert [float(line[end]) for end in ("interval_low", "interval_high")] == list(row.interval)
