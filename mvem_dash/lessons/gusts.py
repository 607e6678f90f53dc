"""What a record can resolve: two gusts of one height, of which one is long and one is brief."""

from dataclasses import dataclass

from mvem_dash.inference import Result
from mvem_dash.lessons.demo import Demo
from mvem_dash.model.forcing import Forcing

HORIZON = 200.0
CALM, PEAK = 1.0, 4.0
LONG = 60.0  # from calm to calm
PEAK_AT = 60.0  # percent of the duration


@dataclass(frozen=True, eq=False)
class Gust:
    length: float
    demo: Demo
    truth: Forcing
    fit: Result


def run(length: float, sigma2: float, seed: int) -> Gust:
    half = 100 * length / HORIZON / 2
    corners = ((-1, CALM), (-0.5, PEAK), (0.5, PEAK), (1, CALM))
    drawing = tuple((round(PEAK_AT + side * half, 6), theta) for side, theta in corners)
    demo = Demo(
        sigma2=sigma2, u0=CALM, horizon=HORIZON, dt=0.05, seed=seed,
        shape="drawn", drawing=drawing, estimator="auto", forcing="varying",
    )  # fmt: skip
    truth = demo.simulation().truth
    assert isinstance(truth, Forcing)
    return Gust(length, demo, truth, demo.fit())
