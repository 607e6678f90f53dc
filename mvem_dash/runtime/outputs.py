"""The files that we write: never over a measured record, and whole or not at all."""

import mmap
import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from uuid import uuid4

from mvem_dash.errors import InputError

# The attribute that marks a saved campaign, and holds the version of its format.
SAVED_MARK = "mvem_dash_format_version"

_HEAD_BYTES = 65_536
_HDF5_HEAD_BYTES = 4_000_000
# How each of our own outputs begins.
_OUR_RESULTS = (
    rb"file,window,start,begin,end,theta,",
    rb"(file,point,window,)?(time,(time_zone,)?)?t,theta,low,high\n",
    rb"study,seed,",
    rb'\s*<!DOCTYPE html>.{0,1000}<meta name="generator" content="mvem-dash',
)
_OUR_OUTPUTS = (
    *_OUR_RESULTS,
    rb'"TOA5","Simulated, not measured","mvem-dash"',
    rb"(?i:<!doctype html)|\x89PNG|%PDF-|<\?xml[^<]*(<!DOCTYPE svg|<svg)|<svg",
    # A path is written with every digit, as no instrument writes.
    rb"t( \[[^\]\n]*\])?,x(_\w+)?( \[[^\]\n]*\])?(,screened_[^\n]*)?\r?\n.{0,400}\d{12}",
    rb"t(,[^,\s]+){1,5}\n0,(.{0,400}?\.\d{16}){3}",  # a typed equation's, with its own names
)


def check_destinations(
    destinations: Mapping[str, Path | None], *, force: bool, inputs: Sequence[str | Path] = ()
) -> None:
    """Refuse now what would fail after the work, or would destroy a record."""
    taken = [Path(name) for name in inputs]
    for flag, path in destinations.items():
        if path is None or str(path) == "-":
            continue
        if not path.parent.is_dir():
            raise InputError(f"There is no folder {path.parent}. Create it, or change {flag}.")
        if any(_same_file(path, other) for other in taken):
            raise InputError(f"{flag} would overwrite {path}, which is in use. Give another name.")
        if not force and _may_be_a_record(path):
            raise InputError(
                f"{flag} would replace {path}, which looks like a measured record. Give {flag} a "
                "name of its own, or add ⟦force⟧ to replace the file."
            )
        taken.append(path)


def is_result(path: Path) -> bool:
    """Whether it is a table, a curve or a report that we wrote, and so no record to fit."""
    try:
        if not path.is_file():  # a pipe would lose what is read here
            return False
        with path.open("rb") as file:
            head = file.read(2048)
    except OSError:
        return False
    ours = any(re.match(start, head, re.DOTALL) for start in _OUR_RESULTS)
    return ours or (head.startswith((b"CDF", b"PAR1", b"\x89HDF")) and is_saved_campaign(path))


def is_saved_campaign(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            return has_saved_mark(view)
    except (OSError, ValueError):  # an empty file cannot be mapped
        return False


def has_saved_mark(content: bytes | mmap.mmap) -> bool:
    """It is near the start of a netCDF file, and in the footer of a Parquet file."""
    mark, size = SAVED_MARK.encode(), len(content)
    if content[:4] == b"PAR1":
        footer = int.from_bytes(content[-8:-4], "little")
        return content[-4:] == b"PAR1" and content.find(mark, max(size - 8 - footer, 0)) >= 0
    if content[:4] == b"\x89HDF":  # as xarray may save it again
        return content.find(mark, 0, _HDF5_HEAD_BYTES) >= 0
    return content[:3] == b"CDF" and content.find(mark, 0, _HEAD_BYTES) >= 0


def is_stream(path: Path) -> bool:
    """Whether it is "-", a pipe or a device, beside which nothing can be kept."""
    special = path.exists() and not path.is_file()
    return str(path) == "-" or special or path.as_posix().startswith(("/dev/std", "/dev/fd/"))


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def _may_be_a_record(path: Path) -> bool:
    """Whatever is binary or has rows of numbers, also if we cannot read it, unless we wrote it."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if any(re.match(start, head, re.DOTALL) for start in _OUR_OUTPUTS) or is_saved_campaign(path):
        return False
    numeric_lines = sum(bool(re.search(rb"\d", line)) for line in head.splitlines())
    return numeric_lines >= 2 or bool(re.search(rb"[\0-\x08]", head))


def write_whole(path: Path, content: str | bytes) -> None:
    """Write beside `path` and then rename, so that a failure leaves the old file as it was."""
    if isinstance(content, str):
        content = content.encode(errors="replace")
    if str(path) == "-":
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    special = path.exists() and not path.is_file()  # such as /dev/stdout
    target = path.resolve()
    partial = target.with_name(f".mvem-dash-{uuid4().hex[:12]}.partial")
    try:
        if special:
            path.write_bytes(content)
            return
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        kept = " The old file is unchanged." if path.is_file() else ""
        raise InputError(
            f"{path} cannot be written: {error.strerror}.{kept} Make room, or give another name."
        ) from None
    finally:
        if not special and partial.exists():
            partial.unlink()
