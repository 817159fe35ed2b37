"""Columns that name rows, people or things, and measure nothing."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np

from clr.data.columns import is_nested

if TYPE_CHECKING:
    from clr.data.table import Column

# What a column is for. No condition can be made of a nested one, whose cells hold lists.
Role = Literal["measure", "identifier", "nested"]

_FEWEST = 20  # different values; fewer may as well be a category's codes
_ANY_TEXT, _NAMED_TEXT = 0.95, 0.1  # different values a row
_REPEATED = 0.8  # the same, below which an identifier marks groups of rows
_FIRST_ROWS = 1000  # rows, which rule out nearly every column at once
_ID = re.compile(r"(?i:(^|[\W_])(id|key)$|^id[\W_])|[a-z]I[dD]$")
# These mean an identifier only where no value repeats: "case" and "no" may also be counts.
_SERIAL = re.compile(
    r"(?i)(^|[\W_])(no|nr|row|rownames|obs|record|case|serial|subject|patient|respondent)\.?$"
    r"|^unnamed: \d+$|^#$|^(row.?)?index$"
)


def role_of(column: Column) -> Role:
    if is_nested(column.series):
        return "nested"
    return "identifier" if _is_identifier(column) else "measure"


def repeated_identifiers(columns: Iterable[Column]) -> list[str]:
    """The columns that seem to say which rows come from one patient or shop."""
    named = filter(_is_named, columns)
    return [each.name for each in named if each.distinct < _REPEATED * np.sum(~each.missing)]


def numbers_the_rows(column: Column) -> bool:
    """A different value in each row, that is an identifier or counts up as a year also might."""
    if not _differ(column):
        return False
    counts_up = _is_whole(column) and np.ptp(column.numbers) < 1.5 * len(column)
    return bool(counts_up) or column.role == "identifier"


def _is_identifier(column: Column) -> bool:
    """Whole numbers that are named as an ID is, or text that hardly ever repeats.

    Text such as `shop_id`, with many rows for each value, makes good rules and does not count.
    """
    if column.kind == "category":
        share = _NAMED_TEXT if _is_named(column) else _ANY_TEXT
        return column.series.dtype.kind != "m" and _differ(column, share)  # durations differ too
    serial = _SERIAL.search(column.name) is not None and _is_whole(column)
    return _is_named(column) or (serial and _differ(column))


def _is_named(column: Column) -> bool:
    """A column such as `patient_id`, whose values may repeat."""
    return (
        _ID.search(column.name) is not None
        and not is_nested(column.series)
        and (column.kind == "category" or _is_whole(column))
        and column.distinct >= _FEWEST
    )


def _is_whole(column: Column) -> bool:
    if column.kind != "number":
        return False
    return not any((part % 1 > 0).any() for part in (column.numbers[:_FIRST_ROWS], column.numbers))


def _differ(column: Column, share: float = 1.0) -> bool:
    """Whether there are at least `share` times as many different values as rows."""
    first = column.series.iloc[:_FIRST_ROWS]
    enough = len(column) >= _FEWEST and first.nunique() >= share * len(first)
    return enough and column.distinct >= share * len(column)
