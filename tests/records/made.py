"""Records made from arrays, so that the preparation is tested apart from the readers."""

import numpy as np

from mvem_dash.records import Record


def velocity_record(*components, rate=10.0, t=None, **fields):
    t = np.arange(len(components[0])) / rate if t is None else np.asarray(t, float)
    defaults = {
        "file": "made.csv",
        "format": "text",
        "kind": "velocity",
        "names": tuple("uvw"[: len(components)]),
        "unit": "m/s",
        "time_unit": "s",
        "rate_hz": rate,
    }
    return Record(t=t, data=tuple(np.array(c, float) for c in components), **defaults | fields)


def value_record(x, **fields):
    return velocity_record(x, **{"kind": "values", "names": ("x",), "unit": "", **fields})


def calm(rows, components=3, seed=0):
    """Uniform noise never passes 1.8 standard deviations, so it has no spike of its own."""
    return np.random.default_rng(seed).uniform(-1, 1, (components, rows))
