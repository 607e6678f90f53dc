"""A forcing that varies, in the mean path and in the simulator, against SciPy's solver."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mvem_dash import InputError, Model, simulate
from mvem_dash.model import Simulation
from mvem_dash.model.forced_mean import ForcedMean
from mvem_dash.studies import Scenario

# At θ = 2 over 200, the named shapes are the ones that the calibration uses.
NAMED = {
    "step": lambda t: np.where(t < 90, 1.0, 4.0),
    "ramp": lambda t: 1 + 3 * t / 200,
    "cycle": lambda t: 2 * np.exp(np.sin(2 * np.pi * t / 100)),
    "gust": lambda t: 1 + 4 * np.exp(-(((t - 120) / 12) ** 2)),
}


def solved(theta, model, t):
    def slope(time, u):
        return theta(time) - model.c * np.abs(u) ** model.p

    span, options = (t[0], t[-1]), {"rtol": 1e-9, "atol": 1e-12, "max_step": 0.5}
    return solve_ivp(slope, span, [model.u0], "LSODA", t, **options).y[0]


@pytest.mark.parametrize("c", [0.05, 1, 300])
@pytest.mark.parametrize("p", [1.1, 1.5, 3])
def test_the_mean_path_is_right_for_cells_that_are_short_or_long(c, p):
    edges, thetas = np.arange(9.0), np.array([0.5, 3, 3, 0, 0, 8, 0.1, 2])
    model = Model(c=c, p=p, u0=2)
    mean = ForcedMean(edges, thetas, np.full(8, float(c)), p, model.u0)
    expected = solved(lambda t: thetas[min(int(t), 7)], model, edges)
    assert mean(edges) == pytest.approx(expected, rel=3e-3, abs=1e-9)


@pytest.mark.parametrize("name", NAMED)
def test_a_quiet_path_follows_the_mean_of_its_shape(name):
    model = Model(sigma2=0)
    path = simulate(model, horizon=200, dt=0.7, forcing=name)
    assert path.x == pytest.approx(solved(NAMED[name], model, path.t), rel=5e-3)


def test_the_mean_of_noisy_paths_is_the_mean_path():
    model, rng = Model(sigma2=0.3), np.random.default_rng(1)
    simulation = Simulation(model=model, horizon=8, dt=1, forcing=[(0, 0), (4, 6), (8, 1)])
    values = np.array([simulation.draw(rng).x for _ in range(1500)])[:, 1:]
    expected = solved(lambda t: np.interp(t, [0, 4, 8], [0, 6, 1]), model, np.arange(9.0))[1:]
    assert (np.abs(values.mean(0) - expected) < 4 * values.std(0) / math.sqrt(1500)).all()


@pytest.mark.parametrize(
    "forcing", ["0:1,10:3", [(0, 1), (10, 3)], np.array([[0, 1], [10, 3]]), lambda t: 1 + t / 5]
)
def test_text_points_and_functions_give_the_same_path(forcing):
    def one_time_only(t):
        return 1 + math.fabs(t) / 5

    first, second = (
        simulate(Model(), horizon=10, dt=0.1, forcing=one, rng=3)
        for one in (forcing, one_time_only)
    )
    assert first.x == pytest.approx(second.x, rel=1e-9)


@pytest.mark.parametrize(
    ("forcing", "says"),
    [
        ("wave", "step, ramp, cycle, gust"),
        (3, "points of time and θ"),
        ([], "points of time and θ"),
        ([(0, 1, 2)], "points of time and θ"),
        ("5:1,2:1", "goes back in time"),
        ("0:-1", "no θ below 0"),
        ("0:nan", "finite"),
        (np.cos, "0 or more"),
    ],
)
def test_a_bad_forcing_is_refused_with_a_remedy(forcing, says):
    with pytest.raises(InputError, match=says):
        simulate(Model(), forcing=forcing)


def test_a_study_refuses_a_forcing_that_it_would_not_use():
    with pytest.raises(InputError, match="constant θ"):
        Scenario(forcing="cycle")
