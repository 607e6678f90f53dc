import pytest


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Where the command keeps its checkpoints, instead of the user's own cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "mvem-dash"
