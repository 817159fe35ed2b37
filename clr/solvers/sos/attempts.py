"""Solving and rounding at one ε and level after another, until a rule fits within ε."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from clr.progress import Clock
from clr.solvers.proposals import Proposal
from clr.solvers.sos import budget
from clr.solvers.sos.bounds import Bounds
from clr.solvers.sos.candidates import propose
from clr.solvers.sos.family import Family
from clr.solvers.sos.program import Program
from clr.solvers.sos.relaxation import relax
from clr.solvers.sos.rounding import count_draws, draw
from clr.solvers.sos.sdp import PseudoDistribution, solve_relaxation

_MAX_SOLVES = 3  # after which only the last value of ε is tried, at level 1
_ROUNDING_LOSS = 1.5  # the factor on ε that rounding may lose while a level counts as informative


@dataclass(frozen=True, eq=False)
class Attempt:
    """One relaxation, over the terms of `shortlist`, and what rounding it gave."""

    level: int
    max_loss: float
    shortlist: Family
    solution: PseudoDistribution
    found: list[Proposal]

    @property
    def weights(self) -> np.ndarray:
        """Ẽ[w_j] for the shortlist, whose last terms are those that the presolve set to zero."""
        solved = self.solution.weights
        return np.pad(solved, (0, len(self.shortlist) - len(solved)))

    @property
    def score(self) -> float:
        return self.found[0].score if self.found else np.inf

    @property
    def informative(self) -> bool:
        """Whether a drawn model, unpolished, fits about as well as the relaxation says one does."""
        return any(each.raw.loss <= _ROUNDING_LOSS * self.max_loss for each in self.found)

    @property
    def within_bound(self) -> bool:
        return any(each.loss <= self.max_loss for each in self.found)


def attempts(family: Family, shortlist: Family, bounds: Bounds, clock: Clock) -> list[Attempt]:
    """Raise the level while it is uninformative, and ε when no level is of any use."""
    options, unit = family.problem.options, family.problem.scaling.unit
    given = None if options.max_error is None else (options.max_error / unit) ** 2
    losses = bounds.losses_to_try(given)
    tried: list[Attempt] = []

    def spent() -> bool:
        return clock.expired or sum(each.solution.iterations > 0 for each in tried) >= _MAX_SOLVES

    for max_loss in losses:
        if spent() and max_loss < losses[-1]:
            continue
        program = bounds.program(shortlist, max_loss)
        first = bounds.witness if max_loss >= bounds.ceiling else ()
        try:
            for plan in _plans(program, options.sos_level, first):
                # The number of solves is not known, so each takes half of the bar that is left.
                step = clock.part(1 - 0.5 ** len(tried), 1 - 0.5 ** (len(tried) + 1))
                tried.append(last := attempt(family, shortlist, program, plan, step))
                if last.informative or last.solution.status == "infeasible" or spent():
                    break
        except budget.TooLarge:
            if max_loss == losses[-1] and not any(each.found for each in tried):
                raise
        if any(a.within_bound and (max_loss == given or a.score <= bounds.score) for a in tried):
            break
    return tried


def _plans(program: Program, level: int | str, first: Sequence[int]) -> Iterator[budget.Plan]:
    if isinstance(level, int):
        yield budget.plan(program, level, first)
    else:
        yield budget.plan(program, 1, first)
        yield from budget.plans_above_level_one(program, first)


def attempt(
    family: Family, shortlist: Family, program: Program, plan: budget.Plan, clock: Clock
) -> Attempt:
    """Algorithm 1, then the cover."""
    clock.report(f"Solving the level {plan.level} relaxation", 0)
    problem, program = family.problem, program.take(plan.terms)
    if plan.monomials:
        relaxed = relax(program, plan.level, plan.monomials)
        solution = solve_relaxation(relaxed, plan.iterations, clock)
    else:
        solution = PseudoDistribution("infeasible", 0, 0.0, np.zeros_like(program.moments))
    times = count_draws(problem.min_rows / len(problem))
    draws = draw(solution.blocks, program.sizes, times, problem.options.random_state)
    seen = shortlist.take(plan.terms + plan.unfit)
    found = propose(family, seen, draws, clock.part(0.7, 1))
    return Attempt(plan.level, program.max_loss, seen, solution, found)
