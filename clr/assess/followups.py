"""Questions put to a finished analysis: another rule, other coverages, the rows that are left."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from clr.assess.examine import Standing, examine
from clr.assess.questions import answers, checked_rule, searched_problem
from clr.assess.trial import Trial
from clr.errors import ClrError, refuse
from clr.options import Options
from clr.problem.problem import rows_needed
from clr.progress import Clock
from clr.results.analysis import Analysis, rows_of
from clr.results.completion import followed
from clr.results.finding import Finding
from clr.results.listing import tabulate
from clr.rules.dnf import Rule
from clr.solve import solve

if TYPE_CHECKING:
    from clr.report.plots import Plots

COVERAGES = (0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 1.0)
# Other terms to show beside an edited rule: few enough that the answer comes at once.
_RIVALS, _RIVAL_CELLS = 100, 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The fast search's best rule at each coverage, smallest first. All are exploratory."""

    candidates: tuple[Finding, ...]

    @followed
    def plot(self) -> Plots:
        """Call it for the chart of error against coverage."""
        from clr.report import plots

        return plots.of_frontier(self)

    def table(self) -> pd.DataFrame:
        return tabulate(self.candidates)

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def __repr__(self) -> str:
        return self.table()[["searched_coverage", "error", "rule"]].to_string(index=False)


def check_rule(analysis: Analysis, rule: Rule) -> Finding:
    data = rows_of(analysis)
    rivals = analysis.best.workings.term_table.terms[
        : min(_RIVALS, _RIVAL_CELLS // len(data.typed))
    ]
    problem = searched_problem(data, analysis.setup.design, analysis.options, rule.terms + rivals)
    standing = Standing(exploratory=True, earlier=analysis.best.earlier)
    finding, notes = checked_rule(Trial.of(problem, data), analysis.setup, rule, standing)
    return replace(finding, warnings=notes + finding.warnings)


def frontier(analysis: Analysis, coverages: Iterable[float] | None, clock: Clock) -> Frontier:
    data = rows_of(analysis)
    options = replace(analysis.options, solver="search", max_error=None)
    if options.objective in ("difference", "auto"):  # the question is what coverage costs in error
        options = replace(options, objective="error")
    problem = searched_problem(data, analysis.setup.design, options)
    asked = (*COVERAGES, options.min_coverage) if coverages is None else coverages
    if not isinstance(asked, Iterable):
        refuse("coverages", asked, "a list of shares, such as [0.1, 0.25, 0.5]")
    shares = {Options.checked(min_coverage=share).min_coverage for share in asked}
    if not shares:
        raise ClrError("No coverage was given. Pass shares such as [0.1, 0.25, 0.5].")
    needs = sorted({rows_needed(problem.rows, share) for share in shares})
    found = []
    for index, need in enumerate(needs):
        clock.report("Searching at each coverage", index / len(needs))
        at_share = replace(options, min_coverage=need / len(problem))
        at_coverage = replace(problem, min_rows=need, options=at_share)
        found.append(solve(at_coverage, Clock()).candidates[0])
    distinct = sorted({c.rule: c for c in found}.values(), key=lambda candidate: candidate.rows)
    trial = Trial.of(problem, data)
    return Frontier(examine(trial, analysis.setup, distinct, Standing(True, analysis.best.earlier)))


def next_subgroup(analysis: Analysis, finding: Finding, clock: Clock) -> Analysis:
    data = rows_of(analysis)
    left = data.take(~finding.covers(data.typed))
    if analysis.rows_held_out and not left.split.held_out.any():
        raise ClrError(
            "This rule takes in every held-out row, so none is left to check a next subgroup. "
            "Start from another candidate, or hold out other rows."
        )
    options = analysis.options
    if analysis.best.solver == "user":  # the analysis's terms are then that rule's, and all used up
        options = replace(options, terms=None)
    try:
        problem = searched_problem(left, analysis.setup.design, options)
    except ClrError as error:
        raise ClrError(f"The rows outside this rule cannot be searched. {error}") from None
    standing = Standing(finding.exploratory, (*finding.earlier, finding.rule))
    *_, found = answers(left, problem, clock.limited(options.time_limit), len(left.typed), standing)
    note = f"“Overall” and “all rows” here mean the {len(left.typed):,} rows that were left."
    return replace(found, notes=(note, *found.notes))
