"""Any McKean–Vlasov equation, as typed: its parser, its law, its likelihood, and a gallery."""

from mvem_dash.equations.equation import Equation
from mvem_dash.equations.fitting import estimate_equation
from mvem_dash.equations.gallery import GALLERY
from mvem_dash.equations.law import Band, law_band
from mvem_dash.equations.parser import GREEK, MOST_CHARACTERS, EquationError
from mvem_dash.equations.paths import Paths
from mvem_dash.equations.reading import read_paths
from mvem_dash.equations.simulation import draw_paths, sampled, warm_up
from mvem_dash.equations.tree import Node

__all__ = [
    "GALLERY",
    "GREEK",
    "MOST_CHARACTERS",
    "Band",
    "Equation",
    "EquationError",
    "Node",
    "Paths",
    "draw_paths",
    "estimate_equation",
    "law_band",
    "read_paths",
    "sampled",
    "warm_up",
]
