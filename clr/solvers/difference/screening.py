"""Quick estimates of what a change of slope is worth, from sums over any number of sets of rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from clr.model.fit import Fit

_CLIPPED = 4  # standard deviations, beyond which a residual pulls no harder


@dataclass(frozen=True, eq=False)
class Screen:
    """Simple regressions of a background's residuals on each of K directions.

    values: (n, 3K + 3) what to sum over a set: 1, w, we, and then wx, wx² and wxe.
    """

    values: np.ndarray

    @classmethod
    def of(cls, fit: Fit, directions: np.ndarray) -> Screen:
        root, x = fit.root, directions * fit.root
        e = (fit.residuals / (np.sqrt(fit.dispersion) + 1e-7)).clip(-_CLIPPED, _CLIPPED)
        lines = [np.ones(len(root)), root**2, root * e, x * root, x * x, x * e]
        return cls(np.ascontiguousarray(np.vstack(lines).T))

    def gains(self, sums: np.ndarray) -> np.ndarray:
        """(…, K) the fall in the loss, in units of the noise, from each side's own slope."""
        (inside, within), (outside, without) = map(_slopes, (sums, self.values.sum(axis=0) - sums))
        return (inside - outside) ** 2 * within * without / (within + without)


def _slopes(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each slope (…, K), and the sum of squares that it rests on."""
    mass, e = np.maximum(sums[..., 1:2], 1e-9), sums[..., 2:3]
    x, xx, xe = np.split(sums[..., 3:], 3, axis=-1)
    spread = np.maximum(xx - x * x / mass, 0) + 1e-4 * xx + 1e-3
    return (xe - x * e / mass) / spread, spread
