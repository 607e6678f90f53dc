import csv
import io
from functools import cache

import numpy as np
import pytest
from PIL import Image

from mvem_dash.model.asymptotics import limit_iterates
from mvem_dash.plots.studies import chart_diagram, chart_plot
from mvem_dash.plots.study_picture import figure_picture, table_picture
from mvem_dash.studies import STUDIES, StudyResult, run_study
from mvem_dash.studies.charts import charts
from mvem_dash.studies.definitions import FULL_SIZE
from mvem_dash.studies.workload import check_page_limits, held_settings

TABLES = ["table1", "table2", "table3"]


@cache
def small(name):
    return run_study(name, paths=96 if name.startswith(("figure3", "table3")) else 48)


def test_published_figures_are_the_papers(shared):
    with (shared / "paper_tables.csv").open() as file:
        printed = list(csv.DictReader(file))
    ours = [row for name in TABLES for row in StudyResult.empty(STUDIES[name]).to_json()]
    for cell, row in zip(printed, ours, strict=True):
        assert cell.pop("table") == row["study"]
        for key, text in cell.items():
            assert row.get(f"paper_{key}", row[key]) == (float(text) if text else None)


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_streams_and_the_page_takes_it_at_full_size(name):
    assert not held_settings(STUDIES[name])
    check_page_limits(STUDIES[name], FULL_SIZE)


@pytest.mark.parametrize("name", TABLES)
def test_tables_match_the_paper_within_monte_carlo_error(name):
    result = small(name)
    for row, estimates in zip(result.rows, result.estimates.T, strict=True):
        paper, errors = row.setting.published, np.abs(estimates / row.setting.model.theta - 1)
        ours = errors.var(ddof=1)
        spread = np.sqrt(ours / len(errors) + (paper.sd**2 if paper.sd else ours) / 5000)
        assert row.difference == pytest.approx((errors.mean() - paper.mre) / spread)
        assert abs(row.difference) < 4


def test_table3_counts_are_the_papers_less_one():
    for row in small("table3").rows:
        paper = row.setting.published
        assert row.mean_iterations == pytest.approx(paper.mean_iterations - 1, abs=0.2)
        assert row.max_iterations <= paper.max_iterations - 1


def test_figure1_follows_the_limit_iterates_and_narrows_with_the_horizon():
    result = small("figure1")
    for setting, (mean, low, high, _) in zip(
        result.study.settings, result.convergence, strict=True
    ):
        assert (low <= high).all()
        if setting.horizon == 100 and setting.model.theta == 4:
            # From above, as u₀ starts the mean path higher than θ̂ᵏ would hold it.
            limit = 1 - limit_iterates(setting.model, 2)[1:] / 4
            assert (mean[:2] < limit).all() and (mean[:2] > limit - 0.25).all()
    ends = result.convergence[:, 0, -1].reshape(9, 3)
    assert (ends[:, 0] > ends[:, 2]).all()
    assert ends.ravel() == pytest.approx([row.mre for row in result.rows], rel=0.01)


def test_figure2_starts_at_table2_and_grows_with_the_time_step():
    errors = np.array([row.mre for row in small("figure2").rows]).reshape(3, 3, 9)
    finest = [row.mre for row in small("table2").rows if row.setting.model.sigma2 >= 50]
    assert errors[1:, :, 0].ravel() == pytest.approx(finest, rel=1e-3)
    assert (errors[:, :, -1] > 4 * errors[:, :, 0]).all()


def test_figure3a_depends_on_the_time_at_each_rate_and_not_on_their_order():
    coarse, coarse_25, coarse_75, fine, fine_25, fine_75 = (r.bias for r in small("figure3a").rows)
    assert coarse < coarse_75 < coarse_25 < fine
    assert coarse_25 == pytest.approx(fine_75, abs=0.012)
    assert coarse_75 == pytest.approx(fine_25, abs=0.012)


def test_figure3b_densities_have_unit_mass_and_the_same_centre():
    grid, densities, _ = small("figure3b").densities
    assert np.trapezoid(densities, grid) == pytest.approx([1, 1], abs=0.02)
    even, poisson = np.trapezoid(densities * grid, grid)
    assert poisson == pytest.approx(even, rel=0.015)
    assert poisson == pytest.approx(4, rel=0.03)


def test_the_calibrated_interval_covers_where_the_papers_band_does_not():
    rows = small("coverage").rows
    assert np.mean([row.coverage for row in rows]) > 0.85
    assert all(row.asymptotic_coverage < row.coverage for row in rows)
    assert np.mean([row.asymptotic_coverage for row in rows]) < 0.82


@pytest.mark.parametrize(
    ("name", "layout", "lines"),
    [("table3", (2, 2), 10), ("figure1", (3, 3), 27 * 30), ("figure3b", (1, 1), 2 * 120)],
)
def test_results_save_as_csv_and_as_pictures(name, layout, lines):
    result = small(name)
    assert np.shape(charts(result)) == layout
    table = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert len(table) == lines
    assert float(table[-1]["mre"]) == result.rows[-1].mre
    for draw in (figure_picture, table_picture):
        pixels = np.asarray(Image.open(io.BytesIO(draw(result, dpi=40))).convert("L"))
        assert 0.02 < np.mean(pixels < 250) < 0.6


@pytest.mark.parametrize("name", ["coverage", "figure1", "figure2", "figure3a"])
def test_a_chart_updated_in_place_equals_one_that_is_drawn_afresh(name):
    result = small(name)
    first = StudyResult(result.study, result.seed, result.wanted, result.outcomes[:1])
    updated = chart_plot(charts(first)[0][0], "chart", 200)
    updated.show(chart_diagram(charts(result)[0][0]))
    fresh = chart_plot(charts(result)[0][0], "chart", 200)
    for one, other in zip(updated.plot.renderers, fresh.plot.renderers, strict=True):
        ours, theirs = one.data_source.data, other.data_source.data
        assert ours.keys() == theirs.keys()
        points = [sorted(zip(*(data[key] for key in ours), strict=True)) for data in (ours, theirs)]
        assert points[0] == points[1]
