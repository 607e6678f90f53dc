"""The dimensionless dissipation φ_ε against the stability z/L, beside the textbook curve."""

import numpy as np

from mvem_dash.campaign import Row
from mvem_dash.errors import InputError
from mvem_dash.inference.diagnostics.budget import BALANCE
from mvem_dash.plots.parts.diagram import Diagram, band, dots, line
from mvem_dash.plots.parts.theme import BLUE, GREY, ORANGE
from mvem_dash.plots.parts.ticks import round_log_ticks
from mvem_dash.plots.site.windows import Site, thinned
from mvem_dash.series import Floats
from mvem_dash.turbulence.similarity import VERY_STABLE, phi_epsilon

_WIDEST = 2.0  # of z/L. In a calm it has no bound, and the relations are not meant for more.
_NARROWEST = 0.1
_TEXTBOOK = "The curve is φ_m − z/L, where ε balances shear and buoyancy."
_CLOSE = f"within a factor of {BALANCE:g}"
_BINS, _FEWEST_IN_A_BIN = 20, 10


def against_stability(site: Site, title: str) -> Diagram:
    if not (usable := site.usable(site.windows, _has_both)):
        if site.usable(site.windows, lambda row: row.budget_residual is not None):
            raise InputError("Set ⟦c_from⟧ to the spectrum, so that ε is measured.")
        raise InputError(site.need(site.windows))
    drawn = site.filtered(usable)
    zeta = site.column(drawn, "stability")
    phi = site.column(drawn, "dissipation") / site.column(drawn, "shear_production")
    widest = _WIDEST if np.any(np.abs(zeta) <= _WIDEST) else np.inf
    inside = np.abs(zeta) <= widest
    left, right = min(zeta[inside].min(), -_NARROWEST), max(zeta[inside].max(), _NARROWEST)
    left, right = left - 0.04 * (right - left), right + 0.04 * (right - left)
    grid = np.union1d(np.linspace(left, right, 120), [0, min(VERY_STABLE, right)])
    curve, held = phi_epsilon(grid), grid <= VERY_STABLE
    some, thinning = thinned(int(inside.sum()))
    many = np.count_nonzero(inside) > 200
    style = {"color": GREY, "size": 3, "alpha": 0.6} if many else {"color": BLUE}
    close = grid[held], curve[held] / BALANCE, curve[held] * BALANCE
    layers = [
        band(*close, _CLOSE, "Band", color=GREY, alpha=0.2),
        dots(zeta[inside][some], phi[inside][some], "window", "Windows", **style),
        line(grid, curve, "textbook curve", "Textbook", color=ORANGE, line_width=2),
    ]
    if many:
        medians = _medians(zeta[inside], phi[inside], left, right)
        layers.append(dots(*medians, "median", "Medians", color=BLUE, marker="square", size=8))
    summary = f"{_TEXTBOOK} {_agreement(zeta, phi)}"
    if beyond := np.count_nonzero(~inside):
        summary += f" Off the axis, beyond z/L = ±{_WIDEST:g}: {beyond:,}."
    values = np.concatenate([phi[inside][some], curve / BALANCE, curve * BALANCE])
    low, high = float(values.min() / 1.2), float(values.max() * 1.2)
    ticks = 2.0 ** np.arange(-5, 8) if high < 200 * low else round_log_ticks(low, high)
    return Diagram(
        title,
        layers,
        "Stability z/L",
        "φ_ε = κzε/u*³",
        f"{summary} {site.count(drawn, site.windows)}{thinning}",
        log_y=True,
        x_span=(float(left), float(right)),
        y_span=(low, high),
        y_names={float(tick): f"{tick:g}" for tick in ticks if low <= tick <= high},
    )


def _has_both(row: Row) -> bool:
    """An ε that was not measured would only repeat what was assumed."""
    known = row.stability is not None and row.shear_production and row.dissipation
    return bool(known) and row.kind == "measured"


def _medians(zeta: Floats, phi: Floats, left: float, right: float) -> tuple[Floats, Floats]:
    bins = np.digitize(zeta, np.linspace(left, right, _BINS + 1))
    full = [bins == i for i in np.flatnonzero(np.bincount(bins) >= _FEWEST_IN_A_BIN)]
    x, y = (np.array([np.median(values[own]) for own in full]) for values in (zeta, phi))
    return x, y


def _agreement(zeta: Floats, phi: Floats) -> str:
    checked = zeta <= VERY_STABLE
    ratios = phi[checked] / phi_epsilon(zeta[checked])
    close = np.count_nonzero((ratios >= 1 / BALANCE) & (ratios <= BALANCE))
    sentences = [f"{close:,} of {len(ratios):,} lie {_CLOSE} of it."] * bool(len(ratios))
    if stable := np.count_nonzero(~checked):
        sentences.append(
            f"Above z/L = {VERY_STABLE:g}, with {stable:,} more, similarity no longer checks ε."
        )
    return " ".join(sentences)
