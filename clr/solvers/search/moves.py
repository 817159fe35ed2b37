"""Local search: take the best move until none helps.

A move replaces, adds or drops an attribute or a term. Nearly every move keeps some terms, keeps
part of one more, and adds one attribute to that part. All such moves are estimated together, from
one histogram of each row's part in the loss, and only the most promising are refitted exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from clr.progress import Clock
from clr.solvers.objective import STRICT, complexity
from clr.solvers.problem import Indices, Terms
from clr.solvers.search.scorer import RowTotals, Scorer
from clr.solvers.terms import dnf, one_out

# Coverage starts as this mild penalty and tightens to a constraint, so that a rule can shed its
# worst rows and then grow again somewhere better.
LOOSE = 1.0
_MAX_STEPS = 100  # at one penalty
_MIN_GAIN = 0.01  # in log error, of a step taken while coverage is still only a penalty
_GROW_BELOW = 0.97  # new terms, which are slow to find, are tried below this share of the coverage
_REFITS = 8  # of the estimated moves, the best so many are scored exactly
_LOOKAHEAD = 3  # beginnings of a new term that are kept at each width
_MAX_HARM = 4  # in average rows: caps what one outlier counts for when a new term is begun


def descend(scorer: Scorer, rule: Terms, clock: Clock) -> Terms:
    """Return the local optimum that moves reach from a rule."""
    for penalty in (LOOSE, STRICT):
        for _ in range(_MAX_STEPS):
            if clock.expired or (better := _step(scorer, rule, penalty)) == rule:
                break
            rule = better
    return rule


def _step(scorer: Scorer, rule: Terms, penalty: float) -> Terms:
    """Return the best neighbour of the rule, or the rule itself if none is better."""
    per_row = scorer.row_totals(rule)
    rules = [rule, *_refinements(scorer, rule, per_row, penalty)]
    if scorer.rows(rule) < _GROW_BELOW * scorer.whole.min_rows:
        rules += _new_terms(scorer, rule, per_row, penalty)
    scores = scorer.scores(rules, penalty, near=rule)
    scores[0] -= _MIN_GAIN * (penalty != STRICT)
    return rules[np.argmin(scores)]


def _new_terms(scorer: Scorer, rule: Terms, per_row: RowTotals, penalty: float) -> list[Terms]:
    """Return promising rules with one term more, or with one term exchanged for another."""
    ahead = _lookahead(scorer, rule, per_row)
    if len(rule) < scorer.whole.options.max_terms:
        siblings = [part for term in rule for _, part in one_out(term)]
        stems = [Stem(rule, part) for part in dict.fromkeys([(), *ahead, *siblings])]
    else:
        parts = ahead[-_LOOKAHEAD:] or [()]
        stems = [Stem(others, part) for _, others in one_out(rule) for part in parts]
    return _promising(scorer, stems, per_row, penalty)


class Stem(NamedTuple):
    """The rule `kept` OR `part`, where `part` is open for one more attribute."""

    kept: Terms
    part: Indices


def _refinements(scorer: Scorer, rule: Terms, per_row: RowTotals, penalty: float) -> list[Terms]:
    """Return the rules that lack one attribute or term, and the best that change or add one."""
    stems, shorter = [], []
    for term, others in one_out(rule):
        parts = [part for _, part in one_out(term)]
        if others:
            shorter.append(others)
        shorter += [dnf([*others, part]) for part in parts]
        stems += [Stem(others, part) for part in parts]
        if len(term) < scorer.whole.width:
            stems.append(Stem(others, term))
    return shorter + _promising(scorer, stems, per_row, penalty)


def _lookahead(scorer: Scorer, rule: Terms, per_row: RowTotals) -> list[Indices]:
    """Return terms short of full width whose uncovered rows fit the rule's line unusually well."""
    inside = scorer.mask(rule)
    if inside.all():
        return []
    each = per_row.totals(per_row.values)
    total = per_row.totals(per_row.values @ inside.astype("f4") + 1e-20)
    # A row's effect on the score, in units of an average covered row.
    harm = (each.loss / total.loss - each.baseline / total.baseline) * (total.rows / each.rows)
    harm = harm.clip(-_MAX_HARM, _MAX_HARM)
    values = np.array([harm - harm[~inside].mean(), np.ones_like(harm)])
    found: list[Indices] = []
    parents: list[Indices] = [()]
    for _ in range(scorer.whole.width - 1):
        regions = np.array([scorer.mask((parent,)) for parent in parents]) & ~inside
        harms, rows = _sums(scorer, values, regions)
        best = _best_of_columns(scorer, harms / np.sqrt(rows + 1), 2 * _LOOKAHEAD)
        children = (tuple(sorted({*parents[parent], added})) for parent, added in best)
        parents = list(dict.fromkeys(children))[:_LOOKAHEAD]
        found += parents
    return found


def _promising(
    scorer: Scorer, stems: list[Stem], per_row: RowTotals, penalty: float
) -> list[Terms]:
    """Return the rules with the best estimated scores that add one attribute to a stem."""
    masks = {kept: scorer.mask(kept) for kept in {stem.kept for stem in stems}}
    kept = np.array([masks[stem.kept] for stem in stems])
    added = _sums(scorer, per_row.values, np.array([scorer.mask((o.part,)) for o in stems]) & ~kept)
    totals = per_row.totals(added + (per_row.values @ kept.T.astype("f4"))[..., None])
    sizes = np.array([[complexity((*kept, (*part, 0)))] for kept, part in stems], "f4")
    estimates = scorer.objective.score(totals, sizes, penalty)
    estimates[per_row.totals(added).rows < 0.5] = np.inf
    best = _best_of_columns(scorer, estimates, _REFITS)
    return [dnf([*stems[o].kept, (*stems[o].part, attribute)]) for o, attribute in best]


def _sums(scorer: Scorer, values: np.ndarray, regions: np.ndarray) -> np.ndarray:
    """Return the sums (K, S, L) of `values` (K, n) within each region (S, n) and attribute."""
    spread = (values[:, None] * regions).reshape(-1, regions.shape[1])
    sums = scorer.sample.attributes.sums(spread.T).T.astype("f4", order="C")
    return sums.reshape(len(values), len(regions), -1)


def _best_of_columns(scorer: Scorer, scores: np.ndarray, keep: int) -> list[tuple[int, int]]:
    """Return the lowest `scores` (S, L) as (region, attribute), with at most one a column."""
    starts = scorer.sample.attributes.starts
    lowest = np.minimum.reduceat(scores, starts[:-1], axis=1).round(4)
    best = []
    for place in np.argsort(lowest, axis=None, kind="stable")[:keep].tolist():
        region, column = divmod(place, lowest.shape[1])
        start, stop = starts[column], starts[column + 1]
        best.append((region, int(start + scores[region, start:stop].argmin())))
    return best
