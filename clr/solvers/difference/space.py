"""The simple rules that are tested for a difference, and the screen that shortlists them.

The rules are listed without a look at the target, so that a test can allow for their number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from clr.model.fit import Fit
from clr.solvers.attributes import Attributes
from clr.solvers.problem import Problem, Terms
from clr.solvers.proposals import DIFFERENT
from clr.solvers.terms import jaccard

# The share of the rows that a rule must leave outside, to be compared with.
_LEAST_OUTSIDE = 0.1
# "Is not this level" may leave fewer: this share of the rows, and so many.
_LEAST_LEVEL_SHARE, _LEAST_LEVEL_ROWS = 0.04, 20
_LEAST_SIDE_ROWS = 5  # on either side of any rule, however small the table
_MOST_LEVELS_DIVIDED = 6  # which divide in 25 ways. More would cost every other test its power.
_FINEST_DEPTH = 3  # of a column's cuts, which gives up to 15 of them
# Pairs grow with the square of the attributes, so only so many are joined by AND, and by OR.
_MOST_INTERSECTED, _MOST_UNITED = 80, 40
_LEAST_PAIRED = 1 / 5  # the share of the rows that an attribute must cover to be joined by AND
_CANDIDATES = 3  # for a difference in slopes, and as many for other differences
_LARGEST_RESIDUAL = 4  # standard deviations, at which the screen clips a residual


@dataclass(frozen=True, eq=False)
class Screen:
    """A quick estimate of what any set of rows gains from slopes of its own, from sums alone.

    On each side of the set, a null model's residuals e are regressed on each of K directions x.
    values: (n, 3K + 3) what to sum over a set: 1, w, we, and then wx, wx² and wxe, for weights w.
    """

    values: np.ndarray

    @classmethod
    def of(cls, fit: Fit, directions: np.ndarray) -> Screen:
        """Return the screen of a null model's residuals along directions (K, n)."""
        root, x = fit.root, directions * fit.root
        e = fit.residuals / (np.sqrt(fit.dispersion) + 1e-7)
        e = e.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
        lines = [np.ones(len(root)), root**2, root * e, x * root, x * x, x * e]
        return cls(np.ascontiguousarray(np.vstack(lines).T))

    def gains(self, sums: np.ndarray) -> np.ndarray:
        """Return the fall in the loss (…, K), over the noise variance, from each set's sums."""
        (inside, within), (outside, without) = map(_slopes, (sums, self.values.sum(axis=0) - sums))
        return (inside - outside) ** 2 * within * without / (within + without)


def _slopes(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each slope (…, K), and the centred sum of squares of its direction."""
    mass, e = np.maximum(sums[..., 1:2], 1e-9), sums[..., 2:3]
    x, xx, xe = np.split(sums[..., 3:], 3, axis=-1)
    # A slight ridge keeps rounding error from giving a slope to a constant direction.
    spread = np.maximum(xx - x * x / mass, 0) + 1e-4 * xx + 1e-3
    return (xe - x * e / mass) / spread, spread


@dataclass(frozen=True, eq=False)
class Space:
    """The rules that may be chosen, from L attributes on n rows.

    fewest, most: the bounds on the rows that a rule covers.
    width, max_terms: the bounds on the conditions in a term, and on the terms in a rule.
    """

    attributes: Attributes
    fewest: int
    most: int
    width: int
    max_terms: int

    @classmethod
    def of(cls, problem: Problem) -> Space:
        rows, options = len(problem), problem.options
        outside = math.ceil(min(options.min_coverage, _LEAST_OUTSIDE) * rows)
        most = rows - max(outside, problem.rows.shape[1], _LEAST_SIDE_ROWS)
        fewest = max(problem.min_rows, _LEAST_SIDE_ROWS)
        return cls(problem.attributes, fewest, most, problem.width, options.max_terms)

    @property
    def rows(self) -> int:
        return self.attributes.codes.shape[1]

    def allows(self, sizes: np.ndarray) -> np.ndarray:
        """Return which of these numbers of rows a rule may cover."""
        return (sizes > self.fewest - 0.5) & (sizes < self.most + 0.5)

    @cached_property
    def sizes(self) -> np.ndarray:
        """(L,) the number of rows that each attribute covers."""
        return self.attributes.sums(np.ones((self.rows, 1)))[:, 0]

    @cached_property
    def negations(self) -> np.ndarray:
        """(L,) the index of each attribute's negation, or -1."""
        items = self.attributes.items
        index = {item.conditions: place for place, item in enumerate(items)}
        negated = (tuple(c.negated() for c in item.conditions) for item in items)
        found = np.array([index.get(each, -1) if len(each) == 1 else -1 for each in negated])
        # The two levels of a two-valued category are named, and not negated.
        for start, stop in zip(self.attributes.starts, self.attributes.starts[1:], strict=False):
            if stop - start >= 2 and found[start] < 0 and found[start + 1] < 0:
                found[[start, start + 1]] = start + 1, start
        return found

    def columns(self, rule: Terms) -> set[str]:
        items = self.attributes.items
        return {c.column for term in rule for index in term for c in items[index].conditions}

    def cuts(self, rule: Terms) -> bool:
        """Return whether a rule cuts a quantity, and does not only name levels."""
        items = self.attributes.items
        return any(c.is_bound for term in rule for index in term for c in items[index].conditions)

    def masks(self, rules: list[Terms]) -> np.ndarray:
        return np.array([self.attributes.rule_mask(rule) for rule in rules])

    def distinct(
        self, rules: Iterable[tuple[int, Terms]], keep: int | None = _CANDIDATES
    ) -> Iterator[tuple[int, Terms]]:
        """Yield the numbered rules that split the rows unlike any before them.

        With `keep`, yield only so many, and skip a rule on the same columns as an earlier one.
        """
        seen: list[tuple[set[str], np.ndarray]] = []
        for place, rule in rules:
            columns = self.columns(rule)
            if keep and any(columns == other for other, _ in seen):
                continue
            mask = self.attributes.rule_mask(rule)
            if all(overlap_of_splits(mask, other) < DIFFERENT for _, other in seen):
                seen.append((columns, mask))
                yield place, rule
            if len(seen) == keep:
                return

    def singles(self, room: int) -> np.ndarray:
        """Return one attribute for each split of the rows, at the finest cuts that fit in `room`.

        Of a split's two sides, it is the one that names a level, or else the smaller.
        """
        sizes, other = self.sizes, self.negations
        usable, places = self.allows(sizes), np.arange(len(sizes))
        # One of many levels is too small to be a rule, and may be the first of several that differ.
        is_not = np.array([item.skip >= 0 for item in self.attributes.items])
        least = max(_LEAST_LEVEL_SHARE * self.rows, _LEAST_LEVEL_ROWS)
        usable |= is_not & (sizes >= self.fewest) & (self.rows - sizes >= least)
        rank = sizes + places / len(sizes) + self.rows * is_not
        usable &= ~((other >= 0) & usable[other] & (rank[other] < rank))
        for depth in range(_FINEST_DEPTH, -1, -1):
            if (chosen := usable & (self.attributes.depth <= depth)).sum() <= room:
                break
        return np.flatnonzero(chosen if chosen.any() else usable)

    def level_unions(self) -> list[Terms]:
        """Return each way to divide a category's levels in two, with two or more on either side.

        Half the levels may differ from the other half though no single level stands out.
        """
        items, found = self.attributes.items, list[Terms]()
        for start, stop in pairwise(self.attributes.starts.tolist()):
            named = ((index, items[index].conditions) for index in range(start, stop))
            levels = [index for index, (first, *more) in named if first.op == "==" and not more]
            if len(levels) > _MOST_LEVELS_DIVIDED:
                continue
            for count in range(2, min(len(levels) - 2, self.max_terms) + 1):
                for some in combinations(levels, count):
                    rest = [index for index in levels if index not in some]
                    listed = tuple((index,) for index in rest) in found
                    if not listed and self.allows(self.sizes[list(some)].sum()):
                        found.append(tuple((index,) for index in some))
        return found

    def simplest(self, room: int) -> list[Terms]:
        """Return the single conditions or, if none covers enough, unions of two coarse ones."""
        if len(singles := self.singles(room)) or self.max_terms < 2:
            return [((index,),) for index in singles.tolist()]
        coarse = np.flatnonzero((self.attributes.depth == 0) & (self.sizes < self.fewest))
        largest = np.sort(coarse[np.argsort(-self.sizes[coarse], kind="stable")[:_MOST_UNITED]])
        unions: list[Terms] = [((a,), (b,)) for a, b in combinations(largest.tolist(), 2)]
        return [rule for rule in unions if self.allows(self.attributes.rule_mask(rule).sum())]

    def sums(self, rules: list[Terms], values: np.ndarray) -> np.ndarray:
        """Return the sums (M, K) of values (n, K) over the rows of each of M rules."""
        if all(len(rule) == len(rule[0]) == 1 for rule in rules):
            return self.attributes.sums(values)[[rule[0][0] for rule in rules]]
        return self.masks(rules) @ values

    def pairs(self, screen: Screen, keep: int) -> tuple[list[Terms], int]:
        """Return the `keep` pairs of coarse attributes that gain most, and how many were screened.

        A pair is "a AND b", or the parity "a AND b, OR neither".
        """
        coarse = np.flatnonzero(
            (self.attributes.depth == 0) & (self.sizes / self.rows >= _LEAST_PAIRED)
        )
        balance = abs(self.sizes[coarse] - self.rows / 2).round(6)
        coarse = np.sort(coarse[np.argsort(balance, kind="stable")[:_MOST_INTERSECTED]])
        if self.width < 2 or len(coarse) < 2:
            return [], 0
        masks = np.array([self.attributes.mask(index) for index in coarse.tolist()], "f4")
        values = screen.values.astype("f4")
        both = np.array([masks[:, rows] @ values[rows] for rows in masks.astype(bool)], float)
        column, places = self.attributes.column[coarse], {a: i for i, a in enumerate(coarse)}
        first, second = np.nonzero(column[:, None] < column)
        rules: list[Terms] = [((a, b),) for a, b in np.c_[coarse[first], coarse[second]].tolist()]
        sums = [both[first, second]]
        other = np.array([places.get(each, -1) for each in self.negations[coarse]])
        if self.max_terms > 1:
            paired = np.flatnonzero((other[first] > first) & (other[second] >= 0))
            a, b = other[first[paired]], other[second[paired]]
            sums.append(sums[0][paired] + both[a, b])
            rules += [
                (*rules[i], tuple(rest))
                for i, rest in zip(paired, np.c_[coarse[a], coarse[b]].tolist(), strict=True)
            ]
        stacked = np.concatenate(sums)
        usable = np.flatnonzero(self.allows(stacked[:, 0]))
        best = np.argsort(-screen.gains(stacked[usable]).max(axis=1), kind="stable")[:keep]
        return [rules[place] for place in usable[best]], len(usable)


def overlap_of_splits(first: np.ndarray, second: np.ndarray) -> float:
    """Return the Jaccard index of two splits of the rows, whichever side each mask marks."""
    small = first if first.mean() <= 0.5 else ~first
    return max(jaccard(small, second), jaccard(small, ~second))
