"""Iterated local search: take moves until none helps, then perturb the result and start again.

A move replaces, adds or drops an attribute or a term. Nearly every move keeps some terms, keeps
part of one more, and adds one attribute to that part. All such moves are estimated together, from
one histogram of each row's part in the loss, and only the most promising are refitted exactly.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clr.progress import Clock
from clr.solvers.objective import complexity
from clr.solvers.problem import Indices, Terms
from clr.solvers.search.scorer import REQUIRED, Coverage, RowTotals, Scorer
from clr.solvers.terms import EVERY_ROW, dnf, one_out

# Coverage starts as a penalty and tightens to a constraint, so that a rule can shed its worst
# rows and then grow again somewhere better. A perturbation first aims a quarter too high or low.
LOOSE, _FIRM = Coverage(1, 1.0), Coverage(1, 2.0)
_WIDER, _NARROWER = Coverage(1.25, 2.0), Coverage(0.75, 2.0)
_MAX_STEPS = 100  # at one coverage
_MIN_GAIN = 0.01  # in log error, of a step taken while coverage is still only a penalty
_GROW_BELOW = 0.97  # new terms, which are slow to find, are tried below this share of the coverage
_PERTURBED, _PERTURBED_ALIKE = 8, 0.85  # optima to perturb, and the Jaccard index they stay below
_REFITS = 8  # of the estimated moves, the best so many are scored exactly
_LOOKAHEAD = 3  # beginnings of a new term that are kept at each width
_MAX_HARM = 4  # in average rows: caps what one outlier counts for when a new term is begun


@dataclass
class LocalSearch:
    """A search that may try `budget` neighbourhoods, and gathers its local optima in `found`."""

    scorer: Scorer
    clock: Clock
    budget: int
    work: int = 0
    found: list[Terms] = field(default_factory=list)
    _next: dict[tuple[Terms, Coverage], Terms] = field(default_factory=dict)

    @property
    def spent(self) -> bool:
        return self.work >= self.budget or self.clock.expired

    def descend(self, rule: Terms, schedule: Sequence[Coverage]) -> Terms:
        """Return the local optimum under each coverage in turn, ending with the required one."""
        for coverage in (*schedule, REQUIRED):
            for _ in range(_MAX_STEPS):
                if self.clock.expired:
                    break
                if (rule, coverage) not in self._next:
                    self._next[rule, coverage] = self._step(rule, coverage)
                if self._next[rule, coverage] == rule:
                    break
                rule = self._next[rule, coverage]
        self.found.append(rule)
        self.clock.report("Improving whole rules", min(self.work / self.budget, 1))
        return rule

    def iterate(self, spare_seeds: Iterable[Terms] = ()) -> None:
        """Spend the budget on the best local optima not yet perturbed, and then on fresh seeds."""
        perturbed: set[Terms] = set()
        seeds = iter(spare_seeds)
        while not self.spent:
            ranked = self.scorer.ranked(self.found, REQUIRED)
            best = self.scorer.varied(ranked, _PERTURBED, _PERTURBED_ALIKE)
            if rule := next((each for each in best if each not in perturbed), None):
                perturbed.add(rule)
                for start, schedule in self._perturbations(rule):
                    reached = self.descend(start, schedule)
                    if self.spent or self.scorer.ranked([rule, reached], REQUIRED)[0] != rule:
                        break
            elif seed := next(seeds, None):
                self.descend(seed, [LOOSE])
            else:
                break

    def _perturbations(self, rule: Terms) -> Iterator[tuple[Terms, list[Coverage]]]:
        """Yield new starts with their schedules: add a term, change the coverage, drop a term."""
        if rule != EVERY_ROW:
            grown = self._new_terms(rule, self.scorer.row_totals(rule), _WIDER)
            for start in self.scorer.ranked((each for each in grown if each != rule), _WIDER)[:1]:
                yield start, [_FIRM]
        yield rule, [_NARROWER, _FIRM]
        yield rule, [_WIDER, _FIRM]
        yield from ((others, [_FIRM]) for _, others in one_out(rule) if others)

    def _step(self, rule: Terms, coverage: Coverage) -> Terms:
        """Return the best neighbour of the rule, or the rule itself if none is better."""
        scorer, per_row = self.scorer, self.scorer.row_totals(rule)
        self.work += 1
        rules = [rule, *_refinements(scorer, rule, per_row, coverage)]
        if scorer.rows(rule) < _GROW_BELOW * scorer.objective_for(coverage).min_rows:
            rules += self._new_terms(rule, per_row, coverage)
        scores = scorer.scores(rules, coverage, near=rule)
        scores[0] -= _MIN_GAIN * (coverage != REQUIRED)
        return rules[np.argmin(scores)]

    def _new_terms(self, rule: Terms, per_row: RowTotals, coverage: Coverage) -> list[Terms]:
        """Return promising rules with one term more, or with one term exchanged for another."""
        self.work += 2  # one for the lookahead, and one for the stems
        ahead = _lookahead(self.scorer, rule, per_row)
        if len(rule) < self.scorer.whole.options.max_terms:
            siblings = [part for term in rule for _, part in one_out(term)]
            stems = [Stem(rule, part) for part in dict.fromkeys([(), *ahead, *siblings])]
        else:
            parts = ahead[-_LOOKAHEAD:] or [()]
            stems = [Stem(others, part) for _, others in one_out(rule) for part in parts]
        return _promising(self.scorer, stems, per_row, coverage)


class Stem(NamedTuple):
    """The rule `kept` OR `part`, where `part` is open for one more attribute."""

    kept: Terms
    part: Indices


def _refinements(
    scorer: Scorer, rule: Terms, per_row: RowTotals, coverage: Coverage
) -> list[Terms]:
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
    return shorter + _promising(scorer, stems, per_row, coverage)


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
    scorer: Scorer, stems: list[Stem], per_row: RowTotals, coverage: Coverage
) -> list[Terms]:
    """Return the rules with the best estimated scores that add one attribute to a stem."""
    masks = {kept: scorer.mask(kept) for kept in {stem.kept for stem in stems}}
    kept = np.array([masks[stem.kept] for stem in stems])
    added = _sums(scorer, per_row.values, np.array([scorer.mask((o.part,)) for o in stems]) & ~kept)
    totals = per_row.totals(added + (per_row.values @ kept.T.astype("f4"))[..., None])
    sizes = np.array([[complexity((*kept, (*part, 0)))] for kept, part in stems], "f4")
    estimates = scorer.objective_for(coverage).score(totals, sizes, coverage.penalty)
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
