"""Candidates that were found on a sample, fitted and measured again on all the rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from clr.assess.coefficients import jackknife_coefficients
from clr.assess.evidence import Losses
from clr.assess.trial import Trial
from clr.model.linear import LinearModel, hyperplane_projection
from clr.model.moments import Moments, unpack
from clr.model.tally import RowSource, Tally
from clr.progress import Clock
from clr.records.candidate import Candidate, CoverStep, TermTable
from clr.records.evidence import Estimate
from clr.rules.dnf import Rule

_ROUNDING = 1e-13  # of the target's variance: sums cannot tell a smaller loss from none


@dataclass(frozen=True, eq=False)
class Recount(Trial):
    """A trial whose figures come from a tally of all the rows. Its own rows are the sample."""

    tally: Tally

    @classmethod
    def over(
        cls, trial: Trial, source: RowSource, candidates: Sequence[Candidate], clock: Clock
    ) -> Recount:
        rules = list(dict.fromkeys(each.rule for each in candidates))
        terms = dict.fromkeys(Rule([term]) for rule in rules for term in rule.terms)
        parts = [each for each in terms if each not in rules]
        tally = source.tally(rules, parts, trial.problem.scaling, clock)
        overall = tally.total(tally.searched).least_squares()
        sample: dict[str, Any] = vars(trial) | {"problem": replace(trial.problem, overall=overall)}
        return cls(**sample, tally=tally)

    @cached_property
    def counts(self) -> tuple[int, int]:
        rows, searched = Moments(self.tally.sums).count, self.tally.searched
        return round(float(rows[searched].sum())), round(float(rows[~searched].sum()))

    def refitted(self, candidate: Candidate) -> Candidate:
        scaling, tally, workings = self.problem.scaling, self.tally, candidate.workings
        drawn = candidate.rounding is not None and not self.problem.options.polish
        model = scaling.from_units(candidate.model)
        if not drawn:
            model = tally.total(tally.where(candidate.rule) & tally.searched).least_squares()
        steps, rows = self._steps(candidate.steps, model), self.counts[0]
        # The rivals were counted on the sample alone.
        factor, old = rows / workings.term_table.total_rows, workings.term_table
        counted = {step.term: step.rows for step in steps}
        sizes = [
            counted.get(t, round(n * factor)) for t, n in zip(old.terms, old.rows, strict=True)
        ]
        terms = np.array([self._cells(step) for step in steps])
        workings = replace(
            workings,
            steps=steps,
            projection=workings.projection if candidate.rounding else hyperplane_projection(model),
            overlaps=((terms * Moments(tally.sums).count) @ terms.T).round().astype(int),
            term_table=TermTable(old.terms, np.array(sizes), rows),
            loss_limit=workings.loss_limit * factor,
        )
        line: LinearModel = scaling.to_units(model, steps[-1].error)
        return replace(candidate, model=line, workings=workings)

    def losses(self, candidate: Candidate, checked: bool = True) -> Losses:
        scaling, tally = self.problem.scaling, self.tally
        among, holds = self._checked if checked else tally.searched, tally.where(candidate.rule)
        every, within = tally.by_block(among), tally.by_block(among & holds)
        present = every.count > 0
        every, within = every[present], within[present]
        floor = _ROUNDING * scaling.unit**2

        def loss(moments: Moments, model: np.ndarray) -> np.ndarray:
            return np.maximum(moments.loss(model) * scaling.unit**2, floor * moments.mass)

        grouped = bool(self.problem.options.split_by)
        return Losses(
            rows=every.count,
            covered=within.count,
            mass=every.mass,
            mass_inside=within.mass,
            own=loss(within, scaling.from_units(candidate.model)),
            same=loss(within, self.problem.overall),
            mean=loss(within, self._average(tally.searched & holds)),
            overall=loss(every, self.problem.overall),
            spread=loss(every, self._average(tally.searched)),
            floor=floor,
            units_inside=int(np.count_nonzero(within.count) if grouped else within.count.sum()),
        )

    def estimates(self, rule: Rule | None, side: bool = True) -> list[Estimate]:
        cells = self._checked & (True if rule is None else self.tally.where(rule) == side)
        return jackknife_coefficients(self.tally.by_block(cells), self.problem.scaling)

    def ranges(self, rule: Rule | None) -> tuple[np.ndarray, np.ndarray]:
        tally, scaling = self.tally, self.problem.scaling
        cells = tally.searched & (True if rule is None else tally.where(rule))
        ends = tally.lowest[cells].min(axis=0), tally.highest[cells].max(axis=0)
        low, high = (end * scaling.scale[:-1] + scaling.mean[:-1] for end in ends)
        # Standardising has cost the last digits, so the sample's exact ends stand where they agree.
        slack, (seen_low, seen_high) = 1e-9 * scaling.scale[:-1], super().ranges(rule)
        return (
            np.where(low > seen_low - slack, seen_low, low - slack),
            np.where(high < seen_high + slack, seen_high, high + slack),
        )

    @property
    def _checked(self) -> np.ndarray:
        return self.tally.searched if self.tally.searched.all() else ~self.tally.searched

    def _cells(self, step: CoverStep) -> np.ndarray:
        return self.tally.where(Rule([step.term])) & self.tally.searched

    def _average(self, cells: np.ndarray) -> np.ndarray:
        """The model u that guesses these rows' mean."""
        means = unpack(self.tally.total(cells).means)[0]
        return np.array([means[-1], *np.zeros(len(means) - 2), -1])

    def _steps(self, steps: Sequence[CoverStep], model: np.ndarray) -> tuple[CoverStep, ...]:
        def error(moments: Moments) -> float:
            loss = float(moments.loss(model) / max(float(moments.mass), 1e-30))
            return math.sqrt(loss * (loss > _ROUNDING)) * self.problem.scaling.unit

        covered, found = np.zeros(len(self.tally.block), bool), []
        for step in steps:
            cells = self._cells(step)
            own, new = self.tally.total(cells), self.tally.total(cells & ~covered)
            so_far = self.tally.total(covered := covered | cells)
            counted = replace(
                step,
                rows=round(float(own.count)),
                new_rows=round(float(new.count)),
                coverage=float(so_far.count) / self.counts[0],
                error=error(so_far),
                term_error=error(own),
            )
            found.append(counted)
        return tuple(found)
