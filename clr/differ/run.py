"""The search for differences: test the simple rules, then grow those whose slopes differ."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from clr.differ.background import Background
from clr.differ.basis import Basis
from clr.differ.families import Space, Terms
from clr.differ.growth import Growth, size
from clr.differ.reasons import any_difference
from clr.differ.scores import Scores, score_tests
from clr.differ.screening import Screen
from clr.errors import ClrError, worded
from clr.model.moments import Moments
from clr.problem.problem import Problem
from clr.problem.proposals import DIFFERENT, Proposal, Solution, in_cover_order
from clr.problem.terms import jaccard
from clr.progress import Clock
from clr.results.comparison import SLOPES_SHARE, Test
from clr.results.verdict import SIGNIFICANCE

_WORK = 6e6  # rows × rules × predictors that are tested exactly
_PAIRS = 12  # that are tested exactly
_SINGLES_SHARE = 0.8  # of the slopes' level; pairs and parities have the rest
_EACH = 3  # candidates of either sort
_REFITS = 8
_MUCH_ALIKE, _NOMINAL = 0.5, 2.0  # a Jaccard index, and a z
_EARNED = 9.0  # what each further condition must add to z²
_NEARLY = 0.7  # of z², which a rule with another cut must keep
DWARFED = 10  # a difference in slopes comes first unless another is worth so many times more


class Found(NamedTuple):
    """worth: the fall in the standardised loss."""

    rule: Terms
    test: Test
    worth: float


def rows_compared(min_coverage: float) -> int:
    """So many rows show any difference that is large enough to matter."""
    return int(np.clip(500 / min_coverage, 8000, 40_000))


def run_differences(problem: Problem, clock: Clock) -> Solution:
    clock.report("Fitting the simpler accounts", 0)
    sample = problem.sample(rows_compared(problem.options.min_coverage))
    background = Background.of(sample.table, sample.scaling, sample.options, sample.units)
    space = Space.of(sample)
    if sample is not problem:  # so that a rule which covers enough of the sample also does of all
        space = replace(space, fewest=space.fewest + 3 * int(space.fewest**0.5))
    found = _search(background, space, sample, clock)
    proposals = [
        replace(Proposal.of(problem, "search", in_cover_order(problem, each.rule)), test=each.test)
        for each in found
    ]
    note = f"Differences were sought in a sample of {len(sample):,} of the {len(problem):,} rows."
    rivals = [(index,) for index in space.singles(100).tolist()]
    return Solution(
        problem, proposals, rivals, (note,) * (sample is not problem and not problem.sampled)
    )


def _search(background: Background, space: Space, problem: Problem, clock: Clock) -> list[Found]:
    room = max(int(_WORK / background.predictors.size), 20)
    if not (rules := space.simplest(room)):
        raise ClrError(
            worded(
                "No simple rule covers {share} of the rows and leaves enough to compare them with. "
                "Lower {min_coverage}, or choose other columns for the rule.",
                share=f"{space.fewest / space.rows:.0%}",
            )
        )
    clock.report("Testing each condition's slopes", 0.2)
    slopes = _SlopeSearch.of(background, space, rules, room)
    sloped = slopes.leading(clock)

    clock.report("Testing for any other difference", 0.7)
    worth = _separate_lines(problem, rules, ~background.far)
    kept = np.sort(np.argsort(-worth, kind="stable")[:room])
    scores = _screened(
        any_difference(background, space.masks([rules[at] for at in kept])), len(rules)
    )
    p_any, level = scores.p_values(), SIGNIFICANCE * (1 - SLOPES_SHARE)
    near = abs(scores.z[:, : len(background.predictors) + 1]).max(axis=1)
    if (
        background.far.any() and scores.p_values(near).min() > level
    ):  # only they are left to tell of
        worth = _separate_lines(problem, rules, np.ones(len(problem), bool))
    order = _best_first(p_any, worth[kept], level)
    others = [
        Found(rule, Test(slopes.p_value(rule), float(p_any[at])), worth[kept[at]])
        for at, rule in _different(space, ((at, rules[kept[at]]) for at in order))
    ]
    ranked = _ranked(sloped, others)
    return [ranked[at] for at, _ in _different(space, enumerate(f.rule for f in ranked), None)]


@dataclass(frozen=True, eq=False)
class _SlopeSearch:
    """The slope tests of the single conditions, and of the pairs. full: every simpler account."""

    background: Background
    space: Space
    full: Basis
    rules: list[Terms]
    singles: Scores
    pairs: Scores

    @classmethod
    def of(cls, background: Background, space: Space, rules: list[Terms], room: int) -> Self:
        predictors = background.predictors
        screen = Screen.of(background.additive, predictors)
        promise = screen.gains(space.sums(rules, screen.values))
        promise = (promise * _allowed(background, space, rules)).max(axis=1)
        full = background.full(space.attributes.rule_mask(rules[np.argmax(promise)]))
        likely = [rules[place] for place in np.sort(np.argsort(-promise, kind="stable")[:room])]
        pairs, tried = space.pairs(Screen.of(full, predictors), _PAIRS)
        alone, paired = (_slope_tests(background, space, full, each) for each in (likely, pairs))
        tests = _screened(alone, len(rules)), replace(paired, tried=tried * len(predictors))
        return cls(background, space, full, likely + pairs, *tests)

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
            return [Found(rule, Test(float(p.min()), 1.0), 0.0)]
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
        for place, seed in _different(self.space, ((place, rules[place]) for place in order)):
            rule = seed if clock.expired else self._grown(seed)
            found.append(Found(rule, Test(float(p[place]), 1.0), self._worth(rule)))
        return found

    @property
    def _share(self) -> float:
        return _SINGLES_SHARE if self.pairs.tried else 1.0

    def _z(self, rule: Terms) -> np.ndarray:
        return abs(_slope_tests(self.background, self.space, self.full, [rule]).z[0])

    def _worth(self, rule: Terms) -> float:
        inside = self.space.attributes.rule_mask(rule)
        allowed = self.background.predictors[_allowed(self.background, self.space, [rule])[0]]
        return self.full.extended(inside[None]).gain(inside * allowed)

    def _grown(self, seed: Terms) -> Terms:
        """Growth follows one direction: the change in those slopes that clearly change."""
        space, z, inside = self.space, self._z(seed), self.space.attributes.rule_mask(seed)
        changing = self.background.predictors[z >= min(3, z.max())]
        direction = self.full.extended(inside[None]).coefficients(inside * changing)[0] @ changing
        own = self.background.reads[np.argmax(z)]
        usable = [all(c.column not in own for c in i.conditions) for i in space.attributes.items]
        screen = Screen.of(self.full, direction[None] / (direction.std() + 1e-12))
        best, evidence = seed, z.max() ** 2
        # Least squares proposes. A few far rows can sway it, so the robust test must agree.
        for rule in Growth(space, screen, np.array(usable)).proposals(seed):
            more, found = size(rule) - size(best), self._z(rule).max() ** 2
            needed = evidence + _EARNED * more if more > 0 else _NEARLY * evidence
            if found >= needed and self._worth(rule) >= self._worth(best) * (1 - 1e-9):
                best, evidence = rule, max(found, evidence * (more <= 0))
        return best


def _screened(scores: Scores, offered: int) -> Scores:
    """Rules that were passed over on a quick look still count as tried."""
    return replace(scores, tried=offered * scores.z.shape[1]) if offered > len(scores.z) else scores


def _allowed(background: Background, space: Space, rules: list[Terms]) -> np.ndarray:
    """(M, d). A slope that changes along its own predictor is a curve, and is not tested."""
    used = map(space.columns, rules)
    allowed = [[not columns & reads for reads in background.reads] for columns in used]
    return np.array(allowed, bool).reshape(len(rules), len(background.reads))


def _slope_tests(background: Background, space: Space, full: Basis, rules: list[Terms]) -> Scores:
    if not rules:
        none = np.zeros((0, len(background.predictors)))
        return Scores(none, none, none)
    allowed = _allowed(background, space, rules)
    return score_tests(full, space.masks(rules), background.predictors, allowed)


def _separate_lines(problem: Problem, rules: list[Terms], among: np.ndarray) -> np.ndarray:
    """(M,) the fall in the loss of some rows when each side of a rule has its own line."""
    whole, holds = Moments.of(*problem.select(among)), problem.attributes.rule_mask
    sums = np.array([Moments.of(*problem.select(holds(each) & among)).values for each in rules])
    sides = Moments(sums).own_loss()[0] + Moments(whole.values - sums).own_loss()[0]
    return (whole.own_loss()[0] - sides).round(7)


def _best_first(p_values: np.ndarray, worth: np.ndarray, level: float) -> list[int]:
    """The significant rules by their worth; failing that, the one that comes nearest."""
    significant = np.flatnonzero(p_values <= level)
    order = significant[np.argsort(-worth[significant], kind="stable")].tolist()
    return order or [int(np.argmin(p_values))]


def _ranked(sloped: list[Found], others: list[Found]) -> list[Found]:
    def place(each: Found, favour: float) -> tuple[float, float]:
        p_value = each.test.p_value
        return (0 if p_value <= SIGNIFICANCE else p_value), -favour * each.worth

    ranks = [(place(f, DWARFED), f) for f in sloped] + [(place(f, 1), f) for f in others]
    return [found for _, found in sorted(ranks, key=lambda pair: pair[0])]


def _different(
    space: Space, rules: Iterable[tuple[int, Terms]], keep: int | None = _EACH
) -> Iterator[tuple[int, Terms]]:
    """The first few that split the rows differently, and not all by the same columns."""
    seen: list[tuple[set[str], np.ndarray]] = []
    for place, rule in rules:
        columns = space.columns(rule)
        if keep and any(columns == other for other, _ in seen):
            continue
        mask = space.attributes.rule_mask(rule)
        if all(overlap_of_splits(mask, other) < DIFFERENT for _, other in seen):
            seen.append((columns, mask))
            yield place, rule
        if len(seen) == keep:
            return


def overlap_of_splits(first: np.ndarray, second: np.ndarray) -> float:
    """The Jaccard index of two splits, whichever side each is named by."""
    small = first if first.mean() <= 0.5 else ~first
    return max(jaccard(small, second), jaccard(small, ~second))
