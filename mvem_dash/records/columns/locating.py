"""Finding the column that the user named or numbered."""

import re
from collections.abc import Iterable

from mvem_dash.errors import InputError
from mvem_dash.records.columns import units
from mvem_dash.records.columns.vocabulary import words
from mvem_dash.records.options import ColumnChoice
from mvem_dash.records.table import Table, listed

_SPELLINGS = (str, str.lower, lambda name: units.split_unit(name)[0].lower(), words)


def locate(table: Table, choice: ColumnChoice, setting: str) -> int:
    """The index of the column. In one point's table, u also finds that point's u_2."""
    text = str(choice).strip()
    if re.fullmatch(r"-?[0-9]{1,9}", text):
        if 1 <= int(text) <= len(table.columns):
            return int(text) - 1
    else:
        meanings = {i: table.columns[i].meaning for i in table.here}
        for names in (dict(enumerate(table.names)), meanings):
            for spelling in _SPELLINGS:
                found = [i for i, name in names.items() if spelling(name) == spelling(text)]
                if len(found) == 1 and spelling(text):
                    return found[0]
        # A column that had no name was called so, before its format was known.
        if unnamed := re.fullmatch("(?i)column ([0-9]{1,9})", text):
            return locate(table, unnamed[1], setting)
    raise InputError(
        f"The file has no column {text!r}. Set ⟦{setting}⟧ to a position from "
        f"1 to {len(table.columns)}, or to a name: {listed(table.names)}.",
        setting,
    )


def locate_all(table: Table, choices: ColumnChoice, setting: str) -> list[int]:
    """The columns of a list with commas, unless one column has just that name."""
    text = str(choices)
    parts = [text] if text in table.names else text.split(",")
    return [locate(table, part, setting) for part in parts]


def choices_for(table: Table, columns: Iterable[int]) -> list[str]:
    """Names that find these columns again. One that could be misread gives way to a position."""
    names = {i: table.columns[i].name for i in columns}
    return [str(i + 1) if "," in name or name.isdigit() else name for i, name in names.items()]


def spelled(table: Table, columns: Iterable[int]) -> str | None:
    return ",".join(choices_for(table, columns)) or None
