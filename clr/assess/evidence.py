"""A candidate's figures on the rows that check it, and the test of what its objective claims."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from clr.assess.inference import LogRatio, RandomSubsets, share_estimate
from clr.results.evidence import Estimate, Evidence

# With fewer independent held-out rows inside a rule, no test is trusted. Groups of rows may be
# fewer: the jackknife's t then has as few degrees of freedom, which is made for that.
MIN_UNITS, _MIN_GROUPS = 10, 2


@dataclass(frozen=True, eq=False)
class Errors:
    """For n checked rows: whether the rule holds, and the error of four ways to predict.

    Each of the four was fitted on other rows: the rule's model, the overall model, the mean inside
    the rule, and the mean of all rows.
    """

    inside: np.ndarray
    units: np.ndarray
    weights: np.ndarray
    own: np.ndarray
    overall: np.ndarray
    inside_mean: np.ndarray
    overall_mean: np.ndarray


def weigh(
    errors: Errors,
    objective: str,
    subsets: RandomSubsets | None = None,
    slack: float = 0.0,
    grouped: bool = False,
) -> Evidence:
    """The evidence in held-out errors, with a p-value that is not yet corrected.

    slack: the share of the overall model's squared error that comes from its having been fitted on
    only so many rows. Another line can win that much by luck, so a gain must exceed it.
    """
    unit = np.unique(errors.units, return_inverse=True)[1]
    # Errors below this are rounding: an exact fit must not beat another exact fit.
    floor = 1e-20 * np.mean(errors.overall_mean**2) or 1e-300

    def sums(values: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
        return np.bincount(unit, where * errors.weights * np.maximum(values**2, floor))

    def typical(losses: np.ndarray, mass: np.ndarray) -> Estimate:
        squares = LogRatio.of([losses], [mass]).interval()
        return Estimate(*np.sqrt(squares * (squares > 2 * floor)).tolist())

    rows, covered = np.bincount(unit), np.bincount(unit, errors.inside)
    mass, mass_inside = (np.bincount(unit, errors.weights * each) for each in (1, errors.inside))
    own, same = sums(errors.own, errors.inside), sums(errors.overall, errors.inside)
    mean = sums(errors.inside_mean, errors.inside)
    overall, spread = sums(errors.overall), sums(errors.overall_mean)

    p_gain = LogRatio.of([own * (1 + slack)], [same]).p_below_one
    p_error = LogRatio.of([own, mass], [mass_inside, overall]).p_below_one
    if subsets is not None:
        p_error = max(
            p_error, subsets.p_value(errors.own[errors.inside] ** 2, errors.weights[errors.inside])
        )
    # Picking rows with extreme predictors raises R² on any table, so a higher R² counts only
    # together with a lower error or a better line.
    p_r2 = LogRatio.of([own, spread], [mean, overall]).p_below_one
    p_fit = max(p_r2, min(2 * p_error, 2 * p_gain, 1))
    units_inside = int(np.count_nonzero(covered))
    p_value = {"error": p_error, "fit": p_fit}.get(objective, p_gain)
    enough = units_inside >= (_MIN_GROUPS if grouped else MIN_UNITS) and covered.sum() >= MIN_UNITS
    return Evidence(
        held_out=True,
        rows=len(unit),
        rows_inside=int(errors.inside.sum()),
        units_inside=units_inside,
        coverage=share_estimate(covered, rows),
        error=typical(own, mass_inside),
        overall_error_inside=typical(same, mass_inside),
        mean_error=typical(mean, mass_inside),
        r2=_explained(own, mean),
        overall_error=typical(overall, mass),
        overall_r2=_explained(overall, spread),
        spread=typical(spread, mass),
        p_value=p_value if enough else 1.0,
        gain_p_value=p_gain,
    )


def bare_figures(errors: Errors, held_out: bool) -> Evidence:
    """The same figures without intervals or tests, for rows on which those would mislead."""
    inside = errors.inside

    def typical(values: np.ndarray, weights: np.ndarray) -> float:
        return math.sqrt(weights @ values**2 / weights.sum()) if weights.any() else math.nan

    spread, within = typical(errors.overall_mean, errors.weights), errors.weights * inside
    found = [typical(each, within) for each in (errors.own, errors.overall, errors.inside_mean)]
    found.append(typical(errors.overall, errors.weights))
    own, same, mean, overall = (0.0 if each < 1e-10 * spread else each for each in found)
    return Evidence(
        held_out=held_out,
        rows=len(inside),
        rows_inside=int(inside.sum()),
        units_inside=int(np.count_nonzero(np.bincount(errors.units[inside]))),
        coverage=Estimate(float(inside.mean())),
        error=Estimate(own),
        overall_error_inside=Estimate(same),
        mean_error=Estimate(mean),
        r2=Estimate(1 - (own / mean) ** 2 if mean else 0.0),
        overall_error=Estimate(overall),
        overall_r2=Estimate(1 - (overall / spread) ** 2 if spread else 0.0),
        spread=Estimate(spread),
        p_value=math.nan,
        gain_p_value=math.nan,
    )


def _explained(losses: np.ndarray, spread: np.ndarray) -> Estimate:
    value, high, low = (1 - LogRatio.of([losses], [spread]).interval()).tolist()
    return Estimate(value, low, high)
