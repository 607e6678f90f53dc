import numpy as np
import pytest
from hypothesis import given, settings

from mvem_dash import Equation, InputError, simulate
from mvem_dash.equations import GALLERY, law_band
from mvem_dash.equations.law import Breakdown, Law, Work, step_particles
from mvem_dash.equations.tree import TIME, evaluate
from mvem_dash.runtime import allowance
from tests.equations.plain import MODELS, crowd
from tests.equations.test_parser import TREES, A, X, written


def law_of(text, horizon=2, step=0.01, particles=256):
    return Law(Equation(text), (0, horizon), step, particles, Work())


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(TREES)
def test_the_kernel_gives_any_tree_the_value_that_numpy_does(tree):
    x, kept = np.array([-7.3, -0.4, 0.83, 2.1]), np.empty((1, 1, 4))
    with np.errstate(all="ignore"):
        known = {X: x, A: 1.27, TIME: 0.5}
        expected = x + evaluate(tree, known)
    if all(np.all(abs(value) < 1e3) for value in (*known.values(), expected)):
        equation, times = Equation(f"dX = ({written(tree)}) dt"), np.array([0.5, 1.5])
        arrays = np.empty((2, 0)), np.zeros(4), np.zeros(2, int), np.array([-1, 0]), kept
        try:
            step_particles(equation, False, {"a": 1.27}, x[None], times, *arrays)
        except Breakdown:  # after the one step, which has left the domain
            return
        assert kept[0, 0] == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("name", GALLERY)
def test_a_gallery_model_has_the_law_of_a_plain_crowd(name):
    *_, last = crowd(MODELS[name], 4000, 2, 0.01)
    band = law_band(Equation(name), {}, 2)
    spread = last.std(axis=1)
    assert np.all(abs(band.mean[-1] - last.mean(axis=1)) < 0.1 * spread)
    assert np.all(abs(band.low[-1] - np.quantile(last, 0.05, axis=1)) < 0.3 * spread)
    assert law_of(name).is_closed == (name in ("paper", "linear", "three-energies"))


def test_a_variance_obeys_its_ode_and_the_crowd_agrees():
    law = law_of("dX = (E[(X - E[X])^2] - X) dt + 2 dW; X(0) ~ uniform(1, 4)", particles=8192)
    fade = np.exp(-law.times)
    variance = 2 - 1.25 * fade**2
    expected = np.transpose([2 - 0.75 * fade + 1.25 * fade**2, variance])
    assert law.is_closed and law.solve({}) == pytest.approx(expected, rel=1e-7)
    noise = (2 / 4096) ** 0.5  # of a variance, from that many pairs
    assert law.crowd({}) == pytest.approx(expected, rel=4 * noise)


def test_the_moments_of_an_oscillator_and_of_a_square_root_noise_close():
    law = law_of("dX = Y dt + dW; dY = -E[X] dt + dW; X(0) = 1; Y(0) ~ normal(0, 1)")
    assert law.solve({})[:, 0] == pytest.approx(np.cos(law.times), abs=1e-8)
    law = law_of("dX = 0*E[X^2] dt + 3*sqrt(X) dW; X(0) = 2")
    assert law.is_closed and law.solve({})[:, 0] == pytest.approx(4 + 18 * law.times)


def test_simulated_paths_have_the_exact_mean_and_variance():
    paths = simulate(Equation("linear"), horizon=2, dt=0.5, paths=4000, rng=1)
    last = paths["X"][paths.t == 2]
    assert last.mean() == pytest.approx(5 / np.e, abs=0.03)
    assert last.var() == pytest.approx(1 / 3, rel=0.07)


def test_a_square_root_noise_keeps_a_path_positive():
    equation = Equation("dX = (0.5 - X) dt + 1.2*sqrt(X) dW; X(0) = 0.5")
    x = simulate(equation, horizon=2000, dt=0.5, rng=1)["X"]
    assert x.min() >= 0 and x.mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("dX = X^2 dt + 0.01 dW; X(0) = 2", r"explodes near t = 0\.5"),
        ("dX = E[X]^2 dt + dW; X(0) = 2", r"explodes near t = 0\.5"),
        ("dX = -sqrt(X) dt + dW; X(0) = 1", "leaves its domain"),
        ("dX = -1 dt + sqrt(X) dW; X(0) = 1", "leaves its domain"),
        ("dX = -1e12*X dt + dW; X(0) = 1", "more than 10,000,000 steps"),
        ("dX = -a*X dt + dW; X(0) = 1", "a value for a"),
        ("dX = -X dt + dW", "where X starts"),
    ],
)
def test_an_equation_that_cannot_be_simulated_says_why(text, says):
    with pytest.raises(InputError, match=says):
        simulate(Equation(text), horizon=10, dt=0.1, rng=0)


def test_a_server_refuses_much_work_before_doing_it():
    equation = Equation("dX = -90*tan(atan(X - E[sinh(X)]/9)) dt + dW; X(0) = 1")
    with allowance.for_each_visitor(1), pytest.raises(InputError, match="20 s of work"):
        simulate(equation, horizon=100, dt=1, paths=50, rng=0)
