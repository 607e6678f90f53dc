"""The files that a command writes: never over a measured record, and whole or not at all."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import click

from mvem_dash.errors import InputError

NEW_FILE = click.Path(dir_okay=False, writable=True, path_type=Path)
NEW_FILE_OR_STDOUT = click.Path(dir_okay=False, writable=True, allow_dash=True, path_type=Path)

force_option = click.option(
    "--force", is_flag=True, help="Replace an output file even if it holds a measured record."
)

_HEAD_BYTES = 65_536
# How each of our own outputs begins.
_OUR_OUTPUTS = (
    rb"file,window,start,begin,end,theta,",
    rb"(file,point,window,)?(time,(time_zone,)?)?t,theta,low,high\n",
    rb"study,seed,",
    rb'"TOA5","Simulated, not measured","mvem-dash"',
    rb"(?i:<!doctype html)|\x89PNG|%PDF-|<\?xml[^<]*(<!DOCTYPE svg|<svg)|<svg",
    # A path is written with every digit, as no instrument writes.
    rb"t( \[[^\]\n]*\])?,x(_\w+)?( \[[^\]\n]*\])?(,screened_[^\n]*)?\r?\n.{0,400}\d{12}",
)


def check_destinations(
    destinations: Mapping[str, Path | None], *, force: bool, inputs: Sequence[str] = ()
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
                "name of its own, or add --force to replace the file."
            )
        taken.append(path)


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
    if any(re.match(start, head, re.DOTALL) for start in _OUR_OUTPUTS):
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


@contextmanager
def reader_may_leave(*, files_to_write: bool) -> Iterator[None]:
    """Around printing. If its reader has left, as `head` does, go on for the sake of the files."""
    try:
        yield
    except BrokenPipeError:
        if not files_to_write:
            raise
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except BrokenPipeError:  # or Python would complain of what is left, as it exits
                with Path(os.devnull).open("wb") as nowhere:
                    os.dup2(nowhere.fileno(), stream.fileno())
