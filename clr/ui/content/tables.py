"""The tables and sentences that the pages show about a run, in plain words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from clr.assess.followups import Frontier
from clr.options import OBJECTIVES
from clr.report.html import markup
from clr.results.analysis import Analysis, beside, rows_of
from clr.results.candidate import SOURCES
from clr.results.finding import ORIGINAL, PREDICTED, Finding
from clr.results.relaxation import Relaxation
from clr.rules.dnf import Term
from clr.ui.state.runs import Run
from clr.wording import decimals, listed, show_number, show_share

ROW_GROUPS = ("Inside the rule", "Outside the rule", "All rows")


def subgroup_size(analysis: Analysis, finding: Finding) -> str:
    evidence = finding.evidence
    searched = f"{show_share(finding.coverage)} of the {analysis.rows_searched:,} searched rows"
    held_out = f" and {show_share(evidence.coverage.value)} of the {evidence.source}"
    held_out += ", which the search never saw"
    return f"Holds for {searched}{held_out * evidence.held_out}."


def origin(finding: Finding) -> str:
    return (
        f"This candidate comes from {SOURCES[finding.solver]}. On the searched rows, which flatter "
        f"it, its typical error is {show_number(finding.error)}."
    )


def run_settings(run: Run) -> str:
    analysis, options = run.analysis, run.analysis.options
    return (
        f"Predicts {analysis.target} from {listed(analysis.scaling.predictors)}. "
        f"{OBJECTIVES[options.objective]}, on at least {show_share(options.min_coverage)} of the "
        f"rows. Terms: up to {options.max_terms}. Conditions in each: up to {options.term_width}. "
        f"First candidate: {analysis.best.verdict.title.lower()}."
    )


def frontier_labels(frontier: Frontier) -> list[str]:
    return [f"{show_share(each.coverage)}: {each.rule}" for each in frontier.candidates]


def scored_rows(
    analysis: Analysis, finding: Finding, group: str, limit: int
) -> tuple[pd.DataFrame, int]:
    """The first rows of one of `ROW_GROUPS`, led by their predictions, and how many there are."""
    inside = finding.covers(rows_of(analysis).table)
    where = dict(zip(ROW_GROUPS, (inside, ~inside, np.ones_like(inside)), strict=True))[group]
    return _led_by_predictions(analysis, finding, np.flatnonzero(where), limit)


def term_rows(
    analysis: Analysis, finding: Finding, term: Term, limit: int
) -> tuple[pd.DataFrame, int]:
    data = rows_of(analysis)
    where = term.covers(data.table) & ~data.split.held_out
    return _led_by_predictions(analysis, finding, np.flatnonzero(where), limit)


def for_reading(predictions: pd.DataFrame, finding: Finding) -> pd.DataFrame:
    """Predictions without the digits that lie far below their error. Downloads keep those."""
    places = decimals(finding.error) if finding.error else 15
    shown = predictions.round(min(places, 15))
    if "original" in predictions:  # on another scale, where the error is its interval's
        error = (predictions["original_high"] - predictions["original_low"]).quantile(0.1) / 4
        places = decimals(error) if 0 < error < np.inf else 15
        shown[list(ORIGINAL)] = predictions[list(ORIGINAL)].round(min(places, 15))
    return shown


def terms(finding: Finding, sought: str) -> pd.DataFrame:
    """The terms that hold every word sought: the rule's, then the rest by error.

    The index is each one's place in the candidate's table of terms.
    """
    found = finding.terms().sort_values(["chosen", "error"], ascending=[False, True])
    for word in sought.split():
        found = found[found["term"].str.contains(word, case=False, regex=False)]
    return found.assign(share=100 * found["share"])


def term_standing(finding: Finding, index: int) -> str:
    table = finding.workings.term_table
    term, rows = table.terms[index], table.rows[index]
    standing = "Eligible" if finding.workings.eligible[index] else "Not eligible"
    if term in finding.rule.terms:
        standing = f"Term {finding.rule.terms.index(term) + 1} of the rule"
    return f"{standing}. Holds for {rows:,} searched rows ({show_share(rows / table.total_rows)})."


def cover_step(analysis: Analysis, finding: Finding, number: int) -> markup.Html:
    step, goal = finding.steps[number - 1], show_share(analysis.options.min_coverage)
    return markup.tiles(
        [
            (f"{step.new_rows:,}", "new rows"),
            (f"{step.rows - step.new_rows:,}", "already covered"),
            (show_share(step.coverage), f"covered so far, of a goal of {goal}"),
            (show_number(step.error), "typical error so far"),
        ]
    )


def solver_status(relaxation: Relaxation) -> str:
    ending = {
        "converged": "converged",
        "stopped early": "stopped before it had converged",
        "infeasible": "found that its program has no solution",
    }[relaxation.status]
    return (
        f"At level {relaxation.level} the SoS solver {ending}, after {relaxation.iterations:,} "
        f"iterations and {relaxation.seconds:.1f} s. It weighed {len(relaxation.terms):,} of "
        f"{relaxation.family_size:,} terms, aiming at a typical error (√ε) of "
        f"{show_number(relaxation.max_error)} on each. The rules drawn from it may miss that."
    )


def regularity(relaxation: Relaxation) -> pd.DataFrame:
    names = {
        "rows": "Rows",
        "weight": "Weight",
        "admitted": "Within bounds",
        "rank": "Rank",
        "mean_noise": "Mean noise σ",
        "hypercontractivity": "Hypercontractivity C",
        "variance_bound": "Variance C",
        "second_moment": "2nd moments α",
        "fourth_moment": "4th moments β",
    }
    lines = [
        {"Term": str(each.term)} | {title: getattr(each, name) for name, title in names.items()}
        for each in sorted(relaxation.terms, key=lambda each: -each.weight)
    ]
    return pd.DataFrame(lines).round(3)


def _led_by_predictions(
    analysis: Analysis, finding: Finding, places: np.ndarray, limit: int
) -> tuple[pd.DataFrame, int]:
    data, shown = rows_of(analysis), places[:limit]
    rows = data.table.take(shown)
    added = for_reading(finding.predictions(rows), finding).rename(columns=PREDICTED | ORIGINAL)
    added["Held out"] = data.split.held_out[shown]
    whole = beside(rows, added)
    target = analysis.setup.design.target.columns
    rest = [name for name in rows.columns if name not in target]
    return whole[[*target, *whole.columns[rows.shape[1] :], *rest]], len(places)
