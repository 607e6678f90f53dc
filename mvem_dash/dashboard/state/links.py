"""The address bar: every setting that is not at its default, under the control's own name."""

from urllib.parse import parse_qsl, urlencode

from mvem_dash.dashboard.controls.fields import as_text, parse
from mvem_dash.dashboard.state.session import Session
from mvem_dash.errors import InputError
from mvem_dash.settings import is_default

_NOT_IN_LINKS = {"file"}  # a position among uploads, which a link cannot carry
_MOST_PROBLEMS = 6


def query_of(session: Session) -> str:
    changed = {
        name: as_text(value)
        for group in session.groups
        for (name, value), default in zip(
            group.values().items(), group.defaults().values(), strict=True
        )
        if not is_default(value, default) and name not in _NOT_IN_LINKS
    }
    return urlencode(changed)


def follow(session: Session, query: str) -> None:
    """Apply every good value in `query`, and name each bad one in the session's message."""
    parameters = {
        name: group.param[name]
        for group in session.groups
        for name in group.values().keys() - _NOT_IN_LINKS
    }
    values, problems = {}, []
    for name, text in parse_qsl(query, keep_blank_values=True):
        try:
            if name in parameters:
                values[name] = parse(parameters[name], text)
            elif not name.startswith("bokeh-"):
                raise InputError("There is no such setting.")
        except InputError as error:
            problems.append(f"The link's “{name[:40]}” was left out. {error.template}")
    if values.get("source") == "file" and not session.files.own:
        values["source"] = "simulation"
        problems.append("Your file is not kept in a link or over a reload. Open it again to go on.")
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [f"So were {more} more."]
    session.tell(" ".join(problems))
    session.update(**values)
