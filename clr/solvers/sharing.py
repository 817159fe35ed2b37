"""Whether the terms of a rule share its line, so that the rule means one thing."""

import numpy as np
from scipy import special

from clr.model.moments import Moments

_WORSE = 2.0  # times a term's own squared error
_LEVEL = 0.001
_SLIVER = 0.05  # of a rule's rows
_CLOSE = 0.05  # of the overall line's loss on the same rows


def stray_losses(rule: Moments, terms: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each (t,): whether the rule's line is clearly the worse in a term; its loss; the term's own.

    That is Chow's test, and a factor that matters. Losses are mean squares.
    """
    shared, (own, rank) = terms.loss(rule.fit()), terms.own_loss()
    spare, mass = np.maximum(terms.count - rank, 1e-3), np.maximum(terms.mass, 1e-30)
    noise = own / spare + 1e-8
    statistic = np.maximum(shared - own, 0) / np.maximum(rank, 1) / noise
    clearly = special.fdtrc(rank, spare, statistic) < _LEVEL
    expected = noise * (terms.count + rank)  # on new rows, with its coefficients' error
    return clearly & (shared > _WORSE * expected), shared / mass, noise * terms.count / mass


def has_sliver(masks: np.ndarray, rule: Moments, overall: np.ndarray) -> bool:
    """Whether one of the terms (t, n) adds so few rows that it can only be fitting their noise."""
    counts = masks.sum(axis=0)
    added = (masks & (counts == 1)).sum(axis=1)
    small = added.min() < min(_SLIVER, 0.2 / len(masks)) * np.count_nonzero(counts)
    return bool(small) and not is_close(rule, overall)


def is_close(rule: Moments, overall: np.ndarray) -> bool:
    """Whether the rule's line is so much the better that even a few rows plainly belong, or not."""
    return bool(rule.own_loss()[0] <= _CLOSE * rule.loss(overall))
