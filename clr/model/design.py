"""The design: what a line is made of, as data, between a table and its matrix."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clr.data.table import AnyTable, Table


@dataclass(frozen=True)
class Variable:
    """The target or one predictor, under the name by which it was asked for."""

    name: str

    @property
    def columns(self) -> tuple[str, ...]:
        """The table's columns that it reads."""
        return (self.name,)

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each of its k columns in the design matrix."""
        return (self.name,)

    def values(self, table: Table) -> list[np.ndarray]:
        """Those k columns, each (N,), with NaN where it has no value."""
        return [table[self.name].numbers]


@dataclass(frozen=True)
class Design:
    """A target and its predictors, which give a design matrix of d columns."""

    target: Variable
    predictors: tuple[Variable, ...]

    @classmethod
    def plain(cls, target: str, predictors: Iterable[str]) -> Design:
        """The design in which every name is a column of numbers."""
        return cls(Variable(target), tuple(map(Variable, predictors)))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(label for each in self.predictors for label in each.labels)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The table's columns that a prediction needs."""
        return tuple(dict.fromkeys(name for each in self.predictors for name in each.columns))

    def matrix(self, table: AnyTable) -> np.ndarray:
        """(N, d) the predictors, with NaN for what is missing."""
        return _side_by_side(self.predictors, Table.of(table))

    def response(self, table: AnyTable) -> np.ndarray:
        """(N,) the target."""
        return self.target.values(Table.of(table))[0]

    def values(self, table: AnyTable) -> np.ndarray:
        """(N, d + 1) the predictors, then the target."""
        return _side_by_side([*self.predictors, self.target], Table.of(table))


def _side_by_side(variables: Sequence[Variable], table: Table) -> np.ndarray:
    table.require(name for each in variables for name in each.columns)
    values = [column for each in variables for column in each.values(table)]
    return np.array(values).reshape(len(values), len(table)).T
