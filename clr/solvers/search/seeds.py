"""Seeds: the rules at which the local search starts. Each kind finds cases that others miss."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from clr.model.moments import Moments, quadratic_form
from clr.progress import Clock
from clr.solvers.beam import beam_terms
from clr.solvers.objective import Objective
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.terms import Plan, TermFamily, count_terms, distinct, dnf, enumerate_terms

# These limits bound the time and memory that seeding takes.
_BREADTH = 6  # of the beam for whole rules; the beam for parts has half
_LISTING_ROWS = 2000  # terms are listed on this many rows, or two thirds of the sample if more
_MAX_LISTED = 120_000  # terms
_MAX_LISTING_WORK = 1.2e10  # terms × rows × moments
_CHUNK = 2**20  # moments fitted at once
_POOL = 256  # the best listed terms, from which pairs and triples are drawn
_DRAWS_PER_TERM = 75  # the more terms a rule may have, the less each says alone
_REFITS = 3  # of each drawn model
_POOLED_RULES = 4

_MAX_SHARE = 0.9  # an attribute that holds for more of the rows hardly changes a term


@dataclass(frozen=True)
class Seeds:
    """The seeds of each kind, best first.

    whole: terms that cover enough rows alone. parts: smaller terms to build on, from the beam.
    listed: the best of all coarse terms up to `listed_width`. pooled: rules around shared models.
    """

    whole: list[Indices]
    parts: list[Indices]
    listed: list[Indices]
    listed_width: int
    pooled: list[Terms]


def find_seeds(sample: Problem, clock: Clock) -> Seeds:
    clock.report("Looking for good single terms", 0)
    whole = beam_terms(sample, sample.min_rows, _BREADTH, clock)
    if clock.expired:
        return Seeds(whole, [], [], sample.width, [])
    parts = beam_terms(sample, _part_size(sample), _BREADTH // 2, clock)
    clock.report("Trying every simple term", 0.5)
    few = sample.subsample(max(_LISTING_ROWS, len(sample) * 2 // 3))
    plans = _plans(few)
    listed = _every_term(few, plans, clock)[:_POOL]
    return Seeds(whole, parts, listed, plans[0].width, _pooled_rules(sample, listed))


def _part_size(problem: Problem) -> int:
    """Return the fewest rows of a seed: under an equal part of a rule, but two a coefficient."""
    share = problem.min_rows // (problem.options.max_terms + 1)
    return min(problem.min_rows, max(share, 2 * problem.rows.shape[1]))


def _plans(problem: Problem) -> tuple[Plan, Plan]:
    """Plan the widest terms of flags and levels that can all be tried, and pairs with medians."""
    attributes = problem.attributes
    sizes = attributes.sums(np.ones((len(problem), 1)))[:, 0]
    useful = (sizes >= _part_size(problem)) & (sizes <= _MAX_SHARE * len(problem))
    coarse = useful & (attributes.depth == 0)
    most = min(_MAX_LISTED, _MAX_LISTING_WORK / (len(problem) * problem.packed_size))

    def widest(chosen: np.ndarray, limit: int) -> Plan:
        widths = (w for w in range(1, limit + 1) if count_terms(int(chosen.sum()), w) <= most)
        return Plan(np.flatnonzero(chosen), max(widths, default=1))

    two_valued = np.diff(attributes.offsets)[attributes.column] <= 3  # with the bin for gaps
    unordered = [not any(c.is_bound for c in item.conditions) for item in attributes.items]
    discrete = coarse & (two_valued | unordered)
    return widest(discrete, problem.width), widest(coarse, min(problem.width, 2))


def _every_term(problem: Problem, plans: tuple[Plan, Plan], clock: Clock) -> list[Indices]:
    """Rank all the plans' terms by their own fit. This finds one that no part of it hints at."""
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
    """Return rules around models that several terms share, and that no one term determines.

    Fit random pairs and triples of terms together; keep the terms that each model fits best, refit
    on those, and repeat.
    """
    family, most = TermFamily.of(problem.attributes, terms), problem.options.max_terms
    if min(len(family), most) < 2:
        return []
    moments = family.moments(problem)
    draws = min(_DRAWS_PER_TERM * most, _CHUNK // problem.packed_size)
    rng = np.random.default_rng([problem.options.random_state, 6])
    drawn = rng.integers(len(family), size=(draws, 3))
    drawn[::2, 2] = drawn[::2, 1]  # every other draw is a pair
    pooled = Moments(moments.values[drawn].sum(axis=1))
    for _ in range(_REFITS):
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
