"""A finding's figures, each with its interval."""

import math
from dataclasses import dataclass

import numpy as np

from clr.formatting import show_interval, show_number

LEVEL = 0.95  # of every confidence interval and prediction interval
SIGNIFICANCE = 1 - LEVEL
# A line is materially better than another if its error on the same rows is at most this share.
MATERIAL_GAIN = 0.95
WEAK_R2 = 0.5  # below this, a verdict says how little of the variance a line explains
_SHOWN = ("coverage", "error", "overall_error_inside", "mean_error", "r2", "overall_error")


@dataclass(frozen=True, repr=False)
class Estimate:
    """A figure with its 95% interval. What the rows cannot tell is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __float__(self) -> float:
        return self.value

    def __neg__(self) -> "Estimate":
        return Estimate(-self.value, -self.high, -self.low)

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0

    def __repr__(self) -> str:
        value, interval = show_number(self.value), show_interval(self.low, self.high)
        return f"{value} (95% interval {interval})" if interval else value


@dataclass(frozen=True, repr=False)
class Evidence:
    """Figures on `rows` rows, of which `rows_inside` (in `units_inside` clusters) meet the rule.

    Errors are root mean squares in the target's units. R² is
    1 − (error / mean_error)². `spread` is the error of guessing one average for all rows.
    `held_out` is False if these are the rows that were searched. They then have no interval, and
    only a column's effect has a test.
    p_value: for the objective's claim, corrected for the number of candidates.
    gain_p_value: for beating the overall model on the same rows, not corrected.
    """

    held_out: bool
    rows: int
    rows_inside: int
    units_inside: int
    coverage: Estimate
    error: Estimate
    overall_error_inside: Estimate
    mean_error: Estimate
    r2: Estimate
    overall_error: Estimate
    overall_r2: Estimate
    spread: Estimate
    p_value: float
    gain_p_value: float

    @property
    def source(self) -> str:
        """Which rows the figures come from, in words."""
        if self.held_out:
            return f"{self.rows:,} held-out rows"
        return f"{self.rows:,} rows" + " that were searched" * math.isnan(self.p_value)

    def __repr__(self) -> str:
        lines = (f"  {name}: {getattr(self, name)}" for name in _SHOWN)
        return "\n".join([f"On {self.source}:", *lines, f"  p_value: {self.p_value:.2g}"])


@dataclass(frozen=True)
class Coefficient:
    """The intercept (`predictor` is None) or one slope, estimated afresh on the checked rows.

    `determined` is False if the subgroup cannot tell this slope: its predictor is constant there,
    or a combination of other predictors.
    """

    predictor: str | None
    determined: bool
    inside: Estimate
    outside: Estimate
    overall: Estimate


@dataclass(frozen=True, eq=False)
class Reach:
    """How far one model can be trusted.

    margin: the ± of a 95% prediction interval; NaN if too few rows were held out. Under a
        link it is a multiple of the family's variance, raised to `power`.
    lowest, highest: (d,) the range of each predictor in the rows that the model was fitted on.
    without_reference: the categories whose reference level none of those rows has.
    root: for a yes/no target, (r, d + 1) a root of the coefficients' covariance, the intercept
        first. The interval is then one for the probability, and `margin` counts standard errors.
    """

    margin: float
    lowest: np.ndarray
    highest: np.ndarray
    without_reference: tuple[str, ...] = ()
    power: float = 0.0
    root: np.ndarray | None = None
