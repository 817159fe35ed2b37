"""Questions put to a finished analysis: another rule, other coverages, the rows that are left."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from clr.assess.examine import Answer, Standing
from clr.assess.questions import Posed, analyses, checked, fit_rule
from clr.errors import ClrError, refuse
from clr.options import Options
from clr.progress import Clock
from clr.records.analysis import Analysis, rows_of
from clr.records.completion import followed
from clr.records.finding import Finding
from clr.records.listing import tabulate
from clr.rules.dnf import Rule
from clr.solve import solve
from clr.solvers.problem import rows_needed

if TYPE_CHECKING:
    from clr.api.plots import Plots

COVERAGES = (0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 1.0)
# Other terms to show beside an edited rule: few enough that the answer comes at once.
_RIVALS, _RIVAL_CELLS = 100, 1_000_000
_ONLY_THE_SAMPLE = (
    "These figures come from the saved sample of a large table. Explore the table again to count "
    "on all its rows."
)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """The fast search's best rule at each coverage, smallest first. All are exploratory."""

    candidates: tuple[Finding, ...]

    @followed
    def plot(self) -> Plots:
        """Call it for the chart of error against coverage."""
        from clr.api import plots

        return plots.of_frontier(self)

    def table(self) -> pd.DataFrame:
        return tabulate(self.candidates)

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def __repr__(self) -> str:
        return self.table()[["searched_coverage", "error", "rule"]].to_string(index=False)


def check_rule(analysis: Analysis, rule: Rule, clock: Clock | None = None) -> Finding:
    data = rows_of(analysis)
    room = min(_RIVALS, _RIVAL_CELLS // len(data.typed))
    rivals = analysis.best.workings.term_table.terms[:room]
    posed = Posed.of(data, analysis.setup.design, analysis.options, rule.terms + rivals)
    solutions = fit_rule(posed.problem, rule)
    answers = [Answer(each.problem.options.objective, each.candidates) for each in solutions]
    finding = _explored(analysis, posed, answers, clock or Clock())[0]
    return replace(finding, warnings=solutions[0].notes + finding.warnings)


def _explored(
    analysis: Analysis, posed: Posed, answers: list[Answer], clock: Clock
) -> tuple[Finding, ...]:
    standing = Standing(exploratory=True, earlier=analysis.best.earlier)
    found = checked(posed, answers, standing, clock, analysis.setup)
    if analysis.setup.sampled and posed.work.source is None:
        return tuple(replace(each, warnings=(_ONLY_THE_SAMPLE, *each.warnings)) for each in found)
    return found


def frontier(analysis: Analysis, coverages: Iterable[float] | None, clock: Clock) -> Frontier:
    data = rows_of(analysis)
    options = replace(analysis.options, solver="search", max_error=None)
    if options.objective in ("difference", "auto"):  # the question is what coverage costs in error
        options = replace(options, objective="error")
    posed = Posed.of(data, analysis.setup.design, options)
    problem = posed.problem
    asked = (*COVERAGES, options.min_coverage) if coverages is None else coverages
    if not isinstance(asked, Iterable):
        refuse("coverages", asked, "a list of shares, such as [0.1, 0.25, 0.5]")
    shares = {Options.checked(min_coverage=share).min_coverage for share in asked}
    if not shares:
        raise ClrError("No coverage was given. Pass shares such as [0.1, 0.25, 0.5].")
    sizes = sorted({rows_needed(problem.rows, share) for share in shares})
    found = []
    for index, min_rows in enumerate(sizes):
        clock.report("Searching at each coverage", index / len(sizes))
        at_share = replace(options, min_coverage=min_rows / len(problem))
        at_coverage = replace(problem, min_rows=min_rows, options=at_share)
        found.append(solve(at_coverage, Clock()).candidates[0])
    distinct = sorted({c.rule: c for c in found}.values(), key=lambda candidate: candidate.rows)
    answers = [Answer(options.objective, distinct)]
    return Frontier(_explored(analysis, posed, answers, clock.part(1, 1)))


def next_subgroup(analysis: Analysis, finding: Finding, clock: Clock) -> Analysis:
    data = rows_of(analysis)
    left = data.without(finding.rule)
    if analysis.rows_held_out and not left.split.held_out.any():
        raise ClrError(
            "This rule takes in every held-out row, so none is left to check a next subgroup. "
            "Start from another candidate, or hold out other rows."
        )
    options = analysis.options
    if analysis.best.solver == "user":  # the analysis's terms are then that rule's, and all used up
        options = replace(options, terms=None)
    try:
        posed = Posed.of(left, analysis.setup.design, options)
    except ClrError as error:
        raise ClrError(f"The rows outside this rule cannot be searched. {error}") from None
    standing = Standing(finding.exploratory, (*finding.earlier, finding.rule))
    *_, found = analyses(posed, clock.limited(options.time_limit), len(left.typed), standing)
    rows = found.rows_searched + found.rows_held_out
    note = f"“Overall” and “all rows” here mean the {rows:,} rows that were left."
    unlinked = (_ONLY_THE_SAMPLE,) * (analysis.setup.sampled and data.source is None)
    return replace(found, notes=(note, *found.notes), warnings=unlinked + found.warnings)
