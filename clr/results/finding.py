"""A candidate together with what the held-out rows say about it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from clr.data.table import AnyTable, Table
from clr.model.linear import LinearModel, show_coefficient
from clr.results.candidate import Candidate, predict
from clr.results.evidence import FIGURES, Coefficient, Evidence, Reach, show_figure
from clr.results.setup import Setup
from clr.results.summary import Summary
from clr.results.verdict import SIGNIFICANCE, Verdict
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, first_term
from clr.wording import listed, show_interval, show_number

# The columns of `Finding.predictions`, and their headings in the app.
PREDICTED = {
    "rule_applies": "Rule applies",
    "term": "Term",
    "prediction": "Prediction",
    "low": "95% low",
    "high": "95% high",
    "out_of_range": "Out of range",
}
_SIDES = ("inside", "outside", "overall")


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Candidate):
    """A checked `Candidate`.

    evidence: its figures on the held-out rows. searched: on the others, which flatter it.
    exploratory: it was chosen after the held-out rows had been seen, so they cannot confirm it.
    overall: the model that predicts outside the rule.
    earlier: for a next subgroup, the rules whose rows had been set aside.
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

    @property
    def confirmed(self) -> bool:
        """Whether the held-out rows bear out the objective's claim, at the 5% level overall."""
        return not self.exploratory and self.evidence.p_value <= SIGNIFICANCE

    def covers(self, table: AnyTable) -> np.ndarray:
        """Where the rule holds (and no earlier subgroup's does), as a Boolean array."""
        table = Table.of(table)
        return self.rule.covers(table) & ~set_aside(self).covers(table)

    def predict(self, table: AnyTable) -> np.ndarray:
        """The rule's model where it holds and the overall model elsewhere.

        NaN for a row that lacks a predictor, or that belongs to an earlier subgroup.
        """
        table = Table.of(table)
        values = predict(self.rule, self.model, self.overall, table)
        return np.where(set_aside(self).covers(table), np.nan, values)

    def predictions(self, table: AnyTable) -> pd.DataFrame:
        """For each row: whether the rule applies and by which term (from 1), the prediction with
        its 95% interval, and whether a predictor lies outside the range that the model has seen.
        """
        table = Table.of(table)
        prediction, inside = self.predict(table), self.covers(table)
        values = self.model.design.matrix(table)
        within, without = self.reach_inside, self.reach_outside
        margin = np.where(inside, within.margin, without.margin)
        beyond = [
            ((values < r.lowest) | (values > r.highest)).any(axis=1) for r in (within, without)
        ]
        term = pd.array(first_term(self.rule, table) + 1, dtype="Int64")
        term[~inside] = pd.NA
        scored = {
            "rule_applies": inside,
            "term": term,
            "prediction": prediction,
            "low": prediction - margin,
            "high": prediction + margin,
            "out_of_range": np.where(inside, beyond[0], beyond[1]) & ~np.isnan(prediction),
        }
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
        """
        lines = []
        for used, each in zip(
            (self.model.intercept, *self.model.coef), self.estimates, strict=True
        ):
            name = "(intercept)" if each.predictor is None else each.predictor
            line = {"predictor": name, "model": used, "determined": each.determined}
            for side in _SIDES:
                found = getattr(each, side)
                line |= {side: found.value, f"{side}_low": found.low, f"{side}_high": found.high}
            lines.append(line)
        return pd.DataFrame(lines).assign(rows=self.evidence.source)

    def summary(self) -> Summary:
        """The verdict, the rule, its equation and its figures."""
        source = f"On the {self.evidence.source}"
        return Summary(
            standing="" if self.exploratory else f"{standing(self)}.",
            headline=self.verdict.sentence,
            rule=self.rule,
            model=self.model,
            equation=str(self.model),
            caption=source + (", with 95% intervals:" if self.evidence.held_out else ":"),
            figures=tuple((label, *show_figure(self.evidence, k)) for k, label in FIGURES.items()),
            notes=tuple(note for note in (*own_warnings(self), self.verdict.advice) if note),
        )

    def _repr_html_(self) -> str:
        from clr.report.html import display  # a layer above this one

        return display.of_finding(self)

    def __repr__(self) -> str:
        return f"<Finding from {self.solver}: {self.rule}; {self.verdict.title.lower()}>"


def set_aside(finding: Finding) -> Rule:
    """The earlier subgroups as one rule, which for a first subgroup holds nowhere."""
    return Rule(term for rule in finding.earlier for term in rule.terms)


def conditions_of(finding: Finding) -> list[Condition]:
    """Every condition that it takes to tell whether the finding covers a row."""
    terms = finding.rule.terms + set_aside(finding).terms
    return [condition for term in terms for condition in term.conditions]


def own_warnings(finding: Finding) -> list[str]:
    """What a reader must know about this subgroup and its line, whatever else was found."""
    notes = [f"This leaves aside the rows where {rule}." for rule in finding.earlier]
    # A predictor that is constant in the whole table has a warning of its own.
    seen = finding.reach_outside
    slopes = zip(finding.estimates[1:], seen.lowest < seen.highest, strict=True)
    if unknown := [each.predictor for each, varies in slopes if varies and not each.determined]:
        notes.append(
            f"The subgroup cannot tell the slope of {listed(unknown)}: inside the rule, "
            f"{'each' if unknown[1:] else 'it'} is constant or follows from other predictors."
        )
    return [*notes, *finding.warnings]


def standing(finding: Finding) -> str:
    """How far the finding can be trusted, in a word or four."""
    if finding.confirmed:
        return "Confirmed on held-out rows"
    return "Exploratory" if finding.exploratory else "Not confirmed"


def show_coefficients(finding: Finding) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """`coefficients` as text: each name, its value in the equation, and its (estimate, interval)
    inside, outside and overall.
    """
    return [
        (
            line["predictor"],
            show_coefficient(line["model"], is_intercept=place == 0)
            + ("" if line["determined"] else " (not determined)"),
            [
                (show_number(line[side]), show_interval(line[f"{side}_low"], line[f"{side}_high"]))
                for side in _SIDES
            ],
        )
        for place, line in enumerate(finding.coefficients().to_dict("records"))
    ]
