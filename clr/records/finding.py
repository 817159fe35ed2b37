"""A candidate together with what the held-out rows say about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from clr.data.table import AnyTable, Table
from clr.model.design import Design
from clr.model.equation import reading
from clr.model.linear import LinearModel
from clr.model.transforms import undoing, undone
from clr.records.candidate import Candidate, predict
from clr.records.comparison import Comparison, Slope
from clr.records.completion import followed
from clr.records.evidence import FIGURES, Coefficient, Estimate, Evidence, Reach, show_figure
from clr.records.setup import Setup
from clr.records.summary import Summary
from clr.records.verdict import SIGNIFICANCE, Verdict
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, first_term
from clr.text.candidate_notes import own_notes, own_warnings, standing
from clr.text.headline import headline

if TYPE_CHECKING:
    from clr.api.plots import Plots

# The columns of `Finding.predictions`, and their headings in the app.
PREDICTED = {
    "rule_applies": "Rule applies",
    "term": "Term",
    "prediction": "Prediction",
    "low": "95% low",
    "high": "95% high",
    "out_of_range": "Out of range",
}
ORIGINAL = {
    "original": "Original scale (median)",
    "original_low": "Original, 95% low",
    "original_high": "Original, 95% high",
}
SIDES = ("inside", "outside", "overall")


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Candidate):
    """A checked `Candidate`.

    evidence: its figures on the held-out rows. searched: on the others, which flatter it.
    exploratory: it was chosen after the held-out rows had been seen, so they cannot confirm it.
    overall: the model that predicts outside the rule.
    earlier: for a next subgroup, the rules whose rows had been set aside.
    comparison: its slopes beside the other rows'. None if it was saved in format version 1.
    """

    setup: Setup
    objective: str
    evidence: Evidence
    searched: Evidence
    verdict: Verdict
    exploratory: bool
    warnings: tuple[str, ...]
    overall: LinearModel
    estimates: tuple[Coefficient, ...]
    reach_inside: Reach
    reach_outside: Reach
    earlier: tuple[Rule, ...]
    comparison: Comparison | None = None

    @property
    def headline(self) -> str:
        """What was found, in at most two plain sentences and 240 characters."""
        return headline(self)

    @property
    def confirmed(self) -> bool:
        """Whether the test bears out the objective's claim, at the 5% level overall."""
        return not self.exploratory and self.evidence.p_value <= SIGNIFICANCE

    @followed
    def plot(self) -> Plots:
        """Its charts, as in `plot.lines()`."""
        from clr.api import plots

        return plots.of_finding(self)

    def covers(self, table: AnyTable) -> np.ndarray:
        """Where the rule holds (and no earlier subgroup's does), as a Boolean array."""
        table = Table.of(table)
        return self.rule.covers(table) & ~earlier_rule(self).covers(table)

    def predict(self, table: AnyTable) -> np.ndarray:
        """The rule's model where it holds and the overall model elsewhere.

        NaN for a row that lacks a predictor, or that belongs to an earlier subgroup.
        """
        table = Table.of(table)
        values = predict(self.rule, self.model, self.overall, table)
        return np.where(earlier_rule(self).covers(table), np.nan, values)

    def predictions(self, table: AnyTable) -> pd.DataFrame:
        """For each row: whether the rule applies and by which term (from 1), the prediction with
        its 95% interval, and whether a predictor lies outside the range that the model has seen.

        They are on the target's own scale. If that is a transform which can be undone, `original`,
        `original_low` and `original_high` undo it. `original` is then a median, not a mean.
        """
        table = Table.of(table)
        prediction, inside = self.predict(table), self.covers(table)
        values = self.model.design.matrix(table)
        within, without = self.reach_inside, self.reach_outside
        margin = np.where(inside, within.margin, without.margin)
        beyond = [_beyond(self.model.design, values, reach) for reach in (within, without)]
        strange = np.where(inside, beyond[0], beyond[1]) | self.model.design.unseen(table)
        term = pd.array(first_term(self.rule, table) + 1, dtype="Int64")
        term[~inside] = pd.NA
        scored = {
            "rule_applies": inside,
            "term": term,
            "prediction": prediction,
            "low": prediction - margin,
            "high": prediction + margin,
            "out_of_range": strange & ~np.isnan(prediction),
        }
        if way_back := undoing(self.model.design.target.expression):
            scored |= zip(ORIGINAL, undone(way_back[1], prediction, margin), strict=True)
        return pd.DataFrame(scored, index=table.frame.index)

    def figures(self) -> pd.DataFrame:
        """The figures of `evidence`, with their 95% intervals and the rows they come from."""
        lines = {
            name: {"figure": label, **vars(getattr(self.evidence, name))}
            for name, label in FIGURES.items()
        }
        return pd.DataFrame.from_dict(lines, orient="index").assign(rows=self.evidence.source)

    def coefficients(self) -> pd.DataFrame:
        """The intercept, then each slope: as the model has it, and as the checked rows estimate
        it inside the rule, outside it and overall, with 95% intervals.

        Where a logarithm is involved, `reads_as` puts the model's slope as a percentage.
        """
        lines = []
        for used, each in zip(
            (self.model.intercept, *self.model.coef), self.estimates, strict=True
        ):
            name = "(intercept)" if each.predictor is None else each.predictor
            line = {"predictor": name, "model": used, "determined": each.determined}
            for side in SIDES:
                found = getattr(each, side)
                line |= {side: found.value, f"{side}_low": found.low, f"{side}_high": found.high}
            lines.append(line)
        table = pd.DataFrame(lines).assign(rows=self.evidence.source)
        readings = [reading(self.model.design, *each) for each in enumerate(self.model.coef)]
        return table.assign(reads_as=["", *readings]) if any(readings) else table

    def differences(self) -> pd.DataFrame:
        """Each slope inside the rule and outside it, and their difference with its 95% interval.

        They allow for the additive effects of the other attribute columns, so they need not be the
        equation's. Where the rule was chosen on the same rows, the intervals allow for that.
        """
        lines = [
            (each.predictor, each.inside.value, each.outside.value, *vars(each.difference).values())
            for each in slopes_of(self)
        ]
        names = ["predictor", "inside", "outside", "difference", "low", "high"]
        return pd.DataFrame(lines, columns=names)

    def summary(self) -> Summary:
        """The headline, the verdict, the rule, its equation and its figures."""
        source = f"On the {self.evidence.source}"
        return Summary(
            headline=self.headline,
            standing="" if self.exploratory else f"{standing(self)}.",
            verdict=self.verdict.sentence,
            rule=self.rule,
            model=self.model,
            equation=str(self.model),
            caption=source + (", with 95% intervals:" if self.evidence.held_out else ":"),
            figures=tuple((label, *show_figure(self.evidence, k)) for k, label in FIGURES.items()),
            notes=tuple(filter(None, (*own_warnings(self), *own_notes(self)))),
        )

    def _repr_html_(self) -> str:
        from clr.export.html import display  # a layer above this one

        return display.of_finding(self)

    def __repr__(self) -> str:
        return f"<Finding from {self.solver}: {self.rule}; {self.verdict.title.lower()}>"


def _beyond(design: Design, values: np.ndarray, reach: Reach) -> np.ndarray:
    """(N,) where the predictors (N, d) are unlike any that a model was fitted on."""
    beyond = np.asarray(((values < reach.lowest) | (values > reach.highest)).any(axis=1))
    for variable, span in design.spans.items():
        if variable.name in reach.without_reference:
            beyond |= ~values[:, span].any(axis=1)
    return beyond


def slopes_of(finding: Finding) -> tuple[Slope, ...]:
    """Without a comparison, the plain slopes of the checked rows stand in."""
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
    """The earlier subgroups as one rule, which for a first subgroup holds nowhere."""
    return Rule(term for rule in finding.earlier for term in rule.terms)


def conditions_of(finding: Finding) -> list[Condition]:
    """Every condition that it takes to tell whether the finding covers a row."""
    terms = finding.rule.terms + earlier_rule(finding).terms
    return [condition for term in terms for condition in term.conditions]
