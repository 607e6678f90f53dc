"""The streaming kernel: walk `LANES` paths of many settings, and keep only the EM's sums.

Time advances in blocks that fit the processor's cache. A block's normal draws serve every walk,
their exponentials serve every walk with the same noise, and a walk serves every clock that
observes it. The step is that of `model.simulation`.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from mvem_dash.model.mean_path import RATE, RATE_SLOPE, TIME
from mvem_dash.series import Floats
from mvem_dash.studies.draws import (
    LARGEST_NORMAL,
    Words,
    exponentiate,
    fill_normals,
    hashed_uniform,
)
from mvem_dash.studies.lanes import LANES, PART, Vector, load, load_part, store

BLOCK = 128  # steps

# One model, simulated. Its knots and its clocks are ranges of the tables for all walks.
WALK = np.dtype(
    [(name, np.float64) for name in ("theta", "sigma2", "step")]
    + [(name, np.int64) for name in ("steps", "knot", "last_knot", "clock", "end_clock")]
)
# When a walk is observed, counted in its steps: every `stride` up to `switch`, then every
# `late_stride` up to `end`; or, if `chance` is not 0, at each step with that probability.
CLOCK = np.dtype(
    [(name, np.int64) for name in ("stride", "switch", "late_stride", "end")]
    + [("chance", np.float64)]
)
Records = NDArray[np.void]
Vectors = tuple[Vector, ...]
# Totals, moments, and for each clock and lane the latest observation's step and panel.
Sums = tuple[Floats, Floats, NDArray[np.int64], NDArray[np.int64]]

# Rows of the totals: ΣΔt/X², ΣΔX/X², Σ(ΔX)², ΣX²Δt, and X at the latest observation.
INFORMATION, SCORE, VARIATION, ENERGY, LATEST = range(5)

_compiled = njit(cache=True, nogil=True, error_model="numpy")
_inlined = njit(cache=True, nogil=True, error_model="numpy", forceinline=True)


@_compiled
def gather(
    walks: Records,
    knots: Floats,
    clocks: Records,
    edges: Floats,
    starts: Floats,
    state: Words,
    keys: Words,
) -> tuple[Floats, Floats]:
    """Totals[clock, row, lane], and moments[clock, panel, k, lane] = Σ sᵏ·Δt/X.

    s runs from 0 to 1 across a panel of `edges[clock]`, whose last edge may repeat as padding.
    `starts[walk, lane]` is X₀, `state` seeds the lanes' noise, and `keys` their random clocks.
    Walks with equal noise should be adjacent.
    """
    totals = np.zeros((len(clocks), LATEST + 1, LANES))
    moments = np.zeros((len(clocks), edges.shape[1] - 1, 4, LANES))
    seen = np.zeros((len(clocks), LANES), np.int64)
    panels = np.zeros((len(clocks), LANES), np.int64)
    normals, growth = _aligned(BLOCK), _aligned(BLOCK)
    rows, decay = _aligned(BLOCK), _aligned(BLOCK // LANES)
    x, cursors = starts.copy(), np.empty(len(walks), np.int64)
    longest = 0
    for w, walk in enumerate(walks):
        cursors[w], longest = walk.knot, max(longest, walk.steps)
        for c in range(walk.clock, walk.end_clock):
            for lane in range(LANES):
                totals[c, LATEST, lane] = x[w, lane]

    for first in range(0, longest, BLOCK):
        fill_normals(state, normals)
        grown_for = -1.0
        for w in range(len(walks)):
            walk = walks[w]
            if first >= walk.steps:
                continue
            scale = math.sqrt(walk.sigma2 * walk.step)
            if scale != grown_for:
                exponentiate(normals, scale, LARGEST_NORMAL, growth)
                grown_for = scale
            cursors[w] = _fill_decay(walk, knots, cursors[w], first, decay)
            _advance(x, w, walk.theta * walk.step / 2, growth, decay, rows)
            for c in range(walk.clock, walk.end_clock):
                sums = (totals, moments, seen, panels)
                if clocks[c].chance:
                    _observe_at_random(rows, first, walk.step, clocks, c, edges, sums, keys)
                else:
                    _observe(rows, first, walk.step, clocks, c, edges, sums)
    return totals, moments


@_compiled
def _aligned(count: int) -> Floats:
    """Rows of lanes, none of whose registers straddles a cache line."""
    spare = np.empty((count + 1) * LANES)
    skip = (-np.int64(spare.ctypes.data) % 64) // 8
    return spare[skip : skip + count * LANES].reshape(count, LANES)


@_inlined
def _fill_decay(walk: Any, knots: Floats, j: int, first: int, decay: Floats) -> int:
    """exp(−(a + σ²/2)·δ) at the middle of each step of a block. Returns the knot reached.

    Here the lanes are consecutive steps, and a is the cubic of `mean_path.cubic`.
    """
    delta, done, largest = walk.step, 0, 0.0
    while done < BLOCK:
        while j < walk.last_knot - 1 and (first + done + 0.5) * delta > knots[TIME, j + 1]:
            j += 1
        end = BLOCK
        if j < walk.last_knot - 1:
            end = max(done + 1, int(min(knots[TIME, j + 1] / delta + 0.5 - first, BLOCK)))
        h, rate = knots[TIME, j + 1] - knots[TIME, j], knots[RATE, j]
        rise = knots[RATE, j + 1] - rate
        left, right = h * knots[RATE_SLOPE, j], h * knots[RATE_SLOPE, j + 1]
        second, third = 3 * rise - 2 * left - right, left + right - 2 * rise
        origin, pace = ((first + 0.5) * delta - knots[TIME, j]) / h, delta / h
        constant = rate + walk.sigma2 / 2
        for i in range(np.uint32(done), np.uint32(end)):
            s = origin + pace * np.int32(i)
            decay.flat[i] = constant + s * (left + s * (second + s * third))
        done, largest = end, max(largest, constant + abs(rise))
    exponentiate(decay, -delta, largest, decay)
    return j


@_inlined
def _advance(x: Floats, w: int, half: float, growth: Floats, decay: Floats, rows: Floats) -> None:
    """X ← (X + θδ/2)·factor + θδ/2 over a block. Row i is X after i + 1 steps."""
    lifted = load(x, (w, 0)) + half  # carrying X + θδ/2 leaves one operation on the critical path
    for i in range(BLOCK):
        lifted = lifted * (load(growth, (i, 0)) * decay.flat[i]) + 2 * half
        store(rows, (i, 0), lifted - half)
    store(x, (w, 0), lifted - half)


@_inlined
def _observe(
    rows: Floats, first: int, delta: float, clocks: Records, c: int, edges: Floats, sums: Sums
) -> None:
    """Add a block's observations on a fixed clock, in runs of one stride within one panel."""
    totals, moments, seen, panels = sums
    clock, at, panel = clocks[c], seen[c, 0], panels[c, 0]
    while True:
        early = at < clock.switch
        stride = clock.stride if early else clock.late_stride
        room = min(first + BLOCK, clock.switch if early else clock.end) - at
        if room < stride:
            break
        count, dt = room // stride, stride * delta
        panel = _panel_of(at * delta, edges, c, panel)
        if panel < edges.shape[1] - 2:
            count = max(1, math.ceil(min((edges[c, panel + 1] - at * delta) / dt, count)))
        pace = 1 / (edges[c, panel + 1] - edges[c, panel])
        last = ((at + (count - 1) * stride) * delta - edges[c, panel]) * pace
        for lane in range(0, LANES, PART):
            repeated = _add_run(rows, at + stride - first - 1, stride, count, dt, totals, c, lane)
            for k, moment in enumerate(_powers(repeated, last, dt * pace)):
                index = (c, panel, k, lane)
                store(moments, index, load_part(moments, index) + dt * moment)
        at += count * stride
    seen[c, 0], panels[c, 0] = at, panel


@_inlined
def _add_run(
    rows: Floats, row: int, stride: int, count: int, dt: float, totals: Floats, c: int, lane: int
) -> Vectors:
    """The inner loop. Adds to the totals, and returns 1/X summed once, twice, up to four times."""
    x = load_part(totals, (c, LATEST, lane))
    zero = 0.0 * x
    running = (zero, zero, zero, zero, zero, zero, zero, zero)
    for _ in range(count // 2):
        middle, following = load_part(rows, (row, lane)), load_part(rows, (row + stride, lane))
        both = 1.0 / (x * middle)  # division is the slowest step, so two samples share one
        running = _add_sample(running, x, both * middle, middle)
        running = _add_sample(running, middle, both * x, following)
        x, row = following, row + 2 * stride
    if count % 2:
        following = load_part(rows, (row, lane))
        running, x = _add_sample(running, x, 1.0 / x, following), following
    for k, gained in enumerate((dt * running[0], running[1], running[2], dt * running[3])):
        store(totals, (c, k, lane), load_part(totals, (c, k, lane)) + gained)
    store(totals, (c, LATEST, lane), x)
    return running[4:]


@_inlined
def _add_sample(running: Vectors, x: Vector, inverse: Vector, following: Vector) -> Vectors:
    information, score, variation, energy, once, twice, thrice, fourfold = running
    weight, change = inverse * inverse, following - x
    return (
        information + weight,
        score + change * weight,
        variation + change * change,
        energy + x * x,
        once + inverse,
        twice + once,
        thrice + twice,
        fourfold + thrice,
    )


@_inlined
def _powers(repeated: Vectors, last: float, pace: float) -> Vectors:
    """Σ sᵏ/X from the repeated sums, where s = last − j·pace at j samples before a run's last.

    The repeated sums are Σ C(j, k)/X, which cost the inner loop no multiplication.
    """
    plain, linear, pairs, triples = repeated
    j1 = pace * linear
    j2 = pace**2 * (2.0 * pairs + linear)
    j3 = pace**3 * (6.0 * (triples + pairs) + linear)
    return (
        plain,
        last * plain - j1,
        last**2 * plain - 2 * last * j1 + j2,
        last**3 * plain - 3 * last**2 * j1 + 3 * last * j2 - j3,
    )


@_inlined
def _panel_of(t: float, edges: Floats, c: int, panel: int) -> int:
    while panel < edges.shape[1] - 2 and t >= edges[c, panel + 1]:
        panel += 1
    return panel


@_compiled
def random_stride(key: np.uint64, at: int, chance: float) -> int:
    """Steps from the observation at step `at` to the next: a geometric wait."""
    return 1 + int(math.log(hashed_uniform(key, at)) / math.log1p(-chance))


@_compiled
def _observe_at_random(
    rows: Floats,
    first: int,
    delta: float,
    clocks: Records,
    c: int,
    edges: Floats,
    sums: Sums,
    keys: Words,
) -> None:
    """Add a block's observations at Poisson times, which are few and differ between lanes."""
    totals, moments, seen, panels = sums
    end = min(first + BLOCK, clocks[c].end)
    for lane in range(LANES):
        while True:
            at = seen[c, lane]
            stride = random_stride(keys[lane], at, clocks[c].chance)
            if at + stride > end:
                break
            x, following = totals[c, LATEST, lane], rows[at + stride - first - 1, lane]
            dt, change = stride * delta, following - x
            for k, gained in enumerate((dt / x**2, change / x**2, change**2, dt * x**2)):
                totals[c, k, lane] += gained
            panel = _panel_of(at * delta, edges, c, panels[c, lane])
            s = (at * delta - edges[c, panel]) / (edges[c, panel + 1] - edges[c, panel])
            weight = dt / x
            for k in range(4):
                moments[c, panel, k, lane] += weight
                weight *= s
            totals[c, LATEST, lane], seen[c, lane], panels[c, lane] = following, at + stride, panel
