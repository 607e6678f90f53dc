"""Copy the arrays out of an HDF5 file. Run as a script, in a process of its own.

The HDF5 library can loop for ever or crash on a damaged file, which in the server's process would
stop every user. Standard input is the file. Standard output is a line of JSON that describes the
arrays and then, unless they exceed the bytes given as the argument, each array's bytes.
"""

import bz2
import io
import json
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import h5py
import numpy as np

_ATTRIBUTES = (
    *("units", "Units", "UNITS", "unit", "Unit"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset"),
    *("valid_range", "valid_min", "valid_max"),
    *("_Unsigned", "calendar", "cell_methods"),
)
_OF_THE_PROFILER = ("coordSystem", "sampleRate")
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_SHUFFLE, _CHECKSUM, _BZIP2, _ZSTD = 2, 3, 307, 32015  # filters, as HDF5 numbers them
_LARGEST_CHUNK = 1 << 30  # bytes
_TEXT = np.dtype("S64")  # for text of variable length: enough for any stamp
_CPU_SECONDS = 4  # to list a file, with one more for each 20 MB to copy


def main(most_bytes: int) -> None:
    content = sys.stdin.buffer.read()
    _limit_cpu(len(content))
    file = h5py.File(io.BytesIO(content), "r")
    arrays = list(_arrays(file))
    size = sum(math.prod(entry["shape"]) * np.dtype(entry["dtype"]).itemsize for entry, _ in arrays)
    settings = {name: _plain(file.attrs[name]) for name in file.attrs}
    if isinstance(file.get("Config", getlink=True), h5py.HardLink):  # a Vectrino Profiler's
        config = file["Config"].attrs
        settings |= {name: _plain(config[name]) for name in _OF_THE_PROFILER if name in config}
    catalogue = {"size": size, "arrays": [entry for entry, _ in arrays], "attributes": settings}
    sys.stdout.buffer.write(json.dumps(catalogue).encode() + b"\n")
    if size <= most_bytes:
        _limit_cpu(len(content) + size)
        for entry, read in arrays:
            sys.stdout.buffer.write(np.asarray(read(), entry["dtype"]).tobytes())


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
            (f"{path}/{field}", dataset.dtype[field], partial(_values, dataset, field))
            for field in dataset.dtype.names or ()
        ]
        for name, dtype, read in parts or [(path, dataset.dtype, partial(_values, dataset))]:
            if dtype.kind in "biufS" or h5py.check_string_dtype(dtype):
                kept = _TEXT if dtype.kind == "O" else dtype
                yield {"path": name, "dtype": kept.str, **common}, read


def _values(dataset: Any, field: str | None = None) -> Any:
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(i) for i in range(settings.get_nfilters())]
    codes = [code for code, *_ in filters]
    if all(map(h5py.h5z.filter_avail, codes)):
        return dataset.fields(field)[()] if field else dataset[()]
    for code, _, _, name in filters:
        if code not in (_SHUFFLE, _CHECKSUM, _BZIP2, _ZSTD):
            raise UnknownFilterError(name.decode(errors="replace") or f"HDF5 filter {code}")
    whole = _unfiltered(dataset, codes)
    return whole[field] if field else whole


class UnknownFilterError(Exception):
    """The parent process knows this by its name."""


def _unfiltered(dataset: Any, filters: list[int]) -> Any:
    """Undo compression that h5py lacks. The package with its plugins would add 46 MB."""
    import pyarrow as pa

    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    if size > _LARGEST_CHUNK or dataset.dtype.hasobject:
        raise ValueError("a compressed chunk cannot be unpacked")
    whole = np.full(dataset.shape, dataset.fillvalue, dataset.dtype)
    corners: list[tuple[int, ...]] = []
    dataset.id.chunk_iter(lambda chunk: corners.append(chunk.chunk_offset))
    for corner in corners:
        skipped, data = dataset.id.read_direct_chunk(corner)
        for place, code in reversed(list(enumerate(filters))):
            if skipped >> place & 1:
                continue
            if code == _ZSTD:
                data = pa.CompressedInputStream(pa.BufferReader(data), "zstd").read(size + 4)
            elif code == _BZIP2:
                data = bz2.BZ2Decompressor().decompress(data, size + 4)
            elif code == _CHECKSUM:
                data = data[:-4]
            else:  # the first bytes of all values, then their second bytes, and so on
                planes = np.frombuffer(data, np.uint8, size).reshape(dataset.dtype.itemsize, -1)
                data = planes.T.tobytes() + data[size:]
        chunk = np.frombuffer(data, dataset.dtype).reshape(dataset.chunks)
        part = whole[tuple(slice(at, at + n) for at, n in zip(corner, chunk.shape, strict=True))]
        part[...] = chunk[tuple(map(slice, part.shape))]
    return whole


def _plain(attribute: Any) -> str | float | list[float]:
    values = np.ravel(attribute)
    if values.dtype.kind in "iuf":
        return values[0].item() if len(values) == 1 else values[:100].tolist()
    first = values[0] if len(values) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)


if __name__ == "__main__":
    main(int(sys.argv[1]))
