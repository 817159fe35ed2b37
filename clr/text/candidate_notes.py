"""What a reader must know beside a finding's verdict."""

from __future__ import annotations

from clr.formatting import listed, show_number
from clr.model.design import Variable
from clr.notes import note
from clr.records.analysis import Analysis
from clr.records.evidence import MATERIAL_GAIN
from clr.records.finding import Finding, fine_tuning
from clr.text.labels import FIGURES, compared_on, show_figure
from clr.text.notes import say_all
from clr.text.verdict import verdict_of


def standing(finding: Finding) -> str:
    """How far the finding can be trusted, in a word or four."""
    if finding.confirmed:
        return f"Confirmed on {'all' if _tested_on_all_rows(finding) else 'held-out'} rows"
    return "Exploratory" if finding.exploratory else "Not confirmed"


def source_of(analysis: Analysis, finding: Finding) -> str:
    """Return a finding's key in `SOURCES`. It records one solver, and a note that both agreed."""
    searched = finding.solver != "user" and not finding.is_difference
    agreed = note("found_by_both", rule=str(finding.rule)) in analysis.coded_notes
    return "both" if searched and agreed else finding.solver


def all_warnings(analysis: Analysis, finding: Finding) -> list[str]:
    """What a reader must know beside the verdict."""
    own, folds = own_warnings(finding), analysis.cross_validation
    if folds and finding is analysis.best and finding.conclusion.kind == "own":
        error, rival = folds.error.value, folds.overall_error_inside.value
        if error > MATERIAL_GAIN * rival:
            own.append(
                "This result may owe something to the split: in cross-validation the search's "
                f"lines were typically off by {show_number(error)}, and the overall line by "
                f"{show_number(rival)}."
            )
    others = [number for number, each in enumerate(analysis.candidates, 1) if each.confirmed]
    if finding is analysis.best and not finding.confirmed and others:
        which = f"{'candidates' if others[1:] else 'candidate'} {listed(others)}"
        own.append(f"This is not confirmed, but the held-out rows do confirm {which}.")
    return [*say_all(analysis.coded_warnings), *own]


def describe_cross_validation(analysis: Analysis) -> str:
    if (found := analysis.cross_validation) is None:
        return ""
    coverage, error, same, mean, _, _ = (show_figure(found, name)[0] for name in FIGURES)
    what = "the SoS solver" if analysis.options.solver == "sos" else "the fast search"
    return (
        f"Cross-validation, with {what} run afresh for each fold and tested on {found.rows:,} "
        f"rows in all: its rules covered {coverage}, with a typical error of {error}, against "
        f"{same} for the overall line and {mean} for the subgroup's average."
    )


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
    return [*notes, *say_all(finding.coded_warnings)]


def own_notes(finding: Finding) -> list[str]:
    """The advice, and what else helps to read the finding. Some may be empty."""
    tuning = listed(names) if (names := dict.fromkeys(c for _, c in fine_tuning(finding))) else ""
    return [
        verdict_of(finding).advice,
        how_it_was_checked(finding),
        tuning and f"Only fine-tuning, which other rows may well change: {tuning}.",
    ]


def how_it_was_checked(finding: Finding) -> str:
    """For a difference, whose test is not that of the held-out errors. Otherwise nothing."""
    found = finding.comparison
    if not finding.is_difference or found is None or not finding.evidence.held_out:
        return ""
    units = f" Rows that share {found.grouped_by} counted as one." if found.grouped_by else ""
    if not found.widened:
        return f"The difference was tested on {compared_on(found)}.{units}"
    return (
        f"The rule was chosen and tested on {compared_on(found)}, and its p-value allows for that "
        f"search. The held-out errors therefore flatter it a little.{units}"
    )


def _tested_on_all_rows(finding: Finding) -> bool:
    found = finding.comparison
    return finding.is_difference and found is not None and not found.held_out


def _lacks_levels(finding: Finding, variable: Variable) -> bool:
    reach, span = finding.reach_inside, finding.model.design.spans[variable]
    lacking = variable.name in reach.without_reference or not reach.highest[span].all()
    return variable.contrasts is not None and lacking
