"""Moves on the whole rule: replace, add or drop an attribute; add, replace or drop a term.

Nearly every move keeps some terms, keeps part of one more, and adds one attribute to that part.
All such moves are estimated together, from one histogram of each row's effect on the loss, and
only the most promising are handed on to be refitted exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from clr.solvers.objective import complexity
from clr.solvers.problem import Indices, Terms
from clr.solvers.search.landscape import Effects, Goal, Landscape
from clr.solvers.terms import dnf, one_out

_REFITS = 8
_LOOKAHEAD = 3


class Stem(NamedTuple):
    """The rule `kept` OR `part`, where `part` is open for one more attribute."""

    kept: Terms
    part: Indices


def refinements(land: Landscape, rule: Terms, effects: Effects, goal: Goal) -> list[Terms]:
    """Rules that differ by one attribute, or lack one term."""
    stems, shorter = [], []
    for term, others in one_out(rule):
        parts = [part for _, part in one_out(term)]
        shorter += [others] * bool(others) + [dnf([*others, part]) for part in parts]
        stems += [Stem(others, part) for part in parts]
        stems += [Stem(others, term)] * (len(term) < land.whole.width)
    return shorter + _promising(land, stems, effects, goal)


def new_terms(land: Landscape, rule: Terms, effects: Effects, goal: Goal) -> list[Terms]:
    """Rules with one term more, or with one term exchanged for quite another."""
    ahead = _lookahead(land, rule, effects)
    if len(rule) < land.whole.options.max_terms:
        siblings = [part for term in rule for _, part in one_out(term)]
        stems = [Stem(rule, part) for part in dict.fromkeys([(), *ahead, *siblings])]
    else:
        parts = ahead[-_LOOKAHEAD:] or [()]
        stems = [Stem(others, part) for _, others in one_out(rule) for part in parts]
    return _promising(land, stems, effects, goal)


def _lookahead(land: Landscape, rule: Terms, effects: Effects) -> list[Indices]:
    """Terms short of full width whose uncovered rows fit the rule's model unusually well."""
    inside = land.mask(rule)
    if inside.all():
        return []
    each = effects.totals(effects.values)
    total = effects.totals(effects.values @ inside.astype("f4") + 1e-20)
    # A row's effect on the score, in units of an average covered row; outliers count only so far.
    harm = (each.loss / total.loss - each.baseline / total.baseline) * (total.rows / each.rows)
    harm = harm.clip(-4, 4)
    values = np.array([harm - harm[~inside].mean(), np.ones_like(harm)])
    found: list[Indices] = []
    parents: list[Indices] = [()]
    for _ in range(land.whole.width - 1):
        harms, rows = _sums(land, values, np.array([land.mask((p,)) for p in parents]) & ~inside)
        best = _best_of_columns(land, harms / np.sqrt(rows + 1), 2 * _LOOKAHEAD)
        children = (tuple(sorted({*parents[parent], added})) for parent, added in best)
        parents = list(dict.fromkeys(children))[:_LOOKAHEAD]
        found += parents
    return found


def _promising(land: Landscape, stems: list[Stem], effects: Effects, goal: Goal) -> list[Terms]:
    masks = {kept: land.mask(kept) for kept in {stem.kept for stem in stems}}
    kept = np.array([masks[stem.kept] for stem in stems])
    added = _sums(land, effects.values, np.array([land.mask((o.part,)) for o in stems]) & ~kept)
    totals = effects.totals(added + (effects.values @ kept.T.astype("f4"))[..., None])
    sizes = np.array([[complexity((*kept, (*part, 0)))] for kept, part in stems], "f4")
    estimates = land.aiming_at(goal).score(totals, sizes, goal.penalty)
    estimates[effects.totals(added).rows < 0.5] = np.inf
    best = _best_of_columns(land, estimates, _REFITS)
    return [dnf([*stems[o].kept, (*stems[o].part, attribute)]) for o, attribute in best]


def _sums(land: Landscape, values: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """(K, S, L): each of `values` (K, n) summed over each region (S, n) and attribute."""
    spread = (values[:, None] * regions).reshape(-1, regions.shape[1])
    sums = land.sample.attributes.sums(spread.T).T.astype("f4", order="C")
    return sums.reshape(len(values), len(regions), -1)


def _best_of_columns(land: Landscape, scores: np.ndarray, keep: int) -> list[tuple[int, int]]:
    """The lowest of `scores` (S, L) as (line, attribute), with one a column in each line."""
    starts = land.sample.attributes.starts
    lowest = np.minimum.reduceat(scores, starts[:-1], axis=1).round(4)
    best = []
    for place in np.argsort(lowest, axis=None, kind="stable")[:keep].tolist():
        line, column = divmod(place, lowest.shape[1])
        start, stop = starts[column], starts[column + 1]
        best.append((line, int(start + scores[line, start:stop].argmin())))
    return best
