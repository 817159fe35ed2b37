"""A steadier estimate of a rule's error, for small tables.

The mean squared error of a hundred rows hangs on its two or three largest residuals, so a search
that trusts it spends conditions on dodging those rows. Two things predict the error on new rows
better: the mean absolute residual, and how noisy rows of that kind are across the whole table.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clr.problem.attributes import Attributes

Rules = Sequence[Sequence[Sequence[int]]]

MAX_ROWS = 3000
_FULL_UP_TO, _NONE_FROM = 250, 750  # rows that a rule must cover
_BORROWED = 0.3  # the weight of the table's noise beside the rule's own
# A rule that is far quieter than its kind of row has found something that the table cannot vouch
# for or against, so the log ratio counts only up to here.
_REACH = 2.0
# A cut sits where it just misses the bad rows that were seen, so the edges of a further term let in
# new ones. Each such term (up to two) costs this power of how much worse the line does outside.
_STRAYS = 0.1
_MAX_CONTRAST = 100
_MAX_FEATURES = 400
_PENALTIES = np.geomspace(1, 1e5, 21)


@dataclass(frozen=True, eq=False)
class Steadying:
    """weight: from 1 for few rows down to 0. expected: (N,) each row's likely absolute error.

    cuts: the attributes that are cuts of a number or a date.
    """

    weight: float
    expected: np.ndarray
    cuts: frozenset[int]

    @classmethod
    def of(
        cls, rows: np.ndarray, attributes: Attributes, overall: np.ndarray, min_rows: int
    ) -> Steadying | None:
        """None where the rows are enough for the plain mean squared error."""
        weight = min((_NONE_FROM - min_rows) / (_NONE_FROM - _FULL_UP_TO), 1)
        if weight <= 0 or len(rows) > MAX_ROWS:
            return None
        smooth = _Smoother.of(_features(attributes, rows[:, :-1] @ overall[:-1]))
        # What the attributes explain of the residuals is misfit that a subgroup's line may mend.
        residuals = rows @ overall
        noise = abs(residuals - smooth(residuals))
        expected = np.maximum(smooth(noise), 0.15 * noise.mean()) + 1e-12
        items = enumerate(attributes.items)
        cuts = frozenset(i for i, item in items if any(c.is_bound for c in item.conditions))
        return cls(weight, expected, cuts)

    def factors(self, residuals: np.ndarray, masks: np.ndarray, rules: Rules) -> np.ndarray:
        """(R,) what to multiply the squared errors of R rules by. The first two are (R, N)."""
        errors = abs(residuals)
        inside, rows = errors * masks, masks.sum(axis=1) + 1e-12
        absolute = inside.sum(axis=1) + 1e-12
        squared = np.einsum("rn,rn->r", inside, inside) * rows + 1e-24
        borrowed = np.clip(2 * np.log((masks @ self.expected + 1e-12) / absolute), -_REACH, _REACH)
        outside = (errors.sum(axis=1) - inside.sum(axis=1)) / np.maximum(masks.shape[1] - rows, 1)
        contrast = np.clip((outside * rows / absolute) ** 2, 1, _MAX_CONTRAST)
        with_cuts = (sum(not self.cuts.isdisjoint(term) for term in rule) for rule in rules)
        exposed = [min(len(rule) - 1, n, 2) for rule, n in zip(rules, with_cuts, strict=True)]
        strays = contrast ** (_STRAYS * np.array(exposed))
        steadied = np.pi / 2 * absolute**2 / squared * np.exp(_BORROWED * borrowed) * strays
        return steadied**self.weight

    def row_losses(self, losses: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """(N,) squared errors recast to add up, near this rule, as the steadied error does."""
        parts = np.array([losses, np.sqrt(losses), self.expected])
        means = parts @ inside / max(inside.sum(), 1) + 1e-24
        borrowed = _BORROWED * (abs(2 * np.log(means[2] / means[1])) < _REACH)
        shares = np.array([1 - self.weight, *2 * self.weight * np.array([1 - borrowed, borrowed])])
        return means[0] * (shares / means @ parts + 1 - shares.sum())


@dataclass(frozen=True, eq=False)
class _Smoother:
    """Ridge regression on fixed features, with the penalty that the evidence favours."""

    basis: np.ndarray
    strengths: np.ndarray

    @classmethod
    def of(cls, features: np.ndarray) -> _Smoother:
        centred = features - features.mean(axis=0)
        strengths, axes = np.linalg.eigh(centred.T @ centred)
        kept = strengths > 1e-6
        return cls(centred @ (axes[:, kept] / np.sqrt(strengths[kept])), strengths[kept])

    def __call__(self, values: np.ndarray) -> np.ndarray:
        centred = values - values.mean()
        along = centred @ self.basis
        left = _PENALTIES[:, None] / (self.strengths + _PENALTIES[:, None])
        misfit = np.maximum(centred @ centred - (1 - left) @ along**2, 1e-24)
        best = np.argmax(np.log(left).sum(axis=1) - len(values) * np.log(misfit))
        return values.mean() + self.basis @ (along * (1 - left[best]))


def _features(attributes: Attributes, fitted: np.ndarray) -> np.ndarray:
    """(N, F): levels, quartiles of numbers, and eighths of the overall model's prediction."""
    coarse = [
        index
        for index, item in enumerate(attributes.items)
        if item.depth <= 1 and item.conditions[:1] and item.conditions[0].op not in (">", "!=")
    ]
    masks = [attributes.mask(index) for index in coarse[:: len(coarse) // _MAX_FEATURES + 1]]
    fitted = fitted.round(9)
    eighths = np.quantile(fitted, np.arange(1, 8) / 8, method="lower")
    return np.array([*masks, *(fitted > eighths[:, None])], float).T
