"""The long pieces of work. Each runs in a worker and yields its results as they come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from clr.api.analysis import Analysis
from clr.api.findings import Finding
from clr.data.table import Table
from clr.engine.links import Files, Link
from clr.engine.scanning import scan
from clr.inference.examination import Standing
from clr.options import Options
from clr.pipeline import followups, resampling
from clr.pipeline.run import explore_in_stages
from clr.prepare.rows import Rows
from clr.prepare.split import Split
from clr.progress import Clock
from clr.records.analysis import rows_of, with_rows, with_setup
from clr.rules.dnf import Rule

STABILITY_RUNS = 20


class Stage(NamedTuple):
    """An analysis that names its rows instead of carrying them, since the server has the table.

    positions: None if the table was scanned. The analysis then brings the rows that it drew.
    """

    analysis: Analysis
    positions: pd.Index | None
    split: Split

    @classmethod
    def of(cls, analysis: Analysis, scanned: bool = False) -> Stage:
        rows = rows_of(analysis)
        if scanned:
            return cls(analysis, None, rows.split)
        return cls(with_rows(analysis, None), rows.table.index, rows.split)

    def on(self, table: Table) -> Analysis:
        if self.positions is None:
            return self.analysis
        rows = table if len(self.positions) == len(table) else table.take(self.positions.to_numpy())
        return with_rows(self.analysis, Rows(rows, self.split))


def glimpse(clock: Clock, path: str) -> Iterator[tuple[int, pd.DataFrame]]:
    table = scan(path)
    from clr.engine.table import EngineTable  # needs Ibis, whose absence `scan` explains

    yield EngineTable(table).glimpse(clock)


def explore(clock: Clock, table: pd.DataFrame, target: str, options: Options) -> Iterator[Stage]:
    analyses = explore_in_stages(table, target, options, clock)
    return map(Stage.of, _announcing_sos(clock, options, analyses))


def explore_files(
    clock: Clock,
    path: str,
    gaps: tuple[tuple[str, float], ...],
    earlier: tuple[Rule, ...],
    target: str,
    options: Options,
) -> Iterator[Stage]:
    """earlier: the subgroups whose rows take no part."""
    table = (files := Files.at(path, gaps)).opened()
    from clr.engine.table import EngineTable

    rows, standing = EngineTable(table, earlier), Standing(earlier=earlier)
    analyses = explore_in_stages(rows, target, options, clock, standing=standing)
    for analysis in _announcing_sos(clock, options, analyses):
        data = rows_of(analysis)
        data = replace(data, source=data.source and Link.of(files, data.source))
        yield Stage.of(with_rows(analysis, data), scanned=True)


def _announcing_sos(
    clock: Clock, options: Options, analyses: Iterator[Analysis]
) -> Iterator[Analysis]:
    for index, analysis in enumerate(analyses):
        yield analysis
        if index == 0 and options.solver == "both":
            clock.report("Starting the sum-of-squares solver", 0)  # its import may take seconds


def frontier(clock: Clock, analysis: Analysis) -> Iterator[followups.Frontier]:
    found = followups.frontier(analysis, None, clock).candidates
    yield followups.Frontier(with_setup(replace(analysis.setup, data=None), found))


def stability(clock: Clock, analysis: Analysis, finding: Finding) -> Iterator[resampling.Stability]:
    yield resampling.stability(analysis, finding, STABILITY_RUNS, clock)


def next_subgroup(
    clock: Clock, analysis: Analysis, finding: Finding, scanned: bool = False
) -> Iterator[Stage]:
    yield Stage.of(followups.next_subgroup(analysis, finding, clock), scanned)
