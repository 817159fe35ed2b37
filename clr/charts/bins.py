"""A column cut into a few bins, with the share of either side's rows in each."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.table import Column
from clr.formatting import show_number
from clr.rules.conditions import Value

_MAX_LEVELS = 5
_BINS = 16
_Named = set[tuple[str, Value]]  # the columns and values in the rule


@dataclass(frozen=True, eq=False)
class Distribution:
    """A column cut into B bins.

    shares: (2, B) of the rows outside and inside the rule. edges: (B + 1,), or None for levels.
    gathered: whether the end bins also hold the values that lie far beyond them.
    missing: the shares of the rows outside and inside that are in no bin.
    """

    names: list[str]
    shares: np.ndarray
    edges: np.ndarray | None = None
    gathered: bool = False
    missing: tuple[float, float] = (0, 0)

    @property
    def difference(self) -> float:
        return float(np.abs(self.shares[1] - self.shares[0]).sum())

    def places(self, column: pd.Series) -> np.ndarray:
        """(N,) the bin of each of the column's values, or -1."""
        if self.edges is None:
            codes, levels = _level_codes(column, columns.kind_of(column))
            known = {name: place for place, name in enumerate(self.names)}
            return np.array([known.get(each, len(self.names) - 1) for each in levels])[codes]
        read = columns.as_dates if self.edges.dtype.kind == "M" else columns.as_numbers
        places = np.searchsorted(self.edges[1:-1], read(column), side="right")
        return np.where(columns.is_missing(column), -1, places)


def distribution(column: pd.Series, inside: np.ndarray, named: _Named) -> Distribution:
    kind, missing = columns.kind_of(column), columns.is_missing(column)
    if kind not in ("number", "date") or column[~missing].nunique() <= _MAX_LEVELS:
        return _levels(column, kind, inside, named)
    values = (
        columns.as_dates(column).astype(float) if kind == "date" else columns.as_numbers(column)
    )
    near = _near(values[~missing], values[inside & ~missing])
    edges, whole = _edges(near)
    codes = np.where(missing, -1, np.searchsorted(edges[1:-1], values, side="right"))
    if kind == "date":
        edges = edges.astype("datetime64[us]")
        ends = [str(edge).replace("T", " ") for edge in edges.astype("datetime64[m]")]
        spans = list(pairwise(ends))
    elif whole:
        spans = [(f"{low + 0.5:.0f}", f"{high - 0.5:.0f}") for low, high in pairwise(edges)]
    else:
        spans = list(pairwise(show_number(edge, 4) for edge in edges))
    names = [" to ".join(dict.fromkeys(span)) for span in spans]
    below, above = values[~missing].min() < near.min(), values[~missing].max() > near.max()
    names[0] = f"up to {spans[0][1]}" if below else names[0]
    names[-1] = f"{spans[-1][0]} and over" if above else names[-1]
    shares, gaps = _shares(codes, len(names), inside), (missing[~inside], missing[inside])
    return Distribution(
        names, shares, edges, bool(below or above), (gaps[0].mean(), gaps[1].mean())
    )


def _near(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The values less a long tail, which would squeeze all the others into one bar."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    reach = 1.5 * (upper - lower)
    ends = [lower - reach, upper + reach, *(np.quantile(inside, [0.1, 0.9]) if len(inside) else ())]
    near = values[(min(ends) <= values) & (values <= max(ends))]
    return near if 0 < np.ptp(near) < np.ptp(values) / 2.5 else values


def _edges(values: np.ndarray) -> tuple[np.ndarray, bool]:
    """Bin edges, and whether the values are whole: their bins then span equally many each."""
    low, high = values.min(), values.max()
    if (values == values.round()).all() and max(-low, high) < 1e12:
        step = 1 if high - low < 24 else np.ceil((high - low + 1) / _BINS)
        return np.arange(low - 0.5, high + step, step), True
    return np.linspace(low, high, _BINS + 1), False


def _levels(
    column: pd.Series, kind: columns.Kind, inside: np.ndarray, named: _Named
) -> Distribution:
    """The levels that the rule names, the commonest, and the rest together. Missing is one too."""
    codes, levels = _level_codes(column, kind)
    shares, order = _shares(codes, len(levels), inside), np.arange(len(levels))
    if len(levels) > _MAX_LEVELS:
        claim = shares.max(axis=0) + [(column.name, level) in named for level in levels]
        kept, rest = np.split(np.argsort(-claim, kind="stable"), [_MAX_LEVELS - 1])
        names = [*(levels[index] for index in kept), f"({len(rest):,} others)"]
        return Distribution(names, np.c_[shares[:, kept], shares[:, rest].sum(axis=1)])
    if kind == "number":
        order = np.argsort(pd.to_numeric(np.array(levels, object), errors="coerce"))
    return Distribution([levels[index] for index in order], shares[:, order])


def _level_codes(column: pd.Series, kind: columns.Kind) -> tuple[np.ndarray, list[str]]:
    if kind == "flag":
        codes, levels = np.nan_to_num(Column(column).flags, nan=-1).astype(int), ["no", "yes"]
    else:
        codes, levels = columns.as_levels(column)
    if (codes < 0).any():
        codes, levels = np.where(codes < 0, len(levels), codes), [*levels, "(missing)"]
    return codes, levels


def _shares(codes: np.ndarray, bins: int, inside: np.ndarray) -> np.ndarray:
    """(2, bins) from each row's bin, which is -1 for a row in none."""
    counts = np.array([np.bincount(codes[r] + 1, minlength=bins + 1) for r in (~inside, inside)])
    return counts[:, 1:] / counts.sum(axis=1, keepdims=True)
