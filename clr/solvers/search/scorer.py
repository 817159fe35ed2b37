"""The exact score of any rule, from moment sums on a sample and coverage on all the rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_, or_

import numpy as np

from clr.inference.chow import stray_losses
from clr.model.moments import Moments
from clr.solvers.objective import STRICT, Objective, Totals, complexity
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.pruning import has_tiny_term
from clr.solvers.terms import count, to_bits, varied

_MAX_CACHED_BYTES = 5e7  # of each kind of mask
_MIN_REFIT_FACTOR = 0.3  # a floor on 1 − h, since r²/(1 − h) has no bound as leverage h nears 1


@dataclass(frozen=True)
class Coverage:
    """A coverage to aim at: a multiple of the required rows, and the penalty for falling short."""

    share: float = 1.0
    penalty: float = STRICT


REQUIRED = Coverage()


@dataclass(frozen=True, eq=False)
class RowTotals:
    """What each row adds to a rule's `Totals`, or would add if the rule covered it.

    values: (K, n) its loss, count, mass and baseline. One that equals the one before is left out,
    since each costs a histogram. `mass_index` says which of the K is the mass.
    """

    values: np.ndarray
    mass_index: int
    rank: float

    def totals(self, sums: np.ndarray) -> Totals:
        """Return the totals that sums (K, …) of `values` stand for."""
        return Totals(sums[1], sums[self.mass_index], sums[0], sums[-1], np.array(self.rank, "f4"))


class Scorer:
    """A cache of rules' scores on `sample`, which may be the `whole` problem itself.

    A sample's sums are scaled to the rows that the rule covers in the whole table. Scores are
    therefore on one scale, and a rule that covers enough rows here truly does.
    """

    def __init__(self, whole: Problem, sample: Problem) -> None:
        self.whole, self.sample = whole, sample
        self.objective = Objective.of(whole)
        self._moments: dict[Terms, np.ndarray] = {}  # their `values`
        self._totals: dict[Terms, list[float]] = {}  # the `Totals`, then the complexity
        self._masks: dict[Indices, np.ndarray] = {(): np.ones(len(sample), bool)}
        self._bits: dict[Indices, np.ndarray] = {}

    @property
    def tried(self) -> list[Terms]:
        return list(self._totals)

    def objective_for(self, coverage: Coverage) -> Objective:
        if coverage.share == 1:
            return self.objective
        min_rows = min(round(coverage.share * self.whole.min_rows), len(self.whole))
        return replace(self.objective, min_rows=min_rows)

    def scores(self, rules: Sequence[Terms], coverage: Coverage, near: Terms = ()) -> np.ndarray:
        """Return the rules' scores, rounded so that rounding error cannot decide a tie.

        `near` is a rule already scored. Only the rows in which they differ from it are summed.
        """
        self._measure(rules, near)
        *totals, size = np.array([self._totals[rule] for rule in rules]).T
        return self.objective_for(coverage).score(Totals(*totals), size, coverage.penalty).round(8)

    def ranked(self, rules: Iterable[Terms], coverage: Coverage) -> list[Terms]:
        """Return the distinct rules, best first."""
        if not (distinct := list(dict.fromkeys(rules))):
            return []
        order = np.argsort(self.scores(distinct, coverage), kind="stable").tolist()
        return [distinct[place] for place in order]

    def varied(self, rules: Iterable[Terms], keep: int, alike: float) -> list[Terms]:
        """Return the first `keep` rules whose Jaccard indices on the sample are below `alike`."""
        return varied(dict.fromkeys(rules), self.mask, keep, alike)

    def rows(self, rule: Terms) -> int:
        """Return how many rows of the whole table the rule covers."""
        self._measure([rule])
        return round(self._totals[rule][0])

    def mask(self, rule: Terms) -> np.ndarray:
        """Return the mask (n,) of the rule's rows in the sample. It must not be written to."""
        return reduce(or_, map(self._term_mask, rule)) if rule else ~self._masks[()]

    def shares_one_line(self, rule: Terms) -> bool:
        """Return whether every term shares the rule's line, and adds rows enough to show it."""
        if len(rule) < 2:
            return True
        alone = [(term,) for term in rule]
        self._measure([rule, *alone])
        whole, masks = Moments(self._moments[rule]), np.array([*map(self.mask, alone)])
        if has_tiny_term(masks, whole, self.whole.overall):
            return False
        strays, _, _ = stray_losses(whole, Moments(np.array([self._moments[t] for t in alone])))
        return not strays.any()

    def row_totals(self, rule: Terms) -> RowTotals:
        """Return what each row of the sample adds, or would add, to the rule's totals.

        The loss allows for the refit: w·r²/(1 − h) for a row inside and w·r²/(1 + h) for one
        outside, with weight w, residual r and leverage h.
        """
        sample, inside, covered = self.sample, self.mask(rule), self.rows(rule)
        moments, ones = Moments(self._moments[rule]), np.ones(len(sample))
        weights = ones if sample.weights is None else sample.weights
        residuals, leverage = moments.residuals_and_leverage(sample.rows)
        leverage *= weights
        refit = np.where(inside, np.maximum(1 - leverage, _MIN_REFIT_FACTOR), 1 + leverage)
        parts = [weights * residuals**2 / refit, ones] + [weights] * (weights is not ones)
        mass = len(parts) - 1
        if reference := self.objective.reference:
            parts.append(weights * (sample.rows @ reference(moments, sample.overall)) ** 2)
        values = np.array(parts) * (max(covered, 1) / max(float(moments.count), 1))
        *_, rank, _ = self._totals[rule]
        return RowTotals(values.astype("f4"), mass, rank)

    def _measure(self, rules: Sequence[Terms], near: Terms = ()) -> None:
        """Cache the moments and totals of those rules that are new."""
        new = [rule for rule in dict.fromkeys(rules) if rule not in self._totals]
        if not new:
            return
        masks = np.array([self.mask(rule) for rule in new])
        changes = masks.view("i1") - self.mask(near).view("i1")
        changed = np.flatnonzero(changes.any(axis=0))
        each = self.sample.row_moments.values.take(changed, axis=0)
        values = self._moments.get(near, 0) + changes.take(changed, axis=1).astype(float) @ each
        moments = Moments(values)
        values[moments.count == 0] = 0
        self._moments.update(zip(new, values, strict=True))

        seen, mass, loss, baseline, rank = self.objective.totals(moments)
        rows = seen if self.sample is self.whole else np.array([*map(self._count, new)])
        scale = rows / np.maximum(seen, 1)
        # A rule with no row in the sample has shown nothing, and must not look perfect.
        loss = np.where(seen > 0, loss * scale, 1e30)
        # The coefficients were fitted to the sample, and flatter it by that much more.
        rank = (rank + 1) * len(self.whole) / len(self.sample) - 1
        totals = Totals(rows, mass * scale, loss, baseline * scale, rank)
        cached = np.array([*totals, [*map(complexity, new)]]).T.tolist()
        self._totals.update(zip(new, cached, strict=True))

    def _term_mask(self, term: Indices) -> np.ndarray:
        if (mask := self._masks.get(term)) is None:
            if len(self._masks) * len(self.sample) > _MAX_CACHED_BYTES:
                self._masks = {(): self._masks[()]}
            mask = self._masks[term] = self.sample.attributes.term_mask(term)
        return mask

    def _count(self, rule: Terms) -> int:
        if () in rule:
            return len(self.whole)
        return int(count(reduce(or_, map(self._term_bits, rule))))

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
