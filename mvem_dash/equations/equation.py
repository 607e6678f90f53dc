"""A typed equation: its lines, what they say, and whether they agree with each other."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from mvem_dash.equations.gallery import GALLERY
from mvem_dash.equations.parser import EquationError, Parser, Token, is_reserved, lines_of, spelt
from mvem_dash.equations.tree import ONE, TIME, ZERO, Node, component, evaluate, make
from mvem_dash.errors import InputError, require_number

MOST_COMPONENTS = 4
MOST_PARAMETERS = 10
MOST_EXPECTATIONS = 12

NO_EQUATION = "⟦estimate⟧ names parameters of a typed equation. Give ⟦equation⟧ too."

_FORMS = "dX = ... dt + ... dW, X(0) ~ uniform(a, b), X(0) = number or name = number"


class Initial(NamedTuple):
    """A component's law at t = 0: "uniform" or "normal" with two `numbers`, or one "number"."""

    kind: str
    numbers: tuple[float, ...]

    @property
    def centre_and_spread(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        a, b = self.numbers[0], self.numbers[-1]
        return (a, b) if self.kind == "normal" else (a / 2 + b / 2, (b - a) / math.sqrt(12))

    def moment(self, power: int) -> float:
        """Gauss's rule with three points is exact up to the fifth power."""
        centre, spread = self.centre_and_spread
        reach, weight = (3**0.5, 1 / 6) if self.kind == "normal" else (1.8**0.5, 5 / 18)
        points = centre + spread * np.array([-reach, 0, reach])
        return float(points**power @ [weight, 1 - 2 * weight, weight])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        a, b = self.numbers[0], self.numbers[-1]
        return rng.normal(a, b, count) if self.kind == "normal" else rng.uniform(a, b, count)


class Equation:
    """A McKean–Vlasov equation, or an ordinary SDE, for `simulate` and `fit`.

    [Equations](equations.md) describes the language. The text is parsed, and never run as code.

    Parameters
    ----------
    text : str
        The equation, with its initial law and any known values, or a name from the gallery.

    Raises
    ------
    InputError
        If the text is no equation. The message points at the character.

    Attributes
    ----------
    components, parameters : tuple of str
        Their names, in the order of the text.
    values : dict
        The value of each parameter that has one.
    estimated : tuple of str
        What `fit` estimates by default: the parameters with no value, or the gallery's choice.

    Examples
    --------
    >>> from mvem_dash import Equation
    >>> equation = Equation("dX = kappa*(E[X] - X) dt + sigma dW; X(0) = 1; sigma = 0.5")
    >>> equation.components, equation.values, equation.estimated
    (('X',), {'sigma': 0.5}, ('kappa',))
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            kind = type(text).__name__
            message = f"An equation is text, not the type {kind}. Read its file first."
            raise InputError(message, "equation")
        if re.fullmatch(r"[^=\s]{1,200}\.[a-z]+", text):
            raise EquationError("This is a file's name. Give the text in the file.", text, 0)
        example = GALLERY.get(text.strip())
        self.text = example.text if example else text
        self.values: dict[str, float] = {}
        self._spans: dict[str, tuple[int, int]] = {}  # where each value stands in the text
        self._names: dict[str, Node] = {}
        lines = [Parser(self.text, tokens, self._names) for tokens in lines_of(self.text)]
        heads = {line: line.take() for line in lines}
        with_d = [(line, head) for line, head in heads.items() if head.text.startswith("d")]
        # The others give the value of a parameter such as delta, or are not finished.
        dynamics = dict([one for one in with_d if one[0].has_differential] or with_d[:1])
        self.components = tuple(self._declare(line, head) for line, head in dynamics.items())
        if not dynamics:
            cause = f"No line reads like dX = -a*X dt + s dW. The gallery has {', '.join(GALLERY)}."
            raise EquationError(cause, self.text, len(self.text.rstrip()))
        terms = [_terms(line) for line in dynamics]
        self.drift, self.noise = (tuple(one.get(d, ZERO) for one in terms) for d in ("dt", "dW"))
        nodes = [node for one in terms for tree in one.values() for node in tree.walk()]
        self._refuse_shared_noise([one["name"] for one in terms if "name" in one])
        leaves = sorted(nodes, key=lambda node: node.position)
        self.parameters = tuple(n.value for n in self._few(leaves, "parameter", MOST_PARAMETERS))
        self.expectations = self._few(nodes, "mean", MOST_EXPECTATIONS)  # inner ones first
        self.is_timed = TIME in nodes
        initial: dict[str, Initial] = {}
        for line, head in heads.items():
            if line not in dynamics:
                self._read_given(line, head, initial)
        self.initial = tuple(initial.get(name) for name in self.components)
        unknown = tuple(name for name in self.parameters if name not in self.values)
        self.estimated = example.estimated if example else unknown

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equation) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Equation({self.text!r})"

    def with_values(self, values: Mapping[str, float]) -> "Equation":
        """A copy whose text gives these parameters these values.

        Parameters
        ----------
        values : mapping
            From a parameter's name to a number.

        Returns
        -------
        Equation
            With each value rewritten, or added in a line of its own.

        Examples
        --------
        >>> from mvem_dash import Equation
        >>> Equation("dX = -a*X dt + dW").with_values({"a": 2}).values
        {'a': 2.0}
        """
        equation = self
        for typed, value in values.items():
            [name] = named(self, [typed], "equation")
            number = repr(require_number("equation", value)).removesuffix(".0")
            text, span = equation.text, equation._spans.get(name)
            added = f"{text.rstrip()}\n{name} = {number}"
            equation = Equation(text[: span[0]] + number + text[span[1] :] if span else added)
        return equation

    def _declare(self, line: Parser, head: Token) -> str:
        name = head.text[1:] or line.take().text  # a Greek letter is a token of its own
        if not name[0].isalpha() or is_reserved(name) or spelt(name) in self._names:
            raise line.error(f"{name} is taken, or is no name. Give the component another.", head)
        if len(self._names) == MOST_COMPONENTS:
            raise line.error(f"An equation may have {MOST_COMPONENTS} components.", head)
        self._names[spelt(name)] = component(name)
        line.accept("(", "t", ")")
        line.expect("=")
        return name

    def _few(self, nodes: list[Node], op: str, most: int) -> tuple[Node, ...]:
        distinct = tuple(dict.fromkeys(node for node in nodes if node.op == op))
        if len(distinct) > most:
            cause = f"An equation may have {most} {'expectation' if op == 'mean' else op}s."
            raise EquationError(cause, self.text, distinct[most].position)
        return distinct

    def _refuse_shared_noise(self, nodes: list[Node]) -> None:
        """Two lines with dW1 would mean one Brownian motion."""
        for i, node in enumerate(nodes):
            if node in nodes[:i] and node.value[2:] not in ("", "_t"):
                cause = "Each component has its own Brownian motion. Write dW in every line."
                raise EquationError(cause, self.text, node.position)

    def _read_given(self, line: Parser, head: Token, initial: dict[str, Initial]) -> None:
        leaf = self._names.get(spelt(head.text), ZERO)
        if leaf.value in (*initial, *self.values):
            raise line.error(f"{head.text} is given twice. Remove one line.", head)
        if leaf.op == "component" and line.accept("(", "0", ")"):
            initial[leaf.value] = _initial(line)
        elif leaf.op == "parameter" and leaf.value in self.parameters and line.accept("="):
            start = line.next.position
            self.values[leaf.value] = _constant(line)
            typed = self.text[start : line.next.position].partition("#")[0].rstrip()
            self._spans[leaf.value] = (start, start + len(typed))
        elif head.text.startswith("d") and leaf == ZERO and line.accept("="):
            cause = f"This line has no dt or dW, and the equation has no parameter {head.text}."
            raise line.error(cause, head)
        elif head.kind == "name" and leaf == ZERO and line.next.text in ("=", "("):
            raise line.error(f"{head.text} is not in the equation. Check or remove it.", head)
        else:
            raise line.error(f"A line must read {_FORMS}.", head)
        line.finish()


def named(equation: Equation, names: Iterable[str], setting: str) -> tuple[str, ...]:
    """These parameters, as the equation spells them."""
    own = {spelt(name): name for name in equation.parameters}
    for name in (names := [str(name).strip() for name in names]):
        if spelt(name) not in own:
            known = ", ".join(equation.parameters) or "none"
            raise InputError(f"The equation has no parameter {name!r}. It has {known}.", setting)
    return tuple(dict.fromkeys(own[spelt(name)] for name in names))


def initial_laws(equation: Equation) -> list[Initial]:
    """That of each component, for whatever cannot do without them."""
    if None in equation.initial:
        name = equation.components[equation.initial.index(None)]
        raise InputError(
            f"The equation does not say where {name} starts. Add a line such as {name}(0) = 1, "
            f"{name}(0) ~ uniform(0, 2) or {name}(0) ~ normal(1, 0.5).",
            "equation",
        )
    return [law for law in equation.initial if law]


def refuse_settings(given: Iterable[str]) -> None:
    if name := next(iter(given), None):
        raise InputError(f"⟦{name}⟧ does not apply to a typed equation. Leave it out.", name)


def _terms(line: Parser) -> dict[str, Node]:
    """The factors of "dt" and of "dW" in the rest of the line, and the "name" of its dW."""
    whole = line.sum()
    line.finish()
    motions = list(dict.fromkeys(node for node in whole.walk() if node.op == "dW"))
    if len(motions) > 1:
        raise line.error("A component has one Brownian motion. Write dW for it.", motions[1])
    return _factors(line, whole) | ({"name": motions[0]} if motions else {})


def _factors(line: Parser, node: Node) -> dict[str, Node]:
    if node.op in ("dt", "dW"):
        return {node.op: ONE}
    inside = [[one for one in arg.walk() if one.op in ("dt", "dW")] for arg in node.args]
    if not any(inside):
        raise line.error("This term has no dt or dW. Put brackets round the whole drift.", node)
    if node.op in ("+", "-"):
        a, b = (_factors(line, arg) for arg in node.args)
        return {d: make(node.op, a.get(d, ZERO), b.get(d, ZERO)) for d in a | b}
    if node.op == "neg" or (node.op in ("*", "/") and not inside[1]):
        factors = _factors(line, node.args[0]).items()
        return {d: Node(node.op, (factor, *node.args[1:])) for d, factor in factors}
    if node.op == "*" and not inside[0]:
        first, factors = node.args[0], _factors(line, node.args[1]).items()
        return {d: first if one == ONE else Node("*", (first, one)) for d, one in factors}
    cause = "A term has one dt or dW, as its last factor. Check for a missing + before this."
    raise line.error(cause, (inside[-1] or inside[0])[0])


def _constant(line: Parser) -> float:
    tree = line.sum()
    for node in tree.walk():
        if node.op in ("parameter", "component", "time", "mean", "dt", "dW"):
            raise line.error("A value is made of numbers only, such as 2 or sqrt(0.1).", node)
    with np.errstate(all="ignore"):
        if not math.isfinite(value := float(evaluate(tree, {}))):
            raise line.error("This is not a finite number.", tree)
    return value


def _initial(line: Parser) -> Initial:
    if line.accept("="):
        return Initial("number", (_constant(line),))
    line.expect("~")
    if (law := line.take()).text not in ("uniform", "normal"):
        raise line.error("An initial law is uniform(a, b) or normal(mean, sd).", law)
    line.expect("(")
    first = _constant(line)
    line.expect(",")
    at, second = line.next, _constant(line)
    line.expect(")")
    if second < (least := first if law.text == "uniform" else 0):
        raise line.error(f"This number must be at least {least:g}.", at)
    return Initial(law.text, (first, second))
