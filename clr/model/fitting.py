"""The final fit of a model to its rows: least squares, shrunk where the rows are few."""

from dataclasses import dataclass

import numpy as np

# From this many rows a coefficient on, shrinkage gains nothing and the fit is plain least squares.
PLENTY = 40
_PENALTIES = np.geomspace(1e-10, 1e4, 57)
# A subgroup chosen for its close fit looks less noisy than it is, so its penalty is raised.
_CAUTION = 3.0


@dataclass(frozen=True, eq=False)
class CentredSVD:
    """The centred predictors of n rows as an SVD, without the directions in which none varies.

    left: (n, r); singular: (r,); right: (r, d).
    """

    centre: np.ndarray
    left: np.ndarray
    singular: np.ndarray
    right: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "CentredSVD":
        predictors = rows[:, 1:-1]
        centre = predictors.mean(axis=0)
        left, singular, right = np.linalg.svd(predictors - centre, full_matrices=False)
        # Standardised columns have size 1 over the table, so below this is rounding error.
        kept = singular > 1e-9 * max(np.sqrt(len(rows)), singular.max(initial=0))
        right = right[kept] * (np.ptp(predictors, axis=0) > 0)
        return cls(centre, left[:, kept], singular[kept], right)

    @property
    def determined(self) -> np.ndarray:
        """(d,): False for a predictor that is constant here, or a combination of others."""
        return (self.right**2).sum(axis=0) > 1 - 1e-8

    @property
    def leverage(self) -> np.ndarray:
        return 1 / len(self.left) + (self.left**2).sum(axis=1)

    def model(self, target: np.ndarray) -> np.ndarray:
        """u = (v, −1). Of several equally good models, the one with the smallest slopes."""
        along = self.left.T @ (target - target.mean())
        slopes = self.right.T @ (along / self.singular)
        return np.array([target.mean() - self.centre @ slopes, *slopes, -1.0])


def least_squares(rows: np.ndarray) -> np.ndarray:
    """The plain least-squares model u of the rows (n, p)."""
    gram = rows.T @ rows
    sizes = np.sqrt(np.diag(gram)[:-1] + 1e-9 * len(rows))
    if np.linalg.eigvalsh(gram[:-1, :-1] / np.outer(sizes, sizes))[0] < 1e-6:
        return CentredSVD.of(rows).model(rows[:, -1])
    # Well-conditioned, so the normal equations are as accurate as an SVD and far quicker.
    return np.append(np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), -1.0)


def shrunk_fit(rows: np.ndarray, overall: np.ndarray) -> np.ndarray:
    """The model u of the rows (n, p), drawn towards the `overall` one as far as the rows allow.

    It is a ridge around the overall slopes, scaled down if they are too steep here, and averaged
    over penalties by their marginal likelihood. A close fit is therefore hardly moved.
    """
    plain, target = least_squares(rows), rows[:, -1]
    unexplained = np.sum((rows @ plain) ** 2)
    if len(rows) >= PLENTY * (rows.shape[1] - 1) or unexplained < 1e-16 * len(rows):
        return plain
    design = CentredSVD.of(rows)
    predictors, centred = rows[:, 1:-1] - design.centre, target - target.mean()
    prior = design.right.T @ (design.right @ overall[1:-1])
    guess = predictors @ prior
    prior *= np.clip(guess @ centred / (guess @ guess + 1e-12), 0, 1)

    # Each slope is penalised on the scale of its predictor inside the subgroup.
    spread = np.where(design.right.any(axis=0), predictors.std(axis=0), np.inf)
    left, singular, right = np.linalg.svd(predictors / spread, full_matrices=False)
    along = left.T @ (centred - predictors @ prior) * (singular > 1e-9)
    kept = _PENALTIES[:, None] / (singular**2 + _PENALTIES[:, None])
    misfit = unexplained + kept @ along**2
    evidence = (np.log(kept).sum(axis=1) - (len(rows) - 1) * np.log(misfit)) / 2
    weights = np.exp(evidence - evidence.max())
    gains = weights @ (singular / (singular**2 + _CAUTION * _PENALTIES[:, None])) / weights.sum()
    slopes = prior + right.T @ (along * gains) / spread
    return np.array([target.mean() - design.centre @ slopes, *slopes, -1.0])
