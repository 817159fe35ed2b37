"""What an analysis and its findings share: the question that was asked, and of which rows."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from clr.data.columns import Kind
from clr.data.table import Column, Table
from clr.data.times import Tick
from clr.model.design import Design
from clr.model.linear import Scaling
from clr.model.tally import RowSource
from clr.options import Options
from clr.rules.dnf import Rule

_MAX_LEVELS_KEPT = 200


@dataclass(frozen=True, eq=False)
class Split:
    """held_out: (N,) Boolean. units: (N,) labels; rows of one unit are not independent.

    A unit is a set of duplicate rows, a group, or a stretch of time (numbered in time order). It
    is never divided, and intervals count units, not rows.
    """

    held_out: np.ndarray
    units: np.ndarray

    def take(self, rows: np.ndarray) -> Split:
        return Split(self.held_out[rows], self.units[rows])


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that take part, with all their columns and their split.

    source: where all the rows are, if these are a sample.
    """

    typed: Table
    split: Split
    source: RowSource | None = None

    @property
    def table(self) -> pd.DataFrame:
        return self.typed.frame

    @cached_property
    def searched(self) -> Table:
        return self.typed.take(~self.split.held_out)

    def take(self, rows: np.ndarray) -> Rows:
        return Rows(self.typed.take(rows), self.split.take(rows))

    def without(self, rule: Rule) -> Rows:
        rest = self.take(~rule.covers(self.typed))
        return replace(rest, source=self.source and self.source.without(rule))

    def identity(self, design: Design) -> str:
        """A digest of the target on each side of the split, from which no row can be read."""
        digest = hashlib.sha256(design.response(self.typed).tobytes())
        digest.update(np.packbits(self.split.held_out).tobytes())
        return digest.hexdigest()[:16]

    def __getstate__(self) -> dict[str, object]:
        return {"typed": self.typed, "split": self.split, "source": self.source}


@dataclass(frozen=True)
class ColumnInfo:
    """How a column was read. `levels`: a category's values, or () if it had very many.

    zone, tick, needs_double: as a `Column` has them. SQL needs them to find the same rows.
    """

    name: str
    kind: Kind
    levels: tuple[str, ...]
    zone: str | None = None
    tick: Tick = "s"
    needs_double: bool = False

    @classmethod
    def of(cls, column: Column) -> ColumnInfo:
        levels = column.levels.names if column.kind == "category" else []
        # A long list of distinct texts would amount to saving the rows.
        few = len(levels) <= min(_MAX_LEVELS_KEPT, len(column) / 2)
        storage = (column.zone, column.tick, column.needs_double)
        return cls(column.name, column.kind, tuple(levels) if few else (), *storage)


@dataclass(frozen=True, eq=False)
class Setup:
    """options: with `predictors` and `attributes` spelt out. columns: those that the options use.

    rows_given: the rows of the table, before any were left out.
    split_id: `Rows.identity`; None if the analysis was saved without it and without its rows.
    data: None if the analysis was saved without its rows. sampled: it is only a sample of them.
    """

    options: Options
    scaling: Scaling
    columns: tuple[ColumnInfo, ...]
    rows_given: int
    rows_searched: int
    rows_held_out: int
    split_id: str | None
    data: Rows | None
    sampled: bool = False

    @property
    def design(self) -> Design:
        return self.scaling.design

    @property
    def in_sample(self) -> str:
        """What to say after a count of the rows in `data`."""
        return " in the sample" if self.sampled else ""

    def agrees_with(self, other: Setup) -> bool:
        """Whether both check the same line on the same rows."""
        if self.design != other.design:
            return False
        if self.split_id and other.split_id:
            return self.split_id == other.split_id
        return self._way_of_splitting == other._way_of_splitting

    @property
    def _way_of_splitting(self) -> tuple[object, ...]:
        options = self.options
        return self.rows_searched, self.rows_held_out, options.random_state, options.split_by
