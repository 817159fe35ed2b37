"""Put candidates before the held-out rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from clr.assess.coefficients import Coefficient, estimate_coefficients
from clr.assess.doubts import (
    coverage_warnings,
    error_warnings,
    fit_warnings,
    level_warnings,
    line_warnings,
)
from clr.assess.evidence import Errors, weigh
from clr.assess.finding import Finding, Reach
from clr.assess.inference import Estimate, RandomSubsets, holm, prediction_margin
from clr.assess.split import Split
from clr.assess.verdict import judge
from clr.model.fitting import CentredSVD
from clr.model.linear import numbers
from clr.problem.problem import Problem
from clr.results.candidate import Candidate
from clr.rules.dnf import Rule, first_term


@dataclass(frozen=True, eq=False)
class Trial:
    """A problem, the whole table it came from, and which of that table's rows check it.

    values: (N, d + 1) predictors and target in the table's units. rows: (N, p) standardised.
    """

    problem: Problem
    table: pd.DataFrame
    values: np.ndarray
    rows: np.ndarray
    searched: np.ndarray
    checked: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, problem: Problem, table: pd.DataFrame, split: Split) -> Trial:
        """Without held-out rows, the searched rows stand in for them."""
        scaling, searched = problem.scaling, ~split.held_out
        values = numbers(table, [*scaling.predictors, scaling.target])
        checked = searched if searched.all() else split.held_out
        return cls(problem, table, values, scaling.rows(values), searched, checked, split.units)

    def errors(self, candidate: Candidate, inside: np.ndarray) -> Errors:
        """The checked rows' errors; `inside` is where the candidate's rule holds in the table."""
        scaling, rows = self.problem.scaling, self.rows[self.checked]
        target = self.values[:, -1]
        return Errors(
            inside=inside[self.checked],
            units=self.units[self.checked],
            own=-scaling.unit * (rows @ scaling.from_units(candidate.model)),
            overall=-scaling.unit * (rows @ self.problem.overall),
            inside_mean=target[self.checked] - target[self.searched & inside].mean(),
            overall_mean=scaling.unit * rows[:, -1],
        )

    def reach(self, fitted_on: np.ndarray, residuals: np.ndarray) -> Reach:
        seen = self.values[:, :-1].T.compress(fitted_on, axis=1)
        return Reach(prediction_margin(residuals), seen.min(axis=1), seen.max(axis=1))


def examine(
    trial: Trial,
    candidates: Sequence[Candidate],
    exploratory: bool = False,
    earlier: tuple[Rule, ...] = (),
) -> tuple[Finding, ...]:
    """The candidates as findings, in the order given: the held-out rows never reorder them."""
    problem, scaling = trial.problem, trial.problem.scaling
    objective, held_out = problem.options.objective, not trial.searched.all()
    terms = [first_term(candidate.rule, trial.table) for candidate in candidates]
    masks = [each >= 0 for each in terms]
    errors = [trial.errors(*pair) for pair in zip(candidates, masks, strict=True)]
    subsets = RandomSubsets(errors[0].overall ** 2, problem.options.random_state)
    slack = 2 * (len(scaling.predictors) + 1) / len(problem)
    weighed = [weigh(each, objective, subsets, slack) for each in errors]
    corrected = holm([each.p_value for each in weighed])

    def estimates(where: np.ndarray) -> list[Estimate]:
        chosen = where & trial.checked
        return estimate_coefficients(trial.rows[chosen], trial.units[chosen], scaling, held_out)

    overall, findings = estimates(trial.checked), []
    ruled = list(dict.fromkeys(name for each in candidates for name in each.rule.columns))
    checked = trial.table.loc[trial.checked, ruled]
    for candidate, term, inside, error, raw, p_value in zip(
        candidates, terms, masks, errors, weighed, corrected, strict=True
    ):
        evidence = replace(raw, p_value=p_value, held_out=held_out)
        evidence = evidence if held_out else evidence.without_inference()
        fitted_on, own = trial.rows[inside & trial.searched], error.own[error.inside]
        names, determined = (
            (None, *scaling.predictors),
            CentredSVD.of(fitted_on).determined.tolist(),
        )
        columns = (names, (True, *determined), estimates(inside), estimates(~inside), overall)
        # Intervals from the searched rows would be too narrow, so there are none without others.
        calibration = (own, error.overall[~error.inside]) if held_out else (own[:0], own[:0])
        actual = trial.values[inside & trial.checked, -1]
        finding = Finding(
            **vars(candidate),
            objective=objective,
            evidence=evidence,
            verdict=judge(evidence, objective, scaling.target, exploratory),
            exploratory=exploratory,
            warnings=(
                *level_warnings(candidate, trial.table),
                *fit_warnings(candidate.model, fitted_on, term[inside & trial.searched]),
                *error_warnings(scaling.target, actual, calibration[0]),
                *line_warnings(evidence),
                *coverage_warnings(candidate, checked, evidence.coverage),
            ),
            overall=scaling.to_units(problem.overall),
            estimates=tuple(Coefficient(*line) for line in zip(*columns, strict=True)),
            reach_inside=trial.reach(inside & trial.searched, calibration[0]),
            reach_outside=trial.reach(trial.searched, calibration[1]),
            earlier=earlier,
        )
        findings.append(finding)
    return tuple(findings)
