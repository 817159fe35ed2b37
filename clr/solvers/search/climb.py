"""Taking moves until none helps, and perturbing the result: iterated local search."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from clr.progress import Clock
from clr.solvers.problem import Terms
from clr.solvers.search.landscape import FINAL, Effects, Goal, Landscape
from clr.solvers.search.moves import new_terms, refinements
from clr.solvers.terms import EVERY_ROW, one_out

# Coverage starts as a penalty and tightens to a constraint, so that a rule can shed its worst
# rows and then grow again somewhere better.
LOOSE = Goal(1, 1.0)
_FIRM = Goal(1, 2.0)
_WIDER, _NARROWER = Goal(1.25, 2.0), Goal(0.75, 2.0)
_MAX_STEPS = 100
_TOLERANCE = 0.01  # in log error: a smaller gain is not worth a step on the way to the true goal
_PERTURBED = 8  # different rules
_ALIKE = 0.85
_SHORT = 0.97


@dataclass
class Climber:
    """`work` counts the neighbourhoods tried. `found` gathers the local optima."""

    land: Landscape
    clock: Clock
    budget: int
    work: int = 0
    found: list[Terms] = field(default_factory=list)
    _next: dict[tuple[Terms, Goal], Terms] = field(default_factory=dict)

    @property
    def spent(self) -> bool:
        return self.work >= self.budget or self.clock.expired

    def climb(self, rule: Terms, goals: Sequence[Goal]) -> Terms:
        """The local optimum reached through each of `goals` in turn, and then the true one."""
        for goal in (*goals, FINAL):
            for _ in range(_MAX_STEPS):
                if self.clock.expired:
                    break
                if (rule, goal) not in self._next:
                    self._next[rule, goal] = self._step(rule, goal)
                if self._next[rule, goal] == rule:
                    break
                rule = self._next[rule, goal]
        self.found.append(rule)
        self.clock.report("Improving whole rules", min(self.work / self.budget, 1))
        return rule

    def iterate(self, spare_seeds: Iterable[Terms] = ()) -> None:
        """Spend the budget on the best local optima not yet perturbed, and then on fresh seeds."""
        perturbed: set[Terms] = set()
        seeds = iter(spare_seeds)
        while not self.spent:
            best = self.land.varied(self.land.ranked(self.found, FINAL), _PERTURBED, _ALIKE)
            if rule := next((each for each in best if each not in perturbed), None):
                perturbed.add(rule)
                for start, goals in self._perturbations(rule):
                    reached = self.climb(start, goals)
                    if self.spent or self.land.ranked([rule, reached], FINAL)[0] != rule:
                        break
            elif seed := next(seeds, None):
                self.climb(seed, [LOOSE])
            else:
                break

    def _perturbations(self, rule: Terms) -> Iterator[tuple[Terms, list[Goal]]]:
        """Ways out of a local optimum: force a new term in, overshoot either way, drop a term."""
        if rule != EVERY_ROW:
            grown = self._new_terms(rule, self.land.row_effects(rule), _WIDER)
            for start in self.land.ranked((each for each in grown if each != rule), _WIDER)[:1]:
                yield start, [_FIRM]
        yield rule, [_NARROWER, _FIRM]
        yield rule, [_WIDER, _FIRM]
        yield from ((others, [_FIRM]) for _, others in one_out(rule) if others)

    def _step(self, rule: Terms, goal: Goal) -> Terms:
        land, effects = self.land, self.land.row_effects(rule)
        self.work += 1
        rules = [rule, *refinements(land, rule, effects, goal)]
        if land.rows(rule) < _SHORT * land.aiming_at(goal).min_rows:
            rules += self._new_terms(rule, effects, goal)
        scores = land.scores(rules, goal, near=rule)
        scores[0] -= _TOLERANCE * (goal != FINAL)
        return rules[np.argmin(scores)]

    def _new_terms(self, rule: Terms, effects: Effects, goal: Goal) -> list[Terms]:
        self.work += 2
        return new_terms(self.land, rule, effects, goal)
