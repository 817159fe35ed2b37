"""A candidate's figures, from its errors on the rows that check it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from clr.inference.intervals import LogRatio, share_estimate
from clr.records.evidence import Estimate, Evidence


@dataclass(frozen=True, eq=False)
class Errors:
    """For n rows: whether the rule holds, and the errors of four ways to predict the target.

    Each of the four was fitted on the searched rows: the rule's `own` line, the `overall` line,
    the mean inside the rule, and the mean of all rows.
    """

    inside: np.ndarray
    clusters: np.ndarray
    weights: np.ndarray
    own: np.ndarray
    overall: np.ndarray
    inside_mean: np.ndarray
    overall_mean: np.ndarray

    @classmethod
    def pooled(cls, parts: Sequence[Errors]) -> Errors:
        """Return the errors of several sets of rows as those of one."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def by_cluster(self) -> Losses:
        """Return the squared errors, summed within each cluster."""
        cluster, inside = pd.factorize(self.clusters)[0], self.inside
        # Errors below this are rounding: an exact fit must not beat another exact fit.
        floor = 1e-20 * np.mean(self.overall_mean**2) or 1e-300

        def sums(values: np.ndarray, where: np.ndarray | bool = True) -> np.ndarray:
            return np.bincount(cluster, where * self.weights * np.maximum(values**2, floor))

        covered = np.bincount(cluster, inside)
        return Losses(
            rows=np.bincount(cluster),
            covered=covered,
            mass=np.bincount(cluster, self.weights),
            mass_inside=np.bincount(cluster, self.weights * inside),
            own=sums(self.own, inside),
            overall_inside=sums(self.overall, inside),
            mean_inside=sums(self.inside_mean, inside),
            overall=sums(self.overall),
            spread=sums(self.overall_mean),
            floor=floor,
            clusters_inside=int(np.count_nonzero(covered)),
        )


@dataclass(frozen=True, eq=False)
class Losses:
    """Sums (G,) within each of G independent clusters.

    rows, covered: the number of rows, and of those inside the rule.
    mass, mass_inside: the summed weights of the same rows.
    own, overall_inside, mean_inside: the squared errors inside the rule, of its own line, of the
        overall line and of the subgroup's mean.
    overall, spread: the squared errors on all rows, of the overall line and of the overall mean.
    floor: the squared error that is only rounding.
    """

    rows: np.ndarray
    covered: np.ndarray
    mass: np.ndarray
    mass_inside: np.ndarray
    own: np.ndarray
    overall_inside: np.ndarray
    mean_inside: np.ndarray
    overall: np.ndarray
    spread: np.ndarray
    floor: float
    clusters_inside: int


def evidence_of(losses: Losses, held_out: bool, intervals: bool) -> Evidence:
    """Return the figures of these losses. The goal that makes a claim adds the p-values.

    Intervals are left out where they would mislead: on searched rows, and on pooled folds.
    """

    def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
        if intervals:
            return LogRatio.of([above], [below]).interval()
        return np.array([above.sum() / below.sum() if below.any() else math.nan, np.nan, np.nan])

    def typical(sums: np.ndarray, mass: np.ndarray) -> Estimate:
        squares = ratio(sums, mass)
        return Estimate(*np.sqrt(squares * (squares > 2 * losses.floor)).tolist())

    def explained(sums: np.ndarray, spread: np.ndarray) -> Estimate:
        value, high, low = (1 - ratio(sums, spread)).tolist()
        return Estimate(value, low, high)

    coverage = share_estimate(losses.covered, losses.rows)
    return Evidence(
        held_out=held_out,
        rows=round(losses.rows.sum()),
        rows_inside=round(losses.covered.sum()),
        units_inside=losses.clusters_inside,
        coverage=coverage if intervals else Estimate(coverage.value),
        error=typical(losses.own, losses.mass_inside),
        overall_error_inside=typical(losses.overall_inside, losses.mass_inside),
        mean_error=typical(losses.mean_inside, losses.mass_inside),
        r2=explained(losses.own, losses.mean_inside),
        overall_error=typical(losses.overall, losses.mass),
        overall_r2=explained(losses.overall, losses.spread),
        spread=typical(losses.spread, losses.mass),
        p_value=math.nan,
        gain_p_value=math.nan,
    )
