"""Beam search for single terms that their own least-squares line fits well."""

from dataclasses import replace

import numpy as np

from clr.model.moments import Moments
from clr.progress import Clock
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem

_PER_COLUMN = 2  # neighbouring cuts of one column would otherwise fill the beam


def beam_terms(problem: Problem, min_rows: int, breadth: int, clock: Clock) -> list[Indices]:
    """Return good single terms of at least `min_rows` rows, best first.

    Each of the `breadth` best terms of a width is extended by every attribute. The problem's
    `row_moments` are used, so pass a sample of a large table.
    """
    attributes = problem.attributes
    objective = replace(Objective.of(problem), min_rows=min_rows)
    found: dict[Indices, float] = {}
    parents: list[Indices] = [()]
    for width in range(1, problem.width + 1):
        children: dict[Indices, float] = {}
        for parent in parents:
            if parent and clock.expired:
                break
            rows = np.flatnonzero(attributes.term_mask(parent))
            each = Moments(attributes.sums(problem.row_moments.values[rows], rows))
            usable = np.flatnonzero((each.count > min_rows - 0.5) & (each.count < len(rows) - 0.5))
            scores = objective.score(each[usable], width).round(9)
            for place in _best_of_each_column(scores, attributes.column[usable]):
                children[tuple(sorted((*parent, int(usable[place]))))] = float(scores[place])
        found |= children
        parents = _varied(children, attributes.column, breadth)
    return sorted(found, key=found.__getitem__)


def _best_of_each_column(scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
    order = np.lexsort((scores, columns))
    ordered = columns[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < _PER_COLUMN]


def _varied(scores: dict[Indices, float], column: np.ndarray, breadth: int) -> list[Indices]:
    """Return the best terms, with few on any one set of columns and no two of the same score."""
    chosen: dict[float, Indices] = {}
    used: dict[Indices, int] = {}
    for term in sorted(scores, key=scores.__getitem__):
        columns = tuple(column[list(term)])
        if scores[term] not in chosen and used.get(columns, 0) < _PER_COLUMN:
            used[columns] = used.get(columns, 0) + 1
            chosen[scores[term]] = term
        if len(chosen) == breadth:
            break
    return list(chosen.values())
