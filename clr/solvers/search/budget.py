"""How much of a table the search looks at, so that time and memory stay bounded.

Every limit is a count, never a time, so the same seed gives the same result on any machine.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from clr.model.moments import Moments
from clr.solvers.objective import Objective
from clr.solvers.problem import Problem
from clr.solvers.terms import Plan, count_terms

_EXPLORE_ROWS, _REFINE_ROWS = 3000, 12_000
_ROWS_INSIDE = 400  # that a sample should hold of a rule, however small the coverage
_MAX_PRODUCTS = 2.5e7  # numbers in a sample's row products
_MAX_COLUMNS = 250
_MAX_MOMENTS = 6e6  # numbers in the moment sums of all attributes
_COMMON = 0.9  # an attribute that holds for more rows hardly changes a term
_MAX_TERMS = 120_000
_MAX_TERM_WORK = 1.2e10  # terms × rows × moments

TERM_ROWS = 2000
REFINE_WORK = 15


def explore_work(problem: Problem) -> int:
    """The neighbourhoods to try. Few rows, or few terms, make short rules that are soon found."""
    return min(24 + problem.min_rows // 40, 50) * max(problem.options.max_terms, 4) // 4


def sample_sizes(problem: Problem) -> tuple[int, int]:
    """The rows on which to explore widely, and on which to refine the best rule."""
    wanted = _ROWS_INSIDE * len(problem) // problem.min_rows
    most = max(int(_MAX_PRODUCTS / problem.packed_size), _EXPLORE_ROWS)
    explore = min(max(_EXPLORE_ROWS, wanted), most, len(problem))
    return explore, min(max(_REFINE_ROWS, 4 * wanted), most, len(problem))


def narrowed(problem: Problem, rows: int) -> tuple[Problem, np.ndarray]:
    """The problem on as many columns as the budget allows, and its attributes' original indices.

    Columns are kept by the score of their best single attribute on a sample of `rows` rows.
    """
    attributes, columns = problem.attributes, len(problem.attributes.codes)
    room = min(_MAX_COLUMNS, int(_MAX_MOMENTS / problem.packed_size * columns / len(attributes)))
    if columns <= room:
        return problem, np.arange(len(attributes))
    sample = problem.sample(rows)
    objective, best = Objective.of(sample), []
    for start in range(0, columns, room):
        part, _ = sample.attributes.keep(np.arange(start, min(start + room, columns)))
        scores = objective.score(Moments(part.sums(sample.row_moments.values)), 1, penalty=0.5)
        best.append(np.minimum.reduceat(scores, part.starts[:-1]).round(8))
    kept, indices = attributes.keep(np.sort(np.argsort(np.concatenate(best), kind="stable")[:room]))
    return replace(problem, attributes=kept), indices


def exhaustive_plans(sample: Problem, min_rows: int) -> tuple[Plan, Plan]:
    """The widest terms of flags and levels that can all be tried, and pairs with median cuts."""
    attributes = sample.attributes
    sizes = attributes.sums(np.ones((len(sample), 1)))[:, 0]
    coarse = (sizes >= min_rows) & (sizes <= _COMMON * len(sample)) & (attributes.depth == 0)
    most = min(_MAX_TERMS, _MAX_TERM_WORK / (len(sample) * sample.packed_size))

    def widest(chosen: np.ndarray, limit: int) -> Plan:
        counts = {width: count_terms(int(chosen.sum()), width) for width in range(1, limit + 1)}
        width = max((width for width, terms in counts.items() if terms <= most), default=1)
        return Plan(np.flatnonzero(chosen), width, counts[width])

    few_values = np.diff(attributes.offsets)[attributes.column] <= 3
    discrete = few_values | [
        not any(c.is_bound for c in item.conditions) for item in attributes.items
    ]
    return widest(coarse & discrete, sample.width), widest(coarse, min(sample.width, 2))
