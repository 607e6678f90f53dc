"""NumPy's .npy and .npz. An array of Python objects is a pickle, and is never loaded."""

import io
import math
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib import format as npy_format

from mvem_dash.errors import InputError
from mvem_dash.records import limits
from mvem_dash.records.archives import OpenedFile, damage_reported
from mvem_dash.records.formats.arrays import variables_table
from mvem_dash.records.formats.protocol import Format
from mvem_dash.records.formats.variables import Variable, in_memory
from mvem_dash.records.table import Table


def npy_table(source: OpenedFile) -> Table:
    with damage_reported("NumPy"):
        return variables_table("NumPy", list(_variables("", source.read())))


def npz_table(source: OpenedFile) -> Table:
    content = source.read()
    with damage_reported("NumPy"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_columns(len(archive.namelist()))
        variables = [
            variable
            for member in archive.namelist()
            for variable in _variables(member.removesuffix(".npy"), archive.read(member))
        ]
        return variables_table("NumPy", variables)


def _variables(name: str, content: bytes) -> Iterator[Variable]:
    stream = io.BytesIO(content)
    first_version = npy_format.read_magic(stream) == (1, 0)
    read = npy_format.read_array_header_1_0 if first_version else npy_format.read_array_header_2_0
    shape, by_column, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(
            "The NumPy file holds Python objects, stored as a pickle, which is never opened "
            "because it can run code. Save plain arrays of numbers instead."
        )
    # A view of the bytes: a shape that claims more than the file holds allocates nothing.
    flat = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    array = flat.reshape(shape, order="F" if by_column else "C")
    for field in dtype.names or ():
        yield in_memory(field, array[field])
    if not dtype.names:
        yield in_memory("" if name == "arr_0" else name, array)


def _holds_only_arrays(members: Sequence[str]) -> bool:
    return bool(members) and all(name.endswith(".npy") for name in members)


NPY = Format(name="NumPy", read=npy_table, signature=rb"\x93NUMPY")
NPZ = Format(name="NumPy", read=npz_table, has_members=_holds_only_arrays)
