"""The controls for a Param class, drawn as one component.

One component for a whole section loads several times faster than a widget a field, and it gives
what stock sliders lack: a log scale, a typed value past the slider's end, and blank for automatic.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from mvem_dash.about import asset
from mvem_dash.dashboard.controls.fields import as_text, parse
from mvem_dash.errors import InputError
from mvem_dash.export.wording import with_labels


class Form(JSComponent):
    """Shows the parameters `names` of `controls`, each with its `label` and its `doc`.

    A number with `softbounds` gets a slider, which is logarithmic unless it has a `step`.
    A parameter with a negative `precedence` is hidden.
    """

    title = param.String(doc="A heading. With one, the form can fold away.")
    folded = param.Boolean(default=False)
    inline = param.Boolean(default=False, doc="Lay the fields side by side where they fit.")
    hints = param.Dict(default={}, doc="What each blank field stands for at the moment.")
    asked = param.List(doc="The fields that a message asks the user to set.")
    fields = param.List()

    _esm = asset("scripts/elements/form.js")
    _stylesheets: ClassVar = [
        asset("styles/elements/controls.css"),
        asset("styles/elements/form.css"),
    ]

    def __init__(self, controls: param.Parameterized, names: Sequence[str], **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)
        self._controls, self._names = controls, list(names)
        self._refused: dict[str, tuple[str, str]] = {}
        controls.param.watch(self._accept, self._names)
        controls.param.watch(self._describe, self._names, what="precedence")
        numbers = [n for n in names if isinstance(controls.param[n], param.Number)]
        if numbers:
            controls.param.watch(self._describe, numbers, what="softbounds")
        selectors = [n for n in names if isinstance(controls.param[n], param.Selector)]
        if selectors:
            controls.param.watch(self._describe, selectors, what="objects")
        self.param.watch(self._describe, ["hints", "asked"])
        self._describe()

    def ask_for(self, controls: Sequence[str]) -> None:
        """Mark those of the `controls` that are here, and unfold to show them."""
        self.asked = [name for name in controls if name in self._names]
        if self.asked:
            self.folded = False

    def _handle_msg(self, data: Any) -> None:
        name, text = data["name"], str(data["text"])
        if name not in self._names:
            return
        self._refused.pop(name, None)
        try:
            setattr(self._controls, name, parse(self._controls.param[name], text))
        except InputError as error:
            self._refused[name] = (text, with_labels(error.template))
        self._describe()

    def _accept(self, *events: param.parameterized.Event) -> None:
        for event in events:
            self._refused.pop(event.name, None)
        self._describe()

    def _describe(self, *_: Any) -> None:
        shown = [n for n in self._names if (self._controls.param[n].precedence or 0) >= 0]
        self.fields = [self._field(name) for name in shown]

    def _field(self, name: str) -> dict[str, Any]:
        parameter = self._controls.param[name]
        text, error = self._refused.get(name, (as_text(getattr(self._controls, name)), ""))
        field = {"name": name, "label": parameter.label, "help": parameter.doc, "kind": "text"}
        field |= {"text": text, "error": error, "hint": self.hints.get(name, "auto")}
        field["asked"] = name in self.asked
        if isinstance(parameter, param.Boolean):
            field["kind"] = "switch"
        elif isinstance(parameter, param.Selector):
            options = [[as_text(value), label] for label, value in parameter.get_range().items()]
            field |= {"kind": "choice", "options": options}
        elif isinstance(parameter, param.Number) and parameter.softbounds:
            field |= {"slider": list(parameter.softbounds), "step": parameter.step}
            field["whole"] = isinstance(parameter, param.Integer)
        return field
