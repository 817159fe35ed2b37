"""Section 3.3 of the paper: from a model to a rule, by a greedy cover of low-loss terms."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from clr.solvers.objective import FLOOR
from clr.solvers.problem import Problem
from clr.solvers.proposals import Proposal, without_covered_terms
from clr.solvers.sos.family import Family, max_mean_noise
from clr.solvers.terms import TermFamily, count

_LIMITS = 7  # of each of two kinds, for each model and width


def greedy_cover(
    family: TermFamily, eligible: np.ndarray, min_rows: int, max_terms: int
) -> list[int] | None:
    """Take the eligible term that adds most rows until `min_rows` are covered, or else None.

    Rows beyond that count for nothing, and a tie goes to the earliest of `eligible`.
    """
    chosen: list[int] = []
    sizes, uncovered = family.sizes[eligible], ~np.zeros(family.bits.shape[1], np.uint64)
    gains = sizes.copy()
    while len(eligible) and len(chosen) < max_terms:
        # Gains only fall, so an old gain that is too low to win needs no recount.
        enough = math.ceil(min_rows / (max_terms - len(chosen)))
        if chosen:
            hopeful = np.flatnonzero(gains >= enough)
            gains[hopeful] = count(family.bits[eligible[hopeful]] & uncovered)
        best = np.argmax(np.minimum(gains, min_rows))
        if gains[best] < enough:
            break
        chosen.append(int(eligible[best]))
        if (min_rows := min_rows - gains[best]) <= 0:
            return chosen
        uncovered &= ~family.bits[eligible[best]]
    return None


def best_cover(family: Family, model: np.ndarray) -> Proposal | None:
    """The best of the model's covers, or None if it has none."""
    return min(covers(family, model), key=lambda cover: cover.score, default=None)


def covers(family: Family, model: np.ndarray) -> Iterator[Proposal]:
    """The model's distinct greedy covers, as ε and the width of the terms allowed vary.

    The paper takes ε as given. The best rule's error is not known in practice, and one that is too
    high lets large, badly fitting terms win.
    """
    problem, seen = family.problem, set()
    losses = np.maximum(family.losses(model), FLOOR * family.sizes)
    order = np.argsort(losses, kind="stable")
    if (sigma := max_mean_noise(problem)) is not None:
        order = order[family.mean_noise(model)[order] <= sigma]
    for width in range(1, max(family.widths.max(), 1) + 1):
        narrow = order[family.widths[order] <= width]
        for limit in _limits(problem, losses[narrow], family.sizes[narrow]):
            eligible = narrow[: np.searchsorted(losses[narrow], limit, "right")]
            chosen = greedy_cover(
                family.members, eligible, problem.min_rows, problem.options.max_terms
            )
            if chosen and frozenset(chosen) not in seen:
                seen.add(frozenset(chosen))
                terms = without_covered_terms(problem, (family.terms[j] for j in chosen))
                yield Proposal.of(problem, "sos", terms, model, limit)


def _limits(problem: Problem, losses: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Values of (1 + γ)μεN to try, given the terms' summed losses in ascending order.

    They run from the first term that could start a cover to the first that is one by itself. Steps
    even in the loss suit a continuum of terms, and steps even in the rank a few that stand out.
    """
    start = np.flatnonzero(sizes * problem.options.max_terms >= problem.min_rows)
    if not len(start):
        return losses[:0]
    whole = np.flatnonzero(sizes >= problem.min_rows)
    span = losses[start[0] : whole[0] + 1 if len(whole) else None]
    by_loss = np.searchsorted(span, np.geomspace(span[0], span[-1], _LIMITS), "right")
    by_rank = np.geomspace(1, len(span), _LIMITS).round().astype(int)
    return span[np.union1d(by_loss.clip(1), by_rank) - 1] * (1 + 1e-6)
