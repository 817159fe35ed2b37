"""The simpler accounts of a table, which a difference in slopes has to outlast.

Each is a regression on all the rows: the plain line; the line with the additive effects of the
attribute columns; with a curve in each predictor; and with a curve in the fitted value (a link).
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clr.data.identifiers import repeated_identifiers
from clr.data.table import Column, Table
from clr.model.design import Design
from clr.model.fitting import unit_weights
from clr.model.linear import Scaling
from clr.model.moments import Moments
from clr.model.selection import rule_columns, weights_of
from clr.options import Options
from clr.rules.conditions import Condition
from clr.solvers.difference.basis import Basis, bends, knots_for, knots_in

_MOST_COLUMNS = 160  # for the attributes' effects
_ROWS_A_COLUMN = 4
_MOST_LEVELS = 100
_FAR = 4  # beyond the outer decile, in distances from the median to it: 6.4 standard deviations
_MANY_GROUPS = 20  # of which no single one is a subgroup worth comparing
_FEW = 0.01  # of the rows
_LEFT_TO_VARY = 0.1  # of a predictor's variance, for its slope still to mean what its name says


@dataclass(frozen=True, eq=False)
class Background:
    """predictors: (d, n) and target: (n,), standardised. weights, units: (n,).

    grouped_by: a column that gives the units, unasked. robust: whether far rows are left out.
    """

    table: Table
    scaling: Scaling
    options: Options
    predictors: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    units: np.ndarray
    grouped_by: str | None
    robust: bool = True

    @classmethod
    def of(cls, table: Table, scaling: Scaling, options: Options, units: np.ndarray) -> Background:
        values = scaling.rows(scaling.design.values(table)).T[1:].copy()
        weights = unit_weights(len(table), weights_of(table, options))
        if options.time_by is not None:
            # Slopes drift together for longer than errors do: about √n stretches of √n rows.
            order = np.unique(units, return_inverse=True)[1]
            units = order // max(round((order.max() + 1) / max(len(table) ** 0.5, 20)), 1)
        group = None if options.split_by else _evident_groups(table, scaling.design)
        if group is not None:
            codes = table[group].levels.codes
            units = np.where(codes < 0, -1 - np.arange(len(codes)), codes)
        return cls(table, scaling, options, values[:-1], values[-1], weights, units, group)

    def __len__(self) -> int:
        return len(self.target)

    @property
    def design(self) -> Design:
        return self.scaling.design

    @cached_property
    def reads(self) -> list[frozenset[str]]:
        """The table's columns behind each of the d predictors."""
        return [frozenset(v.columns) for v in self.design.predictors for _ in v.labels]

    @cached_property
    def attribute_columns(self) -> list[str]:
        """With a rule or terms of the user's own, the default attributes are still allowed for."""
        named = (i.column if isinstance(i, Condition) else i for i in self.options.attributes or ())
        names = {*named, *rule_columns(self.options)} - set(self.design.target.columns)
        return sorted(n for n in names if n in self.table and self.table[n].role != "nested")

    def uncut_by(self, columns: Collection[str]) -> np.ndarray:
        """(d,) the predictors that read none of a rule's columns.

        A slope that changes along its own predictor is a curve, and no difference in slopes.
        """
        return np.array([reads.isdisjoint(columns) for reads in self.reads], bool)

    def moments(self, rows: np.ndarray) -> Moments:
        """Of the rows where a mask (n,) holds."""
        values = np.vstack([np.ones(rows.sum()), self.predictors[:, rows], self.target[rows]])
        return Moments.of(values.T, self.weights[rows])

    @cached_property
    def far(self) -> np.ndarray:
        """(n,) the few rows far out in a predictor, or far off the line through the others."""
        if not self.robust:
            return np.zeros(len(self), bool)
        # Counted apart, or the long tail of a predictor would crowd out a slip in the target.
        out = self._farthest(_distance(self.predictors).max(axis=0))
        near = self._constant(~out).extended(self.predictors)
        return out | self._farthest(_distance(near.residuals[None])[0])

    @cached_property
    def raw(self) -> Basis:
        """The plain line through every row. All the other accounts leave out the far rows."""
        return self._constant(np.ones(len(self), bool)).extended(self.predictors)

    @cached_property
    def constant(self) -> Basis:
        return self._constant(~self.far)

    @cached_property
    def line(self) -> Basis:
        return self.constant.extended(self.predictors) if self.far.any() else self.raw

    @cached_property
    def effects(self) -> dict[str, np.ndarray]:
        """Columns (k, n) for the attribute columns outside the line: those that matter most."""
        names = [name for name in self.attribute_columns if name not in self.design.inputs]
        knots, line = knots_for(len(np.unique(self.units))), self.line
        blocks = {name: _effect(self.table[name], knots) for name in names}
        room = min(_MOST_COLUMNS, line.rows // _ROWS_A_COLUMN - line.rank)
        kept = {}
        for name in sorted(blocks, key=lambda name: -round(line.gain(blocks[name]), 6)):
            if 0 < len(blocks[name]) <= room:
                kept[name], room = blocks[name], room - len(blocks[name])
        return kept

    @cached_property
    def heights(self) -> tuple[Basis, tuple[str, ...]]:
        """The attributes' effects alone, and their names. None may stand in for a predictor."""
        basis, names = self.constant, []
        left = basis.left_of(self.predictors)
        least = _LEFT_TO_VARY * (left**2).sum(axis=1)
        for name, block in self.effects.items():
            wider = basis.extended(block)
            new = wider.vectors[basis.rank :]
            after = left - (left @ new.T) @ new
            if ((after**2).sum(axis=1) >= least).all():
                basis, left = wider, after
                names.append(name)
        return basis, tuple(names)

    @cached_property
    def adjusted(self) -> Basis:
        return self.heights[0].extended(self.predictors)

    @cached_property
    def curves(self) -> list[np.ndarray]:
        """The bends (k, n) of each predictor; k is 0 for one with two values."""
        count = knots_for(self.line.rows * 4 // max(len(self.predictors), 4))
        return [bends(each, knots_in(each, count)) for each in self.predictors]

    @cached_property
    def bent(self) -> Basis:
        return self.line.extended(np.vstack(self.curves))

    @cached_property
    def curved(self) -> Basis:
        """With only the curves that BIC asks for, as a fair rival to the link."""
        basis = self.adjusted
        for curve in sorted(self.curves, key=basis.gain, reverse=True):
            if basis.bic_with(curve) >= basis.bic_with(curve[:0]):
                break
            basis = basis.extended(curve)
        return basis

    @cached_property
    def additive(self) -> Basis:
        others = [block for name, block in self.effects.items() if name not in self.heights[1]]
        return self.adjusted.extended(np.vstack([*self.curves, *others]))

    @cached_property
    def index(self) -> np.ndarray:
        """(n,) the sum of effects of which the target is most nearly one smooth function.

        This is a single-index model, refined from the straight fit by Gauss–Newton steps.
        """
        index = self._fitted(self.adjusted)
        slopes = self.heights[0].coefficients(self.predictors)[0]
        parts = np.vstack([self.predictors, index - slopes @ self.predictors])
        best, least = index, np.inf
        for _ in range(3):
            knots = knots_in(index, knots_for(len(self)))
            spline, moved = (np.vstack([at, bends(at, knots)]) for at in (index, index + 1e-4))
            fit = self.constant.extended(spline)
            if fit.loss >= least:
                break
            best, least = index, fit.loss
            steepness = self.constant.coefficients(spline)[0] @ (moved - spline) / 1e-4
            index = index + fit.coefficients(parts * steepness)[0] @ parts
        return best

    @cached_property
    def link(self) -> np.ndarray:
        """(k, n) a curve in the index."""
        return bends(self.index, knots_in(self.index, knots_for(len(self))))

    @cached_property
    def linked(self) -> Basis:
        return self.adjusted.extended(self.link)

    @cached_property
    def everything(self) -> Basis:
        """With Tukey's term for non-additivity, which lets curved effects multiply too."""
        return self.additive.extended(np.vstack([self.link, self._fitted(self.additive) ** 2]))

    def needs_link(self, inside: np.ndarray) -> bool:
        """Whether the best account, by BIC, has a link even if a slope may differ in these rows.

        A link can mimic two straight lines exactly, so it must do more than that.
        """
        key = np.packbits(inside).tobytes()
        if key not in self._links:
            self._links[key] = self._needs_link(inside)
        return self._links[key]

    @cached_property
    def _links(self) -> dict[bytes, bool]:
        return {}

    def _needs_link(self, inside: np.ndarray) -> bool:
        products = inside * self.predictors
        shifted = self.additive.extended(inside[None])
        left = shifted.left_of(products)
        worth = (left @ shifted.residuals) ** 2 / ((left**2).sum(axis=1) + 1e-9)
        columns = np.vstack([inside, products[np.argmax(worth)]])
        without = min(basis.bic_with(columns) for basis in (self.curved, self.additive))
        simplest = self.adjusted.extended(self.index[None] ** 2)
        linked = (simplest, self.linked, self.everything)
        return min(b.bic_with(columns[:k]) for b in linked for k in (1, 2)) < without

    def full(self, inside: np.ndarray) -> Basis:
        """Every simpler account at once."""
        return self.everything if self.needs_link(inside) else self.additive

    def _constant(self, kept: np.ndarray) -> Basis:
        return Basis.constant(self.target, self.weights * kept, self.units)

    def _fitted(self, basis: Basis) -> np.ndarray:
        return np.where(self.far, 0, self.target - basis.residuals / np.sqrt(self.weights))

    def _farthest(self, distance: np.ndarray) -> np.ndarray:
        most = max(int(_FEW * len(self)), min(3, len(self) // 15))
        return distance > max(np.sort(distance)[-most - 1], _FAR)


def _evident_groups(table: Table, design: Design) -> str | None:
    """Rows of one patient or school would fake differences, whether or not the user says so."""
    named = repeated_identifiers(table, design.target.columns)
    many = (name for name in named if table[name].distinct >= _MANY_GROUPS)
    return min(many, key=lambda name: table[name].distinct, default=None)


def _distance(values: np.ndarray) -> np.ndarray:
    """(k, n) how far each value lies beyond the outer deciles of its line, skew allowed for."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=1)[..., None]
    least = (high - low) / 4
    above, below = np.maximum(high - middle, least), np.maximum(middle - low, least)
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = np.maximum((values - high) / above, (low - values) / below)
    return np.where(least > 1e-9, beyond, 0)


def _effect(column: Column, knots: int) -> np.ndarray:
    """(k, n) a spline of a quantity, or an indicator for each common level. Gaps have their own."""
    if column.kind == "category" or column.role == "code":
        codes, counts = column.levels.codes, column.levels.counts
        common = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        found = codes == common[counts[common] >= 3, None]
        return found[1:] if found.any(axis=0).all() else found
    if column.kind == "date":
        values = np.where(np.isnat(column.dates), np.nan, column.dates.astype(np.int64))
    else:
        values = column.seconds if column.kind == "duration" else column.numbers
    if (missing := np.isnan(values)).all():
        return np.empty((0, len(column)))
    places = knots_in(values[~missing], knots)
    span = np.ptp(places) or 1.0
    # Slips and codes for gaps should not decide an effect's ends.
    values = (np.where(missing, places[0], values) - places[0]) / span
    values = values.clip(-10, 10)
    gaps = [missing] * bool(missing.any())
    return np.vstack([values, bends(values, (places - places[0]) / span), *gaps])
