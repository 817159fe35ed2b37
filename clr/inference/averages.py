"""What a fit predicts on average in some rows as one predictor changes, on the target's scale."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clr.model.design import only_two
from clr.model.fit import Fit
from clr.prepare.sample import Sample
from clr.records.comparison import Band

POINTS = 21  # at which a confidence band is worked out, enough for it to look smooth
_ROWS_FOR_AVERAGES = 50_000  # on which an average prediction is exact to the digits shown


@dataclass(frozen=True, eq=False)
class Averages:
    """The average predictions for the rows `among` (n,) of a sample, which share their slopes.

    fit: of the target itself under a link, and else of the standardised one.
    slopes: those of the design's first columns, in the table's units, and NaN if not estimable.
    """

    sample: Sample
    fit: Fit
    among: np.ndarray
    slopes: np.ndarray

    def before_and_after(self, place: int) -> tuple[float, float]:
        """Return the average before and after a step of one column, or from its lower value."""
        if np.isnan(slope := self.slopes[place]):
            return math.nan, math.nan
        sample, x = self.sample, self.sample.values[:, place]
        variable, before = sample.design.at(place)[0], self._linear
        if variable.contrasts or only_two(x):
            before = self._at_zero(place) + slope * x.min()
        after = before + slope * variable.step(sample.scaling.scale[place], x)
        first, second = self.fit.family.inverse_link(np.array([before, after])) @ self._weights
        return float(first), float(second)

    def band(self, place: int, slope_root: np.ndarray, critical: float) -> Band:
        """Return the average over one column's range, given its slope's sandwich root (G,)."""
        fit, x = self.fit, self.sample.values[self.among, place]
        if not len(x):
            return Band(*np.empty((3, 0)))
        grid = np.linspace(x.min(), x.max(), POINTS)
        linear = self._at_zero(place) + np.nan_to_num(self.slopes[place]) * grid[:, None]
        means = fit.family.inverse_link(linear)
        # The delta method: the error in these rows' mean, and that in their slope about its centre.
        information = fit.root[self.among] ** 2
        of_height = fit.sandwich_root((self.among * fit.root / information.sum())[None])
        root = np.vstack([of_height * self.sample.scaling.fitted_unit, np.nan_to_num(slope_root)])
        points = np.array([np.ones(POINTS), grid - np.average(x, weights=information)])
        variances = np.einsum("ip,ij,jp->p", points, root @ root.T, points).clip(0)
        errors = np.sqrt(variances) * (fit.family.variance(means) @ self._weights)
        return Band(grid, means @ self._weights, critical * errors)

    @cached_property
    def _rows(self) -> np.ndarray:
        rows = np.flatnonzero(self.among)
        return rows[:: len(rows) // _ROWS_FOR_AVERAGES + 1]

    @cached_property
    def _weights(self) -> np.ndarray:
        weights = self.sample.row_weights[self._rows]
        return weights / weights.sum()

    @cached_property
    def _linear(self) -> np.ndarray:
        """The linear predictor of `_rows`, in the table's units."""
        return self.sample.scaling.unstandardised(self.fit.linear_predictor[self._rows])

    def _at_zero(self, place: int) -> np.ndarray:
        """Return `_linear` with one predictor at 0, or at its reference level."""
        design = self.sample.design
        span = design.spans[design.at(place)[0]]
        own = self.sample.values[self._rows, span]
        return self._linear - own @ np.nan_to_num(self.slopes[span])
