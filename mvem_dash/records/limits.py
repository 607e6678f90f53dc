"""How much one file may hold. A day of 20 Hz data is 1.7 million rows and about 170 MB."""

from mvem_dash.errors import InputError

MAX_FILE_BYTES = 1_000_000_000  # a day of LI-COR .data at 20 Hz is 620 MB
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_LINE_BYTES = 100_000
MAX_NESTING = 3  # archives within archives
MAX_SHEET_CELLS = 30_000_000  # a full Excel sheet of 28 columns
MAX_WORKBOOK_TEXT_BYTES = 100_000_000  # text and styles, the parts that are loaded whole


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise _too_much(f"The file has {size / 1e6:,.0f} MB", f"{MAX_FILE_BYTES / 1e6:,.0f} MB")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise _too_much("The file unpacks to too much", f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB")


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise _too_much("The file has too many rows", f"{MAX_ROWS:,}")


def check_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The file has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Save only the "
            "time and the velocities or the value, one sample a row."
        )


def check_line(length: int, line: int) -> None:
    if length > MAX_LINE_BYTES:
        raise InputError(
            f"Line {line:,} is longer than the limit of {MAX_LINE_BYTES:,} bytes. "
            "Save the record with one sample a line."
        )


def check_sheet_cells(cells: int) -> None:
    if cells > MAX_SHEET_CELLS:
        raise _too_much("The sheet has too many cells", f"{MAX_SHEET_CELLS:,}")


def check_workbook_text(size: int) -> None:
    if size > MAX_WORKBOOK_TEXT_BYTES:
        raise InputError(
            f"The workbook's text and styles are over the limit of "
            f"{MAX_WORKBOOK_TEXT_BYTES / 1e6:,.0f} MB. Save the record's sheet as CSV."
        )


def _too_much(what: str, limit: str) -> InputError:
    return InputError(
        f"{what}: the limit is {limit}. Split the record into shorter files and fit them together."
    )
