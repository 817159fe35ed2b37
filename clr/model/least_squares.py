"""The line through standardised rows ỹ = (1, y, z), as a model u = (v, −1)."""

import numpy as np

from clr.model.fit import Fit
from clr.model.moments import Moments

# From this many rows a coefficient on, shrinkage gains nothing and the fit is plain least squares.
PLENTY = 40
# The ridge penalties that are averaged: from next to none, to enough to flatten every slope.
_PENALTIES = np.geomspace(1e-10, 1e4, 57)


def unit_weights(rows: int, weights: np.ndarray | None) -> np.ndarray:
    """Return the weights scaled to a mean of 1, or so many ones if there are no weights."""
    return np.ones(rows) if weights is None else weights / weights.mean()


def line_fit(rows: np.ndarray, weights: np.ndarray | None = None) -> Fit:
    """Return the full least-squares fit of the rows (n, p). Its last block is the predictors."""
    empty = Fit.empty(rows[:, -1], unit_weights(len(rows), weights), standardised=True)
    return empty.with_intercept().extended(rows[:, 1:-1].T)


def least_squares(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the least-squares model u of the rows (n, p).

    Of several equally good models it is the one with the smallest slopes. The rows' moments give
    it quickly, unless the predictors are so nearly collinear that only a full fit is accurate.
    """
    moments = Moments.of(rows, weights)
    if moments.is_well_conditioned:
        return moments.least_squares()
    slopes = line_fit(rows, weights).coefficients * (np.ptp(rows[:, 1:-1], axis=0) > 0)
    means = np.average(rows[:, 1:], axis=0, weights=weights)
    return np.array([means[-1] - means[:-1] @ slopes, *slopes, -1.0])


def shrunk_fit(rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the model u of the rows (n, p), by Bayesian ridge regression where they are few.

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
