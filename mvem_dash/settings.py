"""How a setting is described, once.

A group of settings is a frozen dataclass whose fields are made by `setting`. Its keywords, flags,
controls, link parameters, copied code and lines in a report all follow from that.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache, wraps
from inspect import Parameter
from typing import Any, TypeVar

import numpy as np

from mvem_dash.errors import InputError, as_keyword, require_number, worded

Group = TypeVar("Group")
Function = TypeVar("Function", bound=Callable[..., Any])

_LARGEST_COUNT = 1e9
_DOCSTRING_WIDTH = 88


class Customary(float):
    """A default that may give way to the record, where the same number, typed, always applies."""


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that is known of one setting.

    `kind` is float, int, bool or str. A setting whose default is None may also be None, and
    `automatic` then says in a few words what is done. `choices` maps each allowed value to its
    label, and `bounds` are keywords of `require_number`. `parse` takes the place of all checks for
    a setting with a form of its own, and takes text too. `placeholder` stands for a value in help.
    `unit` follows a value in a report. `or_function`, if not empty, says what a function given in
    Python does in the place of a value.
    """

    name: str
    default: Any
    label: str
    help: str
    kind: type
    automatic: str
    choices: Mapping[Any, str]
    bounds: Mapping[str, float]
    parse: Callable[[Any], Any] | None
    placeholder: str
    unit: str
    or_function: str = ""

    def checked(self, value: Any) -> Any:
        """`value` in the form in which it is kept. Raises `InputError` if it is not allowed."""
        if value is None and self.default is None:
            return None
        if isinstance(value, Customary) or (self.or_function and callable(value)):
            return value
        if self.parse:
            return self.parse(value)
        if self.kind is bool:
            if not isinstance(value, bool | np.bool_):
                raise self._refusal(value, "True or False")
            return bool(value)
        if self.choices:
            if not (isinstance(value, str) and value in self.choices):
                *others, last = self.choices
                raise self._refusal(value, f"{', '.join(others)} or {last}")
            return value
        if self.kind is str:
            return str(value)
        # Always a float or an int, so that each compiled kernel has one signature.
        number = require_number(self.name, value, **self.bounds)
        if self.kind is not int:
            return number
        if not number.is_integer() or abs(number) > self.bounds.get("at_most", _LARGEST_COUNT):
            raise self._refusal(value, "a whole number")
        return int(number)

    def _refusal(self, value: Any, wanted: str) -> InputError:
        return InputError(f"⟦{self.name}⟧ is {value!r}, but it must be {wanted}.", self.name)


def setting(
    default: Any,
    label: str,
    explanation: str,
    *,
    kind: type | None = None,
    automatic: str = "",
    choices: Mapping[Any, str] | Sequence[str] = (),
    parse: Callable[[Any], Any] | None = None,
    placeholder: str = "",
    unit: str = "",
    or_function: str = "",
    **bounds: float,
) -> Any:
    """A dataclass field with its `Description`.

    `kind` is that of the default unless it is given; with no default to go by, it is float.
    """
    if kind is None and (choices or parse):
        kind = str
    about = {
        "label": label,
        "help": explanation,
        "kind": kind or (float if default is None or isinstance(default, float) else type(default)),
        "automatic": automatic,
        "choices": choices if isinstance(choices, Mapping) else {one: one for one in choices},
        "bounds": bounds,
        "parse": parse,
        "placeholder": placeholder,
        "unit": unit,
        "or_function": or_function,
    }
    return field(default=default, metadata={"setting": about})


def describe(group: Any) -> Mapping[str, Description]:
    """The settings of a group, or of its class, by name. Other fields are left out."""
    return _describe(group if isinstance(group, type) else type(group))


@cache
def _describe(group: Any) -> Mapping[str, Description]:
    return {
        one.name: Description(name=one.name, default=one.default, **one.metadata["setting"])
        for one in fields(group)
        if "setting" in one.metadata
    }


def check(group: Any) -> None:
    """Check each setting of a new group, and keep it in its usual form. For `__post_init__`."""
    for name, description in describe(group).items():
        if (value := getattr(group, name)) is not description.default:
            vars(group)[name] = description.checked(value)


def pick(group: type[Group], keywords: Mapping[str, Any], **parts: Any) -> Group:
    """A `group` made from those of the `keywords` that are its settings, and its other `parts`."""
    return group(**{name: keywords[name] for name in describe(group) if name in keywords}, **parts)


def changed(group: Any) -> dict[str, Any]:
    """The settings that are not at their defaults."""
    return {
        name: getattr(group, name)
        for name, description in describe(group).items()
        if not is_default(getattr(group, name), description.default)
    }


def is_default(value: Any, default: Any) -> bool:
    return value == default and isinstance(value, Customary) == isinstance(default, Customary)


def takes_settings(*groups: type) -> Callable[[Function], Function]:
    """Make the settings of `groups` the keywords of a function that ends in `**settings`.

    They join its signature, and take the place of the line `**settings` in its docstring.
    """
    described = {name: one for group in groups for name, one in describe(group).items()}
    types = {one.name: one.type for group in groups for one in fields(group)}

    def decorate(function: Any) -> Any:
        *own, _ = inspect.signature(function).parameters.values()
        known = {*(parameter.name for parameter in own), *described}

        @wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if unknown := sorted(keywords.keys() - known):
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **keywords)

        added = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=one.default, annotation=types[name])
            for name, one in described.items()
        ]
        vars(checked)["__signature__"] = inspect.signature(function).replace(
            parameters=[*own, *added]
        )
        entries = "\n".join(_documented(one) for one in described.values())
        checked.__doc__ = (inspect.getdoc(function) or "").replace("**settings", entries)
        return checked

    return decorate


def lists_settings(group: type[Group]) -> type[Group]:
    """Put a group's settings in the place of the line `**settings` in its own docstring."""
    entries = "\n".join(_documented(one) for one in describe(group).values())
    group.__doc__ = (inspect.getdoc(group) or "").replace("**settings", entries)
    return group


def _documented(setting: Description) -> str:
    """One entry of a docstring's Parameters, in NumPy's style."""
    kind = setting.kind.__name__
    if setting.choices:
        kind = f"{{{', '.join(map(repr, setting.choices))}}}"
    elif setting.parse:
        kind = "float, str or datetime" if setting.placeholder == "TIME" else "sequence or str"
    default = "optional" if setting.default in (None, ()) else f"default {setting.default!r}"
    text = worded(setting.help, as_keyword)
    if setting.or_function:
        kind, text = f"{kind} or callable", f"{text} {setting.or_function}"
    if setting.automatic:
        text += f" By default: {setting.automatic}."
    body = textwrap.fill(text, _DOCSTRING_WIDTH, initial_indent="    ", subsequent_indent="    ")
    return f"{setting.name} : {kind}, {default}\n{body}"
