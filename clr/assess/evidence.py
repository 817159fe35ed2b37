"""A candidate's figures on the rows that check it, and the test of what its objective claims."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clr.assess.inference import LogRatio, share_estimate
from clr.records.evidence import Estimate, Evidence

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

    def by_unit(self) -> Losses:
        unit, inside = pd.factorize(self.units)[0], self.inside
        # Errors below this are rounding: an exact fit must not beat another exact fit.
        floor = 1e-20 * np.mean(self.overall_mean**2) or 1e-300

        def sums(values: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
            return np.bincount(unit, where * self.weights * np.maximum(values**2, floor))

        covered = np.bincount(unit, inside)
        return Losses(
            rows=np.bincount(unit),
            covered=covered,
            mass=np.bincount(unit, self.weights),
            mass_inside=np.bincount(unit, self.weights * inside),
            own=sums(self.own, inside),
            same=sums(self.overall, inside),
            mean=sums(self.inside_mean, inside),
            overall=sums(self.overall),
            spread=sums(self.overall_mean),
            floor=floor,
            units_inside=int(np.count_nonzero(covered)),
        )


@dataclass(frozen=True, eq=False)
class Losses:
    """For each of G independent units: its rows and their weight, all and inside the rule.

    Then the summed squared errors inside the rule, of its `own` line, the overall line on the
    `same` rows and their `mean`; and on all rows, of the `overall` line and the mean (`spread`).
    floor: the squared error that is only rounding.
    """

    rows: np.ndarray
    covered: np.ndarray
    mass: np.ndarray
    mass_inside: np.ndarray
    own: np.ndarray
    same: np.ndarray
    mean: np.ndarray
    overall: np.ndarray
    spread: np.ndarray
    floor: float
    units_inside: int


def weigh(
    losses: Losses, objective: str, p_blind: float = 0.0, slack: float = 0.0, grouped: bool = False
) -> Evidence:
    """The evidence in held-out errors, with a p-value that is not yet corrected.

    p_blind: the chance that blindly picked rows have as low an error.
    slack: the share of the overall model's squared error that comes from its having been fitted on
    only so many rows. Another line can win that much by luck, so a gain must exceed it.
    """
    rows, covered, mass, mass_inside = losses.rows, losses.covered, losses.mass, losses.mass_inside
    own, same, mean = losses.own, losses.same, losses.mean
    overall, spread, units_inside = losses.overall, losses.spread, losses.units_inside

    def typical(sums: np.ndarray, mass: np.ndarray) -> Estimate:
        squares = LogRatio.of([sums], [mass]).interval()
        return Estimate(*np.sqrt(squares * (squares > 2 * losses.floor)).tolist())

    p_gain = LogRatio.of([own * (1 + slack)], [same]).p_below_one
    p_error = max(LogRatio.of([own, mass], [mass_inside, overall]).p_below_one, p_blind)
    # Picking rows with extreme predictors raises R² on any table, so a higher R² counts only
    # together with a lower error or a better line.
    p_r2 = LogRatio.of([own, spread], [mean, overall]).p_below_one
    p_fit = max(p_r2, min(2 * p_error, 2 * p_gain, 1))
    p_value = {"error": p_error, "fit": p_fit}.get(objective, p_gain)
    enough = units_inside >= (_MIN_GROUPS if grouped else MIN_UNITS) and covered.sum() >= MIN_UNITS
    return Evidence(
        held_out=True,
        rows=round(rows.sum()),
        rows_inside=round(covered.sum()),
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


def bare_figures(losses: Losses, held_out: bool) -> Evidence:
    """The same figures without intervals or tests, for rows on which those would mislead."""

    def typical(sums: np.ndarray, mass: np.ndarray) -> float:
        square = sums.sum() / mass.sum() if mass.any() else math.nan
        return 0.0 if square <= 2 * losses.floor else math.sqrt(square)

    own, same, mean = (
        typical(s, losses.mass_inside) for s in (losses.own, losses.same, losses.mean)
    )
    overall, spread = (typical(sums, losses.mass) for sums in (losses.overall, losses.spread))
    return Evidence(
        held_out=held_out,
        rows=round(losses.rows.sum()),
        rows_inside=round(losses.covered.sum()),
        units_inside=losses.units_inside,
        coverage=Estimate(float(losses.covered.sum() / losses.rows.sum())),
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
