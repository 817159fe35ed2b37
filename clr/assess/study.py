"""The record of one exploration: everything that is shown, exported and saved."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from clr.assess.evidence import FIGURES, Evidence
from clr.assess.finding import Finding, own_caveats, show_figure
from clr.assess.split import Holdout, Split
from clr.assess.verdict import MATERIAL_GAIN
from clr.data.columns import Kind
from clr.errors import ClrError
from clr.model.linear import Scaling
from clr.options import Options, refuse
from clr.results.relaxation import Relaxation
from clr.results.summary import Summary
from clr.wording import listed, show_number


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that have the target and every predictor, with all their columns and their split."""

    table: pd.DataFrame
    split: Split

    def take(self, rows: np.ndarray) -> Rows:
        return Rows(self.table[rows], self.split.take(rows))

    @property
    def searched(self) -> pd.DataFrame:
        return self.table[~self.split.held_out]


@dataclass(frozen=True)
class ColumnInfo:
    """How a column was read. `levels`: a category's values, or () if it had very many."""

    name: str
    kind: Kind
    levels: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """candidates: best first, as ranked on the searched rows alone.

    options: with `predictors` and `attributes` spelt out. columns: those that the options use.
    rows_given: the rows of the table, before incomplete ones were left out.
    cross_validation: out-of-fold figures for the whole search, where that was run.
    notes: how the work was done. warnings: what may be wrong with the table.
    data: None if the analysis was saved without its rows.
    """

    options: Options
    holdout: Holdout
    scaling: Scaling
    columns: tuple[ColumnInfo, ...]
    rows_given: int
    rows_searched: int
    rows_held_out: int
    candidates: tuple[Finding, ...]
    cross_validation: Evidence | None
    relaxation: Relaxation | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    data: Rows | None

    @property
    def target(self) -> str:
        return self.scaling.target

    @property
    def best(self) -> Finding:
        """The first candidate. It was picked before any held-out row was looked at."""
        return self.candidates[0]

    def table(self) -> pd.DataFrame:
        """A line for each candidate."""
        return tabulate(self.candidates)

    def rows(self, candidate: Finding | None = None) -> pd.DataFrame:
        """The table's rows with `held_out` and the candidate's `predictions` beside them."""
        data = rows_of(self)
        scored = finding_of(self, candidate).predictions(data.table)
        return beside(data.table, scored.assign(held_out=data.split.held_out))

    def summary(self) -> Summary:
        """The best candidate's summary, with the notes and warnings on the whole analysis."""
        best = self.best.summary()
        others = len(self.candidates) - 1
        confirmed = sum(candidate.confirmed for candidate in self.candidates[1:])
        more = f"Other candidates: {others}, of which {confirmed} confirmed." if others else ""
        about_it = (*caveats(self, self.best), self.best.verdict.advice)
        notes = (*about_it, describe_cross_validation(self), *self.notes, more)
        return replace(best, notes=tuple(note for note in notes if note))

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __repr__(self) -> str:
        return str(self.summary())


def finding_of(study: Study, candidate: Finding | None) -> Finding:
    """The candidate that a caller means: the best, or one that was checked on the study's rows."""
    if not isinstance(study, Study):
        raise ClrError(
            f"This needs an analysis first, as `explore` returns it, not a {type(study).__name__}."
        )
    if candidate is None:
        return study.best
    if not isinstance(candidate, Finding):
        refuse("candidate", candidate, "a Finding, such as analysis.candidates[1]")
    line = (candidate.model.target, candidate.model.predictors)
    # The target's spread on the checked rows tells one split from another, even without the rows.
    theirs, ours = (each.evidence.spread.value for each in (candidate, study.best))
    same_rows = np.isclose(theirs, ours, rtol=1e-9, atol=0, equal_nan=True)
    if line != (study.target, study.scaling.predictors) or not same_rows:
        raise ClrError(
            "This candidate comes from an analysis with another target, other predictors or other "
            "held-out rows. Use it with its own analysis, or pass its rule to `check`."
        )
    return candidate


def rows_of(study: Study) -> Rows:
    if study.data is None:
        raise ClrError(
            "This needs the table's rows, and the analysis was saved without them. Run it again "
            "on the table, or save it with its rows."
        )
    return study.data


def beside(table: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Both side by side. An added column whose name is taken gets "clr_" in front."""
    joined = table.copy(deep=False)
    for name, values in added.items():
        while name in joined.columns:
            name = f"clr_{name}"
        joined[name] = values.array
    return joined


def tabulate(findings: Iterable[Finding]) -> pd.DataFrame:
    """A line for each finding. `figures_from` names the rows behind the columns before it."""
    lines = [
        {
            "rule": str(finding.rule),
            "verdict": finding.verdict.title,
            "confirmed": finding.confirmed,
            **{name: getattr(finding.evidence, name).value for name in FIGURES},
            "p_value": finding.evidence.p_value,
            "figures_from": finding.evidence.source,
            "solver": finding.solver,
            "exploratory": finding.exploratory,
            "searched_coverage": finding.coverage,
            "searched_error": finding.error,
        }
        for finding in findings
    ]
    return pd.DataFrame(lines)


def caveats(study: Study, finding: Finding) -> list[str]:
    """What a reader must know beside the verdict."""
    own, folds = own_caveats(finding), study.cross_validation
    if folds and finding is study.best and finding.verdict.kind == "own":
        error, rival = folds.error.value, folds.overall_error_inside.value
        if error > MATERIAL_GAIN * rival:
            own.append(
                "This result may owe something to the split: in cross-validation the search's "
                f"lines were typically off by {show_number(error)}, and the overall line by "
                f"{show_number(rival)}."
            )
    others = [number for number, each in enumerate(study.candidates, 1) if each.confirmed]
    if finding is study.best and not finding.confirmed and others:
        which = f"{'candidates' if others[1:] else 'candidate'} {listed(others)}"
        own.append(f"This is not confirmed, but the held-out rows do confirm {which}.")
    return [*study.warnings, *own]


def describe_cross_validation(study: Study) -> str:
    if (found := study.cross_validation) is None:
        return ""
    coverage, error, same, mean, _, _ = (show_figure(found, name)[0] for name in FIGURES)
    what = "the SoS solver" if study.options.solver == "sos" else "the fast search"
    return (
        f"Cross-validation, with {what} run afresh for each fold and tested on {found.rows:,} "
        f"rows in all: its rules covered {coverage}, with a typical error of {error}, against "
        f"{same} for the overall line and {mean} for the subgroup's average."
    )
