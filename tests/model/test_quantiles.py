import math

import pytest
from scipy.stats import norm

from mvem_dash.model.quantiles import student, with_bias


@pytest.mark.parametrize(
    ("level", "freedom", "tabulated"),
    [(0.999, 3, 12.924), (0.95, 1, 12.706), (0.95, 10, 2.228), (0.95, math.inf, 1.960)],
)
def test_students_quantile_is_the_tabulated_one(level, freedom, tabulated):
    assert student(level, freedom) == pytest.approx(tabulated, abs=5e-4)


@pytest.mark.parametrize("level", [0.68, 0.95, 0.999])
@pytest.mark.parametrize("bias", [0, 0.3, -1, 50])
def test_an_interval_holds_at_its_level_with_the_whole_bias_and_with_none(level, bias):
    below, above = with_bias(level, bias)
    for mean in (0, bias):
        assert norm.cdf(below, mean) - norm.cdf(-above, mean) == pytest.approx(level)
