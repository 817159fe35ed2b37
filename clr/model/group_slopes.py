"""Each group's own slope, and how far those slopes vary beyond chance, as in a meta-analysis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from clr.model.fit import Fit
from clr.model.linear import ROUNDING

# A row with more leverage than this decides its group's slope alone, and so hides its own error.
_MOST_LEVERAGE = 0.9


class GroupSlopes(NamedTuple):
    """The slopes of the G groups whose rows determine one.

    slopes, variances: (G,) with the variances that equal noise would give.
    robust: (G,) the largest of that, the group's own sandwich variance and the pooled one.
    freedom: the degrees of freedom of the noise.
    """

    slopes: np.ndarray
    variances: np.ndarray
    robust: np.ndarray
    freedom: int

    @classmethod
    def of(
        cls, fit: Fit, slope: float, x: np.ndarray, groups: np.ndarray, clusters: np.ndarray
    ) -> GroupSlopes:
        """Return the slopes of x (n,), from a fit with one `slope` and a height for each group.

        groups: (n,) codes from 0. clusters: (n,) labels of the rows that count as one in a group.
        Under a link, each slope is one step of least squares from the shared one.
        """

        def sums(values: np.ndarray) -> np.ndarray:
            return np.bincount(groups, values)

        weights = fit.root**2
        mass = sums(weights)[groups] + 1e-300
        centred = (x - sums(weights * x)[groups] / mass) * fit.root
        squares = sums(centred**2)
        varies = squares > ROUNDING * squares.max()
        squares = np.where(varies, squares, np.inf)
        shifts = sums(centred * fit.residuals) / squares
        residuals = fit.residuals - shifts[groups] * centred
        leverage = weights / mass + centred**2 / squares[groups]
        kept = varies & (sums(leverage > _MOST_LEVERAGE) == 0)
        freedom = max(fit.rows - fit.rank - int(varies.sum()) + 1, 1)
        variances = (residuals @ residuals / freedom + ROUNDING) / squares
        cells, pairs = pd.factorize(pd.factorize(clusters)[0] * len(squares) + groups)
        # This is HC3, less the excess that it has in a small group even under equal noise.
        excess = (1 - 2 / np.bincount(groups)).clip(0)[groups]
        corrected = residuals * np.sqrt(excess) / (1 - leverage.clip(max=_MOST_LEVERAGE))
        scores = np.bincount(cells, centred * corrected)
        own = np.bincount(pairs % len(squares), scores**2)
        pooled = own[kept].sum() / (squares[kept].sum() or 1)
        robust = np.maximum(np.maximum(own / squares, pooled) / squares, variances)
        return cls(slope + shifts[kept], variances[kept], robust[kept], freedom)

    @property
    def q(self) -> float:
        """Cochran's Q, which is about G − 1 if the groups share one slope."""
        return _cochran(self.slopes, self.variances)

    @property
    def p_value(self) -> float:
        """The p-value that the groups share one slope, though some may be noisier than others."""
        if (between := len(self.slopes) - 1) < 1:
            return 1.0
        statistic = _cochran(self.slopes, self.robust) / between
        return float(special.fdtrc(between, self.freedom, statistic))

    @property
    def spread(self) -> float:
        """The standard deviation of the true slopes, by DerSimonian and Laird's method."""
        weights = 1 / self.variances
        scale = weights.sum() - weights @ weights / weights.sum()
        return float(np.sqrt(max(self.q - len(weights) + 1, 0) / scale))

    @property
    def mean(self) -> float:
        """The slope of an average group."""
        return float(np.average(self.slopes, weights=1 / (self.variances + self.spread**2)))


def _cochran(values: np.ndarray, variances: np.ndarray) -> float:
    return float(np.sum((values - np.average(values, weights=1 / variances)) ** 2 / variances))
