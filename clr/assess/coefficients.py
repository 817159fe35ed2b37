"""Least-squares coefficients with intervals, from rows that played no part in the search."""

import numpy as np

from clr.assess.inference import t_quantile
from clr.model.fitting import CentredSVD
from clr.model.linear import ROUNDING, Scaling
from clr.model.moments import Moments
from clr.records.evidence import Estimate


def estimate_coefficients(
    rows: np.ndarray, units: np.ndarray, weights: np.ndarray, scaling: Scaling, intervals: bool
) -> list[Estimate]:
    """The intercept, then the slopes, in the table's units, from standardised rows (n, p).

    Standard errors are HC3, summed within units, so they assume neither equal noise nor
    independent rows.
    """
    blank = [Estimate()] * (rows.shape[1] - 1)
    if len(rows) < 3:
        return blank
    design = CentredSVD.of(rows, weights)
    freedom = len(rows) - len(design.singular) - 1
    if freedom < 1:
        return blank
    model = design.model(rows[:, -1])
    line = scaling.to_units(model)

    # Each estimate is a weighted sum of the targets; these are its terms, (d + 1, n).
    slopes = (design.right.T / design.singular) @ design.left.T * np.sqrt(design.weights)
    origin = (design.centre + scaling.mean[:-1] / scaling.scale[:-1]) * design.right.any(axis=0)
    shares = np.vstack(
        [design.weights / len(rows) - origin @ slopes, slopes / scaling.scale[:-1, None]]
    )
    misses = rows @ model
    residuals = (
        scaling.unit * misses * (abs(misses) > ROUNDING) / np.maximum(1 - design.leverage, 1e-8)
    )
    unit = np.unique(units, return_inverse=True)[1]
    errors = [np.linalg.norm(np.bincount(unit, share * residuals)) for share in shares]
    margins = t_quantile(min(freedom, unit.max())) * np.array(errors) if intervals else np.nan

    stray = origin - design.right.T @ (design.right @ origin)
    known = [np.linalg.norm(stray) <= 1e-6 * (1 + np.linalg.norm(origin)), *design.determined]
    values = np.where(known, [line.intercept, *line.coef], np.nan)
    return [Estimate(*each) for each in np.c_[values, values - margins, values + margins].tolist()]


def jackknife_coefficients(blocks: Moments, scaling: Scaling) -> list[Estimate]:
    """The same from the sums of independent blocks of rows, by leaving out one at a time.

    That is what HC3 does with single rows. One block gives no interval.
    """
    sums = blocks.values[blocks.count > 0]
    whole = Moments(sums.sum(axis=0))
    if whole.count <= len(scaling.mean):
        return [Estimate()] * len(scaling.mean)
    fits = Moments(whole.values - np.vstack([0 * whole.values, sums])).least_squares()
    values, *others = (np.append(each.intercept, each.coef) for each in map(scaling.to_units, fits))
    spread = np.sqrt((len(sums) - 1) * np.var(others, axis=0))
    margins = t_quantile(len(sums) - 1) * spread if len(sums) > 1 else np.nan
    determined = whole.determined()
    values = np.where([determined.all(), *determined], values, np.nan)
    return [Estimate(*each) for each in np.c_[values, values - margins, values + margins].tolist()]
