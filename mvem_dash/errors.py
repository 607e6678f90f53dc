"""How every part tells the user that something is wrong or worth knowing."""

import math
from dataclasses import dataclass
from numbers import Real


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    `setting` is the keyword that settles it, if one does, so that the page can point at it.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(message)
        self.setting = setting


@dataclass(frozen=True)
class Notice:
    """A warning: a stable `code` for programs and a plain `message` for people."""

    code: str
    message: str


def require_number(
    setting: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a float, or refuse it unless it is finite and within the bounds."""
    number = float(value) if isinstance(value, Real) else math.nan
    bounds = [
        ("above", above, above is None or number > above),
        ("at least", at_least, at_least is None or number >= at_least),
        ("below", below, below is None or number < below),
        ("at most", at_most, at_most is None or number <= at_most),
    ]
    if math.isfinite(number) and all(holds for _, _, holds in bounds):
        return number
    wanted = " and ".join(f"{words} {bound:g}" for words, bound, _ in bounds if bound is not None)
    shown = f"{number:g}" if isinstance(value, Real) else repr(value)
    raise InputError(
        f"{setting} is {shown}, but it must be a finite number {wanted}".rstrip() + ".", setting
    )
