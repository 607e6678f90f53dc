"""A baseline: a bare Bokeh page of three plots and eight sliders. Its button takes one step."""

import numpy as np
from bokeh.io import curdoc
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, Slider
from bokeh.plotting import figure

# The iterates, one mean path and one normal law. The dashboard draws more than these.
SIZES = (14, 240, 81)
rng = np.random.default_rng(1)
sources = [ColumnDataSource({"x": [], "y": []}) for _ in SIZES]
plots = [figure(width=360, height=280, x_range=(0, 1), y_range=(-4, 4)) for _ in SIZES]
plots[1].line(np.linspace(0, 1, 2000), rng.standard_normal(2000).cumsum() / 30, color="grey")
for plot, source in zip(plots, sources, strict=True):
    plot.line("x", "y", source=source)


def step() -> None:
    for source, size in zip(sources, SIZES, strict=True):
        x = np.linspace(0, 1, size)
        source.data = {"x": x, "y": np.sin(x + rng.uniform(0, 6))}


step()
button = Button(label="Step")
button.on_click(step)
sliders = [Slider(start=0, end=10, value=i, step=0.1, title=f"Slider {i}") for i in range(8)]
curdoc().add_root(row(column(button, *sliders), *plots))
