"""The final fit of a model to its rows: least squares, shrunk where the rows are few."""

from dataclasses import dataclass

import numpy as np

# From this many rows a coefficient on, shrinkage gains nothing and the fit is plain least squares.
PLENTY = 40
_PENALTIES = np.geomspace(1e-10, 1e4, 57)


def unit_weights(rows: int, weights: np.ndarray | None) -> np.ndarray:
    """(n,) the weights scaled to a mean of 1."""
    return np.ones(rows) if weights is None else weights / weights.mean()


@dataclass(frozen=True, eq=False)
class CentredSVD:
    """The centred predictors of n rows as an SVD, without the directions in which none varies.

    weights: (n,) with mean 1; each row is scaled by the root of its own.
    left: (n, r); singular: (r,); right: (r, d).
    """

    weights: np.ndarray
    centre: np.ndarray
    left: np.ndarray
    singular: np.ndarray
    right: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, weights: np.ndarray | None = None) -> "CentredSVD":
        predictors, weights = rows[:, 1:-1], unit_weights(len(rows), weights)
        centre = weights @ predictors / len(rows)
        scaled = (predictors - centre) * np.sqrt(weights)[:, None]
        left, singular, right = np.linalg.svd(scaled, full_matrices=False)
        # Standardised columns have size 1 over the table, so below this is rounding error.
        kept = singular > 1e-9 * max(np.sqrt(len(rows)), singular.max(initial=0))
        right = right[kept] * (np.ptp(predictors, axis=0) > 0)
        return cls(weights, centre, left[:, kept], singular[kept], right)

    @property
    def determined(self) -> np.ndarray:
        """(d,): False for a predictor that is constant here, or a combination of others."""
        return (self.right**2).sum(axis=0) > 1 - 1e-8

    @property
    def leverage(self) -> np.ndarray:
        return self.weights / len(self.left) + (self.left**2).sum(axis=1)

    def model(self, target: np.ndarray) -> np.ndarray:
        """u = (v, −1). Of several equally good models, the one with the smallest slopes."""
        mean = self.weights @ target / len(target)
        along = self.left.T @ ((target - mean) * np.sqrt(self.weights))
        slopes = self.right.T @ (along / self.singular)
        return np.array([mean - self.centre @ slopes, *slopes, -1.0])


def least_squares(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The least-squares model u of the rows (n, p)."""
    gram = rows.T @ rows if weights is None else (rows.T * (weights / weights.mean())) @ rows
    sizes = np.sqrt(np.diag(gram)[:-1] + 1e-9 * len(rows))
    if np.linalg.eigvalsh(gram[:-1, :-1] / np.outer(sizes, sizes))[0] < 1e-6:
        return CentredSVD.of(rows, weights).model(rows[:, -1])
    # Well-conditioned, so the normal equations are as accurate as an SVD and far quicker.
    return np.append(np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), -1.0)


def shrunk_fit(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The model u of the rows (n, p), by Bayesian ridge regression where they are few.

    Penalties are averaged by their marginal likelihood, so a close fit is hardly moved.
    """
    plain = least_squares(rows, weights)
    if len(rows) >= PLENTY * (rows.shape[1] - 1):
        return plain
    weights = unit_weights(len(rows), weights)
    if (unexplained := weights @ (rows @ plain) ** 2) < 1e-16 * len(rows):
        return plain
    centre = weights @ rows[:, 1:] / len(rows)
    centred = (rows[:, 1:] - centre) * np.sqrt(weights)[:, None]
    # Each slope is penalised on the scale of its predictor inside the subgroup.
    spread = np.sqrt(np.mean(centred[:, :-1] ** 2, axis=0))
    spread[spread < 1e-9] = np.inf
    left, singular, right = np.linalg.svd(centred[:, :-1] / spread, full_matrices=False)
    along = left.T @ centred[:, -1] * (singular > 1e-9)
    kept = _PENALTIES[:, None] / (singular**2 + _PENALTIES[:, None])
    misfit = unexplained + kept @ along**2
    evidence = (np.log(kept).sum(axis=1) - (len(rows) - 1) * np.log(misfit)) / 2
    posterior = np.exp(evidence - evidence.max())
    gains = posterior @ (singular / (singular**2 + _PENALTIES[:, None])) / posterior.sum()
    slopes = right.T @ (along * gains) / spread
    return np.array([centre[-1] - centre[:-1] @ slopes, *slopes, -1.0])
