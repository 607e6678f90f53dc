"""A baseline: the same three plots and eight sliders in a plain Material page."""

import numpy as np
import panel as pn
import panel_material_ui as pmui
from bokeh.plotting import figure

plots = [figure(height=280, sizing_mode="stretch_width") for _ in range(3)]
for plot, size in zip(plots, (14, 2000, 81), strict=True):
    plot.line(np.linspace(0, 1, size), np.random.default_rng(1).standard_normal(size).cumsum())
sliders = [pmui.FloatSlider(label=f"Slider {i}", start=0, end=10, value=i) for i in range(8)]
pmui.Page(title="Plain", sidebar=sliders, main=[pn.pane.Bokeh(plot) for plot in plots]).servable()
