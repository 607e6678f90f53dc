"""A default limit spares the flow and still removes faults. A typed one always applies."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mvem_dash.turbulence.preparation import Preparation, prepare
from tests.records.made import velocity_record

ROWS = 4000


def wind(speed, deviations, memory=0.9):
    noise = np.random.default_rng(1).normal(size=(3, ROWS))
    eddies = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    return np.array([speed, 0, 0])[:, None] + np.array(deviations)[:, None] * eddies


def beyond_limits(velocities, **settings):
    prepared = prepare(velocity_record(*velocities), Preparation(**settings))
    return prepared.removed("horizontal_limit", "vertical_limit").tolist()


@pytest.mark.parametrize(
    "velocities",
    [
        wind(67, [3, 2, 2], memory=0),
        wind(25, [4, 3, 2.2]),
        np.c_[wind(10, [1, 1, 1]), wind(45, [1, 1, 1])[:, :900]],
    ],
    ids=["wind tunnel", "gale", "fast stretch"],
)
def test_the_flow_is_kept_and_a_wild_sample_is_not(velocities):
    velocities[0, 70] = 250
    assert beyond_limits(velocities) == [70]


def test_a_typed_limit_cuts_the_flow():
    velocities = wind(25, [4, 3, 2.2])
    too_fast = np.flatnonzero(np.abs(velocities[0]) > 30).tolist()
    assert beyond_limits(velocities, horizontal_limit=30) == too_fast != []


def test_an_error_code_or_wild_noise_does_not_widen_a_limit():
    velocities = wind(3, [1, 1, 0.5])
    velocities[0, :1000] = 88.88
    velocities[:, 2000:3000] = np.random.default_rng(2).normal(0, 20, (3, 1000))
    wild = (np.abs(velocities) > np.array([[30], [30], [5]])).any(axis=0)
    assert beyond_limits(velocities) == np.flatnonzero(wild).tolist()


def test_the_command_tells_a_typed_30_from_the_default(tmp_path, command):
    path = tmp_path / "tunnel.csv"
    np.savetxt(path, wind(40, [1, 1, 1]).T, "%.3f", ",", header="u,v,w", comments="")
    (fitted,) = command("fit", path, "--rate", 100, "--json").json
    assert {"limit_widened", "units_assumed"} <= {one["code"] for one in fitted["warnings"]}
    typed = command("fit", path, "--rate", 100, "--horizontal-limit", 30)
    assert (typed.status, "±30 m/s: 4,000" in typed.err) == (2, True)
