"""Adding glyphs to a plot, and their labels to its key.

A figure's own methods make three glyphs for each one asked for, to draw it selected and muted. The
server's time for a visit goes by the number of Bokeh models, so these renderers have no others.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import bokeh.models as models
from bokeh.core.properties import value

from mvem_dash.plots.parts.key import key_items
from mvem_dash.plots.parts.stepping import steps_ago

Columns = dict[str, Any]
Sources = dict[str, models.ColumnDataSource]

# Each kind of glyph, named as a figure's method is: its model, and its coordinates in order.
GLYPHS: dict[str, tuple[Any, str]] = {
    "line": (models.Line, "x y"),
    "multi_line": (models.MultiLine, "xs ys"),
    "scatter": (models.Scatter, "x y"),
    "segment": (models.Segment, "x0 y0 x1 y1"),
    "patch": (models.Patch, "x y"),
    "patches": (models.Patches, "xs ys"),
    "varea": (models.VArea, "x y1 y2"),
    "vbar": (models.VBar, "x bottom top"),
    "quad": (models.Quad, "left right bottom top"),
    "hspan": (models.HSpan, "y"),
    "vspan": (models.VSpan, "x"),
}
KINDS = {model: kind for kind, (model, _) in GLYPHS.items()}


class Glyph(NamedTuple):
    """A row of a table of what to draw. Its `columns`, such as "t 0 u", are those of `source`.

    With `steps`, it draws only the rows from and to so many steps before the clock's.
    """

    source: str
    kind: str
    columns: str | Sequence[Any]
    label: str
    style: Mapping[str, Any]
    steps: tuple[int, int] | None = None


class Layers:
    """Call it to add a glyph to `plot`. Glyphs with the same label share an item of the key."""

    def __init__(self, plot: Any, sources: Sources, clock: Any = None) -> None:
        self.plot, self._sources, self._clock = plot, sources, clock
        self._items: dict[str, Any] = {}
        self._filters: dict[tuple[int, int] | None, Any] = {None: models.AllIndices()}
        plot.tags = [models.Legend()]  # see `detach_key`

    def __call__(
        self, source: str, kind: str, columns: Any = "", label: str = "", **style: Any
    ) -> None:
        self.draw([Glyph(source, kind, columns, label, style)])

    def draw(self, glyphs: Iterable[Glyph]) -> None:
        for source, kind, columns, label, style, steps in glyphs:
            if steps and steps not in self._filters:
                self._filters[steps] = steps_ago(self._clock, *steps)
            view = models.CDSView(filter=self._filters[steps], syncable=False)
            glyph = GLYPHS[kind][0](**coordinates(kind, columns), **glyph_style(kind, style))
            drawn = models.GlyphRenderer(data_source=self._sources[source], glyph=glyph, view=view)
            self.plot.renderers.append(drawn)
            if label in self._items:
                self._items[label].renderers.append(drawn)
            elif label:
                item = models.LegendItem(label=value(label), renderers=[drawn], name=source)
                self.plot.tags[0].items.append(self._items.setdefault(label, item))


def coordinates(kind: str, columns: str | Sequence[Any]) -> dict[str, Any]:
    """Each coordinate's column or number, from the likes of "t 0 u". By default, its own name."""
    names = GLYPHS[kind][1].split()
    if isinstance(columns, str):
        columns = [int(word) if word.isdigit() else word for word in columns.split()] or names
    return dict(zip(names, columns, strict=True))


def glyph_style(kind: str, style: Mapping[str, Any]) -> dict[str, Any]:
    """As in a figure's methods, `color` and `alpha` stand for those of the line and of the fill."""
    short, known = {"color", "alpha"} & style.keys(), GLYPHS[kind][0].properties()
    both = {f"{part}_{name}": style[name] for name in short for part in ("line", "fill")}
    own = {name: style[name] for name in style.keys() - short}
    return {name: both[name] for name in both if name in known} | own


def empty_columns(glyphs: Iterable[Glyph]) -> dict[str, Columns]:
    """For each source's name, the columns that the `glyphs` read in it, with no rows."""
    found: dict[str, Columns] = {}
    for one in glyphs:
        named = [at for at in coordinates(one.kind, one.columns).values() if isinstance(at, str)]
        found.setdefault(one.source, {}).update({at: [] for at in named + ["k"] * bool(one.steps)})
    return found


def hide_empty_keys(plot: Any, also: Collection[str] = ()) -> None:
    """Keep out of the key whatever has no rows, and `also` these labels."""
    for item in key_items(plot):
        has_rows = any(map(len, item.renderers[0].data_source.data.values()))
        item.visible = has_rows and item.label.value not in also
