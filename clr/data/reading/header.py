"""Find the row or rows of column names, and make each name usable."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from statistics import median

import numpy as np

from clr.data.parsing.cells import MISSING_MARKS, is_gap
from clr.data.parsing.dates import is_date
from clr.data.parsing.numbers import is_number
from clr.data.reading.grid import Grid, RawColumn, Row
from clr.data.reading.messages import Log
from clr.formatting import folded

_MOST_NAME_ROWS = 4  # that are joined into one name, as in "North Men 2020 mean"
_YEARS = range(1800, 2201)  # whole numbers that may be years, and so may name columns


def is_value(cell: str | None) -> bool:
    """Return whether a cell is a number or a date."""
    return cell is not None and (is_number(cell) or is_date(cell))


def find_header(rows: list[Row]) -> tuple[int, bool]:
    """Return where among the first non-empty rows the table starts, and if with names."""
    filled = [sum(cell is not None for cell in row) for row in rows]
    values = [[is_value(cell) for cell in row] for row in rows]
    least = max(median(filled) // 2 + 1, min(2, max(filled)))
    # A title has too few cells to be the header, unless all it lacks is a name for row labels.
    wide = [i for i, row in enumerate(rows) if filled[i] >= least or all(row[1:] or [None])]
    start = wide[0]

    # Export details and group names come before a fuller row of names, and data comes after it.
    def merit(index: int) -> tuple[bool, int, bool]:
        cells = [cell for cell in rows[index] if cell]
        names = {cell for cell in cells if cell.casefold() not in MISSING_MARKS}
        return not cells[0].startswith(("# ", "{")), len(names), not any(values[index])

    for index in wide[1:] if any(map(any, values[len(rows) // 2 :])) else []:
        if not any(values[index]):
            if merit(index) > merit(start):
                start = index
        elif filled[index] >= median(filled):
            break
    looks_like_data = any(values[start]) and values[start] in values[start + 1 :]
    return start, not looks_like_data or are_periods(rows[start])


def are_periods(row: Row, must_repeat: bool = False) -> bool:
    """Return whether a row's numbers may be names: years, dates, or positions 0, 1, 2.

    Under the names of groups, years repeat, as in 2019, 2020, 2019, 2020.
    """
    cells = [cell for cell in row if cell and is_value(cell)]
    cycle = list(dict.fromkeys(cells))
    repeats = 1 < len(cycle) < len(cells) and cells == cycle * (len(cells) // len(cycle))
    if must_repeat and not repeats:
        return False
    if len(cells) > 1 and all(map(is_date, cells)):
        return not any(map(is_number, filter(None, row)))
    if not all(re.fullmatch(r"[0-9]{1,4}", cell) for cell in cells):
        return False
    numbers = [int(cell) for cell in (cycle if repeats else cells)]
    is_years = all(number in _YEARS for number in numbers)
    are_positions = not repeats and (len(numbers) > 2 or numbers == [0, 1])
    return numbers == sorted(set(numbers)) and (is_years or are_positions)


def with_usable_names(
    columns: list[RawColumn], expected: Collection[str], log: Log
) -> list[RawColumn]:
    """Return the columns with tidy, distinct names.

    A name that differs from an `expected` one only in case or spaces becomes that name.
    """
    names = [unicodedata.normalize("NFC", " ".join(column.name.split())) for column in columns]
    for wanted in expected:
        alike = [index for index, name in enumerate(names) if folded(name) == folded(wanted)]
        if wanted not in names and alike and names[alike[0]] not in expected:
            names[alike[0]] = wanted
    seen: Counter[str] = Counter()
    taken = set(names)
    for index, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            while (new := f"{name} ({seen[name]})") in taken:
                seen[name] += 1
            names[index] = new
            log.note("duplicate_name", name, new)
    return [replace(column, name=name) for column, name in zip(columns, names, strict=True)]


def stacked_header(grid: Grid, main: int, below: np.ndarray) -> tuple[range, Row]:
    """Return the rows of the header, and the names that they give when joined.

    Names may take several rows, as in "Spring" over "Visits". The header is the fewest rows around
    row `main` that give the most distinct names. `below` are the non-empty rows after `main`.
    """
    block, names = _fewest_rows(grid, main, below)
    # One more row may hold only the name of the column of row labels. Below a name of its own, a
    # lone label is more likely a row with no values, or a section.
    is_free = not names[0] or names[0] == "TIME"  # which Eurostat writes beside its years
    if is_free and (len(block) > 1 or any(map(is_value, names))) and block.stop in below[:-1]:
        label_name, *others = grid.row(block.stop)
        is_merged = any(merged.top == block.stop for merged in grid.merged)
        if others and not any(others) and not is_value(label_name) and not is_merged:
            return range(block.start, block.stop + 1), [label_name, *names[1:]]
    return block, names


def _fewest_rows(grid: Grid, main: int, below: np.ndarray) -> tuple[range, Row]:
    best, names = range(main, main + 1), _joined(grid, range(main, main + 1))
    used = [cells.null_count < len(cells) for cells in grid.columns]
    if _distinct_names(names) == sum(used):
        return best, names
    top = bottom = main
    while top > max(main - _MOST_NAME_ROWS + 1, 0) and _may_group(grid.row(top - 1), used):
        top -= 1
    for row in below[: min(_MOST_NAME_ROWS, len(below)) - 1].tolist():
        if row != bottom + 1 or not _may_name(grid, row, below):
            break
        bottom = row
    blocks = (range(a, b + 1) for a, b in product(range(top, main + 1), range(main, bottom + 1)))
    first = used.index(True)
    for block in sorted(blocks, key=len):
        joined = _joined(grid, block)
        # A first column with no name holds row labels, so the cell below it is no name either.
        start = first + 1 if block[-1] > best[-1] and not names[first] else 0
        if _distinct_names(joined[start:]) > _distinct_names(names[start:]):
            best, names = block, joined
    return best, names


def _distinct_names(names: Row) -> int:
    return len(set(filter(None, names)))


def _may_group(row: Row, used: list[bool]) -> bool:
    """Return whether a row above the names may name groups of them. A title does not."""
    cells = list(filter(None, row))
    is_title = len(cells) == 1 and row[used.index(True)] is not None
    return bool(cells) and not is_title and not cells[0].startswith(("#", "{"))


def _may_name(grid: Grid, index: int, below: np.ndarray) -> bool:
    """Return whether a row below the names holds more of them: words or years over values."""
    row = grid.row(index)
    cells = list(filter(None, row))
    if len(cells) < 2 or cells[0].startswith("{") or any(map(is_gap, cells)):
        return False
    if any(map(is_value, cells)):
        return are_periods(row, must_repeat=True)
    if any(block.top < index <= block.bottom for block in grid.merged):
        return True
    later = grid.rows(below[below > index][: _MOST_NAME_ROWS + 1])
    is_typed = [any(map(is_value, column)) for column in zip(*later, strict=True)]
    is_unnamed = [name is None for name in grid.row(index - 1)]
    return any(is_typed) and any(
        cell and (is_typed[j] or is_unnamed[j]) for j, cell in enumerate(row)
    )


def _joined(grid: Grid, block: range) -> Row:
    """Return each column's name, joined from the rows of `block`."""
    rows = [grid.row(index) for index in block]
    has_groups = [False] * len(rows)
    for top, left, bottom, right in grid.merged:
        if top in block or (top < block[0] <= bottom and left == right):
            text = grid.columns[left][top].as_py()
            for index in range(max(top, block[0]), min(bottom, block[-1]) + 1):
                rows[index - block[0]][left : right + 1] = [text] * (right - left + 1)
                has_groups[index - block[0]] |= right > left
    for level in range(len(rows) - 1):
        if not has_groups[level]:
            _spread_group_names(rows, level)
    return [
        " ".join(dict.fromkeys(filter(None, parts))) or None for parts in zip(*rows, strict=True)
    ]


def _spread_group_names(rows: list[Row], level: int) -> None:
    """Copy each group's name into the empty cells to its right, in place."""
    columns = list(zip(*rows, strict=True))
    uses, row, head = Counter(column[-1] for column in columns), rows[level], 0
    for j, column in enumerate(columns):
        if row[j]:
            head = j
            continue
        is_in_group = column[:level] == columns[head][:level] and any(columns[head][level + 1 :])
        # After "Visits" and "Sales" in each season, a lone "Notes" belongs to no season.
        stands_alone = uses[columns[head][-1]] > 1 and uses[column[-1]] == 1
        if is_in_group and any(column[level + 1 :]) and not stands_alone:
            row[j] = row[head]
        else:
            head = j
