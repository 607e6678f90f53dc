"""Whether an equation's moments close, and the ODE that they then obey, by Itô's formula."""

import math
from functools import lru_cache, partial, reduce
from itertools import combinations_with_replacement

from mvem_dash.equations.equation import Equation, initial_laws
from mvem_dash.equations.program import Program
from mvem_dash.equations.tree import HALF, ZERO, Node, component, derivative, make, number

_HIGHEST_DEGREE = 4
_MOST_MOMENTS = 20

_times, _plus = partial(make, "*"), partial(make, "+")


@lru_cache(maxsize=16)
def closure(equation: Equation) -> tuple[Program, list[float]] | None:
    """The program of the moments' slopes, and their first values. None if they do not close.

    A moment is a leaf whose value holds its factors, such as (X, X, Y).
    """
    leaves = [component(name) for name in equation.components]
    wanted, found = list(equation.expectations), {}
    for node in wanted:  # which grows, until every moment in a slope has a slope
        tree = node.args[0] if node.op == "mean" else _ito(node.value, equation)
        moments = len(wanted) - len(equation.expectations)
        if _degree(tree) > _HIGHEST_DEGREE or moments > _MOST_MOMENTS:
            return None
        found[node] = _in_moments(tree, leaves)
        inside = dict.fromkeys(found[node].walk(into_means=False))
        wanted += [one for one in inside if one.op == "moment" and one not in wanted]
    means = {mean: found.pop(mean) for mean in equation.expectations}
    program = Program([*found], definitions=means)
    # A slope that is itself a moment needs a slot of its own, since moments change in place.
    slopes = [Node("max", (slope, slope)) for slope in found.values()]
    program.outputs += map(program.scalar, (*slopes, *means))
    laws = list(zip(leaves, initial_laws(equation), strict=True))
    first = [math.prod(law.moment(one.value.count(x)) for x, law in laws) for one in found]
    return (program, first) if found else None


def _ito(factors: tuple[Node, ...], equation: Equation) -> Node:
    """The drift of the product of these components."""
    product, total = reduce(_times, factors), ZERO
    for name, drift, noise in zip(equation.components, equation.drift, equation.noise, strict=True):
        slope = derivative(product, component(name))
        bend = _times(HALF, derivative(slope, component(name)))
        total = _plus(total, _plus(_times(drift, slope), _times(_square(noise), bend)))
    return total


def _square(node: Node) -> Node:
    """So that the noise σ·sqrt(X) has a polynomial for its variance."""
    if node.op == "sqrt" or (node.op == "^" and node.args[1] == HALF):
        return node.args[0]
    return make(node.op, *map(_square, node.args)) if node.op in ("*", "/") else _times(node, node)


def _degree(node: Node) -> float:
    """As a polynomial in the components, or infinite if it is none."""
    degrees = [] if node.op == "mean" else [_degree(arg) for arg in node.args]
    if not any(degrees):
        return node.op == "component"
    if node.op in ("+", "-", "neg", "*") or (node.op == "/" and not degrees[1]):
        return sum(degrees) if node.op == "*" else max(degrees)
    is_power = node.op == "^" and node.args[1] in map(number, range(1, _HIGHEST_DEGREE + 1))
    return degrees[0] * node.args[1].value if is_power else math.inf


def _in_moments(polynomial: Node, leaves: list[Node]) -> Node:
    """Its expectation: Taylor's series about 0, with a moment in place of each product."""
    total = _at_zero(polynomial)
    for order in range(1, int(_degree(polynomial)) + 1):
        for factors in combinations_with_replacement(leaves, order):
            repeats = number(math.prod(math.factorial(factors.count(x)) for x in leaves))
            coefficient = make("/", _at_zero(reduce(derivative, factors, polynomial)), repeats)
            total = _plus(total, _times(coefficient, Node("moment", value=factors)))
    return total


def _at_zero(node: Node) -> Node:
    if node.op == "mean" or not node.args:
        return ZERO if node.op == "component" else node
    return make(node.op, *map(_at_zero, node.args))
