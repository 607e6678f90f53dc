"""The buttons and the slider over k, and each step's E-step and M-step with its numbers."""

from itertools import pairwise
from typing import Any

import param

from mvem_dash import sentences
from mvem_dash.dashboard.screen.elements import Element
from mvem_dash.dashboard.state.session import LAST_STEP
from mvem_dash.export.typeset import lettered
from mvem_dash.inference import Result, Step
from mvem_dash.inference.parameters import Named
from mvem_dash.inference.varying.variation import Variation
from mvem_dash.model.parameters import equilibrium
from mvem_dash.notation import short
from mvem_dash.plots.captions import is_stuck
from mvem_dash.plots.paths import iterates_by_name

_AIMS = {
    "likelihood": "climbs the likelihood ℓ, in which the law follows the parameters",
    "plain": "finds the best parameters, with that law held fixed",
}


class Stepper(Element):
    """Steps in the browser, and tells the server `k` afterwards for the link's sake."""

    k = param.Integer(default=0)
    last_step = param.Integer(default=LAST_STEP)
    frames = param.List(doc="For each step: its E-step and its M-step in TeX, and a status line.")
    clock = param.String(doc="The id of the plots' clock.")
    keys = param.Boolean(default=False, doc="Whether the arrow keys and the space bar step.")

    kind = "stepper"
    writable = ("k",)


class Pointer(Element):
    """Chooses the time of the normal law, by touch or by keyboard."""

    pointer = param.String(doc="The id of the plots' pointer.")

    kind = "pointer"


def frames(fit: Result) -> list[dict[str, Any]]:
    """Step 0 gives the formulas alone; every later step fills in its numbers.

    A formula is a list of pieces, between which a narrow screen may break the line.
    """
    if isinstance(fit.shape, Named):
        return _equation_frames(fit)
    if fit.variation:
        return _curve_frames(fit, fit.variation)
    start = sentences.START.format(start=short(fit.iterates[0], 6))
    first = {
        "e": [r"u' = \hat\theta^{k-1} - c\,u^{p},", r"\quad u(0) = u_0"],
        "m": [sentences.M_STEP.format(k="k", formula=fit.m_step.formula)],
        "status": start if fit.steps else sentences.NO_START,
    }
    return [first, *(_frame(fit, step) for step in fit.steps)]


def _curve_frames(fit: Result, variation: Variation) -> list[dict[str, Any]]:
    """The same for θ(t), whose numbers are the least and the greatest along each curve."""
    error = (
        r"\theta - u' - c\,u^{p-1} X_i" if fit.budget else r"X_{i+1} - \phi_i X_i - \theta\psi_i"
    )
    cost = [rf"\textstyle\sum w_i\,({error})^2", r"\text{+\ roughness}"]
    first = {
        "e": [r"u' = \hat\theta^{k-1}(t) - c\,u^{p},", r"\quad u(0) = u_0"],
        "m": [r"\hat\theta^{k}(t) \text{ minimizes }", *cost],
        "status": f"Start from θ̂⁰(t) = {short(fit.iterates[0], 6)}",
    }
    c = "c(t)" if len(variation.windows or ()) > 1 else _tex(fit.c or 0.0)
    loss = rf"{c} \cdot u^{{{_tex(fit.p)}}},"
    later = []
    for k, (previous, theta) in enumerate(pairwise(variation.iterates), 1):
        ends = (
            rf"\text{{ and runs from }} {_tex(theta.min(), 3)} \text{{ to }} {_tex(theta.max(), 3)}"
        )
        later.append(
            {
                "e": [rf"u' = \hat\theta^{{{k - 1}}}(t) - {loss}", rf"\quad u(0) = {_tex(fit.u0)}"],
                "m": [rf"\hat\theta^{{{k}}}(t) \text{{ minimizes }}", *cost, ends],
                "status": _status(fit, k, f"θ̂ moved by ≤ {short(abs(theta - previous).max(), 2)}"),
            }
        )
    return [first, *later]


def _equation_frames(fit: Result) -> list[dict[str, Any]]:
    """The same for a typed equation, with the value of every parameter."""
    columns = {lettered(n).replace("_", r"\_"): own for n, own in iterates_by_name(fit).items()}

    def values(k: int) -> list[str]:
        pieces = [rf"\text{{{name}}} = {_tex(own[k])}" for name, own in columns.items()]
        return [f"{piece}," for piece in pieces[:-1]] + pieces[-1:]

    start = "The start" if fit.steps else sentences.NO_START
    law, aims = r"\text{the law at}", ("solves for the law", _AIMS[fit.estimator])
    frames = [{"e": [r"m = m(\hat\theta^{k-1})"], "m": [fit.method.formula], "status": start}]
    for step in fit.steps:
        move = f"{lettered(fit.symbol)} moved by {short(abs(step.theta - step.previous), 2)}"
        status = _status(fit, step.k, move)
        frames.append({"e": [law, *values(step.k - 1)], "m": values(step.k), "status": status})
    return [frame | {"aims": aims} for frame in frames]


def _status(fit: Result, k: int, move: str) -> str:
    if k < fit.iterations:
        return move
    if is_stuck(fit):
        return sentences.ENDS_STUCK
    return (sentences.ENDS_CONVERGED if fit.converged else sentences.ENDS_STOPPED).format(move=move)


def _frame(fit: Result, step: Step) -> dict[str, Any]:
    c = fit.c or 0.0
    level = equilibrium(step.previous, c, fit.p)
    e_step = [
        sentences.E_STEP.format(theta=_tex(step.previous, 6), c=_tex(c), p=_tex(fit.p)),
        sentences.E_STEP_COURSE.format(u0=_tex(fit.u0), level=_tex(level)),
    ]
    result = f"= {_tex(step.theta, 6)}" if step.theta else sentences.M_STEP_CUT_OFF
    formula = sentences.M_STEP.format(k=step.k, formula=fit.m_step.formula)
    m_step = [formula, f"= {_terms(fit, step)}", result]
    move = sentences.MOVED.format(change=short(abs(step.theta - step.previous), 2))
    status = _status(fit, step.k, move)
    return {"e": e_step, "m": m_step, "status": status}


def _terms(fit: Result, step: Step) -> str:
    """The M-step's formula with this step's numbers. Those of a budget have names."""
    if fit.budget:
        storage = _named(step.offset, "storage")
        return f"{storage} + {_named(step.numerator / step.denominator, 'dissipation')}"
    ratio = rf"\dfrac{{{_tex(step.numerator)}}}{{{_tex(step.denominator)}}}"
    return f"{_tex(step.offset)} + {ratio}" if step.offset else ratio


def _named(value: float, name: str) -> str:
    # Without a group of its own, the browser would stack the number's sign, digits and power.
    number = "{" + _tex(value) + "}"
    return rf"\underset{{\textsf{{{name}}}}}{{{number}}}"


def _tex(value: float, digits: int = 4) -> str:
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa}{{\times}}10^{{{int(exponent)}}}" if exponent else mantissa
