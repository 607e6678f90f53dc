"""The study of a central limit theorem, against SciPy and against theory."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mvem_dash import Model
from mvem_dash.plots.studies import chart_diagram, chart_plot
from mvem_dash.studies import STUDIES, StudyResult, run_study
from mvem_dash.studies.charts import charts, describe
from mvem_dash.studies.normality import NORMAL_QUANTILES, discrete_limit
from mvem_dash.studies.tabulation import tabulate

A = 2 ** (1 / 3)
RHO = A / 3 / (A + 0.5)
VARIANCE = 2 * 2**2 * 0.5 / ((2 * A + 0.5) * (A + 0.5))


@pytest.fixture(scope="module")
def result():
    return run_study("clt", paths=192)


def test_the_statistics_are_those_of_the_standardized_estimates(result):
    for row, theta in zip(result.to_json(), result.estimates.T, strict=True):
        z = (theta - 2) * (1 - RHO) / math.sqrt(VARIANCE / row["horizon"])
        assert (row["z_mean"], row["z_sd"]) == pytest.approx((z.mean(), z.std(ddof=1)))
        assert row["z_coverage"] == pytest.approx(np.mean(abs(z) < stats.norm.ppf(0.975)))
        expected = np.quantile(z, stats.norm.cdf(NORMAL_QUANTILES), method="hazen")
        np.testing.assert_allclose(row["z_quantile"], expected)


def test_the_law_holds_for_fine_steps_and_fails_as_dt_times_root_t_grows(result):
    rows = {(row["dt"], row["horizon"]): row for row in result.to_json()}
    fine, coarse = rows[0.001, 1600], rows[0.1, 1600]
    assert abs(fine["z_mean"]) < 3 * fine["z_mean_se"] and abs(fine["z_sd"] - 1) < 0.15
    assert coarse["z_mean"] == pytest.approx(coarse["z_mean_predicted"], abs=0.25)
    assert coarse["z_mean"] < -1.3 and coarse["coverage"] < 0.75
    assert coarse["fails"] and not any(row["fails"] for row in rows.values() if row["dt"] < 0.1)
    header, lines = tabulate(result)
    assert lines[-1][header.index("Normal law")] == "fails"


def test_the_bias_from_a_short_step_is_the_manuals_formula():
    bias = discrete_limit(Model(sigma2=0.5), 1e-4) - 2
    assert bias == pytest.approx(-A * 1e-4 / 2 * 2 * 0.5 / (A + 0.5) / (1 - RHO), rel=1e-3)


@pytest.mark.parametrize("paths", [0, 1, 2, 192])
def test_it_is_drawn_and_written_at_any_size(result, paths):
    part = replace(result, outcomes=result.outcomes[:paths])
    json.dumps(part.to_json(), allow_nan=False)
    empty = charts(StudyResult.empty(STUDIES["clt"]))
    for row, first in zip(charts(part), empty, strict=True):
        chart_plot(first[-1], "clt", 200).show(chart_diagram(row[-1]))
        assert "nan" not in describe(row[-1])
