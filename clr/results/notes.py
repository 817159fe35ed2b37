"""What a reader must know beside a finding's verdict."""

from __future__ import annotations

from typing import TYPE_CHECKING

from clr.model.design import Variable
from clr.results.candidate import Candidate
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term
from clr.wording import listed

if TYPE_CHECKING:
    from clr.results.finding import Finding


def standing(finding: Finding) -> str:
    """How far the finding can be trusted, in a word or four."""
    if finding.confirmed:
        return f"Confirmed on {'all' if _tested_on_all_rows(finding) else 'held-out'} rows"
    return "Exploratory" if finding.exploratory else "Not confirmed"


def found_by_both(rule: Rule) -> str:
    return f"Both solvers found the subgroup where {rule}. It is listed once."


def own_warnings(finding: Finding) -> list[str]:
    """What a reader must know about this subgroup and its line, whatever else was found."""
    notes = [f"This leaves aside the rows where {rule}." for rule in finding.earlier]
    # A predictor that is constant in the whole table has a warning of its own.
    seen = finding.reach_outside
    untold = (seen.lowest < seen.highest) & [not each.determined for each in finding.estimates[1:]]
    spans = finding.model.design.spans.items()  # a category's absent levels have one too
    if unknown := [
        v.label for v, at in spans if untold[at].any() and not _lacks_levels(finding, v)
    ]:
        notes.append(
            f"The subgroup cannot tell the slope of {listed(unknown)}: inside the rule, "
            f"{'each' if unknown[1:] else 'it'} is constant or follows from other predictors."
        )
    return [*notes, *finding.warnings]


def own_notes(finding: Finding) -> list[str]:
    """The advice, and what else helps to read the finding. Some may be empty."""
    tuning = listed(names) if (names := dict.fromkeys(c for _, c in fine_tuning(finding))) else ""
    return [
        finding.verdict.advice,
        how_it_was_checked(finding),
        tuning and f"Only fine-tuning, which other rows may well change: {tuning}.",
    ]


def how_it_was_checked(finding: Finding) -> str:
    """For a difference, whose test is not that of the held-out errors. Otherwise nothing."""
    found = finding.comparison
    if finding.objective != "difference" or found is None or not finding.evidence.held_out:
        return ""
    units = f" Rows that share {found.grouped_by} counted as one." if found.grouped_by else ""
    if not found.widened:
        return f"The difference was tested on {found.source}.{units}"
    return (
        f"The rule was chosen and tested on {found.source}, and its p-value allows for that "
        f"search. The held-out errors therefore flatter it a little.{units}"
    )


def fine_tuning(finding: Candidate) -> list[tuple[Term, Condition]]:
    """The conditions that lower the error a little, but do not say who the subgroup is."""
    core = (finding.workings.core or finding.rule).terms
    found = []
    for term in finding.rule.terms:
        kept = {
            c for part in core if {*part.conditions} <= {*term.conditions} for c in part.conditions
        }
        found += [(term, each) for each in term.conditions if each not in kept]
    return found


def _tested_on_all_rows(finding: Finding) -> bool:
    found = finding.comparison
    return finding.objective == "difference" and found is not None and not found.held_out


def _lacks_levels(finding: Finding, variable: Variable) -> bool:
    reach, span = finding.reach_inside, finding.model.design.spans[variable]
    lacking = variable.name in reach.without_reference or not reach.highest[span].all()
    return variable.contrasts is not None and lacking
