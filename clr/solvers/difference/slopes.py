"""The search for a difference in slopes: test conditions and pairs, then grow the best."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from clr.inference.null_models import NullModels
from clr.inference.score_tests import ScoreTests, score_tests
from clr.model.fit import Fit
from clr.progress import Clock
from clr.records.comparison import SLOPES_SHARE, DifferenceTest
from clr.records.evidence import SIGNIFICANCE
from clr.solvers.difference.growth import Growth, size
from clr.solvers.difference.screening import Screen
from clr.solvers.difference.space import Space, overlap_of_splits
from clr.solvers.problem import Terms

_PAIRS = 12  # that are tested exactly
_SINGLES_SHARE = 0.8  # of the slopes' level; pairs and parities have the rest
_REFITS = 8
_MUCH_ALIKE, _NOMINAL = 0.5, 2.0  # a Jaccard index, and a z
_EARNED = 9.0  # what each further condition must add to z²
_NEARLY = 0.7  # of z², which a rule with another cut must keep


class Found(NamedTuple):
    """worth: the fall in the standardised loss."""

    rule: Terms
    test: DifferenceTest
    worth: float


@dataclass(frozen=True, eq=False)
class SlopeSearch:
    """The slope tests of the single conditions, and of the pairs. full: every simpler account."""

    nulls: NullModels
    space: Space
    full: Fit
    rules: list[Terms]
    singles: ScoreTests
    pairs: ScoreTests

    @classmethod
    def of(cls, nulls: NullModels, space: Space, rules: list[Terms], room: int) -> Self:
        predictors = nulls.predictors
        screen = Screen.of(nulls.additive, predictors)
        promise = screen.gains(space.sums(rules, screen.values))
        promise = (promise * _allowed(nulls, space, rules)).max(axis=1)
        full = nulls.full(space.attributes.rule_mask(rules[np.argmax(promise)]))
        likely = [rules[place] for place in np.sort(np.argsort(-promise, kind="stable")[:room])]
        pairs, tried = space.pairs(Screen.of(full, predictors), _PAIRS)
        alone, paired = (_slope_tests(nulls, space, full, each) for each in (likely, pairs))
        tests = alone.among(len(rules)), replace(paired, tried=tried * len(predictors))
        return cls(nulls, space, full, likely + pairs, *tests)

    def p_value(self, rule: Terms) -> float:
        """Of any single condition."""
        return float(self.singles.p_values(self._z(rule).max(keepdims=True))[0] / self._share)

    def leading(self, clock: Clock) -> list[Found]:
        """The tests say whether slopes differ. Least squares says where, among the rules that
        they single out and those that hold for much the same rows.
        """
        singles, pairs, level = self.singles, self.pairs, SIGNIFICANCE * SLOPES_SHARE
        p = np.append(singles.p_values() / self._share, pairs.p_values() / (1 - _SINGLES_SHARE))
        if p.min() > level:
            rule = self.rules[np.argmin(p)]
            return [Found(rule, DifferenceTest(float(p.min()), 1.0), 0.0)]
        # A pair has had more ways to fit the noise, and growth reaches it from a condition
        # that hints at it.
        alone, paired = (part.min(initial=1) <= level for part in np.split(p, [len(singles.z)]))
        hidden = paired and pairs.largest.max() > 2 * singles.largest.max()
        scores = singles if alone and not hidden else pairs
        start = 0 if scores is singles else len(singles.z)
        rules, p = self.rules[start : start + len(scores.z)], p[start : start + len(scores.z)]
        strongest, masks = np.argmax(scores.largest), self.space.masks(rules)
        alike = np.array(
            [overlap_of_splits(masks[strongest], mask) >= _MUCH_ALIKE for mask in masks]
        )
        likely = np.flatnonzero((p <= level) | (alike & (scores.largest >= _NOMINAL)))
        likely = likely[np.argsort(-scores.gain[likely].sum(axis=1), kind="stable")]
        worth = {place: self._worth(rules[place]) for place in likely[:_REFITS].tolist()}
        first = max(worth, key=worth.__getitem__)
        p[first] = p.min()
        order = dict.fromkeys([first, *(place for place in likely.tolist() if p[place] <= level)])
        found = []
        for place, seed in self.space.different((place, rules[place]) for place in order):
            rule = seed if clock.expired else self._grown(seed)
            found.append(Found(rule, DifferenceTest(float(p[place]), 1.0), self._worth(rule)))
        return found

    @property
    def _share(self) -> float:
        return _SINGLES_SHARE if self.pairs.tried else 1.0

    def _z(self, rule: Terms) -> np.ndarray:
        return abs(_slope_tests(self.nulls, self.space, self.full, [rule]).z[0])

    def _worth(self, rule: Terms) -> float:
        inside = self.space.attributes.rule_mask(rule)
        uncut = self.nulls.uncut_by(self.space.columns(rule))
        return self.full.interaction_gain(inside, self.nulls.predictors[uncut])

    def _grown(self, seed: Terms) -> Terms:
        """Growth follows one direction: the change in those slopes that clearly change."""
        space, z, inside = self.space, self._z(seed), self.space.attributes.rule_mask(seed)
        changing = self.nulls.predictors[z >= min(3, z.max())]
        direction = (
            self.full.extended(inside[None]).extended(inside * changing).coefficients @ changing
        )
        own = self.nulls.predictor_columns[np.argmax(z)]
        usable = [all(c.column not in own for c in i.conditions) for i in space.attributes.items]
        screen = Screen.of(self.full, direction[None] / (direction.std() + 1e-12))
        best, evidence = seed, z.max() ** 2
        # Least squares proposes. A few far rows can sway it, so the robust test must agree.
        for rule in Growth(space, screen, np.array(usable)).proposals(seed):
            more, found = size(rule) - size(best), self._z(rule).max() ** 2
            needed = evidence + _EARNED * more if more > 0 else _NEARLY * evidence
            if found >= needed and self._worth(rule) >= self._worth(best) * (1 - 1e-9):
                best, evidence = rule, max(found, evidence * (more <= 0))
        return self._named_side(best)

    def _named_side(self, rule: Terms) -> Terms:
        """Growth may reach a split from either side, and only rounding would choose."""
        other = ((int(self.space.opposite[rule[0][0]]),),)
        if size(rule) > 1 or other not in self.rules:
            return rule
        return other if overlap_of_splits(*self.space.masks([rule, other])) == 1 else rule


def _allowed(nulls: NullModels, space: Space, rules: list[Terms]) -> np.ndarray:
    """(M, d) the slopes that are tested for each rule."""
    allowed = [nulls.uncut_by(space.columns(rule)) for rule in rules]
    return np.array(allowed, bool).reshape(len(rules), len(nulls.predictor_columns))


def _slope_tests(nulls: NullModels, space: Space, full: Fit, rules: list[Terms]) -> ScoreTests:
    if not rules:
        none = np.zeros((0, len(nulls.predictors)))
        return ScoreTests(none, none, none)
    allowed = _allowed(nulls, space, rules)
    return score_tests(full, space.masks(rules), nulls.predictors, allowed)
