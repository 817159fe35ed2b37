"""The terms that the cover ranges over, with the moments that give any model's loss on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clr.formatting import counted
from clr.model.moments import Moments
from clr.progress import Clock
from clr.solvers.beam import beam_terms
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem
from clr.solvers.sos.regularity import Regularity
from clr.solvers.terms import Plan, TermFamily, distinct, enumerate_terms, in_turn, plan_terms

_SAMPLE_ROWS = 6000
_SAMPLE_INSIDE = 400  # rows that a rule should cover in the sample, however low the coverage
_MAX_SAMPLE_ROWS = 40_000
_MARGIN = 2.5  # standard errors by which a rule may cover less of the sample than of the table
_MAX_NUMBERS = 8e6  # in any one array of moments
_MAX_TERMS = 40_000
_MOMENT_WORK = 2e10  # terms × rows × moments
_BEAM_WORK = 2.5e7  # parents × attributes × moments
_MAX_BREADTH = 12


@dataclass(frozen=True, eq=False)
class Family:
    """T terms on the rows of `problem`. The `means` of their moments are the S_j."""

    problem: Problem
    members: TermFamily
    moments: Moments

    @classmethod
    def of(cls, problem: Problem, terms: Sequence[Indices]) -> Family:
        """One term at a time, which needs no array of every row's moments."""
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
        """(T,) uᵀS_j u, each term's mean squared error under the model u."""
        return self.moments.loss(model) / np.maximum(self.moments.mass, 1e-30)

    def losses(self, model: np.ndarray) -> np.ndarray:
        """(T,) |I_j|·uᵀS_j u. Counted in rows, so that a small weight cannot hide a misfit."""
        return self.sizes * self.mean_losses(model)

    def mean_noise(self, model: np.ndarray) -> np.ndarray:
        """(T,) the size of each term's mean residual, which constraint 6 bounds."""
        return abs(self.moments.sums[:, : len(model)] @ model) / self.moments.mass

    def regularity(self, j: int) -> Regularity:
        return Regularity.of(*self.problem.select(self.problem.attributes.term_mask(self.terms[j])))


def max_mean_noise(problem: Problem) -> float | None:
    """The user's σ, standardised."""
    sigma = (problem.options.regularity or {}).get("sigma")
    return None if sigma is None else sigma / problem.scaling.unit


def working_sample(problem: Problem) -> Problem:
    """The rows on which terms are compared, needing a little less so as to lose no true rule."""
    wanted = max(_SAMPLE_ROWS, _SAMPLE_INSIDE * len(problem) / problem.min_rows)
    sample = problem.sample(int(min(wanted, _MAX_SAMPLE_ROWS)))
    if sample is problem:
        return problem
    return replace(sample, min_rows=max(sample.min_rows - coverage_margin(sample), 1))


def coverage_margin(sample: Problem) -> int:
    """The rows by which a rule's coverage of the sample may well differ from its true share."""
    return int(_MARGIN * math.sqrt(sample.min_rows * (1 - sample.min_rows / len(sample))))


def build_family(problem: Problem, clock: Clock) -> tuple[Family, tuple[str, ...]]:
    """Every term that is not too small; if they are too many, the coarse and the promising ones."""
    attributes, q = problem.attributes, problem.packed_size
    own = problem.options.terms is not None
    budget = int(min(_MAX_TERMS, _MAX_NUMBERS / q, _MOMENT_WORK / (len(problem) * (q + 30))))
    plan = plan_terms(attributes, problem.width, 0 if clock.expired else budget)
    if plan.terms > budget and not own:
        coarsest = np.sort(np.argsort(attributes.depth, kind="stable")[:budget])
        plan = Plan(coarsest, 1, budget)
    fewest = 1 if own else math.ceil(problem.min_rows / (2 * problem.options.max_terms))
    complete = plan.width == problem.width and len(plan.attributes) == len(attributes)
    promising = [] if complete else _promising_terms(problem, clock)[:budget]
    # "Every row" is the conjunction of no attribute, and the last resort of any cover.
    extra = TermFamily.of(attributes, [] if own else [(), *promising])
    members = _joined(enumerate_terms(attributes, plan, fewest), extra)
    if len(problem) * q <= _MAX_NUMBERS:
        family = Family(problem, members, members.moments(problem))
    else:
        family = Family.of(problem, members.terms)
    if complete:
        return family, ()
    return family, (
        f"The SoS solver could not list every term. Its cover chose from {len(family):,}:"
        f" terms of up to {counted(plan.width, 'condition')}"
        + ("" if len(plan.attributes) == len(attributes) else " on the coarser cuts")
        + (", and the best-fitting others that a beam search found." if promising else "."),
    )


def size_bands(problem: Problem) -> list[int]:
    """The least rows of a term that could make up a rule alone, as one of two, or one of t."""
    most = problem.options.max_terms
    return [math.ceil(problem.min_rows / parts) for parts in sorted({1, min(2, most), most})]


def _promising_terms(problem: Problem, clock: Clock) -> list[Indices]:
    """The terms of a beam for each band of sizes, in turn; none if a beam would not fit memory."""
    q = problem.packed_size
    if len(problem.attributes) * q > _MAX_NUMBERS:
        return []
    problem = problem.sample(int(_MAX_NUMBERS / q))
    objective, bands = Objective.of(problem), size_bands(problem)
    each = len(problem.attributes) * q * len(bands) * problem.width
    breadth = int(np.clip(_BEAM_WORK / each, 1, _MAX_BREADTH))
    return in_turn(*(beam_terms(problem, objective, rows, breadth, clock) for rows in bands))


def _joined(first: TermFamily, second: TermFamily) -> TermFamily:
    """Both families, narrowest first, so that of two terms with the same rows the simpler stays."""
    both = first + second
    return distinct(both.take(np.argsort([len(term) for term in both.terms], kind="stable")))
