"""A series as the CSV `t,x`, with every digit, so that it reads back unchanged."""

import io

import pyarrow as pa
from pyarrow import csv

from mvem_dash.series import Series


def series_csv(series: Series, header: str = "t,x\n") -> bytes:
    content = io.BytesIO()
    content.write(header.encode())
    table = pa.table({"t": series.t, "x": series.x})
    csv.write_csv(table, content, csv.WriteOptions(include_header=False))
    return content.getvalue()
