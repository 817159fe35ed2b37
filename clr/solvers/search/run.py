"""The search from start to finish: seeds, moves on a small sample, then on a large one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from clr.model.moments import Moments
from clr.notes import Note, note
from clr.progress import Clock
from clr.solvers.objective import Objective, as_least_squares, score_rule
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.proposals import DIFFERENT, MAX_CANDIDATES, Proposal, Solution, in_cover_order
from clr.solvers.pruning import pruned
from clr.solvers.search.moves import LOOSE, LocalSearch
from clr.solvers.search.scorer import REQUIRED, Scorer
from clr.solvers.search.seeds import Seeds, find_seeds
from clr.solvers.terms import EVERY_ROW, dnf, in_turn

# These limits bound time and memory. Each is a count and never a time, so that the same seed gives
# the same result on any machine.
_EXPLORE_ROWS = 3000  # of the first sample
_ROWS_INSIDE = 400  # that it should hold of a rule, however small the coverage
_REFINE_FACTOR = 4  # the second sample is so many times as large
_MAX_PRODUCTS = 2.5e7  # numbers in a sample's row products
_MAX_COLUMNS = 250
_MAX_MOMENTS = 6e6  # numbers in the moments of all attributes
# Neighbourhoods tried on the first sample. Small rules are soon found, so they get fewer.
_MIN_WORK, _MAX_WORK, _ROWS_PER_WORK = 24, 50, 40
_USUAL_TERMS = 4  # a rule that may have more terms gets more work, in proportion
_REFINE_WORK = 15  # neighbourhoods tried on the second sample
_STARTS = 3  # from terms that cover enough rows, and as many from other seeds
_STARTS_ALIKE, _PARTS_ALIKE = 0.6, 0.4  # the Jaccard indices that keep starts apart
_CONSIDERED = 60  # of a ranking, when looking for a start or for a rule with one line
_SINGLES, _FILLERS = 24, 96  # the beam's terms that compete with local optima, and fill the list
_FINALISTS = 7  # different rules that are scored on all the rows

_SCREENING_PENALTY = 0.5  # on too few rows: mild, since an attribute may be only part of a rule


def run_search(given: Problem, clock: Clock) -> Solution:
    """Return the best rules that the search finds, which cover different rows."""
    problem = as_least_squares(given)
    explore_rows, refine_rows = _sample_sizes(problem)
    narrow, original = _screen_columns(problem, explore_rows)
    scorer = Scorer(narrow, narrow.subsample(explore_rows))
    seeds = find_seeds(scorer.sample, clock.part(0, 0.3))
    rivals = in_turn(seeds.whole, seeds.parts, seeds.listed)

    refine = refine_rows > explore_rows
    search = LocalSearch(scorer, clock.part(0.3, 0.65 if refine else 0.95), _explore_work(problem))
    for start in _starts(scorer, seeds):
        search.descend(start, [LOOSE])
    search.found += scorer.ranked([*_as_rules(seeds.whole[:_SINGLES]), EVERY_ROW], REQUIRED)[:1]
    search.iterate(_as_rules(rivals))
    found = search.found + _best_tried(scorer)
    if refine:
        scorer = Scorer(narrow, narrow.subsample(refine_rows))
        search = LocalSearch(scorer, clock.part(0.65, 0.95), _REFINE_WORK, found=found)
        search.descend(scorer.ranked(found, REQUIRED)[0], [LOOSE])
        search.iterate()
        found = search.found + _best_tried(scorer)
    notes = tuple(_notes(problem, scorer, seeds, clock))

    clock.report("Fitting the best rules to all rows", 0.95)
    best = _final_rules(scorer, found + _as_rules(seeds.whole[:_FILLERS]))
    rules = [dnf(original[list(term)].tolist() for term in rule) for rule in best]
    solution = Solution(
        given,
        proposals=[Proposal.of(given, "search", in_cover_order(problem, rule)) for rule in rules],
        rivals=[tuple(original[list(term)].tolist()) for term in rivals],
        notes=notes,
    )
    clock.report("Fitting the best rules to all rows", 1)
    return solution


def _sample_sizes(problem: Problem) -> tuple[int, int]:
    """Return how many rows to explore widely on, and how many to refine the best rule on."""
    wanted = max(_EXPLORE_ROWS, _ROWS_INSIDE * len(problem) // problem.min_rows)
    most = min(max(int(_MAX_PRODUCTS / problem.packed_size), _EXPLORE_ROWS), len(problem))
    return min(wanted, most), min(_REFINE_FACTOR * wanted, most)


def _explore_work(problem: Problem) -> int:
    work = min(_MIN_WORK + problem.min_rows // _ROWS_PER_WORK, _MAX_WORK)
    return max(work, work * problem.options.max_terms // _USUAL_TERMS)


def _screen_columns(problem: Problem, rows: int) -> tuple[Problem, np.ndarray]:
    """Return the problem on as many columns as the limits allow, and its attributes' old indices.

    Columns are kept by the score of their best single attribute on a sample of `rows` rows.
    """
    attributes, columns = problem.attributes, len(problem.attributes.codes)
    room = min(_MAX_COLUMNS, int(_MAX_MOMENTS / problem.packed_size * columns / len(attributes)))
    if columns <= room:
        return problem, np.arange(len(attributes))
    sample = problem.subsample(rows)
    objective, best = Objective.of(sample), []
    for start in range(0, columns, room):
        part, _ = sample.attributes.keep(np.arange(start, min(start + room, columns)))
        moments = Moments(part.sums(sample.row_moments.values))
        scores = objective.score(moments, 1, _SCREENING_PENALTY)
        best.append(np.minimum.reduceat(scores, part.starts[:-1]).round(8))
    kept, indices = attributes.keep(np.sort(np.argsort(np.concatenate(best), kind="stable")[:room]))
    return replace(problem, attributes=kept), indices


def _starts(scorer: Scorer, seeds: Seeds) -> list[Terms]:
    """Return different terms that cover enough rows, then different smaller or pooled seeds."""
    small = (
        scorer.varied(_as_rules(terms[:_CONSIDERED]), _STARTS, _PARTS_ALIKE)
        for terms in (seeds.parts, seeds.listed)
    )
    kinds = _as_rules(seeds.whole), scorer.ranked(chain(*small, seeds.pooled), LOOSE)
    return [rule for rules in kinds for rule in scorer.varied(rules, _STARTS, _STARTS_ALIKE)]


def _best_tried(scorer: Scorer) -> list[Terms]:
    """Return the best rule ever scored, the best whose terms share a line, and the best term."""
    ranked = scorer.ranked(scorer.tried, REQUIRED)
    best = next(filter(scorer.shares_one_line, ranked[:_CONSIDERED]), EVERY_ROW)
    return [ranked[0], best, next(rule for rule in [*ranked, EVERY_ROW] if len(rule) == 1)]


def _final_rules(scorer: Scorer, rules: list[Terms]) -> list[Terms]:
    """Return the best rules that cover different rows, pruned and ranked on all the rows."""
    problem = scorer.whole
    ranked = [
        rule
        for rule in scorer.ranked([*rules, EVERY_ROW], REQUIRED)
        if scorer.rows(rule) >= problem.min_rows and scorer.shares_one_line(rule)
    ]
    single = next(rule for rule in ranked if len(rule) == 1)
    finalists = [*ranked[:2], single, *scorer.varied(ranked, _FINALISTS, DIFFERENT)]
    if scorer.objective.allows_pruning:
        finalists = [pruned(problem, rule) for rule in finalists]
    best = sorted(
        dict.fromkeys(map(dnf, finalists)), key=lambda r: round(score_rule(problem, r), 8)
    )
    different = scorer.varied(best, MAX_CANDIDATES, DIFFERENT)
    return different[:1] + [rule for rule in different[1:] if rule != EVERY_ROW]


def _notes(problem: Problem, scorer: Scorer, seeds: Seeds, clock: Clock) -> Iterator[Note]:
    """Yield a note for each limit that the search reached."""
    if len(scorer.sample) < len(problem) and not problem.stands_for_more_rows:
        yield note("search_sampled", sample=len(scorer.sample), rows=len(problem))
    kept, given = len(scorer.whole.attributes.codes), len(problem.attributes.codes)
    if kept < given:
        yield note("search_screened_columns", kept=kept, given=given)
    if seeds.listed_width < problem.width:
        yield note("search_listed_narrow_terms", width=seeds.listed_width)
    if clock.expired:
        yield note("search_out_of_time")


def _as_rules(terms: Iterable[Indices]) -> list[Terms]:
    return [(term,) for term in terms]
