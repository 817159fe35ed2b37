"""Run the whole search again on parts of the table: cross-validation and stability."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from clr.assess.evidence import Errors, bare_figures
from clr.assess.memory import working_rows
from clr.assess.split import FOLDS, folds
from clr.assess.trial import Trial
from clr.errors import ClrError
from clr.formatting import counted, listed, sentences, show_share
from clr.model.design import Design
from clr.options import Options
from clr.progress import Clock
from clr.records.analysis import Analysis, rows_of
from clr.records.candidate import Candidate
from clr.records.completion import followed
from clr.records.evidence import Evidence
from clr.records.finding import Finding
from clr.records.setup import Rows, Split
from clr.rules.dnf import Rule
from clr.shortening import shortened
from clr.solve import solve
from clr.solvers.problem import Problem, pose
from clr.solvers.terms import jaccard

if TYPE_CHECKING:
    from clr.api.plots import Plots

_RESAMPLED = 0.7  # of the searched units
_ALIKE = 0.7  # the Jaccard index from which two terms count as the same
_STABILITY = {  # by the least mean Jaccard index
    _ALIKE: "The subgroup is stable",
    0.5: "The subgroup's edges are uncertain",
    0.0: "The subgroup is not stable, and other rows may well give another",
}


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """How often the fast search chooses the same again, on random 70% parts of the searched rows.

    rows: for each row of the analysis, the share of runs whose rule `chosen` it, and whether the
        candidate's rule does (`inside`).
    terms: for each of the candidate's terms, the share of runs with a term on much the same rows
        (`chosen_again`), and the share of its rows that a run covers on average (`rows_kept`).
    agreement: (runs,) the Jaccard index of each run's rows with the candidate's.
    """

    rule: Rule
    rows: pd.DataFrame
    terms: pd.DataFrame
    agreement: np.ndarray

    @followed
    def plot(self) -> Plots:
        """Call it for the chart of how often each term and row is chosen."""
        from clr.api import plots

        return plots.of_stability(self)

    def _repr_html_(self) -> str:
        from clr.export.html import display  # a layer above this one

        return display.of_frame(self.terms.rename(lambda n: n + 1), describe_stability(self))

    def __repr__(self) -> str:
        return f"{describe_stability(self)}\n{self.terms.round(2).to_string(index=False)}"


def describe_stability(found: Stability) -> str:
    agreed = float(found.agreement.mean())
    verdict = next(words for least, words in _STABILITY.items() if agreed >= least)
    shaky = [str(place + 1) for place in np.flatnonzero(found.terms["chosen_again"] < 0.5)]
    return sentences(
        f"{verdict}: {counted(len(found.agreement), 'run')} on random parts of the searched rows "
        f"agreed with it on {show_share(agreed)} of the rows that either covers.",
        f"Most of them did not find term{'s' * bool(shaky[1:])} {listed(shaky)} again."
        if shaky
        else "",
    )


def cross_validate(data: Rows, design: Design, options: Options, clock: Clock) -> Evidence | None:
    """Pooled out-of-fold figures of each fold's best rule; None unless every fold gives one."""
    options = replace(options, solver="sos" if options.solver == "sos" else "search")
    found = []
    in_time = options.time_by is not None
    for index, (fit, test) in enumerate(folds(data.split, in_time, options.random_state)):
        clock.report("Cross-validating the search", index / FOLDS)
        fitted = _best(data.take(fit), design, options, clock) if test.any() else None
        if fitted is None:
            return None
        fold = Rows(data.typed, Split(test, data.split.units)).take(fit | test)
        problem, best = fitted
        found.append(Trial.of(problem, fold).errors(best))
    pooled = (np.concatenate([getattr(each, f.name) for each in found]) for f in fields(Errors))
    # Folds share most of their rows, so no interval or test on the pooled errors would be valid.
    return bare_figures(Errors(*pooled).by_unit(), held_out=True)


def stability(analysis: Analysis, finding: Finding, runs: int, clock: Clock) -> Stability:
    data = rows_of(analysis)
    options = replace(
        analysis.options, solver="search", max_error=None, objective=finding.objective
    )
    rng = np.random.default_rng([options.random_state, 5])
    work = working_rows(data, options)
    units = np.unique(work.split.units[~work.split.held_out])
    inside = finding.covers(data.typed)
    terms = [term.covers(data.typed) for term in finding.rule.terms]
    chosen, again, agreement = np.zeros(len(inside)), np.zeros(len(terms)), []
    for run in range(runs):
        clock.report("Searching again on resampled rows", run / runs)
        drawn = rng.choice(units, max(round(_RESAMPLED * len(units)), 1), replace=False)
        part = work.take(np.isin(work.split.units, drawn))
        if fitted := _best(part, analysis.setup.design, options, clock):
            theirs = [term.covers(data.typed) for term in fitted[1].rule.terms]
            covered = np.any(theirs, axis=0)
            if finding.objective == "difference" and np.mean(covered == inside) < 0.5:
                covered, theirs = ~covered, [~covered]  # the same split, named by its other side
            chosen += covered
            again += [max(jaccard(term, other) for other in theirs) >= _ALIKE for term in terms]
            agreement.append(jaccard(inside, covered))
    if not agreement:
        raise ClrError("There are too few rows to search on a part of them. Add rows.")
    chosen /= len(agreement)
    by_term = {
        "term": [str(term) for term in finding.rule.terms],
        "chosen_again": again / len(agreement),
        "rows_kept": [chosen[term].mean() for term in terms],
    }
    by_row = pd.DataFrame({"chosen": chosen, "inside": inside}, index=data.table.index)
    return Stability(finding.rule, by_row, pd.DataFrame(by_term), np.array(agreement))


def _best(
    data: Rows, design: Design, options: Options, clock: Clock
) -> tuple[Problem, Candidate] | None:
    """None if this part of the table is too small or too plain to fit, or time has run out."""
    if clock.expired:
        return None
    try:
        short = shortened(data.typed, design, options, clock)
        problem = pose(data.typed, short, options, data.split.units)
        return problem, solve(problem, Clock(deadline=clock.deadline)).candidates[0]
    except ClrError:
        return None
