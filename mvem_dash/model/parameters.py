"""The model's parameters, and the quantities that follow from them in closed form."""

from dataclasses import dataclass

from mvem_dash.errors import require_number

DEFAULT_P = 1.5  # turbulence: dissipation grows as k^(3/2)


def equilibrium(theta: float, c: float, p: float) -> float:
    """The level at which the mean path settles."""
    return (theta / c) ** (1 / p)


def relaxation_rate(theta: float, c: float, p: float) -> float:
    """The rate a at which a path returns to the equilibrium."""
    return c ** (1 / p) * theta ** (1 - 1 / p)


@dataclass(frozen=True, kw_only=True)
class Model:
    """dX = (θ − c·u^(p−1)·X) dt + σ·X^γ dW, where u = E[X] starts at `u0`."""

    theta: float = 2.0
    c: float = 1.0
    p: float = DEFAULT_P
    sigma2: float = 0.1
    u0: float = 3.5
    noise_exponent: float = 1.0

    def __post_init__(self) -> None:
        # Stored as floats, so that each compiled kernel has one signature.
        vars(self).update(
            theta=require_number("theta", self.theta, at_least=0),
            c=require_number("c", self.c, above=0),
            p=require_number("p", self.p, above=1),
            sigma2=require_number("sigma2", self.sigma2, at_least=0),
            u0=require_number("u0", self.u0, above=0),
            noise_exponent=require_number(
                "noise_exponent", self.noise_exponent, at_least=0.5, at_most=1
            ),
        )

    @property
    def equilibrium(self) -> float:
        return equilibrium(self.theta, self.c, self.p)

    @property
    def relaxation_rate(self) -> float:
        return relaxation_rate(self.theta, self.c, self.p)
