"""Turn one column into bins, and the Boolean attributes that those bins can express."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clr.data.table import Column, Table
from clr.rules.conditions import Condition, Value, along
from clr.solvers import cuts

MAX_LEVELS = 100
RARE_SHARE = 0.002
_SLIVER = 10  # rows


class Attribute(NamedTuple):
    """Holds in the bins from `start` up to `stop`, except the bin `skip` (-1: none).

    `conditions` is its meaning: one condition, or several when a caller supplies whole terms.
    `depth` grows with the fineness of a cut, so that coarse attributes can be tried first.
    """

    conditions: tuple[Condition, ...]
    start: int
    stop: int
    skip: int = -1
    depth: int = 0


@dataclass(frozen=True)
class Binned:
    """A column as each row's bin. The last bin holds the missing values."""

    codes: np.ndarray
    bins: int
    attributes: list[Attribute]


def bin_column(column: Column, measured: bool = False) -> Binned:
    """Every attribute that the column offers, negations included; none for a constant.

    `measured`: take its numbers for a quantity, even if they look like codes.
    """
    name, kind = column.name, column.kind
    if len(column.order) > 2:
        binned = _along_its_order(column)
    elif kind == "category" or (column.role == "code" and not measured):
        binned = _levels(column)
    elif kind == "duration":
        binned = _cuts(column.seconds, _bounds(name, cuts.roundest_duration))
    elif kind == "flag":
        binned = _two_values(name, column.flags, False, True)
    elif kind == "date":
        dates = column.dates
        moments = np.where(np.isnat(dates), np.nan, dates.astype(np.int64))
        binned = _cuts(moments, _bounds(name, cuts.roundest_date))
    else:
        values = column.numbers
        is_dummy = ((values == 0) | (values == 1) | np.isnan(values)).all()
        binned = (
            _two_values(name, values, 0.0, 1.0)
            if is_dummy
            else _cuts(values, _bounds(name, cuts.roundest_cut))
        )
    last = binned.bins - 1
    missing = np.count_nonzero(binned.codes == last)
    if min(missing, len(column) - missing) < _fewest_rows(len(column)):
        return binned
    gaps = [
        Attribute((Condition(name, "missing"),), last, last + 1),
        Attribute((Condition(name, "present"),), 0, last),
    ]
    return Binned(binned.codes, binned.bins, binned.attributes + gaps)


def bin_condition(table: Table, condition: Condition) -> Binned:
    """A condition that the caller wrote, and its negation."""
    negation = condition.negated()
    codes = np.where(condition.covers(table), 0, np.where(negation.covers(table), 1, 2))
    attributes = [Attribute((condition,), 0, 1), Attribute((negation,), 1, 2)]
    return Binned(codes.astype(np.uint8), 3, attributes)


def bin_term(table: Table, conditions: Sequence[Condition]) -> Binned:
    """A whole term that the caller wrote, as a single attribute."""
    holds = np.ones(len(table), bool)
    for condition in conditions:
        holds &= condition.covers(table)
    return Binned((~holds).astype(np.uint8), 2, [Attribute(tuple(conditions), 0, 1)])


def without_slivers(binned: Binned) -> Binned:
    """Less each "is not" that shuts out only a few rows: a search would pick the unlucky ones."""
    if all(each.skip < 0 for each in binned.attributes):
        return binned
    counts, fewest = np.bincount(binned.codes), min(_SLIVER, len(binned.codes) / 20)
    kept = [each for each in binned.attributes if each.skip < 0 or counts[each.skip] >= fewest]
    return Binned(binned.codes, binned.bins, kept)


def _fewest_rows(rows: int) -> int:
    return max(3, int(RARE_SHARE * rows))


def _cut_depths(rows: int) -> int:
    """15 cuts a column, or 31 where there are rows enough to tell them apart."""
    return 5 if rows >= 2000 else 4


def _two_values(name: str, values: np.ndarray, no: float, yes: float) -> Binned:
    codes = np.nan_to_num(values, nan=2).astype(np.uint8)
    both = [Attribute((Condition(name, "==", v),), i, i + 1) for i, v in ((1, yes), (0, no))]
    return Binned(codes, 3, both if (codes == 0).any() and (codes == 1).any() else [])


def _bounds(name: str, roundest: Callable[[cuts.Gap], Value]) -> Callable[[cuts.Gap], Condition]:
    return lambda gap: Condition(name, "<=", roundest(gap))


def _along_its_order(column: Column) -> Binned:
    order, (codes, levels) = column.order, column.levels
    ranks = np.array([*map(order.index, levels), np.nan])[codes]
    return _cuts(ranks, lambda gap: along(column.name, "<=", order[int(gap.below)], order))


def _cuts(values: np.ndarray, below: Callable[[cuts.Gap], Condition]) -> Binned:
    missing = np.isnan(values)
    gaps = cuts.quantile_gaps(values[~missing], _cut_depths(len(values)))
    codes = np.zeros(len(values), np.uint8)
    attributes = []
    for index, gap in enumerate(gaps, start=1):
        codes += (values >= gap.above).view(np.uint8)
        cut = below(gap)
        attributes += [
            Attribute((cut,), 0, index, depth=gap.depth),
            Attribute((cut.negated(),), index, len(gaps) + 1, depth=gap.depth),
        ]
    codes[missing] = len(gaps) + 1
    return Binned(codes, len(gaps) + 2, attributes)


def _levels(column: Column) -> Binned:
    """The common levels get a bin each; the rare ones share one."""
    name, (codes, levels), counts = column.name, column.levels, column.levels.counts
    commonest = np.sort(np.argsort(-counts, kind="stable")[:MAX_LEVELS])
    common = commonest[counts[commonest] >= _fewest_rows(len(column))]
    bin_of = np.full(len(levels) + 1, len(common), np.uint8)
    bin_of[common], bin_of[-1] = np.arange(len(common)), len(common) + 1
    attributes = []
    for index, level in enumerate(common if len(levels) > 1 else []):
        condition = Condition(
            name, "==", float(levels[level]) if column.kind == "number" else levels[level]
        )
        attributes.append(Attribute((condition,), index, index + 1))
        if not len(levels) == len(common) == 2:  # else the other level is the negation
            attributes.append(Attribute((condition.negated(),), 0, len(common) + 1, skip=index))
    return Binned(bin_of[codes], len(common) + 2, attributes)
