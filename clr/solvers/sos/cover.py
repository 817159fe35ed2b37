"""Section 3.3 of the paper: from a model to a rule, by a greedy cover of low-loss terms.

Two steps follow that are not in the paper. Polishing refits the model to its rule's rows and covers
again, and rules on nearly the same rows are merged.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from clr.progress import Clock
from clr.records.relaxation import Rounding
from clr.rules.dnf import Rule, Term
from clr.solvers.objective import FLOOR
from clr.solvers.problem import Indices, Problem, Terms
from clr.solvers.proposals import Proposal, in_cover_order, without_covered_terms
from clr.solvers.sos.rounding import Draw
from clr.solvers.sos.terms import Family, coverage_margin, max_mean_noise
from clr.solvers.terms import TermFamily, count, jaccard

_LIMITS = 7  # loss limits of each of two kinds that are tried, for each model and width
_ROUND_UP = 1 + 1e-6  # on a loss limit, so that rounding cannot exclude the term that set it
_POLISH_ROUNDS = 5
_SAME_ROWS = 0.9  # the Jaccard index from which two rules are one
_FINALISTS = 6  # proposals that go on from a sample to all the rows
_SPARE_ROWS = (0.7, 1.1, 1.5, 2.3)  # times the margin by which the sample's μN was lowered


def greedy_cover(
    family: TermFamily, eligible: np.ndarray, min_rows: int, max_terms: int
) -> list[int] | None:
    """Take the eligible term that adds most rows, until `min_rows` are covered.

    Return the terms taken, or None if `max_terms` are too few. Rows beyond `min_rows` count for
    nothing, and a tie goes to the earliest of `eligible`.
    """
    chosen: list[int] = []
    sizes, uncovered = family.sizes[eligible], ~np.zeros(family.bits.shape[1], np.uint64)
    gains = sizes.copy()
    while len(eligible) and len(chosen) < max_terms:
        # Gains only fall, so an old gain that is too low to win needs no recount.
        enough = math.ceil(min_rows / (max_terms - len(chosen)))
        if chosen:
            hopeful = np.flatnonzero(gains >= enough)
            gains[hopeful] = count(family.bits[eligible[hopeful]] & uncovered)
        best = np.argmax(np.minimum(gains, min_rows))
        if gains[best] < enough:
            break
        chosen.append(int(eligible[best]))
        if (min_rows := min_rows - gains[best]) <= 0:
            return chosen
        uncovered &= ~family.bits[eligible[best]]
    return None


def best_cover(family: Family, model: np.ndarray) -> Proposal | None:
    """Return the best of the model's covers, or None if it has none."""
    return min(covers(family, model), key=lambda cover: cover.score, default=None)


def covers(family: Family, model: np.ndarray) -> Iterator[Proposal]:
    """Yield the model's distinct greedy covers, as ε and the width of the terms allowed vary.

    The paper takes ε as given. The best rule's error is not known in practice, and one that is too
    high lets large, badly fitting terms win.
    """
    problem, seen = family.problem, set()
    losses = np.maximum(family.losses(model), FLOOR * family.sizes)
    order = np.argsort(losses, kind="stable")
    if (sigma := max_mean_noise(problem)) is not None:
        order = order[family.mean_noise(model)[order] <= sigma]
    for width in range(1, max(family.widths.max(), 1) + 1):
        narrow = order[family.widths[order] <= width]
        for limit in _limits(problem, losses[narrow], family.sizes[narrow]):
            eligible = narrow[: np.searchsorted(losses[narrow], limit, "right")]
            chosen = greedy_cover(
                family.members, eligible, problem.min_rows, problem.options.max_terms
            )
            if chosen and frozenset(chosen) not in seen:
                seen.add(frozenset(chosen))
                terms = without_covered_terms(problem, (family.terms[j] for j in chosen))
                yield Proposal.of(problem, "sos", terms, model, limit)


def _limits(problem: Problem, losses: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return values of (1 + γ)μεN to try, given the terms' summed losses in ascending order.

    They run from the first term that could start a cover to the first that is one by itself. Steps
    even in the loss suit a continuum of terms, and steps even in the rank a few that stand out.
    """
    start = np.flatnonzero(sizes * problem.options.max_terms >= problem.min_rows)
    if not len(start):
        return losses[:0]
    whole = np.flatnonzero(sizes >= problem.min_rows)
    span = losses[start[0] : whole[0] + 1 if len(whole) else None]
    by_loss = np.searchsorted(span, np.geomspace(span[0], span[-1], _LIMITS), "right")
    by_rank = np.geomspace(1, len(span), _LIMITS).round().astype(int)
    return span[np.union1d(by_loss.clip(1), by_rank) - 1] * _ROUND_UP


def cover_draws(
    family: Family, shortlist: Family, draws: Sequence[Draw], clock: Clock
) -> list[Proposal]:
    """Return a rule for each draw from `shortlist` whose model has a cover, best first."""
    problem, found, known = family.problem, list[Proposal](), dict[frozenset, Proposal]()
    for done, draw in enumerate(draws):
        if found and clock.expired:
            break
        clock.report("Covering rows with each model", done / len(draws))
        if raw := best_cover(family, draw.model):
            final = polish(family, raw, clock, known) if problem.options.polish else raw
            term = problem.term(shortlist.terms[draw.term])
            rounding = _rounding(problem, term, min(draw.chance, 1.0), draw.times, raw)
            found.append(
                replace(final, projection=draw.projection, rounding=rounding, unpolished=raw)
            )
    return _merged(problem, found)


def cover_all_rows(
    problem: Problem, family: Family, found: list[Proposal], clock: Clock
) -> list[Proposal]:
    """Cover all the problem's rows with the best models that were found on the family's sample."""
    found = found[: 1 if clock.expired else _FINALISTS]
    pool = Family.of(problem, _useful_terms(family, found))
    covered, known = [], dict[frozenset, Proposal]()
    for each in found:
        if (raw := best_cover(pool, each.raw.model)) and (drawn := each.rounding):
            final = raw
            if problem.options.polish:
                final = polish(pool, best_cover(pool, each.model) or raw, clock, known)
            rounding = _rounding(problem, drawn.term, drawn.weight, drawn.draws, raw)
            covered.append(
                replace(final, projection=each.projection, rounding=rounding, unpolished=raw)
            )
    return _merged(problem, covered)


def _rounding(problem: Problem, term: Term, weight: float, draws: int, raw: Proposal) -> Rounding:
    """Return the record of a draw and of its rule before polishing, in the table's units."""
    error = raw.loss**0.5 * problem.scaling.unit
    model, rule = problem.scaling.to_units(raw.model, error), Rule(map(problem.term, raw.terms))
    return Rounding(term, weight, draws, model, rule, error)


def _useful_terms(family: Family, found: Sequence[Proposal]) -> list[Indices]:
    """Return the terms of the best covers, and of larger ones in case those fall short."""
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
    """Keep the best of rules on nearly the same rows, and credit it with the others' draws."""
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


def polish(
    family: Family, cover: Proposal, clock: Clock, known: dict[frozenset, Proposal]
) -> Proposal:
    """Refit and cover again while the score improves. `known` caches where each rule has led."""
    path, best = [], refit(family, cover)
    for _ in range(_POLISH_ROUNDS):
        if (rule := frozenset(best.terms)) in known:
            best = known[rule]
            break
        path.append(rule)
        again = None if clock.expired else best_cover(family, best.model)
        if again is None or (again := refit(family, again)).score >= best.score:
            break
        best = again
    known.update(dict.fromkeys(path, best))
    return best


def refit(family: Family, cover: Proposal) -> Proposal:
    """Return the rule with its own fit, unless that would break the user's bound on mean noise."""
    problem = family.problem
    model = problem.fit(cover.terms)
    terms = cover.terms if problem.options.regularity else _join_terms(problem, cover.terms)
    own = Family.of(problem, terms)
    sigma = max_mean_noise(problem)
    if sigma is not None and own.mean_noise(model).max() > sigma:
        return cover
    limit = max(cover.loss_limit or 0, own.losses(model).max() * _ROUND_UP)
    return Proposal.of(problem, "sos", terms, model, limit)


def _join_terms(problem: Problem, terms: Terms) -> Terms:
    """Join terms that meet end to end in one column, such as 1 < x ≤ 2 and 2 < x ≤ 3."""
    attributes = problem.attributes
    for pair in combinations(terms, 2):
        shared, apart = set(pair[0]) & set(pair[1]), sorted(set(pair[0]) ^ set(pair[1]))
        if problem.options.terms is None and len(set(attributes.column[apart])) == 1:
            rows = attributes.rule_mask(pair)
            for ends in chain(*(combinations(apart, size) for size in range(3))):
                term = tuple(sorted({*shared, *ends}))
                if len(term) <= problem.width and (attributes.term_mask(term) == rows).all():
                    others = (each for each in terms if each not in pair)
                    return _join_terms(problem, in_cover_order(problem, (term, *others)))
    return terms
