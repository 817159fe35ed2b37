"""How large a file may be. Each limit is checked before the memory is spent."""

from clr.errors import ClrError

MAX_BYTES = 1_000_000_000  # as stored, and again once unpacked
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
# A sheet is held as a full rectangle, at several times the cost of a cell of text or Parquet.
MAX_SHEET_BYTES = 400_000_000  # unpacked, with the workbook's shared texts
MAX_SHEET_CELLS = 20_000_000
_INSTEAD = (
    "`clr.scan(path)` in Python and `clr fit PATH` on the command line explore Parquet and CSV "
    "files too large for memory."
)


class FileTooLarge(ClrError):
    """The file is past one of the reader's limits."""


def check_bytes(size: int, *, unpacked: bool = False) -> None:
    """Refuse a file of `size` bytes if it is past the limit."""
    if size > MAX_BYTES:
        raise FileTooLarge(
            f"The file is larger than the limit of {MAX_BYTES / 1e6:,g} MB"
            f"{' once unpacked' if unpacked else ''}. Save fewer rows or columns. {_INSTEAD}"
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many columns or cells."""
    if columns > MAX_COLUMNS:
        raise FileTooLarge(
            f"The table spans at least {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Save only the columns you need."
        )
    if rows * columns > MAX_CELLS:
        raise FileTooLarge(
            f"The table spans more than the limit of {MAX_CELLS:,} cells. "
            f"Save fewer rows or columns. {_INSTEAD}"
        )


def check_sheet_bytes(size: int) -> None:
    if size > (limit := min(MAX_SHEET_BYTES, MAX_BYTES)):
        raise FileTooLarge(
            f"The sheet is larger than the limit of {limit / 1e6:,g} MB once unpacked. "
            f"Save it as CSV or Parquet, which may be larger. {_INSTEAD}"
        )


def check_sheet_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_SHEET_CELLS:
        raise FileTooLarge(
            f"The sheet's values reach across {columns:,} columns and down to row {rows:,} or "
            f"beyond. The limits are {MAX_COLUMNS:,} columns and {MAX_SHEET_CELLS:,} cells. "
            "Delete any stray value far from the table, or save the table as CSV."
        )
