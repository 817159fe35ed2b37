"""A sample of the searched rows, on which lines and terms can be tried at once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from clr.data.table import Table
from clr.model.least_squares import least_squares, unit_weights
from clr.prepare.sample import weights_of
from clr.records.finding import Finding
from clr.records.setup import Setup

_MOST_ROWS = 20_000


class _Sample(NamedTuple):
    """What the probes of one analysis share. rows: (n, p) standardised."""

    table: Table
    source: str
    rows: np.ndarray
    weights: np.ndarray


_LATEST: WeakKeyDictionary[Setup, _Sample] = WeakKeyDictionary()


def _sample(setup: Setup) -> _Sample:
    """The latest is remembered, since one page may probe every candidate."""
    if (known := _LATEST.get(setup)) is not None:
        return known
    data, scaling = setup.require_rows(), setup.scaling
    places = np.flatnonzero(~data.split.held_out)
    if len(places) > _MOST_ROWS:
        places = np.sort(np.random.default_rng(0).choice(places, _MOST_ROWS, replace=False))
    source = f"the {setup.rows_searched:,} searched rows"
    if len(places) < setup.rows_searched:
        source = f"a sample of {len(places):,} of {source}"
    table = data.typed.take(places)
    weights = unit_weights(len(table), weights_of(table, setup.options))
    found = _Sample(table, source, scaling.rows(scaling.design.values(table)), weights)
    _LATEST.clear()
    _LATEST[setup] = found
    return found


@dataclass(frozen=True, eq=False)
class Probe:
    """Its arrays are (n,), and its errors are in the target's units."""

    finding: Finding
    table: Table
    source: str
    _rows: np.ndarray
    _weights: np.ndarray

    @classmethod
    def of(cls, finding: Finding) -> Probe:
        return cls(finding, *_sample(finding.setup))

    @cached_property
    def inside(self) -> np.ndarray:
        return self.finding.rule.covers(self.table)

    @cached_property
    def misses(self) -> np.ndarray:
        """Under the subgroup's line."""
        return self._misses(self.finding.setup.scaling.from_units(self.finding.model))

    @cached_property
    def misses_of_the_rest(self) -> np.ndarray | None:
        """Under a line through the other rows, if they are enough for one."""
        rows, outside = self._rows, ~self.inside
        if outside.sum() <= 2 * rows.shape[1]:
            return None
        return self._misses(least_squares(rows[outside], self._weights[outside]))

    def typical(self, misses: np.ndarray, where: np.ndarray) -> float:
        """The root mean square, or NaN of no rows."""
        weights = self._weights[where]
        return float(np.sqrt(misses[where] ** 2 @ weights / (weights.sum() or np.nan)))

    def _misses(self, model: np.ndarray) -> np.ndarray:
        return -self.finding.setup.scaling.unit * (self._rows @ model).round(10)
