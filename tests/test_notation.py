import pytest

from mvem_dash.notation import forcing_unit, rounded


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
