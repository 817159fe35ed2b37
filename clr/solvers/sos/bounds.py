"""The program's bounds ε and R, which the paper takes as given, from the data."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from clr.model.moments import quadratic_form, unpack
from clr.solvers.proposals import Proposal
from clr.solvers.sos.cover import greedy_cover
from clr.solvers.sos.family import Family, max_mean_noise
from clr.solvers.sos.program import Program
from clr.solvers.terms import count

_RIDGE = 1e-3  # picks the smallest of a term's equally good models
_SLACK = 1.3  # on a feasible ε: leaves the solver an interior, and the list some variety
_SHARING = 2.0  # on the terms' own loss: a shared model fits each a little worse than its own does
_GAP = 4.0  # between two values of ε that are each worth a solve
_LOOSEST = 2.0  # on a safe ε: a user's looser bound would only blur the models
_LEAST_LOSS = 1e-6


@dataclass(frozen=True, eq=False)
class Bounds:
    """What fitting the shortlisted terms, one or two at a time, says about ε.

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
            max_norm=2 * max(2.0, norms[best], float(np.median(norms))),
        )

    def losses_to_try(self, given: float | None) -> list[float]:
        """Values of ε, ascending. A model that no single term reveals lies below the ceiling."""
        safe, optimistic = _SLACK * self.ceiling, _SHARING * self.floor
        lower = [optimistic] if safe > _GAP * optimistic else []
        if safe > _GAP**3 * optimistic:
            lower.append(math.sqrt(optimistic * safe))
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


def _floor(shortlist: Family) -> float:
    moments, bits, floors = shortlist.moments, shortlist.members.bits, []
    for j in range(len(shortlist)):
        pairs, rows = moments[j] + moments, count(bits | bits[j])
        # Few rows fit well by luck, so correct for the coefficients and ask for rows to spare.
        loss, rank = pairs.own_loss()
        losses = loss / pairs.mass / (1 - rank / np.maximum(rows, 2 * rank + 1e-9))
        floors.append(_threshold(shortlist, np.where(rows < 2 * rank, np.inf, losses)))
    return min(floors)


def _threshold(shortlist: Family, losses: np.ndarray) -> float:
    """The least mean loss such that the terms within it cover the rows needed."""
    order = np.argsort(losses, kind="stable")
    covered = count(np.bitwise_or.accumulate(shortlist.members.bits[order]))
    return losses[order[np.searchsorted(covered, shortlist.problem.min_rows)]]


def _fewest_terms(shortlist: Family, losses: np.ndarray, threshold: float) -> list[int]:
    within = np.argsort(losses, kind="stable")[: np.sum(losses <= threshold)]
    return greedy_cover(shortlist.members, within, shortlist.problem.min_rows, len(within)) or []
