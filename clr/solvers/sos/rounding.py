"""Steps 2 to 4 of Algorithm 1: from a pseudo-distribution to a short list of projections."""

import math
from dataclasses import dataclass

import numpy as np

# A draw is good with chance μ/2 or more, so 9.3/μ draws all miss with chance under 0.01.
_DRAWS_TIMES_COVERAGE = 9.3
_NEGLIGIBLE = 1e-3  # of the largest weight: below this a block is the solver's rounding error


@dataclass(frozen=True, eq=False)
class Draw:
    """A term j that was drawn `times` times with `chance` each time, with its Π̂_j and model u."""

    term: int
    chance: float
    times: int
    projection: np.ndarray
    model: np.ndarray


def count_draws(coverage: float) -> int:
    return math.ceil(_DRAWS_TIMES_COVERAGE / coverage)


def draw(blocks: np.ndarray, sizes: np.ndarray, draws: int, seed: int) -> list[Draw]:
    """Draw terms with chance ∝ |I_j|·Ẽ[w_j], from their blocks X_j (m, p, p). Likeliest first."""
    weights = blocks[:, -1, -1]
    mass = sizes * np.where(weights > _NEGLIGIBLE * abs(weights).max(initial=0), weights, 0)
    if not mass.any():
        return []
    chances = mass / mass.sum()
    times = np.random.default_rng([seed, 2]).multinomial(draws, chances)
    drawn = [int(j) for j in np.argsort(-chances.round(6), kind="stable") if times[j]]
    projections = {j: projection(blocks[j]) for j in drawn}
    return [
        Draw(j, float(chances[j]), int(times[j]), each, model_of(each))
        for j, each in projections.items()
    ]


def projection(block: np.ndarray) -> np.ndarray:
    """Return Π̂_j = I − X_j / tr X_j, with any slightly negative eigenvalue of X_j set to zero."""
    values, vectors = np.linalg.eigh(block)
    values = values.clip(0)
    return np.eye(len(block)) - (vectors * values / values.sum()) @ vectors.T


def model_of(projection: np.ndarray) -> np.ndarray:
    """Return the model u = (v, −1): the part of the target's axis that Π̂ removes.

    For a true projection this solves uᵀΠ̂ = 0. A null direction with no target component is a
    dependence among the predictors, and plays no part. Here it equals Ẽ[w_j·u] / Ẽ[w_j].
    """
    removed = np.eye(len(projection))[-1] - projection[-1]
    return -removed / removed[-1]
