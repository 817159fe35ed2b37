"""Not in the paper: refit the model to its rule's rows and cover again, while that helps."""

from itertools import chain, combinations

from clr.progress import Clock
from clr.solvers.problem import Problem, Terms
from clr.solvers.proposals import Proposal, in_cover_order
from clr.solvers.sos.cover import best_cover
from clr.solvers.sos.family import Family, max_mean_noise

_ROUNDS = 5


def polish(
    family: Family, cover: Proposal, clock: Clock, known: dict[frozenset, Proposal]
) -> Proposal:
    """The best rule and model on the way. `known` remembers where each rule has led."""
    path, best = [], refit(family, cover)
    for _ in range(_ROUNDS):
        if (rule := frozenset(best.terms)) in known:
            best = known[rule]
            break
        path.append(rule)
        again = None if clock.expired else best_cover(family, best.model)
        if again is None or (again := refit(family, again)).score >= best.score:
            break
        best = again
    known.update(dict.fromkeys(path, best))
    return best


def refit(family: Family, cover: Proposal) -> Proposal:
    """The rule with its own fit, unless that would break the user's bound on mean noise."""
    problem = family.problem
    model = problem.fit(cover.terms)
    terms = cover.terms if problem.options.regularity else _joined(problem, cover.terms)
    own = Family.of(problem, terms)
    sigma = max_mean_noise(problem)
    if sigma is not None and own.mean_noise(model).max() > sigma:
        return cover
    limit = max(cover.loss_limit or 0, own.losses(model).max() * (1 + 1e-6))
    return Proposal.of(problem, "sos", terms, model, limit)


def _joined(problem: Problem, terms: Terms) -> Terms:
    """The same rows in fewer terms, where two differ only in one column: 1 < x ≤ 2 or 2 < x ≤ 3."""
    attributes = problem.attributes
    for pair in combinations(terms, 2):
        shared, apart = set(pair[0]) & set(pair[1]), sorted(set(pair[0]) ^ set(pair[1]))
        if problem.options.terms is None and len(set(attributes.column[apart])) == 1:
            rows = attributes.rule_mask(pair)
            for ends in chain(*(combinations(apart, size) for size in range(3))):
                term = tuple(sorted({*shared, *ends}))
                if len(term) <= problem.width and (attributes.term_mask(term) == rows).all():
                    others = (each for each in terms if each not in pair)
                    return _joined(problem, in_cover_order(problem, (term, *others)))
    return terms
