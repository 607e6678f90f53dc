"""The version, the citation, and where the bundled files are."""

from pathlib import Path

VERSION = "0.1.0"

CITATION = (
    "Eduardo Gutiérrez-Turner, Kerlyns Martínez and Héctor Olivero, “Expectation–Maximization "
    "algorithm to estimate the forcing parameter of a nonlinear McKean–Vlasov diffusion”."
)

# A wheel holds the assets inside the package; a checkout holds them beside it.
_PACKAGE = Path(__file__).parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


def asset(name: str) -> str:
    """The text of a bundled file."""
    return (ASSETS / name).read_text(encoding="utf-8")
