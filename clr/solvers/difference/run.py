"""The solver for differences: it looks for those in slopes, then for any other, and ranks both."""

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

_EXACT_WORK = 6e6  # rows × rules × predictors that are tested exactly; other rules are screened out
_FEWEST_TESTED = 20  # rules, however large the table
RIVALS = 100  # about so many single conditions are shown beside the chosen rule
# A rule must cover so many standard errors more of a sample, to cover enough of all the rows.
_COVERAGE_MARGIN = 3
# A difference in slopes comes first, unless another gains so many times more.
SLOPES_PREFERENCE = 10


def run_differences(problem: Problem, clock: Clock) -> Solution:
    """Return the rules whose lines differ most from the other rows', best first, with tests."""
    clock.report("Fitting the simpler accounts", 0)
    sample = problem.subsample(rows_compared(problem.options.min_coverage))
    nulls = NullModels(sample.sample)
    space = space_on(sample, problem)
    found = _search(nulls, space, sample.linearised, clock)
    proposals = [
        replace(Proposal.of(problem, "search", in_cover_order(problem, each.rule)), test=each.test)
        for each in found
    ]
    sampled = note("differences_sampled", sample=len(sample), rows=len(problem))
    rivals = [(index,) for index in space.singles(RIVALS).tolist()]
    needs_note = sample is not problem and not problem.stands_for_more_rows
    return Solution(problem, proposals, rivals, (sampled,) if needs_note else ())


def space_on(sample: Problem, problem: Problem) -> Space:
    """Return the rules that may be chosen on a sample, so that they cover enough of the problem."""
    space = Space.of(sample)
    margin = 0 if sample is problem else _COVERAGE_MARGIN * int(space.fewest**0.5)
    return replace(space, fewest=space.fewest + margin)


def room_for_tests(directions: np.ndarray) -> int:
    """Return how many rules can be tested exactly, in these directions (k, n)."""
    return max(int(_EXACT_WORK / directions.size), _FEWEST_TESTED)


def _search(nulls: NullModels, space: Space, problem: Problem, clock: Clock) -> list[Found]:
    room = room_for_tests(nulls.predictors)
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
    in_slopes = slopes.best(clock, SIGNIFICANCE * SLOPES_SHARE)

    clock.report("Testing for any other difference", 0.7)
    gains = _gains_of_two_lines(problem, rules, ~nulls.far)
    kept = np.sort(np.argsort(-gains, kind="stable")[:room])
    masks = space.masks([rules[at] for at in kept])
    scores = any_difference(nulls, masks).among(len(rules))
    p_any, level = scores.p_values(), SIGNIFICANCE * (1 - SLOPES_SHARE)
    without_far_rows = abs(scores.z[:, : len(nulls.predictors) + 1]).max(axis=1)
    # If nothing differs without the far rows, rules are ranked with them.
    if nulls.far.any() and scores.p_values(without_far_rows).min() > level:
        gains = _gains_of_two_lines(problem, rules, np.ones(len(problem), bool))
    order = _best_first(p_any, gains[kept], level)
    others = [
        Found(rule, DifferenceTest(slopes.p_value(rule), float(p_any[at])), gains[kept[at]])
        for at, rule in space.distinct((at, rules[kept[at]]) for at in order)
    ]
    ranked = _ranked(in_slopes, others)
    return [ranked[at] for at, _ in space.distinct(enumerate(f.rule for f in ranked), None)]


def _gains_of_two_lines(problem: Problem, rules: list[Terms], among: np.ndarray) -> np.ndarray:
    """Return the fall in the loss (M,) on the rows `among` if each side has a line of its own."""
    whole, holds = problem.moments(among), problem.attributes.rule_mask
    inside = Moments.stack(problem.moments(holds(each) & among) for each in rules)
    sides = inside.own_loss()[0] + Moments(whole.values - inside.values).own_loss()[0]
    return (whole.own_loss()[0] - sides).round(7)


def _best_first(p_values: np.ndarray, gains: np.ndarray, level: float) -> list[int]:
    """Return the significant rules' places, largest gain first, or else that of the nearest."""
    significant = np.flatnonzero(p_values <= level)
    order = significant[np.argsort(-gains[significant], kind="stable")].tolist()
    return order or [int(np.argmin(p_values))]


def _ranked(in_slopes: list[Found], others: list[Found]) -> list[Found]:
    """Return the significant rules by their gain, and then the others by their p-value."""

    def place(each: Found, favour: float) -> tuple[float, float]:
        p_value = each.test.p_value
        return (0 if p_value <= SIGNIFICANCE else p_value), -favour * each.gain

    ranks = [(place(each, SLOPES_PREFERENCE), each) for each in in_slopes]
    ranks += [(place(each, 1), each) for each in others]
    return [found for _, found in sorted(ranks, key=lambda pair: pair[0])]
