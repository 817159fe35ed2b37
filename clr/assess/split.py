"""Which rows are held out. This is settled before anything is learnt from the values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from clr.data.identifiers import numbers_the_rows
from clr.data.table import Column, Table
from clr.errors import ClrError
from clr.options import Options
from clr.records.setup import Split

FOLDS = 5
_MOSTLY_DISTINCT = 0.9


def split_rows(table: Table, target: Sequence[str], options: Options) -> Split:
    """The choice of predictors and attributes plays no part, so runs on a table share a split.

    `target`: the columns that the target is made of.
    """
    table.require(options.split_by)
    if options.time_by is not None:
        return _by_time(table[options.time_by], duplicates(table, target), options.holdout)
    if options.group_by is not None:
        units = table[options.group_by].levels.codes + 1
    else:
        units = duplicates(table, target)
        units = np.arange(len(table)) if _coincide(units, table, target) else units
    present = np.flatnonzero(np.bincount(units))
    order = np.random.default_rng([options.random_state, 2]).permutation(present)
    if options.group_by is not None and options.holdout and len(order) < 2:
        raise ClrError(
            f"{options.group_by!r} has only one group, so none can be held out. Split by another "
            "column, or at random."
        )
    return Split(_first_share(units, order, options.holdout), units)


def folds(split: Split, in_time: bool, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(fit, test) masks for cross-validation. In time, each fold is tested on what follows it."""
    present, unit = np.unique(split.units, return_inverse=True)
    if in_time:
        fold = unit * (FOLDS + 1) // len(present)
        yield from ((fold < index, fold == index) for index in range(1, FOLDS + 1))
    else:
        fold = np.random.default_rng([seed, 3]).permutation(len(present))[unit] % FOLDS
        yield from ((fold != index, fold == index) for index in range(FOLDS))


def _coincide(labels: np.ndarray, table: Table, target: Sequence[str]) -> bool:
    """Whether equal rows are so by chance, as among answers to a few closed questions.

    They are then no copies: there would be nearly as many if the target were shuffled.
    """
    if labels.max() + 1 > _MOSTLY_DISTINCT * len(labels):
        return False

    def pairs(labels: np.ndarray) -> float:
        sizes = np.bincount(labels).astype(float)
        return float(sizes @ (sizes - 1)) / (len(labels) * (len(labels) - 1))

    others = [name for name in table.names if name not in target]
    by_chance = pairs(duplicates(table, (), others)) * pairs(duplicates(table, target, ()))
    return by_chance > pairs(labels) / 4


def duplicates(
    table: Table, target: Sequence[str], others: Sequence[str] | None = None
) -> np.ndarray:
    """Rows that differ in nothing but an identifier get the same label."""
    labels = np.zeros(len(table), np.int64)
    for name in dict.fromkeys([*target, *(table.names if others is None else others)]):
        try:
            codes, values = pd.factorize(table[name].series, use_na_sentinel=False)
        except TypeError:  # cells that hold lists
            codes, values = pd.factorize(table[name].series.astype(str), use_na_sentinel=False)
        all_differ = len(values) == len(table)
        if all_differ and name in target and not labels.any():
            return codes
        if name in target or not (all_differ and numbers_the_rows(table[name])):
            labels, found = pd.factorize(labels * len(values) + codes)
            if len(found) == len(table):
                break
    return labels


def _by_time(column: Column, duplicates: np.ndarray, share: float) -> Split:
    times = getattr(column, {"number": "numbers", "duration": "seconds"}.get(column.kind, "dates"))
    moment, distinct = pd.factorize(times, sort=True)
    if len(distinct) < 2:
        raise ClrError(f"{column.name!r} holds only one time. Split by another column.")
    moment += 1  # rows without a time count as the earliest
    held_out = _first_share(moment, np.flatnonzero(np.bincount(moment))[::-1], share)
    # Neighbours in time resemble each other, so they are counted in stretches.
    stretch = max(math.isqrt(len(column)) // 5, 1)
    place = moment * len(column) + duplicates
    start = np.searchsorted(np.sort(place), place) // stretch
    return Split(held_out, start + held_out)


def _first_share(units: np.ndarray, order: np.ndarray, share: float) -> np.ndarray:
    """The rows of the first units in `order` that come nearest to the share; never all of them."""
    if not share or len(order) < 2:
        return np.zeros(len(units), bool)
    sizes = np.bincount(units)
    reached, chosen = np.cumsum(sizes[order])[:-1], np.zeros(len(sizes), bool)
    chosen[order[: 1 + np.argmin(abs(reached - share * len(units)))]] = True
    return chosen[units]
