"""How the EM for a curve ends, and what its result says of itself."""

import warnings

import numpy as np
import pytest

from mvem_dash import Model, fit, read_record, simulate
from mvem_dash.records.example import anemometer_file


@pytest.fixture(scope="module")
def path():
    return simulate(Model(theta=2), horizon=100, dt=0.02, rng=1)


@pytest.mark.parametrize("forcing", ["constant", "varying"])
@pytest.mark.parametrize("rule", [{"tol": 0.5}, {"tol": 0.1}, {"rtol": 0.3}], ids=str)
def test_a_loose_tolerance_gives_the_interval_of_the_limit(path, forcing, rule):
    loose, tight = (fit(path, c=1, u0=3.5, forcing=forcing, **one) for one in (rule, {}))
    assert "stopped_early" in [warning.code for warning in loose.warnings]
    assert loose.theta < tight.theta and loose.interval[0] < 2 < loose.interval[1]
    stretched = min(tight.interval[0], loose.theta), tight.interval[1]
    assert loose.interval == pytest.approx(stretched, rel=1e-3)
    if curve := loose.forcing:
        assert curve.high == pytest.approx(tight.forcing.high, rel=1e-3)
        assert curve.low == pytest.approx(np.minimum(tight.forcing.low, curve.theta), rel=1e-3)


def test_iterates_that_circle_a_jump_of_the_e_step_have_converged():
    record = read_record(anemometer_file())
    circling, beside = (
        fit(record, length_scale=length, forcing="varying") for length in (15.334421306880154, 15.3)
    )
    assert abs(circling.iterates[-1] / circling.iterates[-2] - 1) > 1e-5
    assert circling.converged and circling.iterations < 50
    assert circling.interval == pytest.approx(beside.interval, rel=0.005)


def test_the_model_of_a_curve_says_that_it_is_constant(path):
    curve = fit(path, c=1, forcing="varying")
    with pytest.warns(UserWarning, match="constant θ"):
        assert curve.model == curve.mean_model and curve.mean_model.theta == curve.theta
    simulate(curve.mean_model, forcing=list(zip(curve.forcing.t, curve.forcing.theta, strict=True)))
    with warnings.catch_warnings(action="error"):
        assert fit(path, c=1).model.c == 1
        assert curve.to_json() and curve._repr_html_()


def test_an_early_stop_is_not_taken_for_another_noise_exponent():
    result = fit(simulate(Model(), dt=0.1, rng=1), c=1, forcing="varying", tol=0.5)
    codes = [warning.code for warning in result.warnings]
    assert "stopped_early" in codes and "noise_exponent" not in codes
