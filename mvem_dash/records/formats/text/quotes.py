"""Quoted cells that hold line breaks, which would otherwise split a row in two."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mvem_dash.records.formats.text.lines import Block

_MOST_LINES = 200  # of one row
_MOST_CARRIED = 20  # lines of a row that a block's end may cut
_ROW = re.compile(rb'(?: *+(?:"(?:[^"]|"")*+" *+|[^",;\t|]*+)(?:[,;\t|]|\r?\Z))*+')
_OPENS_A_CELL = re.compile(rb'(?:^|[,;\t|]) *"[^"]*(?:""[^"]*)*$')


def with_whole_rows(text: bytes) -> bytes:
    """Each such row on its last line, below empty ones, so that every line keeps its number."""
    if b'"' not in text:
        return text
    lines, first = text.split(b"\n"), 0
    while first < len(lines):
        if lines[first].count(b'"') % 2 and (last := _last_line(lines, first)):
            row = b" ".join(line.rstrip(b"\r") for line in lines[first : last + 1])
            lines[first : last + 1] = [*[b""] * (last - first), row]
            first = last
        first += 1
    return b"\n".join(lines)


def ending_in_whole_rows(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same text, in blocks that do not end within a quoted cell."""
    carried, lines = b"", 0
    for block in blocks:
        if carried:
            block = Block(
                carried + block.text, block.first - lines, block.count + lines, block.last
            )
        tail = [] if block.last else block.text[-10_000:].split(b"\n")[1:-1][-_MOST_CARRIED:]
        odd = [i for i, line in enumerate(tail) if line.count(b'"') % 2]
        lines = len(tail) - odd[0] if odd else 0
        while odd and not _OPENS_A_CELL.search(tail[-lines]):  # it closes an earlier line's cell
            odd.pop(0)
            lines = len(tail) - odd[0] if odd else 0
        carried = b"".join(line + b"\n" for line in tail[len(tail) - lines :])
        yield (
            replace(block, text=block.text[: -len(carried)], count=block.count - lines)
            if carried
            else block
        )


def _last_line(lines: list[bytes], first: int) -> int | None:
    """Where the row ends that has an open quote on line `first`. None if that quote is a stray."""
    if not _OPENS_A_CELL.search(lines[first]):
        return None
    quotes = lines[first].count(b'"')
    for last in range(first + 1, min(first + _MOST_LINES, len(lines))):
        if _is_another_row(lines[last], lines[first]):
            return None
        quotes += lines[last].count(b'"')
        if quotes % 2 == 0:
            return last if _ROW.fullmatch(b" ".join(lines[first : last + 1])) else None
    return None


def _is_another_row(line: bytes, opening: bytes) -> bool:
    """Whether a line starts with a number or a stamp, and has as many cells as the opening one."""
    before_quote = [
        re.findall(rb"[,;\t|]", one.rpartition(b'"')[0] or one) for one in (line, opening)
    ]
    starts_alike = re.match(rb'"?[-+]?\d[-+\d.:/ T]*"?[,;\t|]', line)
    return bool(starts_alike) and len(before_quote[0]) >= len(before_quote[1])
