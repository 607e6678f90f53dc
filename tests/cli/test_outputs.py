"""No command destroys a record, cuts an old result, or loses its file to a closed pipe."""

import errno
import gzip
import os
import subprocess
import sys

import click
import pytest

from mvem_dash.cli import main
from tests.records import binaries, files

STUDY = ("study", "sweep", "--sweep", "theta=2", "--horizon", 2, "--paths", 4, "--workers", 1)


@pytest.fixture
def path(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    command("simulate", "--horizon", 20, "--dt", 0.01, "--seed", 1, "--output", "path.csv")
    return tmp_path / "path.csv"


def writers(path):
    fit = ("fit", path, "--c", 1)
    return [
        (*fit, "--output"),
        (*fit, "--report"),
        ("example", "--output"),
        ("simulate", "--horizon", 1, "--output"),
        (*STUDY, "--output"),
    ]


@pytest.mark.parametrize(
    "record",
    [
        files.toa5(),
        binaries.vec(),
        gzip.compress(files.toa5()),
        b"t,x\n0,1.25\n1,1.5\n",
        b"ADF 8.2\0\x01",
    ],
    ids=["TOA5", "VEC", "gzip", "like a path", "not readable"],
)
def test_a_record_is_replaced_only_with_force(path, command, record):
    raw = path.with_name("raw.dat")
    raw.write_bytes(record)
    for arguments in writers(path):
        outcome = command(*arguments, raw)
        assert (outcome.status, raw.read_bytes()) == (2, record)
        assert "raw.dat" in outcome.err
        assert "--force" in outcome.err
    assert command("example", "--output", raw, "--force").status == 0
    assert raw.read_bytes() != record


def test_our_own_outputs_replace_each_other(path, command):
    for arguments in [*writers(path), *writers(path)[:1]]:
        assert command(*arguments, "out").status == 0, arguments
    for _ in range(2):
        assert command(*STUDY, "--figure", "figure.svg").status == 0


def test_a_full_disk_leaves_the_old_result_and_names_it(path, command, monkeypatch):
    command("fit", path, "--c", 1, "--output", "result.csv")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    outcome = command("fit", path, "--c", 2, "--output", "result.csv")
    assert outcome.status == 2
    assert "result.csv cannot be written: No space left" in outcome.err
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


@pytest.mark.slow
def test_a_closed_pipe_does_not_cost_the_output(path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = ["fit", path, "--c", "1", "--window", "4", "--output", "result.csv"]
    done = subprocess.run(
        [sys.executable, "-m", "mvem_dash", *arguments],
        stdout=writer,
        stderr=subprocess.PIPE,
        check=False,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert len(path.with_name("result.csv").read_text("utf-8").splitlines()) == 1 + 5


def test_wildcards_expand_on_windows(path, monkeypatch, capsys):
    class Windows:
        name = "nt"

        def __getattr__(self, attribute):
            return getattr(os, attribute)

    monkeypatch.setattr(click.core, "os", Windows())
    monkeypatch.setattr(sys, "argv", ["mvem-dash", "inspect", "p*.csv"])
    monkeypatch.setattr("gc.freeze", lambda: None)
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == 0
    assert "path.csv" in capsys.readouterr().out


@pytest.mark.slow
def test_with_no_cache_folder_it_runs_with_a_note(path):
    # Whoever runs the tests may be allowed to write anywhere, so Numba is shown no folder.
    script = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "from mvem_dash.cli import main; main()"
    )
    arguments = ["simulate", "--horizon", "1", "--seed", "1"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("t,x")
    assert done.stderr.count("no cache folder") == 1
