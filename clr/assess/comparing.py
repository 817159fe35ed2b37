"""A rule's line beside the other rows' line: on which rows, by how much, and why."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from clr.data.table import Table
from clr.options import Options
from clr.records.analysis import rows_of
from clr.records.comparison import Band, Comparison, Shape, Slope
from clr.records.finding import Finding
from clr.records.setup import Rows, Setup
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule
from clr.solvers.difference.background import Background
from clr.solvers.difference.lines import TwoLines
from clr.solvers.difference.reasons import Diagnosis
from clr.solvers.difference.run import rows_compared

_SMALL = 5000  # rows
_FEW_GROUPS = 1000
_CUTS = 12  # that a quantity offers a search, about
_PILE = 0.05  # of the rows, at the target's very lowest or highest value


def uses_all_rows(data: Rows, options: Options) -> bool:
    """Whether the held-out rows alone are too few to compare two lines on."""
    few_groups = options.group_by is not None and len(np.unique(data.split.units)) <= _FEW_GROUPS
    return len(data.typed) <= _SMALL or few_groups or not data.split.held_out.any()


@dataclass(frozen=True, eq=False)
class Compared:
    """The rows on which lines are compared. positions: (n,) in the analysis's table.

    available: how many they were drawn from.
    """

    background: Background
    positions: np.ndarray
    available: int
    held_out: bool
    data: Rows
    _masks: dict[Rule, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, setup: Setup) -> Compared:
        """The latest is remembered, since checking a rule and drawing its lines both need it."""
        if (known := _LATEST.get(setup)) is not None:
            return known
        data, options = rows_of(setup), setup.options
        held_out = not uses_all_rows(data, options)
        offered = np.flatnonzero(data.split.held_out | (not held_out))
        size = min(len(offered), rows_compared(options.min_coverage))
        rng = np.random.default_rng([options.random_state, 7])
        rows = np.sort(rng.choice(offered, size, replace=False, shuffle=False))
        table, units = data.typed.take(rows), data.split.units[rows]
        total = setup.rows_held_out + setup.rows_searched * (not held_out)
        background = Background.of(table, setup.scaling, options, units)
        found = cls(background, rows, total, held_out, data)
        _LATEST.clear()
        _LATEST[setup] = found
        return found

    @property
    def table(self) -> Table:
        return self.background.table

    def inside(self, rule: Rule) -> np.ndarray:
        if rule not in self._masks:
            self._masks[rule] = rule.covers(self.table)
        return self._masks[rule]

    def lines(self, rule: Rule, chosen_here: bool, keep_far: bool) -> TwoLines:
        background = self._with_far_rows if keep_far else self.background
        return TwoLines(background, self.inside(rule), self._conditions if chosen_here else 1)

    def comparison(self, rule: Rule, searched_for: bool, why: Diagnosis) -> Comparison:
        widened, background = searched_for and not self.held_out, self.background
        lines = self.lines(rule, widened, why.reason == "outliers")
        slopes, unit = lines.slopes(), background.scaling.unit
        reversal = _reversal(slopes, lines.shared_slopes)
        focus = _focus(slopes, why) if reversal is None or why.reason != "level" else reversal
        overall = (background.raw if why.reason == "outliers" else background.line).loss
        step = round(background.line.gain(lines.inside[None]), 12)
        return Comparison(
            slopes=slopes,
            focus=focus,
            bands=lines.bands(focus),
            reversal=reversal,
            height=lines.height(),
            height_worth=float(np.sqrt(step / background.weights.sum()) * unit),
            worth=float(np.sqrt(round(why.worth, 12) / background.weights.sum()) * unit),
            share=min(why.worth / (overall + 1e-12), 1.0),
            errors=tuple((np.sqrt(lines.side_losses) * unit).tolist()),
            sharp=lines.sharp,
            steepness=lines.steepness(),
            shape=_shape(background) if why.reason == "scale" else None,
            others=_named_rest(rule, self.table.take(~lines.inside)),
            adjusted_for=lines.background.heights[1],
            grouped_by=background.grouped_by,
            rows=len(self.positions),
            rows_available=self.available,
            held_out=self.held_out,
            widened=widened,
            far_rows=tuple(self._far_rows(everywhere=why.reason == "outliers").tolist()),
        )

    def _far_rows(self, everywhere: bool) -> np.ndarray:
        background, data = self.background, self.data
        if not everywhere or len(self.positions) == len(data.typed):
            return self.positions[background.far]
        whole = Background.of(data.typed, background.scaling, background.options, data.split.units)
        return np.flatnonzero(whole.far)

    @cached_property
    def _with_far_rows(self) -> Background:
        return replace(self.background, robust=False)

    @cached_property
    def _conditions(self) -> int:
        """About how many single conditions a search had to choose from."""
        columns = (self.table[name] for name in self.background.attribute_columns)
        ways = (c.distinct if c.kind == "category" else min(c.distinct, _CUTS) for c in columns)
        return max(sum(count - (count <= 2) for count in ways), 1)


_LATEST: WeakKeyDictionary[Setup, Compared] = WeakKeyDictionary()


class Picture(NamedTuple):
    """Both lines over one predictor, and n rows adjusted for all else (none if not saved).

    place: the predictor's, among the model's. positions: (n,) in the analysis's table.
    bands: inside, then outside.
    """

    place: int
    bands: tuple[Band, ...]
    x: np.ndarray
    y: np.ndarray
    inside: np.ndarray
    positions: np.ndarray


def picture(finding: Finding, place: int | None = None) -> Picture:
    """Over the predictor at `place`, or else over the one that matters most."""
    known = finding.comparison
    if known is not None and finding.setup.data is None and place in (None, known.focus):
        none = np.empty(0, int)
        return Picture(known.focus, known.bands, none * 1.0, none * 1.0, none > 0, none)
    compared = Compared.of(finding.setup)
    lines = compared.lines(
        finding.rule, known is not None and known.widened, finding.verdict.reason == "outliers"
    )
    if place is None:
        place = known.focus if known else int(np.argmax([each.worth for each in lines.slopes()]))
    x, y = lines.in_units(lines.background.predictors[place], place), lines.partial_residuals(place)
    kept = ~np.isnan(y)
    rows = (each[kept] for each in (x, y, lines.inside, compared.positions))
    return Picture(place, lines.bands(place), *rows)


def _focus(slopes: tuple[Slope, ...], why: Diagnosis) -> int:
    """Of the slopes that clearly differ, as shown and beside simpler accounts, the worthiest."""
    values, lows = (np.array([getattr(s.difference, k) for s in slopes]) for k in ("value", "low"))
    if why.reason in ("level", "scale", "outliers"):
        return int(np.argmax(np.where(np.isnan(values), -1, why.about)))
    with np.errstate(divide="ignore", invalid="ignore"):
        margins = np.nan_to_num(values / (values - lows), nan=0, posinf=9, neginf=-9)
    clarity = np.minimum(abs(margins), abs(why.about) / 3) * (margins * why.about > 0)
    if not clarity.any():
        return int(np.argmax(np.where(np.isnan(values), -1, abs(why.about))))
    clear = clarity >= min(1, clarity.max())
    return int(np.argmax(np.where(clear, [each.worth for each in slopes], -1)))


def _reversal(slopes: tuple[Slope, ...], shared: np.ndarray) -> int | None:
    """Simpson's paradox: the split alone turns a clear slope round, on both of its sides."""
    turned = [
        place
        for place, each in enumerate(slopes)
        if each.pooled.excludes_zero
        and max(each.inside.value * each.pooled.value, each.outside.value * each.pooled.value) < 0
        and (each.inside.excludes_zero or each.outside.excludes_zero)
        and shared[place] * each.pooled.value < 0
    ]
    return max(turned, key=lambda place: abs(shared[place]), default=None)


def _shape(background: Background) -> Shape:
    target = background.target
    low, high = (np.mean(target == end) for end in (target.min(), target.max()))
    steepening = background.adjusted.coefficients(background.index[None] ** 2)[0][0] > 0
    if steepening:
        return "floor" if low >= _PILE else "steepening"
    return "ceiling" if high >= _PILE else "flattening"


def _named_rest(rule: Rule, rest: Table) -> Condition | None:
    """One value that all the other rows share, such as the other sex."""
    if len(rule.columns) != 1 or not len(rest):
        return None
    column = rest[rule.columns[0]]
    if column.kind in ("date", "duration") or not column.is_constant or column.missing[0]:
        return None
    if column.kind == "category":
        return Condition(column.name, "==", column.levels.names[0])
    value = column.numbers[0]
    return Condition(column.name, "==", bool(value) if column.kind == "flag" else value)
