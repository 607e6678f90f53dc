"""The plot on which the user draws the true θ(t)."""

from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from mvem_dash.about import asset
from mvem_dash.dashboard.controls.fields import parse
from mvem_dash.dashboard.controls.sidebar import MOST_DRAWN_POINTS
from mvem_dash.dashboard.state.session import LAST_STEP, Session
from mvem_dash.errors import InputError


class Sketch(JSComponent):
    """Shows the control `drawing`, and sends each change as the text that a link would hold."""

    points = param.List()
    horizon = param.Number()
    most = param.Integer(MOST_DRAWN_POINTS)

    _esm = asset("scripts/elements/sketch.js")
    _stylesheets: ClassVar = [asset("styles/elements/sketch.css")]

    def __init__(self, session: Session) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self._session = session
        session.simulation.param.watch(self._follow, ["drawing", "horizon"])
        self._follow()

    def _follow(self, *_: Any) -> None:
        controls = self._session.simulation
        points = [list(point) for point in controls.drawing]
        self.param.update(points=points, horizon=controls.horizon)

    def _handle_msg(self, data: Any) -> None:
        session = self._session
        try:
            drawing = parse(session.simulation.param.drawing, str(data))
        except InputError as error:
            session.tell(error.template)
            return
        # At step 0 there is no estimate on the plots that could follow the drawing.
        session.update(drawing=drawing, k=session.display.k or LAST_STEP)
