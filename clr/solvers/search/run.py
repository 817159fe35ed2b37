"""The search from start to finish: seeds, moves on a small sample, then on a large one."""

from collections.abc import Iterable, Iterator
from itertools import chain

from clr.formatting import counted
from clr.progress import Clock
from clr.solvers.objective import score_rule
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.proposals import DIFFERENT, MAX_CANDIDATES, Proposal, Solution, in_cover_order
from clr.solvers.pruning import pruned
from clr.solvers.search import budget
from clr.solvers.search.climb import LOOSE, Climber
from clr.solvers.search.landscape import FINAL, Landscape
from clr.solvers.search.seeds import Seeds, find_seeds
from clr.solvers.terms import EVERY_ROW, dnf, in_turn

_FINALISTS = 7
_STARTS = 3  # of each of two sorts
_SINGLES = 24
_TRIED = 60


def run_search(problem: Problem, clock: Clock) -> Solution:
    explore_rows, refine_rows = budget.sample_sizes(problem)
    narrow, original = budget.narrowed(problem, explore_rows)
    land = Landscape(narrow, narrow.sample(explore_rows))
    seeds = find_seeds(land.sample, clock.part(0, 0.3))
    singles = _alone(seeds.whole[:_SINGLES])
    rivals = in_turn(seeds.whole, seeds.parts, seeds.listed)

    refine = refine_rows > explore_rows
    climber = Climber(land, clock.part(0.3, 0.65 if refine else 0.95), budget.explore_work(problem))
    for start in _starts(land, seeds):
        climber.climb(start, [LOOSE])
    climber.found += land.ranked([*singles, EVERY_ROW], FINAL)[:1]
    climber.iterate(_alone(rivals))
    found = climber.found + _best_tried(land)
    if refine:
        land = Landscape(narrow, narrow.sample(refine_rows))
        climber = Climber(land, clock.part(0.65, 0.95), budget.REFINE_WORK, found=found)
        climber.climb(land.ranked(found, FINAL)[0], [LOOSE])
        climber.iterate()
        found = climber.found + _best_tried(land)
    out_of_time = clock.expired

    clock.report("Fitting the best rules to all rows", 0.95)
    fillers = _alone(seeds.whole[: 4 * _SINGLES])
    settled = _settle(land, found + fillers)
    rules = [dnf(original[list(term)].tolist() for term in rule) for rule in settled]
    solution = Solution(
        problem,
        proposals=[Proposal.of(problem, "search", in_cover_order(problem, rule)) for rule in rules],
        rivals=[tuple(original[list(term)].tolist()) for term in rivals],
        notes=tuple(_notes(problem, land, seeds, out_of_time)),
    )
    clock.report("Fitting the best rules to all rows", 1)
    return solution


def _starts(land: Landscape, seeds: Seeds) -> list[Terms]:
    """Different single terms that cover enough, and different smaller or pooled beginnings."""
    small = [land.varied(_alone(terms[:60]), _STARTS, 0.4) for terms in (seeds.parts, seeds.listed)]
    others = land.ranked(chain(*small, seeds.pooled), LOOSE)
    return land.varied(_alone(seeds.whole), _STARTS, 0.6) + land.varied(others, _STARTS, 0.6)


def _best_tried(land: Landscape) -> list[Terms]:
    """Of all that were ever scored: the best, the best that may stand, the best term."""
    ranked = land.ranked(land.tried, FINAL)
    best = next(filter(land.means_one_thing, ranked[:_TRIED]), EVERY_ROW)
    return [ranked[0], best, next(rule for rule in [*ranked, EVERY_ROW] if len(rule) == 1)]


def _settle(land: Landscape, rules: list[Terms]) -> list[Terms]:
    """The best rules that cover different rows. The first is best by its score on all rows."""
    problem = land.whole
    ranked = [
        rule
        for rule in land.ranked([*rules, EVERY_ROW], FINAL)
        if land.rows(rule) >= problem.min_rows and land.means_one_thing(rule)
    ]
    single = next(rule for rule in ranked if len(rule) == 1)
    finalists = dict.fromkeys([*ranked[:2], single, *land.varied(ranked, _FINALISTS, DIFFERENT)])
    lean = dict.fromkeys(dnf(pruned(problem, rule)) for rule in finalists)
    best = sorted(lean, key=lambda rule: round(score_rule(problem, rule), 8))
    different = land.varied(best, MAX_CANDIDATES, DIFFERENT)
    return different[:1] + [rule for rule in different[1:] if rule != EVERY_ROW]


def _notes(problem: Problem, land: Landscape, seeds: Seeds, out_of_time: bool) -> Iterator[str]:
    if len(land.sample) < len(problem) and not problem.sampled:
        yield (
            f"The search compared rules on a sample of {len(land.sample):,} of the "
            f"{len(problem):,} rows. Coverage, coefficients and errors come from all of them."
        )
    kept, given = len(land.whole.attributes.codes), len(problem.attributes.codes)
    if kept < given:
        yield (
            f"The search tried only the {kept:,} of {given:,} attribute columns that looked best "
            "on their own. Choose fewer attributes or predictors to have all of them tried."
        )
    if seeds.listed_width < problem.width:
        yield (
            f"Terms of more than {counted(seeds.listed_width, 'condition')} "
            "were too many to try them all, and were built up from good shorter ones. One that no "
            "part of it hints at may have been missed."
        )
    if out_of_time:
        yield "The search stopped at the time limit. With more time it may find a better rule."


def _alone(terms: Iterable[Indices]) -> list[Terms]:
    return [(term,) for term in terms]
