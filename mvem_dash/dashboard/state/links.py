"""The address bar: every setting that is not at its default, under the control's own name."""

import re
from urllib.parse import parse_qsl, urlencode

from mvem_dash import sentences
from mvem_dash.dashboard.controls.equation import EquationControls
from mvem_dash.dashboard.controls.fields import as_text, parse
from mvem_dash.dashboard.state.owners import OF_FILES, FileSet, Values, chosen
from mvem_dash.dashboard.state.session import Session
from mvem_dash.errors import InputError
from mvem_dash.settings import is_default

_NOT_IN_LINKS = {"file"}  # a position among uploads, which a link cannot carry
_MOST_PROBLEMS = 6
# Released links have one name for each of these, which means that of the view that they open.
_IN_CAMPAIGN = {"forcing": "campaign_forcing", "smoothing": "campaign_smoothing"}
_ELSEWHERE = {"window": "fit_window"}
_OF_AN_EQUATION = {"horizon": "equation_horizon", "dt": "equation_dt"}
_TYPED_ONLY_FOR_FILES = ("length_scale", "c_from")  # though a link can give them to a simulation


def query_of(session: Session) -> str:
    """A file's settings come with its `layout`, so that they never reach another kind of file."""
    values = session.values()
    changed = {
        name: values[name]
        for group in session.groups
        for name, default in group.defaults().items()
        if not is_default(values[name], default) and name not in _NOT_IN_LINKS
    }
    if session.in_exercise:
        changed.pop("theta", None)
    if values["equation"]:  # else the paper's `dt` would be read as the equation's
        changed |= {own: values[own] for name, own in _OF_AN_EQUATION.items() if name in changed}
    for name, implied in _implied(session.display.view).items():
        changed.pop(implied, None)
        if values[implied] != values[name]:
            changed[implied] = values[implied]
    files, source = session.owners.files, session.subject.source
    if session.files.own or source != "simulation":  # a server may open its own files by default
        changed["source"] = source
    if files.layout and source != "example" and changed.keys() & set(OF_FILES):
        changed["layout"] = files.layout
    return urlencode({name: as_text(value) for name, value in changed.items()})


def for_the_view(session: Session, values: Values) -> Values:
    """`values`, where a setting that two views have also reaches the view that will be on show."""
    implied = _implied(values.get("view", session.display.view))
    if values.get("equation", session.equation.equation):
        implied = implied | _OF_AN_EQUATION
    return {implied[name]: value for name, value in values.items() if name in implied} | values


def follow(session: Session, query: str) -> None:
    """Apply every good value in `query`, and name each bad one in a notice."""
    values, layout, problems = _parsed(session, query)
    values, owners = for_the_view(session, values), session.owners
    of_files = {name: value for name, value in values.items() if name in OF_FILES}
    source = values.get("source", session.source.source)
    if source == "file":
        values = {name: value for name, value in values.items() if name not in of_files}
    elif source == "simulation":
        simulated = owners.simulation.values.keys() - set(_TYPED_ONLY_FOR_FILES)
        of_files = {name: value for name, value in of_files.items() if name not in simulated}
    if lacks_file := source == "file" and not session.files.own:
        # A typed equation stays on show, and so in the address, until its file is opened again.
        values |= {name: of_files[name] for name in EquationControls.OF_A_FIT if name in of_files}
    with session.batch():
        session.update(**values | ({"source": "simulation"} if lacks_file else {}))
        with owners.changing():
            if source == "example":
                _give(owners.anemometer, of_files, named=session.reading.names())
            elif of_files:
                _give(owners.files, of_files, named=list(of_files))
                owners.files.layout = layout
                if layout and session.files.own:  # the open files may be of another layout
                    owners.open_files()
        if problems:
            session.tell(" ".join(problems))
        if lacks_file:
            session.tell(
                sentences.FILE_NOT_KEPT,
                lambda: session.subject is owners.simulation and not session.files.own,
            )


def _give(files: FileSet, values: Values, named: list[str]) -> None:
    files.values |= values
    files.linked = chosen({name: value for name, value in values.items() if name in named})


def _implied(view: str) -> dict[str, str]:
    return _IN_CAMPAIGN if view == "campaign" else _ELSEWHERE


def _parsed(session: Session, query: str) -> tuple[Values, str, list[str]]:
    groups = {name: group for group in session.groups for name in group.names()}
    values, layout, problems = {}, "", []
    for name, text in parse_qsl(query, keep_blank_values=True):
        try:
            if name in groups and name not in _NOT_IN_LINKS:
                values[name] = parse(groups[name].param[name], text)
            elif name == "layout":
                layout = re.sub(r"\W", "", text[:40])
            elif not name.startswith("bokeh-"):
                raise InputError(sentences.NO_SUCH_SETTING)
        except InputError as error:
            problems.append(sentences.LEFT_OUT.format(name=name[:40], why=error.template))
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [f"So were {more} more."]
    return values, layout, problems
