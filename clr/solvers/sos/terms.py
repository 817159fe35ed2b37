"""Section 3.1 of the paper: the family of terms that a rule is made from.

The paper gives every term to the relaxation. That is too many to solve for, so here the relaxation
sees a shortlist, and only the cover ranges over the whole family.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from clr.model.moments import Moments
from clr.notes import Note, note
from clr.progress import Clock
from clr.solvers.attributes import Attributes
from clr.solvers.beam import beam_terms
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem
from clr.solvers.terms import (
    Plan,
    TermFamily,
    count,
    count_terms,
    distinct,
    enumerate_terms,
    in_turn,
)

# These limits bound time and memory.
_SAMPLE_ROWS, _MAX_SAMPLE_ROWS = 6000, 40_000
_ROWS_INSIDE = 400  # that a rule should cover in the sample, however low the coverage
_MAX_NUMBERS = 8e6  # in any one array of moments
_MAX_TERMS = 40_000
_MOMENT_WORK, _ROW_OVERHEAD = 2e10, 30  # terms × rows × (moments + overhead)
_BEAM_WORK, _MAX_BREADTH = 2.5e7, 12  # parents × attributes × moments, and parents
MAX_SHORTLIST = 150
_TERMS_TIMES_ORDER = 2500  # the shortlist has fewer terms where each has a large block
_CONSIDERED = 4000  # of the most promising terms, for the shortlist

_MARGIN = 2.5  # standard errors by which a rule may cover less of the sample than of the table
_ALIKE = 0.7  # the Jaccard index from which a term adds nothing to a better one


@dataclass(frozen=True, eq=False)
class Family:
    """T terms of `problem` with their moments, whose `means` are the paper's S_j."""

    problem: Problem
    members: TermFamily
    moments: Moments

    @classmethod
    def of(cls, problem: Problem, terms: Sequence[Indices]) -> Family:
        """Measure the terms one at a time, which needs no array of every row's moments."""
        values = np.empty((len(terms), problem.packed_size + 1))
        for j, term in enumerate(terms):
            values[j] = problem.moments_where([term]).values
        return cls(problem, TermFamily.of(problem.attributes, terms), Moments(values))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def terms(self) -> list[Indices]:
        return self.members.terms

    @property
    def sizes(self) -> np.ndarray:
        return self.members.sizes

    @cached_property
    def widths(self) -> np.ndarray:
        return np.array([len(term) for term in self.terms])

    def take(self, chosen: Sequence[int] | np.ndarray) -> Family:
        chosen = np.asarray(chosen, int)
        return Family(self.problem, self.members.take(chosen), self.moments[chosen])

    def mean_losses(self, model: np.ndarray) -> np.ndarray:
        """Return each term's mean squared error (T,) under the model u, which is uᵀS_j u."""
        return self.moments.loss(model) / np.maximum(self.moments.mass, 1e-30)

    def losses(self, model: np.ndarray) -> np.ndarray:
        """Return |I_j|·uᵀS_j u (T,). Counting rows keeps a small weight from hiding a misfit."""
        return self.sizes * self.mean_losses(model)

    def mean_noise(self, model: np.ndarray) -> np.ndarray:
        """Return the size (T,) of each term's mean residual, which constraint 6 bounds."""
        return abs(self.moments.sums[:, : len(model)] @ model) / self.moments.mass


def max_mean_noise(problem: Problem) -> float | None:
    """Return the user's bound σ on a term's mean residual, standardised, or None."""
    sigma = (problem.options.regularity or {}).get("sigma")
    return None if sigma is None else sigma / problem.scaling.unit


def working_sample(problem: Problem) -> Problem:
    """Return the sample on which terms are compared. Its μN is lowered, to lose no true rule."""
    wanted = max(_SAMPLE_ROWS, _ROWS_INSIDE * len(problem) / problem.min_rows)
    sample = problem.subsample(int(min(wanted, _MAX_SAMPLE_ROWS)))
    if sample is problem:
        return problem
    return replace(sample, min_rows=max(sample.min_rows - coverage_margin(sample), 1))


def coverage_margin(sample: Problem) -> int:
    """Return the rows by which a rule's coverage of the sample may differ from its true share."""
    return int(_MARGIN * math.sqrt(sample.min_rows * (1 - sample.min_rows / len(sample))))


def build_family(problem: Problem, clock: Clock) -> tuple[Family, tuple[Note, ...]]:
    """Return every term that is not too small, and no note.

    If those are too many, return the coarse terms and those that a beam search finds, with a note.
    """
    attributes, q = problem.attributes, problem.packed_size
    own = problem.options.terms is not None
    affordable = _MOMENT_WORK / (len(problem) * (q + _ROW_OVERHEAD))
    budget = int(min(_MAX_TERMS, _MAX_NUMBERS / q, affordable))
    width = 1 if clock.expired else problem.width
    plan = plan_terms(attributes, width, len(attributes) if own else budget)
    # Even t smaller terms would cover under half of the rows that a rule needs.
    fewest = 1 if own else math.ceil(problem.min_rows / (2 * problem.options.max_terms))
    coarse = len(plan.attributes) < len(attributes)
    complete = plan.width == problem.width and not coarse
    promising = [] if complete else _promising_terms(problem, clock)[:budget]
    # "Every row" is the conjunction of no attribute, and the last resort of any cover.
    extra = TermFamily.of(attributes, [] if own else [(), *promising])
    both = enumerate_terms(attributes, plan, fewest) + extra
    # Narrowest first, so that of two terms with the same rows the simpler stays.
    members = distinct(both.take(np.argsort([len(term) for term in both.terms], kind="stable")))
    if len(problem) * q <= _MAX_NUMBERS:
        family = Family(problem, members, members.moments(problem))
    else:
        family = Family.of(problem, members.terms)
    if complete:
        return family, ()
    size, beam = len(family), bool(promising)
    partial = note("sos_listed_some_terms", terms=size, width=plan.width, coarse=coarse, beam=beam)
    return family, (partial,)


def plan_terms(attributes: Attributes, width: int, budget: int) -> Plan:
    """Plan at most `budget` terms: as wide as possible, and then on cuts as fine as possible."""
    for tried in range(width, 1, -1):
        for depth in range(attributes.depth.max(), -1, -1):
            chosen = np.flatnonzero(attributes.depth <= depth)
            if count_terms(len(chosen), tried) <= budget:
                return Plan(chosen, tried)
    return Plan(np.sort(np.argsort(attributes.depth, kind="stable")[:budget]), 1)


def shortlist(family: Family, cover: Sequence[int]) -> Family:
    """Return the terms for the relaxation: promising ones unlike each other, and then `cover`.

    `cover` is a few terms that cover enough rows, so that the shortlist is sure to.
    """
    order = by_promise(family)
    room = min(MAX_SHORTLIST, _TERMS_TIMES_ORDER // family.problem.rows.shape[1])
    if len(family) <= room:
        return family.take(order)
    chosen = islice(dissimilar(family, order), max(room - len(cover), 1))
    return family.take(list(dict.fromkeys([*chosen, *cover])))


def by_promise(family: Family) -> np.ndarray:
    """Order the terms (T,) by the score of their own fit."""
    objective = replace(Objective.of(family.problem), min_rows=1)
    return np.argsort(objective.score(family.moments, family.widths).round(9), kind="stable")


def dissimilar(family: Family, order: np.ndarray) -> Iterator[int]:
    """Yield the terms of `order` whose rows are unlike those of every term yielded before."""
    left, bits = order[:_CONSIDERED], family.members.bits
    while len(left):
        yield int(left[0])
        shared = count(bits[left] & bits[left[0]])
        left = left[shared < _ALIKE * (family.sizes[left] + family.sizes[left[0]] - shared)]


def _promising_terms(problem: Problem, clock: Clock) -> list[Indices]:
    """Return the terms of a beam search for each band of sizes, or none if memory is too small."""
    q = problem.packed_size
    if len(problem.attributes) * q > _MAX_NUMBERS:
        return []
    problem = problem.subsample(int(_MAX_NUMBERS / q))
    # The rows that a term needs to make a rule alone, as one of two, and as one of t.
    most = problem.options.max_terms
    bands = [math.ceil(problem.min_rows / parts) for parts in sorted({1, min(2, most), most})]
    each = len(problem.attributes) * q * len(bands) * problem.width
    breadth = int(np.clip(_BEAM_WORK / each, 1, _MAX_BREADTH))
    return in_turn(*(beam_terms(problem, rows, breadth, clock) for rows in bands))
