"""The kernels that run a `Program`. They are compiled once, for every equation.

An instruction acts on a whole row of particles, so reading it costs little beside its loop.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvem_dash.runtime.compiling import kernel
from mvem_dash.series import Floats

Ints = NDArray[np.int64]

# An instruction is (kind, operation, target, a, b, and three scalars for COMBINE).
SCALAR, COMBINE, EACH, MEAN = range(4)
OPERATIONS = (
    *("+", "-", "*", "/", "neg", "sqrt", "sin", "cos", "^", "exp", "log", "tanh"),
    *("abs", "sign", "min", "max", "tan", "atan", "sinh", "cosh"),
)
ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, SQRT, SIN, COS, POWER, EXP, LOG, TANH = range(12)
ABS, SIGN, MIN, MAX, TAN, ATAN, SINH, COSH = range(12, 20)
FINISHED, EXPLODED, LEFT_DOMAIN = range(3)

_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_MOST_TURNED_BACK = 0.4  # of the latest hundred or so steps


@kernel
def _apply(operation: int, a: Any, b: Any) -> float:
    if operation == ADD:
        return a + b
    if operation == SUBTRACT:
        return a - b
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b
    if operation == NEGATE:
        return -a
    if operation == SQRT:
        return np.sqrt(a)
    if operation in (SIN, COS):
        return np.sin(a) if operation == SIN else np.cos(a)
    if operation == POWER:
        return np.power(a, b)
    if operation in (EXP, LOG):
        return np.exp(a) if operation == EXP else np.log(a)
    if operation == TANH:  # exp is several times quicker, but cancels near 0
        return 1 - 2 / (np.exp(2 * a) + 1) if abs(a) > 1e-3 else a - a**3 / 3
    if operation in (ABS, SIGN):
        return abs(a) if operation == ABS else np.sign(a)
    if operation in (MIN, MAX):
        return np.minimum(a, b) if operation == MIN else np.maximum(a, b)
    if operation in (TAN, ATAN):
        return np.tan(a) if operation == TAN else np.arctan(a)
    return np.sinh(a) if operation == SINH else np.cosh(a)


@kernel(fastmath={"contract", "reassoc"}, inline="always")
def _run(code: Ints, scalars: Floats, rows: Floats) -> None:
    n = rows.shape[1]
    for line in range(len(code)):
        kind, operation, to = code[line, 0], code[line, 1], code[line, 2]
        a, b = code[line, 3], code[line, 4]
        if kind == SCALAR:
            scalars[to] = _apply(operation, scalars[a], scalars[b])
        elif kind == COMBINE:
            c, ca, cb = scalars[code[line, 5]], scalars[code[line, 6]], scalars[code[line, 7]]
            for j in range(n):
                rows[to, j] = c + ca * rows[a, j] + cb * rows[b, j]
        elif kind == MEAN:
            total = 0.0
            for j in range(n):
                total += rows[a, j]
            scalars[to] = total / n
        elif operation == MULTIPLY:
            for j in range(n):
                rows[to, j] = rows[a, j] * rows[b, j]
        elif operation == DIVIDE:
            for j in range(n):
                rows[to, j] = rows[a, j] / rows[b, j]
        elif operation == SQRT:
            for j in range(n):
                rows[to, j] = np.sqrt(rows[a, j])
        elif operation in (SIN, COS):  # the series, good to 1e-11, runs on several at once
            shift = 0.5 * (operation == COS)
            for j in range(n):
                half_turns = rows[a, j] * (1 / math.pi) + shift
                whole = np.rint(half_turns)
                angle = (half_turns - whole) * math.pi * (1 - 2 * whole + 4 * np.floor(whole / 2))
                series = 0.0
                for term in _SINE_SERIES:
                    series = series * (angle * angle) + term
                rows[to, j] = angle * series
        else:
            for j in range(n):
                rows[to, j] = _apply(operation, rows[a, j], rows[b, j])


@kernel
def _turn_back(rows: Floats, moves: Floats) -> int:
    """Undo the last move of the particles that first give NaN. How many, or −1 for an infinity."""
    for row in range(len(rows)):
        turned = 0
        for j in range(rows.shape[1]):
            if np.isinf(rows[row, j]):
                return -1
            if np.isnan(rows[row, j]) and moves[:, j].any():
                turned += 1
                for i in range(len(moves)):
                    rows[i, j] -= moves[i, j]
                    moves[i, j] = 0.0
        if turned:
            return turned
    return 0


@kernel(fastmath={"contract", "reassoc"})
def walk(
    code: Ints,
    outputs: Ints,
    scalars: Floats,
    rows: Floats,
    times: Floats,
    law: Floats,
    draws: Floats,
    offsets: Ints,
    keep: Ints,
    kept: Floats,
    is_crowd: bool,
    may_turn_back: bool,
) -> tuple[int, int]:
    """Step the particles in the first `rows`. Returns how it ended, and at which of the `times`.

    A crowd fills in the `law`, and its second half mirrors the draws of the first. Its drift is
    extrapolated to the middle of each even step (Adams–Bashforth), since with Euler's steps a law
    that oscillates loses its phase. Other particles follow the law that is given, by Euler's steps.
    The state at time k goes to kept[keep[k]], unless that is −1.
    """
    d, n, last = len(outputs), rows.shape[1], len(times) - 1
    drawn = n // 2 if is_crowd else n
    moves, earlier, turned_share = np.zeros((d, n)), np.zeros((d, n)), 0.0
    for k in range(last + 1):
        scalars[0] = times[k]
        for q in range(0 if is_crowd else law.shape[1]):
            scalars[1 + q] = law[k, q]
        turned_share *= 0.99
        while True:
            _run(code, scalars, rows)
            total = 0.0
            for i in range(d):
                drift, noise, size = outputs[i, 0], outputs[i, 1], scalars[outputs[i, 2]]
                for j in range(n):
                    total += rows[drift, j] + size * rows[noise, j]
            if np.isfinite(total):
                break
            # Euler's step can pass an edge at which the noise vanishes, as sqrt(X) does at 0.
            turned = _turn_back(rows, moves)
            turned_share += 0.01 * turned / n
            if turned <= 0 or not may_turn_back or turned_share > _MOST_TURNED_BACK:
                return (EXPLODED if turned < 0 else LEFT_DOMAIN), k
        for q in range(law.shape[1] if is_crowd else 0):
            law[k, q] = scalars[1 + q]
        for i in range(d if keep[k] >= 0 else 0):
            for j in range(n):
                kept[keep[k], i, j] = rows[i, j]
        if k == last:
            break
        step, ahead = times[k + 1] - times[k], 0.5 if is_crowd and k else 0.0
        for i in range(d):
            drift, noise = outputs[i, 0], outputs[i, 1]
            size, first = scalars[outputs[i, 2]] * math.sqrt(step), offsets[k] + i * drawn
            for start in range(0, n, drawn):
                for j in range(drawn):  # unsigned indices cannot wrap, so the loop vectorizes
                    at, z = np.uint64(start + j), draws[np.uint64(first + j)]
                    now = rows[drift, at]
                    middle, earlier[i, at] = now + ahead * (now - earlier[i, at]), now
                    moves[i, at] = step * middle + size * rows[noise, at] * z
                size = -size
        for i in range(d):
            for j in range(n):
                rows[i, j] += moves[i, j]
    return FINISHED, last


@kernel
def integrate(
    code: Ints, outputs: Ints, scalars: Floats, times: Floats, law: Floats
) -> tuple[int, int]:
    """Runge–Kutta's steps for the moments that follow the time in `scalars`. Returns as `walk`.

    The `outputs` are the slope of each moment, and then each expectation of the `law`.
    """
    count, last = len(outputs) - law.shape[1], len(times) - 1
    start, change = np.empty(count), np.empty(count)
    for k in range(last + 1):
        step = times[min(k + 1, last)] - times[k]
        scalars[0] = times[k]
        for stage in range(4):
            for line in range(len(code)):
                a, b = scalars[code[line, 3]], scalars[code[line, 4]]
                scalars[code[line, 2]] = _apply(code[line, 1], a, b)
            for q in range(law.shape[1] if stage == 0 else 0):
                law[k, q] = scalars[outputs[count + q]]
                if not np.isfinite(law[k, q]):
                    return (LEFT_DOMAIN if np.abs(start).max() < 1e30 else EXPLODED), k
            ahead = step if stage == 2 else step / 2
            scalars[0] = times[k] + ahead
            for i in range(count):
                if stage == 0:
                    start[i], change[i] = scalars[1 + i], 0.0
                slope = scalars[outputs[i]]
                change[i] += slope * step / (6 if stage in (0, 3) else 3)
                scalars[1 + i] = start[i] + (change[i] if stage == 3 else ahead * slope)
    return FINISHED, last
