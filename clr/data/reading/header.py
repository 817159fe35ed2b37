"""Find the row of column names, and make each name usable."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from statistics import median

from clr.data.reading.cells import MISSING_MARKS, RawColumn, Row
from clr.data.reading.dates import is_date
from clr.data.reading.messages import Log
from clr.data.reading.numbers import is_number
from clr.formatting import folded, quoted


def is_value(cell: str | None) -> bool:
    return cell is not None and (is_number(cell) or is_date(cell))


def find_header(rows: list[Row]) -> tuple[int, bool]:
    """Where among the first non-empty `rows` the table starts, and whether it starts with names."""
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
    """Numbers can be names: 2019, 2020, 2021 across the top, or an array's 0, 1, 2.

    Under the names of groups, years come round again, as in 2019, 2020, 2019, 2020.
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
    is_years = all(1800 <= number <= 2200 for number in numbers)
    are_positions = not repeats and (len(numbers) > 2 or numbers == [0, 1])
    return numbers == sorted(set(numbers)) and (is_years or are_positions)


def with_usable_names(
    columns: list[RawColumn], expected: Collection[str], log: Log
) -> list[RawColumn]:
    """Tidy, distinct names. One that is an `expected` name but for case or spaces becomes it."""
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
            log.note(f"Two columns are named {quoted(name)}. The later one is now {quoted(new)}.")
    return [replace(column, name=name) for column, name in zip(columns, names, strict=True)]
