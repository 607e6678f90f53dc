from datetime import datetime

import pytest

from mvem_dash.notation import duration, forcing_unit, period, rounded, short


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.27341, 0.04, "0.273"),
        (2.00049, 0.003, "2.0005"),
        (12345.6, 1200, "12300"),
        (0.27341, None, "0.273"),
        (3.14159e-6, 2e-7, "3.14\u00a0×\u00a010⁻⁶"),
        (0.004, 5, "0.004"),
        (0, 1, "0"),
    ],
)
def test_a_value_is_rounded_to_the_second_digit_of_its_error(value, error, text):
    assert rounded(value, error) == text


def test_theta_has_the_unit_of_x_over_time():
    assert forcing_unit("m²/s²", "s") == "m²/s³"
    assert forcing_unit("J", "h") == "J per h"
    assert forcing_unit("", "s") == ""


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (2.73e-5, 2, "2.7 × 10⁻⁵"),
        (1e-5, 6, "10⁻⁵"),
        (1234, 2, "1200"),
        (999_999.9, 3, "10⁶"),
        (1234.5678, 7, "1234.568"),
        (0.25, 6, "0.25"),
    ],
)
def test_a_short_number_has_a_power_of_ten_only_where_that_is_shorter(value, digits, text):
    assert short(value, digits).replace("\u00a0", " ") == text


def test_a_long_time_is_given_in_a_long_unit():
    written = [duration(seconds, "s") for seconds in (40, 1800, 53_900, 864_000)]
    assert written == ["40 s", "30 min", "15 h", "10 days"]
    assert duration(53_900, "") == "53900"


def test_a_period_names_each_day_once_and_rounds_its_clock():
    noon = datetime(2012, 6, 7, 12, 45)
    assert period(noon, datetime(2012, 6, 7, 12, 59, 59, 950_000)) == "7 Jun 2012, 12:45 to 13:00"
    assert period(noon, datetime(2012, 6, 8, 1)) == "7 Jun 2012, 12:45 to 8 Jun 2012, 01:00"
    assert period(noon, datetime(2012, 6, 7, 12, 45, 20)) == "7 Jun 2012, 12:45:00 to 12:45:20"
