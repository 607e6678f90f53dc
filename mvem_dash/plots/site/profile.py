"""θ̂ against height, where a campaign has several."""

import numpy as np

from mvem_dash.campaign import Row
from mvem_dash.errors import InputError
from mvem_dash.export.budget import is_very_stable
from mvem_dash.export.campaign import share_a_unit
from mvem_dash.plots.parts.diagram import Diagram, Layer, dots, line
from mvem_dash.plots.parts.theme import BLUE, ORANGE, PURPLE, axis_label
from mvem_dash.plots.site.windows import Site, thinned
from mvem_dash.series import Floats
from mvem_dash.turbulence.similarity import VERY_STABLE


def profile(site: Site, title: str) -> Diagram:
    """Apparent values are drawn only if there are no others, and never mixed with them."""
    drawn = site.filtered(_usable(site))
    first = site.rows[drawn[0]]
    quantity, colour = ("Apparent θ̂", PURPLE) if first.apparent else ("θ̂", BLUE)
    z, theta = site.column(drawn, "height"), site.column(drawn, "theta")
    heights, (low, middle, high) = _quartiles(z, theta)
    is_log = site.scale == "log" and bool(np.all(low > 0))
    on_axis = theta > 0 if is_log else np.full(len(z), True)
    some, thinning = thinned(int(on_axis.sum()))
    layers = [dots(theta[on_axis][some], z[on_axis][some], "window", "Windows", alpha=0.4)]
    if np.any(low < high):
        bars = {"x0": low, "y0": heights, "x1": high, "y1": heights}
        style = {"color": colour, "line_width": 5, "alpha": 0.6}
        layers.append(Layer("segment", bars, "middle half", style, "Quartiles"))
    summary = "The median over the windows at each height."
    if first.apparent:
        summary += " An apparent θ̂ is not the production."
    across = [theta[on_axis][some], low, high]
    if checked := site.usable(drawn, _is_checked):
        expected = site.column(checked, "theta") - site.column(checked, "budget_residual")
        levels, (_, medians, _) = _quartiles(site.column(checked, "height"), expected)
        label = "shear + buoyancy"
        layers += [
            line(medians, levels, label, "Similarity", color=ORANGE, line_dash="dashed"),
            dots(medians, levels, "", "Similarity", color=ORANGE, marker="square", size=10),
        ]
        across.append(medians)
        summary += f" That of shear plus buoyancy is over those with z/L up to {VERY_STABLE:g}."
    layers.append(line(middle, heights, "median", "Medians", color=colour, line_width=2))
    layers.append(dots(middle, heights, "", "Medians", color=colour, size=8))
    if zeros := np.count_nonzero(~on_axis):
        thinning += f" Off the log axis, with a θ̂ of 0: {zeros:,}."
    least, most = (float(end(np.concatenate(across))) for end in (np.min, np.max))
    return Diagram(
        f"Apparent {title}" if first.apparent else title,
        layers,
        axis_label(quantity, first.theta_unit or ""),
        "Height (m)",
        f"{summary} {site.count(drawn, site.windows)}{thinning}",
        log_x=is_log,
        x_span=(least / 1.3, most * 1.3) if is_log else (0, 1.05 * most or 1),
        y_span=(0, 1.1 * float(heights.max())),
    )


def _usable(site: Site) -> list[int]:
    placed = site.usable(site.windows, lambda row: row.height is not None)
    if _levels(site, placed) < 2:
        if len(site.points) > 1 and placed:
            raise InputError("Give each point its own height in ⟦heights⟧, and clear ⟦height⟧.")
        if len(site.points) > 1:
            raise InputError("Give each point its own height in ⟦heights⟧.")
        raise InputError(
            "Give several heights: set ⟦all_points⟧ if one file has them, or ⟦heights⟧ if each "
            "has its own files."
        )
    fitted = site.usable(placed, lambda row: row.theta is not None)
    for apparent in (False, True):
        own = [i for i in fitted if site.rows[i].apparent == apparent]
        if _levels(site, own) > 1:
            if not share_a_unit([site.rows[i] for i in own]):
                raise InputError("Give records of one kind, since θ̂ has several units here.")
            return own
    if all(site.rows[i].excluded for i in placed):
        raise InputError(site.need(placed))
    raise InputError("Give two heights that have a θ̂. The table's notes say why they have none.")


def _levels(site: Site, indices: list[int]) -> int:
    return len({site.rows[i].height for i in indices})


def _is_checked(row: Row) -> bool:
    return row.budget_residual is not None and not is_very_stable(row)


def _quartiles(z: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The heights, and three rows: the lower quartile, the median and the upper quartile."""
    heights = np.unique(z)
    each = [np.quantile(values[z == height], (0.25, 0.5, 0.75)) for height in heights]
    return heights, np.transpose(each)
