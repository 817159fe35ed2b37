"""The long pieces of work. Each runs in a worker and yields its results as they come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from clr.assess import followups, resampling
from clr.assess.exploration import explore_in_stages
from clr.data.table import Table
from clr.options import Options
from clr.progress import Clock
from clr.results.analysis import Analysis, rows_of, sharing, with_rows
from clr.results.finding import Finding
from clr.results.setup import Rows, Split

STABILITY_RUNS = 20


class Stage(NamedTuple):
    """An analysis that names its rows instead of carrying them, since the server has the table."""

    analysis: Analysis
    positions: pd.Index
    split: Split

    @classmethod
    def of(cls, analysis: Analysis) -> Stage:
        rows = rows_of(analysis)
        return cls(with_rows(analysis, None), rows.table.index, rows.split)

    def on(self, table: Table) -> Analysis:
        rows = table if len(self.positions) == len(table) else table.take(self.positions.to_numpy())
        return with_rows(self.analysis, Rows(rows, self.split))


def explore(
    clock: Clock,
    table: pd.DataFrame,
    target: str,
    options: Options,
) -> Iterator[Stage]:
    analyses = explore_in_stages(table, target, options, clock)
    for index, analysis in enumerate(analyses):
        yield Stage.of(analysis)
        if index == 0 and options.solver == "both":
            clock.report("Starting the sum-of-squares solver", 0)  # its import may take seconds


def frontier(clock: Clock, analysis: Analysis) -> Iterator[followups.Frontier]:
    found = followups.frontier(analysis, None, clock).candidates
    yield followups.Frontier(sharing(replace(analysis.setup, data=None), found))


def stability(clock: Clock, analysis: Analysis, finding: Finding) -> Iterator[resampling.Stability]:
    yield resampling.stability(analysis, finding, STABILITY_RUNS, clock)


def next_subgroup(clock: Clock, analysis: Analysis, finding: Finding) -> Iterator[Stage]:
    yield Stage.of(followups.next_subgroup(analysis, finding, clock))
