"""The particles with their average, and its distance from the mean path against N."""

import numpy as np

from mvem_dash.lessons.crowd import COUNTS, Crowd
from mvem_dash.model.particles import settled_gap
from mvem_dash.notation import short
from mvem_dash.plots.lessons.scene import TRUTH, NewPlot, Scene, from_zero, snug
from mvem_dash.plots.parts.theme import BLUE, GREY
from mvem_dash.records.table import counted


def scene(crowd: Crowd) -> Scene:
    t, paths = crowd.particles.t, crowd.particles.paths.astype(np.float32)
    theory = settled_gap(crowd.demo.model, np.array(COUNTS, float))
    drawn = f" {len(paths)} of them are drawn." if len(paths) < crowd.count else ""
    return Scene(
        name="crowd",
        draw=_draw,
        data={
            "particles": {"t": [t.astype(np.float32)] * len(paths), "x": list(paths)},
            "average": {"t": t, "average": crowd.particles.average, "u": crowd.mean},
            "gaps": {"count": COUNTS, "gap": crowd.gaps, "theory": theory},
            "gap": {"count": [crowd.count], "gap": [crowd.gap]},
        },
        titles=("The crowd and its average", "Distance from u(t)"),
        summaries=(
            f"The average of {counted(crowd.count, 'particle')} differs from u(t) by "
            f"{short(crowd.gap, 2)}, as a root mean square.{drawn}",
            f"The distance falls from {short(crowd.gaps[0], 2)} for one particle to "
            f"{short(crowd.gaps[-1], 2)} for {COUNTS[-1]:,}.",
        ),
        demo=crowd.demo,
    )


def _draw(new_plot: NewPlot) -> None:
    add = new_plot("particles", "time t", "X", x_range=snug(), y_range=from_zero())
    add("particles", "multi_line", "t x", "particles", color=GREY, alpha=0.45)
    add("average", "line", "t average", "average", color=BLUE, line_width=3.5)
    add("average", "line", "t u", "u(t)", **TRUTH)

    add = new_plot("particle-gap", "particles N", "distance", log_x=True, log_y=True)
    add("gaps", "scatter", "count gap", "other N", color=GREY, size=7)
    add("gap", "scatter", "count gap", "yours", color=BLUE, size=14)
    add("gaps", "line", "count theory", "1/√N law", **TRUTH)
