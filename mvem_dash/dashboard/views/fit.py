"""The first screen: the stepper, the three live plots and the result."""

from functools import partial
from typing import Any

from bokeh.events import RangesUpdate

from mvem_dash.dashboard.screen.elements import Box
from mvem_dash.dashboard.state.comparison import Keeper
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.truth import known_truth
from mvem_dash.dashboard.views.repeats import Repeats
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.dashboard.widgets.result_card import ResultCard
from mvem_dash.dashboard.widgets.sharing import ShareCard
from mvem_dash.dashboard.widgets.sketch import Sketch
from mvem_dash.dashboard.widgets.stepper import Pointer, Stepper, frames
from mvem_dash.export.typeset import lettered
from mvem_dash.plots.drawings import drawing_of
from mvem_dash.plots.drawings.equation import EquationDrawing
from mvem_dash.plots.live import Drawing
from mvem_dash.plots.parts.layers import Columns

_FILL: dict[str, Any] = {"sizing_mode": "stretch_both", "height": None}


class FitView(Box):
    """Draws only while it is on show."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._keeper = session, Keeper(session)
        self._draw, self._zoom = session.jobs.new(), session.jobs.new()
        self._asked: Drawing | None = None
        self._shown: Drawing | None = None
        self._plots: Any = None
        self._stepper = Stepper(classes="card stepper")
        named = zip(Drawing.titles, ("iterates", "path", "law"), strict=True)
        self._cards = [ui.PlotCard(title, classes=name) for title, name in named]
        iterates, path, law = self._cards
        self._repeats = Repeats(session, self._show)
        self._picks = {
            kind: Form(session.views["fit"], [kind], classes="pick", visible=False)
            for kind in ("parameter", "component")
        }
        iterates.put_under(self._picks["parameter"])
        path.put_under(self._picks["component"])
        iterates.children = [*iterates.children, self._repeats]
        self._sketch = ui.card(Sketch(session), classes="sketch")
        self._result, self._share = ResultCard(session, self._keeper), ShareCard(session)
        live = (self._stepper, self._sketch, iterates, self._result, path, law)
        self.children = [Box(*live, classes="live"), self._result.notes, self._share]

        self._stepper.param.watch(lambda event: session.display.param.update(k=event.new), "k")
        session.display.param.watch(self._follow_display, ["k", "present"])
        session.display.param.watch(self._refresh, "view")
        session.display.param.watch(self._arrange, "present")
        session.simulation.param.watch(self._arrange, "shape")
        session.source.param.watch(self._arrange, "source")
        session.equation.param.watch(self._arrange, "equation")
        session.param.watch(self._arrange, ["error", "outcome"])
        session.views["fit"].param.watch(self._refresh, list(self._picks))
        session.param.watch(self._refresh, ["outcome", "assessment", "other"])
        session.param.watch(self._forget, "closed")
        self._keeper.param.watch(self._refresh, "kept")
        self._follow_display()
        self._arrange()
        if drawing := self._wanted():
            self._asked = drawing
            self._share.show()
            self._show(drawing, drawing.data())
        self._result.show(drawing and drawing.shown)

    def _forget(self, *_: Any) -> None:
        self._shown = self._asked = None
        if self._plots:
            self._plots.forget()

    def _follow_display(self, *_: Any) -> None:
        display = self._session.display
        self._stepper.param.update(k=display.k, keys=display.present)

    def _arrange(self, *_: Any) -> None:
        session = self._session
        drawing = session.source.source == "simulation" and session.simulation.shape == "drawn"
        self._sketch.visible = drawing = drawing and not session.equation.equation
        refused = bool(session.error) and session.outcome is None  # as a link may be
        states = {"drawing": drawing, "presenting": session.display.present, "refused": refused}
        self.classes = " ".join(["fit", *(name for name, holds in states.items() if holds)])

    def _wanted(self) -> Drawing | None:
        if (outcome := self._session.outcome) is None:
            return None
        kept, chosen = self._keeper.kept, self._session.views["fit"].values()
        beside = kept and kept.beside(outcome.fit)
        return drawing_of(outcome.fit, known_truth(outcome), beside, **chosen)

    def _refresh(self, *_: Any) -> None:
        if self._session.display.view != "fit" or not (drawing := self._wanted()):
            return
        self._result.show(drawing.shown)
        self._share.show()
        if drawing != self._asked:
            self._asked = drawing
            self._draw.start(lambda _: drawing.data(), partial(self._show, drawing))

    def _show(self, drawing: Drawing, data: dict[str, Columns]) -> None:
        fit, plots = drawing.shown, self._plots
        if not self._shown or self._shown.build != drawing.build:
            kind, keywords = drawing.build
            self._plots = plots = kind(**keywords, **_FILL)
            plots.path.on_event(RangesUpdate, self._reveal_detail)
            plots.clock.value = min(self._session.display.k, fit.iterations)
            self._cards[-1].put_under(plots.pointer and Pointer(pointer=plots.pointer.id))
        if drawing is not self._shown:
            self._zoom.cancel()
        self._shown = drawing
        plots.show(fit, self._repeats.over(drawing, data))
        for card, title, plot, caption in zip(
            self._cards, drawing.titles, plots.figures, drawing.captions(), strict=True
        ):
            card.title = title
            card.show(plot, caption)
        self._stepper.param.update(clock=plots.clock.id, frames=frames(fit))
        controls = self._session.views["fit"]
        for kind, form in self._picks.items():
            form.visible = False
            if isinstance(drawing, EquationDrawing) and len(names := drawing.choices[kind]) > 1:
                # The control may be blank, or name something that only another equation has.
                menu = {lettered(name): name for name in names}
                menu[lettered(drawing.chosen(kind))] = getattr(drawing, kind)
                form.visible, controls.param[kind].objects = True, menu

    def _reveal_detail(self, event: Any) -> None:
        if drawing := self._shown:
            show = partial(self._plots.show_detail, drawing.fit.series)
            self._zoom.start(lambda _: drawing.detail(event.x0, event.x1), show)
