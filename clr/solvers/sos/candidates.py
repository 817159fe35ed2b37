"""From the list of projections to distinct rules that cover enough of all the rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from clr.progress import Clock
from clr.records.relaxation import Rounding
from clr.rules.dnf import Rule
from clr.solvers.problem import Indices, Problem
from clr.solvers.proposals import Proposal
from clr.solvers.sos.cover import best_cover, covers
from clr.solvers.sos.family import Family, coverage_margin
from clr.solvers.sos.polish import polish
from clr.solvers.sos.rounding import Draw
from clr.solvers.terms import jaccard

_SAME_ROWS = 0.9  # the Jaccard index from which two rules are one
_SETTLED = 6  # candidates that go on from a sample to all the rows
_SPARE_ROWS = (0.7, 1.1, 1.5, 2.3)  # times the margin by which the sample's μN was lowered


def propose(
    family: Family, shortlist: Family, draws: Sequence[Draw], clock: Clock
) -> list[Proposal]:
    """A rule for each draw from `shortlist` whose model has a cover, repeats merged, best first."""
    problem, found, known = family.problem, list[Proposal](), dict[frozenset, Proposal]()
    for done, draw in enumerate(draws):
        if found and clock.expired:
            break
        clock.report("Covering rows with each model", done / len(draws))
        if raw := best_cover(family, draw.model):
            final = polish(family, raw, clock, known) if problem.options.polish else raw
            term = problem.term(shortlist.terms[draw.term])
            rounding = Rounding(term, min(draw.chance, 1.0), draw.times, **_in_units(problem, raw))
            found.append(
                replace(final, projection=draw.projection, rounding=rounding, unpolished=raw)
            )
    return _merged(problem, found)


def settle(problem: Problem, family: Family, found: list[Proposal], clock: Clock) -> list[Proposal]:
    """Proposals on a sample, covered again on all the rows with the terms that came close."""
    found = found[: 1 if clock.expired else _SETTLED]
    pool = Family.of(problem, _close_terms(family, found))
    settled, known = [], dict[frozenset, Proposal]()
    for each in found:
        if not (raw := best_cover(pool, each.raw.model)):
            continue
        final = raw
        if problem.options.polish:
            final = polish(pool, best_cover(pool, each.model) or raw, clock, known)
        rounding = each.rounding and replace(each.rounding, **_in_units(problem, raw))
        settled.append(
            replace(final, projection=each.projection, rounding=rounding, unpolished=raw)
        )
    return _merged(problem, settled)


def _in_units(problem: Problem, raw: Proposal) -> dict[str, Any]:
    """What a `Rounding` records of the rule before polishing."""
    return {
        "raw_model": problem.scaling.to_units(raw.model, raw.loss**0.5 * problem.scaling.unit),
        "raw_rule": Rule(map(problem.term, raw.terms)),
        "raw_error": raw.loss**0.5 * problem.scaling.unit,
    }


def _close_terms(family: Family, found: Sequence[Proposal]) -> list[Indices]:
    """The terms of the best covers, also with rows to spare in case those fall short on all."""
    sample = family.problem
    terms = [term for each in found for term in each.raw.terms + each.terms]
    for spare in _SPARE_ROWS:
        min_rows = min(sample.min_rows + int(spare * coverage_margin(sample)), len(sample))
        roomy = replace(family, problem=replace(sample, min_rows=min_rows))
        for each in found:
            ranked = sorted(covers(roomy, each.model), key=lambda cover: cover.score)
            terms += [term for cover in ranked[:2] for term in cover.terms]
    largest = np.argsort(-family.sizes, kind="stable")[: sample.options.max_terms]
    return list(dict.fromkeys(terms + family.take(largest).terms))


def _merged(problem: Problem, found: Sequence[Proposal]) -> list[Proposal]:
    """Of rules on nearly the same rows the best stays, and takes the others' draws."""
    kept: list[Proposal] = []
    masks: list[np.ndarray] = []
    for each in sorted(found, key=lambda each: (each.score, each.raw.score)):
        mask = problem.attributes.rule_mask(each.terms)
        alike = [jaccard(mask, other) >= _SAME_ROWS for other in masks]
        if not any(alike):
            kept.append(each)
            masks.append(mask)
            continue
        twin = kept[place := alike.index(True)]
        if (ours := twin.rounding) and (theirs := each.rounding):
            weight, draws = min(ours.weight + theirs.weight, 1.0), ours.draws + theirs.draws
            kept[place] = replace(twin, rounding=replace(ours, weight=weight, draws=draws))
    return kept
