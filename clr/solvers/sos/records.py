"""What the solver hands back, in the table's units."""

import math
from dataclasses import asdict

import numpy as np

from clr.model.moments import Moments, unpack
from clr.records.relaxation import Relaxation, WeightedTerm
from clr.solvers.problem import Indices, Problem
from clr.solvers.proposals import MAX_TERMS_ON_SHOW, Proposal, term_projection
from clr.solvers.sos.attempts import Attempt
from clr.solvers.sos.family import Family


def rivals(family: Family, attempt: Attempt, model: np.ndarray) -> list[Indices]:
    """The shortlist, heaviest first, then terms from the whole range of the model's losses."""
    heaviest = np.argsort(-attempt.weights.round(6), kind="stable")
    order = np.argsort(family.mean_losses(model), kind="stable")
    others = max(MAX_TERMS_ON_SHOW - len(heaviest), 2)
    spread = order[np.linspace(0, len(order) - 1, others).astype(int)]
    terms = attempt.shortlist.take(heaviest).terms + family.take(spread).terms
    return list(dict.fromkeys(terms))


def relaxation(
    problem: Problem, family: Family, refused: Family, attempt: Attempt, best: Proposal
) -> Relaxation:
    solution = attempt.solution
    terms = [
        *_weighted(problem, attempt.shortlist, attempt.weights, best, admitted=True),
        *_weighted(problem, refused, np.zeros(len(refused)), best, admitted=False),
    ]
    return Relaxation(
        level=attempt.level,
        status=solution.status,
        iterations=solution.iterations,
        seconds=solution.seconds,
        max_error=math.sqrt(attempt.max_loss) * problem.scaling.unit,
        family_size=len(family),
        terms=tuple(terms),
    )


def _weighted(
    problem: Problem, family: Family, weights: np.ndarray, best: Proposal, admitted: bool
) -> list[WeightedTerm]:
    mean_noise = family.mean_noise(best.model) * problem.scaling.unit
    return [
        WeightedTerm(
            term=problem.term(term),
            rows=int(np.count_nonzero(problem.attributes.term_mask(term))),
            weight=float(weights[j]),
            admitted=admitted,
            rank=_rank(family.moments[j]),
            mean_noise=float(mean_noise[j]),
            **asdict(family.regularity(j)),
        )
        for j, term in enumerate(family.terms)
    ]


def _rank(moments: Moments) -> int:
    """The rank of Π_j, with the noise that the term's own fit leaves."""
    model, second = moments.fit(), unpack(moments.means)
    return round(np.trace(term_projection(second, model @ second @ model / (model @ model))))
