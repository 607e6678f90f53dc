"""A campaign as netCDF, as Parquet or as an xarray Dataset, with its units, settings and checksums.

Only the Dataset needs xarray. The netCDF is in the classic format, which SciPy writes and every
netCDF library reads.
"""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mvem_dash.campaign.saved import STORED, SavedCampaign, stored_row
from mvem_dash.errors import InputError, Naming
from mvem_dash.export.cf import Describer
from mvem_dash.export.columns import Column, campaign_table
from mvem_dash.export.tables import campaign_csv

if TYPE_CHECKING:
    import xarray as xr

_OF_THE_FILE = (
    Column("checksum", "SHA-256 of the input", kind=str),
    Column("size", "number of bytes that the checksum is of", "byte"),
    Column(STORED, "the whole row, from which mvem-dash opens the campaign again", kind=str),
)
_COORDINATES = ("time", "file", "window", "point", "point_name", "height")
_ARROW_TYPES = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
_Variable = tuple[Column, list[Any], dict[str, str]]  # with its cells and its attributes


def table_file(path: Path, campaign: SavedCampaign, naming: Naming) -> str | bytes:
    """The content of the file `path`, in the format that its name ends in, or else as CSV."""
    if write := _WRITERS.get(path.suffix.lower()):
        return write(campaign, naming)
    return campaign_csv(campaign.rows, naming)


def has_checksums(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in _WRITERS


def campaign_parquet(campaign: SavedCampaign, naming: Naming) -> bytes:
    import pyarrow.parquet

    fields, arrays, units = [], [], {}
    for column, cells, attributes in _variables(campaign, naming):
        array = pa.array(cells, _ARROW_TYPES[column.kind])
        if column.name == "start":
            zones = {row.time_zone for row in campaign.rows if row.start}
            zone = "UTC" if zones == {"UTC"} else None
            array = pa.array([row.start for row in campaign.rows], pa.timestamp("us", zone))
        fields.append(pa.field(column.name, array.type, metadata=attributes))
        arrays.append(array)
        units |= {column.name: attributes["units"]} if "units" in attributes else {}
    about = _about(campaign)
    notes = {key: str(value) for key, value in about.items()}
    notes["PANDAS_ATTRS"] = json.dumps(about | {"units": units})  # pandas shows no field's notes
    content = io.BytesIO()
    table = pa.table(arrays, schema=pa.schema(fields, notes))
    pyarrow.parquet.write_table(table, content)
    return content.getvalue()


def campaign_netcdf(campaign: SavedCampaign, naming: Naming) -> bytes:
    from scipy.io import netcdf_file

    dimension, arrays = _arrays(campaign, naming)
    coordinates = " ".join(name for name in _COORDINATES if name in arrays and name != dimension)
    content = io.BytesIO()
    with netcdf_file(content, "w", version=2) as file:
        _set(file, _about(campaign) | {"Conventions": "CF-1.8"})
        file.createDimension(dimension, len(campaign.rows))
        for name, (values, attributes) in arrays.items():
            values, encoding = _classic(values)
            dimensions = (dimension, f"{name}_length")[: values.ndim]
            if values.ndim == 2:
                file.createDimension(dimensions[1], values.shape[1])
            if values.dtype.kind == "f" and name != dimension:
                encoding["_FillValue"] = np.float64("nan")
            if name not in _COORDINATES:
                encoding["coordinates"] = coordinates
            # Names are UTF-8, as a parameter α needs, but SciPy writes them as Latin-1.
            variable = file.createVariable(name.encode().decode("latin1"), values.dtype, dimensions)
            variable[:] = values
            _set(variable, attributes | encoding)
        file.flush()
        return content.getvalue()


def campaign_dataset(campaign: SavedCampaign, naming: Naming) -> "xr.Dataset":
    try:
        import xarray as xr
    except ImportError:
        raise InputError(
            "A Dataset needs the package xarray. Run `pip install xarray`, or use to_frame()."
        ) from None
    dimension, arrays = _arrays(campaign, naming)
    dataset = xr.Dataset(
        {name: (dimension, *array) for name, array in arrays.items()},
        attrs=_about(campaign) | {"Conventions": "CF-1.8"},
    )
    # As characters, which `read_saved` can take from netCDF-4 too.
    dataset[STORED].encoding["dtype"] = "S1"
    return dataset.set_coords([name for name in _COORDINATES if name in arrays])


def _about(campaign: SavedCampaign) -> dict[str, str | int]:
    title = "The forcing of a McKean-Vlasov diffusion, estimated window by window"
    return campaign.attributes() | {"title": title, "source": f"mvem-dash {campaign.program}"}


def _variables(campaign: SavedCampaign, naming: Naming) -> list[_Variable]:
    rows, describer = campaign.rows, Describer(campaign.rows)
    columns, lines = campaign_table(rows, naming)
    for row, line in zip(rows, lines, strict=True):
        line += [row.checksum, row.size if row.checksum else None, stored_row(row)]
    return [
        (column, [_encodable(line[i]) for line in lines], describer.attributes(column))
        for i, column in enumerate((*columns, *_OF_THE_FILE))
    ]


def _encodable(cell: object) -> object:
    """A file's name may hold bytes that are not UTF-8."""
    return cell.encode(errors="replace").decode() if isinstance(cell, str) else cell


def _arrays(
    campaign: SavedCampaign, naming: Naming
) -> tuple[str, dict[str, tuple[NDArray[Any], dict[str, str]]]]:
    """The one dimension, and each variable. CF lets `time` be it only if each row's is later."""
    rows, arrays = campaign.rows, {}
    times = np.array([row.start for row in rows], "M8[us]")
    if zones := {row.time_zone for row in rows if row.start}:
        about = {"standard_name": "time", "long_name": "start of the window"}
        if zones != {"UTC"}:
            about["comment"] = "On the logger's own clock, unless time_zone says UTC."
        arrays["time"] = (times, about)
    for column, cells, attributes in _variables(campaign, naming):
        if column.name != "start":
            arrays[column.name] = (_array(column, cells), attributes)
    in_order = zones and not np.isnat(times).any() and (times[1:] > times[:-1]).all()
    return "time" if in_order else "row", arrays


def _array(column: Column, cells: list[Any]) -> NDArray[Any]:
    if column.kind is str:
        return np.array([cell or "" for cell in cells], object)
    if column.kind is bool:
        return np.array([bool(cell) for cell in cells], bool)
    return np.array(cells, np.int32 if column.kind is int and None not in cells else np.float64)


def _classic(values: NDArray[Any]) -> tuple[NDArray[Any], dict[str, Any]]:
    """In a type that classic netCDF has, with the attributes by which xarray turns it back."""
    if values.dtype.kind == "O":
        texts = np.array([text.encode() for text in values], "S")
        return texts.view("S1").reshape(len(texts), -1), {"_Encoding": "utf-8"}
    if values.dtype.kind == "b":
        return values.astype(np.int8), {"dtype": "bool"}
    if values.dtype.kind == "M":
        day = np.nanmin(values).astype("M8[D]")
        # Floats hold whole microseconds exactly, and the format has no 64-bit integers.
        fine = (values[~np.isnat(values)] != values[~np.isnat(values)].astype("M8[s]")).any()
        name, unit = ("microseconds", "us") if fine else ("seconds", "s")
        about = {"units": f"{name} since {day} 00:00:00", "calendar": "proleptic_gregorian"}
        return (values - day) / np.timedelta64(1, unit), about
    return values, {}


def _set(holder: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(holder, name, value.encode(errors="replace") if isinstance(value, str) else value)


_WRITERS: dict[str, Callable[[SavedCampaign, Naming], bytes]] = {
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf"), campaign_netcdf),
    **dict.fromkeys((".parquet", ".pq"), campaign_parquet),
}
