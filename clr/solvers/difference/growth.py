"""Growing a simple rule whose slope differs into the k-DNF that marks the difference best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from clr.solvers.difference.space import Screen, Space
from clr.solvers.problem import Indices, Terms
from clr.solvers.terms import dnf, one_out

# Gains are falls in the loss, over the noise variance. A further condition must add more than the
# best of many useless ones would, and multiply the gain by enough for a reader to care.
_GAIN_PER_CONDITION, _FACTOR_PER_CONDITION = 14.0, 1.25
_GAIN_PER_EXCHANGE = 4.0  # to exchange one condition of a longer rule for another
_TIE = 1e-6  # gains that are closer than this differ only by rounding
_SMALLEST_SIDE = 0.04  # the least share of the rows on either side, on the way to a larger rule
_MOST_STEPS = 12
_TERMS_BEGUN = 3  # the first conditions of a new term that are each tried with a second


@dataclass(frozen=True, eq=False)
class Growth:
    """A forward stepwise search over rules, for the largest gain from a change in one slope.

    screen: along that slope's direction. usable: (L,) which attributes a rule may take.
    """

    space: Space
    screen: Screen
    usable: np.ndarray

    def proposals(self, seed: Terms) -> Iterator[Terms]:
        """Yield ever better rules, shortest first, grown from the seed or from its negation.

        Each gains enough over the one before it to pay for its further conditions.
        """
        starts = [seed]
        if size(seed) == 1 and (other := int(self.space.negations[seed[0][0]])) >= 0:
            starts.append(((other,),))
        found = dict.fromkeys([seed, *(rule for start in starts for rule in self._path(start))])
        best, gain = seed, self._gain(seed)
        for rule in sorted(found, key=lambda rule: (size(rule), self._sums(rule)[0])):
            more, own = size(rule) - size(best), self._gain(rule)
            needed = max(gain * _FACTOR_PER_CONDITION**more, gain + _GAIN_PER_CONDITION * more)
            needed += _GAIN_PER_EXCHANGE if size(rule) > 1 else _TIE
            if self._covers_enough(rule) and own > needed:
                best, gain = rule, own
                yield rule

    def _path(self, rule: Terms) -> Iterator[Terms]:
        """Yield each rule that the search visits, and its shorter forms.

        It exchanges conditions while that helps, and then adds the best one.
        """
        for _ in range(_MOST_STEPS):
            yield rule
            yield from (dnf([*others, part]) for others, part in _shorter(rule) if part)
            yield from (dnf(others) for _, others in one_out(rule) if others)
            gain = self._gain(rule)
            exchanged = self._completed(_shorter(rule), self._covers_enough(rule))
            if exchanged[0] > gain + _GAIN_PER_EXCHANGE * (size(rule) > 1) + _TIE:
                rule = exchanged[1]
                continue
            longer = self._longer(rule)
            if longer[0] < gain + _GAIN_PER_CONDITION / 2:
                return
            rule = longer[1]

    def _longer(self, rule: Terms) -> tuple[float, Terms]:
        """Return the gain and the best rule with one more condition, or with a new term of two.

        A new term may gain nothing until it has its second condition.
        """
        stems = [(others, term) for term, others in one_out(rule) if len(term) < self.space.width]
        if len(rule) >= self.space.max_terms:
            return self._completed(stems)
        best = self._completed([*stems, (rule, ())])
        if self.space.width > 1 and best[0] < self._gain(rule) * _FACTOR_PER_CONDITION:
            gains = self._gains(rule, (), within=True)
            starts = np.argsort(-gains, kind="stable")[:_TERMS_BEGUN].tolist()
            deeper = self._completed((rule, (start,)) for start in starts if gains[start] > 0)
            return deeper if deeper[0] > best[0] + _GAIN_PER_CONDITION else best
        return best

    def _completed(
        self, stems: Iterable[tuple[Terms, Indices]], covering: bool = False
    ) -> tuple[float, Terms]:
        """Return the gain and the best rule `others` OR (`part` AND one more), over all stems."""
        best: tuple[float, Terms] = (0.0, ())
        for others, part in stems:
            gains = self._gains(others, part, covering=covering)
            if gains[added := int(np.argmax(gains))] > best[0]:
                best = float(gains[added]), dnf([*others, (*part, added)])
        return best

    def _gains(
        self, others: Terms, part: Indices, covering: bool = False, within: bool = False
    ) -> np.ndarray:
        """Return the gain (L,) of the rule `others` OR (`part` AND a), for each attribute a.

        covering: give no gain to a rule that covers too few rows or too many to be chosen.
        within: judge the new term alone, among the rows that `others` leave.
        """
        attributes, values = self.space.attributes, self.screen.values
        kept = attributes.rule_mask(others)
        rows = np.flatnonzero(attributes.term_mask(part) & ~kept)
        sums = attributes.sums(values[rows], rows)
        if within:
            return Screen(values[rows]).gains(sums)[:, 0] * self.usable
        sums += kept @ values
        sizes, least = sums[:, 0], _SMALLEST_SIDE * self.space.rows
        fits = (sizes > least) & (sizes < self.space.rows - least)
        fits = self.space.allows(sizes) if covering else fits
        return (self.screen.gains(sums)[:, 0] * (fits & self.usable)).round(7)

    def _covers_enough(self, rule: Terms) -> bool:
        return bool(self.space.allows(self._sums(rule)[0]))

    def _sums(self, rule: Terms) -> np.ndarray:
        return self.space.attributes.rule_mask(rule) @ self.screen.values

    def _gain(self, rule: Terms) -> float:
        return round(float(self.screen.gains(self._sums(rule))[0]), 7)


def size(rule: Terms) -> int:
    """Return the number of conditions in a rule."""
    return sum(map(len, rule))


def _shorter(rule: Terms) -> Iterator[tuple[Terms, Indices]]:
    """Yield each way to drop one condition, as the other terms and what is left of its own."""
    return ((others, part) for term, others in one_out(rule) for _, part in one_out(term))
