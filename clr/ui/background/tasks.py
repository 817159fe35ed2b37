"""The long pieces of work. Each runs in a worker and yields its results as they come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from clr.assess import followups, resampling
from clr.assess.exploration import explore_in_stages
from clr.assess.finding import Finding
from clr.assess.split import Holdout, Split
from clr.assess.study import Rows, Study, rows_of
from clr.options import Options
from clr.progress import Clock

STABILITY_RUNS = 20


class Stage(NamedTuple):
    """A study that names its rows instead of carrying them, since the server has the table."""

    study: Study
    positions: pd.Index
    split: Split

    @classmethod
    def of(cls, study: Study) -> Stage:
        rows = rows_of(study)
        return cls(replace(study, data=None), rows.table.index, rows.split)

    def on(self, table: pd.DataFrame) -> Study:
        rows = table if len(self.positions) == len(table) else table.take(self.positions)
        return replace(self.study, data=Rows(rows, self.split))


def explore(
    clock: Clock,
    table: pd.DataFrame,
    target: str,
    options: Options,
    holdout: Holdout,
    cross_validate: bool | None,
) -> Iterator[Stage]:
    studies = explore_in_stages(table, target, options, holdout, clock, None, cross_validate)
    for index, study in enumerate(studies):
        yield Stage.of(study)
        if index == 0 and options.solver == "both":
            clock.report("Starting the sum-of-squares solver", 0)  # its import may take seconds


def frontier(clock: Clock, study: Study) -> Iterator[followups.Frontier]:
    yield followups.frontier(study, None, clock)


def stability(clock: Clock, study: Study, finding: Finding) -> Iterator[resampling.Stability]:
    yield resampling.stability(study, finding, STABILITY_RUNS, clock)


def next_subgroup(clock: Clock, study: Study, finding: Finding) -> Iterator[Stage]:
    yield Stage.of(followups.next_subgroup(study, finding, clock))
