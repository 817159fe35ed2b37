"""The terms that the solver sees: low in their own loss, of varied sizes, and unlike each other."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from clr.solvers.objective import Objective
from clr.solvers.sos.cover import greedy_cover
from clr.solvers.sos.family import Family, size_bands
from clr.solvers.terms import count, in_turn

MAX_SHORTLIST = 150
_TERMS_TIMES_ORDER = 2500  # fewer terms where each has a large block
_ALIKE = 0.7  # the Jaccard index from which a term adds nothing to a better one
_CONSIDERED = 4000


def by_promise(family: Family) -> np.ndarray:
    """(T,) the terms by the score of their own fit, taking each band of sizes in turn.

    Small terms fit best, if only by luck, and would otherwise crowd out the large ones.
    """
    objective = replace(Objective.of(family.problem), min_rows=1)
    order = np.argsort(objective.score(family.moments, family.widths).round(9), kind="stable")
    limits = size_bands(family.problem)[:-1]
    band = np.sum(family.sizes[order, None] < np.array(limits, int), axis=1)
    bands = (order[band == each].tolist() for each in range(len(limits) + 1))
    return np.array(in_turn(*bands), int)


def shortlist(family: Family) -> Family:
    """The most promising terms, best first, and last a few that are sure to cover enough rows."""
    order = by_promise(family)
    problem, everything = family.problem, np.arange(len(family))
    room = min(MAX_SHORTLIST, _TERMS_TIMES_ORDER // problem.rows.shape[1])
    if len(family) <= room:
        return family.take(order)
    widest = (
        greedy_cover(family.members, everything, problem.min_rows, problem.options.max_terms) or []
    )
    chosen = islice(unlike(family, order), max(room - len(widest), 1))
    return family.take(list(dict.fromkeys([*chosen, *widest])))


def unlike(family: Family, order: np.ndarray) -> Iterator[int]:
    """The terms of `order` that hold for other rows than each one before them."""
    left, bits = order[:_CONSIDERED], family.members.bits
    while len(left):
        yield int(left[0])
        shared = count(bits[left] & bits[left[0]])
        left = left[shared < _ALIKE * (family.sizes[left] + family.sizes[left[0]] - shared)]
