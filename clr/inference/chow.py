"""Chow's test of whether the terms of a rule share its line, so that the rule means one thing."""

import numpy as np
from scipy import special

from clr.model.moments import Moments

# A term does not share the rule's line if Chow's test rejects that at this level, and the rule's
# line has this multiple of the squared error of the term's own, so that the difference matters.
_CHOW_LEVEL, _CHOW_FACTOR = 0.001, 2.0


def stray_losses(rule: Moments, terms: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Test whether each of t terms follows a line of its own, and not the rule's.

    Return three arrays (t,): the verdict, and the term's mean squared error under the rule's line
    and under its own.
    """
    shared, (own, rank) = terms.loss(rule.fit()), terms.own_loss()
    freedom, mass = np.maximum(terms.count - rank, 1e-3), np.maximum(terms.mass, 1e-30)
    noise = own / freedom + 1e-8
    statistic = np.maximum(shared - own, 0) / np.maximum(rank, 1) / noise
    rejected = special.fdtrc(rank, freedom, statistic) < _CHOW_LEVEL
    expected = noise * (terms.count + rank)  # on new rows, with its coefficients' error
    return rejected & (shared > _CHOW_FACTOR * expected), shared / mass, noise * terms.count / mass
