"""The spectrum of velocities beside its result. Dragging across it chooses the band."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import Any

from bokeh.events import SelectionGeometry
from bokeh.models import BoxSelectTool

from mvem_dash.dashboard.pipeline import Outcome
from mvem_dash.dashboard.screen.elements import Box, PlotArea
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.state.truth import known_truth
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.buttons import Button, Buttons
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.dashboard.widgets.hints import band_hint
from mvem_dash.export.answer import findings_html, kind_of_theta, unmeasured_html
from mvem_dash.export.markup import hertz
from mvem_dash.export.theta import ThetaText
from mvem_dash.export.truth import Truth
from mvem_dash.inference import Result
from mvem_dash.inference.diagnostics import Assessment
from mvem_dash.notation import rounded
from mvem_dash.plots.parts.diagram import Diagram, DiagramPlot
from mvem_dash.plots.parts.key import detach_key
from mvem_dash.plots.parts.theme import BLUE
from mvem_dash.plots.spectrum import component_names, spectrum_diagram
from mvem_dash.turbulence.dissipation.spectra.grid import on_grid
from mvem_dash.turbulence.inertial_range import ComponentSpectrum, InertialRange

_HOW_TO_DRAG = "<b>Drag across the plot to choose the band.</b>"
_SHORTEST_DRAG = 8  # pixels; less is a slip of the hand


class SpectrumCard(Box):
    """Hidden until `follow` is given the outcome of a record of velocities."""

    def __init__(self, session: Session) -> None:
        super().__init__(classes="spectrum", visible=False)
        self._session = session
        self._fit: Result | None = None
        self._name = ""
        self._truth: Truth | None = None
        self._plot: DiagramPlot | None = None
        self._area = PlotArea()
        self._heading, self._caption = ui.html(), ui.html()
        self._answer = ui.html(classes="band-result")
        self._components, self._notes, self._findings = ui.html(), ui.html(), ui.html()
        self._automatic, self._leave_out = Buttons(), Buttons()
        self._band = Form(session.em, ["band"])
        self._form = Form(session.views["data"], ["compensated"], inline=True)
        self._findings_card = ui.card(self._findings)
        self.children = [
            ui.card(self._heading, self._area, self._caption, self._form),
            ui.card(
                self._answer,
                self._notes,
                self._band,
                self._automatic,
                self._components,
                self._leave_out,
            ),
            self._findings_card,
        ]
        session.views["data"].param.watch(self._draw, "compensated")
        session.param.watch(self._describe, ["assessment", "error"])
        session.param.watch(self._forget, "closed")
        session.em.param.watch(self._offer, ["band", "leave_out"])

    def follow(self, outcome: Outcome | None) -> None:
        """Show the spectrum of `outcome`, or hide if it is not of velocities."""
        fit = outcome.fit if outcome and outcome.fit.inertial_range else None
        if fit is self._fit:
            return
        self._fit = fit
        self._name = outcome.name if outcome else ""
        self._truth = known_truth(outcome) if outcome else None
        self.visible = fit is not None
        self._draw()
        self._describe()
        self._offer()

    def _forget(self, *_: Any) -> None:
        self._fit = None

    def _draw(self, *_: Any) -> None:
        fit, key, caption = self._fit, "", "No spectrum could be taken of this record."
        drawn = bool(fit and fit.inertial_range and fit.inertial_range.components)
        plot = None
        if fit and drawn:
            compensated = self._session.views["data"].compensated
            diagram = spectrum_diagram(fit, self._truth, compensated=compensated)
            plot = self._plot_of(diagram)
            key, caption = detach_key(plot), f"{_HOW_TO_DRAG} {escape(diagram.summary)}"
        self._area.plot = plot
        self._form.visible = self._band.visible = self._automatic.visible = drawn
        self._heading.markup = f'<div class="heading"><h2>Spectrum</h2>{key}</div>'
        self._caption.markup = f'<div class="muted small">{caption}</div>'

    def _plot_of(self, diagram: Diagram) -> Any:
        """The same figure as before, unless the number of components has changed."""
        if self._plot and self._plot.can_show(diagram):
            self._plot.show(diagram)
            return self._plot.plot
        self._plot = DiagramPlot(diagram, "spectrum", height=400, tools="")
        plot = self._plot.plot
        drag = BoxSelectTool(dimensions="width", renderers=[], description="Choose the band")
        drag.overlay.update(fill_color=BLUE, fill_alpha=0.2, line_color=BLUE, line_dash="solid")
        plot.add_tools(drag)
        plot.toolbar.active_drag = drag
        plot.on_event(SelectionGeometry, self._dragged)
        return plot

    def _describe(self, *_: Any) -> None:
        session, fit = self._session, self._fit
        if fit is None or (found := fit.inertial_range) is None:
            return
        current = session.outcome is not None and session.outcome.fit is fit
        assessment = session.assessment if current else None
        self._answer.markup = _answer(fit, found, assessment, self._name)
        if assessment:  # until then the last ones stay, so that the page does not jump
            self._findings.markup = _findings(fit, found, assessment)
        self._findings_card.visible = bool(self._findings.markup)
        self._notes.markup = _notes(fit, found, failed=bool(session.error))
        self._components.markup = _component_table(found)
        self._band.hint({"band": band_hint(fit)})

    def _offer(self, *_: Any) -> None:
        em, found = self._session.em, self._fit.inertial_range if self._fit else None
        automatic = partial(self._session.update, band=None) if em.band else None
        self._automatic.offer("Band", [Button("Use the automatic band", automatic)])
        if found is None:
            return
        components = found.components
        counted = sum(not component.left_out for component in components)
        buttons = []
        for i, (component, name) in enumerate(zip(components, component_names(found), strict=True)):
            switch = partial(self._switch, components, i)
            if component.left_out:
                buttons.append(Button(f"Use {name} again", switch, primary=True))
            else:  # ε needs one component at least
                buttons.append(Button(f"Leave out {name}", switch if counted > 1 else None))
        self._leave_out.offer("Components", buttons)
        self._leave_out.visible = len(components) > 1

    def _switch(self, components: Sequence[ComponentSpectrum], switched: int) -> None:
        """Leave one component out, or take it back."""
        left_out = [
            # A position stands for a name with units or commas, which suits no field or link.
            component.name if component.name.isidentifier() else str(i + 1)
            for i, component in enumerate(components)
            if component.left_out != (i == switched)
        ]
        self._session.update(leave_out=tuple(left_out))

    def _dragged(self, event: Any) -> None:
        if self._fit is None or not event.final:
            return
        geometry = event.geometry
        nyquist = on_grid(self._fit.source.t, ()).nyquist  # the axis runs on a little past it
        ends = sorted(min(geometry[end], nyquist) for end in ("x0", "x1"))
        low, high = (float(f"{end:.3g}") for end in ends)  # so that the field and link are readable
        if low < high and abs(geometry["sx1"] - geometry["sx0"]) >= _SHORTEST_DRAG:
            self._session.update(band=(low, high))


def _answer(fit: Result, found: InertialRange, assessment: Assessment | None, name: str) -> str:
    verdict = assessment.verdict if assessment else ""
    badge = f'<span class="badge {verdict}">{verdict or "checking…"}</span>'
    lines = [f'<div class="heading"><h2>Result</h2>{badge}</div>']
    theta = ThetaText(fit)
    if fit.unmeasured:
        lines.append(unmeasured_html(fit, fit.unmeasured))
    elif fit.theta is None:
        lines.append('<p class="answer">No estimate</p>')
    else:
        kind = f'<small class="kind">{kind_of_theta(fit)}</small>'
        lines.append(
            f'<p class="answer">{kind} θ̂ = {theta.value} <small>{escape(theta.unit)}</small></p>'
        )
    if fit.interval and not fit.unmeasured:
        lines.append(f"<p>{theta.interval_name} <b>{theta.ends}</b></p>")
    if found.dissipation:
        band = "your band" if fit.settings.band else "the automatic band"
        lines.append(f"<p>ε = <b>{rounded(found.dissipation)}</b> m²/s³, from {band}</p>")
    lines.append(f'<p class="muted small">{escape(name)}</p>')
    return "".join(lines)


def _notes(fit: Result, found: InertialRange, *, failed: bool) -> str:
    notes = []
    if failed:
        text = "This is the last good result. The message above says why there is no new one."
        notes.append(ui.note(text, "caution"))
    if not fit.unmeasured:  # the answer has these then
        doubts = filter(None, (found.refusal, fit.apparent_notice))
        notes += [ui.note(doubt.template, "caution") for doubt in doubts]
    notes += [ui.note(remark.template) for remark in found.remarks]
    if fit.c_source == "given" and found.dissipation and not fit.apparent:
        notes.append(ui.note("θ̂ rests on the c that you gave, and not on this ε."))
    return f'<div class="small">{"".join(notes)}</div>'


def _findings(fit: Result, found: InertialRange, assessment: Assessment) -> str:
    """The warnings about ε, and about a θ̂ that is the production."""
    of_theta = () if fit.apparent or found.refusal else assessment.findings
    of_dissipation = [caution for caution in found.cautions if caution not in of_theta]
    return findings_html(assessment, [*of_theta, *of_dissipation])


def _component_table(found: InertialRange) -> str:
    if not found.components:
        return ""
    rows = [
        (
            f"{name} ({component.why_uncounted})" if component.why_uncounted else name,
            rounded(component.dissipation) if component.dissipation else "none",
            hertz(component.band) if component.band else "none",
        )
        for component, name in zip(found.components, component_names(found), strict=True)
    ]
    return ui.table("ε by component", ("Component", "ε (m²/s³)", "Band"), rows)
