"""The polynomial program of the paper's Figure 1, and nothing about how it is solved.

The unknowns are a Boolean w_j for each term and the model u = (v, −1). Constraints 1, 4 and 5
hold by construction, and 7 to 10 only switch terms off (`regularity.py`); the rest are here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

# The product w_A of the w_j for j in A. As a set it has constraint 4, w_j² = w_j, built in.
Monomial = frozenset[int]
Polynomial = Mapping[Monomial, float]


def w(*terms: int) -> Monomial:
    return frozenset(terms)


@dataclass(frozen=True, eq=False)
class Program:
    """Choose terms that hold `min_rows` rows, and one model whose loss is at most ε on each.

    moments: (m, p, p) each term's S_j. sizes: (m,) |I_j|. min_rows: μN.
    max_loss: ε. max_norm: R, the bound on ‖v‖. max_mean_noise: σ, or None. All are standardised.
    """

    moments: np.ndarray
    sizes: np.ndarray
    min_rows: float
    max_loss: float
    max_norm: float
    max_mean_noise: float | None = None

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def order(self) -> int:
        """p, the length of u."""
        return self.moments.shape[-1]

    def take(self, terms: Iterable[int]) -> Program:
        kept = list(terms)
        return replace(self, moments=self.moments[kept], sizes=self.sizes[kept])


@dataclass(frozen=True, eq=False)
class Constraint:
    """factor(w) · uᵀ form u ≥ 0; without a form (p, p), factor(w) ≥ 0."""

    name: str
    factor: Polynomial
    form: np.ndarray | None = None


def constraints(program: Program) -> Iterator[Constraint]:
    """Every constraint, once. The numbers are those of the paper's Figure 1."""
    one = np.diag(np.eye(program.order)[-1])  # uᵀ one u = 1, since u ends in −1
    norm = np.eye(program.order) - one  # uᵀ norm u = ‖v‖²

    # 1 ≥ 0. Multiplied out, this is what makes the moments those of a pseudo-distribution.
    yield Constraint("positivity", {w(): 1})

    # (3) Σ|I_j|w_j ≥ μN
    shares = {w(j): size / program.min_rows for j, size in enumerate(program.sizes)}
    yield Constraint("coverage", shares | {w(): -1})

    # ‖v‖² ≤ R². Without it, a term of weight 0 could still carry moments.
    yield Constraint("norm", {w(): 1}, program.max_norm**2 * one - norm)

    for j, second in enumerate(program.moments):
        # (2) w_j(ε − uᵀS_j u) ≥ 0
        yield Constraint("loss", {w(j): 1}, program.max_loss * one - second)

        # (6) w_j(σ² − ⟨u, mean row of term j⟩²) ≥ 0
        if (sigma := program.max_mean_noise) is not None:
            mean = second[0]
            yield Constraint("mean noise", {w(j): 1}, sigma**2 * one - np.outer(mean, mean))
