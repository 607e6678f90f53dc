"""netCDF, classic and netCDF-4, and other HDF5 files, with the CF conventions for packed values."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvem_dash.records import limits
from mvem_dash.records.formats.arrays import Variable, variables_table
from mvem_dash.records.formats.lines import decode
from mvem_dash.records.source import Source, damage_reported
from mvem_dash.records.table import Table

_ATTRIBUTES = ("units", "_FillValue", "missing_value", "scale_factor", "add_offset")
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def netcdf_table(source: Source) -> Table:
    content = source.read()
    with damage_reported("netCDF"):
        if content.startswith(b"CDF"):
            return _classic_table(content)
        return hdf5_table("netCDF", content)


def _classic_table(content: bytes) -> Table:
    from scipy.io import netcdf_file

    file: Any = netcdf_file(io.BytesIO(content), mmap=False)
    variables = [
        _variable(name, stored.data, stored._attributes, stored.dimensions)
        for name, stored in file.variables.items()
    ]
    return variables_table("netCDF", variables, _settings(file._attributes))


def hdf5_table(format: str, content: bytes) -> Table:
    import h5py

    file = h5py.File(io.BytesIO(content), "r")
    datasets: dict[str, Any] = {}

    def collect(path: str, item: Any) -> None:
        limits.check_columns(len(datasets) // 2)
        # Links are not followed, and a dataset that is stored in another file is not read.
        own = isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual
        if own and item.shape is not None and not path.startswith("#"):
            datasets[path] = item

    file.visititems(collect)
    leaves = [path.rpartition("/")[2] for path in datasets]
    paths = {dataset.id: path for path, dataset in datasets.items()}
    variables = []
    for (path, dataset), leaf in zip(datasets.items(), leaves, strict=True):
        name = leaf if leaves.count(leaf) == 1 else path
        if _text(dataset.attrs.get("NAME", "")).startswith(_ONLY_A_DIMENSION):
            continue
        attributes = {key: dataset.attrs[key] for key in _ATTRIBUTES if key in dataset.attrs}
        scales = dataset.attrs.get("DIMENSION_LIST", ())
        dimensions = [paths.get(file[links[0]].id, "") if len(links) else "" for links in scales]
        if dataset.dtype.names:
            variables += [
                Variable(field, dataset.shape, dataset.fields(field).__getitem__)
                for field in dataset.dtype.names
            ]
        elif _text(dataset.attrs.get("MATLAB_class", "")) not in ("char", "cell"):
            variables.append(_variable(name, dataset, attributes, tuple(dimensions)))
    return variables_table(format, variables, _settings(file.attrs))


def _variable(
    name: str, stored: Any, attributes: Mapping[str, Any], dimensions: tuple[str, ...]
) -> Variable:
    shape = tuple(stored.shape)
    letters = stored.dtype == "S1" and len(shape) == 2  # classic netCDF's way to hold text
    load = partial(_texts, stored) if letters else partial(_unpacked, stored, attributes)
    unit = _text(attributes.get("units", ""))
    return Variable(name, shape[:1] if letters else shape, load, unit, dimensions)


def _texts(stored: Any, rows: slice) -> NDArray:
    return np.ascontiguousarray(stored[rows]).view(f"S{stored.shape[1]}").ravel()


def _unpacked(stored: Any, attributes: Mapping[str, Any], rows: slice) -> NDArray:
    raw = np.atleast_1d(stored[rows] if stored.shape else stored[()])
    if raw.dtype.kind not in "iuf":
        return raw
    values = raw.astype(np.float64)
    for key in ("_FillValue", "missing_value"):
        markers = np.ravel(attributes.get(key, ()))
        if markers.dtype.kind in "iuf":
            values[
                np.isin(raw, markers.astype(raw.dtype) if raw.dtype.kind == "f" else markers)
            ] = np.nan
    if "scale_factor" in attributes or "add_offset" in attributes:
        values *= float(np.ravel(attributes.get("scale_factor", 1))[0])
        values += float(np.ravel(attributes.get("add_offset", 0))[0])
    return values


def _text(attribute: Any) -> str:
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    return decode(attribute) if isinstance(attribute, bytes) else str(attribute)


def _settings(attributes: Mapping[str, Any]) -> dict[str, float]:
    """Global attributes about sampling that are a number, in hertz or seconds if they say."""
    settings = {}
    for name in attributes:
        if re.search("(?i)rate|freq|interval|period|^fs$|^dt$", name):
            with suppress(ValueError):
                settings[name] = float(
                    re.sub(r"(?i)\s*(hz|s|sec|seconds?)$", "", _text(attributes[name]))
                )
    return settings
