"""Relaxing, rounding and covering at one ε and level after another, until a rule fits within ε.

The paper takes the loss bound ε as given. Here it is estimated from the shortlist, as is the bound
R on the size of the coefficients.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from clr.model.moments import quadratic_form, unpack
from clr.progress import Clock
from clr.solvers.proposals import Proposal
from clr.solvers.sos import budget
from clr.solvers.sos.cover import cover_draws, greedy_cover
from clr.solvers.sos.relaxation import Program, relax
from clr.solvers.sos.rounding import count_draws, draw
from clr.solvers.sos.sdp import PseudoDistribution, solve_relaxation
from clr.solvers.sos.terms import Family, max_mean_noise
from clr.solvers.terms import count

_RIDGE = 1e-3  # picks the smallest of a term's equally good models
_SLACK = 1.3  # on a feasible ε: leaves the solver an interior, and the list some variety
_SHARING = 2.0  # on the terms' own loss: a shared model fits each a little worse than its own does
_GAP = 4.0  # between two values of ε that each get a solve
_LOOSEST = 2.0  # on a safe ε: a user's looser bound would only blur the models
_LEAST_LOSS = 1e-6  # keeps ε above zero where a model fits exactly
_NORM_SLACK, _LEAST_NORM = 2, 2.0  # R is this multiple of the models' ‖v‖, or of this if more
_MAX_SOLVES = 3  # after which only the last value of ε is tried, at level 1
_ROUNDING_LOSS = 1.5  # the factor on ε that rounding may lose while a level counts as informative


@dataclass(frozen=True, eq=False)
class Bounds:
    """Estimates of ε and R, from fitting the shortlisted terms one or two at a time.

    floor: the loss at which enough terms can share a model with one of them, a pair at a time.
    ceiling: the loss at which enough terms fit one term's model, so that the program is feasible.
    witness: those terms. score: the objective's score of their union. max_norm: R.
    """

    floor: float
    ceiling: float
    witness: tuple[int, ...]
    score: float
    max_norm: float

    @classmethod
    def of(cls, shortlist: Family) -> Bounds:
        problem = shortlist.problem
        models = np.vstack([shortlist.moments.fit(_RIDGE), problem.overall])
        losses = quadratic_form(models) @ shortlist.moments.means.T
        if (sigma := max_mean_noise(problem)) is not None:
            biased = np.array([shortlist.mean_noise(model) > sigma for model in models])
            unbiased = np.where(biased, np.inf, losses)
            if min(_threshold(shortlist, each) for each in unbiased) < np.inf:
                losses = unbiased
        ceilings = np.array([_threshold(shortlist, each) for each in losses])
        witnesses = {
            place: _fewest_terms(shortlist, losses[place], ceilings[place])
            for place in np.flatnonzero(np.isfinite(ceilings))
        }
        scores = {
            place: Proposal.of(problem, "sos", (*shortlist.take(terms).terms,), models[place]).score
            for place, terms in witnesses.items()
        }
        best, norms = min(scores, key=scores.__getitem__), np.linalg.norm(models[:, :-1], axis=1)
        return cls(
            floor=max(_floor(shortlist), _LEAST_LOSS),
            ceiling=max(ceilings[best], _LEAST_LOSS),
            witness=tuple(witnesses[best]),
            score=scores[best],
            max_norm=_NORM_SLACK * max(_LEAST_NORM, norms[best], float(np.median(norms))),
        )

    def losses_to_try(self, given: float | None) -> list[float]:
        """Return values of ε, ascending. A model that no one term reveals is below the ceiling."""
        safe, optimistic = _SLACK * self.ceiling, _SHARING * self.floor
        lower = [optimistic] if safe > _GAP * optimistic else []
        if given is None:
            return [*lower, safe]
        # The program bounds each term's error, which asks more than a bound on the rule's.
        last = [given, safe] if given < safe <= _GAP * given else [min(given, _LOOSEST * safe)]
        return [each for each in lower if _GAP * each < given] + last

    def program(self, shortlist: Family, max_loss: float) -> Program:
        return Program(
            moments=unpack(shortlist.moments.means),
            sizes=shortlist.sizes,
            min_rows=shortlist.problem.min_rows,
            max_loss=max_loss,
            max_norm=self.max_norm,
            max_mean_noise=max_mean_noise(shortlist.problem),
        )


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
        """The shortlist's Ẽ[w_j]. Its last terms are those that the presolve set to zero."""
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
    """Return the attempts made, raising the level while it is uninformative, and then ε."""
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
            for plan in budget.plans_to_try(program, options.sos_level, first):
                # The number of solves is not known, so each takes half of the bar that is left.
                step = clock.part(1 - 0.5 ** len(tried), 1 - 0.5 ** (len(tried) + 1))
                tried.append(last := _attempt(family, shortlist, program, plan, step))
                if last.informative or last.solution.status == "infeasible" or spent():
                    break
        except budget.TooLarge:
            if max_loss == losses[-1] and not any(each.found for each in tried):
                raise
        if any(a.within_bound and (max_loss == given or a.score <= bounds.score) for a in tried):
            break
    return tried


def _attempt(
    family: Family, shortlist: Family, program: Program, plan: budget.Plan, clock: Clock
) -> Attempt:
    """Run Algorithm 1 on one relaxation, and cover the rows with each model that it gives."""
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
    found = cover_draws(family, seen, draws, clock.part(0.7, 1))
    return Attempt(plan.level, program.max_loss, seen, solution, found)


def _floor(shortlist: Family) -> float:
    """Return the least loss at which enough terms each share a model with some one term."""
    moments, bits, floors = shortlist.moments, shortlist.members.bits, []
    for j in range(len(shortlist)):
        pairs, rows = moments[j] + moments, count(bits | bits[j])
        # Few rows fit well by luck, so correct for the coefficients and ask for rows to spare.
        loss, rank = pairs.own_loss()
        losses = loss / pairs.mass / (1 - rank / np.maximum(rows, 2 * rank + 1e-9))
        floors.append(_threshold(shortlist, np.where(rows < 2 * rank, np.inf, losses)))
    return min(floors)


def _threshold(shortlist: Family, losses: np.ndarray) -> float:
    """Return the least mean loss such that the terms within it cover the rows needed."""
    order = np.argsort(losses, kind="stable")
    covered = count(np.bitwise_or.accumulate(shortlist.members.bits[order]))
    return losses[order[np.searchsorted(covered, shortlist.problem.min_rows)]]


def _fewest_terms(shortlist: Family, losses: np.ndarray, threshold: float) -> list[int]:
    within = np.argsort(losses, kind="stable")[: np.sum(losses <= threshold)]
    return greedy_cover(shortlist.members, within, shortlist.problem.min_rows, len(within)) or []
