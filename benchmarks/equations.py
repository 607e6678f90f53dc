"""Do the intervals of a typed equation cover, and how fast is its fit?

    python -m benchmarks.equations coverage [--paths 500] [--only NAME|NAME]
    python -m benchmarks.equations speed

The records come from a plain NumPy crowd with a quarter of their step. Times are CPU times. The
exit status is 1 if a target is missed. `speed` times diffrax too, if that is installed.
"""

import argparse
import re
import sys
import time
from collections import deque
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from mvem_dash import Equation, fit, simulate
from mvem_dash.equations import GALLERY
from mvem_dash.equations.law import PARTICLES, Law, Work
from tests.equations.plain import MODELS, Plain, crowd

HORIZON, DT, FINER, CROWD = 100, 0.02, 4, 20_000
COVERAGE = (0.92, 0.98)
LEAST_SPEED_UP = 5
# The root mean square errors of the method's prototype on these very records, all 500 of them.
RECORDS, SLACK = 500, 1.02  # each method has its own crowd, whose draws add a little error
PROTOTYPE = {
    "paper": (0.0715,),
    "linear": (0.0922, 0.2094),
    "double-well": (0.2144,),
    "kuramoto": (0.1903,),
    "three-energies": (0.0429, 0.0226, 0.0173),
}
CASES = {name: (Equation(name), one.estimated, MODELS[name]) for name, one in GALLERY.items()}


def _seasonal(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return xp.cos(t) - 0.3 * x, 0.3 * xp.sqrt(1 + (x * x).mean())


def _recurrent(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return xp.tanh(x).mean() - 0.4 * x, 0.6


def _predators(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    prey, predators = x
    growth = [1 - 0.3 * prey - 0.5 * predators.mean(), 0.6 * prey.mean() - 0.4 - 0.3 * predators]
    return x * xp.stack(growth), 0.2 * x


def _logistic(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return x * (1 - (x + x.mean()) / 4), 0.15 * x


def _epidemic(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return x.mean() * (1 - x) - 0.4 * x, 0.3 * x * (1 - x)


def _flock(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    place, speed = x
    return xp.stack([speed, speed.mean() - 1.2 * speed - 2 * place]), 0.4


def _repression(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return 3 * (1 / (1 + x)).mean() - 0.5 * x, 0.2 * xp.sqrt(x)


def _opinions(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    gap = x.mean() - x
    return 2 * gap / (1 + gap * gap) - 0.3 * (x - 1), 0.5


def _stocks(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    price, stock = x
    drifts = [0.8 * (price.mean() - price) - stock, price - 0.5 * stock * (1 + (stock**2).mean())]
    return xp.stack(drifts), 0.5


def _tumour(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return x * (0.8 - 0.4 * xp.log(x) - 0.1 * x.mean()), 0.2 * x**0.8


def _neurons(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return 2 * (1 / (1 + xp.exp(-x))).mean() - 0.7 * x + 0.5 * xp.sin(0.5 * t), 0.4


def _banks(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    return 0.2 * (3 - x) + 0.6 * (x.mean() - x), 0.3 * xp.sqrt(x * x.mean())


def _reaction(x: np.ndarray, t: float, xp: Any) -> tuple[Any, Any]:
    a, b = x
    rate = 0.4 * a * b.mean()
    return xp.stack([1 - rate - 0.2 * a, rate - 0.5 * b]), 0.1 * x


# These ten were known while the method was worked out.
CASES["seasonal"] = (
    Equation(
        "dX = (a*cos(t) - b*X) dt + s*sqrt(1 + E[X^2]) dW; X(0) ~ uniform(-1, 1);"
        "a = 1; b = 0.3; s = 0.3"
    ),
    ("a", "b", "s"),
    Plain(_seasonal, ((-1, 1),)),
)
CASES["recurrent"] = (
    Equation(
        "dX = (g*E[tanh(X)] - X/tau) dt + s dW; X(0) ~ uniform(0, 0.5); g = 1; tau = 2.5; s = 0.6"
    ),
    ("g", "tau", "s"),
    Plain(_recurrent, ((0, 0.5),)),
)
CASES["predators"] = (
    Equation(
        "dX = X*(r - 0.3*X - a*E[Y]) dt + 0.2*X dW; dY = Y*(c*E[X] - d - 0.3*Y) dt + 0.2*Y dW;"
        "X(0) ~ uniform(2, 3); Y(0) ~ uniform(0.1, 0.3); r = 1; a = 0.5; c = 0.6; d = 0.4"
    ),
    ("r", "a", "c", "d"),
    Plain(_predators, ((2, 3), (0.1, 0.3))),
)
CASES["logistic"] = (
    Equation(
        "dX = r*X*(1 - (X + E[X])/K) dt + s*X dW; X(0) ~ uniform(0.1, 0.3); r = 1; K = 4; s = 0.15"
    ),
    ("r", "K", "s"),
    Plain(_logistic, ((0.1, 0.3),)),
)
CASES["epidemic"] = (
    Equation(
        "dX = (beta*E[X]*(1 - X) - gamma*X) dt + s*X*(1 - X) dW; X(0) ~ uniform(0.02, 0.06);"
        "beta = 1; gamma = 0.4; s = 0.3"
    ),
    ("beta", "gamma", "s"),
    Plain(_epidemic, ((0.02, 0.06),)),
)
CASES["flock"] = (
    Equation(
        "dX = V dt + 0.4 dW; dV = (c*(E[V] - V) - f*V - k*X) dt + 0.4 dW;"
        "X(0) ~ uniform(2, 3); V(0) ~ uniform(-0.5, 0.5); c = 1; f = 0.2; k = 2"
    ),
    ("c", "f", "k"),
    Plain(_flock, ((2, 3), (-0.5, 0.5))),
)
CASES["repression"] = (
    Equation(
        "dX = (v*E[1/(K + X)] - 0.5*X) dt + s*sqrt(X) dW; X(0) ~ uniform(0.1, 0.3);"
        "v = 3; K = 1; s = 0.2"
    ),
    ("v", "K", "s"),
    Plain(_repression, ((0.1, 0.3),)),
)
CASES["opinions"] = (
    Equation(
        "dX = (k*(E[X] - X)/(1 + (E[X] - X)^2) - a*(X - m)) dt + 0.5 dW; X(0) ~ uniform(-4, -2);"
        "k = 2; a = 0.3; m = 1"
    ),
    ("k", "a", "m"),
    Plain(_opinions, ((-4, -2),)),
)
CASES["stocks"] = (
    Equation(
        "dP = (a*(E[P] - P) - b*Q) dt + s dW; dQ = (P - c*Q*(1 + E[Q^2])) dt + s dW;"
        "P(0) ~ uniform(1, 3); Q(0) ~ uniform(-1, 0); a = 0.8; b = 1; c = 0.5; s = 0.5"
    ),
    ("a", "b", "c", "s"),
    Plain(_stocks, ((1, 3), (-1, 0))),
)
CASES["tumour"] = (
    Equation(
        "dX = X*(r - b*log(X) - 0.1*E[X]) dt + s*X^g dW; X(0) ~ uniform(0.05, 0.15);"
        "r = 0.8; b = 0.4; s = 0.2; g = 0.8"
    ),
    ("r", "b", "s", "g"),
    Plain(_tumour, ((0.05, 0.15),)),
)
# These three were written after the method was fixed.
CASES["driven"] = (
    Equation(
        "dX = (J*E[1/(1 + exp(-X))] - l*X + h*sin(0.5*t)) dt + 0.4 dW; X(0) ~ uniform(-3, -1);"
        "J = 2; l = 0.7; h = 0.5"
    ),
    ("J", "l", "h"),
    Plain(_neurons, ((-3, -1),)),
)
CASES["banks"] = (
    Equation(
        "dX = (a*(m - X) + k*(E[X] - X)) dt + s*sqrt(X*E[X]) dW; X(0) ~ uniform(8, 12);"
        "a = 0.2; m = 3; k = 0.6; s = 0.3"
    ),
    ("a", "m", "k", "s"),
    Plain(_banks, ((8, 12),)),
)
CASES["reaction"] = (
    Equation(
        "dA = (q - k*A*E[B] - 0.2*A) dt + 0.1*A dW; dB = (k*A*E[B] - d*B) dt + 0.1*B dW;"
        "A(0) ~ uniform(3, 5); B(0) ~ uniform(0.05, 0.15); q = 1; k = 0.4; d = 0.5"
    ),
    ("q", "k", "d"),
    Plain(_reaction, ((3, 5), (0.05, 0.15))),
)


def records(model: Plain, count: int) -> np.ndarray:
    """By path, component and time."""
    states = islice(crowd(model, CROWD, HORIZON, DT / FINER, seed=2), None, None, FINER)
    return np.array([x[:, :count].copy() for x in states]).T


def coverage(name: str, count: int) -> bool:
    equation, names, model = CASES[name]
    truth, t = np.array([equation.values[one] for one in names]), np.arange(0, HORIZON + DT / 2, DT)
    errors, holds, good, seconds = [], [], [], []
    for path in records(model, count):
        began = time.process_time()
        data = {"t": t} | dict(zip(equation.components, path, strict=True))
        result = fit(data, equation=equation, estimate=names)
        good.append(result.verdict == "good")
        seconds.append(time.process_time() - began)
        found = list((result.parameters or {}).values())
        errors.append([one["estimate"] for one in found] - truth)
        ends = np.array([one["interval"] or (np.nan, np.nan) for one in found])
        holds.append((ends[:, 0] <= truth) & (truth <= ends[:, 1]))
    covered, errors, holds = np.mean(holds, axis=0), np.array(errors), np.array(holds)
    rms = np.sqrt(np.mean(errors**2, axis=0))
    print(f"{name}: {sum(good)} of {count} good, {np.median(seconds):.2f} s a fit", flush=True)
    for j, one in enumerate(names):
        beside = f" (prototype {PROTOTYPE[name][j]})" if name in PROTOTYPE else ""
        print(
            f"  {one}: covers {covered[j]:.1%}, {np.sum(~holds[good, j])} good fits miss, "
            f"bias {errors[:, j].mean():+.3f}, error {rms[j]:.4f}{beside}",
            flush=True,
        )
    is_close = count != RECORDS or np.all(rms <= SLACK * np.array(PROTOTYPE.get(name, np.inf)))
    return bool(is_close and np.all((COVERAGE[0] <= covered) & (covered <= COVERAGE[1])))


def timed(work: Callable[[], object], repeats: int = 3) -> float:
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def by_diffrax(model: Plain) -> float:
    """The same crowd by its Euler solver, compiled for this one equation, which is not timed."""
    try:
        import diffrax
        import jax
        import lineax
    except ImportError:
        return np.nan
    jax.config.update("jax_enable_x64", True)
    xp, first = jax.numpy, next(crowd(model, PARTICLES, 0, DT))

    def noise(t: float, x: np.ndarray, _: None) -> object:
        return lineax.DiagonalLinearOperator(model.terms(x, t, xp)[1] * xp.ones_like(x))

    @jax.jit
    def solve(key: object) -> object:
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: model.terms(x, t, xp)[0]),
            diffrax.ControlTerm(noise, diffrax.UnsafeBrownianPath(first.shape, key)),
        )
        means = diffrax.SaveAt(steps=True, fn=lambda t, x, _: x.mean(axis=1))
        options = {"saveat": means, "max_steps": 5001, "adjoint": diffrax.ForwardMode()}
        return diffrax.diffeqsolve(terms, diffrax.Euler(), 0, HORIZON, DT, first, **options).ys

    return timed(lambda: solve(jax.random.key(0)).block_until_ready())


def speed(name: str) -> bool:
    equation, names, model = CASES[name]
    law = Law(equation, (0, HORIZON), DT, PARTICLES, Work())
    ours = timed(lambda: law.crowd(equation.values))
    plain = timed(lambda: deque(crowd(model, PARTICLES, HORIZON, DT), maxlen=0))
    paths = [simulate(equation, horizon=HORIZON, dt=DT, rng=seed) for seed in range(5)]
    fits = [timed(lambda p=p: fit(p, equation=equation, estimate=names).verdict, 1) for p in paths]
    print(
        f"{name}: crowd {ours * 1e3:.1f} ms, {plain / ours:.0f}× NumPy, "
        f"{by_diffrax(model) / ours:.0f}× diffrax; fit with verdict {np.median(fits):.2f} s",
        flush=True,
    )
    return plain / ours >= LEAST_SPEED_UP


def is_linear(name: str) -> bool:
    equation, each = Equation(name), []
    for horizon in (400, 4000):
        paths = simulate(equation, horizon=horizon, dt=DT, rng=0)
        each.append(timed(lambda p=paths: fit(p, equation=equation).verdict, 1) / len(paths))
    print(f"{name}: {each[0] * 1e6:.1f} µs a point on 2e4 points, {each[1] * 1e6:.1f} on 2e5")
    return each[1] < 1.5 * each[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["coverage", "speed"])
    parser.add_argument("--paths", type=int, default=RECORDS)
    parser.add_argument("--only", default="")
    asked = parser.parse_args()
    names = [name for name in CASES if re.search(asked.only, name)]
    if asked.what == "coverage":
        return not all([coverage(name, asked.paths) for name in names])  # noqa: C419  (run each)
    return not all([*map(speed, names), *map(is_linear, ("paper", "double-well"))])


if __name__ == "__main__":
    sys.exit(main())
