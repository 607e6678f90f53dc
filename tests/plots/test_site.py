"""A site's figures: the budget over time, the mean day, φ_ε against z/L, and θ̂ against height."""

from dataclasses import replace
from datetime import datetime, timedelta

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

from mvem_dash import Campaign, InputError, fit_campaign
from mvem_dash.campaign import Plan, Row
from mvem_dash.campaign.sector import with_sectors
from mvem_dash.errors import as_flag
from mvem_dash.export.recipes import Recipe
from mvem_dash.plots.campaign import WindowsChart
from mvem_dash.plots.site import FIGURES, Site, diagram_or_need
from mvem_dash.report import render_campaign
from mvem_dash.series import ENERGY_UNIT
from mvem_dash.turbulence.example import HEIGHT, weather, write_day

TERMS = {
    "Shear": "similarity_production",
    "Buoyancy": "buoyancy_production",
    "Residual": "budget_residual",
    "Dissipation": "dissipation",
    "Storage": "storage",
}
NO_TEMPERATURE = dict.fromkeys(["heat_flux", "stability", *list(TERMS.values())[:3]])
NO_HEIGHT = dict.fromkeys(["height", "stability", "similarity_production", "budget_residual"])


def windows(count, height=2.0, seed=0, **changes):
    """Half hours whose terms are random, and add up."""
    rng, rows = np.random.default_rng(seed), []
    for i in range(count):
        shear, buoyancy, residual, storage = rng.uniform([1, -0.2, -0.3, 0], [2, 0.2, 0.3, 0.1])
        theta = shear + buoyancy + residual
        row = Row(
            file=f"{height}/{i}.dat", sources=(i,), window=1, windows=1, begin=0.0, end=1799.9,
            start=datetime(2024, 1, 1) + timedelta(minutes=30 * i), duration=1799.9, level=0.95,
            unit=ENERGY_UNIT, time_unit="s", theta_unit="m²/s³", c_source="spectrum",
            verdict="good", theta=theta, production=theta, dissipation=theta - storage,
            storage=storage, similarity_production=shear, buoyancy_production=buoyancy,
            budget_residual=residual, shear_production=1.25, friction_velocity=1.0, heat_flux=0.1,
            stability=rng.uniform(-1, 0.4), height=height, flow_direction=10.0 * (i % 36),
        )  # fmt: skip
        rows.append(replace(row, **changes))
    return rows


def drawn(diagram, name):
    layer = next(layer for layer in diagram.layers if layer.name == name)
    return np.asarray(layer.columns["x"]), np.asarray(layer.columns["y"])


def test_a_year_is_drawn_as_daily_means_and_its_mean_day_follows_the_filter():
    rows = windows(17_520)
    table = pd.DataFrame(map(vars, rows)).set_index("start")[list(TERMS.values())]
    budget = diagram_or_need(Site(rows), "budget")
    june = np.flatnonzero(table.index.month == 6)
    day = diagram_or_need(Site(rows, june), "day")
    for name, key in TERMS.items():
        assert drawn(budget, name)[1] == pytest.approx(table[key].resample("D").mean().to_numpy())
        own = table[key].iloc[june]
        assert drawn(day, name)[1] == pytest.approx(own.groupby(own.index.time).mean().to_numpy())
    assert drawn(day, "Shear")[0] == pytest.approx(np.arange(0.25, 24, 0.5))
    assert "mean over one day" in budget.summary
    assert "over 30 days" in day.summary and "16,080 by the filter" in day.summary
    assert len(drawn(diagram_or_need(Site(rows), "stability"), "Windows")[0]) <= 2000


def test_a_line_breaks_where_windows_are_left_out_and_undated_ones_keep_their_numbers():
    rows = with_sectors(windows(40, start=None), [(15, 25)])  # the 3rd and the 39th
    diagram = diagram_or_need(Site(rows, range(1, 40)), "budget")
    x, y = drawn(diagram, "Shear")
    assert x[np.isfinite(y)].tolist() == [2, *range(4, 39), 40] and np.isnan(y).sum() == 2
    assert diagram.layers[1].columns["x"].tolist() == [2, 40]  # a line would not show these
    assert "From 37 windows. Left out: 1 by the filter, 2 by direction." in diagram.summary


def test_phi_epsilon_is_drawn_beside_businger_and_dyer():
    rows = windows(5)
    rows[3:] = replace(rows[3], stability=1.0), replace(rows[4], stability=-30.0)
    diagram = diagram_or_need(Site(rows), "stability")
    zeta, phi = drawn(diagram, "Windows")
    assert zeta.tolist() == [row.stability for row in rows[:4]]
    assert phi == pytest.approx([0.4 * 2.0 * row.dissipation / 1.0**3 for row in rows[:4]])
    zeta, curve = drawn(diagram, "Textbook")
    assert curve == pytest.approx([1 + 4 * z if z > 0 else (1 - 16 * z) ** -0.25 - z for z in zeta])
    assert "beyond z/L = ±2: 1." in diagram.summary and "with 1 more" in diagram.summary


def test_each_height_has_its_own_budget_and_median_and_no_apparent_value_is_mixed_in():
    top, low = windows(9, 10.0, seed=1), windows(9, 2.0)
    apparent = windows(9, 2.0, theta=99.0, production=None, apparent=True, **NO_TEMPERATURE)
    site = Site(top + low + apparent)
    theta, heights = drawn(diagram_or_need(site, "profile"), "Medians")
    assert heights.tolist() == [2, 10]
    assert theta == pytest.approx([np.median([row.theta for row in own]) for own in (low, top)])
    for one, own, name in [(site, low, "2 m"), (site.at("10 m"), top, "10 m")]:
        diagram = diagram_or_need(one, "budget")
        assert diagram.title.endswith(f"at {name}")
        assert drawn(diagram, "Storage")[1].tolist() == [row.storage for row in own]


def test_one_sensor_whose_height_changes_is_one_point():
    rows = [replace(row, height=3 - i // 4 / 10) for i, row in enumerate(windows(12))]
    assert len(drawn(diagram_or_need(Site(rows), "budget"), "Shear")[0]) == 12


@pytest.mark.parametrize(
    ("changes", "kinds", "named"),
    [
        (NO_TEMPERATURE, ["budget", "stability"], "`temperature`."),
        (NO_HEIGHT, ["budget", "stability"], "Give the sensor's `height`."),
        (NO_TEMPERATURE | NO_HEIGHT, ["budget", "stability"], "`temperature`, and the sensor's"),
        ({"start": None}, ["day"], "`start_pattern`"),
        ({"duration": 86400.0}, ["day"], "`window`"),
        ({"c_source": "given"}, ["stability"], "`c_from`"),
    ],
)
def test_a_figure_with_no_data_says_what_to_supply(changes, kinds, named):
    campaign = Campaign(windows(6, **changes))
    lacking = [k for k in FIGURES if isinstance(diagram_or_need(Site(campaign), k), str)]
    assert lacking == [*kinds, "profile"]
    for kind in kinds:
        with pytest.raises(InputError, match=named):
            campaign.plot(kind)


def test_a_filter_or_a_sector_that_leaves_nothing_is_named():
    rows = windows(4) + windows(4, 5.0)
    for kind in FIGURES:
        assert "filter" in diagram_or_need(Site(rows, []), kind)
        assert "exclude_sector" in diagram_or_need(Site(with_sectors(rows, [(-1, 90)])), kind)


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_python_draws_each_figure_with_both_backends(backend):
    campaign = Campaign(windows(6) + windows(6, 5.0))
    for kind in FIGURES:
        hv.render(campaign.plot(kind), backend=backend)
    shear = campaign.plot("budget", point="5 m").Shear.Shear
    assert shear["x"][1] == np.datetime64("2024-01-01T00:30")
    assert shear["y"].tolist() == [row.similarity_production for row in campaign[6:]]
    with pytest.raises(InputError, match="'2 m', '5 m'"):
        campaign.plot("day", point="3 m")


def test_the_first_plot_checks_theta_against_shear_plus_buoyancy_while_similarity_holds():
    rows = windows(3)
    rows[2] = replace(rows[2], stability=0.75)
    assert WindowsChart(rows).shear()["y"] == pytest.approx(
        [r.theta - r.budget_residual for r in rows[:2]]
    )
    assert "shear + buoyancy" in [layer.label for layer in WindowsChart(rows).diagram().layers]


def test_the_report_has_each_points_figures_and_names_the_filter():
    rows = windows(4, band=(1, 2)) + windows(
        4, 5.0, band=(1, 2), point_name="<b>top", **NO_TEMPERATURE
    )
    html = render_campaign(
        rows, Recipe(Plan(), ("a",)), as_flag, chosen=(range(1, 8), "Find “<i>”")
    )
    for title in ("The budget over time, at 2 m", "The mean day, at &lt;b&gt;top, 5 m"):
        assert f"<h3>{title}</h3>" in html
    assert "<dt>The budget over time, at &lt;b&gt;top, 5 m</dt><dd>Give the column" in html
    assert "1 by the filter" in html and "Find “&lt;i&gt;”" in html


@pytest.mark.slow
def test_the_simulated_day_gives_back_its_own_budget(tmp_path):
    write_day(tmp_path)
    rows = fit_campaign(sorted(tmp_path.iterdir())[::3], height=HEIGHT, workers=1)
    friction, heat_flux, _ = np.transpose([weather(hour) for hour in range(0, 24, 3)])
    assert [row.friction_velocity for row in rows] == pytest.approx(friction, rel=0.1)
    assert [row.heat_flux for row in rows] == pytest.approx(heat_flux, rel=0.1, abs=0.003)
    assert abs(np.median([row.budget_residual / row.theta for row in rows])) < 0.15
    assert "8 of 8 lie within" in diagram_or_need(Site(rows), "stability").summary
