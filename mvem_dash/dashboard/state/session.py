"""One user's state: the controls, the files, and the last good outcome. Views watch it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from threading import Event
from typing import Any, NamedTuple

import param

from mvem_dash.campaign import Row, Source
from mvem_dash.campaign.plan import asked_window
from mvem_dash.dashboard.controls.groups import Controls
from mvem_dash.dashboard.controls.sidebar import (
    EMControls,
    ModelControls,
    PreparationControls,
    ReadingControls,
    SimulationControls,
    SourceControls,
)
from mvem_dash.dashboard.controls.views import LAST_STEP, VIEWS, DisplayControls
from mvem_dash.dashboard.state.browser import Browser
from mvem_dash.dashboard.state.files import Look, OpenFiles
from mvem_dash.dashboard.state.jobs import Jobs
from mvem_dash.dashboard.state.pipeline import Outcome, Request, compute
from mvem_dash.dashboard.state.placement import place
from mvem_dash.errors import InputError, settings_in
from mvem_dash.export.truth import drawn_by
from mvem_dash.export.wording import with_labels
from mvem_dash.inference import Result
from mvem_dash.inference.estimation import second_opinion
from mvem_dash.records import Reading, Record
from mvem_dash.turbulence.preparation import Preparation

_KEPT = "Kept from the last file, which has the same columns:"


@cache
def opening_outcome() -> Outcome | None:
    """The default example, worked out once, so that a page arrives already drawn."""
    request = _simulated_request(ModelControls(), SimulationControls(), EMControls())
    return compute(request, None, Event(), lambda _: None)


def _simulated_request(
    model: ModelControls, simulation: SimulationControls, em: EMControls
) -> Request:
    known = model.model()
    path = simulation.path(known)
    return Request(path, Reading(), Preparation(), em.settings(known), path.simulation.truth)


class _State(NamedTuple):
    values: dict[str, Any]
    files: tuple[Source, ...]
    joined: Record | None
    look: Look | None


class Session(param.Parameterized):
    """Every control feeds `_refresh`, which asks the pipeline for a new `outcome`."""

    outcome: Outcome | None = param.Parameter(doc="The last good one.")  # type: ignore[assignment]
    assessment: Any = param.Parameter(doc="The outcome's verdict, which follows it shortly.")
    other: Result | None = param.Parameter(doc="The other estimator's fit.")  # type: ignore[assignment]
    error = param.String(doc="Why the controls have no outcome.")
    asked = param.List(doc="The controls to which that error refers.")
    refused: Any = param.Parameter(doc="The record behind that error, if it could be read.")
    message = param.String(doc="Something to know, such as a bad value in the link.")
    busy = param.Boolean(False)
    closed = param.Event(doc="The page is gone: stop working.")

    def __init__(self) -> None:
        super().__init__()
        self.source, self.model = SourceControls(), ModelControls()
        self.simulation, self.reading = SimulationControls(), ReadingControls()
        self.preparation, self.em = PreparationControls(), EMControls()
        self.display = DisplayControls()
        self.views: dict[str, Any] = {name: group() for name, group in VIEWS.items() if group}
        # The inputs decide the fit.
        self.inputs = (
            self.source,
            self.model,
            self.simulation,
            self.reading,
            self.preparation,
            self.em,
        )
        self.groups: tuple[Controls, ...] = (*self.inputs, self.display, *self.views.values())
        self.files = OpenFiles(self.source)
        self.jobs = Jobs(self.tell)
        self.browser = Browser(self.jobs)
        self._compute, self._judge = self.jobs.new(), self.jobs.new(awaited=False)
        self._joined: Record | None = None
        self._columns: tuple[str, ...] | None = None
        self._last_good: _State | None = None
        self._demo: tuple[str, dict[str, Any]] | None = None
        self._just_opened = False
        self._held = 0
        self.source.param.watch(self._leave_window, ["source", "file"])
        self.simulation.param.watch(self._follow_shape, "shape")
        self.reading.param.watch(self._leave_joined, self.reading.names())
        for group in self.inputs:
            group.param.watch(self._refresh, group.names())
        self.views["campaign"].param.watch(self._refresh, "window")
        self.display.param.watch(self._keep_view, "view")

    def tell(self, template: str) -> None:
        self.message = with_labels(template)

    def wait(self, timeout: float) -> None:
        """Until the controls have their outcome, or their error. Not for a served page."""
        self._compute.wait(timeout)

    def controls_in(self, template: str) -> list[str]:
        """The controls of the settings to which a message refers."""
        controls = {name: of for group in self.inputs for name, of in group.controls_of.items()}
        return [control for name in settings_in(template) for control in controls.get(name, ())]

    def values(self) -> dict[str, Any]:
        return {name: value for group in self.groups for name, value in group.values().items()}

    def shown_values(self) -> dict[str, Any]:
        """The controls of the fit, as they were for the outcome on show."""
        return self._last_good.values if self._last_good else self.values()

    def update(self, **values: Any) -> None:
        """Set controls of any group by name, and compute once."""
        if unknown := values.keys() - self.values().keys():
            raise KeyError(unknown)
        with self.batch():
            for group in self.groups:
                group.param.update({k: v for k, v in values.items() if k in group.param})

    def show(self, **values: Any) -> None:
        """Open the Fit view on these settings, with every other one at its default."""
        self._demo = None
        self.update(**self._demo_defaults() | {"view": "fit", "k": 0} | values)
        self._demo = (self.source.source, self.em.values())

    def shows(self, **values: Any) -> bool:
        """Whether the controls are as `show` would leave them."""
        return (self._demo_defaults() | values).items() <= self.values().items()

    def open_files(self, files: Sequence[Source]) -> None:
        """Show the first of these files that can be fitted, and offer them all to the campaign.

        Several files open the Campaign view, and so does one that proves to have several windows.
        """
        with self.batch():
            self.files.open(files)
            self._leave_window()
            self.update(source="file", file=0, k=LAST_STEP)
            if len(files) > 1:
                self.display.view = "campaign"
            elif self.display.view not in {"data", "diagnostics"}:
                self.display.view = "fit"
            self._just_opened = True

    def open_window(self, row: Row, joined: Record | None = None) -> None:
        """Fit a campaign's window, which is of an open file or of a `joined` record."""
        with self.batch():
            if self.source.source == "simulation":
                self.source.source = "file"
            if self.source.file != row.sources[0]:
                self._columns = None  # so that it is read as the campaign read it
            if self.views["campaign"].all_points:
                self.reading.point = str(row.point or "")
            self.source.file, self._joined = row.sources[0], joined
            self.update(begin=row.begin, end=row.end, view="fit", k=LAST_STEP)

    def open_curve(self, file: int, joined: Record | None) -> None:
        """Fit θ(t) through the whole of an open file, or of a `joined` record that it begins."""
        with self.batch():
            if self.source.file != file:
                self._columns = None  # so that it is read as the campaign read it
            self.source.file, self._joined = file, joined
            self.update(begin=None, end=None, window=None, forcing="varying")
            self.update(view="fit", k=LAST_STEP)

    def go_back(self) -> None:
        """Put the controls and the files back as they were for the outcome on show."""
        if self._last_good:
            with self.batch():
                values, files, joined, look = self._last_good
                self.files.offer(files)
                self.update(source=values["source"], file=values["file"])
                if look:
                    self._adopt_look(look)
                self.update(**values)
                self._joined = joined

    def close(self) -> None:
        """Stop all work and let go of the data at once, without waiting for the collector."""
        self.closed = True
        self.jobs.cancel()
        self._joined = self._last_good = None
        self.files.close()
        with param.discard_events(self):
            self.param.update(outcome=None, assessment=None, other=None, refused=None)

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Whatever changes inside, compute once, at the end."""
        self._held += 1
        try:
            yield
        finally:
            self._held -= 1
        self._refresh()

    def _demo_defaults(self) -> dict[str, Any]:
        groups = (self.model, self.simulation, self.em)
        defaults = {name: value for group in groups for name, value in group.defaults().items()}
        return defaults | {"source": "simulation"}

    @property
    def _window(self) -> float | None:
        return self.views["campaign"].window

    @property
    def _window_in_use(self) -> float | None:
        return asked_window(self._window, self.em.forcing)

    def _follow_shape(self, *_: Any) -> None:
        """Whoever makes θ vary wants to see it fitted so. A link or a lesson says for itself."""
        self.model.reveal(self.simulation.shape != "drawn", "theta")
        if not self._held and self.simulation.shape != "constant":
            self.update(forcing="varying", k=self.display.k or LAST_STEP)

    def _keep_view(self, *_: Any) -> None:
        """A view that the user or a link has chosen stays, however long the record is."""
        self._just_opened = False

    def _open_campaign_if_long(self, record: Record | None) -> None:
        """Once for each new file, when it has first been read."""
        if record is None or not self._just_opened:
            return
        self._just_opened = False
        with suppress(InputError):  # the fit reports it
            _, placement = place(record, self.preparation.preparation(), self._window_in_use)
            if placement.shortened:
                self.display.view = "campaign"

    def _leave_window(self, *_: Any) -> None:
        self._joined = None
        if self.outcome and self.outcome.record:  # a time range belongs to one record
            self.preparation.param.update(begin=None, end=None)

    def _leave_joined(self, *_: Any) -> None:
        if self._joined and not self._held:
            self._leave_window()
            self.tell("The joined record was read with other settings. Run the campaign again.")

    def _leave_demo(self) -> bool:
        """A lesson's or a preset's way of fitting, often wrong on purpose, is not for a file."""
        if self._demo is None or self._demo[0] == self.source.source:
            return False
        (_, settings), self._demo = self._demo, None
        defaults = self.em.defaults()
        undone = {
            name: defaults[name]
            for name, value in self.em.values().items()
            if value == settings[name] != defaults[name]
        }
        if undone:
            self.tell("The demonstration's EM settings were put back to their defaults.")
            self.update(**undone)
        return bool(undone)

    def _look_at(self, file: Source) -> None:
        """Preview `file` in the background, then go on to read it."""

        def failed(template: str) -> None:
            self.files.look = None
            self._fail(template)

        self.busy = True
        self._compute.start(lambda _: self.files.look_at(file), self._adopt_look, failed)

    def _adopt_look(self, look: Look) -> None:
        """Choices that were made for other columns do not carry over. Those that do are named."""
        with self.batch():
            before, self._columns = self._columns, look.preview.columns
            if before not in (None, look.preview.columns):
                self.reading.param.update(self.reading.defaults())
            known = self._last_good and any(look.file is file for file in self._last_good.files)
            kept = self.reading.chosen() if before and not known else ""
            if kept or self.message.startswith(_KEPT):
                self.tell(kept and f"{_KEPT} {kept}. Check that this holds for {look.file.name}.")
            self.reading.offer_columns(look.preview)
            self.files.look = look

    def _request(self, look: Look | None) -> Request:
        if look is None:
            return _simulated_request(self.model, self.simulation, self.em)
        return Request(
            self._joined or look.file,
            self.reading.reading(look.preview),
            self.preparation.preparation(),
            self.em.settings(drawn_by(look.truth)),
            look.truth,
            self._window_in_use,
        )

    def _refresh(self, *_: Any) -> None:
        if self._held:
            return
        try:
            file, look = self.files.require_chosen(), self.files.look
            if file and not (look and look.file is file):
                self._look_at(file)
                return
            if file and look and not look.truth and self._leave_demo():
                return
            request, last = self._request(look if file else None), self.outcome
        except InputError as error:
            self._compute.cancel()
            self._fail(error.template)
            return
        if last is None and (opening := opening_outcome()) and request == opening.request:
            self._compute.cancel()
            self._adopt(opening)
            return
        self.busy = True
        read: list[Record] = []
        self._compute.start(
            lambda cancel: compute(request, last, cancel, read.append),
            self._adopt,
            lambda template: self._fail(template, *read),
        )

    def _fail(self, template: str, record: Record | None = None) -> None:
        error = with_labels(template)
        if self.source.source == "file" and (file := self.files.shown):
            if (another := self.files.next_to_try()) is not None:
                self.update(file=another)
                return
            error = f"{file.name}: {error}"
        self._open_campaign_if_long(record)
        self.param.update(error=error, asked=self.controls_in(template), refused=record, busy=False)

    def _adopt(self, outcome: Outcome | None) -> None:
        if outcome is None:
            return
        self.files.stop_trying()
        settings = {name: value for group in self.inputs for name, value in group.values().items()}
        settings["window"] = self._window
        self._last_good = _State(settings, self.files.own, self._joined, self.files.look)
        self._open_campaign_if_long(outcome.record)
        last, done = self.outcome, {"error": "", "asked": [], "refused": None, "busy": False}
        if last and last.fit is outcome.fit and last.placement == outcome.placement:
            self.param.update(done)
            return
        known = outcome.fit.assessment if outcome is opening_outcome() else None
        self.param.update(outcome=outcome, assessment=known, other=None, **done)

        def judge(cancel: Event) -> dict[str, Any]:
            other = second_opinion(outcome.fit)
            return {} if cancel.is_set() else {"other": other, "assessment": outcome.fit.assessment}

        self._judge.start(judge, self._add_judgement)

    def _add_judgement(self, values: dict[str, Any]) -> None:
        self.param.update(values)
