"""The docs' examples run as written, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from mvem_dash.records.example import anemometer_file

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (language, code) in enumerate(
        re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1
    )
]


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """The files that the examples take the reader to have."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    logger = anemometer_file()
    for name in ("mast.dat", "sonic.dat"):
        Path(name).write_bytes(logger)
    header, rows = logger.splitlines(True)[:4], logger.splitlines(True)[4:]
    Path("sonic.raw").write_bytes(b"".join(b",".join(r.split(b",")[2:5]) + b"\n" for r in rows))
    Path("june").mkdir()
    for name, half in [("a.dat", rows[:18000]), ("b.dat", rows[18000:])]:
        Path("june", name).write_bytes(b"".join(header + half))


@pytest.mark.slow
@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_runs(language, code, command, readers_folder):
    if language == "python":
        exec(code, {})
        return
    for line in code.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "mvem-dash"
        arguments = [a for w in words for a in (sorted(Path().glob(w)) if "*" in w else [w])]
        outcome = command(*arguments)
        assert outcome.status == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
