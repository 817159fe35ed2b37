"""The search for differences: those in slopes, those of any other kind, and their order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from clr.errors import ClrError, worded
from clr.inference.comparing import rows_compared
from clr.inference.null_models import NullModels
from clr.inference.reasons import any_difference
from clr.model.moments import Moments
from clr.notes import note
from clr.progress import Clock
from clr.records.comparison import SLOPES_SHARE, DifferenceTest
from clr.records.evidence import SIGNIFICANCE
from clr.solvers.difference.slopes import Found, SlopeSearch
from clr.solvers.difference.space import Space
from clr.solvers.problem import Problem, Terms
from clr.solvers.proposals import Proposal, Solution, in_cover_order

_WORK = 6e6  # rows × rules × predictors that are tested exactly
DWARFED = 10  # a difference in slopes comes first unless another is worth so many times more


def run_differences(problem: Problem, clock: Clock) -> Solution:
    clock.report("Fitting the simpler accounts", 0)
    sample = problem.subsample(rows_compared(problem.options.min_coverage))
    nulls = NullModels(sample.sample)
    space = Space.of(sample)
    if sample is not problem:  # so that a rule which covers enough of the sample also does of all
        space = replace(space, fewest=space.fewest + 3 * int(space.fewest**0.5))
    found = _search(nulls, space, sample, clock)
    proposals = [
        replace(Proposal.of(problem, "search", in_cover_order(problem, each.rule)), test=each.test)
        for each in found
    ]
    sampled = note("differences_sampled", sample=len(sample), rows=len(problem))
    rivals = [(index,) for index in space.singles(100).tolist()]
    unsaid = sample is not problem and not problem.stands_for_more_rows
    return Solution(problem, proposals, rivals, (sampled,) if unsaid else ())


def _search(nulls: NullModels, space: Space, problem: Problem, clock: Clock) -> list[Found]:
    room = max(int(_WORK / nulls.predictors.size), 20)
    if not (rules := space.simplest(room)):
        raise ClrError(
            worded(
                "No simple rule covers {share} of the rows and leaves enough to compare them with. "
                "Lower {min_coverage}, or choose other columns for the rule.",
                share=f"{space.fewest / space.rows:.0%}",
            )
        )
    clock.report("Testing each condition's slopes", 0.2)
    slopes = SlopeSearch.of(nulls, space, rules, room)
    sloped = slopes.leading(clock)

    clock.report("Testing for any other difference", 0.7)
    worth = _separate_lines(problem, rules, ~nulls.far)
    kept = np.sort(np.argsort(-worth, kind="stable")[:room])
    masks = space.masks([rules[at] for at in kept])
    scores = any_difference(nulls, masks).among(len(rules))
    p_any, level = scores.p_values(), SIGNIFICANCE * (1 - SLOPES_SHARE)
    near = abs(scores.z[:, : len(nulls.predictors) + 1]).max(axis=1)
    # Where nothing differs without the far rows, only they are left to tell of.
    if nulls.far.any() and scores.p_values(near).min() > level:
        worth = _separate_lines(problem, rules, np.ones(len(problem), bool))
    order = _best_first(p_any, worth[kept], level)
    others = [
        Found(rule, DifferenceTest(slopes.p_value(rule), float(p_any[at])), worth[kept[at]])
        for at, rule in space.different((at, rules[kept[at]]) for at in order)
    ]
    ranked = _ranked(sloped, others)
    return [ranked[at] for at, _ in space.different(enumerate(f.rule for f in ranked), None)]


def _separate_lines(problem: Problem, rules: list[Terms], among: np.ndarray) -> np.ndarray:
    """(M,) the fall in the loss of some rows when each side of a rule has its own line."""
    whole, holds = problem.moments(among), problem.attributes.rule_mask
    inside = Moments.stack(problem.moments(holds(each) & among) for each in rules)
    sides = inside.own_loss()[0] + Moments(whole.values - inside.values).own_loss()[0]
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
