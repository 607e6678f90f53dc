"""Which M-step and which way of finding c a record gets, and whether its θ̂ is only apparent.

A fixed sensor sees eddies swept past it, so its record decorrelates far sooner than they decay. A θ̂
that rests on those fluctuations measures the wind and not the production: it is apparent.
"""

from mvem_dash.errors import Notice
from mvem_dash.inference import messages
from mvem_dash.inference.messages import NO_PRODUCTION
from mvem_dash.inference.msteps import kind_of
from mvem_dash.inference.msteps.custom import Terms
from mvem_dash.inference.settings import Settings
from mvem_dash.inference.setup import similarity
from mvem_dash.series import ENERGY_UNIT, Series
from mvem_dash.turbulence.inertial_range import InertialRange

_FOR_VELOCITIES = ("band", "leave_out", "height", "path_length")
# The spectrum's refusals whose real cause, if most rows were removed, is that removal.
_FROM_LOST_ROWS = {
    "too_few_for_spectrum",
    "too_many_gaps",
    "no_inertial_range",
    "irregular_samples",
}


def choose_route(
    source: Series, settings: Settings, seen: InertialRange | None
) -> tuple[str | Terms, str, Notice | None, list[Notice]]:
    """The estimator, the source of c, a notice if θ̂ will be apparent, and the warnings.

    `seen` is the inertial range of any velocities behind `source`. The estimator is still "auto"
    where the record's sampling is to decide it. Where nobody asked for an apparent θ̂, the first
    of the warnings is `no_production`, with the cause.
    """
    c_source, estimator = _c_source(source, settings, seen), settings.estimator
    if estimator == "auto" and source.kind == "energy" and c_source != "relaxation":
        estimator = "budget"
    warnings, note = _idle_settings(source, settings, c_source), None
    if c_source == "similarity":
        estimator = "budget" if estimator == "auto" else estimator
        warnings.append(similarity.assumption(source, settings))
    if settings.varies and (estimator != "budget" or c_source == "relaxation"):
        if estimator not in ("auto", "exact"):
            asked = f"⟦estimator⟧ asks for {kind_of(estimator).title}, which gives no θ(t) here."
            warnings.append(Notice("not_applied", f"{asked} The exact M-step ran instead."))
        estimator = "exact"
    if source.kind == "energy" and (c_source == "relaxation" or _asks_for_fluctuations(settings)):
        note = _note_on_samples(settings, seen)
    elif source.unit == ENERGY_UNIT and c_source == "relaxation":
        if settings.varies and source.kind == "averages" and settings.c_from == "auto":
            raise messages.needs_length_scale(_by_similarity(source))
        note = _NOTE_ON_MEANS
    if c_source == "relaxation" and seen and seen.refusal:
        warnings.append(seen.refusal)
    elif c_source == "spectrum" and seen:
        warnings += seen.remarks
    if note and settings.c_from == "auto" and not _asks_for_fluctuations(settings):
        warnings.insert(0, Notice("no_production", f"{NO_PRODUCTION}. {_cause(source, seen)}"))
    return estimator, c_source, note, warnings


def _cause(source: Series, seen: InertialRange | None) -> str:
    """The first reason why a record of turbulence gives no ε, with its remedy."""
    if seen is None or seen.refusal is None:
        return (
            "The record holds the energy but not the velocities, so no spectrum can give its "
            "dissipation. Fit the raw velocities, or set ⟦length_scale⟧."
        ) + _by_similarity(source)
    lost = next((one for one in source.warnings if one.code == "mostly_removed"), None)
    return (lost if lost and seen.refusal.code in _FROM_LOST_ROWS else seen.refusal).template


def _by_similarity(source: Series) -> str:
    offer = " Or set ⟦height⟧, to take ε from the file's u* and L by similarity."
    return offer if similarity.has_similarity(source) else ""


def _c_source(source: Series, settings: Settings, seen: InertialRange | None) -> str:
    if settings.given_c is not None:
        return "given"
    if similarity.takes_similarity(source, settings):
        return "similarity"
    if settings.c_from != "auto":
        return settings.c_from
    has_range = seen is not None and seen.dissipation is not None
    return "spectrum" if has_range and not _asks_for_fluctuations(settings) else "relaxation"


def _asks_for_fluctuations(settings: Settings) -> bool:
    return settings.estimator != "auto" and kind_of(settings.estimator).reads_fluctuations


def _idle_settings(source: Series, settings: Settings, c_source: str) -> list[Notice]:
    idle = [
        Notice("not_applied", f"⟦{name}⟧ applies only to a record of velocities.")
        for name in _FOR_VELOCITIES
        if source.velocities is None and getattr(settings, name) not in (None, ())
        if (name, c_source) != ("height", "similarity")
    ]
    if settings.given_c is not None and settings.c_from != "auto":
        idle.append(Notice("not_applied", "⟦c_from⟧ does not apply, since c is given."))
    if settings.smoothing and not settings.varies:
        idle.append(Notice("not_applied", "⟦smoothing⟧ applies only if ⟦forcing⟧ is varying."))
    return idle


def _note_on_samples(settings: Settings, seen: InertialRange | None) -> Notice:
    """The note for raw turbulence, whose remedy depends on what kept θ̂ from being measured."""
    asked, remedies = [], []
    if _asks_for_fluctuations(settings):
        asked.append("⟦estimator⟧")
    if settings.c_from == "relaxation" and settings.given_c is None:
        asked.append("⟦c_from⟧")
    if asked:
        remedies.append(f"set {' and '.join(asked)} to auto")
    if settings.given_c is None and (seen is None or seen.refusal):
        record = "a record with an inertial range" if seen else "the file of velocities"
        remedies.append(f"fit {record}, or set ⟦length_scale⟧")
    return _note("how fast eddies pass the sensor", " and ".join(remedies))


def _note(cause: str, remedy: str) -> Notice:
    return Notice(
        "apparent",
        f"This θ̂ is apparent and is not the flow's production, because it follows {cause}; for "
        f"the production, {remedy}.",
    )


_NOTE_ON_MEANS = _note(
    "how fast the wind and the weather change",
    "fit raw velocities, or set ⟦length_scale⟧ to the one that they give at this site",
)
