"""All that the evidence needs of a table too large to go through row by row: sums under rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Protocol

import numpy as np

from clr.data.table import Table
from clr.model.linear import Scaling
from clr.model.moments import Moments
from clr.progress import Clock
from clr.rules.dnf import Rule

if TYPE_CHECKING:
    from clr.assess.exploration import LargeTable

BLOCKS = 50  # into which the held-out rows fall, for the jackknife
WORTH_SAMPLING = 3  # times the sample. A table with fewer rows is simply used whole.


@dataclass(frozen=True, eq=False)
class Tally:
    """The usable rows in C cells, each alike in its side of the split, its block and its rules.

    block: (C,) from 0 for held-out rows, which keeps each unit whole; −1 for searched ones.
    holds: (C, R) for each of `rules`. sums: (C, q + 1) the values of their standardised `Moments`.
    lowest, highest: (C, d) of the standardised predictors.
    """

    rules: tuple[Rule, ...]
    block: np.ndarray
    holds: np.ndarray
    sums: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Tally]) -> Tally:
        names = [each.name for each in fields(cls)[1:]]
        return cls(parts[0].rules, *(np.concatenate([getattr(p, n) for p in parts]) for n in names))

    @property
    def searched(self) -> np.ndarray:
        return self.block < 0

    def where(self, rule: Rule) -> np.ndarray:
        """(C,) the cells of one of the rules."""
        return self.holds[:, self.rules.index(rule)]

    def total(self, cells: np.ndarray) -> Moments:
        return Moments(self.sums[cells].sum(axis=0))

    def by_block(self, cells: np.ndarray) -> Moments:
        """(BLOCKS + 1,) with the searched rows last."""
        sums = np.zeros((BLOCKS + 1, self.sums.shape[1]))
        np.add.at(sums, self.block[cells], self.sums[cells])
        return Moments(sums)


class RowSource(Protocol):
    """Where all the rows are, when the search has only a sample: in memory, or in an engine."""

    def tally(
        self, rules: Sequence[Rule], parts: Sequence[Rule], scaling: Scaling, clock: Clock
    ) -> Tally:
        """In one pass. `parts` are told apart among the searched rows alone, to keep cells few."""

    def without(self, rule: Rule) -> RowSource:
        """The rows where the rule does not hold."""

    def reopened(self) -> LargeTable | Table:
        """The rows as a table, for another search."""


def sample_size(min_coverage: float) -> int:
    """Rows enough to choose a rule by, so more where it may cover few."""
    return int(np.clip(5000 / min_coverage, 80_000, 1_000_000))
