"""What makes one rule better than another. Lower scores are better."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clr.model.moments import Moments, quadratic_form
from clr.solvers.problem import Indices, Problem, Reference
from clr.solvers.pruning import pruned

# The price of one condition, in log error, when a rule must cover 100 rows, and how it falls with
# more. A further term has far more ways to fit noise than a further condition, and costs extra.
PRICE = 0.03
PRICE_DECAY = 0.6
TERM_SURCHARGE = 6.0
# Squared errors below this share of the target's variance are rounding.
FLOOR = 1e-8
STRICT = 1e3  # a penalty for covering too few rows that no fall in the error can make up for
# A rule whose loss is over this share of the bound pays steeply, so a search ends inside the bound.
_NEAR_THE_BOUND, _BOUND_PENALTY = 0.98, 30


def complexity(terms: Sequence[Sized]) -> float:
    """Return the size of a rule, on which the price is paid."""
    return sum(map(len, terms)) + TERM_SURCHARGE * (len(terms) - 1)


def own_mean(moments: Moments, overall: np.ndarray) -> np.ndarray:
    """Return the models that predict each set's own mean. Against them a score is log(1 − R²)."""
    models = np.zeros((*moments.count.shape, len(overall)))
    models[..., 0], models[..., -1] = moments.means[..., len(overall) - 1], -1
    return models


def overall_line(moments: Moments, overall: np.ndarray) -> np.ndarray:
    """Return the overall model. Against it, the score measures what a rule's own line gains."""
    return overall


def as_least_squares(problem: Problem) -> Problem:
    """Return the problem whose moments stand in for one under a link, or else the problem itself.

    A low error and a high R² are sought in the target itself. A gain is sought in the working
    response, or else the link's own bend would pass for one.
    """
    return problem.linearised if problem.reference is overall_line else problem.without_link


class Totals(NamedTuple):
    """The sums from which some rules' scores are worked out. They broadcast together.

    loss: the line's summed squared error. baseline: the reference's, or the mass if there is none.
    rank: the coefficients fitted.
    """

    rows: np.ndarray
    mass: np.ndarray
    loss: np.ndarray
    baseline: np.ndarray
    rank: np.ndarray


@dataclass(frozen=True, eq=False)
class Objective:
    """log(loss / baseline) + price × size, with the loss corrected for the coefficients fitted."""

    reference: Reference | None
    min_rows: int
    price: float
    overall: np.ndarray
    max_loss: float

    @classmethod
    def of(cls, problem: Problem) -> Objective:
        return cls(
            reference=problem.reference,
            min_rows=problem.min_rows,
            price=PRICE * (100 / problem.min_rows) ** PRICE_DECAY,
            overall=problem.overall,
            max_loss=((problem.options.max_error or math.inf) / problem.scaling.unit) ** 2,
        )

    @property
    def allows_pruning(self) -> bool:
        """Whether to drop needless conditions. That could lower R² or gain, or break max_error."""
        return self.reference is None and self.max_loss == math.inf

    def totals(self, moments: Moments) -> Totals:
        """Return the totals of each set of rows under its own fit."""
        (loss, rank), baseline = moments.own_loss(), moments.mass
        if self.reference is not None:
            form = quadratic_form(self.reference(moments, self.overall))
            baseline = np.vecdot(moments.sums, form)
        return Totals(moments.count, moments.mass, loss, baseline, rank)

    def score(
        self, rules: Moments | Totals, size: np.ndarray | float, penalty: float = STRICT
    ) -> np.ndarray:
        """Return the rules' scores. Covering too few rows costs `penalty` × the log shortfall."""
        totals = self.totals(rules) if isinstance(rules, Moments) else rules
        rows, mass = np.maximum(totals.rows, 0.5), np.maximum(totals.mass, 1e-20)
        loss, baseline = np.maximum(totals.loss, 0), np.maximum(totals.baseline, 0)
        # Generalised cross-validation, with the noise as one more parameter.
        optimism = rows / np.maximum(rows - (totals.rank + 1), 1e-3)
        # Where the baseline is nothing, so is the loss, and nothing has been explained or gained.
        score = np.log((loss + FLOOR * mass) / (baseline + FLOOR * mass) * optimism * optimism)
        shortfall = np.log(np.maximum((self.min_rows - 0.25) / rows, 1))
        score += penalty * (shortfall + (shortfall > 0) if penalty == STRICT else shortfall)
        if self.max_loss < math.inf:
            score += _BOUND_PENALTY * np.log(
                np.maximum(loss / mass / (_NEAR_THE_BOUND * self.max_loss), 1)
            )
        return score + self.price * size


def score_rule(problem: Problem, terms: Sequence[Indices]) -> float:
    """Return the score of a rule with its own fit, on all the rows, whatever its coverage.

    A needless condition is paid for, and earns nothing.
    """
    objective = Objective.of(problem := as_least_squares(problem))
    moments = problem.moments_where(pruned(problem, terms) if objective.allows_pruning else terms)
    return float(objective.score(moments, complexity(terms), penalty=0))
