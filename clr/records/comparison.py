"""How the line inside a rule compares with the line outside it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from clr.records.evidence import Estimate
from clr.rules.conditions import Condition

SLOPES_SHARE = 0.8  # of the level. The other reasons are strong when they matter.
_MATERIAL = 0.01  # of the overall line's squared error

# How the target bends with the sum of all effects.
Shape = Literal["floor", "ceiling", "steepening", "flattening"]


class Test(NamedTuple):
    """The p-values for a difference in slopes, and for one of any kind."""

    slopes: float
    anything: float

    @property
    def p_value(self) -> float:
        return min(self.slopes / SLOPES_SHARE, self.anything / (1 - SLOPES_SHARE), 1.0)

    @property
    def p_slopes(self) -> float:
        return min(self.slopes / SLOPES_SHARE, 1.0)


@dataclass(frozen=True)
class Slope:
    """One predictor's slopes, in the table's units.

    pooled: in the plain line through both sides together.
    worth: the root mean square by which the difference moves a prediction.
    two_valued: the predictor is only ever 0 or 1.
    """

    predictor: str
    inside: Estimate
    outside: Estimate
    difference: Estimate
    pooled: Estimate
    worth: float
    two_valued: bool


@dataclass(frozen=True, eq=False)
class Band:
    """One side's line over its own range of a predictor: y ± margin at each x."""

    x: np.ndarray
    y: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both sides' slopes, allowing for the additive effects of the columns `adjusted_for`.

    focus: the slope that matters most. bands: both lines over it, inside and then outside.
    reversal: a slope whose sign, on both sides, is not that of the pooled rows.
    height: how much higher the target is inside, at the same predictors; and its worth.
    worth: the root mean square by which the difference moves a prediction. share: the part of the
        overall line's squared error that it makes up.
    errors: the typical error of each side's own line. sharp: whether the first is far the better.
    steepness: all slopes inside over those outside, as one factor. shape: if the reason is scale.
    others: a value that all the other rows share, by which they can be named.
    grouped_by: a column whose groups counted as one row each, though no option asked for that.
    rows: how many rows this comes from, of `rows_available`. held_out: whether they were held out.
    widened: the rule was chosen on these rows, so the intervals allow for the choice.
    far_rows: positions in the analysis's table of those that lie far out. They are left out, unless
        they are the reason.
    """

    slopes: tuple[Slope, ...]
    focus: int
    bands: tuple[Band, ...]
    reversal: int | None
    height: Estimate
    height_worth: float
    worth: float
    share: float
    errors: tuple[float, ...]
    sharp: bool
    steepness: float
    shape: Shape | None
    others: Condition | None
    adjusted_for: tuple[str, ...]
    grouped_by: str | None
    rows: int
    rows_available: int
    held_out: bool
    widened: bool
    far_rows: tuple[int, ...]

    @property
    def matters(self) -> bool:
        """With enough rows everything differs."""
        return self.share * max(self.height_worth / (self.worth or 1), 1) ** 2 >= _MATERIAL

    @property
    def focus_is_a_stand_in(self) -> bool:
        """It is not shown to differ, and the predictor that does may be one with no slope."""
        untold = any(math.isnan(each.difference.value) for each in self.slopes)
        return untold and not self.focus_differs

    @property
    def focus_differs(self) -> bool:
        """Whether its difference is worth quoting, given that the two lines are known to differ.

        Intervals that allow for a search are about 1.7 times as wide as plain ones.
        """
        found = self.slopes[self.focus].difference
        return abs(found.value) > (found.high - found.value) / (1.7 if self.widened else 1)

    @property
    def source(self) -> str:
        """Which rows the slopes come from, in words."""
        rows = f"{self.rows_available:,} {'held-out rows' if self.held_out else 'rows'}"
        if self.rows < self.rows_available:
            return f"a sample of {self.rows:,} of the {rows}"
        return f"the {rows}" if self.held_out else f"all {rows}"
