"""Give each column its final values, reporting every cell that does not fit."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from clr.data.columns import Kind, as_levels, is_numerals
from clr.data.reading.cells import MISSING_MARKS, RawColumn, has_content, matches
from clr.data.reading.conventions import Convention, settle
from clr.data.reading.durations import parse_durations
from clr.data.reading.kinds import PLURALS, identify
from clr.data.reading.messages import Log, rows_named
from clr.data.reading.numbers import exact_integers
from clr.data.reading.words import merged_levels, parse_flags
from clr.formatting import quoted

_EXACT_AS_FLOAT = 2.0**53
_UNAMBIGUOUS = {"flag": parse_flags, "duration": parse_durations}


def convert(
    columns: list[RawColumn],
    types: Mapping[str, Kind],
    log: Log,
    *,
    decimal: str | None,
    day_first: bool | None,
    point_is_usual: bool,
    is_workbook: bool,
) -> pd.DataFrame:
    """`point_is_usual` says that in this kind of file 1.234 is a decimal unless shown otherwise."""
    found = [identify(column, types.get(column.name), log) for column in columns]
    if is_workbook:
        # Stored numbers arrive with a point, which says nothing of how others were typed as text.
        found = [
            (column, kind, parsed and replace(parsed, evidence=parsed.evidence - {"."}))
            for column, kind, parsed in found
        ]

    def evidence(wanted: Kind) -> frozenset[object]:
        shown = (parsed.evidence for _, kind, parsed in found if parsed and kind == wanted)
        return frozenset().union(*shown)

    marks = Convention("decimal", decimal, evidence("number"))
    order = Convention("day_first", day_first, evidence("date"))
    gap_marks: set[str] = set()
    table = {}
    for column, kind, parsed in found:
        if column.stored is not None:
            table[column.name] = column.stored
            continue
        if kind == "category":
            levels = merged_levels(column, log)
            # As plain text, numerals would be taken for numbers again when they enter a line.
            is_declared = column.name in types and is_numerals(as_levels(levels))
            table[column.name] = levels.astype("category") if is_declared else levels
            continue
        if parsed is None:
            values = _UNAMBIGUOUS.get(kind, _as_stored)(column.cells)
        else:
            dotted = matches(column.cells.filter(parsed.ambiguous), r"[^:]*\..*").all()
            if kind == "number":
                usual = "." if dotted and point_is_usual else None
                values = settle(column, parsed, marks, usual, log)
            else:  # nobody puts the month first in 03.04.2025
                values = settle(column, parsed, order, True if dotted else None, log)
            for remark in parsed.remarks:
                log.note(f"Column {quoted(column.name)} {remark}")
        table[column.name] = _finished(column, kind, values, log)
        if column.cells.type == pa.string():
            unread = column.cells.filter(np.isnan(values)).drop_null().unique().to_pylist()
            gap_marks.update(text for text in unread if text.lower() in MISSING_MARKS)
    texts = [column for column, kind, _ in found if kind == "category" and column.stored is None]
    _report_gap_marks(gap_marks, texts, log)
    return pd.DataFrame(table)


def _as_stored(cells: pa.Array) -> np.ndarray:
    return cells.to_numpy(zero_copy_only=False, writable=True)


def _finished(column: RawColumn, kind: Kind, values: np.ndarray, log: Log) -> pd.Series:
    """The values in their final type, with a note on each cell that became a gap."""
    name, gaps = quoted(column.name), np.isnan(values)
    is_text = column.cells.type == pa.string()
    if is_text and gaps.any() and (strays := gaps & has_content(column.cells)).any():
        log.note(
            f"Column {name} holds {PLURALS[kind]}, apart from {column.cite(strays)}, "
            "read as missing."
        )
    if kind == "flag":
        return pd.Series(values).astype("boolean" if gaps.any() else bool)
    if kind == "number":
        if (infinite := np.isinf(values)).any():
            rows = rows_named(column.rows[infinite].tolist())
            log.note(f"Column {name} is infinite in {rows}, which was read as missing.")
            return pd.Series(np.where(infinite, np.nan, values))
        if is_text and (values == values.round()).all():
            return pd.Series(_as_integers(column.cells, values))
    return pd.Series(values)


def _report_gap_marks(marks: set[str], categories: list[RawColumn], log: Log) -> None:
    for mark in sorted(marks):
        log.fact(f"{quoted(mark)} read as missing except in text columns")
        for column in categories:
            if pc.equal(column.cells, mark).true_count:
                log.note(
                    f"{quoted(mark)} was kept as a level of column {quoted(column.name)}, though "
                    "elsewhere it marks a missing value. If it does here too, empty those cells."
                )


def _as_integers(cells: pa.Array, values: np.ndarray) -> np.ndarray:
    """Whole `values` as int64, every digit exact; too large for that, they stay as they are."""
    if np.abs(values).max() < _EXACT_AS_FLOAT:
        return values.astype(np.int64)
    exact = exact_integers(cells)
    return values if exact is None else exact
