import socket

import numpy as np
import pytest

from mvem_dash import Model, fit, read_record, simulate

FLAGS = "--theta 2 --c 1 --p 1.5 --sigma2 0.1 --u0 3.5 --horizon 20 --dt 0.001 --seed 1"


@pytest.mark.parametrize("sampling", ["even", "poisson"])
def test_the_saved_path_is_the_librarys_and_fits_the_same(command, tmp_path, sampling):
    file = tmp_path / "path.csv"
    assert command("simulate", *FLAGS.split(), "--sampling", sampling, "--output", file).status == 0
    path = simulate(Model(), horizon=20, dt=1e-3, sampling=sampling, rng=1)
    assert file.read_text().startswith("t,x\n0,3.5\n")
    assert np.array_equal(np.loadtxt(file, delimiter=",", skiprows=1), np.c_[path.t, path.x])
    assert fit(read_record(file), c=1, u0=3.5).iterates == fit(path, c=1, u0=3.5).iterates


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate --p 1", "--p is 1"),
        ("simulate --theta abc", "--theta"),
        ("simulate --x0 2;5", "--x0"),
        ("simulate --horizon 1 --output no/such/folder/path.csv", "There is no folder"),
        ("serve no-such-file.dat", "does not exist"),
        ("frobnicate", "No such command"),
    ],
)
def test_bad_flags_give_one_plain_message(command, arguments, cause):
    outcome = command(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert outcome.err.count("\n") == 1


def test_a_port_in_use_is_explained(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = command("serve", "--no-browser", "--port", taken.getsockname()[1])
    assert outcome.status == 2
    assert "Choose another --port" in outcome.err
