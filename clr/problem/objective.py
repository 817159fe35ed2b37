"""What makes one rule better than another. Lower scores are better."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass

import numpy as np

from clr.model import moments
from clr.problem.problem import Indices, Problem
from clr.problem.pruning import pruned
from clr.problem.steadying import Rules, Steadying

# The price of one condition, in log error, when a rule must cover 100 rows, and how it falls with
# more. A further term has far more ways to fit noise than a further condition, and costs extra.
PRICE = 0.03
PRICE_DECAY = 0.6
TERM_SURCHARGE = 6.0
# Squared errors below this share of the target's variance are rounding.
FLOOR = 1e-8
STRICT = 1e3


def complexity(terms: Sequence[Sized]) -> float:
    """The size that the price is paid on."""
    return sum(map(len, terms)) + TERM_SURCHARGE * (len(terms) - 1)


@dataclass(frozen=True, eq=False)
class Objective:
    """log(error / baseline) + price × size, from packed moment sums.

    The error is that of the rule's own fit, corrected for the coefficients fitted. The baseline
    is 1 for "error", the target's variance inside the rule for "fit", and the overall model's
    error on the same rows for "gain". `expansion` is how many rows each measured row stands for.
    """

    kind: str
    min_rows: int
    price: float
    overall: np.ndarray
    max_loss: float
    steadying: Steadying | None
    expansion: float = 1.0

    @classmethod
    def of(cls, problem: Problem) -> Objective:
        kind = problem.options.objective
        return cls(
            kind=kind,
            min_rows=problem.min_rows,
            price=PRICE * (100 / problem.min_rows) ** PRICE_DECAY,
            overall=problem.overall,
            max_loss=((problem.options.max_error or math.inf) / problem.scaling.unit) ** 2,
            steadying=problem.steadying if kind == "error" else None,
        )

    def score(
        self,
        sums: np.ndarray,
        size: np.ndarray | float,
        penalty: float = STRICT,
        factor: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """The scores of rules with moment sums (…, q). `factor` comes from `steady`."""
        loss = moments.residual_sums(sums)
        return self.combine(sums[..., 0], loss, self.baseline(sums), size, penalty, factor)

    def combine(
        self,
        rows: np.ndarray,
        loss: np.ndarray,
        baseline: np.ndarray,
        size: np.ndarray | float,
        penalty: float = STRICT,
        factor: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """The score from summed parts. Covering too few rows costs `penalty` × log shortfall."""
        rows, loss = np.maximum(rows, 0.5), np.maximum(loss, 0)
        optimism = rows / np.maximum(rows - len(self.overall) * self.expansion, 1e-3)
        # Where the baseline is nothing, so is the loss, and nothing has been explained or gained.
        ratio = (loss * factor + FLOOR * rows) / (np.maximum(baseline, 0) + FLOOR * rows)
        score = np.log(ratio * optimism * optimism)
        shortfall = np.log(np.maximum((self.min_rows - 0.25) / rows, 1))
        score += penalty * (shortfall + (shortfall > 0) if penalty == STRICT else shortfall)
        if self.max_loss < math.inf:
            score += 30 * np.log(np.maximum(loss / rows / (0.98 * self.max_loss), 1))
        return score + self.price * size

    def baseline(self, sums: np.ndarray) -> np.ndarray:
        if self.kind == "gain":
            return sums @ moments.loss_weights(self.overall)
        return moments.spread_sums(sums) if self.kind == "fit" else sums[..., 0]

    def steady(
        self, rows: np.ndarray, masks: np.ndarray, sums: np.ndarray, rules: Rules
    ) -> np.ndarray:
        """(R,) the factors that steady the errors of rules with masks (R, N) and sums (R, q)."""
        if self.steadying is None:
            return np.ones(len(masks))
        return self.steadying.factors(moments.fit(sums) @ rows.T, masks, rules)

    def row_parts(self, rows: np.ndarray, losses: np.ndarray, inside: np.ndarray) -> np.ndarray:
        """(2 or 3, N): each row's loss, a 1 to count it, and (last) its part of the baseline."""
        if self.steadying is not None:
            losses = self.steadying.row_losses(losses, inside)
        parts = [losses, np.ones(len(rows))]
        if self.kind == "fit":
            parts.append((rows[:, -1] - rows[:, -1] @ inside / max(inside.sum(), 1)) ** 2)
        elif self.kind == "gain":
            parts.append((rows @ self.overall) ** 2)
        return np.array(parts)


def score_rule(problem: Problem, terms: Sequence[Indices]) -> float:
    """The objective of a rule with its own fit, on all the rows, whatever its coverage.

    A needless condition is paid for, and earns nothing.
    """
    objective, lean = Objective.of(problem), pruned(problem, terms)
    mask = problem.attributes.rule_mask(lean)
    sums = moments.total(problem.rows.compress(mask, axis=0))[None]
    factor = objective.steady(problem.rows, mask[None], sums, [lean])
    return float(objective.score(sums, complexity(terms), 0, factor)[0])
