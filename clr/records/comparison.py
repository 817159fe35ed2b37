"""How the line inside a rule compares with the line outside it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from clr.records.evidence import Estimate
from clr.rules.conditions import Condition

# The share of the significance level that the test of slopes gets. The test of any other difference
# needs less, since heights and curves are easy to detect wherever they matter.
SLOPES_SHARE = 0.8
_MATERIAL = 0.01  # the share of the overall line's squared error that a difference must make up
_OF_THE_SLOPE = 1 / 3  # or else its share of the steeper slope, which is then 1.5 times the other
_WIDENING = 1.7  # an interval that allows for a search is about this many times as wide

# How the target bends with the sum of all effects.
Shape = Literal["floor", "ceiling", "steepening", "flattening"]


class DifferenceTest(NamedTuple):
    """The p-values for a difference in slopes, and for a difference of any kind."""

    slopes: float
    anything: float

    @property
    def p_value(self) -> float:
        """The p-value of both tests together, by Bonferroni's method with unequal shares."""
        return min(self.slopes / SLOPES_SHARE, self.anything / (1 - SLOPES_SHARE), 1.0)

    @property
    def p_slopes(self) -> float:
        """The p-value for the slopes, allowing for the other test."""
        return min(self.slopes / SLOPES_SHARE, 1.0)


@dataclass(frozen=True)
class Slope:
    """One predictor's slopes, in the table's units.

    pooled: in the plain line through both sides together.
    effect_size: the root mean square by which the difference moves a prediction.
    two_valued: the predictor is only ever 0 or 1.
    averages: for a column in question, `Effect.before` and `after` inside the rule, then outside.
    step: the change in the predictor by which it is told, from `Variable.step`. 0 if not saved.
    pair: the predictor's lower and higher value, if it has just two.
    """

    predictor: str
    inside: Estimate
    outside: Estimate
    difference: Estimate
    pooled: Estimate
    effect_size: float
    two_valued: bool
    averages: tuple[float, ...] = ()
    step: float = 0.0
    pair: tuple[float, ...] = ()

    def turned(self) -> Slope:
        """Return the same slopes as the rows outside the rule see them."""
        swapped = replace(self, inside=self.outside, outside=self.inside)
        averages = self.averages[2:] + self.averages[:2]
        return replace(swapped, difference=-self.difference, averages=averages)


@dataclass(frozen=True, eq=False)
class Band:
    """One side's line over its own range of a predictor: y ± margin at each x."""

    x: np.ndarray
    y: np.ndarray
    margin: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """Both sides' slopes, allowing for the additive effects of the columns `adjusted_for`.

    focus: the place of the slope that matters most.
    bands: both lines over that predictor, inside the rule and then outside.
    reversal: the place of a slope whose sign, on both sides, is not that of the pooled rows.
    height: how much higher the target is inside, at the same values of the predictors.
    effect_size: the root mean square by which the difference moves a prediction.
    height_effect_size: the same for the step in height alone.
    share: the part of the overall line's squared error that the difference makes up.
    errors: the typical error of each side's own line.
    sharp: whether the line inside is by far the better of the two.
    steepness: the one factor by which the slopes inside are those outside.
    shape: how the target bends, if the reason for the difference is its scale.
    others: a value that all the other rows share, by which they can be named.
    grouped_by: a column whose groups were taken for clusters, though no option asked for that.
    rows: how many of the `rows_available` this comes from. held_out: whether they were held out.
    widened: whether the rule was chosen on these rows, so that the intervals allow for the choice.
    far_rows: the positions in the analysis's table of rows that lie far out. They are left out,
        unless they are the reason for the difference.
    """

    slopes: tuple[Slope, ...]
    focus: int
    bands: tuple[Band, ...]
    reversal: int | None
    height: Estimate
    height_effect_size: float
    effect_size: float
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
        """Whether the difference is large enough to care about. With enough rows, any is real.

        A slope that clearly differs is judged against its own size, however noisy the target is.
        """
        focus = self.slopes[self.focus]
        steeper = max(abs(focus.inside.value), abs(focus.outside.value))
        is_clear = self.focus_differs or math.isnan(self.share)  # or is the only one in question
        if is_clear and abs(focus.difference.value) >= _OF_THE_SLOPE * steeper:
            return True
        with_height = max(self.height_effect_size / (self.effect_size or 1), 1) ** 2
        return self.share * with_height >= _MATERIAL

    @property
    def focus_is_a_stand_in(self) -> bool:
        """Whether the slope that differs may be one that cannot be estimated, and not the focus."""
        inestimable = any(math.isnan(each.difference.value) for each in self.slopes)
        return inestimable and not self.focus_differs

    @property
    def focus_differs(self) -> bool:
        """Whether the focus's difference is clear enough to quote, given that the lines differ."""
        found = self.slopes[self.focus].difference
        return abs(found.value) > (found.high - found.value) / (_WIDENING if self.widened else 1)
