"""Copy the arrays out of an HDF5 file. Run as a script, in a process of its own.

The HDF5 library can loop for ever or crash on a damaged file, which in the server's process would
stop every user. Standard input is the file. Standard output is a line of JSON that describes the
arrays and then, unless they exceed the bytes given as the argument, each array's bytes.
"""

import io
import json
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import h5py
import numpy as np

_ATTRIBUTES = (
    *("units", "Units", "UNITS", "unit", "Unit"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset"),
    *("valid_range", "valid_min", "valid_max"),
)
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_TEXT = np.dtype("S64")  # for text of variable length: enough for any stamp
_CPU_SECONDS = 4  # to list a file, with one more for each 20 MB to copy


def main(most_bytes: int) -> None:
    content = sys.stdin.buffer.read()
    _limit_cpu(len(content))
    file = h5py.File(io.BytesIO(content), "r")
    arrays = list(_arrays(file))
    size = sum(math.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize for entry, _ in arrays)
    settings = {name: _plain(file.attrs[name]) for name in file.attrs}
    catalogue = {"size": size, "arrays": [entry for entry, _ in arrays], "attributes": settings}
    sys.stdout.buffer.write(json.dumps(catalogue).encode() + b"\n")
    if size <= most_bytes:
        _limit_cpu(len(content) + size)
        for entry, stored in arrays:
            sys.stdout.buffer.write(np.asarray(stored[()], entry["dtype"]).tobytes())


def _limit_cpu(size: int) -> None:
    with suppress(ImportError, ValueError):  # Windows has only the parent's timeout
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        hard = resource.getrlimit(resource.RLIMIT_CPU)[1]
        resource.setrlimit(resource.RLIMIT_CPU, (_CPU_SECONDS + size // 20_000_000, hard))


def _arrays(file: h5py.File) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each dataset, or each field of one that is a table, with its description."""
    datasets: dict[str, Any] = {}

    def collect(path: str, item: Any) -> None:
        # Links are not followed, and a dataset that is stored in another file is not read.
        own = isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
        if own and item.shape is not None and not path.startswith("#"):
            datasets[path] = item

    file.visititems(collect)
    paths = {dataset.id: path for path, dataset in datasets.items()}
    for path, dataset in datasets.items():
        notes = dataset.attrs
        if str(_plain(notes.get("NAME", ""))).startswith(_ONLY_A_DIMENSION):
            continue
        if _plain(notes.get("MATLAB_class", "")) in ("char", "cell"):
            continue
        scales = notes.get("DIMENSION_LIST", ())
        common = {
            "shape": dataset.shape,
            "dimensions": [paths.get(file[s[0]].id, "") if len(s) else "" for s in scales],
            "attributes": {key: _plain(notes[key]) for key in _ATTRIBUTES if key in notes},
        }
        parts = [
            (f"{path}/{field}", dataset.dtype[field], dataset.fields(field))
            for field in dataset.dtype.names or ()
        ]
        for name, dtype, stored in parts or [(path, dataset.dtype, dataset)]:
            if dtype.kind in "biufS" or h5py.check_string_dtype(dtype):
                kept = _TEXT if dtype.kind == "O" else dtype
                yield {"path": name, "dtype": kept.str, **common}, stored


def _plain(attribute: Any) -> str | float | list[float]:
    values = np.ravel(attribute)
    if values.dtype.kind in "iuf":
        return values[0].item() if len(values) == 1 else values[:100].tolist()
    first = values[0] if len(values) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


if __name__ == "__main__":
    main(int(sys.argv[1]))
