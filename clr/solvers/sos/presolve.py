"""Which blocks X_A of the relaxation can be non-zero.

The relaxation's own constraints force each block left out here to zero, so its optimum stays the
same. But a first-order solver takes thousands of iterations to find such a zero.
"""

from itertools import combinations

import numpy as np

from clr.solvers.sos.program import Monomial, Program, w

_NORM_WEIGHTS = (1e-6, 1e-2, 1.0, 1e2)


def live_monomials(program: Program, level: int) -> list[Monomial]:
    """The sets of at most `level` terms, smallest first. Empty if the relaxation is infeasible."""
    layers = [[w()]]
    for _ in range(level):
        layers.append(_sharing_a_model(program, _one_larger(layers[-1], len(program))))
    live = [monomial for layer in layers for monomial in layer]
    while len(kept := _able_to_cover(program, live, level)) < len(live):
        live = kept
    return live


def _one_larger(layer: list[Monomial], terms: int) -> list[Monomial]:
    """The sets with one more term, all of whose subsets are in the layer."""
    known = set(layer)
    grown = (each | {j} for each in layer for j in range(max(each, default=-1) + 1, terms))
    return [each for each in grown if all(each - {j} in known for j in each)]


def _sharing_a_model(program: Program, sets: list[Monomial]) -> list[Monomial]:
    """Drop a set if a weighted sum of its loss bounds and the norm bound fails for every u."""
    if not sets:
        return []
    pooled = program.moments[np.array([sorted(each) for each in sets])].mean(axis=1)
    possible = np.ones(len(sets), bool)
    for weight in _NORM_WEIGHTS:
        ridge = weight * program.max_loss / program.max_norm**2 + 1e-12
        gram, cross = pooled[:, :-1, :-1] + ridge * np.eye(program.order - 1), pooled[:, :-1, -1:]
        least = pooled[:, -1, -1] - (cross * np.linalg.solve(gram, cross)).sum(axis=(1, 2))
        possible &= least <= program.max_loss + ridge * program.max_norm**2
    return [each for each, kept in zip(sets, possible, strict=True) if kept]


def _able_to_cover(program: Program, live: list[Monomial], level: int) -> list[Monomial]:
    """Drop a set, and those that hold it, if the terms that can join it have too few rows."""
    reach = {each: sum(program.sizes[j] for j in each) for each in live if len(each) < level}
    for each in live:
        for j in each:
            reach[each - {j}] += program.sizes[j]
    short = {each for each, rows in reach.items() if rows < program.min_rows}
    return [
        each
        for each in live
        if short.isdisjoint(w(*part) for n in range(level) for part in combinations(each, n))
    ]
