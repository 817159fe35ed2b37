"""Fixed effects that are absorbed: swept out of every column, instead of having a column each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_SETTLED = 1e-10  # the relative change in a column at which alternating projections stop
_MOST_SWEEPS = 2000  # only factors that are barely connected need more than a few dozen


def membership(labels: np.ndarray) -> sparse.csr_array:
    """Return the (n, G) indicators of the G distinct labels of n rows."""
    group = np.unique(labels, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(labels), "f4"), group, np.arange(len(labels) + 1)))


@dataclass(frozen=True, eq=False)
class FixedEffects:
    """The indicators (n, G) of each of some factors, and how many parameters they have in all."""

    factors: tuple[sparse.csr_array, ...]
    rank: int

    @classmethod
    def of(cls, labels: Sequence[np.ndarray]) -> FixedEffects:
        """Return the fixed effects of these factors. The rank is exact for up to two of them."""
        factors = tuple(membership(each) for each in labels)
        rank = sum(each.shape[1] for each in factors)
        for other in factors[1:]:
            shared = factors[0].T @ other
            rank -= connected_components(sparse.block_array([[None, shared], [shared.T, None]]))[0]
        return cls(factors, rank)

    def swept_out(self, scaled: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Return columns (k, n), which are scaled by `root` (n,), less their weighted group means.

        With several factors the means are taken out in turn until nothing changes.
        """
        if not self.factors:
            return scaled
        left, tolerance = scaled.T.astype(float), _SETTLED * np.linalg.norm(scaled, axis=1)
        units = [_unit_vectors(each, root) for each in self.factors]
        for _ in range(_MOST_SWEEPS if self.factors[1:] else 1):
            moved = np.zeros(len(scaled))
            for vectors in units:
                along = vectors.T @ left
                left -= vectors @ along
                moved += np.linalg.norm(along, axis=0)
            if (moved <= tolerance).all():
                break
        return np.ascontiguousarray(left.T)

    def leverage(self, root: np.ndarray, clusters: sparse.csr_array | None) -> np.ndarray:
        """Return about how much leverage (n,) the fixed effects add to each row.

        A factor whose levels lie within the clusters adds none: it changes no cluster's score.
        """
        found = np.zeros(len(root))
        for each in self.factors:
            if clusters is None or (each.T @ clusters).nnz > each.shape[1]:
                found += _unit_vectors(each, root).data ** 2
        return found


def _unit_vectors(factor: sparse.csr_array, root: np.ndarray) -> sparse.csr_array:
    """Return (n, G) each level's weighted indicator, scaled to a length of 1."""
    lengths = np.sqrt(root**2 @ factor + 1e-300)
    parts = (root / lengths[factor.indices], factor.indices, factor.indptr)
    return sparse.csr_array(parts, shape=factor.shape)
