"""An instrument's own binary file on the page, and the points of a file that has several."""

import numpy as np
from playwright.sync_api import expect

from mvem_dash import fit, read_record
from mvem_dash.notation import rounded
from tests.records import binaries
from tests.records.files import table
from tests.records.test_points import sonic


def shown(file, **reading):
    result = fit(read_record(file, **reading))
    return rounded(result.theta, result.standard_error)


def test_a_vec_is_dropped_and_then_a_point_is_picked(visit, tmp_path):
    vector, mast = tmp_path / "mooring.VEC", tmp_path / "mast.csv"
    vector.write_bytes(binaries.vec(sonic(0.02, 1)[:, :9600], rate=16))
    winds = np.concatenate([sonic(0.08, 2), sonic(0.02, 3), sonic(0.005, 4)])
    header = "t," + ",".join(f"{axis}_{height}m" for height in (2, 10, 40) for axis in "uvw")
    mast.write_bytes(table(header, np.arange(18_000) / 20, *winds))
    app = visit()
    app.drop(vector)
    expect(app.result).to_contain_text(shown(vector))
    preview = app.page.locator(".preview")
    expect(preview).to_contain_text("Nortek Vector binary · 9,600 rows · 16 Hz")
    expect(app.page.locator("[name='point']")).to_have_count(0)

    app.upload(mast)
    expect(app.result).to_contain_text(shown(mast))
    expect(app.page.get_by_text("The file holds 3 points").first).to_be_attached()
    app.set("point", 3)
    expect(app.result).to_contain_text(shown(mast, point=3))
    expect(preview).to_contain_text("point 3 of 3: 40 m")

    app.view("Campaign")
    app.set("all_points", True)
    expect(app.page.get_by_text("Production at each point")).to_be_visible()
    app.page.get_by_role("button", name="mast.csv, 10 m").click()
    expect(app.result).to_contain_text(shown(mast, point=2))


def test_the_runs_of_a_file_can_be_picked_once_it_is_read(visit, tmp_path):
    file = tmp_path / "runs.csv"
    wind = np.c_[sonic(0.08, 2), sonic(0.005, 4)]
    file.write_bytes(table("t,u,v,w", np.arange(36_000) % 18_000 / 20, *wind))
    app = visit()
    app.upload(file)
    expect(app.field("point")).to_contain_text("all runs, joined")
    app.set("point", 2)
    expect(app.result).to_contain_text(shown(file, point=2))
