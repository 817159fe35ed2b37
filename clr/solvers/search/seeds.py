"""Where the moves start. Each kind of seed finds cases that the others miss."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clr.model.moments import Moments, quadratic_form
from clr.progress import Clock
from clr.solvers.beam import beam_terms
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.search import budget
from clr.solvers.terms import Plan, TermFamily, distinct, dnf, enumerate_terms

_BREADTH = 6
_CHUNK = 2**20  # moments fitted at once
_POOL = 256  # terms
_DRAWS = 600
_ROUNDS = 3
_POOLED_RULES = 4


@dataclass(frozen=True)
class Seeds:
    """Each list is best first.

    whole: terms that cover enough rows alone. parts: smaller terms to build on, from the beam.
    listed: the best of all coarse terms up to `listed_width`. pooled: rules around shared models.
    """

    whole: list[Indices]
    parts: list[Indices]
    listed: list[Indices]
    listed_width: int
    pooled: list[Terms]


def find_seeds(sample: Problem, clock: Clock) -> Seeds:
    objective = Objective.of(sample)
    clock.report("Looking for good single terms", 0)
    whole = list(beam_terms(sample, objective, sample.min_rows, _BREADTH, clock))
    if clock.expired:
        return Seeds(whole, [], [], sample.width, [])
    parts = list(beam_terms(sample, objective, _part_size(sample), _BREADTH // 2, clock))
    clock.report("Trying every simple term", 0.5)
    few = sample.sample(max(budget.TERM_ROWS, len(sample) * 2 // 3))
    plans = budget.exhaustive_plans(few, _part_size(few))
    listed = _every_term(few, plans, clock)[:_POOL]
    return Seeds(whole, parts, listed, plans[0].width, _pooled_rules(sample, listed))


def _part_size(problem: Problem) -> int:
    """The fewest rows of a term worth starting from: under its share of the rule, yet fittable."""
    share = problem.min_rows // (problem.options.max_terms + 1)
    return min(problem.min_rows, max(share, 2 * problem.rows.shape[1]))


def _every_term(problem: Problem, plans: Sequence[Plan], clock: Clock) -> list[Indices]:
    """The plans' terms by their own fit. This finds a term that no part of it hints at."""
    one, other = (enumerate_terms(problem.attributes, plan, _part_size(problem)) for plan in plans)
    family, objective = distinct(one + other), replace(Objective.of(problem), min_rows=1)
    step = _CHUNK // problem.packed_size
    scores = np.full(len(family), np.inf)
    for start in range(0, len(family), step):
        if clock.expired:
            break
        part = np.arange(start, min(start + step, len(family)))
        scores[part] = objective.score(family.take(part).moments(problem), 0)
    return [family.terms[place] for place in np.argsort(scores.round(8), kind="stable")]


def _pooled_rules(problem: Problem, terms: list[Indices]) -> list[Terms]:
    """Rules around models that several terms share, though no one term may determine them.

    Fit random pairs and triples of terms together; keep the terms that each model fits best, refit
    on those, and repeat.
    """
    family, most = TermFamily.of(problem.attributes, terms), problem.options.max_terms
    if min(len(family), most) < 2:
        return []
    moments = family.moments(problem)
    # The more terms a rule may take, the less each says alone, and the more draws are worth it.
    draws = min(_DRAWS * most // 8, _CHUNK // problem.packed_size)
    rng = np.random.default_rng([problem.options.random_state, 6])
    drawn = rng.integers(len(family), size=(draws, 3))
    drawn[::2, 2] = drawn[::2, 1]
    pooled = Moments(moments.values[drawn].sum(axis=1))
    for _ in range(_ROUNDS):
        losses = quadratic_form(pooled.fit()) @ moments.means.T
        best = np.argsort(losses.round(9), axis=1, kind="stable")[:, :most]
        wanted = np.cumsum(family.sizes[best], axis=1) - family.sizes[best] < problem.min_rows
        chosen = np.zeros(losses.shape, bool)
        np.put_along_axis(chosen, best, wanted, axis=1)
        chosen = np.array(list({line.tobytes(): line for line in chosen}.values()))
        pooled = Moments(chosen @ moments.values)
    scores = Objective.of(problem).score(pooled, 0, penalty=1.0).round(8)
    ranked = chosen[np.argsort(scores, kind="stable")[:_POOLED_RULES]]
    return [dnf(family.terms[index] for index in np.flatnonzero(line)) for line in ranked]
