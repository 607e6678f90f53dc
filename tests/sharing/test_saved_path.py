import numpy as np
import pytest

from mvem_dash import Model, Series, fit, read_record, simulate
from mvem_dash.text.saved_path import path_csv
from tests.sharing.outcomes import write_values, write_velocities


def assert_same_fit(data, **settings):
    first = fit(data, **settings)
    again = fit(read_record(path_csv(first.source)), **settings)
    for name in ("t", "x"):
        np.testing.assert_array_equal(getattr(again.source, name), getattr(first.source, name))
    for name in ("kind", "unit", "time_unit"):
        assert getattr(again.source, name) == getattr(first.source, name)
    assert first.iterations > 0
    assert (again.iterates, again.interval) == (first.iterates, first.interval)
    # Rows that the preparation removed are now gaps in the file, and may be reported as such.
    known = {"gaps", *(notice.code for notice in first.warnings)}
    assert {notice.code for notice in again.warnings} <= known


@pytest.mark.parametrize("sampling", ["even", "poisson"])
def test_a_simulated_path_is_plain_t_and_x(sampling):
    path = simulate(Model(), horizon=20, dt=0.01, sampling=sampling, rng=1)
    assert path_csv(path).startswith(b"t,x\n")
    assert_same_fit(path, c=1, u0=3.5)


@pytest.mark.parametrize("settings", [{}, {"average": 1.3, "c": 2}, {"begin": 40, "end": 222}])
def test_velocities_come_back_as_energy_still_to_be_averaged(tmp_path, settings):
    assert_same_fit(read_record(write_velocities(tmp_path / "a.csv")), **settings)


def test_averages_come_back_as_averages(tmp_path):
    record = read_record(write_values(tmp_path / "a.csv", "time (s),TKE (cm2/s2)", step=60))
    assert record.kind == "averages"
    assert_same_fit(record)


def test_a_unit_cannot_start_a_formula_or_a_column():
    series = Series([0, 1, 2], [1, 2, 3], unit="a,b;=1+1")
    assert path_csv(series).splitlines()[0] == b"""t,"x [a,b;'=1+1]\""""


@pytest.mark.parametrize(
    "name", ["fluxpart_1245.dat", "2016-12-11T200000_AIU-1359.ghg", "arm_sgp30ecorE14.cdf"]
)
def test_real_records(shared, name):
    assert_same_fit(read_record(shared / "records" / name), c=0.01 if "arm" in name else None)
