"""One module per format, each of which turns a file into a `Table`. This one chooses among them.

A new format joins `FORMATS`, and a new instrument's text joins `instruments.DIALECTS`.
"""

import re
from collections.abc import Sequence

from mvem_dash.errors import InputError
from mvem_dash.records.archives import OpenedFile, unpack, zip_members
from mvem_dash.records.formats import excel, matlab, netcdf, npy, parquet, unsupported
from mvem_dash.records.formats.delimited import text_table
from mvem_dash.records.formats.instruments import DIALECTS
from mvem_dash.records.formats.loggers import nortek_binary, tdms, tob1, tob3
from mvem_dash.records.formats.protocol import Format
from mvem_dash.records.formats.text.lines import NotTextError
from mvem_dash.records.table import Table

# The first that recognises a file reads it. A file that none recognises is read as text.
FORMATS = (
    tob1.TOB1,
    tob3.TOB3,
    nortek_binary.NORTEK_BINARY,
    tdms.TDMS,
    parquet.PARQUET,
    netcdf.NETCDF,
    matlab.MATLAB,
    matlab.MATLAB_4,
    npy.NPY,
    npy.NPZ,
    excel.XLS,
    excel.XLSX,
)
FORMAT_NAMES = tuple(dict.fromkeys(one.name for one in (*DIALECTS, *FORMATS)))
COMPANION_SUFFIXES = tuple(
    dict.fromkeys(suffix for one in (*DIALECTS, *FORMATS) for suffix in one.companions)
)

_SIGNATURE_BYTES = 1024


def open_table(source: OpenedFile) -> Table:
    """The file as a table, in the format that its content shows."""
    source = unpack(source, _is_document, COMPANION_SUFFIXES)
    if known := _format_of(source):
        return known.read(source)
    try:
        return text_table(source)
    except InputError as error:
        if isinstance(error, NotTextError) or unsupported.looks_binary(source.head(4096)):
            raise unsupported.unknown_binary(source.name, ", ".join(FORMAT_NAMES)) from None
        raise


def _format_of(source: OpenedFile) -> Format | None:
    head = source.head(_SIGNATURE_BYTES)
    if not head:
        raise InputError("The file is empty. Copy or export it again.")
    unsupported.refuse_known(head)
    if head.startswith(b"PK\x03\x04"):
        if known := _format_with(zip_members(source)):
            return known
        raise InputError(
            f"The file is an office document, but not an .xlsx workbook. {unsupported.SAVE_AS}"
        )
    for known in FORMATS:
        if known.signature and re.match(known.signature, head, re.DOTALL):
            return known
    return None


def _format_with(members: Sequence[str]) -> Format | None:
    return next((one for one in FORMATS if one.has_members and one.has_members(members)), None)


def _is_document(members: Sequence[str]) -> bool:
    """Whether a zip file is a format in its own right, and not a wrapper around a record."""
    unsupported.refuse_flowtracker_2(members)
    office = "[Content_Types].xml" in members or "mimetype" in members
    return office or _format_with(members) is not None
