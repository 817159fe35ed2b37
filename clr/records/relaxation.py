"""What the sum-of-squares solver leaves behind, as plain records that need no cvxpy to read."""

from dataclasses import dataclass
from typing import Literal

from clr.model.linear import LinearModel
from clr.rules.dnf import Rule, Term


@dataclass(frozen=True)
class WeightedTerm:
    """A term given to the solver: its pseudo-weight Ẽ[w_j] and its regularity figures.

    The last five are the smallest σ, C, C, α and β that let it meet constraints 6 to 10 of the
    paper's Figure 1. `admitted` is False if it broke the user's C, α or β.

    rank: that of Π_j, in which the constant counts as one direction.
    mean_noise: the size of the best candidate's mean residual here, in the target's units.
    hypercontractivity, variance_bound: 2 and r + 2 for Gaussian rows that vary in r directions.
    second_moment, fourth_moment: the largest over the standardised predictors and target.
    """

    term: Term
    rows: int
    weight: float
    admitted: bool
    rank: int
    mean_noise: float
    hypercontractivity: float
    variance_bound: float
    second_moment: float
    fourth_moment: float


@dataclass(frozen=True)
class Relaxation:
    """How the semidefinite program was set up and how it ended.

    max_error: √ε in the target's units. family_size: the terms that the cover ranged over, of
    which `terms` is the shortlist that the solver saw, followed by some that were not admitted.
    If several relaxations were solved, this is the one that gave the candidates.
    """

    level: int
    status: Literal["converged", "stopped early", "infeasible"]
    iterations: int
    seconds: float
    max_error: float
    family_size: int
    terms: tuple[WeightedTerm, ...]


@dataclass(frozen=True, eq=False)
class Rounding:
    """The draw that gave a candidate, and what it was before polishing.

    weight: the chance that one draw picks a term which led to this candidate. draws: how many
    did. Where several terms led to it, `term` is the one whose unpolished result was best.
    """

    term: Term
    weight: float
    draws: int
    raw_model: LinearModel
    raw_rule: Rule
    raw_error: float
