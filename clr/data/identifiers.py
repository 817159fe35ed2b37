"""Columns that name rows, people or things, and measure nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from clr.data.columns import is_nested

if TYPE_CHECKING:
    from clr.data.table import Column, Table

# What a column is for. A code's numbers stand for groups, such as schools, and measure nothing. No
# condition can be made of a nested one, whose cells hold lists.
Role = Literal["measure", "code", "identifier", "nested"]

_FEWEST = 20  # different values; fewer may as well be a category's codes
_ANY_TEXT, _NAMED_TEXT = 0.95, 0.1  # different values a row
_REPEATED = 0.8  # the same, below which an identifier marks groups of rows
_FIRST_ROWS = 1000  # rows, which rule out nearly every column at once
_ID = re.compile(r"(?i:(^|[\W_])(id|key)$|^id[\W_])|[a-z]I[dD]$")
# These mean an identifier only where no value repeats: "case" and "no" may also be counts.
_SERIAL = re.compile(
    r"(?i)(^|[\W_])(no|nr|row|rownames|obs|record|case|serial|subject|patient|respondent|seqn)\.?$"
    r"|^unnamed: \d+$|^#$|^(row.?)?index$"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
# The last word of a name. The first sort always means a code; the second may also be a count or a
# size, as in "rooms_no" or years of "school".
_CODE_WORDS = {
    *("id", "key", "code", "zip", "zipcode", "postcode", "fips", "seqn", "sku", "isbn"),
    *("type", "category", "race", "ethnicity", "religion", "occupation", "industry", "origin"),
}
_UNIT_WORDS = {
    *("subject", "subj", "patient", "person", "participant", "respondent", "individual", "student"),
    *("child", "family", "household", "teacher", "school", "class", "firm", "company", "customer"),
    *("store", "shop", "branch", "hospital", "clinic", "centre", "center", "site", "station"),
    *("district", "county", "state", "region", "country", "city", "town", "village", "tract"),
    *("plot", "block", "batch", "lot", "cluster", "stratum", "psu", "team", "machine", "operator"),
    *("animal", "chick", "rat", "mouse", "cow", "litter", "herd", "plant", "tree", "group"),
    *("diet", "treatment", "trt", "arm", "variety", "sector", "brand", "lab"),
}
_NUMBER_WORDS = {"no", "nr", "num", "number"}
_TIME_WORDS = re.compile(r"(?i)year|yr|quarter|month|week|day|date|hour|time|age|period|wave|trend")
_FEWEST_UNITS = 10
_LUCK = 1e-6
_FIRST_COLUMNS = 100  # of which every two are compared


def role_of(column: Column) -> Role:
    if is_nested(column.series):
        return "nested"
    return "identifier" if _is_identifier(column) else "code" if _is_code(column) else "measure"


def repeated_identifiers(table: Table, without: Collection[str] = ()) -> list[str]:
    """The columns that seem to say which rows come from one patient or shop."""
    columns = [each for each in table if each.name not in without and each.role != "nested"]
    named = (each for each in columns if _is_named(each) or _names_units(each))
    found = [each.name for each in named if each.distinct < _REPEATED * np.sum(~each.missing)]
    first = table.take(np.arange(min(len(table), _FIRST_ROWS)))
    return found or list(_with_traits([first[each.name] for each in columns[:_FIRST_COLUMNS]]))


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
        return _differ(column, share)
    serial = _SERIAL.search(column.name) is not None and _is_whole(column)
    return _is_named(column) or (serial and _differ(column))


def _is_code(column: Column) -> bool:
    """Whole numbers that stand for groups, by the column's name, its pattern, or both."""
    word = _last_word(column)
    if not _is_whole(column):
        return False
    if word in _CODE_WORDS:
        return column.distinct > 2
    if word not in _UNIT_WORDS | _NUMBER_WORDS:
        return not _TIME_WORDS.search(column.name) and _numbers_blocks(column)
    # A count piles up on a few small values. Codes are used about equally, or are far from 0.
    values, counts = np.unique(column.numbers[~column.missing], return_counts=True)
    if len(values) < 3 or (word in _NUMBER_WORDS and values[0] == 0):
        return False
    even = counts.max() <= 2 * counts.mean()
    return bool(even or values[0] >= 100 or _runs(column) == len(values))


def _numbers_blocks(column: Column) -> bool:
    """Whether it counts 1, 2, 3, … over many blocks of neighbouring rows, as a panel's units do."""
    runs = _runs(column)
    if not _FEWEST_UNITS <= runs <= len(column) / 2 or runs != column.distinct:
        return False
    return bool(np.nanmin(column.numbers) == 1 and np.nanmax(column.numbers) <= 1.25 * runs)


def _runs(column: Column) -> int:
    return int(np.count_nonzero(np.diff(column.numbers[~column.missing]))) + 1


def _names_units(column: Column) -> bool:
    """Whether it stands for people, places or things that are many enough to hold some out."""
    named = column.kind == "category" and _last_word(column) in _UNIT_WORDS
    return (named or column.role == "code") and column.distinct >= _FEWEST_UNITS


def _with_traits(columns: list[Column]) -> Iterator[str]:
    """Those whose every value fixes two other columns, as a teacher fixes an age and a sex.

    Such functional dependencies show a unit whatever its column is called.
    """
    codes = np.array([pd.factorize(each.series)[0] for each in columns])
    for column, own in zip(columns, codes, strict=True):
        if not (column.kind == "category" or _is_whole(column)) or _TIME_WORDS.search(column.name):
            continue
        order = np.argsort(column.numbers if column.kind == "number" else own, kind="stable")
        order = order[own[order] >= 0]
        same = np.diff(own[order]) == 0
        one, twin = order[:-1][same], order[1:][same]
        if len(np.unique(own[one])) < _FEWEST or len(one) <= (1 - _REPEATED) * len(order):
            continue
        fixed = np.flatnonzero((codes[:, one] == codes[:, twin]).all(axis=1))
        others = (columns[place] for place in fixed if columns[place] is not column)
        if sum(_is_trait(each.series.iloc[order], column, len(one)) for each in others) >= 2:
            yield column.name


def _is_trait(values: pd.Series, unit: Column, pairs: int) -> bool:
    """Whether `values`, in the unit's order, agree in so many pairs by more than luck, and are
    not just a quantity said again, as its square or its bands are.
    """
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    if np.sum((np.bincount(codes) / len(codes)) ** 2) ** pairs > _LUCK:
        return False
    if unit.kind != "number" or (np.diff(codes) < 0).any():
        return True
    known = values.dropna()
    in_step = known.dtype.kind in "iuf" and (
        known.is_monotonic_increasing or known.is_monotonic_decreasing
    )
    return codes.max() + 1 == unit.distinct and not in_step


def _last_word(column: Column) -> str:
    return "".join(_WORD.findall(column.name)[-1:]).lower()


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
