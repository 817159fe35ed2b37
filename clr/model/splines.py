"""Natural cubic splines, by which a model follows a curve."""

import numpy as np


def knot_count(rows: int) -> int:
    """Return how many knots so many rows can support. Three to seven is the customary range."""
    return 3 if rows < 150 else 5 if rows < 1000 else 7


def place_knots(values: np.ndarray, count: int) -> np.ndarray:
    """Return knots at evenly spaced quantiles, or at every value if there are few."""
    if len(distinct := np.unique(values)) <= count:
        return distinct
    edge = 0.1 if count == 3 else 0.03  # so that no tail is fitted to a handful of rows
    shares = np.linspace(edge, 1 - edge, count)
    knots = np.unique(np.quantile(values, shares, method="nearest"))
    # A pile of equal values, such as zeros, would take most of the knots.
    return knots if len(knots) == count else np.quantile(distinct, shares)


def spline_columns(values: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """Return the (K − 2, n) columns that a natural spline with K knots adds to a straight line."""
    if len(knots) < 3:
        return np.empty((0, len(values)))
    span = knots[-1] - knots[0]
    past = np.maximum(values - knots[:, None], 0) / span
    cubes = past * past * past
    parts = (cubes[:-1] - cubes[-1]) * (span / (knots[-1] - knots[:-1]))[:, None]
    return parts[:-1] - parts[-1]
