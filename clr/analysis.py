"""`explore` and `load`, and the analysis that they return."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from clr.assess import followups, resampling
from clr.assess.exploration import explore_in_stages
from clr.assess.finding import Finding
from clr.assess.split import Holdout
from clr.assess.study import Study, finding_of, rows_of
from clr.data.reading import ReadingWarning
from clr.data.reading.sources import Source
from clr.options import Options, as_rule, whole_number
from clr.progress import Progress, clock_for
from clr.report import code, saved, scoring
from clr.report.files import FilePath, read_bytes, write_atomically
from clr.rules.dnf import Rule


class Analysis(Study):
    """Candidates checked on held-out rows, and the questions that can follow.

    Where a method takes a `candidate`, None means `best`.
    """

    def check(self, rule: Rule | str) -> Finding:
        """The same report for a rule of your own, such as "age <= 28 and cement > 300".

        It is exploratory, since the held-out rows have been seen. To confirm a rule, give it to
        `explore` with rows that you have not looked at.
        """
        return followups.check_rule(self, as_rule(rule, rows_of(self).table))

    def frontier(
        self, coverages: Iterable[float] | None = None, *, progress: Progress = None
    ) -> followups.Frontier:
        """What error each coverage costs: the fast search's best rule at each of several."""
        with clock_for(progress) as clock:
            return followups.frontier(self, coverages, clock)

    def stability(
        self, candidate: Finding | None = None, *, runs: int = 20, progress: Progress = None
    ) -> resampling.Stability:
        """How often each row and term is chosen again when the searched rows are resampled."""
        runs = whole_number("runs", runs, 1, 10_000)
        with clock_for(progress) as clock:
            return resampling.stability(self, finding_of(self, candidate), runs, clock)

    def next_subgroup(
        self, candidate: Finding | None = None, *, progress: Progress = None
    ) -> Analysis:
        """The same analysis, on the same split, of the rows that the candidate leaves."""
        with clock_for(progress) as clock:
            found = followups.next_subgroup(self, finding_of(self, candidate), clock)
        return Analysis(**vars(found))

    def score(
        self, source: pd.DataFrame | Source, candidate: Finding | None = None, **reading: Any
    ) -> pd.DataFrame:
        """New rows with the candidate's `predictions` beside them.

        `source` is a table, or a file with the options of `read_table`. Unseen levels, missing
        values and rows out of range are reported as a `ReadingWarning`.
        """
        if isinstance(source, pd.DataFrame):
            scored = scoring.score_table(self, source, candidate)
        else:
            scored = scoring.score_file(self, source, candidate, **reading)
        for note in scored.notes:
            warnings.warn(note, ReadingWarning, stacklevel=2)
        return scored.table

    def save(self, path: FilePath, *, include_rows: bool = False) -> None:
        """Write a JSON file for `clr.load`. It predicts identically and keeps every figure.

        Follow-up questions and the charts of single rows need `include_rows`, which saves every
        column of the table.
        """
        write_atomically(path, saved.dumps(self, include_rows=include_rows))

    def to_html(self, path: FilePath | None = None, candidate: Finding | None = None) -> str | None:
        """A report in one file that works offline: written to `path`, or else returned."""
        from clr.report.html import report_html  # Plotly is slow to import

        page = report_html(self, candidate)
        if path is None:
            return page
        write_atomically(path, page)
        return None

    def to_sql(self, candidate: Finding | None = None, *, table: str = "data") -> str:
        """A query that adds `rule_applies` and `prediction` to the rows of `table`."""
        return code.to_sql(finding_of(self, candidate), table, self.columns)

    def to_pandas_code(self, candidate: Finding | None = None) -> str:
        """Python that defines `rule_applies(table)` and `predict(table)` with pandas alone."""
        return code.to_pandas(finding_of(self, candidate), self.columns)

    def open(self, *, port: int | None = None, browser: bool = True) -> str:
        """Show this analysis in the app, and return its address. The app stops with Python."""
        from clr.ui.launch import open_saved  # the one import that runs against the layers

        return open_saved(saved.dumps(self, include_rows=self.data is not None), port, browser)


def load(path: FilePath) -> Analysis:
    """The analysis in a file from `Analysis.save`, `clr fit --save` or the app."""
    return Analysis(**vars(saved.loads(read_bytes(path))))


def explore(
    table: pd.DataFrame,
    target: str,
    *,
    holdout: float | None = 0.3,
    group_by: str | None = None,
    time_by: str | None = None,
    cross_validate: bool | None = None,
    rule: Rule | str | None = None,
    progress: Progress = None,
    **options: Any,
) -> Analysis:
    """Find subgroups in which one line predicts `target` well, and check them on unseen rows.

    Parameters
    ----------
    holdout : the share of rows that the solvers never see. With 0, nothing can be confirmed.
    group_by : hold out whole groups of this column, such as patients or shops.
    time_by : hold out the latest rows by this column of dates or numbers.
    cross_validate : also repeat the whole search in five folds. None does so for the fast search
        on tables of up to 1,000 rows.
    rule : check this rule instead of searching for one.
    progress, **options : as for `ConditionalLinearRegression`.
    """
    checked, split = Options.checked(**options), Holdout.checked(holdout, group_by, time_by)
    own = None if rule is None else as_rule(rule, table)
    with clock_for(progress) as clock:
        *_, study = explore_in_stages(
            table, str(target), checked, split, clock, own, cross_validate
        )
    return Analysis(**vars(study))
