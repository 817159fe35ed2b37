"""The simple rules that the tests range over. They are listed without a look at the target."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from clr.solvers.attributes import Attributes
from clr.solvers.difference.screening import Screen
from clr.solvers.problem import Problem, Terms
from clr.solvers.proposals import DIFFERENT
from clr.solvers.terms import jaccard

_REST = 0.1  # of the rows, which a rule must leave to be compared with
_LEVEL = 0.04  # the same, if they are one level of a category
_FINEST = 3  # 15 cuts a column
_COARSE, _UNITED = 80, 40  # attributes that are paired
_KEPT = 3  # candidates for slopes, and as many for other differences


@dataclass(frozen=True, eq=False)
class Space:
    """The rules that may be chosen: they cover from `fewest` to `most` of the attributes' rows."""

    attributes: Attributes
    fewest: int
    most: int
    width: int
    max_terms: int

    @classmethod
    def of(cls, problem: Problem) -> Space:
        rows, options = len(problem), problem.options
        rest = max(math.ceil(min(options.min_coverage, _REST) * rows), problem.rows.shape[1], 5)
        fewest = max(problem.min_rows, 5)
        return cls(problem.attributes, fewest, rows - rest, problem.width, options.max_terms)

    @property
    def rows(self) -> int:
        return self.attributes.codes.shape[1]

    def allows(self, sizes: np.ndarray) -> np.ndarray:
        return (sizes > self.fewest - 0.5) & (sizes < self.most + 0.5)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.attributes.sums(np.ones((self.rows, 1)))[:, 0]

    @cached_property
    def opposite(self) -> np.ndarray:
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

    def masks(self, rules: list[Terms]) -> np.ndarray:
        return np.array([self.attributes.rule_mask(rule) for rule in rules])

    def different(
        self, rules: Iterable[tuple[int, Terms]], keep: int | None = _KEPT
    ) -> Iterator[tuple[int, Terms]]:
        """The first few that split the rows differently, and not all by the same columns."""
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
        """One attribute for each split, as fine as fit: a named level, or the smaller side."""
        sizes, other = self.sizes, self.opposite
        usable, places = self.allows(sizes), np.arange(len(sizes))
        # One of many levels is too small to be a rule, and may be the first of several that differ.
        is_not = np.array([item.skip >= 0 for item in self.attributes.items])
        usable |= (
            is_not & (sizes >= self.fewest) & (self.rows - sizes >= max(_LEVEL * self.rows, 20))
        )
        rank = sizes + places / len(sizes) + self.rows * is_not
        usable &= ~((other >= 0) & usable[other] & (rank[other] < rank))
        for depth in range(_FINEST, -1, -1):
            if (chosen := usable & (self.attributes.depth <= depth)).sum() <= room:
                break
        return np.flatnonzero(chosen if chosen.any() else usable)

    def simplest(self, room: int) -> list[Terms]:
        """Single conditions or, if none covers enough, unions of two coarse ones."""
        if len(singles := self.singles(room)) or self.max_terms < 2:
            return [((index,),) for index in singles.tolist()]
        coarse = np.flatnonzero((self.attributes.depth == 0) & (self.sizes < self.fewest))
        largest = np.sort(coarse[np.argsort(-self.sizes[coarse], kind="stable")[:_UNITED]])
        unions: list[Terms] = [((a,), (b,)) for a, b in combinations(largest.tolist(), 2)]
        return [rule for rule in unions if self.allows(self.attributes.rule_mask(rule).sum())]

    def sums(self, rules: list[Terms], values: np.ndarray) -> np.ndarray:
        """(M, K) each rule's sum of values (n, K)."""
        if all(len(rule) == len(rule[0]) == 1 for rule in rules):
            return self.attributes.sums(values)[[rule[0][0] for rule in rules]]
        return self.masks(rules) @ values

    def pairs(self, screen: Screen, keep: int) -> tuple[list[Terms], int]:
        """The most promising pairs and parities of coarse attributes, and how many there are."""
        coarse = np.flatnonzero((self.attributes.depth == 0) & (self.sizes >= self.rows / 5))
        balance = abs(self.sizes[coarse] - self.rows / 2).round(6)
        coarse = np.sort(coarse[np.argsort(balance, kind="stable")[:_COARSE]])
        if self.width < 2 or len(coarse) < 2:
            return [], 0
        masks = np.array([self.attributes.mask(index) for index in coarse.tolist()], "f4")
        values = screen.values.astype("f4")
        both = np.array([masks[:, rows] @ values[rows] for rows in masks.astype(bool)], float)
        column, places = self.attributes.column[coarse], {a: i for i, a in enumerate(coarse)}
        first, second = np.nonzero(column[:, None] < column)
        rules: list[Terms] = [((a, b),) for a, b in np.c_[coarse[first], coarse[second]].tolist()]
        sums = [both[first, second]]
        other = np.array([places.get(each, -1) for each in self.opposite[coarse]])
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
    """The Jaccard index of two splits, whichever side each is named by."""
    small = first if first.mean() <= 0.5 else ~first
    return max(jaccard(small, second), jaccard(small, ~second))
