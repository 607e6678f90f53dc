import numpy as np
import pytest
from scipy.integrate import solve_ivp

from mvem_dash.errors import InputError
from mvem_dash.model import Model
from mvem_dash.model.particles import settled_gap, simulate_particles


def test_without_noise_the_average_solves_the_mean_equation_to_second_order():
    model = Model(sigma2=0, p=2.5)
    exact = solve_ivp(lambda _, u: 2 - u**2.5, (0, 1), [3.5], rtol=1e-12, atol=1e-12).y[0, -1]
    coarse, fine = (
        abs(simulate_particles(model, 1, horizon=1, steps=n, keep=1, rng=0).average[-1] - exact)
        for n in (100, 200)
    )
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_the_average_is_that_of_the_particles():
    crowd = simulate_particles(Model(sigma2=1), 7, horizon=5, steps=100, keep=20, rng=1)
    assert crowd.paths.shape == (7, 101)
    np.testing.assert_allclose(crowd.paths.mean(axis=0), crowd.average)


def test_the_average_has_the_spread_of_interacting_particles_and_not_of_independent_ones():
    model = Model(p=3, sigma2=0.5, u0=2 ** (1 / 3))
    crowd = simulate_particles(model, 200, horizon=400, steps=20_000, keep=0, rng=1)
    spread = np.sqrt(np.mean((crowd.average - model.u0) ** 2))
    # The inverse gamma law's variance. Feeling their average divides that of the average by p.
    shape, scale = 1 + 2 * 2 ** (2 / 3) / 0.5, 2 * 2 / 0.5
    independent = np.sqrt(scale**2 / ((shape - 1) ** 2 * (shape - 2)) / 200)
    assert spread == pytest.approx(independent / np.sqrt(3), rel=0.05)
    assert settled_gap(model, np.array([200.0])) == pytest.approx(independent / np.sqrt(3))


def test_another_noise_exponent_is_refused():
    with pytest.raises(InputError, match="noise exponent"):
        simulate_particles(Model(noise_exponent=0.5), 5, horizon=1, steps=10, keep=1, rng=0)
