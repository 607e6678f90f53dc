"""The controls, with the rare ones folded away and those of the other source hidden."""

import math
from collections.abc import Sequence
from typing import Any

import panel as pn
import param

from mvem_dash.dashboard.controls.groups import Controls
from mvem_dash.dashboard.controls.presets import PRESETS
from mvem_dash.dashboard.controls.sidebar import EMControls
from mvem_dash.dashboard.controls.views import LAST_STEP
from mvem_dash.dashboard.state.carry_over import CarryOver, has_velocities, latest_record
from mvem_dash.dashboard.state.session import Session
from mvem_dash.dashboard.widgets import ui
from mvem_dash.dashboard.widgets.form import Form
from mvem_dash.dashboard.widgets.spectrum_card import band_hint
from mvem_dash.inference import Result
from mvem_dash.inference.varying.variation import Variation
from mvem_dash.notation import rounded

_ABOUT = (
    '<div class="muted small">Estimate the forcing θ from one path of</div>'
    '<div class="equation">d<i>X</i> = (<i>θ</i> − <i>c</i> E[<i>X</i>]<sup><i>p</i>−1</sup> '
    "<i>X</i>) d<i>t</i> + <i>σX</i> d<i>W</i></div>"
)
# Every other control of these groups is folded away.
_COMMON_MODEL = ["theta", "sigma2", "p", "c", "u0"]
_COMMON_SIMULATION = ["shape", "horizon", "dt"]
_COMMON_EM = ["forcing", "smoothing", "estimator", "fit_c", "length_scale", "average", "tolerance"]
_COMMON_PREPARATION = ["begin", "end", "despike", "mean_removal", "isotropy"]


class _Preset(param.Parameterized):
    preset = param.Selector(
        objects={"Choose…": ""} | {name: name for name in PRESETS},
        label="Preset",
        doc="One path from an experiment in the paper.",
    )


class Sidebar(pn.viewable.Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._preset = session, _Preset()
        source, em, preparation = session.source, session.em, session.preparation
        model, simulation = session.model, session.simulation
        self._new_path = ui.button("New path", self._draw_again, description="use the next seed.")
        reading = session.reading
        self._reading = Form(
            reading, _others(reading, reading.OF_QUALITY), title="Columns and rate"
        )
        self._for_simulation = [
            Form(model, _COMMON_MODEL, title="Model"),
            Form(simulation, _COMMON_SIMULATION, title="Observation"),
            Form(
                simulation,
                _others(simulation, _COMMON_SIMULATION),
                title="Sampling and seed",
                folded=True,
            ),
            Form(model, _others(model, _COMMON_MODEL), title="Other noise", folded=True),
            Form(self._preset, ["preset"], title="The paper's settings", folded=True),
        ]
        self._for_files = [
            self._reading,
            Form(preparation, _COMMON_PREPARATION, title="Preparation", folded=True),
            Form(reading, reading.OF_QUALITY, title="Quality columns", folded=True),
            Form(
                preparation,
                _others(preparation, _COMMON_PREPARATION),
                title="Limits and thresholds",
                folded=True,
            ),
        ]
        self._em = Form(em, _COMMON_EM, title="EM")
        self._velocities = Form(em, EMControls.FOR_VELOCITIES, title="Dissipation")
        rare = _others(em, [*_COMMON_EM, *EMControls.FOR_VELOCITIES])
        self._more_em = Form(em, rare, title="More EM settings", folded=True)
        example = ui.button(
            "Try an anemometer",
            lambda: session.update(source="example", k=LAST_STEP),
            description="load a simulated logger file.",
        )
        self._layout = ui.stack(
            ui.html(_ABOUT, margin=(0, 0, 8, 0)),
            Form(source, ["source", "file"]),
            ui.row(self._new_path, example, margin=(0, 0, 12, 0)),
            *self._for_simulation[:2],
            self._reading,
            self._velocities,
            self._em,
            *self._for_files[1:],
            *self._for_simulation[2:],
            self._more_em,
            gap=0,
            margin=(12, 16),
        )
        self._carry_over = CarryOver(session)
        source.param.watch(self._show, "source")
        session.param.watch(self._show, ["outcome", "error", "refused"])
        session.files.param.watch(self._show, ["own", "look"])
        self._preset.param.watch(self._use_preset, "preset")
        self._show()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _draw_again(self) -> None:
        self._session.simulation.seed = (self._session.simulation.seed + 1) % 2**32

    def _use_preset(self, event: Any) -> None:
        if event.new:
            self._session.show(**PRESETS[event.new])

    def _show(self, *_: Any) -> None:
        session = self._session
        simulated = session.source.source == "simulation"
        for item in [self._new_path, *self._for_simulation]:
            item.visible = simulated
        for item in self._for_files:
            item.visible = not simulated
        session.source.reveal(
            session.source.source == "file" and len(session.files.own) > 1, "file"
        )
        session.em.reveal(simulated, "find_c")
        record = latest_record(session)
        self._velocities.visible = bool(not simulated and record and has_velocities(record))
        if record and not simulated and not session.busy and record.point_names:
            joined = record.point_names[0] == "run 1"
            session.reading.offer_points(record.point_names, joined=joined)
        chosen = PRESETS.get(self._preset.preset)
        if chosen is not None and not session.shows(**chosen):
            self._preset.preset = ""
        for item in self._layout:
            if isinstance(item, Form):
                item.ask_for(session.asked)
        if outcome := session.outcome:
            fit, rate = outcome.fit, outcome.record.rate_hz if outcome.record else None
            if fit.variation:
                session.em.param.smoothing.softbounds = _smoothing_ends(fit, fit.variation)
            self._reading.hints = {"rate": f"{rate:.4g}" if rate and not session.error else "auto"}
            self._em.hints = {
                "fit_c": _c_hint(fit),
                "length_scale": "none",
                "smoothing": rounded(fit.resolution) if fit.resolution else "auto",
                "average": f"{fit.average:.3g}" if fit.average else "none",
            }
            self._velocities.hints = {
                "band": band_hint(fit),
                "leave_out": "none",
                "height": f"{record.height:.4g}" if record and record.height else "unknown",
            }
            used = {"fit_p": fit.p, "fit_u0": fit.u0, "noise_exponent": fit.noise_exponent}
            self._more_em.hints = {name: f"{value:.4g}" for name, value in used.items()}


def _others(group: Controls, common: Sequence[str]) -> list[str]:
    return [name for name in group.names() if name not in common]


def _smoothing_ends(fit: Result, variation: Variation) -> tuple[float, float]:
    """From the finest that the cells allow to the first stop at or past the record's length."""
    duration = fit.source.duration
    power = 10.0 ** math.floor(math.log10(duration))
    stop = next(
        stop for stop in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10) if stop * power >= duration
    )
    finest = max(2 * variation.course.cells.width, duration / 10_000)
    return float(f"{finest:.1g}"), float(f"{stop * power:.2g}")


def _c_hint(fit: Result) -> str:
    """Where c came from, or its value if it is the model's or a length scale's."""
    if fit.c_source == "given":
        return f"{fit.c:.4g}"
    return fit.c_source if fit.source.velocities else "fitted"
