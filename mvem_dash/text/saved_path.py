"""A series as a file that reads back as the same series."""

from mvem_dash.series import Series
from mvem_dash.text.export import csv_text
from mvem_dash.text.series_csv import series_csv

# The reader knows these names. The kind decides whether a fit averages, and how it weighs.
_COLUMN_NAMES = {"values": "x", "energy": "x_unaveraged", "averages": "x_averaged"}


def path_csv(series: Series) -> bytes:
    """Two columns with every digit, whose names carry the series' units and its kind."""
    columns = [("t", series.time_unit), (_COLUMN_NAMES[series.kind], series.unit)]
    names = [f"{name} [{unit}]" if unit else name for name, unit in columns]
    return series_csv(series, header=csv_text(names, ()))
