"""The controls of a typed equation. Its text holds the parameters' values, as a file's would."""

from functools import lru_cache
from textwrap import shorten
from types import MappingProxyType

import param

from mvem_dash.dashboard.controls.fields import Parsed
from mvem_dash.dashboard.controls.groups import Controls, control_like
from mvem_dash.equations import GALLERY, MOST_CHARACTERS, Equation, EquationError
from mvem_dash.equations.equation import named
from mvem_dash.errors import InputError
from mvem_dash.export.typeset import lettered
from mvem_dash.model import Simulation
from mvem_dash.records import Preview
from mvem_dash.records.columns.units import split_unit

UNSET_VALUE = 1.0  # what a simulation takes for a parameter to which the text gives none
_LONGEST_TITLE = 70  # characters

parsed = lru_cache(maxsize=64)(Equation)


def gallery_name(equation: Equation) -> str:
    """Of the gallery's model that has these terms, whatever its values; else empty."""
    terms = equation.drift, equation.noise
    return next((name for name in GALLERY if terms == (parsed(name).drift, parsed(name).noise)), "")


def suits(text: str, file: Preview, was_simulated: bool) -> bool:
    """Whether the equation on show goes with a `file` that is opened.

    Whoever has just simulated it means it for their file too, unless that is an anemometer's. If
    a column is missing, the fit then says which.
    """
    try:
        components = {name.lower() for name in parsed(text).components}
    except InputError:
        return False
    columns = {split_unit(column)[0].lower() for column in file.columns}
    return components <= columns or (was_simulated and not file.reading.components)


def _checked(text: str) -> str:
    try:
        parsed(text)
    except EquationError as error:  # without its caret, which needs a line of its own
        raise InputError(error.template.partition("\n")[0]) from None
    return text


def _title(text: str) -> str:
    name = text and gallery_name(parsed(text))
    if name or not text:
        return f"“{GALLERY[name].title}”" if name else "of the paper"
    return "“" + shorten(text.strip().replace("\n", "; "), _LONGEST_TITLE, placeholder="…") + "”"


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _letters(names: tuple[str, ...] | None) -> str:
    return ", ".join(map(lettered, names)) if names else "auto"


class EquationControls(Controls):
    """With no `equation`, the model is the paper's, and none of the others acts."""

    equation = Parsed(
        parse=_checked, words=_title, longest=MOST_CHARACTERS, default="", label="Equation"
    )
    estimate = Parsed(
        parse=_names, words=_letters, longest=MOST_CHARACTERS, default=None, label="Estimate"
    )
    equation_horizon = control_like(Simulation, "horizon", softbounds=(5, 1000))
    equation_dt = control_like(Simulation, "dt", default=0.02, softbounds=(1e-3, 1))
    paths = param.Integer(
        1, bounds=(1, 1000), softbounds=(1, 100), label="Paths", doc="They are fitted together."
    )

    OF_A_FIT = ("equation", "estimate")  # the others draw the paths
    controls_of = MappingProxyType(
        {"horizon": ("equation_horizon",), "dt": ("equation_dt",), "paths": ("paths",)}
    )

    def chosen(self) -> tuple[Equation, tuple[str, ...]]:
        """The equation, and the names to estimate: the first, if the text gives every value."""
        equation = parsed(self.equation)
        names = named(equation, self.estimate or equation.estimated, "estimate")
        return equation, names or equation.parameters[:1]


def _choice(label: str) -> param.Selector:
    return param.Selector(objects={"": ""}, label=label, doc="", check_on_set=False)


class ShownControls(Controls):
    """Which of an equation's parameters and components the plots show. Blank is the first."""

    parameter = _choice("Parameter")
    component = _choice("Component")
