"""A forcing θ(t) for the simulator: a named shape, a list of points, or a function."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mvem_dash.errors import InputError
from mvem_dash.model.forced_mean import ForcedMean
from mvem_dash.model.parameters import Model
from mvem_dash.runtime.caching import cached_property
from mvem_dash.series import Floats

Points = tuple[tuple[float, float], ...]
Given = str | Points | Callable[[Any], Any]

# Each gives θ(t) as a multiple of the model's θ, from t as a share of the duration.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "constant": np.ones_like,
    "step": lambda share: np.where(share < 0.45, 0.5, 2.0),
    "ramp": lambda share: 0.5 + 1.5 * share,
    "cycle": lambda share: np.exp(np.sin(4 * np.pi * share)),
    "gust": lambda share: 0.5 + 2 * np.exp(-(((share - 0.6) / 0.06) ** 2)),
}

_FEWEST_CELLS, _MOST_CELLS = 2000, 1_000_000
_FORMS = f"Give one of {', '.join(SHAPES)}, or points of time and θ such as 0:1,50:4,100:2."


def checked_forcing(given: Any) -> Given:
    """A shape's name, a function, or points as pairs or as the text T:THETA,T:THETA."""
    if callable(given) or (isinstance(given, str) and given in SHAPES):
        return given
    return checked_points(given, "⟦forcing⟧", _FORMS)


def given_forcing(shape: str, drawing: Points, horizon: float) -> Given:
    """The `shape`, or for "drawn" the `drawing`, whose times are percentages of `horizon`."""
    if shape != "drawn":
        return shape
    return tuple((float(f"{share * horizon / 100:.12g}"), theta) for share, theta in drawing)


def checked_points(given: Any, name: str, remedy: str) -> Points:
    """Pairs of a time and a θ, in order of time. Two at one time make a jump.

    `name` is what a refusal calls them.
    """
    pairs: Iterable[Any] = given
    if isinstance(given, str):
        pairs = [word.split(":") for word in given.split(",")]
    try:
        numbers = [(float(t), float(theta)) for t, theta in pairs]
    except (TypeError, ValueError):
        numbers = []
    if not numbers:
        raise InputError(f"{name} is {str(given)[:60]!r}. {remedy}", "forcing")
    for t, theta in numbers:
        if not (np.isfinite([t, theta]).all() and theta >= 0):
            message = f"{name} has θ = {theta:g} at {t:g}. Give finite numbers, and no θ below 0."
            raise InputError(message, "forcing")
    if (np.diff([t for t, _ in numbers]) < 0).any():
        raise InputError(f"{name} goes back in time. Put its points in order.", "forcing")
    return tuple(numbers)


@dataclass(frozen=True, eq=False)
class Forcing:
    """The `model` with θ(t) in the place of its θ: one `theta` for each cell between `edges`."""

    model: Model
    edges: Floats
    thetas: Floats

    @classmethod
    def of(cls, given: Given, model: Model, horizon: float, step: float = np.inf) -> Self:
        """From time 0 to `horizon`, in cells of about `step`."""
        count = int(np.clip(horizon / step, _FEWEST_CELLS, _MOST_CELLS))
        edges = np.linspace(0, horizon, count + 1)
        t = (edges[:-1] + edges[1:]) / 2
        if isinstance(given, str):
            return cls(model, edges, model.theta * SHAPES[given](t / horizon))
        if isinstance(given, tuple):
            times, thetas = np.array(given).T
            return cls(model, edges, np.interp(t, times, thetas))
        return cls(model, edges, _evaluated(given, t))

    def __call__(self, t: ArrayLike) -> Floats:
        """θ(t)."""
        return np.interp(np.asarray(t, dtype=np.float64), self.middles, self.thetas)

    @property
    def theta(self) -> float:
        """The mean of θ(t) over time."""
        return float(self.thetas.mean())

    @cached_property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def mean(self) -> ForcedMean:
        model = self.model
        c = np.full(len(self.thetas), model.c)
        mean = ForcedMean(self.edges, self.thetas, c, model.p, model.u0)
        if not np.isfinite(mean.pieces).all():
            raise InputError(
                "The mean path overflows under this ⟦forcing⟧. Use a smaller p, or units in which "
                "the values are nearer to 1."
            )
        return mean


def _evaluated(function: Callable[[Any], Any], t: Floats) -> Floats:
    """A function of an array of times, or one that takes them only one at a time."""
    try:
        thetas = np.array(np.broadcast_to(function(t.copy()), t.shape), dtype=np.float64)
    except (TypeError, ValueError):
        thetas = np.array([function(float(one)) for one in t], dtype=np.float64)
    if thetas.shape != t.shape:
        raise InputError("⟦forcing⟧ must give one number for each time.", "forcing")
    if len(bad := np.flatnonzero(~(np.isfinite(thetas) & (thetas >= 0)))):
        raise InputError(
            f"⟦forcing⟧ gives θ = {thetas[bad[0]]:g} at t = {t[bad[0]]:g}. It must be finite, and "
            "0 or more, at every time.",
            "forcing",
        )
    return thetas
