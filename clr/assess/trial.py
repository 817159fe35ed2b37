"""The rows that a problem was posed on, beside those that check its answers."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from clr.assess.coefficients import estimate_coefficients
from clr.assess.evidence import Errors, Losses
from clr.assess.inference import prediction_margin
from clr.data.table import Table
from clr.model.fitting import unit_weights
from clr.model.selection import weights_of
from clr.records.candidate import Candidate
from clr.records.evidence import Estimate, Reach
from clr.records.setup import Rows
from clr.rules.dnf import Rule, first_term
from clr.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Trial:
    """A problem, the whole table it came from, and which of that table's rows check it.

    values: (N, d + 1) predictors and target in the table's units. rows: (N, p) standardised.
    weights: (N,), all 1 unless there is a column of them.
    """

    problem: Problem
    table: Table
    values: np.ndarray
    rows: np.ndarray
    searched: np.ndarray
    checked: np.ndarray
    units: np.ndarray
    weights: np.ndarray
    _terms: dict[Rule, np.ndarray] = field(default_factory=dict, kw_only=True)

    @classmethod
    def of(cls, problem: Problem, data: Rows) -> Trial:
        """Without held-out rows, the searched rows stand in for them."""
        table, split, scaling = data.typed, data.split, problem.scaling
        values, searched = scaling.design.values(table), ~split.held_out
        checked = searched if searched.all() else split.held_out
        rows = scaling.rows(values)
        weights = unit_weights(len(table), weights_of(table, problem.options))
        return cls(problem, table, values, rows, searched, checked, split.units, weights)

    def first_terms(self, rule: Rule) -> np.ndarray:
        """(N,) each row's first term that holds, or -1."""
        if rule not in self._terms:
            self._terms[rule] = first_term(rule, self.table)
        return self._terms[rule]

    def inside(self, rule: Rule | None) -> np.ndarray:
        """(N,) where a rule holds. Here and below, None stands for all the rows."""
        return np.ones(len(self.table), bool) if rule is None else self.first_terms(rule) >= 0

    def errors(self, candidate: Candidate, checked: bool = True) -> Errors:
        """Of the checked rows, or else the searched ones."""
        scaling, target = self.problem.scaling, self.values[:, -1]
        among, inside = self.checked if checked else self.searched, self.inside(candidate.rule)
        return Errors(
            inside=inside[among],
            units=self.units[among],
            weights=self.weights[among],
            own=-scaling.unit * (self.rows @ scaling.from_units(candidate.model))[among],
            overall=-scaling.unit * (self.rows @ self.problem.overall)[among],
            inside_mean=target[among] - self._mean(self.searched & inside),
            overall_mean=target[among] - self._mean(self.searched),
        )

    def _mean(self, among: np.ndarray) -> float:
        return float(np.average(self.values[among, -1], weights=self.weights[among]))

    @property
    def counts(self) -> tuple[int, int]:
        """The searched rows, and the held-out ones."""
        return len(self.problem), len(self.table) - len(self.problem)

    def refitted(self, candidate: Candidate) -> Candidate:
        """On all the searched rows, which here it already is."""
        return candidate

    def losses(self, candidate: Candidate, checked: bool = True) -> Losses:
        return self.errors(candidate, checked).by_unit()

    def estimates(self, rule: Rule | None, side: bool = True) -> list[Estimate]:
        """The intercept and slopes of the checked rows on one side of a rule."""
        chosen, scaling = self.checked & (self.inside(rule) == side), self.problem.scaling
        rows, units, weights = self.rows[chosen], self.units[chosen], self.weights[chosen]
        return estimate_coefficients(rows, units, weights, scaling, not self.searched.all())

    def ranges(self, rule: Rule | None) -> tuple[np.ndarray, np.ndarray]:
        """Both (d,), of the predictors in the rows that the rule's line saw."""
        seen = self.values[:, :-1].T.compress(self.searched & self.inside(rule), axis=1)
        return seen.min(axis=1), seen.max(axis=1)

    def reach(self, rule: Rule | None, residuals: np.ndarray) -> Reach:
        fitted_on = self.searched & self.inside(rule)
        lacking = tuple(
            variable.name
            for variable, span in self.problem.scaling.design.spans.items()
            if variable.contrasts and self.values[fitted_on, span].any(axis=1).all()
        )
        return Reach(prediction_margin(residuals), *self.ranges(rule), lacking)
