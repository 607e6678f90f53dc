"""A row of buttons that grows with the presentation's type, and that keys can press."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import param

from mvem_dash.dashboard.screen.elements import Element


@dataclass(frozen=True)
class Button:
    """Without an `action` it is disabled. `name` is spoken and shown on hover, if not `label`.

    With `plays`, the row also gets a Play button, which presses this one again and again.
    """

    label: str
    action: Callable[[], Any] | None
    name: str = ""
    key: str = ""
    primary: bool = False
    current: bool = False
    plays: bool = False


class Buttons(Element):
    """Another `label` means other buttons, and ends any playing."""

    label = param.String()
    items = param.List()
    keys = param.Boolean(default=False, doc="Whether the buttons' keys press them.")

    kind = "buttons"

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self._actions: dict[str, Callable[[], Any] | None] = {}

    def offer(self, label: str, buttons: Sequence[Button]) -> None:
        self._actions = {button.label: button.action for button in buttons}
        items = [vars(button) | {"action": button.action is not None} for button in buttons]
        self.param.update(label=label, items=items)

    def receive(self, message: Any) -> None:
        # A press can still be on its way when other buttons take the place of its own.
        if message["row"] == self.label and (action := self._actions.get(str(message["button"]))):
            action()
