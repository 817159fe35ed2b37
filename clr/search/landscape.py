"""The exact score of any rule, from moment sums on a sample and coverage on all the rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, or_

import numpy as np

from clr.model import moments
from clr.problem.objective import STRICT, Objective, complexity
from clr.problem.problem import Indices, Problem
from clr.problem.terms import count, to_bits, varied

# A rule as the search sees it: its terms, sorted.
Dnf = tuple[Indices, ...]
EVERY_ROW: Dnf = ((),)

_MAX_CACHED_BYTES = 5e7  # of each kind of mask


def dnf(terms: Iterable[Iterable[int]]) -> Dnf:
    rule = tuple(sorted({tuple(sorted(set(term))) for term in terms}))
    return EVERY_ROW if () in rule else rule


@dataclass(frozen=True)
class Goal:
    """The share of the required coverage to aim at, and the price of falling short of it."""

    share: float = 1.0
    penalty: float = STRICT


FINAL = Goal()


class Landscape:
    """Scores rules and remembers them. `sample` may be `whole` itself.

    A sample's sums are scaled to the rows that the rule covers in the whole table. Scores are
    therefore on one scale, and a rule that covers enough rows here truly does.
    """

    def __init__(self, whole: Problem, sample: Problem) -> None:
        self.whole, self.sample = whole, sample
        self.objective = replace(Objective.of(whole), expansion=len(whole) / len(sample))
        self._sums: dict[Dnf, np.ndarray] = {}
        self._parts: dict[Dnf, list[float]] = {}  # rows, loss, baseline, size, steadying factor
        self._masks: dict[Indices, np.ndarray] = {(): np.ones(len(sample), bool)}
        self._bits: dict[Indices, np.ndarray] = {}

    @property
    def tried(self) -> list[Dnf]:
        return list(self._parts)

    def aiming_at(self, goal: Goal) -> Objective:
        if goal.share == 1:
            return self.objective
        min_rows = min(round(goal.share * self.whole.min_rows), len(self.whole))
        return replace(self.objective, min_rows=min_rows)

    def scores(self, rules: Sequence[Dnf], goal: Goal, near: Dnf = ()) -> np.ndarray:
        """Rounded, so that rounding error cannot decide a tie. Rules `near` another cost less."""
        self._measure(rules, near)
        rows, loss, baseline, size, factor = np.array([self._parts[rule] for rule in rules]).T
        objective = self.aiming_at(goal)
        return objective.combine(rows, loss, baseline, size, goal.penalty, factor).round(8)

    def ranked(self, rules: Iterable[Dnf], goal: Goal) -> list[Dnf]:
        distinct = list(dict.fromkeys(rules))
        order = np.argsort(self.scores(distinct, goal), kind="stable").tolist() if distinct else []
        return [distinct[place] for place in order]

    def varied(self, rules: Iterable[Dnf], keep: int, alike: float) -> list[Dnf]:
        """The first `keep` different rules, judged on the sample."""
        return varied(dict.fromkeys(rules), self.mask, keep, alike)

    def rows(self, rule: Dnf) -> int:
        """How many rows of the whole table the rule covers."""
        self._measure([rule])
        return round(self._parts[rule][0])

    def mask(self, rule: Dnf) -> np.ndarray:
        """(n,) the sample's rows that the rule covers. Not to be written to."""
        return reduce(or_, map(self._term_mask, rule)) if rule else ~self._masks[()]

    def row_effects(self, rule: Dnf) -> np.ndarray:
        """(K, n): what each row adds, or would add, to the rule's loss, rows and baseline.

        The loss allows for the refit: r²/(1 − h) for a row inside and r²/(1 + h) for one outside,
        with residual r and leverage h.
        """
        rows, inside, covered = self.sample.rows, self.mask(rule), self.rows(rule)
        residuals, leverage = moments.residuals_and_leverage(self._sums[rule], rows)
        losses = residuals**2 / np.where(inside, np.maximum(1 - leverage, 0.3), 1 + leverage)
        scale = max(covered, 1) / max(self._sums[rule][0], 1)
        return (self.objective.row_parts(rows, losses, inside) * scale).astype("f4")

    def _measure(self, rules: Sequence[Dnf], near: Dnf = ()) -> None:
        new = [rule for rule in dict.fromkeys(rules) if rule not in self._parts]
        if not new:
            return
        masks = np.array([self.mask(rule) for rule in new])
        changes = masks.view("i1") - self.mask(near).view("i1")
        changed = np.flatnonzero(changes.any(axis=0))
        products = self.sample.products.take(changed, axis=0)
        sums = self._sums.get(near, 0) + changes.take(changed, axis=1).astype(float) @ products
        sums[sums[:, 0] == 0] = 0
        self._sums.update(zip(new, sums, strict=True))

        rows = sums[:, 0] if self.sample is self.whole else np.array([*map(self._count, new)])
        scale = rows / np.maximum(sums[:, 0], 1)
        # A rule with no row in the sample has shown nothing, and must not look perfect.
        loss = np.where(sums[:, 0] > 0, moments.residual_sums(sums) * scale, 1e30)
        baseline, sizes = self.objective.baseline(sums) * scale, [*map(complexity, new)]
        factors = self.objective.steady(self.sample.rows, masks, sums, new)
        parts = np.array([rows, loss, baseline, sizes, factors]).T.tolist()
        self._parts.update(zip(new, parts, strict=True))

    def _term_mask(self, term: Indices) -> np.ndarray:
        if (mask := self._masks.get(term)) is None:
            if len(self._masks) * len(self.sample) > _MAX_CACHED_BYTES:
                self._masks = {(): self._masks[()]}
            mask = self._masks[term] = self.sample.attributes.term_mask(term)
        return mask

    def _count(self, rule: Dnf) -> int:
        return (
            len(self.whole) if () in rule else int(count(reduce(or_, map(self._term_bits, rule))))
        )

    def _term_bits(self, term: Indices) -> np.ndarray:
        if (bits := self._bits.get(term)) is None:
            if len(self._bits) * len(self.whole) > 8 * _MAX_CACHED_BYTES:
                self._bits = {key: kept for key, kept in self._bits.items() if len(key) == 1}
            if len(term) == 1:
                bits = to_bits(self.whole.attributes.holds(term[0]))
            else:
                bits = reduce(and_, (self._term_bits((index,)) for index in term))
            self._bits[term] = bits
        return bits
