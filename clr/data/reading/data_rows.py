"""Leave out the rows that are not data: units, repeated headers, totals and footnotes."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.parsing.cells import as_mask, is_gap, matches
from clr.data.parsing.numbers import is_number, parse_numbers
from clr.data.reading.grid import Grid, Row
from clr.data.reading.header import is_value
from clr.data.reading.messages import Log
from clr.notes import Note, note

_TOTAL = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|gesamtergebnis|totale|totaal|合計|合计"
_LABEL = re.compile(rf"(?:{_TOTAL}|average|mean|median|count)\b.*|.* total", re.IGNORECASE)
_PROBE_ROWS = 20  # from which a column is judged to hold numbers
_MAX_FOOTER_ROWS = 60  # bounds the search from the foot, which goes a row at a time
_MAX_LABEL_ROWS = 3  # below the names: units, a survey's questions and its ids
_ROWS_FOR_BARE_TOTAL = 10  # among fewer rows of small numbers, the last can be their sum by chance
_SUM_TOLERANCE = 1e-3  # relative; the cells may have been rounded after they were added up
_SUM_OVER_LARGEST = 1.01  # a value that only repeats the one large value above it is no total
_SURVEY_IDS = re.compile(r"""\{["']ImportId["']""")  # Qualtrics, under the text of its questions
_REMARK = re.compile(r":|^\W| .* |(?i:^(notes?|legend|flags|key)$)")
_CREDIT = re.compile(r"\w: |^[*†] ?\w")  # which may stand under any column
_KEY = re.compile(r"\W{1,3}|\(?[a-z]{1,2}\)?|\(\d\)|\d\)|.*:")  # of a legend: *, (e), 1) or Source:


def data_rows(grid: Grid, rows: np.ndarray, header: Row, log: Log) -> np.ndarray:
    """Return those of the non-empty `rows` (indices into the grid) that hold data."""
    rows = _without_repeated_headers(grid, rows, header, log)
    is_numeric = _numeric_columns(grid, rows)
    labels = _label_rows(grid, rows, is_numeric)
    for index in rows[:labels]:
        log.note("label_row_left_out", row=int(index) + 1)
    rows = _first_table(grid, rows[labels:], is_numeric, log)

    notes: list[Note] = []
    if count := _legend_rows(grid, rows, header, is_numeric):
        start = next(filter(None, grid.row(rows[-count])))
        top, bottom = int(rows[-count]) + 1, int(rows[-1]) + 1
        notes.append(note("legend_left_out", first=top, last=bottom, start=start))
        rows = rows[:-count]
    while len(rows) > 2 and len(notes) < _MAX_FOOTER_ROWS:
        row = grid.row(rows[-1])
        if _is_total(grid, row, rows[:-1], is_numeric):
            code = "totals_row_left_out"
        elif _is_footnote(grid, rows, header, is_numeric):
            code = "footnote_left_out"
        else:
            break
        notes.insert(0, note(code, row=int(rows[-1]) + 1, start=next(filter(None, row))))
        rows = rows[:-1]
    log.notes.extend(notes)

    first = next(column for column in grid.columns if column.null_count < len(column))
    if len(kept := rows[matches(first, rf"(?i)(?:{_TOTAL}):?")[rows]]):
        log.note("possible_totals_kept", label=first[kept[0]].as_py(), rows=(kept + 1).tolist())
    return rows


def _without_repeated_headers(grid: Grid, rows: np.ndarray, header: Row, log: Log) -> np.ndarray:
    """Return the rows without repeats of the header, as joined files have."""
    named = [(cells, name) for cells, name in zip(grid.columns, header, strict=True) if name]
    if len(named) < 2 or any(is_value(name) for _, name in named):
        return rows
    repeats = rows
    for cells, name in named:
        repeats = repeats[as_mask(pc.equal(cells.take(repeats), name))]
    if len(repeats):
        log.note("header_repeated", rows=(repeats + 1).tolist())
    return rows[~np.isin(rows, repeats)]


def _numeric_columns(grid: Grid, rows: np.ndarray) -> list[bool]:
    """Return whether each column mostly holds numbers.

    Only the table's first block of rows is looked at, so that a legend cannot outvote the data.
    """
    probes = rows[1 : _PROBE_ROWS + 1]
    if len(breaks := np.flatnonzero(np.diff(probes[1:]) > 1)):
        probes = probes[: breaks[0] + 2]
    columns = (column.take(probes).to_pylist() for column in grid.columns)
    filled = ([cell for cell in cells if not is_gap(cell)] for cells in columns)
    return [2 * sum(map(is_number, cells)) > len(cells) for cells in filled]


def _label_rows(grid: Grid, rows: np.ndarray, is_numeric: list[bool]) -> int:
    """Return how many of the first rows describe the columns, by units, questions or ids."""
    top = grid.rows(rows[: min(_MAX_LABEL_ROWS, max(len(rows) - 1, 0))])
    for count, row in enumerate(top, start=1):
        if all(_SURVEY_IDS.match(cell) for cell in row if cell):
            return count
    count = 0
    while count < min(len(top), len(rows) - 2) and _holds_units(top[count], is_numeric):
        count += 1
    return count


def _first_table(grid: Grid, rows: np.ndarray, is_numeric: list[bool], log: Log) -> np.ndarray:
    """Return the rows above any second table, which has an empty row and names of its own."""
    numeric = np.flatnonzero(is_numeric)
    if len(numeric) < 2:
        return rows
    for start in np.flatnonzero(np.diff(rows) > 1)[:_PROBE_ROWS] + 1:
        first, *more = grid.rows(rows[start : start + 3])
        names, *data = more if sum(map(bool, first)) == 1 and more else (first, *more)
        is_headed = not any(is_gap(names[j]) or is_value(names[j]) for j in numeric[:2])
        if is_headed and not any(map(is_value, names)) and data and any(map(is_value, data[0])):
            log.note("second_table_left_out", row=int(rows[start]) + 1)
            return rows[:start]
    return rows


def _legend_rows(grid: Grid, rows: np.ndarray, header: Row, is_numeric: list[bool]) -> int:
    """Return how many of the last rows are a legend: two or more notes after an empty row."""
    width, count = sum(map(bool, header)) or len(header), 0
    for back in range(1, min(_MAX_FOOTER_ROWS, len(rows) - 2) + 1):
        row = grid.row(rows[-back])
        filled = [j for j, cell in enumerate(row) if cell]
        typed = [str(row[j]) for j in filled if is_numeric[j]]
        has_words = any(not is_number(cell) and not is_gap(cell) for cell in typed)
        is_keyed = len(filled) == 2 and bool(_KEY.fullmatch(str(row[filled[0]])))
        if any(is_numeric[j] and is_number(str(row[j])) for j in filled if j != filled[0]):
            is_note = is_keyed and str(row[filled[0]]).endswith(":") and len(filled) < width
        elif has_words:
            is_note = len(filled) <= 2 or not any(map(is_number, typed))
        else:  # it may be a row of data whose numbers are all missing
            is_note = (len(filled) == 1 < width and not typed) or (is_keyed and width > 2)
        if not is_note or len(filled) == width > 2:
            break
        if rows[-back] - rows[-back - 1] > 1:
            count = back
    return count if count > 1 else 0


def _occurs(cells: pa.Array, text: str | None, rows: np.ndarray) -> bool:
    return bool(as_mask(pc.equal(cells, text))[rows].any())


def _holds_units(row: Row, is_numeric: list[bool]) -> bool:
    if any(cell and (is_value(cell) or re.match(r"\d+[a-z]?$", cell)) for cell in row):
        return False
    if all(cell is None or not cell.strip("-–—=:") for cell in row):
        return True
    worded = [j for j, cell in enumerate(row) if not is_gap(cell)]
    over_numbers = sum(is_numeric[j] for j in worded)
    asks = sum(str(row[j]).endswith("?") for j in worded)  # a survey's questions
    return over_numbers >= 2 or over_numbers == len(worded) == 1 or (asks > 0 and over_numbers > 0)


def _is_total(grid: Grid, row: Row, above: np.ndarray, is_numeric: list[bool]) -> bool:
    """Return whether a row sums up the rows `above`.

    A label alone is not enough: Total is also a company, and Average a grade.
    """
    numbers = [j for j, cell in enumerate(row) if cell and is_numeric[j] and is_number(cell)]
    others = {j: cell for j, cell in enumerate(row) if cell and j not in numbers}
    labels = [j for j, cell in others.items() if _LABEL.fullmatch(cell)]
    if not numbers or (others and not labels):
        return False
    lacks_text = any(
        cell is None and not numeric and cells.take(above[-_PROBE_ROWS:]).drop_null().to_pylist()
        for cell, numeric, cells in zip(row, is_numeric, grid.columns, strict=True)
    )
    sums = (_is_sum(str(row[j]), grid.columns[j].take(above)) for j in numbers)
    if not labels:
        is_beyond_chance = len(numbers) > 1 and len(above) >= _ROWS_FOR_BARE_TOTAL
        return (lacks_text or is_beyond_chance) and all(sums)
    label = labels[0]
    is_new = not _occurs(grid.columns[label], row[label], above)
    return (is_new and (is_numeric[label] or (lacks_text and len(others) == 1))) or any(sums)


def _is_sum(cell: str, above: pa.Array) -> bool:
    totals, parts = parse_numbers(pa.array([cell])).readings, parse_numbers(above).readings
    for mark, values in parts.items():
        values = values[np.isfinite(values) & (values != 0)]
        with np.errstate(over="ignore", invalid="ignore"):
            total = totals[mark][0]
            if len(values) > 1 and np.isclose(total, values.sum(), rtol=_SUM_TOLERANCE, atol=0):
                return bool(abs(total) > _SUM_OVER_LARGEST * np.abs(values).max())
    return False


def _is_footnote(grid: Grid, rows: np.ndarray, header: Row, is_numeric: list[bool]) -> bool:
    """Return whether the last row is a remark, or a key and its meaning, unlike any above."""
    row, above, is_set_apart = grid.row(rows[-1]), rows[:-1], rows[-1] - rows[-2] > 1
    (index, cell), *others = [(j, cell) for j, cell in enumerate(row) if cell]
    names = [j for j, name in enumerate(header) if name]
    if is_value(cell) or len(names) < 2 or len(others) > 1:
        return False
    if others:
        ((j, meaning),) = others
        is_worded = not is_value(meaning) and not is_gap(meaning)
        is_out_of_place = is_set_apart or (is_numeric[j] and len(names) > 2)
        is_remark = is_worded and is_out_of_place and _KEY.fullmatch(cell) is not None
    elif index > names[0]:
        is_remark = (is_set_apart or is_numeric[index]) and _CREDIT.search(cell) is not None
    else:
        is_remark = is_set_apart or _REMARK.search(cell) is not None
    return is_remark and not _occurs(grid.columns[index], cell, above)
