"""The analysis: everything that is shown, exported and saved, and the questions that can follow.

Like a data frame's `plot` and `to_sql`, its methods reach up to the code that does the work, and
import it only when they are called.
"""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from clr.checks import whole_number
from clr.data.frames import Frame, beside, is_frame, without_repeated_index
from clr.errors import ClrError, refuse
from clr.model.linear import Scaling
from clr.notebooks import kernel_looks_remote
from clr.options import Options
from clr.progress import Progress, clock_for
from clr.records.completion import followed, offered
from clr.records.evidence import Evidence
from clr.records.finding import Finding
from clr.records.listing import tabulate
from clr.records.relaxation import Relaxation
from clr.records.setup import ColumnInfo, Rows, Setup
from clr.records.summary import Summary
from clr.rules.dnf import Rule, as_rule
from clr.text.candidate_notes import all_warnings, describe_cross_validation, own_notes

if TYPE_CHECKING:
    from clr.api.plots import Plots
    from clr.assess.followups import Frontier
    from clr.assess.resampling import Stability
    from clr.data.reading.sources import Source
    from clr.export.files import FilePath
    from clr.ui.explorer.widget import Explorer


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Candidates checked on held-out rows. Where a method takes a `candidate`, None means `best`.

    candidates: best first. Those for a close fit are ranked on the searched rows alone.
    cross_validation: out-of-fold figures for the whole search, where that was run.
    notes: how the work was done. warnings: what may be wrong with the table.
    """

    setup: Setup
    candidates: tuple[Finding, ...]
    cross_validation: Evidence | None
    relaxation: Relaxation | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def options(self) -> Options:
        return self.setup.options

    @property
    def scaling(self) -> Scaling:
        return self.setup.scaling

    @property
    def columns(self) -> tuple[ColumnInfo, ...]:
        return self.setup.columns

    @property
    def data(self) -> Rows | None:
        return self.setup.data

    @property
    def rows_given(self) -> int:
        return self.setup.rows_given

    @property
    def rows_searched(self) -> int:
        return self.setup.rows_searched

    @property
    def rows_held_out(self) -> int:
        return self.setup.rows_held_out

    @property
    def target(self) -> str:
        return self.scaling.target

    @followed
    def best(self) -> Finding:
        """The first candidate."""
        return self.candidates[0]

    @followed
    def plot(self) -> Plots:
        """Its charts, as in `plot.lines()`. Each takes a `candidate` where that applies."""
        from clr.api import plots

        return plots.of_analysis(self)

    def table(self) -> pd.DataFrame:
        """A line for each candidate."""
        return tabulate(self.candidates)

    def rows(self, candidate: Finding | None = None) -> pd.DataFrame:
        """The table's rows with `held_out` and the candidate's `predictions` beside them."""
        data = rows_of(self)
        scored = finding_of(self, candidate).predictions(data.typed)
        return beside(
            without_repeated_index(data.table), scored.assign(held_out=data.split.held_out)
        )

    def summary(self) -> Summary:
        """The best candidate's summary, with the notes and warnings on the whole analysis."""
        best = self.best.summary()
        others = len(self.candidates) - 1
        confirmed = sum(candidate.confirmed for candidate in self.candidates[1:])
        more = f"Other candidates: {others}, of which {confirmed} confirmed." if others else ""
        about_it = (*all_warnings(self, self.best), *own_notes(self.best))
        notes = (*about_it, describe_cross_validation(self), *self.notes, more)
        return replace(best, notes=tuple(note for note in notes if note))

    def check(self, rule: Rule | str) -> Finding:
        """The same report for a rule of your own, such as "age <= 28 and cement > 300".

        It is exploratory, since the held-out rows have been seen. To confirm a rule, give it to
        `explore` with rows that you have not looked at.
        """
        from clr.assess import followups

        return followups.check_rule(self, as_rule(rule, rows_of(self).typed))

    def frontier(
        self, coverages: Iterable[float] | None = None, *, progress: Progress = None
    ) -> Frontier:
        """What error each coverage costs: the fast search's best rule at each of several."""
        from clr.assess import followups

        with clock_for(progress) as clock:
            return followups.frontier(self, coverages, clock)

    def stability(
        self, candidate: Finding | None = None, *, runs: int = 20, progress: Progress = None
    ) -> Stability:
        """How often each row and term is chosen again when the searched rows are resampled."""
        from clr.assess import resampling

        runs = whole_number("runs", runs, 1, 10_000)
        with clock_for(progress) as clock:
            return resampling.stability(self, finding_of(self, candidate), runs, clock)

    def next_subgroup(
        self, candidate: Finding | None = None, *, progress: Progress = None
    ) -> Analysis:
        """The same analysis, on the same split, of the rows that the candidate leaves."""
        from clr.assess import followups

        with clock_for(progress) as clock:
            return followups.next_subgroup(self, finding_of(self, candidate), clock)

    def score(
        self, source: Frame | Source, candidate: Finding | None = None, **reading: Any
    ) -> pd.DataFrame:
        """New rows with the candidate's `predictions` beside them.

        `source` is a table, or a file with the options of `read_table`. Unseen levels, missing
        values and rows out of range are reported as a `ReadingWarning`. An Ibis table gives a lazy
        Ibis table, with no warnings, since no row is read.
        """
        from clr.data.reading import ReadingWarning
        from clr.engine import is_engine_table
        from clr.export import scoring
        from clr.text.notes import say

        if is_engine_table(source):
            from clr.engine.scoring import score

            return score(finding_of(self, candidate), source)
        if is_frame(source):
            scored = scoring.score_table(self, source, candidate)
        else:
            scored = scoring.score_file(self, cast("Source", source), candidate, **reading)
        for note in scored.notes:
            warnings.warn(say(note), ReadingWarning, stacklevel=2)
        return scored.table

    def save(self, path: FilePath, *, include_rows: bool = False) -> None:
        """Write a JSON file for `clr.load`. It predicts identically and keeps every figure.

        Follow-up questions and the charts of single rows need `include_rows`, which saves every
        column of the table.
        """
        from clr.export import files, saved

        files.write_atomically(path, saved.dumps(self, include_rows=include_rows))

    def to_html(self, path: FilePath | None = None, candidate: Finding | None = None) -> str | None:
        """A report in one file that works offline: written to `path`, or else returned."""
        from clr.export import files
        from clr.export.html.document import report_html

        page = report_html(self, candidate)
        if path is None:
            return page
        files.write_atomically(path, page)
        return None

    def to_sql(
        self, candidate: Finding | None = None, *, table: str = "data", dialect: str | None = None
    ) -> str:
        """A query that adds `rule_applies` and `prediction` to the rows of `table`.

        `dialect` names the database, such as "postgres", "sqlite", "duckdb" or "mysql". With it,
        `table` may be "schema.table".
        """
        from clr.export import code

        return code.to_sql(finding_of(self, candidate), table, dialect)

    def to_pandas_code(self, candidate: Finding | None = None) -> str:
        """Python that defines `rule_applies(table)` and `predict(table)` with pandas alone."""
        from clr.export import code

        return code.to_pandas(finding_of(self, candidate))

    def explorer(self) -> Explorer:
        """A widget for a notebook, in which to click through the candidates and search again.

        From Python, read or set its `selected`, and read its `rows` and `analysis`.
        """
        if not importlib.util.find_spec("anywidget"):
            raise ClrError(
                "The explorer needs the notebook extra. Run `%pip install "
                '"conditional-linear-regression[notebook]"`, then reload the page.'
            )
        from clr.ui.explorer.widget import Explorer

        return Explorer(self)

    def open(self, *, port: int | None = None, browser: bool = True) -> str:
        """Show this analysis in the app, and return its address. The app stops with Python."""
        from clr.export import saved
        from clr.ui.launch import open_saved

        if kernel_looks_remote():
            warnings.warn(
                "This kernel seems to run on another machine, where your browser may not reach the "
                "app's address. Use `analysis.explorer()`, which works inside the notebook.",
                stacklevel=2,
            )
        return open_saved(saved.dumps(self, include_rows=self.data is not None), port, browser)

    def __dir__(self) -> list[str]:
        return offered(self)

    def _repr_html_(self) -> str:
        from clr.export.html import display

        return display.of_analysis(self)

    def __repr__(self) -> str:
        return str(self.summary())


def finding_of(analysis: Analysis, candidate: Finding | None) -> Finding:
    """The candidate that a caller means: the best, or one that was checked on the same rows."""
    if not isinstance(analysis, Analysis):
        raise ClrError(
            f"This needs an analysis first, as `explore` returns it, not a "
            f"{type(analysis).__name__}."
        )
    if candidate is None:
        return analysis.best
    if not isinstance(candidate, Finding):
        refuse("candidate", candidate, "a Finding, such as analysis.candidates[1]")
    same = candidate.setup.agrees_with(analysis.setup)
    if not (candidate.setup.split_id and analysis.setup.split_id):
        # A version 1 file without rows names no split. Its target's spread is all there is.
        theirs, ours = (each.evidence.spread.value for each in (candidate, analysis.best))
        same &= bool(np.isclose(theirs, ours, rtol=1e-9, atol=0, equal_nan=True))
    if not same:
        raise ClrError(
            "This candidate comes from an analysis with another target, other predictors or other "
            "held-out rows. Use it with its own analysis, or pass its rule to `check`."
        )
    return candidate


def with_rows(analysis: Analysis, data: Rows | None) -> Analysis:
    """The same analysis with its rows taken away, or given back."""
    if data is analysis.data:
        return analysis
    setup = replace(analysis.setup, data=data)
    return replace(analysis, setup=setup, candidates=with_setup(setup, analysis.candidates))


def with_setup(setup: Setup, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    return tuple(replace(finding, setup=setup) for finding in findings)


def rows_of(analysis: Analysis | Setup) -> Rows:
    if analysis.data is None:
        raise ClrError(
            "This needs the table's rows, and the analysis was saved without them. Run it again "
            "on the table, or save it with its rows."
        )
    return analysis.data
