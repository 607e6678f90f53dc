"""Fuzz the parser, and all that is built from its trees. It needs atheris.

    python -m benchmarks.fuzz_equations -max_total_time=60

Any text must give an equation or an `EquationError`. Anything else stops the run.
"""

import sys

import atheris

with atheris.instrument_imports(include=["mvem_dash.equations"]):
    from mvem_dash.equations import GALLERY, Equation, EquationError
    from mvem_dash.equations.closure import closure
    from mvem_dash.equations.law import program_of
    from mvem_dash.equations.tree import FUNCTIONS, derivative, parameter

BASES = ["", "dX = () dt + dW; X(0) = 1", *(one.text for one in GALLERY.values())]
# A byte above 127 stands for a whole word, which mutations would seldom spell.
WORDS = [*FUNCTIONS, "dt", "dW", "dX", "E[", "X(0)", "normal(", "1e308", *"σθ₁²⁻√−·π𝔼⟦\ufeff"]


def try_one(data: bytes) -> None:
    base, at = BASES[sum(data[:1]) % len(BASES)], sum(data[1:2])
    typed = "".join(chr(byte) if byte < 128 else WORDS[byte % len(WORDS)] for byte in data[2:])
    text = base[:at] + typed + base[at:]
    try:
        equation = Equation(text)
    except EquationError as error:
        assert 0 <= error.position <= len(text)
        return
    values = dict.fromkeys(equation.parameters, 0.5)
    program_of(equation, True).loaded(values)
    for name in equation.parameters[:2]:
        derivative(equation.drift[0], parameter(name))
    if all(equation.initial):
        closure(equation)


if __name__ == "__main__":
    atheris.Setup(sys.argv, try_one)
    atheris.Fuzz()
