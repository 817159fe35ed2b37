"""Intervals and tests that hold under skewed noise and for rows that come in clusters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from clr.model.families import POISSON
from clr.model.fit import Fit
from clr.records.evidence import LEVEL, Estimate

# One large error already raises both a mean and its standard error, so it may not also take the
# degrees of freedom below this.
LEAST_FREEDOM = 8
_PERMUTATIONS = 1999  # so that a p-value is a multiple of 1 in 2,000
_MAX_PERMUTED_ROWS = 3000  # with more, a gamma distribution is as accurate and far quicker


@dataclass(frozen=True)
class LogRatio:
    """The logarithm of a ratio of sums, with a standard error and its degrees of freedom."""

    value: float
    error: float
    freedom: float

    @classmethod
    def of(cls, above: Sequence[np.ndarray], below: Sequence[np.ndarray]) -> LogRatio:
        """Return log(Π Σabove / Π Σbelow) from each cluster's sums (G,), with a jackknife error.

        When a few clusters dominate, as under heavy tails, the standard error is itself uncertain:
        Satterthwaite's degrees of freedom then fall, and the interval widens.
        """
        signed = [(1, sums) for sums in above] + [(-1, sums) for sums in below]
        with np.errstate(divide="ignore", invalid="ignore"):
            value = float(sum(sign * np.log(sums.sum()) for sign, sums in signed))
            shifts = np.sum([sign * np.log1p(-sums / sums.sum()) for sign, sums in signed], axis=0)
        clusters = len(shifts)
        if clusters < 3 or not np.isfinite(shifts).all():
            return cls(value, math.nan, math.nan)
        squares = (shifts - shifts.mean()) ** 2
        variance = squares.sum() * (clusters - 1) / clusters
        variance_of_variance = clusters * squares.var()
        freedom = (
            max(2 * squares.sum() ** 2 / variance_of_variance, LEAST_FREEDOM)
            if variance_of_variance
            else math.inf
        )
        freedom = min(freedom, *(int(np.count_nonzero(sums)) - 1 for _, sums in signed))
        return cls(value, math.sqrt(variance), freedom)

    def interval(self) -> np.ndarray:
        """Return the ratio itself, and the two ends of its interval."""
        margin = t_quantile(self.freedom) * self.error
        return np.exp(self.value + np.array([0, -margin, margin]).clip(-50, 50))

    @property
    def p_below_one(self) -> float:
        """The one-sided p-value for the claim that the ratio is below 1."""
        if not self.error > 0:
            return 0.0 if self.error == 0 and self.value < -1e-9 else 1.0
        return float(special.stdtr(self.freedom, self.value / self.error))


def estimates_of(values: np.ndarray, margins: np.ndarray | float) -> list[Estimate]:
    """Return each value with the interval of value ± margin."""
    return [Estimate(*each) for each in np.c_[values, values - margins, values + margins].tolist()]


def t_quantile(freedom: float) -> float:
    """Return the multiple of a standard error that gives a two-sided interval."""
    return float(special.stdtrit(freedom, (1 + LEVEL) / 2))


def share_estimate(part: np.ndarray, whole: np.ndarray) -> Estimate:
    """Return Σpart / Σwhole over clusters, with Wilson's interval at the effective sample size."""
    share = part.sum() / whole.sum()
    variance = np.sum((part - share * whole) ** 2) / whole.sum() ** 2
    rows = min(share * (1 - share) / variance, whole.sum()) if variance else len(whole)
    z2 = special.ndtri((1 + LEVEL) / 2) ** 2 / rows
    margin = math.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    low, high = ((share + z2 / 2 + sign * margin) / (1 + z2) for sign in (-1, 1))
    return Estimate(float(share), max(float(low), 0.0), min(float(high), 1.0))


class RandomSubsets:
    """How low the mean of the losses (n,) gets in a subset of rows picked blindly.

    A small subgroup often misses the few large errors of skewed noise, and then has both a low
    mean and a low standard error. A t-test is fooled by that; this comparison is not.
    """

    def __init__(self, losses: np.ndarray, seed: int, weights: np.ndarray | None = None) -> None:
        weights = np.ones(len(losses)) if weights is None else weights / weights.mean()
        self._losses, self._weights, self._seed, self._rows = losses, weights, seed, len(losses)
        self._mean = np.mean(weights * losses)
        self._variance = np.mean((weights * (losses - self._mean)) ** 2)

    def p_value(self, losses: np.ndarray, weights: np.ndarray | None = None) -> float:
        """Return the chance that as many blindly picked rows have a mean as low as `losses`."""
        if not 0 < len(losses) < self._rows or not self._variance:
            return 1.0
        mean = np.average(losses, weights=weights)
        if self._rows <= _MAX_PERMUTED_ROWS:
            picked = _permutations(self._rows, self._seed)[:, : len(losses)]
            mass = self._weights[picked].sum(axis=1) if np.ptp(self._weights) else len(losses)
            means = (self._weights * self._losses)[picked].sum(axis=1) / mass
            as_low = np.count_nonzero(means <= mean * (1 + 1e-9))
            return (1 + as_low) / (1 + _PERMUTATIONS)
        # With many rows the mean is close to a gamma variable with the same two moments.
        variance = self._variance * (1 / len(losses) - 1 / self._rows)
        shape = self._mean**2 / variance
        return float(special.gammainc(shape, shape * mean / self._mean))


@lru_cache(maxsize=1)
def _permutations(rows: int, seed: int) -> np.ndarray:
    copies = np.tile(np.arange(rows), (_PERMUTATIONS, 1))
    return np.random.default_rng([seed, 4]).permuted(copies, axis=1).astype(np.int16)


def chance_of_so_few(events: np.ndarray, inside: np.ndarray) -> float:
    """Return the chance that a blind subset holds as few of the events (n,) as `inside` (n,) does.

    This is Fisher's exact test, on one side.
    """
    rows, picked, total = len(events), int(inside.sum()), int(events.sum())
    held = np.arange(max(picked + total - rows, 0), np.sum(events & inside) + 1)

    def log_ways(among: int, chosen: np.ndarray | int) -> np.ndarray:
        return -np.log(among + 1) - special.betaln(among - chosen + 1, chosen + 1)

    ways = log_ways(total, held) + log_ways(rows - total, picked - held) - log_ways(rows, picked)
    return min(float(np.exp(ways).sum()), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values corrected by Holm's method, with half of the weight on the first.

    The first is the candidate ranked best before any held-out row was seen.
    """
    weights = np.ones(len(p_values))
    weights[0] = max(len(p_values) - 1, 1)
    order = np.argsort(np.array(p_values) / weights, kind="stable")
    left = np.cumsum(weights[order][::-1])[::-1]
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate((np.array(p_values) / weights)[order] * left)
    return corrected.clip(max=1).tolist()


def spread_power(errors: np.ndarray, variances: np.ndarray) -> float:
    """Return the power of the family's variances (n,) to which the errors (n,) are proportional.

    It lies between 1/2, as for Poisson counts, and 1, as for amounts or much overdispersion.
    """
    if len(errors) < 3:
        return 0.5
    fit = Fit.empty(abs(errors), family=POISSON).with_intercept().extended(np.log(variances)[None])
    return float(fit.coefficients[0].clip(0.5, 1))


def prediction_margin(residuals: np.ndarray) -> float:
    """Return the ± that holds a new row's error 95 times in 100.

    From 19 residuals on it is the split conformal margin. With fewer it assumes normal errors.
    """
    rank = math.ceil(LEVEL * (len(residuals) + 1) - 1e-9)
    if rank <= len(residuals):
        return float(np.partition(abs(residuals), rank - 1)[rank - 1])
    if len(residuals) < 3:
        return math.nan
    normal = t_quantile(len(residuals)) * np.sqrt(np.mean(residuals**2))
    return float(max(normal, abs(residuals).max()))
