import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from mvem_dash import InputError
from mvem_dash.model import MeanPath

TIMES = np.append(0, np.geomspace(1e-6, 100, 400))


@pytest.mark.parametrize("p", [1.01, 1.5, 2.5, 6])
def test_without_forcing_it_is_the_algebraic_decay(p):
    stretch = 1 + (p - 1) * 0.7 * 3.5 ** (p - 1) * TIMES
    mean = MeanPath(0, 0.7, p, 3.5, 100)
    assert mean(TIMES) == pytest.approx(3.5 * stretch ** (-1 / (p - 1)), rel=1e-7)
    assert mean.decay(TIMES) == pytest.approx(np.log(stretch) / (p - 1), rel=1e-6)


@pytest.mark.parametrize("u0", [1e-3, 1, 2, 3.5, 400])
def test_at_p_2_it_is_the_riccati_solution(u0):
    slope = np.tanh(TIMES)  # θ = 2 and c = ½ give a level of 2 and a rate of 1
    expected = 2 * (u0 + 2 * slope) / (2 + u0 * slope)
    assert MeanPath(2, 0.5, 2, u0, 100)(TIMES) == pytest.approx(expected, rel=1e-8)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(1e-3, 50), st.floats(0.05, 5), st.floats(1.1, 3), st.floats(0.01, 20))
def test_it_agrees_with_scipy(theta, c, p, u0):
    def slopes(_, state):
        return [theta - c * state[0] ** p, c * state[0] ** (p - 1)]

    tight = {"rtol": 1e-12, "atol": 1e-18, "method": "LSODA"}
    u, decay = solve_ivp(slopes, (0, 100), [u0, 0], t_eval=TIMES, **tight).y
    mean = MeanPath(theta, c, p, u0, 100)
    assert mean(TIMES) == pytest.approx(u, rel=1e-7)
    assert mean.rate(TIMES) == pytest.approx(c * u ** (p - 1), rel=1e-7)
    assert mean.decay(TIMES) == pytest.approx(decay, rel=1e-6)


def test_an_overflow_is_explained():
    with pytest.raises(InputError, match="overflows"):
        MeanPath(1, 1, 50, 1e10, 1)
