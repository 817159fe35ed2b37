"""A candidate together with what the held-out rows say about it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from clr.data.steps import SetAside, SpellLevels
from clr.data.table import AnyTable, Table, apply_steps
from clr.model.design import Design
from clr.model.expressions import undoing, undone
from clr.model.linear import LinearModel
from clr.notes import Note
from clr.records.candidate import Candidate, predict
from clr.records.comparison import Comparison, Slope
from clr.records.evidence import SIGNIFICANCE, Coefficient, Estimate, Evidence, Reach
from clr.records.setup import Setup
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term, first_term

Kind = Literal["own", "quieter", "constant", "chance", "too few", "unchecked"]
Reason = Literal["slopes", "level", "curve", "scale", "outliers", "noise"]

_QUIETER = 0.9  # the share of the overall error above which a subgroup is barely quieter
# The columns of `Finding.predictions` that undo a transform of the target.
ORIGINAL_SCALE = ("original", "original_low", "original_high")


@dataclass(frozen=True)
class Conclusion:
    """What a finding's evidence means. `clr.text.verdict` puts it into words.

    kind: what the figures show. reason: why the subgroup stands out, if it does.
    advice: what to try next. A piece of advice that the app can follow has an action.
    wording: the verdict's sentence as it stood in a saved file, or else empty.
    """

    kind: Kind
    reason: Reason | None = None
    advice: tuple[Note, ...] = ()
    wording: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Candidate):
    """A `Candidate` that has been checked.

    objective: the name of the goal whose claim was tested.
    is_difference: whether that claim is that the line differs from the other rows', and not that
        it fits closely.
    evidence: its figures on the held-out rows. searched: those on the others, which flatter it.
    exploratory: whether it was chosen after the held-out rows had been seen, so that they cannot
        confirm it.
    overall: the model that predicts outside the rule.
    comparison: its slopes beside the other rows'. None if it was saved in format version 1.
    """

    setup: Setup
    objective: str
    is_difference: bool
    evidence: Evidence
    searched: Evidence
    conclusion: Conclusion
    exploratory: bool
    coded_warnings: tuple[Note, ...]
    overall: LinearModel
    estimates: tuple[Coefficient, ...]
    reach_inside: Reach
    reach_outside: Reach
    comparison: Comparison | None = None

    @property
    def earlier(self) -> tuple[Rule, ...]:
        """For a next subgroup, the rules of the earlier ones, whose rows take no part."""
        return self.setup.spec.earlier

    @property
    def confirmed(self) -> bool:
        """Whether the test bears out the objective's claim, at the 5% level overall."""
        return not self.exploratory and self.evidence.p_value <= SIGNIFICANCE

    @property
    def covers_every_row(self) -> bool:
        """Whether the rule leaves none of the checked rows to compare with."""
        return self.evidence.rows_inside == self.evidence.rows

    def covers(self, table: AnyTable) -> np.ndarray:
        """Return where the rule holds, and no earlier subgroup's does, as a Boolean array."""
        table = _prepared(self, table)
        return self.rule.covers(table) & ~earlier_rule(self).covers(table)

    def predict(self, table: AnyTable) -> np.ndarray:
        """Return the rule's prediction where it holds, and the overall model's elsewhere.

        It is NaN for a row that lacks a predictor, or that belongs to an earlier subgroup.
        """
        table = _prepared(self, table)
        values = predict(self.rule, self.model, self.overall, table)
        return np.where(earlier_rule(self).covers(table), np.nan, values)

    def predictions(self, table: AnyTable) -> pd.DataFrame:
        """Return each row's prediction with its 95% interval, and whether the rule applies.

        `term` is the first term that holds, counted from 1. `out_of_range` marks a row with a
        predictor outside the range that the model has seen. Predictions are on the target's own
        scale. If that is a transform which can be undone, `original`, `original_low` and
        `original_high` undo it. `original` is then a median, not a mean.

        Under a link the interval stays within the target's range. For a yes/no target it is a
        confidence interval for the probability, since a single outcome is always 0 or 1.
        """
        table = _prepared(self, table)
        prediction, inside = self.predict(table), self.covers(table)
        values = self.model.design.matrix(table)
        within, without = self.reach_inside, self.reach_outside
        ends = _interval(self.model, within, values), _interval(self.overall, without, values)
        low, high = np.where(np.isnan(prediction), np.nan, np.where(inside, *ends))
        beyond = [_beyond(self.model.design, values, reach) for reach in (within, without)]
        strange = np.where(inside, beyond[0], beyond[1]) | self.model.design.unseen(table)
        term = pd.array(first_term(self.rule, table) + 1, dtype="Int64")
        term[~inside] = pd.NA
        scored = {
            "rule_applies": inside,
            "term": term,
            "prediction": prediction,
            "low": low,
            "high": high,
            "out_of_range": strange & ~np.isnan(prediction),
        }
        if way_back := undoing(self.model.design.target.expression):
            scored |= zip(ORIGINAL_SCALE, undone(way_back[1], prediction, low, high), strict=True)
        return pd.DataFrame(scored, index=table.frame.index)

    def differences(self) -> pd.DataFrame:
        """Return each slope inside the rule and outside it, and the difference with its interval.

        They allow for the additive effects of the other attribute columns, so they need not be the
        equation's. Where the rule was chosen on the same rows, the intervals allow for that.
        """
        lines = [
            (each.predictor, each.inside.value, each.outside.value, *vars(each.difference).values())
            for each in slopes_of(self)
        ]
        names = ["predictor", "inside", "outside", "difference", "low", "high"]
        return pd.DataFrame(lines, columns=names)


def _prepared(finding: Finding, table: AnyTable) -> Table:
    """Return rows with the analysis's steps applied to the columns that the finding reads."""
    table, steps = Table.of(table), []
    used = {*finding.model.design.inputs, *(each.column for each in conditions_of(finding))}
    for step in finding.setup.steps:
        if isinstance(step, SetAside) or step.column not in used or step in table.steps:
            continue
        if isinstance(step, SpellLevels) and not step.levels:  # they were too many to save
            step = replace(step, levels=tuple(named_levels(finding).get(step.column, ())))
        steps.append(step)
    return apply_steps(table, steps)


def named_levels(finding: Finding) -> dict[str, list[str]]:
    """Return the levels that the rules and the line name, by column."""
    named: dict[str, list[str]] = {}
    for condition in conditions_of(finding):
        if condition.levels:
            named.setdefault(condition.column, []).extend(condition.levels)
    for each in finding.model.design.predictors:
        if (contrasts := each.contrasts) is not None:
            named.setdefault(each.name, []).extend([contrasts.reference, *contrasts.levels])
    return named


def _interval(model: LinearModel, reach: Reach, values: np.ndarray) -> np.ndarray:
    """Return both ends (2, N) of the intervals of a model's predictions, for predictors (N, d)."""
    family, linear = model.design.family, model.intercept + values @ model.coef
    margins = np.array([[-reach.margin], [reach.margin]])
    if reach.root is not None:
        errors = np.linalg.norm(reach.root[:, 0] + values @ reach.root[:, 1:].T, axis=1)
        return family.inverse_link(linear + margins * errors)
    mean = family.inverse_link(linear)
    return (mean + margins * family.variance(mean) ** reach.power).clip(*family.target_range)


def _beyond(design: Design, values: np.ndarray, reach: Reach) -> np.ndarray:
    """Return where the predictors (N, d) are unlike any that a model was fitted on."""
    beyond = np.asarray(((values < reach.lowest) | (values > reach.highest)).any(axis=1))
    for variable, span in design.spans.items():
        if variable.name in reach.without_reference:
            beyond |= ~values[:, span].any(axis=1)
    return beyond


def slopes_of(finding: Finding) -> tuple[Slope, ...]:
    """Return the slopes on both sides: the comparison's, or else the checked rows' plain ones."""
    if finding.comparison is not None:
        return finding.comparison.slopes
    found = []
    for name, each in zip(finding.model.predictors, finding.estimates[1:], strict=True):
        value = each.inside.value - each.outside.value
        margin = math.hypot(*(side.high - side.value for side in (each.inside, each.outside)))
        difference = Estimate(value, value - margin, value + margin)
        found.append(Slope(name, each.inside, each.outside, difference, each.overall, 0.0, False))
    return tuple(found)


def earlier_rule(finding: Finding) -> Rule:
    """Return the earlier subgroups as one rule, which for a first subgroup holds nowhere."""
    return Rule(term for rule in finding.earlier for term in rule.terms)


def conditions_of(finding: Finding) -> list[Condition]:
    """Return every condition that it takes to tell whether the finding covers a row."""
    terms = finding.rule.terms + earlier_rule(finding).terms
    return [condition for term in terms for condition in term.conditions]


def fine_tuning(candidate: Candidate) -> list[tuple[Term, Condition]]:
    """Return the conditions that lower the error a little, but do not say who the subgroup is."""
    core = (candidate.workings.core or candidate.rule).terms
    found = []
    for term in candidate.rule.terms:
        kept = {
            c for part in core if {*part.conditions} <= {*term.conditions} for c in part.conditions
        }
        found += [(term, each) for each in term.conditions if each not in kept]
    return found


def is_barely_quieter(evidence: Evidence, reason: Reason | None) -> bool:
    """Return whether a subgroup only has less noise than the other rows, and hardly that."""
    return reason == "noise" and evidence.error.value > _QUIETER * evidence.overall_error.value
