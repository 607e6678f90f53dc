"""MATLAB files: versions 5 to 7 are read here, 7.3 is HDF5, and 4 is left to SciPy.

SciPy's reader of version 5 is compiled code that trusts the file, so a damaged one can end the
process, and it unpacks without a limit. The numeric part of the format is small enough to read
safely.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mvem_dash.records import limits
from mvem_dash.records.archives import BLOCK_BYTES, OpenedFile, damage_reported
from mvem_dash.records.formats.arrays import variables_table
from mvem_dash.records.formats.netcdf import hdf5_table
from mvem_dash.records.formats.protocol import Format
from mvem_dash.records.formats.variables import Variable, in_memory
from mvem_dash.records.table import Table

_HEADER_BYTES = 128
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15  # types of element
_CELLS, _STRUCTURE, _TEXT, _NUMERIC_CLASSES = 1, 2, 4, range(6, 16)  # classes of matrix
_COMPLEX_FLAG = 0x800
_MOST_UNITS = 64


def matlab_table(source: OpenedFile) -> Table:
    content = source.read()
    with damage_reported("MATLAB"):
        if content[512:516] == b"\x89HDF":
            return hdf5_table("MATLAB", content)
        order = "<" if content[126:128] == b"IM" else ">"
        variables = [
            variable
            for matrix in _matrices(memoryview(content)[_HEADER_BYTES:], order)
            for variable in _variables(matrix, order, "")
        ]
        leaves = [variable.name.rpartition(".")[2] for variable in variables if variable.shape]
        if len(set(leaves)) == len(leaves):  # the structure's own name adds nothing to an array's
            variables = [
                replace(v, name=v.name.rpartition(".")[2]) if v.shape else v for v in variables
            ]
        return variables_table("MATLAB", variables)


def version_4_table(source: OpenedFile) -> Table:
    from scipy.io import loadmat

    with damage_reported("MATLAB"):
        arrays = loadmat(io.BytesIO(source.read())).items()
        variables = [in_memory(name, a) for name, a in arrays if isinstance(a, np.ndarray)]
        return variables_table("MATLAB", variables)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and content. One of up to four bytes shares eight with its tag."""
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data) or not kind:
            raise ValueError("a variable ends early")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrices(data: memoryview, order: str) -> Iterator[memoryview]:
    unpacked = 0
    for count, (kind, content) in enumerate(_elements(data, order)):
        limits.check_columns(count // 2)
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content[:BLOCK_BYTES], 8)
            size = struct.unpack(order + "II", tag)[1]
            unpacked += size
            limits.check_unpacked_size(unpacked)
            whole = zlib.decompressobj().decompress(content, size + 16)
            kind, content = next(_elements(memoryview(whole), order))
        if kind == _MATRIX:
            yield content


def _variables(matrix: memoryview, order: str, name: str) -> Iterator[Variable]:
    """A real numeric array or a short text, or those in a structure. The rest is passed over."""
    parts = _elements(matrix, order)

    def numbers() -> NDArray:
        kind, content = next(parts, (0, matrix))
        return np.frombuffer(content, order + _NUMBERS[kind])

    flags = int(numbers()[0]) if len(matrix) else 0
    if flags & _COMPLEX_FLAG or flags & 0xFF not in (_CELLS, _STRUCTURE, _TEXT, *_NUMERIC_CLASSES):
        return
    shape = tuple(numbers().tolist())
    own = bytes(next(parts)[1]).decode("latin-1")
    name = name or own
    if flags & 0xFF == _TEXT:
        letters = bytes(next(parts, (0, b""))[1][:80]).replace(b"\0", b"")  # one or two bytes each
        yield in_memory(name, np.array(letters.decode("latin-1")))
    elif flags & 0xFF == _CELLS:
        if re.search(r"(?i)\bunits?$", name):
            for _, content in islice(parts, _MOST_UNITS):
                yield from (v for v in _variables(content, order, name) if not v.shape)
    elif flags & 0xFF != _STRUCTURE:
        if name:  # the one with no name is MATLAB's store for objects
            yield in_memory(name, numbers().reshape(shape, order="F"))
    elif math.prod(shape) == 1:
        width = int(numbers()[0])
        fields = np.frombuffer(next(parts)[1], f"S{width}").tolist()
        limits.check_columns(len(fields) // 2)
        for field, (_, content) in zip(fields, parts, strict=False):
            label = field.partition(b"\0")[0].decode("latin-1")
            yield from _variables(content, order, f"{name}.{label}")


MATLAB = Format(name="MATLAB", read=matlab_table, signature=rb"MATLAB.{120}(IM|MI)")
# Version 4 has no mark of its own. These are its first matrix's type, rows, columns, flag for
# complex numbers, length of name, and first letter.
MATLAB_4 = Format(
    name="MATLAB",
    read=version_4_table,
    signature=rb"[\0\n]\0\0\0.{3}\0.{3}\0\0\0\0\0[\x02-\x40]\0\0\0[A-Za-z]",
)
