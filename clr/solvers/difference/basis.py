"""Weighted least squares by orthonormal bases, with errors for unequal, grouped noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

_DEPENDENT = 1e-9  # a column with less than this share of its squared length left adds nothing
_MOST_LEVERAGE = 0.95


@dataclass(frozen=True, eq=False)
class Basis:
    """The fit of a target to some columns, on n rows that fall into G independent units.

    root: (n,) the roots of the weights; 0 leaves a row out. All else is already scaled by it.
    vectors: (p, n) orthonormal. residuals: (n,). members: (n, G), or None if each row is a unit.
    Columns are passed as lines: (k, n).
    """

    root: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray
    members: sparse.csr_array | None

    @classmethod
    def constant(cls, target: np.ndarray, weights: np.ndarray, units: np.ndarray) -> Basis:
        """The fit of an intercept alone."""
        root, (labels, unit) = np.sqrt(weights), np.unique(units, return_inverse=True)
        rows = len(root)
        members = sparse.csr_array((np.ones(rows, "f4"), unit, np.arange(rows + 1)))
        empty = cls(root, np.empty((0, rows)), target * root, None)
        return replace(
            empty.extended(np.ones((1, rows))), members=members if len(labels) < rows else None
        )

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.root))

    @property
    def rank(self) -> int:
        return len(self.vectors)

    @property
    def loss(self) -> float:
        """The residual sum of squares."""
        return float(self.residuals @ self.residuals)

    @property
    def noise(self) -> float:
        """The residual variance."""
        return self.loss / max(self.rows - self.rank, 1)

    def bic_with(self, columns: np.ndarray) -> float:
        """The Bayesian information criterion, once the columns are added."""
        along = self._new_vectors(columns)[0] @ self.residuals
        loss, rank = max(self.loss - along @ along, 0), self.rank + len(along)
        return float(self.rows * np.log(loss / self.rows + 1e-13) + rank * np.log(self.rows))

    def left_of(self, columns: np.ndarray) -> np.ndarray:
        """(k, n) the weighted columns with this basis partialled out."""
        scaled = columns * self.root
        return scaled - (scaled @ self.vectors.T) @ self.vectors

    def extended(self, columns: np.ndarray) -> Basis:
        new = self._new_vectors(columns)[0]
        residuals = self.residuals - (new @ self.residuals) @ new
        return replace(self, vectors=np.vstack([self.vectors, new]), residuals=residuals)

    def gain(self, columns: np.ndarray) -> float:
        """What the columns take off the loss, beyond what as many useless ones would."""
        along = self._new_vectors(columns)[0] @ self.residuals
        noise = (self.loss - along @ along) / max(self.rows - self.rank - len(along), 1)
        return max(float(along @ along - len(along) * noise), 0.0)

    def slope_gain(self, inside: np.ndarray, predictors: np.ndarray) -> float:
        """What slopes of their own in (k, n) predictors gain for the rows inside, beside a step."""
        return self.extended(inside[None]).gain(inside * predictors)

    def coefficients(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the columns beside this basis (k,), and each row's share in them (k, n).

        Where the rows cannot tell a coefficient, it is the smallest that fits, with NaN shares.
        """
        new, back, told = self._new_vectors(columns)
        shares = back @ new
        return shares @ self.residuals, np.where(told[:, None], shares, np.nan)

    def unshrunk(self, residuals: np.ndarray, power: float = 0.5) -> np.ndarray:
        """Residuals (…, n) over (1 − leverage)^power, since a fit leans towards each row.

        That is HC2, or HC3 with a power of 1. A unit's mean has a leverage of its own.
        """
        alone, together = self._leverages
        factor = ((1 - alone) ** -power).astype(residuals.dtype)
        if self.members is None:
            return residuals * factor
        means = self.by_unit(residuals * self._along_units)
        shared, raised = (
            (self.members @ each.T).T * self._along_units
            for each in (means, means * (1 - together) ** -power)
        )
        return ((residuals - shared) * factor + raised).astype(residuals.dtype)

    def by_unit(self, values: np.ndarray) -> np.ndarray:
        """(…, G) the sums of values (…, n)."""
        if self.members is None:
            return values
        return (values.reshape(-1, len(self.root)) @ self.members).reshape(*values.shape[:-1], -1)

    @cached_property
    def _along_units(self) -> np.ndarray:
        """(n,) each unit's intercept as a vector of length 1."""
        assert self.members is not None
        return self.root / np.sqrt(self.members @ self.by_unit(self.root**2) + 1e-300)

    @cached_property
    def _leverages(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each row (n,), and of each unit's mean (G,)."""
        alone = together = np.einsum("pn,pn->n", self.vectors, self.vectors)
        if self.members is not None:
            together = (self.by_unit(self.vectors * self._along_units) ** 2).sum(axis=0)
        return alone.clip(max=_MOST_LEVERAGE), together.clip(max=_MOST_LEVERAGE)

    def _new_vectors(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Vectors (r, n), the way (k, r) back to coefficients, and which of those are told (k,)."""
        lengths = np.sqrt(np.square(columns, dtype=float) @ self.root**2)
        lengths[lengths < 1e-9] = np.inf
        left = self.left_of(columns) / lengths[:, None]
        values, axes = np.linalg.eigh(left @ left.T)
        axes = axes[:, values > _DEPENDENT]
        whitening = axes / np.sqrt(values[values > _DEPENDENT])
        told = (axes**2).sum(axis=1) > 1 - 1e-6
        return whitening.T @ left, whitening / lengths[:, None], told


def knots_for(rows: int) -> int:
    return 3 if rows < 150 else 5 if rows < 1000 else 7


def knots_in(values: np.ndarray, count: int) -> np.ndarray:
    """At even quantiles, or at every value where there are few."""
    if len(distinct := np.unique(values)) <= count:
        return distinct
    edge = 0.1 if count == 3 else 0.03
    shares = np.linspace(edge, 1 - edge, count)
    knots = np.unique(np.quantile(values, shares, method="nearest"))
    # A pile of equal values, such as zeros, would take most of the knots.
    return knots if len(knots) == count else np.quantile(distinct, shares)


def bends(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(K − 2, n): what a natural cubic spline with K knots adds to a straight line."""
    if len(knots) < 3:
        return np.empty((0, len(values)))
    span = knots[-1] - knots[0]
    past = np.maximum(values - knots[:, None], 0) / span
    cubes = past * past * past
    parts = (cubes[:-1] - cubes[-1]) * (span / (knots[-1] - knots[:-1]))[:, None]
    return parts[:-1] - parts[-1]
