"""An expression as a tree of our own: its value on arrays, and its derivatives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

# All that a typed text can make the program do.
FUNCTIONS: dict[str, Any] = {
    **{"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "abs": np.abs, "sign": np.sign},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan},
    **{"sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "min": np.minimum, "max": np.maximum},
}
_OPERATIONS = FUNCTIONS | {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide},
    **{"^": np.power, "neg": np.negative},
}


@dataclass(frozen=True)
class Node:
    """An operator or a function of `args`, "mean" for E[...], or a leaf.

    The leaves are "number", "component" and "parameter", which have a `value`, "time" and "pi".
    Equal expressions are equal nodes, at whatever `position` they were typed.
    """

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    position: int = field(default=0, compare=False, repr=False)

    def __post_init__(self) -> None:
        vars(self)["_hash"] = hash((self.op, self.args, self.value))

    def __hash__(self) -> int:
        return vars(self)["_hash"]

    def __reduce__(self) -> tuple[Any, ...]:  # another process hashes text differently
        return Node, (self.op, self.args, self.value, self.position)

    def walk(self, *, into_means: bool = True) -> Iterator["Node"]:
        """Every node, each after its arguments."""
        if into_means or self.op != "mean":
            for arg in self.args:
                yield from arg.walk(into_means=into_means)
        yield self


def number(value: float) -> Node:
    return Node("number", value=float(value))


def component(name: str) -> Node:
    return Node("component", value=name)


def parameter(name: str) -> Node:
    return Node("parameter", value=name)


ZERO, HALF, ONE, TWO, TIME = number(0), number(0.5), number(1), number(2), Node("time")


def evaluate(node: Node, known: dict[Node, Any]) -> Any:
    """The value of `node`, from the `known` values of leaves and means. It adds to those."""
    if node.op == "number":
        return node.value
    if (value := known.get(node)) is None:
        if node.op == "pi":
            return math.pi
        value = known[node] = _OPERATIONS[node.op](*(evaluate(arg, known) for arg in node.args))
    return value


def make(op: str, *args: Node) -> Node:
    """A node, without the terms that are 0 and the factors that are 1."""
    first, last = args[0], args[-1]
    if op != "mean" and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(_OPERATIONS[op](*(arg.value for arg in args)))
    if (op == "*" and ZERO in args) or (op == "/" and first == ZERO):
        return ZERO
    if (op in ("+", "-") and last == ZERO) or (op in ("*", "/", "^") and last == ONE):
        return first
    if (op == "+" and first == ZERO) or (op == "*" and first == ONE):
        return last
    return Node("neg", (last,)) if op == "-" and first == ZERO else Node(op, args)


def _one_plus_square(a: Node) -> Node:
    return make("+", ONE, make("*", a, a))


# The slope of a function of one argument, from its argument and its value.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "neg": lambda a, f: number(-1),
    "sqrt": lambda a, f: make("/", HALF, f),
    "exp": lambda a, f: f,
    "log": lambda a, f: make("/", ONE, a),
    "abs": lambda a, f: make("sign", a),
    "sign": lambda a, f: ZERO,
    "sin": lambda a, f: make("cos", a),
    "cos": lambda a, f: make("neg", make("sin", a)),
    "tan": lambda a, f: _one_plus_square(f),
    "atan": lambda a, f: make("/", ONE, _one_plus_square(a)),
    "sinh": lambda a, f: make("cosh", a),
    "cosh": lambda a, f: make("sinh", a),
    "tanh": lambda a, f: make("-", ONE, make("*", f, f)),
}


@lru_cache(maxsize=20_000)
def derivative(node: Node, by: Node) -> Node:
    """The partial derivative by a leaf or a mean. Every other mean is held fixed."""
    if node == by:
        return ONE
    if node.op == "mean" or not node.args:
        return ZERO
    a, b = node.args[0], node.args[-1]
    da, db = derivative(a, by), derivative(b, by)
    if da == db == ZERO:
        return ZERO
    match node.op:
        case "+" | "-":
            return make(node.op, da, db)
        case "*":
            return make("+", make("*", da, b), make("*", a, db))
        case "/":
            return make("/", make("-", da, make("*", node, db)), b)
        case "^":
            in_base = make("*", make("*", b, make("^", a, make("-", b, ONE))), da)
            log = make("log", make("max", a, number(1e-300)))  # 0^b·log(0) is 0
            return make("+", in_base, make("*", make("*", node, log), db))
        case "min" | "max":
            gap = make("*", make("sign", make("-", a, b)), make("-", da, db))
            return make("*", HALF, make("+" if node.op == "max" else "-", make("+", da, db), gap))
    return make("*", _SLOPES[node.op](a, node), da)
