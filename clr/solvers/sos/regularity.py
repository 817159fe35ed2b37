"""Constraints 7 to 10 of the paper's Figure 1, which on fixed data are one number a term."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from clr.model import moments
from clr.model.fitting import unit_weights

_FLAT = 1e-9  # a variance below this share of the largest is rounding error
_LARGEST_DENSE_RANK = 12


@dataclass(frozen=True)
class Regularity:
    """The smallest C (constraint 7), C (8), α (9) and β (10) that a term's rows meet."""

    hypercontractivity: float
    variance_bound: float
    second_moment: float
    fourth_moment: float

    @classmethod
    def of(cls, rows: np.ndarray, weights: np.ndarray | None = None) -> "Regularity":
        """From the term's standardised rows ỹ (n, p)."""
        squares, shares = rows[:, 1:] ** 2, unit_weights(len(rows), weights) / len(rows)
        return cls(
            *quadratic_constants(whiten(rows[:, 1:], weights), weights),
            second_moment=float((shares @ squares).max()),
            fourth_moment=float((shares @ squares**2).max()),
        )

    def meets(self, bounds: Mapping[str, float]) -> bool:
        return (
            max(self.hypercontractivity, self.variance_bound) <= bounds.get("C", np.inf)
            and self.second_moment <= bounds.get("alpha", np.inf)
            and self.fourth_moment <= bounds.get("beta", np.inf)
        )


def whiten(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """(n, r): the rows, centred, on axes of their own flat in which the covariance is I."""
    shares = unit_weights(len(values), weights) / len(values)
    centred = values - shares @ values
    variances, axes = np.linalg.eigh((centred.T * shares) @ centred)
    kept = variances > _FLAT * max(variances[-1], _FLAT)
    return centred @ (axes[:, kept] / np.sqrt(variances[kept]))


def quadratic_constants(
    white: np.ndarray, weights: np.ndarray | None = None
) -> tuple[float, float]:
    """For whitened rows x (n, r), the suprema over symmetric Q of

        E(xᵀQx − tr Q)² / ‖Q‖²_F    and    E(xᵀQx)² / ‖Q‖²_F,

    which for Gaussian rows are 2 and r + 2. The second is constraint 8. Constraint 7 as printed
    divides by E(xᵀQx)², and then holds for any rows with C = 1; the first is the form in which the
    paper's proofs use it. Both are top eigenvalues: of Q ↦ E[(xᵀQx − tr Q)·xxᵀ], and of the same
    map without the trace.
    """
    rank, shares = white.shape[1], unit_weights(len(white), weights) / len(white)
    if rank == 0:
        return 0.0, 0.0
    if rank > _LARGEST_DENSE_RANK:
        centred = _top_eigenvalue(white, shares, centred=True)
        return centred, _top_eigenvalue(white, shares, centred=False)
    # Scaled so that the packed xxᵀ has the Frobenius norm.
    features = moments.products(white) * np.sqrt(moments.quadratic_form(np.ones(rank)))
    fourth, mean = (features.T * shares) @ features, shares @ features
    spread, size = np.linalg.eigvalsh([fourth - np.outer(mean, mean), fourth])[:, -1]
    return max(float(spread), 0.0), float(size)


def _top_eigenvalue(white: np.ndarray, shares: np.ndarray, centred: bool) -> float:
    """By Lanczos iteration, since the map's matrix has r⁴ entries."""
    rank = white.shape[1]

    def apply(flat: np.ndarray) -> np.ndarray:
        form = flat.reshape(rank, rank)
        values = np.einsum("ni,ni->n", white @ form, white) - centred * np.trace(form)
        return ((white.T * (shares * values)) @ white).ravel()

    operator = LinearOperator((rank**2, rank**2), apply, dtype=float)
    start = np.random.default_rng(0).random(rank**2)
    return float(eigsh(operator, 1, v0=start, ncv=10, tol=1e-4, return_eigenvectors=False)[0])
