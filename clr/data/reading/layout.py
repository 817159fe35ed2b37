"""Find the table in a grid of cells, and say what was left out."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from clr.data.reading.cells import Grid, RawColumn, Row, as_mask
from clr.data.reading.data_rows import data_rows
from clr.data.reading.header import find_header, is_value, with_usable_names
from clr.data.reading.merges import unmerged
from clr.data.reading.messages import Log, rows_named
from clr.data.reading.numbers import exact_integers
from clr.data.reading.stacked_header import stacked_header
from clr.errors import ClrError
from clr.formatting import counted, listed, quoted

_TOP_ROWS, _TOP_CELLS = 60, 3_000  # the header is sought in whichever reaches further


def find_table(grid: Grid, header_row: int | None, log: Log) -> list[RawColumn]:
    """The columns under their names as typed. `header_row` counts from 1, and 0 means none."""
    rows = np.flatnonzero(_any_filled(grid.columns))
    if not len(rows):
        raise ClrError("The file is empty. Choose one with a row of column names and rows of data.")
    if header_row is None:
        rows, name_rows, header = _detect_header(grid, rows, log)
    elif not header_row:
        name_rows, header = range(0), [None] * len(grid.columns)
    elif header_row - 1 in rows:
        name_rows, header = range(header_row - 1, header_row), grid.row(header_row - 1)
    else:
        raise ClrError(f"Row {header_row} is empty, so it cannot be the header. Choose another.")
    where = rows_named(index + 1 for index in name_rows) if name_rows else ""
    log.fact(f"column names in {where}" if name_rows else "no row of column names")

    rows = rows[rows >= name_rows.stop]
    if has_row_names := bool(name_rows) and _has_row_names(grid, name_rows[-1], rows):
        header = [None, *header[:-1]]
        log.note(
            "The rows have one value more than there are names, as R writes them. The first was "
            "taken for the row's label."
        )
    rows = data_rows(grid, rows, header, log)
    grid, rows = unmerged(grid, rows, log)
    if grid.fields is not None and len(rows):
        width = grid.fields[list(name_rows) or rows[0]].max() + has_row_names
        rows = _check_lengths(grid, grid.fields, rows, width, log)
    if len(rows) and (blank := rows[-1] - rows[0] + 1 - len(rows)):
        log.fact(f"{counted(blank, 'row')} without data skipped")
    names = header if name_rows else [f"column {j + 1}" for j in range(len(header))]
    numbers = rows + 1
    return [
        RawColumn(name or "", cells.take(rows), numbers, elapsed=j in grid.elapsed)
        for j, (name, cells) in enumerate(zip(names, grid.columns, strict=True))
    ]


def usable_columns(
    columns: list[RawColumn], expected: Collection[str], log: Log
) -> list[RawColumn]:
    """The columns that hold data or are `expected`, each with a name of its own."""
    if not columns or not len(columns[0].rows):
        raise ClrError("The file has no rows of data. Choose one with rows below the column names.")
    named = []
    for position, column in enumerate(columns, start=1):
        if column.name.strip() not in ("", "Unnamed: 0"):  # the second is how pandas saves ""
            named.append(column)
        elif position == 1 and len(columns) > 1 and _counts_rows(column.cells):
            log.note("The first column was left out: it has no name and only numbers the rows.")
        elif not _is_empty(column):
            named.append(replace(column, name=f"column {position}"))
            log.note(f"Column {position} has no name, and is now {quoted(named[-1].name)}.")
    named = with_usable_names(named, expected, log)
    empty = [column.name for column in named if _is_empty(column) and column.name not in expected]
    if len(empty) == len(named):
        raise ClrError("Every column of the file is empty. Choose one with values.")
    if empty:
        log.note(f"Left out for holding no values: {listed(map(quoted, empty))}.")
    return [column for column in named if column.name not in empty]


def _detect_header(grid: Grid, rows: np.ndarray, log: Log) -> tuple[np.ndarray, range, Row]:
    """The non-empty `rows` from the table's first on, the rows of names if any, and the names."""
    reach = max(_TOP_ROWS, _TOP_CELLS // len(grid.columns))
    top = [column.take(rows[:reach]).to_pylist() for column in grid.columns]
    used = [cells for cells in top if any(cells)]
    position, has_names = find_header([list(row) for row in zip(*used, strict=True)])
    start = int(rows[position])
    name_rows, header = range(0), list[str | None]([None] * len(top))
    if has_names:
        name_rows, header = stacked_header(grid, start, rows[position + 1 :])
        start = name_rows[0]
    if start > rows[0]:
        title = quoted(next(filter(None, grid.row(rows[0]))))
        log.note(f"The table starts in row {start + 1}. What is above it ({title}) was left out.")
    if not has_names:
        log.note(
            f"Row {start + 1} looks like data, so the columns are named by number. "
            f"If it holds their names, set the header row to {start + 1}."
        )
    elif len(name_rows) > 1:
        longest = quoted(max(filter(None, header), key=len))
        log.note(
            f"The column names were put together from {rows_named(i + 1 for i in name_rows)}, "
            f"as in {longest}. To take one row, set the header row."
        )
    elif any(map(is_value, header)):
        log.note(
            f"Row {start + 1} was read as column names, though it holds numbers or dates. "
            "If the file has no names, set the header row to 0."
        )
    return rows[rows >= start], name_rows, header


def _has_row_names(grid: Grid, header: int, rows: np.ndarray) -> bool:
    """Whether every row has one value more than the header, and starts with a label of its own."""
    if grid.fields is None or len(rows) < 2 or grid.fields[header] + 1 != len(grid.columns):
        return False
    labels, last = grid.columns[0].take(rows), grid.columns[-1].take(rows)
    if (grid.fields[rows] != len(grid.columns)).any() or last.null_count == len(rows):
        return False
    is_distinct = len(labels.drop_null().unique()) == len(rows)
    # An unquoted "Smith, John" or 1,5 in every row also makes one value too many.
    return is_distinct and (not grid.bare_commas or _counts_rows(labels))


def _check_lengths(
    grid: Grid, fields: np.ndarray, rows: np.ndarray, width: int, log: Log
) -> np.ndarray:
    """Refuse rows with more values than names, since their values sit under the wrong names."""
    if len(grid.columns) > width and len(long := rows[_any_filled(grid.columns[width:])[rows]]):
        raise ClrError(
            f"Row {long[0] + 1} has {fields[long[0]]} values, but the table has {width} columns. "
            "Put quotation marks round any value that contains the delimiter, or set the "
            "delimiter or the header row."
        )
    short = rows[fields[rows] < width]
    if grid.unfinished and short.tolist() == [len(fields) - 1]:
        log.note(f"The file seems cut short: it ends inside row {len(fields)}, which was left out.")
        return rows[:-1]
    if len(short):
        log.note(
            f"There are fewer values than columns in {rows_named((short + 1).tolist())}. "
            "The last columns were read as missing there."
        )
    return rows


def _any_filled(columns: list[pa.Array]) -> np.ndarray:
    return np.any([as_mask(cells.is_valid()) for cells in columns], axis=0)


def _is_empty(column: RawColumn) -> bool:
    return bool(column.cells.null_count == len(column.cells))


def _counts_rows(cells: pa.Array) -> bool:
    """The row labels that pandas and R write: rising whole numbers, with gaps after a filter."""
    labels = exact_integers(cells)
    return labels is not None and bool(labels[0] < 1000 and (np.diff(labels) > 0).all())
