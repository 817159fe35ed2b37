"""Each side's own line, allowing for the additive effects of the other attribute columns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from clr.model.moments import Moments
from clr.records.comparison import Band, Slope
from clr.records.evidence import LEVEL, Estimate
from clr.solvers.difference.background import Background
from clr.solvers.difference.basis import Basis

_POINTS = 21
_ROUNDING = 1e-9  # a standardised figure below this is an exact 0
# A sharp line has at most this share of the other rows' squared error, and leaves at most this
# share of what theirs leaves unexplained.
_SHARP = 0.25


@dataclass(frozen=True, eq=False)
class TwoLines:
    """inside: (n,). tried: the rules among which this one was chosen on these very rows.

    Intervals hold for all of those at once, by Bonferroni's method. The winner of a search
    overstates its difference, and a plain interval would often miss.
    """

    background: Background
    inside: np.ndarray
    tried: int = 1

    def slopes(self) -> tuple[Slope, ...]:
        background, (values, errors) = self.background, self._slopes
        scaling, d = background.scaling, len(background.predictors)
        pooled, shares = background.constant.coefficients(background.predictors)
        found = [
            (values[:d], errors[:d]),
            (values[d:], errors[d:]),
            (values[:d] - values[d:], errors[:d] - errors[d:]),
            (pooled, _errors(background.line, shares)),
        ]
        units = scaling.unit / scaling.scale[:-1]
        estimates = [self._estimates(v, e, units) for v, e in found]
        within, without = np.split((self._centred**2) @ background.constant.root**2, 2)
        spread = np.sqrt(within * without / (within + without + 1e-300) / background.weights.sum())
        worth = (
            np.nan_to_num([abs(each.value) for each in estimates[2]]) * spread * scaling.scale[:-1]
        )
        raw = background.predictors * scaling.scale[:-1, None] + scaling.mean[:-1, None]
        two_valued = (abs(raw * (1 - raw)) < 1e-9).all(axis=1).tolist()
        lines = zip(scaling.predictors, *estimates, worth.tolist(), two_valued, strict=True)
        return tuple(Slope(*each) for each in lines)

    def height(self) -> Estimate:
        """The step between the sides if they shared their slopes."""
        line, unit = self.background.line, self.background.scaling.unit
        value, shares = line.coefficients(self.inside[None])
        errors = _errors(line.extended(self.inside[None]), shares)
        return self._estimates(value, errors, np.array(unit))[0]

    def steepness(self) -> float:
        """How many times as steep the line is inside, along the slopes that the sides share."""
        index = np.split(self._centred * np.tile(self.shared_slopes, 2)[:, None], 2)
        inside, outside = self._heights.coefficients(np.sum(index, axis=1))[0]
        return float(inside / outside) if min(inside, outside) > 0 else np.nan

    @cached_property
    def shared_slopes(self) -> np.ndarray:
        """(d,) standardised, with each side at its own height."""
        shifted = self.background.constant.extended(self.inside[None])
        return shifted.coefficients(self.background.predictors)[0]

    def bands(self, place: int) -> tuple[Band, ...]:
        """Both lines over one predictor, with the others at their average. None without a slope."""
        background, (values, errors) = self.background, self._slopes
        x, bands = background.predictors[place], []
        for side, (share, centre, height) in enumerate(self._anchors(place)):
            at, rows = side * len(background.predictors) + place, share > 0
            grid = np.linspace(x[rows].min(), x[rows].max(), _POINTS) if rows.any() else x[:0]
            root = np.where(rows, background.constant.root, 1)
            moves = _errors(self._fit, (share / root)[None]) + np.outer(
                grid - centre, np.nan_to_num(errors[at])
            )
            y = self.in_units(height + values[at] * (grid - centre), -1)
            margin = self._critical * np.linalg.norm(moves, axis=1) * background.scaling.unit
            bands.append(Band(self.in_units(grid, place), y, margin))
        return tuple(bands)

    def partial_residuals(self, place: int) -> np.ndarray:
        """(n,) each row's line over one predictor, plus its residual. NaN if it is left out."""
        background, slopes = self.background, self._slopes[0].reshape(2, -1)[:, place]
        root, x = background.constant.root, background.predictors[place]
        lines = [h + b * (x - c) for b, (_, c, h) in zip(slopes, self._anchors(place), strict=True)]
        residuals = self._fit.residuals / np.where(root > 0, root, np.nan)
        return self.in_units(np.where(self.inside, *lines) + residuals, -1)

    def in_units(self, values: np.ndarray, place: int) -> np.ndarray:
        scaling = self.background.scaling
        return values * scaling.scale[place] + scaling.mean[place]

    @cached_property
    def side_losses(self) -> np.ndarray:
        """(2,) the noise variance about each side's plain line. NaN where its rows are too few."""
        sides = self._moments
        loss, rank = sides.own_loss()
        spare = np.where(sides.count > rank + 2, sides.count - rank, np.nan)
        mean = loss / np.maximum(sides.mass, 1e-30)
        return mean * (mean > 1e-8) * sides.count / spare  # less is the factorisation's own jitter

    @property
    def sharp(self) -> bool:
        """The paper's case: a close line inside, and mostly noise outside."""
        (inside, outside), variances = self.side_losses, self._moments.target_variance
        # The other rows must be noisy, and not merely a mix of groups at different heights.
        left, root = self._fit.unshrunk(self._fit.residuals), self._fit.root
        noise = np.sum(left[~self.inside] ** 2) / (np.sum(root[~self.inside] ** 2) + 1e-300)
        explains_more = inside * variances[1] <= _SHARP * outside * variances[0]
        # Where the target is tiny, a line through all the rows has tiny errors too.
        little_happens = variances[0] < _SHARP**2 * variances[1] and outside < variances[1] / 2
        return bool(inside < _SHARP * min(outside, noise) and explains_more and not little_happens)

    @cached_property
    def _moments(self) -> Moments:
        return Moments.stack(map(self.background.moments, self._sides))

    @property
    def _sides(self) -> tuple[np.ndarray, np.ndarray]:
        return self.inside, ~self.inside

    @cached_property
    def _shares(self) -> list[np.ndarray]:
        """Each row's share (n,) in either side's means."""
        masses = [side * self.background.constant.root**2 for side in self._sides]
        return [mass / (mass.sum() or 1) for mass in masses]

    @cached_property
    def _centred(self) -> np.ndarray:
        """(2d, n) the predictors about their means, on one side and then the other."""
        x, pairs = self.background.predictors, zip(self._sides, self._shares, strict=True)
        return np.vstack([(x - (x @ share)[:, None]) * side for side, share in pairs])

    @cached_property
    def _heights(self) -> Basis:
        return self.background.heights[0].extended(self.inside[None])

    @cached_property
    def _fit(self) -> Basis:
        return self._heights.extended(self._centred)

    @cached_property
    def _slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """(2d,) and each unit's part (2d, G) in their errors."""
        values, shares = self._heights.coefficients(self._centred)
        return values, _errors(self._fit, shares)

    def _anchors(self, place: int) -> list[tuple[np.ndarray, float, float]]:
        """For each side: its rows' shares, and a point (x, y) that its line goes through."""
        background, others = self.background, self.shared_slopes.copy()
        others[place] = 0
        x = background.predictors[place]
        adjusted = background.target - others @ background.predictors
        return [(share, share @ x, share @ adjusted) for share in self._shares]

    @cached_property
    def _critical(self) -> float:
        """Student's t, on no more degrees of freedom than the smaller side has units."""
        units = min(len(np.unique(self.background.units[side])) for side in self._sides)
        freedom = min(units - 1, self._fit.rows - self._fit.rank)
        return float(-special.stdtrit(freedom, (1 - LEVEL) / 2 / self.tried))

    def _estimates(
        self, values: np.ndarray, errors: np.ndarray, units: np.ndarray
    ) -> list[Estimate]:
        sizes = np.linalg.norm(errors, axis=1)
        values, sizes = (each * (abs(each) > _ROUNDING) * units for each in (values, sizes))
        values, margins = np.where(np.isnan(sizes), np.nan, values), self._critical * sizes
        return [
            Estimate(*each) for each in np.c_[values, values - margins, values + margins].tolist()
        ]


def _errors(fit: Basis, shares: np.ndarray) -> np.ndarray:
    """(k, G) each unit's part in the HC3 errors of estimates with these shares (k, n)."""
    return fit.by_unit(shares * fit.unshrunk(fit.residuals, power=1))
