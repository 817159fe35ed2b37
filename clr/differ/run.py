"""The search for differences: test the simple rules, then grow those whose slopes differ."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clr.differ.background import Background
from clr.differ.basis import Basis
from clr.differ.families import Space, Terms
from clr.differ.growth import Growth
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
_NEARLY = 0.9  # of its seed's z, which a grown rule must keep
_DWARFED = 10  # a difference in slopes comes first unless another is worth so many times more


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
    return Solution(problem, proposals, rivals, (note,) * (sample is not problem))


def _search(background: Background, space: Space, problem: Problem, clock: Clock) -> list[Found]:
    predictors = background.predictors
    room = max(int(_WORK / predictors.size), 20)
    singles = space.singles(room)
    if not len(singles):
        raise ClrError(
            worded(
                "No condition covers {share} of the rows and leaves enough to compare them with. "
                "Lower {min_coverage}, or choose other columns for the rule.",
                share=f"{space.fewest / space.rows:.0%}",
            )
        )
    rules: list[Terms] = [((index,),) for index in singles.tolist()]
    screen = Screen.of(background.additive, predictors)
    promise = screen.gains(space.attributes.sums(screen.values)[singles])
    promise = (promise * _allowed(background, space, rules)).max(axis=1)
    full = background.full(space.attributes.mask(singles[np.argmax(promise)]))
    separate = _separate_lines(problem, singles)

    clock.report("Testing each condition", 0.3)
    likely, slopes = _tested(background, space, full, rules, promise, room)
    pairs, tried = space.pairs(Screen.of(full, predictors), _PAIRS)
    paired = replace(_slope_tests(background, space, full, pairs), tried=tried * len(predictors))
    share = _SINGLES_SHARE if pairs else 1.0
    p_slopes = np.append(slopes.p_values() / share, paired.p_values() / (1 - _SINGLES_SHARE))
    gains = np.vstack([slopes.gain, paired.gain]).max(axis=1)
    seeds = _leading(space, likely + pairs, p_slopes, gains, SIGNIFICANCE * SLOPES_SHARE)
    plain, anything = _tested(background, space, None, rules, separate, room)
    p_any, worth = anything.p_values(), dict(zip(rules, separate.tolist(), strict=True))

    clock.report("Growing the rules", 0.8)
    sloped, others = [], []
    for place in seeds:
        test, rule = Test(float(p_slopes[place]), 1.0), (likely + pairs)[place]
        if test.p_value <= SIGNIFICANCE and not clock.expired:
            rule = _grown(background, space, full, rule)
        inside = space.attributes.rule_mask(rule)
        gain = full.extended(inside[None]).gain(inside * predictors)
        sloped.append(Found(rule, test, gain))
    gains = np.array([worth[rule] for rule in plain])
    for place in _leading(space, plain, p_any, gains, SIGNIFICANCE * (1 - SLOPES_SHARE)):
        z = _slope_tests(background, space, full, [plain[place]]).largest
        test = Test(float(slopes.p_values(z)[0] / share), float(p_any[place]))
        others.append(Found(plain[place], test, worth[plain[place]]))
    return list(_distinct(space, _ranked(sloped, others)))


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


def _tested(
    background: Background,
    space: Space,
    full: Basis | None,
    rules: list[Terms],
    promise: np.ndarray,
    room: int,
) -> tuple[list[Terms], Scores]:
    """The most promising rules, tested for their slopes or, without `full`, for any difference."""
    kept = [rules[place] for place in np.sort(np.argsort(-promise, kind="stable")[:room])]
    if full is None:
        scores = score_tests(background.raw, space.masks(kept), background.predictors, height=True)
    else:
        scores = _slope_tests(background, space, full, kept)
    return kept, replace(scores, tried=len(rules) * scores.z.shape[1] * (len(kept) < len(rules)))


def _separate_lines(problem: Problem, singles: np.ndarray) -> np.ndarray:
    """(M,) the fall in the loss when each side of a condition has a line of its own."""
    whole, attributes = Moments.of(problem.rows, problem.weights), problem.attributes
    sums = np.zeros((len(singles), whole.values.size))
    for place, index in enumerate(singles):
        sums[place] = Moments.of(*problem.select(attributes.holds(index))).values
    sides = Moments(sums).own_loss()[0] + Moments(whole.values - sums).own_loss()[0]
    return (whole.own_loss()[0] - sides).round(7)


def _leading(
    space: Space, rules: list[Terms], p_values: np.ndarray, gains: np.ndarray, level: float
) -> list[int]:
    """The significant rules with the most gain, on different columns; failing that, the nearest."""
    significant = p_values <= level
    # A pair has had more ways to fit the noise, and growth reaches it if it is worth that.
    longer = np.array([sum(map(len, rule)) > 1 for rule in rules]) & (significant.sum() > 0)
    order = np.lexsort((-gains, longer, np.where(significant, 0, p_values)))
    chosen: dict[frozenset[str], int] = {}
    for place in order[: max(significant.sum(), 1)].tolist():
        chosen.setdefault(frozenset(space.columns(rules[place])), place)
    return list(chosen.values())[:_EACH]


def _grown(background: Background, space: Space, full: Basis, seed: Terms) -> Terms:
    """Growth follows one direction: the change in those slopes that clearly change."""
    predictors, inside = background.predictors, space.attributes.rule_mask(seed)
    z = abs(_slope_tests(background, space, full, [seed]).z[0])
    changing = predictors[z >= min(3, z.max())]
    direction = full.extended(inside[None]).coefficients(inside * changing)[0] @ changing
    own = background.reads[np.argmax(z)]
    usable = [all(c.column not in own for c in i.conditions) for i in space.attributes.items]
    screen = Screen.of(full, direction[None] / (direction.std() + 1e-12))
    rule = Growth(space, screen, np.array(usable)).best(seed)
    holds = _slope_tests(background, space, full, [rule]).largest[0] >= _NEARLY * z.max()
    return rule if holds else seed


def _ranked(sloped: list[Found], others: list[Found]) -> list[Found]:
    def place(each: Found, favour: float) -> tuple[float, float]:
        p_value = each.test.p_value
        return (0 if p_value <= SIGNIFICANCE else p_value), -favour * each.worth

    ranks = [(place(f, _DWARFED), f) for f in sloped] + [(place(f, 1), f) for f in others]
    return [found for _, found in sorted(ranks, key=lambda pair: pair[0])]


def _distinct(space: Space, found: list[Found]) -> Iterator[Found]:
    """A rule and its opposite make the same comparison."""
    seen: list[np.ndarray] = []
    for each in found:
        mask = space.attributes.rule_mask(each.rule)
        if all(likeness(mask, other) < DIFFERENT for other in seen):
            seen.append(mask)
            yield each


def likeness(first: np.ndarray, second: np.ndarray) -> float:
    """The Jaccard index of two splits, whichever side each is named by."""
    small = first if first.mean() <= 0.5 else ~first
    return max(jaccard(small, second), jaccard(small, ~second))
