"""The plot on which the user draws the true θ(t)."""

from typing import Any

import param

from mvem_dash.dashboard.controls.fields import parse
from mvem_dash.dashboard.controls.sidebar import MOST_DRAWN_POINTS
from mvem_dash.dashboard.screen.elements import Element
from mvem_dash.dashboard.state.session import LAST_STEP, Session
from mvem_dash.errors import InputError


class Sketch(Element):
    """Shows the control `drawing`, and sends each change as the text that a link would hold."""

    points = param.List()
    horizon = param.Number()
    most = param.Integer(MOST_DRAWN_POINTS)

    kind = "sketch"

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        session.simulation.param.watch(self._follow, ["drawing", "horizon"])
        self._follow()

    def _follow(self, *_: Any) -> None:
        controls = self._session.simulation
        points = [list(point) for point in controls.drawing]
        self.param.update(points=points, horizon=controls.horizon)

    def receive(self, message: Any) -> None:
        session = self._session
        try:
            drawing = parse(session.simulation.param.drawing, str(message))
        except InputError as error:
            session.tell(error.template)
            return
        # At step 0 there is no estimate on the plots that could follow the drawing.
        session.update(drawing=drawing, k=session.display.k or LAST_STEP)
