"""The plain EM's iterates of κ beside the likelihood's answer, and the law behind one step."""

import numpy as np

from mvem_dash.equations import Equation
from mvem_dash.lessons.plain_em import PARAMETER, PlainEM, iterates
from mvem_dash.notation import short
from mvem_dash.plots.lessons.scene import TRUTH, NewPlot, Scene, snug
from mvem_dash.plots.parts.theme import BLUE, GREY, ORANGE

STEPS = 20  # that are drawn
_SHOWN_TIME = 20.0
_SYMBOLS = {"alpha": "α", "kappa": "κ"}


def scene(result: PlainEM) -> Scene:
    plain, law, k = result.plain, result.law, result.k
    assert result.likelihood.parameters
    kappa, best = iterates(plain)[PARAMETER], result.likelihood.parameters[PARAMETER]
    truth = Equation(result.demo.equation).values[PARAMETER]
    found, (low, high) = best["estimate"], best["interval"] or (np.nan, np.nan)
    ending = f"has not settled after {plain.iterations} steps"
    if plain.converged:
        ending = f"settles at κ = {short(kappa[-1], 2)}"
    guess = " and ".join(f"{_SYMBOLS[name]} = {short(x, 2)}" for name, x in result.guess.items())
    t, x = plain.series.t, plain.series.x
    early, before = law.t <= _SHOWN_TIME, result.true_law.t <= _SHOWN_TIME
    return Scene(
        name="plain-em",
        draw=_draw,
        data={
            "iterates": {"k": np.arange(len(kappa))[: STEPS + 1], "kappa": kappa[: STEPS + 1]},
            "taken": {"k": np.arange(k + 1), "kappa": kappa[: k + 1]},
            "best": {"kappa": [found], "low": [low], "high": [high], "truth": [truth]},
            "path": {"t": t[t <= _SHOWN_TIME], "x": x[t <= _SHOWN_TIME]},
            "law": {"t": law.t[early]}
            | {name: getattr(law, name)[early, 0] for name in ("mean", "low", "high")},
            "true_law": {"t": result.true_law.t[before], "mean": result.true_law.mean[before, 0]},
        },
        titles=("κ by step", f"E-step {k}: the law at the last guess"),
        summaries=(
            f"The plain EM {ending}. The likelihood gives {short(found, 2)}, with the 95% "
            f"interval {short(low, 2)} to {short(high, 2)}. The true κ is {truth:g}.",
            f"This is the law if {guess}. Holding it fixed, the M-step finds "
            f"κ = {short(kappa[k], 2)}.",
        ),
        demo=result.demo,
        step=k,
    )


def _draw(new_plot: NewPlot) -> None:
    add = new_plot("plain-em", "step k", "κ", x_range=(-0.5, STEPS + 0.5))
    add("best", "quad", [-1, STEPS + 1, "low", "high"], color=ORANGE, fill_alpha=0.18, line_alpha=0)
    add("iterates", "scatter", "k kappa", color=BLUE, fill_color=None, line_alpha=0.45, size=6)
    add("taken", "line", "k kappa", "plain EM", color=BLUE, line_width=2.5)
    add("taken", "scatter", "k kappa", color=BLUE, size=8)
    add("best", "hspan", "kappa", "likelihood", color=ORANGE, line_width=3)
    add("best", "hspan", "truth", "true κ", **TRUTH)

    add = new_plot("guessed-law", "time t", "X", x_range=snug())
    add("path", "line", "t x", "path", color=GREY)
    add("law", "varea", "t low high", "90% of the law", color=BLUE, alpha=0.2)
    add("law", "line", "t mean", "its mean", color=BLUE, line_width=3)
    add("true_law", "line", "t mean", "true mean", **TRUTH)
