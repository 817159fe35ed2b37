"""Find the table in a grid of cells, and note what was left out."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa

from clr.data.parsing.cells import as_mask
from clr.data.parsing.numbers import exact_integers
from clr.data.reading.data_rows import data_rows
from clr.data.reading.grid import Grid, RawColumn, Row
from clr.data.reading.header import find_header, is_value, stacked_header, with_usable_names
from clr.data.reading.messages import Log
from clr.errors import ClrError

_TOP_ROWS, _TOP_CELLS = 60, 3_000  # the header is sought in whichever reaches further
_FIRST_LABEL_BELOW = 1000  # rising numbers that start higher may be years, and are kept as data


def find_table(grid: Grid, header_row: int | None, log: Log) -> list[RawColumn]:
    """Return the columns, named as typed. `header_row` counts from 1, and 0 means none."""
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
    log.fact("header_read", rows=[index + 1 for index in name_rows])

    rows = rows[rows >= name_rows.stop]
    if has_row_names := bool(name_rows) and _has_row_names(grid, name_rows[-1], rows):
        header = [None, *header[:-1]]
        log.note("row_names_read")
    rows = data_rows(grid, rows, header, log)
    grid, rows = _unmerged(grid, rows, log)
    if grid.fields is not None and len(rows):
        width = grid.fields[list(name_rows) or rows[0]].max() + has_row_names
        rows = _check_lengths(grid, grid.fields, rows, width, log)
    if len(rows) and (blank := rows[-1] - rows[0] + 1 - len(rows)):
        log.fact("empty_rows_skipped", count=int(blank))
    names = header if name_rows else [f"column {j + 1}" for j in range(len(header))]
    numbers = rows + 1
    return [
        RawColumn(name or "", cells.take(rows), numbers, elapsed=j in grid.elapsed)
        for j, (name, cells) in enumerate(zip(names, grid.columns, strict=True))
    ]


def usable_columns(
    columns: list[RawColumn], expected: Collection[str], log: Log
) -> list[RawColumn]:
    """Return the columns that hold data or are `expected`, each with a distinct name."""
    if not columns or not len(columns[0].rows):
        raise ClrError("The file has no rows of data. Choose one with rows below the column names.")
    named = []
    for position, column in enumerate(columns, start=1):
        if column.name.strip() not in ("", "Unnamed: 0"):  # the second is how pandas saves ""
            named.append(column)
        elif position == 1 and len(columns) > 1 and _counts_rows(column.cells):
            log.note("row_numbers_left_out")
        elif not _is_empty(column):
            named.append(replace(column, name=f"column {position}"))
            log.note("unnamed_column", named[-1].name, position=position)
    named = with_usable_names(named, expected, log)
    empty = [column.name for column in named if _is_empty(column) and column.name not in expected]
    if len(empty) == len(named):
        raise ClrError("Every column of the file is empty. Choose one with values.")
    if empty:
        log.note("empty_columns_left_out", *empty)
    return [column for column in named if column.name not in empty]


def _detect_header(grid: Grid, rows: np.ndarray, log: Log) -> tuple[np.ndarray, range, Row]:
    """Return the non-empty rows from the table's start, the header's rows, and the names."""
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
        log.note("title_left_out", start=start + 1, title=next(filter(None, grid.row(rows[0]))))
    if not has_names:
        log.note("header_missing", row=start + 1)
    elif len(name_rows) > 1:
        longest = max(filter(None, header), key=len)
        log.note("header_joined", rows=[index + 1 for index in name_rows], example=longest)
    elif any(map(is_value, header)):
        log.note("header_holds_values", row=start + 1)
    return rows[rows >= start], name_rows, header


def _has_row_names(grid: Grid, header: int, rows: np.ndarray) -> bool:
    """Return whether each row starts with a distinct label that the header does not name."""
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
    """Return the rows without a last one that was cut short. Refuse any with too many values."""
    if len(grid.columns) > width and len(long := rows[_any_filled(grid.columns[width:])[rows]]):
        raise ClrError(
            f"Row {long[0] + 1} has {fields[long[0]]} values, but the table has {width} columns. "
            "Put quotation marks round any value that contains the delimiter, or set the "
            "delimiter or the header row."
        )
    short = rows[fields[rows] < width]
    if grid.unfinished and short.tolist() == [len(fields) - 1]:
        log.note("last_row_cut_short", row=len(fields))
        return rows[:-1]
    if len(short):
        log.note("short_rows", rows=(short + 1).tolist())
    return rows


def _any_filled(columns: list[pa.Array]) -> np.ndarray:
    return np.any([as_mask(cells.is_valid()) for cells in columns], axis=0)


def _is_empty(column: RawColumn) -> bool:
    return bool(column.cells.null_count == len(column.cells))


def _counts_rows(cells: pa.Array) -> bool:
    """Return whether the cells are rising whole numbers, as the row labels of pandas and R are."""
    labels = exact_integers(cells)
    return labels is not None and bool(
        labels[0] < _FIRST_LABEL_BELOW and (np.diff(labels) > 0).all()
    )


def _unmerged(grid: Grid, rows: np.ndarray, log: Log) -> tuple[Grid, np.ndarray]:
    """Return the grid with merged values in all their cells, and the rows that are data.

    A row that is merged across the whole table is a heading, not data.
    """
    blocks = [block for block in grid.merged if len(rows) and rows[0] <= block.top <= rows[-1]]
    blocks = [block for block in blocks if grid.columns[block.left][block.top].is_valid]
    if not blocks:
        return grid, rows
    used = [j for j, cells in enumerate(grid.columns) if cells.take(rows).null_count < len(rows)]
    headings = [b for b in blocks if b.left <= used[0] < used[-1] <= b.right]
    if headings:
        tops, first = np.unique([block.top for block in headings]), min(headings)
        heading = grid.columns[first.left][first.top].as_py()
        log.note("headings_left_out", rows=(tops + 1).tolist(), heading=heading)
        rows = rows[~np.isin(rows, tops)]
    if not (blocks := sorted(set(blocks) - set(headings))):
        return grid, rows
    touched = {j for block in blocks for j in range(block.left, block.right + 1)}
    texts = {j: grid.columns[j].to_numpy(zero_copy_only=False) for j in touched}
    for top, left, bottom, right in blocks:
        # A column that has nothing of its own only makes its neighbour wider.
        for j in set(range(left, right + 1)).intersection(used):
            texts[j][top : bottom + 1] = texts[left][top]
    log.note("merged_cells_filled", row=blocks[0].top + 1)
    columns = [
        pa.array(texts[j], pa.string()) if j in touched else cells
        for j, cells in enumerate(grid.columns)
    ]
    return replace(grid, columns=columns), rows
