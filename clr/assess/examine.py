"""Put candidates before the held-out rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clr.assess.coefficients import estimate_coefficients
from clr.assess.evidence import Errors, bare_figures, weigh
from clr.assess.finding_warnings import (
    absent_level_warnings,
    coverage_warnings,
    error_warnings,
    fit_warnings,
    level_warnings,
    line_warnings,
)
from clr.assess.inference import RandomSubsets, holm, prediction_margin
from clr.assess.verdict import judge
from clr.data.table import Table
from clr.model.fitting import CentredSVD
from clr.model.selection import weights_of
from clr.problem.problem import Problem
from clr.results.candidate import Candidate
from clr.results.evidence import Coefficient, Estimate, Reach
from clr.results.finding import Finding
from clr.results.setup import Rows, Setup
from clr.rules.dnf import Rule, first_term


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

    @classmethod
    def of(cls, problem: Problem, data: Rows) -> Trial:
        """Without held-out rows, the searched rows stand in for them."""
        table, split, scaling = data.typed, data.split, problem.scaling
        values, searched = scaling.design.values(table), ~split.held_out
        checked = searched if searched.all() else split.held_out
        rows, weights = scaling.rows(values), weights_of(table, problem.options)
        weights = np.ones(len(table)) if weights is None else weights
        return cls(problem, table, values, rows, searched, checked, split.units, weights)

    def errors(self, candidate: Candidate, inside: np.ndarray, among: np.ndarray) -> Errors:
        """The errors of the rows `among`. `inside` is where the candidate's rule holds."""
        scaling, target = self.problem.scaling, self.values[:, -1]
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

    def reach(self, fitted_on: np.ndarray, residuals: np.ndarray) -> Reach:
        seen = self.values[:, :-1].T.compress(fitted_on, axis=1)
        spans = self.problem.scaling.design.spans.items()
        lacking = tuple(v.name for v, at in spans if v.contrasts and seen[at].any(axis=0).all())
        return Reach(prediction_margin(residuals), seen.min(axis=1), seen.max(axis=1), lacking)


def examine(
    trial: Trial,
    setup: Setup,
    candidates: Sequence[Candidate],
    exploratory: bool = False,
    earlier: tuple[Rule, ...] = (),
) -> tuple[Finding, ...]:
    """The candidates as findings, in the order given: the held-out rows never reorder them."""
    problem, scaling = trial.problem, trial.problem.scaling
    objective, held_out = problem.options.objective, not trial.searched.all()
    terms = [first_term(candidate.rule, trial.table) for candidate in candidates]
    masks = [each >= 0 for each in terms]
    errors = [trial.errors(*pair, trial.checked) for pair in zip(candidates, masks, strict=True)]
    subsets = RandomSubsets(errors[0].overall ** 2, problem.options.random_state, errors[0].weights)
    slack = 2 * (len(scaling.predictors) + 1) / len(problem)
    weighed = [weigh(each, objective, subsets, slack) for each in errors]
    corrected = holm([each.p_value for each in weighed])

    def estimates(where: np.ndarray) -> list[Estimate]:
        chosen = where & trial.checked
        rows, units, weights = trial.rows[chosen], trial.units[chosen], trial.weights[chosen]
        return estimate_coefficients(rows, units, weights, scaling, held_out)

    overall, findings = estimates(trial.checked), []
    checked = trial.table.take(trial.checked)
    for candidate, term, inside, error, raw, p_value in zip(
        candidates, terms, masks, errors, weighed, corrected, strict=True
    ):
        searched = bare_figures(trial.errors(candidate, inside, trial.searched), held_out=False)
        evidence = replace(raw, p_value=p_value) if held_out else searched
        fitted_on, own = trial.rows[inside & trial.searched], error.own[error.inside]
        names = (None, *scaling.predictors)
        determined = CentredSVD.of(fitted_on).determined.tolist()
        columns = (names, (True, *determined), estimates(inside), estimates(~inside), overall)
        # Intervals from the searched rows would be too narrow, so there are none without others.
        calibration = (own, error.overall[~error.inside]) if held_out else (own[:0], own[:0])
        actual = trial.values[inside & trial.checked, -1]
        finding = Finding(
            solver=candidate.solver,
            rule=candidate.rule,
            model=candidate.model,
            workings=candidate.workings,
            setup=setup,
            objective=objective,
            evidence=evidence,
            searched=searched,
            verdict=judge(evidence, objective, scaling.target, exploratory),
            exploratory=exploratory,
            warnings=(
                *level_warnings(candidate, trial.table),
                *absent_level_warnings(scaling.design, trial.values[inside & trial.searched]),
                *fit_warnings(candidate.model, fitted_on, term[inside & trial.searched]),
                *error_warnings(scaling.target, actual, calibration[0]),
                *line_warnings(evidence),
                *coverage_warnings(candidate, checked, evidence.coverage),
            ),
            overall=problem.overall_line,
            estimates=tuple(Coefficient(*line) for line in zip(*columns, strict=True)),
            reach_inside=trial.reach(inside & trial.searched, calibration[0]),
            reach_outside=trial.reach(trial.searched, calibration[1]),
            earlier=earlier,
        )
        findings.append(finding)
    return tuple(findings)
