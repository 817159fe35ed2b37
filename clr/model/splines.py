"""Natural cubic splines, by which a model follows a curve, and curves that a table stores."""

import numpy as np

_FEWEST_VALUES = 6  # a cubic goes through any four points, and through five too easily
_ROUNDED = 1e-6  # the share of a curve's variance that rounding its stored values may leave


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


def are_powers_of(columns: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Return a mask (k,) of the columns (k, n) that are a square or a cube of `base` (n,).

    They may be centred and scaled in any way. A straight copy of `base` is not one of them.
    """
    if len(np.unique(base)) < _FEWEST_VALUES:
        return np.zeros(len(columns), bool)
    basis = np.linalg.qr(np.vander((base - base.mean()) / base.std(), 4, increasing=True))[0]
    mean, line, cubic = (
        np.var(columns - columns @ basis[:, :terms] @ basis[:, :terms].T, axis=1)
        for terms in (1, 2, 4)
    )
    return (np.ptp(columns, axis=1) > 0) & (line > _ROUNDED * mean) & (cubic < _ROUNDED * line)
