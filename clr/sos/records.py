"""What the solver hands back, in the table's units."""

import math
from dataclasses import asdict

import numpy as np

from clr.model import moments
from clr.problem.problem import Indices, Problem
from clr.problem.proposals import MAX_TERMS_ON_SHOW, Proposal, term_projection
from clr.results.relaxation import Relaxation, Rounding, WeightedTerm
from clr.rules.dnf import Rule
from clr.sos.attempts import Attempt
from clr.sos.candidates import Lead
from clr.sos.cover import Cover
from clr.sos.family import Family
from clr.sos.regularity import Regularity


def proposal(problem: Problem, attempt: Attempt, lead: Lead) -> Proposal:
    draw, raw, final = lead.draw, lead.raw, lead.final
    rounding = Rounding(
        term=problem.term(attempt.shortlist.terms[draw.term]),
        weight=min(draw.chance, 1.0),
        draws=draw.times,
        raw_model=problem.scaling.to_units(raw.model),
        raw_rule=Rule(map(problem.term, raw.terms)),
        raw_error=math.sqrt(raw.loss) * problem.scaling.unit,
    )
    return Proposal("sos", final.terms, final.model, draw.projection, final.limit, rounding)


def rivals(family: Family, attempt: Attempt, model: np.ndarray) -> list[Indices]:
    """The shortlist, heaviest first, then terms from the whole range of the model's losses."""
    heaviest = np.argsort(-attempt.weights.round(6), kind="stable")
    order = np.argsort(family.losses(model) / family.sizes, kind="stable")
    others = max(MAX_TERMS_ON_SHOW - len(heaviest), 2)
    spread = order[np.linspace(0, len(order) - 1, others).astype(int)]
    terms = attempt.shortlist.take(heaviest).terms + family.take(spread).terms
    return list(dict.fromkeys(terms))


def relaxation(
    problem: Problem, family: Family, refused: Family, attempt: Attempt, best: Cover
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
    problem: Problem, family: Family, weights: np.ndarray, best: Cover, admitted: bool
) -> list[WeightedTerm]:
    second = moments.unpack(family.sums / family.sizes[:, None])
    mean_noise = family.mean_noise(best.model) * problem.scaling.unit
    return [
        WeightedTerm(
            term=problem.term(term),
            rows=int(np.count_nonzero(problem.attributes.term_mask(term))),
            weight=float(weights[j]),
            admitted=admitted,
            rank=_rank(family.sums[j], second[j]),
            mean_noise=float(mean_noise[j]),
            **asdict(Regularity.of(family.problem.rows_where([term]))),
        )
        for j, term in enumerate(family.terms)
    ]


def _rank(sums: np.ndarray, second: np.ndarray) -> int:
    """The rank of Π_j, with the noise that the term's own fit leaves."""
    model = moments.fit(sums)
    return round(np.trace(term_projection(second, model @ second @ model / (model @ model))))
