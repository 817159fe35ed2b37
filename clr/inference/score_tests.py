"""Robust score tests of whether a slope, or the height, changes inside a set of rows.

The largest of many is judged by its distribution under random sign flips of whole clusters: the
wild bootstrap. That allows for the search, for unequal and heavy-tailed noise, and for few groups.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from clr.model.fit import HC2, Fit

# If the null model leaves less than this share of an interaction, the rest is only spline error.
_ABSORBED = 0.05
_FLIPS, _BATCH = 1999, 200  # sign flips in all, and at a time
_ENOUGH = 30  # flips that beat the best statistic, after which more would change nothing
_CERTAIN = 5e-4  # a p-value below what the flips can resolve, where Bonferroni's bound is used
_TOO_FEW_TO_COUNT = 3  # with fewer flips beyond a statistic, Bonferroni's bound may be the tighter
_MOST_CLUSTERS_FLIPPED = 20_000  # with more, flips take long and power is plentiful
_MANY_SCORES = 2e6  # with more cluster scores than this, half the flips must do
_CHUNK = 2**19  # the numbers that are worked on at once, which then stay in the processor's cache


@dataclass(frozen=True, eq=False)
class ScoreTests:
    """The tests of M sets of rows in K directions: each slope, and then the height if asked.

    z: (M, K) standard normal where nothing differs. gain: (M, K) the fall in the loss.
    cluster_scores: (M, K, G) each cluster's part in z.
    tried: how many statistics the search could have chosen from, if more than are here.
    """

    z: np.ndarray
    gain: np.ndarray
    cluster_scores: np.ndarray
    tried: int = 0

    @property
    def largest(self) -> np.ndarray:
        """(M,) the largest |z| of each set."""
        return abs(self.z).max(axis=1)

    def among(self, offered: int) -> ScoreTests:
        """Return these as the tests that were screened from so many sets, which count as tried."""
        return replace(self, tried=offered * self.z.shape[1]) if offered > len(self.z) else self

    def p_values(self, z: np.ndarray | None = None) -> np.ndarray:
        """Return the chance that the largest of these statistics reaches each z under the null.

        Bonferroni's bound serves where it settles the matter, or where some were screened out.
        """
        z = self.largest if z is None else z
        count = max(self.tried, int(np.count_nonzero(self.z)), 1)
        bound = np.minimum(2 * count * special.ndtr(-z.astype(float)), 1)
        too_many = self.cluster_scores.shape[-1] > _MOST_CLUSTERS_FLIPPED
        if self.tried or too_many or not self.z.any() or (bound < _CERTAIN).all():
            return bound
        beaten = (self._maxima >= z[:, None] * (1 - 1e-5)).sum(axis=1)
        flipped = (1 + beaten) / (1 + len(self._maxima))
        return np.where(beaten < _TOO_FEW_TO_COUNT, np.minimum(bound, flipped), flipped)

    def p_values_in_families(self, families: np.ndarray) -> np.ndarray:
        """Return the p-values if the sets fall into families (M,) that share the level equally."""
        found, labels = np.empty(len(self.z)), np.unique(families)
        for label in labels:
            own = families == label
            tried = self.tried and max(self.tried - self.z[~own].size, 1)  # any screened out too
            part = ScoreTests(self.z[own], self.gain[own], self.cluster_scores[own], tried)
            found[own] = np.minimum(part.p_values() * len(labels), 1)
        return found

    @cached_property
    def _maxima(self) -> np.ndarray:
        """The largest |z| under each flip, drawn until more are needless (Besag and Clifford).

        The seed is fixed, so that a user cannot shop for a p-value.
        """
        scores = self.cluster_scores.reshape(-1, self.cluster_scores.shape[-1])
        rng = np.random.default_rng(7)
        flips = _FLIPS if scores.size < _MANY_SCORES else _FLIPS // 2
        found, best = np.empty(0), self.largest.max()
        certain = 2 * len(scores) * special.ndtr(-float(best)) < _CERTAIN
        while len(found) < (2 * _BATCH if certain else flips) and (found >= best).sum() < _ENOUGH:
            shape = (scores.shape[1], min(_BATCH, flips - len(found)))
            signs = rng.integers(2, size=shape, dtype="i1").astype("f4") * 2 - 1
            found = np.append(found, abs(scores @ signs).max(axis=0))
        return found


def score_tests(
    fit: Fit,
    masks: np.ndarray,
    predictors: np.ndarray,
    allowed: np.ndarray | None = None,
    height: bool = False,
) -> ScoreTests:
    """Return the tests of `inside × predictor` beside a null fit and `inside`, for masks (M, n).

    allowed: (M, d) the slopes to test. height: whether to test `inside` itself too.
    """
    vectors = fit.vectors.astype("f4")
    # An exact fit leaves only rounding, which must stay small.
    scale = np.sqrt(fit.dispersion) + 1e-7
    residuals = (fit.residuals / scale).astype("f4")
    directions = (np.vstack([predictors, np.ones(masks.shape[1])]) * fit.root).astype("f4")
    found = []
    step = max(_CHUNK // directions.size, 1)
    for start in range(0, len(masks), step):
        columns = masks[start : start + step, None] * directions
        plain = _plain_information(columns, directions)
        flat = columns.reshape(-1, columns.shape[-1])
        if fit.absorbed.rank:
            flat[:] = fit.absorbed.swept_out(flat, fit.root)
        flat -= (flat @ vectors.T) @ vectors
        shift = columns[:, -1].copy()
        length = np.linalg.norm(shift, axis=1, keepdims=True)
        shift /= np.where(length > 1e-2, length, np.inf)
        columns[:, :-1] -= (columns[:, :-1] @ shift[..., None]) * shift[:, None]
        left = residuals - (shift @ residuals)[:, None] * shift
        each = [_statistics(fit, columns[:, :-1], left, plain)]
        if height:
            each.append(_statistics(fit, shift[:, None], residuals[None], np.zeros(1)))
        found.append([np.concatenate(part, axis=1) for part in zip(*each, strict=True)])
    z, gain, scores = (np.concatenate(part) for part in zip(*found, strict=True))
    if allowed is not None:
        for values in (z, gain, scores):
            values[:, : allowed.shape[1]][~allowed] = 0
    return ScoreTests(z, gain * scale**2, scores)


def _plain_information(columns: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the squared length (M, d) of each interaction beside its own main effects alone."""
    root, spreads = directions[-1], []
    inside = np.einsum("mkn,mkn->mk", columns, columns), columns @ root
    outside = (directions**2).sum(axis=1) - inside[0], directions @ root - inside[1]
    for squares, sums in (inside, outside):
        spread = squares - sums**2 / np.maximum(sums[:, -1:], 1e-9)
        spreads.append(np.maximum(spread, 1e-9)[:, :-1])
    return spreads[0] * spreads[1] / (spreads[0] + spreads[1])


def _statistics(
    fit: Fit, columns: np.ndarray, residuals: np.ndarray, plain: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return z, gain and cluster scores from partialled columns (M, K, n) and residuals (M, n)."""
    score = (columns @ residuals[..., None])[..., 0]
    information = np.einsum("mkn,mkn->mk", columns, columns)
    usable = information > np.maximum(_ABSORBED * plain, 1e-6 * fit.rows / 100)
    corrected = fit.corrected_for_leverage(residuals, HC2)
    scores = fit.by_cluster(columns * corrected[:, None])
    # Under skewed noise a small set often misses the few large errors, and its own spread is then
    # far too low. So the variance is at least what equal noise would give.
    equal = information * ((corrected**2).sum(axis=1, keepdims=True) / fit.rows + 1e-6)
    variance = np.where(usable, np.maximum(np.einsum("mkg,mkg->mk", scores, scores), equal), np.inf)
    scores /= np.sqrt(variance)[..., None]
    return score / np.sqrt(variance), score**2 / np.where(usable, information, np.inf), scores
