"""The null models: the simpler accounts of a table that a difference in slopes has to outlast.

Each is a regression on all the rows, in which no slope depends on a rule. From the simplest, they
are the plain line; the line with the additive effects of the attribute columns; that with a curve
in each predictor; and that with a link, which is a curve in the fitted value.

In a logistic or Poisson family each is least squares on a working response. The plain line has its
own. The others share that of the additive model, so that their losses can be compared.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clr.model.additive import AdditiveTerm
from clr.model.fit import Fit
from clr.model.splines import knot_count, place_knots, spline_columns
from clr.prepare.sample import Sample
from clr.prepare.selection import rule_columns
from clr.rules.conditions import Condition

_MOST_COLUMNS = 160  # for all the attributes' effects together, which bounds the time taken
_ROWS_A_COLUMN = 4  # so that most of the degrees of freedom are left for the tests
# A far row lies beyond an outer decile by this many times that decile's distance from the median.
# For a normal variable that is 6.4 standard deviations, which never happens by chance.
_FAR = 4
_FEW = 0.01  # at most this share of the rows count as far, since more would be a subgroup
# An attribute's effect must leave this share of each predictor's variance. Otherwise the
# predictor's slope would no longer mean what its name says.
_LEFT_TO_VARY = 0.1
_INDEX_STEPS, _INCREMENT = 3, 1e-4  # Gauss–Newton steps, and the step of a numerical derivative


@dataclass(frozen=True, eq=False)
class NullModels:
    """The null models of a sample of n rows and d predictors. Each is fitted when first needed.

    robust: whether the few far-out rows are left out of them.
    """

    sample: Sample
    robust: bool = True
    _needs_link: dict[bytes, bool] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.sample)

    @cached_property
    def predictors(self) -> np.ndarray:
        """(d, n) the standardised predictors."""
        return self.sample.rows[:, 1:-1].T.copy()

    @cached_property
    def target(self) -> np.ndarray:
        """(n,) the standardised target."""
        return self.sample.rows[:, -1].copy()

    @cached_property
    def predictor_columns(self) -> list[frozenset[str]]:
        """The table's columns that each of the d predictors is made of."""
        return [frozenset(v.columns) for v in self.sample.design.predictors for _ in v.labels]

    @cached_property
    def attribute_columns(self) -> list[str]:
        """The columns whose effects are allowed for, whichever of them a rule happens to use."""
        table, options = self.sample.table, self.sample.options
        named = (i.column if isinstance(i, Condition) else i for i in options.attributes or ())
        names = {*named, *rule_columns(options)} - set(self.sample.design.target.columns)
        return sorted(name for name in names if name in table and table[name].role != "nested")

    def uncut_by(self, columns: Collection[str]) -> np.ndarray:
        """Return a mask (d,) of the predictors that are made of none of a rule's columns.

        A slope that changes along its own predictor is a curve, and no difference in slopes.
        """
        return np.array([each.isdisjoint(columns) for each in self.predictor_columns], bool)

    @cached_property
    def far(self) -> np.ndarray:
        """(n,) the few rows far out in a predictor, or far off the line through the others."""
        if not self.robust:
            return np.zeros(len(self), bool)
        # They are counted apart, or a predictor's long tail would crowd out a slip in the target.
        out = self._farthest(_distance(self.predictors).max(axis=0))
        if not (self.sample.design.family.is_linear and self.sample.events.all()):
            return out  # a rare event is far off any line, and is no slip
        near = self._intercept(~out).extended(self.predictors)
        return out | self._farthest(_distance(near.residuals[None])[0])

    @cached_property
    def line_with_far_rows(self) -> Fit:
        """The plain line through every row. All the other models leave out the far rows."""
        return self._intercept(np.ones(len(self), bool), self.predictors).extended(self.predictors)

    @cached_property
    def constant(self) -> Fit:
        """The intercept alone."""
        if self.sample.design.family.is_linear:
            return self._intercept(~self.far)
        return self._intercept(~self.far, self.predictors, *self.curves, *self.effects.values())

    @cached_property
    def line(self) -> Fit:
        """The plain line."""
        if not self.far.any():
            return self.line_with_far_rows
        return self._intercept(~self.far, self.predictors).extended(self.predictors)

    @cached_property
    def effects(self) -> dict[str, np.ndarray]:
        """Columns (k, n) for each attribute outside the line, as far as there is room.

        Those that explain most of the line's residuals come first.
        """
        sample, line = self.sample, self.line
        names = [name for name in self.attribute_columns if name not in sample.design.inputs]
        knots = knot_count(len(np.unique(sample.clusters)))
        columns = (sample.table[name] for name in names)
        blocks = {each.name: AdditiveTerm.of(each, knots).columns(each) for each in columns}
        room = min(_MOST_COLUMNS, self._informative_rows // _ROWS_A_COLUMN - line.rank)
        kept = {}
        for name in sorted(blocks, key=lambda name: -round(line.gain(blocks[name]), 6)):
            if 0 < len(blocks[name]) <= room:
                kept[name], room = blocks[name], room - len(blocks[name])
        return kept

    @property
    def controls(self) -> Fit:
        """The attributes' effects alone, less any that would stand in for a predictor."""
        return self._controls[0]

    @property
    def adjusted_for(self) -> tuple[str, ...]:
        """The names of the attributes in `controls`."""
        return self._controls[1]

    @cached_property
    def adjusted(self) -> Fit:
        """The line with the controls."""
        return self.controls.extended(self.predictors)

    @cached_property
    def curves(self) -> list[np.ndarray]:
        """The spline columns (k, n) of each predictor. One with two values has none."""
        count = knot_count(self._informative_rows * 4 // max(len(self.predictors), 4))
        return [spline_columns(each, place_knots(each, count)) for each in self.predictors]

    @cached_property
    def bent(self) -> Fit:
        """The plain line with a curve in every predictor."""
        return self.line.extended(np.vstack(self.curves))

    @cached_property
    def curved(self) -> Fit:
        """The adjusted line with only the curves that BIC asks for, as a fair rival to the link."""
        fit = self.adjusted
        for curve in sorted(self.curves, key=fit.gain, reverse=True):
            if fit.bic_with(curve) >= fit.bic_with(curve[:0]):
                break
            fit = fit.extended(curve)
        return fit

    @cached_property
    def additive(self) -> Fit:
        """The additive model: every attribute's effect, and a curve in every predictor."""
        others = [block for name, block in self.effects.items() if name not in self.adjusted_for]
        return self.adjusted.extended(np.vstack([*self.curves, *others]))

    @cached_property
    def index(self) -> np.ndarray:
        """(n,) the sum of effects of which the target is most nearly one smooth function.

        This is a single-index model, refined from the adjusted line by Gauss–Newton steps.
        """
        index = self.adjusted.linear_predictor
        parts = np.vstack([self.predictors, index - self.adjusted.coefficients @ self.predictors])
        best, least = index, np.inf
        for _ in range(_INDEX_STEPS):
            knots = place_knots(index, knot_count(len(self)))
            spline, moved = (
                np.vstack([at, spline_columns(at, knots)]) for at in (index, index + _INCREMENT)
            )
            fit = self.constant.extended(spline)
            if fit.loss >= least:
                break
            best, least = index, fit.loss
            steepness = fit.coefficients @ (moved - spline) / _INCREMENT
            index = index + fit.extended(parts * steepness).coefficients @ parts
        return best

    @cached_property
    def link(self) -> np.ndarray:
        """(k, n) the spline columns of the index."""
        return spline_columns(self.index, place_knots(self.index, knot_count(len(self))))

    @cached_property
    def linked(self) -> Fit:
        """The adjusted line with a link."""
        return self.adjusted.extended(self.link)

    @cached_property
    def additive_and_linked(self) -> Fit:
        """The additive model with a link, and with Tukey's term so that curves may multiply."""
        return self.additive.extended(np.vstack([self.link, self.additive.linear_predictor**2]))

    def needs_link(self, inside: np.ndarray) -> bool:
        """Return whether the best model by BIC has a link, even if a slope may differ inside.

        A link can mimic two straight lines exactly, so it must do more than that.
        """
        key = np.packbits(inside).tobytes()
        if key not in self._needs_link:
            interactions = inside * self.predictors
            shifted = self.additive.extended(inside[None])
            left = shifted.partialled_out(interactions)
            gains = (left @ shifted.residuals) ** 2 / ((left**2).sum(axis=1) + 1e-9)
            columns = np.vstack([inside, interactions[np.argmax(gains)]])
            without = min(fit.bic_with(columns) for fit in (self.curved, self.additive))
            quadratic = self.adjusted.extended(self.index[None] ** 2)
            linked = (quadratic, self.linked, self.additive_and_linked)
            least = min(fit.bic_with(columns[:count]) for fit in linked for count in (1, 2))
            self._needs_link[key] = least < without
        return self._needs_link[key]

    def full(self, inside: np.ndarray) -> Fit:
        """Return every simpler account at once, as the null model for a rule's slopes."""
        return self.additive_and_linked if self.needs_link(inside) else self.additive

    @cached_property
    def _controls(self) -> tuple[Fit, tuple[str, ...]]:
        fit, names = self.constant, []
        left = fit.partialled_out(self.predictors)
        least = _LEFT_TO_VARY * (left**2).sum(axis=1)
        for name, block in self.effects.items():
            wider = fit.extended(block)
            new = wider.vectors[fit.rank :]
            after = left - (left @ new.T) @ new
            if ((after**2).sum(axis=1) >= least).all():
                fit, left = wider, after
                names.append(name)
        return fit, tuple(names)

    def converged(self, fit: Fit) -> Fit:
        """Return the full fit, in the design's family, of one of these models or its extension."""
        if self.sample.design.family.is_linear:
            return fit
        return self._under_link(fit.weights > 0, *fit.columns[1:])

    def _under_link(self, kept: np.ndarray, *blocks: np.ndarray) -> Fit:
        sample, (*others, last) = self.sample, blocks
        weights, family = sample.row_weights * kept, sample.design.family
        fit = Fit.empty(sample.values[:, -1], weights, sample.clusters, family)
        return fit.one_step(np.vstack([np.ones(len(self)), *others])).extended(last).finite()

    def _intercept(self, kept: np.ndarray, *blocks: np.ndarray) -> Fit:
        """Return the intercept alone. Under a link, it is linearised at the fit to these blocks."""
        sample = self.sample
        if not sample.design.family.is_linear:
            sample = sample.linearised(self._under_link(kept, np.vstack(blocks)).linear_predictor)
        target, weights = sample.rows[:, -1].copy(), sample.row_weights * kept
        return Fit.empty(target, weights, self.sample.clusters).with_intercept()

    @cached_property
    def _informative_rows(self) -> int:
        """The rows that bound a model's size. Under a link, those with the rarer outcome."""
        if self.sample.design.family.is_linear:
            return self.line.rows
        return len(self) - int(np.unique(self.target, return_counts=True)[1].max())

    def _farthest(self, distance: np.ndarray) -> np.ndarray:
        most = max(int(_FEW * len(self)), min(3, len(self) // 15))  # small tables have slips too
        return distance > max(np.sort(distance)[-most - 1], _FAR)


def _distance(values: np.ndarray) -> np.ndarray:
    """Return how far values (k, n) lie beyond their outer deciles, allowing for skew."""
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=1)[..., None]
    least = (high - low) / 4  # or a pile of equal values would make all its neighbours far
    above, below = np.maximum(high - middle, least), np.maximum(middle - low, least)
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = np.maximum((values - high) / above, (low - values) / below)
    return np.where(least > 1e-9, beyond, 0)
