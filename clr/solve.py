"""Run the chosen solvers on a problem and gather their candidates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from threadpoolctl import ThreadpoolController

from clr.errors import ClrError, Mention, Message, worded
from clr.problem.objective import complexity
from clr.problem.problem import Problem
from clr.problem.proposals import Outcome, Proposal, describe
from clr.problem.terms import in_turn
from clr.progress import Clock
from clr.results.candidate import Candidate
from clr.results.relaxation import Relaxation
from clr.rules.dnf import Rule
from clr.search import run_search

_THREADS = ThreadpoolController()
_SEARCH_SHARE = 0.2  # of the progress bar, when both solvers run


@dataclass(frozen=True)
class Solution:
    """The candidates, best first; what users should know; the relaxation, if one was solved."""

    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...]
    relaxation: Relaxation | None


def solve(problem: Problem, clock: Clock) -> Solution:
    *_, last = solve_in_stages(problem, clock)
    return last


def solve_in_stages(problem: Problem, clock: Clock) -> Iterator[Solution]:
    """The solution so far after each solver, so that a caller can show the quick one first."""
    solver = problem.options.solver
    outcomes = []
    if solver != "sos":
        # The search multiplies many small matrices, which more threads only slow down.
        with _THREADS.limit(limits=1):
            share = _SEARCH_SHARE if solver == "both" else 1
            outcomes.append(run_search(problem, clock.part(0, share)))
            solution = _gather(problem, outcomes)
        if solver == "both" and solution.candidates:
            yield solution
    if solver != "search":
        from clr.sos import run_sos  # cvxpy takes seconds to import

        try:
            outcomes.append(run_sos(problem, clock.part(_SEARCH_SHARE if outcomes else 0, 1)))
        except ClrError as error:
            if not outcomes:
                raise
            outcomes.append(
                Outcome((), notes=(Message("The SoS solver gave no candidate. ", error.message),))
            )
        solution = _gather(problem, outcomes)
    if not solution.candidates:
        raise _error_too_low(problem, outcomes)
    yield solution


def _gather(problem: Problem, outcomes: Sequence[Outcome]) -> Solution:
    rivals = in_turn(*(outcome.rivals for outcome in outcomes))
    proposals = [proposal for outcome in outcomes for proposal in outcome.proposals]
    proposals, shared = _listed_once(problem, proposals)
    candidates = describe(problem, proposals, filter(None, rivals))
    limit = problem.options.max_error
    notes = tuple(note for outcome in outcomes for note in outcome.notes)
    return Solution(
        candidates=tuple(c for c in candidates if limit is None or c.error <= limit),
        notes=problem.notes + notes + shared,
        relaxation=outcomes[-1].relaxation,
    )


def _listed_once(
    problem: Problem, proposals: list[Proposal]
) -> tuple[list[Proposal], tuple[str, ...]]:
    """Where both solvers give the same line on the same rows, one stays, and a note says so.

    That is the better spelt one or else the SoS solver's, which also records its rounding.
    """
    kept, notes = list(proposals), []
    mask = problem.attributes.rule_mask
    by_solver = ([each for each in proposals if each.solver == name] for name in ("sos", "search"))
    for pair in product(*by_solver):
        one, other = pair
        if np.allclose(one.model, other.model) and (mask(one.terms) == mask(other.terms)).all():
            stays, goes = sorted(pair, key=lambda each: complexity(each.terms))
            kept.remove(goes)
            rule = Rule(map(problem.term, stays.terms))
            notes.append(f"Both solvers found the subgroup where {rule}. It is listed once.")
    return kept, tuple(notes)


def _error_too_low(problem: Problem, outcomes: Sequence[Outcome]) -> ClrError:
    proposals = [proposal for outcome in outcomes for proposal in outcome.proposals]
    lowest = min(candidate.error for candidate in describe(problem, proposals, ()))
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
