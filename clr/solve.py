"""Run the chosen solvers on a problem and gather their candidates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from clr.errors import ClrError, Mention, Message, worded
from clr.options import Options
from clr.progress import Clock
from clr.records.verdict import SIGNIFICANCE
from clr.rules.dnf import Rule
from clr.solvers.difference.lines import TwoLines
from clr.solvers.difference.run import compared_on, run_differences
from clr.solvers.objective import Objective, complexity, score_rule
from clr.solvers.problem import Problem
from clr.solvers.proposals import DIFFERENT, MAX_CANDIDATES, Proposal, Solution
from clr.solvers.search import run_search
from clr.solvers.terms import in_turn, varied
from clr.text.candidate_notes import found_by_both
from clr.text.notes import say_all

# Solvers multiply many small matrices, which more threads only slow down.
_THREADS = ThreadpoolController()


class Solver(NamedTuple):
    """title: in a sentence. effort: its part of the progress bar, beside the others'."""

    title: str
    run: Callable[[Problem, Clock], Solution]
    effort: float


def _run_sos(problem: Problem, clock: Clock) -> Solution:
    from clr.solvers.sos import run_sos  # cvxpy takes seconds to import

    # That import loads libraries which `_THREADS` has not seen.
    with ThreadpoolController().limit(limits=1):
        return run_sos(problem, clock)


_SOLVERS = {
    "search": Solver("The search", run_search, 1),
    "sos": Solver("The SoS solver", _run_sos, 4),
}


def questions(options: Options) -> dict[str, float]:
    """The objectives to pursue, quickest first, with each one's share of the level."""
    if options.objective == "auto":
        return {"difference": 0.6, "error": 0.4}
    return {options.objective: 1}


def asking(problem: Problem, objective: str) -> Problem:
    if objective == problem.options.objective:
        return problem  # with all that it has cached
    return replace(problem, options=replace(problem.options, objective=objective))


def chosen_solvers(options: Options) -> list[Solver]:
    """Those that the options ask for, quickest first."""
    if options.objective == "difference":
        return [Solver("The search for differences", run_differences, 1)]
    return [_SOLVERS[name] for name in _SOLVERS if options.solver in (name, "both")]


def solve(problem: Problem, clock: Clock) -> Solution:
    if problem.options.objective == "auto":
        return _both_questions(problem, clock)
    *_, last = solve_in_stages(problem, clock)
    return last


def _both_questions(problem: Problem, clock: Clock) -> Solution:
    """With no held-out rows to go by: a sharp line, clear differences, then the closest fits."""
    close = solve(asking(problem, "error"), clock.part(0, 0.8))
    try:
        different = solve(asking(problem, "difference"), clock.part(0.8, 1)).proposals
    except ClrError:
        different = ()
    level = SIGNIFICANCE * questions(problem.options)["difference"]
    clear = [each for each in different if each.test and each.test.p_value <= level]
    best, *others = sorted(close.proposals, key=lambda each: score_rule(close.problem, each.terms))
    sample, background = compared_on(problem)
    sharp = TwoLines(background, sample.attributes.rule_mask(best.terms)).sharp
    first = [best, *clear] if sharp else [*clear, best]
    return replace(close, problem=problem, proposals=first + others)


def solve_in_stages(problem: Problem, clock: Clock) -> Iterator[Solution]:
    """The solution so far after each solver, so that a caller can show the quick one first."""
    solvers, found = chosen_solvers(problem.options), list[Solution]()
    marks = np.cumsum([0, *(each.effort for each in solvers)]) / sum(s.effort for s in solvers)
    for place, solver in enumerate(solvers):
        with _THREADS.limit(limits=1):
            try:
                found.append(solver.run(problem, clock.part(*marks[place : place + 2].tolist())))
            except ClrError as error:
                if not found:
                    raise
                note = Message(f"{solver.title} gave no candidate. ", error.message)
                found.append(Solution(problem, (), notes=(note,)))
            solution = _gather(problem, found)
            usable = bool(solution.candidates)
        if usable:
            yield solution
    if not usable:
        raise _error_too_low(problem, found)


def _gather(problem: Problem, found: Sequence[Solution]) -> Solution:
    bounded = problem.options.objective != "difference"
    max_loss = Objective.of(problem).max_loss if bounded else np.inf
    lists = [[each for each in one.proposals if each.loss <= max_loss] for one in found]
    if len(lists) > 1:
        lists = [_few_and_different(problem, each) for each in lists]
    proposals, shared = _listed_once(problem, [each for some in lists for each in some])
    return Solution(
        problem,
        proposals,
        rivals=[term for term in in_turn(*(one.rivals for one in found)) if term],
        notes=(*problem.notes, *say_all(note for one in found for note in one.notes), *shared),
        relaxation=next((one.relaxation for one in found if one.relaxation), None),
    )


def _few_and_different(problem: Problem, proposals: list[Proposal]) -> list[Proposal]:
    """One solver's best, so that its long list cannot bury another's."""
    if len(proposals) < 2:
        return proposals
    ranked = sorted(proposals, key=lambda each: round(score_rule(problem, each.terms), 9))
    mask = problem.attributes.rule_mask
    return varied(ranked, lambda each: mask(each.terms), MAX_CANDIDATES, DIFFERENT)


def _listed_once(
    problem: Problem, proposals: list[Proposal]
) -> tuple[list[Proposal], tuple[str, ...]]:
    """Where two solvers give the same line on the same rows, one stays, and a note says so.

    That is the better spelt one or else the later solver's, which records more of its working.
    """
    kept, notes, mask = list(proposals), [], problem.attributes.rule_mask
    for one, other in combinations(reversed(proposals), 2):
        twins = one.solver != other.solver and np.allclose(one.model, other.model)
        if twins and one in kept and other in kept and (mask(one.terms) == mask(other.terms)).all():
            stays, goes = sorted((one, other), key=lambda each: complexity(each.terms))
            kept.remove(goes)
            notes.append(found_by_both(Rule(map(problem.term, stays.terms))))
    return kept, tuple(reversed(notes))


def _error_too_low(problem: Problem, found: Sequence[Solution]) -> ClrError:
    lowest = min(each.loss for one in found for each in one.proposals) ** 0.5 * problem.scaling.unit
    options = problem.options
    return ClrError(
        worded(
            "No rule was found that covers {share} of the rows with an error of at most {bound}; "
            "the lowest found was {lowest}. Raise {max_error} or leave it unset, or lower "
            "{min_coverage}.",
            share=f"{options.min_coverage:.0%}",
            bound=Mention("max_error", f"{options.max_error:g}"),
            lowest=f"{lowest:.4g}",
        )
    )
