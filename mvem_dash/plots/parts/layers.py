"""Adding glyphs to a plot that is built for every visitor.

A figure's own methods make three glyphs for each one asked for, to draw it selected and muted. The
server's time for a visit goes by the number of Bokeh models, so these renderers have no others.
"""

from collections.abc import Mapping
from typing import Any, Self

from bokeh.core.properties import value
from bokeh.models import (
    AllIndices,
    CDSView,
    ColumnDataSource,
    GlyphRenderer,
    Legend,
    LegendItem,
    Slider,
)
from bokeh.models.glyph import Glyph

from mvem_dash.plots.parts.stepping import steps_ago


class Layers:
    """Collects glyphs, and gives them to the plot on leaving the `with` block."""

    def __init__(self, plot: Any, sources: Mapping[str, ColumnDataSource], clock: Slider) -> None:
        self._plot, self._sources, self._clock = plot, sources, clock
        self._renderers: list[GlyphRenderer] = []
        self._keyed: dict[str, list[GlyphRenderer]] = {}
        self._filters: dict[tuple[int, int] | None, Any] = {None: AllIndices()}

    def __enter__(self) -> Self:
        return self

    def __call__(
        self, source: str, glyph: Glyph, label: str = "", steps: tuple[int, int] | None = None
    ) -> None:
        """With `steps`, it draws only the rows from and to so many steps before the clock's."""
        if steps and steps not in self._filters:
            self._filters[steps] = steps_ago(self._clock, *steps)
        view = CDSView(filter=self._filters[steps], syncable=False)
        renderer = GlyphRenderer(data_source=self._sources[source], glyph=glyph, view=view)
        self._renderers.append(renderer)
        if label:
            self._keyed.setdefault(label, []).append(renderer)

    def __exit__(self, *_: object) -> None:
        """Each item of the key is named after its source."""
        items = [
            LegendItem(label=value(label), renderers=own, name=own[0].data_source.name)
            for label, own in self._keyed.items()
        ]
        self._plot.update(renderers=self._renderers, tags=[Legend(items=items)])
