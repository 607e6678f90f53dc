"""What a user can decide about a fit, checked once at the door."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mvem_dash.errors import InputError, require_number
from mvem_dash.model.parameters import DEFAULT_P

Estimator = Literal["auto", "paper", "exact"]

DEFAULT_RTOL = 1e-5
DEFAULT_LEVEL = 0.95
DEFAULT_MAX_ITERATIONS = 500
MOST_ITERATIONS = 100_000
LARGEST_P = 100.0  # an E-step takes time and memory in proportion to p
DISSIPATION_CONSTANT = 1.0  # C_ε in ε = C_ε·k^(3/2)/ℓ

_OPTIONAL_BOUNDS: dict[str, dict[str, float]] = {
    "c": {"above": 0},
    "length_scale": {"above": 0},
    "u0": {"above": 0},
    "tol": {"above": 0},
    "rtol": {"above": 0},
    "noise_exponent": {"at_least": 0.5, "at_most": 1},
    "average": {"at_least": 0},
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a fit. Whatever is None is taken from the record.

    `tol` is the paper's absolute stopping rule and `rtol` a relative one, which is the default.
    `average` is the length of the blocks to average over first (0 for none), and `averaged`
    says that the values are means or carry sensor noise. `start` is θ̂⁰.
    """

    c: float | None = None
    length_scale: float | None = None
    p: float = DEFAULT_P
    u0: float | None = None
    tol: float | None = None
    rtol: float | None = None
    estimator: Estimator = "auto"
    noise_exponent: float | None = None
    average: float | None = None
    averaged: bool | None = None
    level: float = DEFAULT_LEVEL
    start: float = 0.0
    max_iterations: int = DEFAULT_MAX_ITERATIONS

    def __post_init__(self) -> None:
        # Stored as floats, so that each compiled kernel has one signature.
        for name, bounds in _OPTIONAL_BOUNDS.items():
            if (value := getattr(self, name)) is not None:
                vars(self)[name] = require_number(name, value, **bounds)
        most = require_number(
            "max_iterations", self.max_iterations, at_least=1, at_most=MOST_ITERATIONS
        )
        if not most.is_integer():
            raise InputError(f"max_iterations is {most:g}. Give a whole number.", "max_iterations")
        vars(self).update(
            p=require_number("p", self.p, above=1, at_most=LARGEST_P),
            level=require_number("level", self.level, above=0, below=1),
            start=require_number("start", self.start, at_least=0),
            max_iterations=int(most),
        )
        self._check_choices()

    def _check_choices(self) -> None:
        if self.estimator not in get_args(Estimator):
            raise InputError(
                f"estimator is {self.estimator!r}. Set Estimator (--estimator) to auto, paper "
                "or exact.",
                "estimator",
            )
        if not isinstance(self.averaged, bool | np.bool_ | None):
            raise InputError(f"averaged is {self.averaged!r}. Give True or False.", "averaged")
        if self.tol is not None and self.rtol is not None:
            raise InputError(
                "The Tolerance is either absolute (--tol) or relative (--rtol). Give one.", "tol"
            )
        if self.c is not None and self.length_scale is not None:
            raise InputError(
                "A length scale is another way to give c. Set c (--c) or Length scale "
                "(--length-scale), not both.",
                "length_scale",
            )
        if self.length_scale is not None and self.p != DEFAULT_P:
            raise InputError(
                f"A length scale gives c only at p = {DEFAULT_P:g}, and p is {self.p:g}. "
                f"Set c (--c) instead, or set p (--p) to {DEFAULT_P:g}.",
                "length_scale",
            )

    @property
    def given_c(self) -> float | None:
        """c as typed or from the length scale; None if it is to be fitted."""
        return self.c if self.length_scale is None else DISSIPATION_CONSTANT / self.length_scale

    def stops(self, previous: float, theta: float) -> bool:
        """Whether the EM ends with the step from `previous` to `theta`."""
        change = abs(theta - previous)
        if self.tol is not None:
            return change < self.tol
        return change <= (self.rtol or DEFAULT_RTOL) * theta
