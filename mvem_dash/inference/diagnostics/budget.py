"""Checks on a θ̂ from the energy budget, which assumes nothing of the fluctuations."""

import math
from collections.abc import Iterator

import numpy as np

from mvem_dash.inference.diagnostics.findings import (
    LET_IT_VARY,
    SET_RANGE,
    Finding,
    finding,
    lasting,
)
from mvem_dash.inference.diagnostics.refits import SUB_PERIODS
from mvem_dash.inference.msteps.protocol import Budget
from mvem_dash.inference.result import Result
from mvem_dash.notation import rounded, short
from mvem_dash.turbulence.similarity import VERY_STABLE

ENOUGH_TURNOVERS = 10  # times k/ε
MOST_STORAGE = 0.3  # of the dissipation
MOST_UNEVEN = 4.0  # the greatest k of a sub-period over the least
BALANCE = 2.0  # the factor within which θ̂ is expected to match shear plus buoyancy
_GRAVE_TURNOVERS = 3
_GRAVE_STORAGE_ERROR = 1.0  # of θ̂
_SWAMPING = 0.5  # of θ̂: an error of the storage at which the interval reaches 0
_NORMAL = 1.96
_MOST_APART = 2.0  # the ε of a given c and that of the spectrum, as a ratio

_STEADY = f"For a steady stretch, {SET_RANGE}, or split the record with ⟦window⟧. {LET_IT_VARY}"
_STORAGE_LEFT_OUT = finding(
    "storage_left_out",
    "Waves, a platform's motion or noise make up much of k, so its trend does not show the "
    "storage. θ̂ is the dissipation alone, as in steady flow, and its interval allows for the "
    "storage that the trend of ε suggests.",
)


def budget_findings(fit: Result, budget: Budget) -> Iterator[Finding]:
    seen = fit.inertial_range
    if shows_storage(fit):
        yield from filter(None, (_short(fit, budget), _unsteady(fit, budget)))
    else:
        yield _STORAGE_LEFT_OUT
    yield from filter(None, [_against_similarity(fit)])
    if seen is None:
        return
    if fit.c_source == "spectrum":
        yield from map(Finding, seen.cautions)
        return
    # Waves add to k, on which a given c acts. The spectrum's other doubts are about its own ε.
    doubts = filter(None, (seen.refusal, *seen.cautions))
    yield from (Finding(doubt) for doubt in doubts if doubt.code == "waves")
    if apart := against_spectrum(fit, budget.dissipation, seen.dissipation, seen.log_error):
        yield apart


def _against_similarity(fit: Result) -> Finding | None:
    """Whether shear and buoyancy account for θ̂, at a stability where they should."""
    stability, shear, buoyancy = fit.stability, fit.similarity_production, fit.buoyancy_production
    if not fit.production or stability is None or shear is None or buoyancy is None:
        return None
    if stability > VERY_STABLE:
        return finding(
            "very_stable",
            f"The air is very stable, with z/L = {short(stability, 2)}. Above {VERY_STABLE:g} "
            "similarity no longer checks θ̂, and neither does u*³/(κz). Such turbulence comes in "
            "bursts, so θ̂ may not stand for the whole period: look at the raw velocities.",
        )
    if 1 / BALANCE <= (ratio := fit.production / (shear + buoyancy)) <= BALANCE:
        return None
    return finding(
        "unbalanced_budget",
        f"θ̂ is {short(ratio, 2)} times shear plus buoyancy. Over flat, even ground the two are "
        f"mostly within a factor of {BALANCE:g}. Check ⟦height⟧, and whether the wind came through "
        "the mast. A light wind also makes u* uncertain, and above a canopy transport matters.",
    )


def shows_storage(fit: Result) -> bool:
    """Whether the storage came from the trend of k, which waves or noise can hide."""
    seen = fit.inertial_range
    is_hidden = seen is not None and seen.hidden_change is not None
    return not (is_hidden and fit.c_source == "spectrum" and fit.settings.u0 is None)


def turnovers(fit: Result, budget: Budget) -> float:
    """T·ε/k: how many times over the record's energy was dissipated while it was observed."""
    return fit.source.duration * budget.dissipation / budget.energy


def sub_period_energies(fit: Result) -> list[float]:
    """The mean of X over each sixth of the samples."""
    parts = np.array_split(fit.source.x, min(SUB_PERIODS, len(fit.source)))
    return [float(part.mean()) for part in parts]


def _short(fit: Result, budget: Budget) -> Finding | None:
    if (count := turnovers(fit, budget)) >= ENOUGH_TURNOVERS:
        return None
    needed = lasting(ENOUGH_TURNOVERS * budget.energy / budget.dissipation, fit.source)
    return finding(
        "short_record",
        f"The record lasts only {short(count, 2)} times k/ε, so a chance change of k weighs much "
        f"against the dissipation. Record for at least {needed}. If k holds a slow change of the "
        "mean flow, set ⟦mean_removal⟧ to linear or running.",
        grave=count < _GRAVE_TURNOVERS and budget.storage_error > _SWAMPING * (fit.theta or 0.0),
    )


def _unsteady(fit: Result, budget: Budget) -> Finding | None:
    share, energies = budget.storage / budget.dissipation, sub_period_energies(fit)
    if abs(share) > MOST_STORAGE:
        what = (
            f"k {'rises' if share > 0 else 'falls'} at {abs(share):.0%} of the dissipation, so θ̂ "
            "leans on the storage, which a change of the mean flow can imitate"
        )
    elif (ratio := max(energies) / min(energies)) > MOST_UNEVEN:
        what = (
            f"k is {rounded(ratio)} times as large in one sixth of it as in another, so θ̂ is a "
            "mean over unlike conditions"
        )
    else:
        return None
    grave = budget.storage_error > _GRAVE_STORAGE_ERROR * (fit.theta or 0.0)
    return finding("non_stationary", f"The record is not steady: {what}. {_STEADY}", grave=grave)


def against_spectrum(
    fit: Result, dissipation: float, measured: float | None, log_error: float
) -> Finding | None:
    """Whether the `dissipation` of a given c lies outside the interval of the `measured` one."""
    if fit.c_source != "given" or measured is None:
        return None
    ratio, reach = dissipation / measured, min(math.exp(_NORMAL * log_error), _MOST_APART)
    if 1 / reach <= ratio <= reach:
        return None
    return finding(
        "wrong_c",
        f"The given c makes the dissipation {rounded(ratio)} times the {rounded(measured)} m²/s³ "
        "that the spectrum shows. Clear ⟦c⟧ and ⟦length_scale⟧ to take c from "
        "the spectrum.",
        grave=not 1 / _MOST_APART**2 <= ratio <= _MOST_APART**2,
    )
