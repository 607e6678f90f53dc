"""Which of the sidebar's controls act on the view on show."""

from mvem_dash.dashboard.controls.sidebar import EMControls
from mvem_dash.dashboard.state.session import Session

# A study draws its own paths, and chooses its own estimators.
_EM_IN_A_SWEEP = {"tolerance", "rule", "level", "start", "max_iterations"}
# These change the spectrum, or the block means, that the Data view draws. It has its own Band.
_EM_IN_DATA = {"leave_out", "average"}


def acting_controls(session: Session, *, velocities: bool) -> set[str]:
    """Their names. `velocities` says that the open record holds some."""
    view, source = session.display.view, session.source.source
    names = {"source", *session.em.names()}
    if view == "studies":
        names = {"source", *_EM_IN_A_SWEEP}
    elif view == "data":
        names = {"source", *_EM_IN_DATA}
    elif view == "campaign":  # each file may be of another kind than the one that is open
        velocities = True

    if source == "simulation" and (
        view == "data" or (view == "campaign" and not session.files.own)
    ):
        return {"source"}
    if source == "simulation" and view != "campaign":
        names |= {*session.model.names(), *session.simulation.names()}
        names -= {"seed"} if view == "studies" else set()
        names -= set() if session.em.length_scale else {"length_scale"}
        velocities = False
    else:
        names |= {*session.reading.names(), *session.preparation.names()}
        names -= {"find_c"}

    if not velocities:
        names -= set(EMControls.FOR_VELOCITIES)
    if view == "campaign":
        names -= {"begin", "end", *(["point"] if session.views["campaign"].all_points else [])}
    elif source == "file" and len(session.files.own) > 1:
        names.add("file")
    return names
