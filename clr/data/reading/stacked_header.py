"""Column names that take several rows, as in "Spring" over "Visits" and "Sales"."""

from collections import Counter
from itertools import product

import numpy as np

from clr.data.reading.cells import Grid, Row, is_gap
from clr.data.reading.header import are_periods, is_value

_MOST_ROWS = 4


def stacked_header(grid: Grid, main: int, below: np.ndarray) -> tuple[range, Row]:
    """The fewest rows around row `main` that tell the most columns apart, and the joined names.

    `below` are the non-empty rows after it. Names that one row gives in full are left as they are.
    """
    return _with_stub(grid, *_fewest_rows(grid, main, below), below)


def _fewest_rows(grid: Grid, main: int, below: np.ndarray) -> tuple[range, Row]:
    best, names = range(main, main + 1), _joined(grid, range(main, main + 1))
    used = [cells.null_count < len(cells) for cells in grid.columns]
    if _told_apart(names) == sum(used):
        return best, names
    top = bottom = main
    while top > max(main - _MOST_ROWS + 1, 0) and _may_group(grid.row(top - 1), used):
        top -= 1
    for row in below[: min(_MOST_ROWS, len(below)) - 1].tolist():
        if row != bottom + 1 or not _may_name(grid, row, below):
            break
        bottom = row
    blocks = (range(a, b + 1) for a, b in product(range(top, main + 1), range(main, bottom + 1)))
    first = used.index(True)
    for block in sorted(blocks, key=len):
        joined = _joined(grid, block)
        # A first column with no name holds row labels, so the cell below it is no name either.
        start = first + 1 if block[-1] > best[-1] and not names[first] else 0
        if _told_apart(joined[start:]) > _told_apart(names[start:]):
            best, names = block, joined
    return best, names


def _with_stub(grid: Grid, block: range, names: Row, below: np.ndarray) -> tuple[range, Row]:
    """Under groups or years, the name of the rows' labels may have a row to itself."""
    # Below a name of its own, a lone label is more likely a row with no values, or a section.
    is_free = not names[0] or names[0] == "TIME"  # which Eurostat writes beside its years
    if is_free and (len(block) > 1 or any(map(is_value, names))) and block.stop in below[:-1]:
        stub, *others = grid.row(block.stop)
        is_merged = any(merged.top == block.stop for merged in grid.merged)
        if others and not any(others) and not is_value(stub) and not is_merged:
            return range(block.start, block.stop + 1), [stub, *names[1:]]
    return block, names


def _told_apart(names: Row) -> int:
    return len(set(filter(None, names)))


def _may_group(row: Row, used: list[bool]) -> bool:
    """A lone cell at the left is a title, and so is a comment."""
    cells = list(filter(None, row))
    is_title = len(cells) == 1 and row[used.index(True)] is not None
    return bool(cells) and not is_title and not cells[0].startswith(("#", "{"))


def _may_name(grid: Grid, index: int, below: np.ndarray) -> bool:
    """Whether a row under the names holds more of them: words or years, where data has values."""
    row = grid.row(index)
    cells = list(filter(None, row))
    if len(cells) < 2 or cells[0].startswith("{") or any(map(is_gap, cells)):
        return False
    if any(map(is_value, cells)):
        return are_periods(row, must_repeat=True)
    if any(block.top < index <= block.bottom for block in grid.merged):
        return True
    later = grid.rows(below[below > index][: _MOST_ROWS + 1])
    is_typed = [any(map(is_value, column)) for column in zip(*later, strict=True)]
    is_unnamed = [name is None for name in grid.row(index - 1)]
    return any(is_typed) and any(
        cell and (is_typed[j] or is_unnamed[j]) for j, cell in enumerate(row)
    )


def _joined(grid: Grid, block: range) -> Row:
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
            _spread(rows, level)
    return [
        " ".join(dict.fromkeys(filter(None, parts))) or None for parts in zip(*rows, strict=True)
    ]


def _spread(rows: list[Row], level: int) -> None:
    """Without merged cells, a group's name stands over its first column only."""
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
