"""The rows of a text table. Sound stretches are read at once, and odd ones line by line."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
from numpy.typing import NDArray

from mvem_dash.errors import InputError
from mvem_dash.records.cells.numbers import MISSING_WORDS, kind_of
from mvem_dash.records.columns import units, vocabulary
from mvem_dash.records.formats.text import scanner
from mvem_dash.records.formats.text.layout import SPACES, Layout, is_blank, split
from mvem_dash.records.formats.text.lines import NUL_RUN, Block, count_lines, decode
from mvem_dash.records.formats.text.quotes import ending_in_whole_rows, with_whole_rows
from mvem_dash.records.table import NUMERALS, Chunk, Fault

_compute: Any = pyarrow.compute  # its functions are made at run time, unseen by type checkers

_USUAL_THREADS = min(4, os.cpu_count() or 1)
READ_THREADS = ContextVar("read_threads", default=_USUAL_THREADS)
_MINUS = "−".encode()
# A shorter file, such as half an hour at 20 Hz, is not worth loading or compiling the scanner for.
_LONG_FILE_LINES = 40_000
_PIECES = 12
_BY_HAND_BYTES = 16_384  # a stretch this short that PyArrow refuses is read line by line
_NULLS = sorted({case(word) for word in MISSING_WORDS for case in (str, str.upper, str.title)})
_NULLS += ["--", "---", "*", "?", "#DIV/0!", "#VALUE!", "#NUM!", "#NV"]
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg|mittelwert|std\w*):?", re.I)


class RowReader:
    """Reads the wanted columns of a text table whose layout is known."""

    def __init__(
        self, layout: Layout, encoding: str, decimal: str, types: Mapping[int, pa.DataType]
    ) -> None:
        self._layout, self._encoding, self._types = layout, encoding, types
        self._decimal = decimal
        self._headers = {self._key(line) for line in layout.preamble}
        self._fields = [str(i) for i in range(layout.width)]
        self._parsing = pyarrow.csv.ParseOptions(delimiter=layout.separator)
        # Stamps that PyArrow refuses, such as padded ones or 24:00:00, are passed on as text.
        lenient = {i: pa.string() if pa.types.is_timestamp(t) else t for i, t in types.items()}
        self._conversions = [
            pyarrow.csv.ConvertOptions(
                column_types={str(i): kind for i, kind in attempt.items()},
                include_columns=[str(i) for i in types],
                include_missing_columns=True,
                null_values=_NULLS,
                decimal_point=decimal,
            )
            for attempt in ([types] if lenient == types else [types, lenient])
        ]

    def chunks(self, blocks: Iterable[Block]) -> Iterator[Chunk]:
        """The chunks in order, with a few blocks being parsed ahead."""
        ahead: deque[Future[list[Chunk]]] = deque()
        threads = READ_THREADS.get()
        with ThreadPoolExecutor(threads, "read") as pool:
            for block in ending_in_whole_rows(blocks):
                ahead.append(pool.submit(self._read, block))
                if len(ahead) > threads:
                    yield from ahead.popleft().result()
            while ahead:
                yield from ahead.popleft().result()

    def _read(self, block: Block) -> list[Chunk]:
        text, first, count = block.text, block.first, block.count
        if (above := min(len(self._layout.preamble) + 1 - first, count + 1)) > 0:
            text = b"".join(text.split(b"\n", above)[above:])
            first, count = first + above, max(count - above, 0)
        if not block.last:
            return self._stretch(text, first, count)
        # The last row may be cut or be a summary, and bare separators below it are no rows.
        filler = b' \t\r\n\x1a\0,;|"'
        if any(line.count(b'"') % 2 for line in text[-2000:].split(b"\n")[1:]):
            text = with_whole_rows(text)
        start = text.rfind(b"\n", 0, len(text.rstrip(filler))) + 1
        line, ended, below = text[start:].partition(b"\n")
        before = count_lines(text[:start])
        last = self._by_hand(line, first + before, last=True, ended=bool(ended))
        padding = [Fault("nul_bytes", first + before + 1)] * (b"\0" in below)
        last = Chunk(last.cells, last.lines, [*last.faults, *padding])
        return [*self._stretch(text[:start], first, before), last]

    def _stretch(self, text: bytes, first: int, count: int) -> list[Chunk]:
        """Whole lines. Where they are not all sound, narrow down to those that are not."""
        if not count or not re.search(rb"[^\r\n]", text):
            return []
        chunk = self._parsed(text, first, count)
        if not chunk and (mended := with_whole_rows(text)) != text:
            text, chunk = mended, self._parsed(mended, first, count)
        return [chunk] if chunk else self._narrowed(text, first)

    def _narrowed(self, text: bytes, first: int) -> list[Chunk]:
        pieces, start, line = [], 0, first
        while start < len(text):
            end = text.find(b"\n", start + len(text) // _PIECES) + 1 or len(text)
            pieces.append((text[start:end], line))
            start, line = end, line + count_lines(pieces[-1][0])
        if len(text) <= _BY_HAND_BYTES or len(pieces) == 1:
            return [self._by_hand(text, first)]
        parsed = [self._parsed(piece, line, count_lines(piece)) for piece, line in pieces]
        if not any(parsed):
            return [self._by_hand(text, first)]
        return [
            chunk
            for sound, piece in zip(parsed, pieces, strict=True)
            for chunk in ([sound] if sound else self._narrowed(*piece))
        ]

    def _parsed(self, text: bytes, first: int, count: int) -> Chunk | None:
        if b"\0" in text:
            return None
        if _MINUS[:1] in text:
            text = text.replace(_MINUS, b"-")
        if self._layout.separator == SPACES:
            text = _single_spaced(text)
        if first > _LONG_FILE_LINES and self._decimal == ".":
            layout = self._layout
            if cells := scanner.scan(text, count, layout.separator, layout.width, self._types):
                return Chunk(cells, range(first, first + count))
        reading = pyarrow.csv.ReadOptions(
            column_names=self._fields, use_threads=False, block_size=len(text) + 1
        )
        for conversion in self._conversions:
            with suppress(pa.ArrowInvalid):
                source = pa.BufferReader(text)
                table = pyarrow.csv.read_csv(source, reading, self._parsing, conversion)
                lines = range(first, first + count)
                if table.num_rows != count:
                    lines = first + _filled_lines(text)
                if not 0 < table.num_rows == len(lines):  # a quote runs on
                    return None
                table = table.combine_chunks()
                cells = {i: table[str(i)].chunk(0) for i in self._types}
                numerals = {i: c.cast(pa.string()) for i, c in cells.items() if c.type == NUMERALS}
                if not all(map(_are_numerals, numerals.values())):
                    return None
                return Chunk(cells | numerals, lines)
        return None

    def _by_hand(self, text: bytes, first: int, last: bool = False, ended: bool = True) -> Chunk:
        rows: list[Sequence[str]] = []
        numbers: list[int] = []
        faults: list[Fault] = []
        empty = [""] * len(self._layout.names)
        for number, raw in enumerate(text.split(b"\n"), first):
            if b"\0" in raw:
                faults.append(Fault("nul_bytes", number))
                # Writing stopped at a long run, perhaps in mid-line, and began anew after it.
                ended = ended and not (last and raw.rstrip(b"\r").endswith(NUL_RUN))
                raw = raw.rstrip(b"\0\r").rpartition(NUL_RUN)[2].replace(b"\0", b"")
            for line in decode(raw, self._encoding).strip("\r\x1a").split("\r"):
                separators_only = not last and "\t" in line and self._layout.separator == "\t"
                if is_blank(line) and not (separators_only and not line.strip()):
                    continue
                fields = split(line, self._layout.separator)
                if self._is_header(fields, number):
                    continue
                row = self._layout.fitted(fields) if line.count('"') % 2 == 0 else None
                whole = ended or line.rstrip().endswith('"')
                if last and (fault := self._wrong_ending(fields, row, whole)):
                    faults.append(Fault(fault, number, line))
                    continue
                if row is None:
                    faults += [Fault("damaged_lines", number, line)] * any(fields)
                    if not re.search(r"\d", line):  # a note, not a lost sample
                        continue
                rows.append(row or empty)  # a lost sample keeps its place in time
                numbers.append(number)
        cells = {i: pa.array([row[i] for row in rows], pa.string()) for i in self._types}
        return Chunk(cells, np.array(numbers, np.int64), faults)

    def _key(self, line: str) -> tuple[str, ...]:
        return _spelling(split(line, self._layout.separator))

    def _is_header(self, fields: list[str], number: int) -> bool:
        """Whether a line repeats the header, as where files were pasted together."""
        key = _spelling(fields) if self._headers else ()
        if not key:
            return False
        if key in self._headers or key[0] == "toa5":
            return True
        if re.match(r"[-+]?\.?\d", key[-1]):
            return False
        names = [name.lower() for name in self._layout.names]
        wanted = [i for i in self._types if vocabulary.is_known(names[i])]
        moved = wanted and sum(names[i] in key for i in wanted) > len(wanted) / 2
        if moved or self._changes_units(fields):
            raise InputError(
                f"Line {number:,} is a new header whose {'columns' if moved else 'units'} differ "
                "from the first. Save the two parts as separate files."
            )
        return False

    def _changes_units(self, fields: list[str]) -> bool:
        pairs = enumerate(zip(self._layout.units, fields, strict=False))
        return any(
            size(units.bare(new)) not in (None, size(units.bare(old)) or 1)
            for i, (old, new) in pairs
            if i in self._types
            for size in (units.metres_per_second, units.squared_metres_per_second)
        )

    def _wrong_ending(self, fields: list[str], row: list[str] | None, ended: bool) -> str | None:
        if any(_SUMMARY.fullmatch(field) for field in fields[:2]) and not any(
            _SUMMARY.fullmatch(field) for field in self._layout.rows[0][:2]
        ):
            return "summary_line"
        if row is None:
            return "cut_line" if re.search(r"\d", "".join(fields)) else None
        final = len(fields) - 1
        if ended or final not in self._types:
            return None
        # With no line end, only a fixed number of decimals shows that a number is not whole.
        usual = {_decimals(sound[final]) for sound in self._layout.rows[:-1] if sound[final]}
        usual.discard(None)
        decimals = _decimals(row[final])
        short = len(usual) == 1 and decimals is not None and decimals < (usual.pop() or 0)
        return "cut_line" if short and len(self._layout.rows) > 10 else None


def _are_numerals(cells: pa.Array) -> bool:
    """PyArrow takes any line as text, so a header or a padded quote must be looked for."""
    plain = _compute.match_substring_regex(cells, r"^ *[-+]?[0-9.,]*([eE][-+]?[0-9]+)? *$")
    odd = cells.filter(_compute.invert(plain)).unique().to_pylist()
    return all(kind_of(cell) in ("number", "missing") for cell in odd)


def _decimals(cell: str) -> int | None:
    """How many characters follow the decimal mark. None for a marker of a missing value."""
    if re.search("[a-z]{2}|/", cell.lower()) and kind_of(cell) == "missing":
        return None
    if re.fullmatch(r"-[679]999+([.,][09]*)?|-999", cell):
        return None
    fraction = re.search(r"[.,]([^.,]*)$", cell)
    return len(fraction[1]) if fraction else 0


def _spelling(fields: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(str.lower, filter(None, fields)))


def _filled_lines(text: bytes) -> NDArray[np.int64]:
    """The number, from 0, of each line that is not empty."""
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    lengths = np.diff(ends, prepend=-1) - 1 - (codes[ends - 1] == ord("\r"))
    return np.flatnonzero(lengths > 0)


def _single_spaced(text: bytes) -> bytes:
    """Lines with one space between fields and none at either end."""
    codes = np.frombuffer(text.replace(b"\t", b" "), np.uint8)
    codes = codes[np.append((codes[:-1] != ord(" ")) | (codes[1:] > ord(" ")), True)]
    text = codes.tobytes().replace(b"\n ", b"\n").removeprefix(b" ")
    return re.sub(rb"(?<=\d) (?=[AP]M\b)", b"", text) if b"M" in text else text
