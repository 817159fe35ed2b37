"""Robust score tests of whether a slope, or the height, changes inside a set of rows.

The largest of many is judged by its distribution under random sign flips of whole units: the wild
bootstrap. That allows for the search, for unequal and heavy-tailed noise, and for few groups.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from clr.solvers.difference.basis import Basis

_ABSORBED = 0.05  # with less of an interaction left by the background, the rest is spline error
_FLIPS, _BATCH = 1999, 200
_ENOUGH = 30  # flips that beat the best statistic, after which more would change nothing
_CERTAIN = 5e-4
_CHUNK = 2**19  # numbers, which stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Scores:
    """For M sets of rows and K directions: each slope, and then the height if that is asked too.

    z: (M, K) standard normal where nothing differs. gain: (M, K) the fall in the loss.
    parts: (M, K, G) each unit's part in z.
    tried: how many statistics the search could have chosen from, if more than are here.
    """

    z: np.ndarray
    gain: np.ndarray
    parts: np.ndarray
    tried: int = 0

    @property
    def largest(self) -> np.ndarray:
        """(M,) the strongest evidence for each set."""
        return abs(self.z).max(axis=1)

    def among(self, offered: int) -> Scores:
        """As the few of so many sets that passed a quick look. The others still count as tried."""
        return replace(self, tried=offered * self.z.shape[1]) if offered > len(self.z) else self

    def p_values(self, z: np.ndarray | None = None) -> np.ndarray:
        """The chance that the largest of all these statistics reaches each z, if nothing differs.

        Bonferroni's bound serves where it settles the matter, or where some were screened out.
        """
        z = self.largest if z is None else z
        count = max(self.tried, int(np.count_nonzero(self.z)), 1)
        bound = np.minimum(2 * count * special.ndtr(-z.astype(float)), 1)
        if self.tried or not self.z.any() or (bound < _CERTAIN).all():
            return bound
        beaten = (self._maxima >= z[:, None] * (1 - 1e-5)).sum(axis=1)
        flipped = (1 + beaten) / (1 + len(self._maxima))
        return np.where(beaten < 3, np.minimum(bound, flipped), flipped)

    @cached_property
    def _maxima(self) -> np.ndarray:
        """Besag and Clifford's sequential sample. It is no choice of the user's, so has no seed."""
        parts, rng = self.parts.reshape(-1, self.parts.shape[-1]), np.random.default_rng(7)
        flips = _FLIPS if parts.size < 2e6 else _FLIPS // 2
        found, best = np.empty(0), self.largest.max()
        certain = 2 * len(parts) * special.ndtr(-float(best)) < _CERTAIN
        while len(found) < (2 * _BATCH if certain else flips) and (found >= best).sum() < _ENOUGH:
            shape = (parts.shape[1], min(_BATCH, flips - len(found)))
            signs = rng.integers(2, size=shape, dtype="i1").astype("f4") * 2 - 1
            found = np.append(found, abs(parts @ signs).max(axis=0))
        return found


def score_tests(
    basis: Basis,
    masks: np.ndarray,
    predictors: np.ndarray,
    allowed: np.ndarray | None = None,
    height: bool = False,
) -> Scores:
    """Add `inside × predictor` to the basis and `inside`, for each of the masks (M, n) in turn.

    allowed: (M, d) the slopes to test. height: also test `inside` itself.
    """
    vectors = basis.vectors.astype("f4")
    scale = np.sqrt(basis.noise) + 1e-7  # an exact fit leaves only rounding, which must stay small
    residuals = (basis.residuals / scale).astype("f4")
    directions = (np.vstack([predictors, np.ones(masks.shape[1])]) * basis.root).astype("f4")
    found = []
    step = max(_CHUNK // directions.size, 1)
    for start in range(0, len(masks), step):
        columns = masks[start : start + step, None] * directions
        plain = _plain_information(columns, directions)
        flat = columns.reshape(-1, columns.shape[-1])
        flat -= (flat @ vectors.T) @ vectors
        shift = columns[:, -1].copy()
        length = np.linalg.norm(shift, axis=1, keepdims=True)
        shift /= np.where(length > 1e-2, length, np.inf)
        columns[:, :-1] -= (columns[:, :-1] @ shift[..., None]) * shift[:, None]
        left = residuals - (shift @ residuals)[:, None] * shift
        each = [_statistics(basis, columns[:, :-1], left, plain)]
        if height:
            each.append(_statistics(basis, shift[:, None], residuals[None], np.zeros(1)))
        found.append([np.concatenate(part, axis=1) for part in zip(*each, strict=True)])
    z, gain, parts = (np.concatenate(part) for part in zip(*found, strict=True))
    if allowed is not None:
        for values in (z, gain, parts):
            values[:, : allowed.shape[1]][~allowed] = 0
    return Scores(z, gain * scale**2, parts)


def _plain_information(columns: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(M, d) the squared length of each interaction beside its own main effects alone."""
    root, spreads = directions[-1], []
    inside = np.einsum("mkn,mkn->mk", columns, columns), columns @ root
    outside = (directions**2).sum(axis=1) - inside[0], directions @ root - inside[1]
    for squares, sums in (inside, outside):
        spread = squares - sums**2 / np.maximum(sums[:, -1:], 1e-9)
        spreads.append(np.maximum(spread, 1e-9)[:, :-1])
    return spreads[0] * spreads[1] / (spreads[0] + spreads[1])


def _statistics(
    basis: Basis, columns: np.ndarray, residuals: np.ndarray, plain: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z, gain and parts, from columns (M, K, n) and residuals (M, n) with the rest taken out."""
    score = (columns @ residuals[..., None])[..., 0]
    information = np.einsum("mkn,mkn->mk", columns, columns)
    usable = information > np.maximum(_ABSORBED * plain, 1e-6 * basis.rows / 100)
    unshrunk = basis.unshrunk(residuals)
    parts = basis.by_unit(columns * unshrunk[:, None])
    # Under skewed noise a small set often misses the few large errors, and its own spread is then
    # far too low. So the variance is at least what equal noise would give.
    equal = information * ((unshrunk**2).sum(axis=1, keepdims=True) / basis.rows + 1e-6)
    variance = np.where(usable, np.maximum(np.einsum("mkg,mkg->mk", parts, parts), equal), np.inf)
    parts /= np.sqrt(variance)[..., None]
    return score / np.sqrt(variance), score**2 / np.where(usable, information, np.inf), parts
