"""Which rows are held out. This is settled before anything is learnt from the values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.identifiers import numbers_the_rows
from clr.errors import ClrError
from clr.options import is_number, refuse

FOLDS = 5


@dataclass(frozen=True)
class Holdout:
    """The share of rows to hold out: at random, as whole groups, or as the latest in time."""

    share: float = 0.3
    group_by: str | None = None
    time_by: str | None = None

    @classmethod
    def checked(cls, share: Any, group_by: Any = None, time_by: Any = None) -> Holdout:
        share = 0.0 if share is None or share is False else share
        if not (is_number(share) and 0 <= share <= 0.9):
            refuse("holdout", share, "a share from 0 (hold nothing out) to 0.9")
        if group_by is not None and time_by is not None:
            raise ClrError("Rows can be held out by group or by time. Give only one of the two.")
        return cls(float(share), *(None if by is None else str(by) for by in (group_by, time_by)))

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.group_by, self.time_by) if name is not None]


@dataclass(frozen=True, eq=False)
class Split:
    """held_out: (N,) Boolean. units: (N,) labels; rows of one unit are not independent.

    A unit is a set of duplicate rows, a group, or a stretch of time (numbered in time order). It
    is never divided, and intervals count units, not rows.
    """

    held_out: np.ndarray
    units: np.ndarray

    def take(self, rows: np.ndarray) -> Split:
        return Split(self.held_out[rows], self.units[rows])


def split_rows(table: pd.DataFrame, target: str, holdout: Holdout, seed: int) -> Split:
    """The choice of predictors and attributes plays no part, so runs on a table share a split."""
    columns.require_columns(table, [target, *holdout.columns])
    if holdout.time_by is not None:
        return _by_time(table[holdout.time_by], _duplicates(table, target), holdout.share)
    if holdout.group_by is not None:
        units = columns.as_levels(table[holdout.group_by])[0] + 1
    else:
        units = _duplicates(table, target)
    order = np.random.default_rng([seed, 2]).permutation(np.unique(units))
    if holdout.group_by is not None and holdout.share and len(order) < 2:
        raise ClrError(
            f"{holdout.group_by!r} has only one group, so none can be held out. Split by another "
            "column, or at random."
        )
    return Split(_first_share(units, order, holdout.share), units)


def folds(split: Split, in_time: bool, seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(fit, test) masks for cross-validation. In time, each fold is tested on what follows it."""
    present, unit = np.unique(split.units, return_inverse=True)
    if in_time:
        fold = unit * (FOLDS + 1) // len(present)
        yield from ((fold < index, fold == index) for index in range(1, FOLDS + 1))
    else:
        fold = np.random.default_rng([seed, 3]).permutation(len(present))[unit] % FOLDS
        yield from ((fold != index, fold == index) for index in range(FOLDS))


def _duplicates(table: pd.DataFrame, target: str) -> np.ndarray:
    """Rows that differ in nothing but an identifier get the same label."""
    labels = np.zeros(len(table), np.int64)
    for name in [target, *table.columns.drop(target)]:
        try:
            codes, values = pd.factorize(table[name], use_na_sentinel=False)
        except TypeError:  # cells that hold lists
            codes, values = pd.factorize(table[name].astype(str), use_na_sentinel=False)
        all_differ = len(values) == len(table)
        if name == target or not (all_differ and numbers_the_rows(table[name])):
            labels, found = pd.factorize(labels * len(values) + codes)
            if len(found) == len(table):
                break
    return labels


def _by_time(column: pd.Series, duplicates: np.ndarray, share: float) -> Split:
    kind = columns.kind_of(column)
    times = columns.as_numbers(column) if kind == "number" else columns.as_dates(column)
    moment, distinct = pd.factorize(times, sort=True)
    if len(distinct) < 2:
        raise ClrError(f"{column.name!r} holds only one time. Split by another column.")
    moment += 1  # rows without a time count as the earliest
    held_out = _first_share(moment, np.unique(moment)[::-1], share)
    # Neighbours in time resemble each other, so they are counted in stretches.
    stretch = max(math.isqrt(len(column)) // 5, 1)
    place = moment * len(column) + duplicates
    start = np.searchsorted(np.sort(place), place) // stretch
    return Split(held_out, start + held_out)


def _first_share(units: np.ndarray, order: np.ndarray, share: float) -> np.ndarray:
    """The rows of the first units in `order` that come nearest to the share; never all of them."""
    if not share or len(order) < 2:
        return np.zeros(len(units), bool)
    reached = np.cumsum(np.bincount(units)[order])[:-1]
    return np.isin(units, order[: 1 + np.argmin(abs(reached - share * len(units)))])
