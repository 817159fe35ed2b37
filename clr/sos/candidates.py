"""From the list of projections to distinct rules that cover enough of all the rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clr.problem.objective import Objective, score_rule
from clr.problem.problem import Indices, Problem
from clr.problem.proposals import DIFFERENT, MAX_CANDIDATES
from clr.problem.terms import jaccard, varied
from clr.progress import Clock
from clr.sos.cover import Cover, best_cover, covers
from clr.sos.family import Family, coverage_margin
from clr.sos.polish import polish
from clr.sos.rounding import Draw

_SAME_ROWS = 0.9  # the Jaccard index from which two rules are one lead
_SETTLED = 6  # candidates that go on from a sample to all the rows
_SPARE_ROWS = (0.7, 1.1, 1.5, 2.3)  # times the margin by which the sample's μN was lowered


@dataclass(frozen=True, eq=False)
class Lead:
    """A draw, the cover that its model gave, and that cover after polishing, if asked for."""

    draw: Draw
    raw: Cover
    final: Cover


def leads(family: Family, draws: Sequence[Draw], clock: Clock) -> list[Lead]:
    """A lead for each draw whose model has a cover, repeats merged, best first."""
    found: list[Lead] = []
    known: dict[frozenset, Cover] = {}
    for done, draw in enumerate(draws):
        if found and clock.expired:
            break
        clock.report("Covering rows with each model", done / len(draws))
        if raw := best_cover(family, draw.model):
            polished = family.problem.options.polish
            found.append(Lead(draw, raw, polish(family, raw, clock, known) if polished else raw))
    return _merged(family.problem, found)


def settle(problem: Problem, family: Family, found: list[Lead], clock: Clock) -> list[Lead]:
    """Leads on a sample, covered again on all the rows with the terms that came close."""
    found = found[: 1 if clock.expired else _SETTLED]
    pool = Family.of(problem, _close_terms(family, found))
    settled, known = [], dict[frozenset, Cover]()
    for each in found:
        if not (raw := best_cover(pool, each.draw.model)):
            continue
        final = raw
        if problem.options.polish:
            final = polish(pool, best_cover(pool, each.final.model) or raw, clock, known)
        settled.append(Lead(each.draw, raw, final))
    return _merged(problem, settled)


def few_and_different(problem: Problem, found: list[Lead]) -> list[Lead]:
    """As short a list as the search's, for when the two stand side by side.

    They are ranked by `score_rule`, as that list will be: a cover's own score is not steadied.
    """

    def mask(lead: Lead) -> np.ndarray:
        return problem.attributes.rule_mask(lead.final.terms)

    def place(lead: Lead) -> tuple[bool, float]:
        return lead.final.loss > max_loss, round(score_rule(problem, lead.final.terms), 9)

    max_loss = Objective.of(problem).max_loss
    return varied(sorted(found, key=place), mask, MAX_CANDIDATES, DIFFERENT)


def _close_terms(family: Family, found: Sequence[Lead]) -> list[Indices]:
    """The terms of the best covers, also with rows to spare in case those fall short on all."""
    sample = family.problem
    terms = [term for each in found for term in each.raw.terms + each.final.terms]
    for spare in _SPARE_ROWS:
        min_rows = min(sample.min_rows + int(spare * coverage_margin(sample)), len(sample))
        roomy = replace(family, problem=replace(sample, min_rows=min_rows))
        for each in found:
            ranked = sorted(covers(roomy, each.final.model), key=lambda cover: cover.score)
            terms += [term for cover in ranked[:2] for term in cover.terms]
    largest = np.argsort(-family.sizes, kind="stable")[: sample.options.max_terms]
    return list(dict.fromkeys(terms + family.take(largest).terms))


def _merged(problem: Problem, found: Sequence[Lead]) -> list[Lead]:
    """Of leads on nearly the same rows the best stays, and takes the others' draws."""
    kept: list[Lead] = []
    masks: list[np.ndarray] = []
    for each in sorted(found, key=lambda lead: (lead.final.score, lead.raw.score)):
        mask = problem.attributes.rule_mask(each.final.terms)
        alike = [jaccard(mask, other) >= _SAME_ROWS for other in masks]
        if not any(alike):
            kept.append(each)
            masks.append(mask)
            continue
        twin = kept[place := alike.index(True)]
        chance, times = twin.draw.chance + each.draw.chance, twin.draw.times + each.draw.times
        kept[place] = replace(twin, draw=replace(twin.draw, chance=chance, times=times))
    return kept
