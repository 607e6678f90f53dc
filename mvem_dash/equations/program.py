"""From trees to the numbers that tell the kernels what to do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvem_dash.equations.kernel import COMBINE, COS, EACH, MEAN, OPERATIONS, SCALAR, Ints
from mvem_dash.equations.tree import ONE, TIME, ZERO, Node, evaluate, make, number, parameter
from mvem_dash.runtime.interpreting import always_compile
from mvem_dash.series import Floats

# A sum of rows of particles, each with a factor that all particles share. Row None is all ones.
_Sum = dict[int | None, Node]


class Program:
    """Instructions over scalars, which all particles share, and rows, which have a value for each.

    The scalars begin with the time and the `inputs`, and the rows with the `components` and a row
    of ones. Each of the `definitions` stands for its key.
    """

    def __init__(
        self,
        inputs: Sequence[Node],
        components: Sequence[str] = (),
        definitions: Mapping[Node, Node] | None = None,
    ) -> None:
        self.lines: list[tuple[int, ...]] = []
        self.outputs: list[Any] = []  # the rows and slots that the kernel reads
        self._components, self._definitions = tuple(components), definitions or {}
        self._slots = {node: slot for slot, node in enumerate((TIME, *inputs))}
        self._constants: dict[Node, int] = {}  # worked out once, before the kernel starts
        self._rows: dict[tuple[int, ...], int] = {}
        self._ones = len(components)

    @property
    def row_count(self) -> int:
        return self._ones + 1 + len(self._rows)

    def nanoseconds(self, particles: int) -> float:
        """About how long one step takes, for the limit on work."""
        each = sum(10 if line[1] > COS else 0.4 for line in self.lines if line[0] != SCALAR)
        return 20 + 5 * len(self.lines) + particles * (each + self._ones)

    def loaded(self, values: Mapping[str, float]) -> tuple[Ints, Ints, Floats]:
        """A kernel's first arguments: the code, the outputs and the scalars."""
        always_compile()  # a law is never a small job, though its arrays are small
        code = np.array([(*line, *[0] * (8 - len(line))) for line in self.lines], np.int64)
        scalars = np.zeros(len(self._slots))
        known = {parameter(name): value for name, value in values.items()}
        with np.errstate(all="ignore"):
            for node, slot in self._constants.items():
                scalars[slot] = evaluate(node, known)
        return code.reshape(-1, 8), np.array(self.outputs), scalars

    def scalar(self, node: Node) -> int:
        """The slot of an expression in which no component stands outside an expectation."""
        if node in self._definitions:
            return self.scalar(self._definitions[node])
        if node not in self._slots:
            args = [self.scalar(arg) for arg in node.args]
            slot = self._slots[node] = len(self._slots)
            if all(arg in self._constants for arg in node.args):
                self._constants[node] = slot
            else:
                self.lines.append((SCALAR, OPERATIONS.index(node.op), slot, args[0], args[-1]))
        return self._slots[node]

    def average(self, mean: Node) -> None:
        """Fill the input `mean` from the particles."""
        self.lines.append((MEAN, 0, self._slots[mean], self.row(mean.args[0])))

    def row(self, node: Node) -> int:
        return self._combined(self._sum(node))

    def scaled_row(self, node: Node) -> tuple[int, int]:
        """A row and a scalar whose product is `node`. Most noises then need no instruction."""
        terms = self._sum(node)
        row, factor = terms.popitem() if len(terms) == 1 else (self._combined(terms), ONE)
        return self._ones if row is None else row, self.scalar(factor)

    def _sum(self, node: Node) -> _Sum:
        """Gathering the terms leaves most work to the scalars, which halves a crowd's time."""
        if node.op == "component":
            return {self._components.index(node.value): ONE}
        if node.op == "mean" or not node.args:
            return {None: node}
        sums = [self._sum(arg) for arg in node.args]
        (a, b), op = (sums[0], sums[-1]), node.op
        if [*a] == [*b] == [None]:
            return {None: make(op, *(one[None] for one in sums))}
        if op in ("+", "-"):
            return {row: make(op, a.get(row, ZERO), b.get(row, ZERO)) for row in a | b}
        if op == "neg":
            return {row: make(op, factor) for row, factor in a.items()}
        if op in ("*", "/") and [*b] == [None]:
            return {row: make(op, factor, b[None]) for row, factor in a.items()}
        if op == "*" and [*a] == [None]:
            return {row: make(op, a[None], factor) for row, factor in b.items()}
        if op == "^" and [*b] == [None] and b[None] in map(number, (0.5, 1.5, 2, 3, 4, 5, 6)):
            return {self._power(self._combined(a), b[None].value): ONE}
        return {self._each(op, self._combined(a), self._combined(b)): ONE}

    def _power(self, row: int, power: float) -> int:
        if power <= 1:
            return row if power == 1 else self._each("sqrt", row, row)
        return self._each("*", row, self._power(row, power - 1))

    def _combined(self, terms: _Sum) -> int:
        constant = terms.get(None, ZERO)
        left = [(row, factor) for row, factor in terms.items() if row is not None]
        while len(left) != 1 or (left[0][1], constant) != (ONE, ZERO):
            (a, first), (b, second) = [*left, (self._ones, ZERO), (self._ones, ZERO)][:2]
            factors = map(self.scalar, (constant, first, second))
            constant, left = ZERO, [(self._emit(COMBINE, 0, a, b, *factors), ONE), *left[2:]]
        return left[0][0]

    def _each(self, op: str, a: int, b: int) -> int:
        return self._emit(EACH, OPERATIONS.index(op), a, b)

    def _emit(self, *line: int) -> int:
        """The row that this instruction fills. One that is there already is not repeated."""
        if line not in self._rows:
            self._rows[line] = self.row_count
            self.lines.append((*line[:2], self._rows[line], *line[2:]))
        return self._rows[line]
