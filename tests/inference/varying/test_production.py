"""θ(t) on records of turbulence, and through the command."""

import csv
import shlex
from dataclasses import replace

import numpy as np
import pytest

from mvem_dash import Model, Series, fit, fit_campaign, read_record
from mvem_dash.campaign import Plan
from mvem_dash.export.recipes import Recipe, SimulatedPath
from mvem_dash.inference import Settings
from mvem_dash.model import Simulation
from mvem_dash.model.frozen_turbulence import Flow, Sensor, measure
from mvem_dash.records.joining import join
from mvem_dash.series import Velocities
from mvem_dash.turbulence.dissipation.measurement import measure_dissipation

TOWER = {"velocity": [2, 3, 1], "rate": 10}


def half_hours(*dissipations):
    """One for each ε. None stands for white noise, whose spectrum gives none."""
    parts = []
    for seed, dissipation in enumerate(dissipations):
        flow = Flow(dissipation=dissipation or 0.02)
        _, seen = measure(flow, Sensor(rate=10.0), duration=1800, seed=seed).complete()
        shuffled = np.random.default_rng(seed).permutation
        parts.append(seen.components if dissipation else [shuffled(u) for u in seen.components])
    energy = np.concatenate([sum((u - u.mean()) ** 2 for u in part) / 2 for part in parts])
    velocities = Velocities(("u", "v", "w"), tuple(np.hstack(parts)))
    t = np.arange(len(energy)) / 10
    return Series(t, energy, kind="energy", unit="m²/s²", time_unit="s", velocities=velocities)


def mean_over(curve, begin, end, key="theta"):
    return np.interp(np.linspace(begin, end, 200), curve.t, curve[key]).mean()


def test_each_window_gives_its_own_c():
    truths = (0.005, 0.01, 0.04, 0.02)
    result = fit(half_hours(*truths), forcing="varying")
    found = [mean_over(result.forcing, 1800 * i + 450, 1800 * i + 1350) for i in range(4)]
    assert found == pytest.approx(truths, rel=0.25)
    assert (result.c_source, result.apparent, result.theta_unit) == ("spectrum", False, "m²/s³")
    assert result.constancy_p < 1e-4


def test_the_errors_of_the_windows_are_no_sign_of_change():
    result = fit(half_hours(*[0.02] * 6), forcing="varying")
    assert result.constancy_p > 0.05
    assert (result.forcing.low < 0.02).all()
    assert (result.forcing.high > 0.02).all()


def test_a_window_with_no_spectrum_borrows_c_and_has_a_wider_band():
    result = fit(half_hours(0.02, None, 0.02), forcing="varying")
    curve = result.forcing
    widths = np.interp([900, 2700], curve.t, np.log(curve.high / curve.low))
    assert widths[1] > 3 * widths[0]
    assert "borrowed_c" in [finding.code for finding in result.assessment.findings]
    assert fit(half_hours(None), forcing="varying", c_from="spectrum").theta is None


def test_the_towers_day_is_one_curve_that_agrees_with_each_half_hour(shared):
    files = sorted((shared / "tower").glob("*.RAW.gz"))
    [day] = fit_campaign(files, join=True, forcing="varying", **TOWER)
    windows = [row for row in fit_campaign(files, join=True, **TOWER) if row.dissipation]
    means = [mean_over(day.forcing, row.begin, row.end) for row in windows]
    inside = [
        r.interval and r.interval[0] < m < r.interval[1]
        for r, m in zip(windows, means, strict=True)
    ]
    assert len(windows) >= 45
    assert sum(map(bool, inside)) >= 0.9 * len(windows)
    assert day.forcing.theta.max() > 100 * day.forcing.theta.min()


def test_the_band_holds_the_dissipation_of_ten_minutes(shared):
    """The curve knows only the ε of each half hour, so these are a check on what lies within."""
    files = sorted((shared / "tower").glob("*.RAW.gz"))
    [(_, record)] = join([read_record(file, **TOWER) for file in files])
    result = fit(record, forcing="varying")
    t, velocities, held = result.source.t, result.source.velocities, []
    for begin in range(0, 86_400, 600):
        rows = slice(*np.searchsorted(t, [begin, begin + 600]))
        part = replace(velocities, components=tuple(u[rows] for u in velocities.components))
        if dissipation := measure_dissipation(t[rows], part).dissipation:
            low, high = (
                mean_over(result.forcing, begin, begin + 600, end) for end in ("low", "high")
            )
            held.append(low < dissipation < high)
    assert len(held) > 130
    assert np.mean(held) > 0.85


def test_half_hours_need_a_length_scale_and_then_show_day_and_night(shared, command, tmp_path):
    file = shared / "instruments" / "harwood_eddypro.csv"
    refused = command("fit", file, "--forcing", "varying")
    assert refused.status == 2
    assert "--length-scale" in refused.err
    assert "raw velocity files of the same mast" in refused.err

    flags = ("--forcing", "varying", "--length-scale", 30, "--curve", tmp_path / "curve.csv")
    assert command("fit", file, *flags).status == 0
    [row] = command("fit", file, *flags, "--json").json  # it may replace its own file
    with (tmp_path / "curve.csv").open() as table:
        lines = list(csv.DictReader(table))
    assert [float(line["high"]) for line in lines] == row["forcing"]["high"]
    assert "wrong_c" not in [warning["code"] for warning in row["warnings"]]
    assert lines[0]["time"].startswith(row["start"])
    at = {
        hour: [float(one["theta"]) for one in lines if f"T{hour}:" in one["time"]]
        for hour in ("02", "13")
    }
    assert np.median(at["13"]) > 3 * np.median(at["02"])
    # Each half hour is in balance, so θ is k^(3/2)/ℓ, a little smoothed.
    energies = read_record(file).data[0]
    assert np.median(row["forcing"]["theta"]) == pytest.approx(
        np.nanmedian(energies) ** 1.5 / 30, rel=0.2
    )


def test_the_copied_code_gives_the_same_curve(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulation = Simulation(model=Model(), dt=0.05, forcing=((0, 1), (60, 4.5), (100, 2)))
    recipe = Recipe(
        Plan(settings=Settings(c=1, forcing="varying", smoothing=12)),
        simulated=SimulatedPath(simulation, 4),
    )
    names = {}
    exec(recipe.python(), names)
    printed = [command(*shlex.split(line)[1:]) for line in recipe.command().splitlines()][-1]
    expected = fit(simulation.draw(4), c=1, forcing="varying", smoothing=12).forcing
    assert names["result"].forcing.theta.tolist() == expected.theta.tolist()
    saved = np.loadtxt("forcing.csv", delimiter=",", skiprows=1)
    assert saved[:, 1] == pytest.approx(expected.theta)
    assert "changes that last about 12 or longer" in " ".join(printed.out.split())
    assert "θ varies (p < 0.0001)" in printed.out
    assert "--forcing varying" in command("fit", "simulated_path.csv", "--curve", "x.csv").err


def test_several_curves_are_told_apart_in_one_table(command, tmp_path):
    for seed in (1, 2):
        command(
            "simulate",
            "--dt",
            0.1,
            "--forcing",
            "ramp",
            "--seed",
            seed,
            "--output",
            tmp_path / f"{seed}.csv",
        )
    files = [tmp_path / "1.csv", tmp_path / "2.csv"]
    command("fit", *files, "--c", 1, "--forcing", "varying", "--curve", tmp_path / "both.csv")
    with (tmp_path / "both.csv").open() as table:
        assert {line["file"] for line in csv.DictReader(table)} == set(map(str, files))
