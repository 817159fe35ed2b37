"""The lines inside a rule and outside it, allowing for the effects of the attribute columns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from clr.inference.averages import POINTS, Averages
from clr.inference.intervals import estimates_of
from clr.inference.null_models import NullModels
from clr.model.design import only_two
from clr.model.fit import HC2, Fit
from clr.model.moments import Moments
from clr.records.comparison import Band, Slope
from clr.records.evidence import SIGNIFICANCE, Estimate

_ROUNDING = 1e-9  # a standardised figure below this is an exact 0
# A sharp line has at most this share of the other rows' squared error, which is half their error,
# and leaves unexplained at most this share of what their line does.
_SHARP = 0.25


@dataclass(frozen=True, eq=False)
class TwoLines:
    """The line of the rows `inside` (n,) a rule, and that of the others.

    tried: the number of rules among which this one was chosen on these very rows. Intervals hold
    for all of them at once, by Bonferroni's method, since the winner of a search overstates its
    difference and a plain interval would often miss.

    Under a link, slopes and heights are on the link's scale, and bands and errors on the target's.
    """

    nulls: NullModels
    inside: np.ndarray
    tried: int = 1

    def slopes(self) -> tuple[Slope, ...]:
        """Return each predictor's slopes on both sides, their difference, and the pooled slope."""
        nulls, values, scores = self.nulls, self._fit.coefficients, self._cluster_scores
        sample, d = nulls.sample, len(nulls.predictors)
        pooled, weights = nulls.line, nulls.constant.weights
        if sample.follows:
            centred = nulls.predictors - np.average(nulls.predictors, 1, weights)[:, None]
            pooled = nulls.constant.extended(self._beyond_own_columns(centred, weights))
        pooled = nulls.converged(pooled)
        found = [
            (values[:d], scores[:d]),
            (values[d:], scores[d:]),
            (values[:d] - values[d:], scores[:d] - scores[d:]),
            (pooled.coefficients, pooled.cautious_root(pooled.influence())),
        ]
        scales = sample.scaling.scale[:-1]
        estimates = [self._estimates(*each, sample.scaling.fitted_unit / scales) for each in found]
        within, without = np.split((self._centred**2) @ nulls.constant.weights, 2)
        spread = np.sqrt(within * without / (within + without + 1e-300) / len(sample))
        sizes = np.nan_to_num([abs(each.value) for each in estimates[2]]) * spread * scales
        inside, outside, difference, overall = estimates
        return tuple(
            Slope(
                sample.design.labels[place],
                inside[place],
                outside[place],
                difference[place],
                overall[place],
                effect_size=float(sizes[place]),
                two_valued=bool(np.isin(x, (0, 1)).all()),
                step=sample.design.at(place)[0].step(scales[place], x),
                pair=only_two(x),
                averages=tuple(v for side in self._averages for v in side.before_and_after(place)),
            )
            for place, x in enumerate(sample.values.T[:-1])
        )

    def height(self) -> Estimate:
        """Return the step between the two sides, if they shared their slopes."""
        nulls, unit = self.nulls, self.nulls.sample.scaling.fitted_unit
        fit = nulls.converged(nulls.line.extended(self.inside[None]))
        return self._estimates(fit.coefficients, fit.cautious_root(fit.influence()), unit)[0]

    def steepness(self) -> float:
        """Return how many times as steep the line is inside, along the sides' shared slopes."""
        index = np.split(self._centred * np.tile(self.shared_slopes, 2)[:, None], 2)
        fit = self.nulls.converged(self._heights.extended(np.sum(index, axis=1)))
        inside, outside = fit.coefficients
        return float(inside / outside) if min(inside, outside) > 0 else np.nan

    @cached_property
    def shared_slopes(self) -> np.ndarray:
        """(d,) the standardised slopes of parallel lines, with each side at its own height."""
        shifted = self.nulls.constant.extended(self.inside[None])
        return self.nulls.converged(shifted.extended(self.nulls.predictors)).coefficients

    def bands(self, place: int) -> tuple[Band, ...]:
        """Return both lines over one predictor, with the other predictors at their average.

        Under a link, it is each side's predictions that are averaged.
        """
        nulls, slopes, scores = self.nulls, self._fit.coefficients, self._cluster_scores
        if self._averages:
            roots = scores[place :: len(nulls.predictors)] / nulls.sample.scaling.scale[place]
            pairs = zip(self._averages, roots, strict=True)
            return tuple(side.band(place, root, self._critical) for side, root in pairs)
        x, bands = nulls.predictors[place], []
        for side, (weights, centre, height) in enumerate(self._anchors(place)):
            at, rows = side * len(nulls.predictors) + place, weights > 0
            grid = np.linspace(x[rows].min(), x[rows].max(), POINTS) if rows.any() else x[:0]
            of_height = self._fit.sandwich_root(weights[None] / np.where(rows, self._fit.root, 1))
            of_line = of_height + np.outer(grid - centre, np.nan_to_num(scores[at]))
            y = self.in_units(height + slopes[at] * (grid - centre), -1)
            margin = self._critical * np.linalg.norm(of_line, axis=1) * nulls.sample.scaling.unit
            bands.append(Band(self.in_units(grid, place), y, margin))
        return tuple(bands)

    def partial_residuals(self, place: int) -> np.ndarray:
        """Return each row's line over one predictor plus its residual, or NaN if it is left out."""
        if self._averages:
            fit, values = self._fit, self.nulls.sample.values
            errors = values[:, -1] - fit.family.inverse_link(fit.linear_predictor)
            found = np.full(len(errors), np.nan)
            for side, band in zip(self._averages, self.bands(place), strict=True):
                if (rows := side.among).any():
                    found[rows] = np.interp(values[rows, place], band.x, band.y) + errors[rows]
            return found
        slopes = self._fit.coefficients.reshape(2, -1)[:, place]
        root, x = self._fit.root, self.nulls.predictors[place]
        lines = [
            height + slope * (x - centre)
            for slope, (_, centre, height) in zip(slopes, self._anchors(place), strict=True)
        ]
        residuals = self._fit.residuals / np.where(root > 0, root, np.nan)
        return self.in_units(np.where(self.inside, *lines) + residuals, -1)

    def in_units(self, values: np.ndarray, place: int) -> np.ndarray:
        """Return standardised values of a predictor, or at −1 of the target, in its own units."""
        scaling = self.nulls.sample.scaling
        return values * scaling.scale[place] + scaling.mean[place]

    @cached_property
    def side_losses(self) -> np.ndarray:
        """(2,) the residual variance about each side's plain line; NaN if its rows are too few."""
        sides = self._moments
        loss, rank = sides.own_loss()
        if self._averages:
            loss = np.array([self._loss_under_link(side) for side in self._sides])
        freedom = np.where(sides.count > rank + 2, sides.count - rank, np.nan)
        mean = loss / np.maximum(sides.mass, 1e-30)
        return mean * (mean > 1e-8) * sides.count / freedom  # less is the factorisation's jitter

    @property
    def sharp(self) -> bool:
        """Whether this is the paper's case: a close line inside, and mostly noise outside."""
        if self._averages:  # under a link, noise is small wherever the mean is
            return False
        (inside, outside), variances = self.side_losses, self._moments.target_variance
        # The other rows must be noisy, and not merely a mix of groups at different heights.
        fit, others = self._fit, ~self.inside
        residuals = fit.corrected_for_leverage(fit.residuals, HC2)
        noise = np.sum(residuals[others] ** 2) / (np.sum(fit.weights[others]) + 1e-300)
        explains_more = inside * variances[1] <= _SHARP * outside * variances[0]
        # Where the target is tiny, a line through all the rows has tiny errors too.
        little_happens = variances[0] < _SHARP**2 * variances[1] and outside < variances[1] / 2
        return bool(inside < _SHARP * min(outside, noise) and explains_more and not little_happens)

    @cached_property
    def _averages(self) -> list[Averages]:
        """Each side's average predictions, which are needed only under a link."""
        sample, fit = self.nulls.sample, self._fit
        if fit.family.is_linear:
            return []
        slopes = np.where(fit.estimable(), fit.coefficients, np.nan).reshape(2, -1)
        pairs = zip(self._sides, slopes / sample.scaling.scale[:-1], strict=True)
        return [Averages(sample, fit, side & ~self.nulls.far, own) for side, own in pairs]

    def _loss_under_link(self, side: np.ndarray) -> float:
        if not side.any():
            return 0.0
        sample = self.nulls.sample
        errors = sample.scaling.residuals(sample.rows[side], sample.line(side))
        return float(sample.row_weights[side] @ errors**2)

    @property
    def _sides(self) -> tuple[np.ndarray, np.ndarray]:
        return self.inside, ~self.inside

    @cached_property
    def _moments(self) -> Moments:
        return Moments.stack(map(self.nulls.sample.moments, self._sides))

    @cached_property
    def _side_weights(self) -> list[np.ndarray]:
        """For each side, the weight (n,) that each row has in that side's means."""
        masses = [side * self.nulls.constant.weights for side in self._sides]
        return [mass / (mass.sum() or 1) for mass in masses]

    @cached_property
    def _centred(self) -> np.ndarray:
        """(2d, n) the predictors about their means, on one side and then on the other."""
        x, pairs = self.nulls.predictors, zip(self._sides, self._side_weights, strict=True)
        return np.vstack([(x - (x @ weights)[:, None]) * side for side, weights in pairs])

    @cached_property
    def _heights(self) -> Fit:
        return self.nulls.controls.extended(self.inside[None])

    @cached_property
    def _fit(self) -> Fit:
        """Both lines. Its coefficients are the slopes inside, and then those outside."""
        sides = zip(np.split(self._centred, 2), self._side_weights, strict=True)
        columns = np.vstack([self._beyond_own_columns(*each) for each in sides])
        return self.nulls.converged(self._heights.extended(columns))

    def _beyond_own_columns(self, centred: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return predictors (d, n) with each square or product less its line in what it follows.

        The fit stays the same, but a column's coefficient becomes its average slope through all
        its terms, and not the slope with its own square held fixed.
        """
        result, root = centred.copy(), np.sqrt(weights)
        for place, own in self.nulls.sample.follows.items():
            line = np.linalg.lstsq((centred[own] * root).T, centred[place] * root, rcond=None)[0]
            result[place] -= line @ centred[own]
        return result

    @cached_property
    def _cluster_scores(self) -> np.ndarray:
        """(2d, G) the root of the slopes' sandwich covariance."""
        return self._fit.cautious_root(self._fit.influence())

    def _anchors(self, place: int) -> list[tuple[np.ndarray, float, float]]:
        """Return for each side its rows' weights, and a point (x, y) that its line goes through."""
        nulls, others = self.nulls, self.shared_slopes.copy()
        follows = nulls.sample.follows
        others[[place, *(each for each, own in follows.items() if own == [place])]] = 0
        x, adjusted = nulls.predictors[place], nulls.target - others @ nulls.predictors
        return [(weights, weights @ x, weights @ adjusted) for weights in self._side_weights]

    @cached_property
    def _critical(self) -> float:
        """Student's t, on no more degrees of freedom than the smaller side has clusters."""
        clusters = min(len(np.unique(self.nulls.sample.clusters[side])) for side in self._sides)
        freedom = min(clusters - 1, self._fit.rows - self._fit.rank)
        return float(-special.stdtrit(freedom, SIGNIFICANCE / 2 / self.tried))

    def _estimates(
        self, values: np.ndarray, scores: np.ndarray, units: np.ndarray | float
    ) -> list[Estimate]:
        errors = np.linalg.norm(scores, axis=1)
        values, errors = (each * (abs(each) > _ROUNDING) * units for each in (values, errors))
        return estimates_of(np.where(np.isnan(errors), np.nan, values), self._critical * errors)
