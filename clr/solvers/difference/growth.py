"""From a simple rule whose slope differs to the k-DNF that marks the difference best."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from clr.solvers.difference.screening import Screen
from clr.solvers.difference.space import Space
from clr.solvers.problem import Indices, Terms
from clr.solvers.terms import dnf, one_out

# A condition earns its place by adding to the gain both more than the best of many useless ones
# would (in units of the noise), and a share that a reader would care about.
_BEYOND_LUCK = 14.0
_WORTHWHILE = 1.25
_BETTER = 4.0  # to exchange one condition of a longer rule for another
_SMALLEST = 0.04  # of the rows, on either side, on the way to a rule that covers enough
_MOST_STEPS = 12


@dataclass(frozen=True, eq=False)
class Growth:
    """screen: for one direction. usable: (L,) the attributes that a rule may take."""

    space: Space
    screen: Screen
    usable: np.ndarray

    def proposals(self, seed: Terms) -> Iterator[Terms]:
        """Of the rules on the way from the seed or its opposite, each that is worth its length."""
        starts = [seed]
        if size(seed) == 1 and (other := int(self.space.opposite[seed[0][0]])) >= 0:
            starts.append(((other,),))
        found = dict.fromkeys([seed, *(rule for start in starts for rule in self._path(start))])
        best, gain = seed, self._gain(seed)
        for rule in sorted(found, key=lambda rule: (size(rule), self._sums(rule)[0])):
            more, own = size(rule) - size(best), self._gain(rule)
            needed = max(gain * _WORTHWHILE**more, gain + _BEYOND_LUCK * more)
            needed += _BETTER if size(rule) > 1 else 1e-6
            if self._covers_enough(rule) and own > needed:
                best, gain = rule, own
                yield rule

    def _path(self, rule: Terms) -> Iterator[Terms]:
        """Forward stepwise: exchange conditions while that helps, then add the best one."""
        for _ in range(_MOST_STEPS):
            yield rule
            yield from (dnf([*others, part]) for others, part in _shorter(rule) if part)
            yield from (dnf(others) for _, others in one_out(rule) if others)
            gain = self._gain(rule)
            exchanged = self._completed(_shorter(rule), self._covers_enough(rule))
            if exchanged[0] > gain + _BETTER * (size(rule) > 1) + 1e-6:
                rule = exchanged[1]
                continue
            longer = self._longer(rule)
            if longer[0] < gain + _BEYOND_LUCK / 2:
                return
            rule = longer[1]

    def _longer(self, rule: Terms) -> tuple[float, Terms]:
        """With one more condition. A new term may only show its worth with its second."""
        stems = [(others, term) for term, others in one_out(rule) if len(term) < self.space.width]
        if len(rule) >= self.space.max_terms:
            return self._completed(stems)
        best = self._completed([*stems, (rule, ())])
        if self.space.width > 1 and best[0] < self._gain(rule) * _WORTHWHILE:
            gains = self._gains(rule, (), within=True)
            starts = np.argsort(-gains, kind="stable")[:3].tolist()
            deeper = self._completed((rule, (start,)) for start in starts if gains[start] > 0)
            return deeper if deeper[0] > best[0] + _BEYOND_LUCK else best
        return best

    def _completed(
        self, stems: Iterable[tuple[Terms, Indices]], covering: bool = False
    ) -> tuple[float, Terms]:
        """The best rule `others` OR (`part` AND one more attribute), with its gain."""
        best: tuple[float, Terms] = (0.0, ())
        for others, part in stems:
            gains = self._gains(others, part, covering=covering)
            if gains[added := int(np.argmax(gains))] > best[0]:
                best = float(gains[added]), dnf([*others, (*part, added)])
        return best

    def _gains(
        self, others: Terms, part: Indices, covering: bool = False, within: bool = False
    ) -> np.ndarray:
        """(L,). `within`: against the rest of the rows that `others` leave, and not all of them."""
        attributes, values = self.space.attributes, self.screen.values
        kept = attributes.rule_mask(others)
        rows = np.flatnonzero(attributes.term_mask(part) & ~kept)
        sums = attributes.sums(values[rows], rows)
        if within:
            return Screen(values[rows]).gains(sums)[:, 0] * self.usable
        sums += kept @ values
        sizes, least = sums[:, 0], _SMALLEST * self.space.rows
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
    return sum(map(len, rule))


def _shorter(rule: Terms) -> Iterator[tuple[Terms, Indices]]:
    """The other terms, and one term less one of its conditions."""
    return ((others, part) for term, others in one_out(rule) for _, part in one_out(term))
