from itertools import combinations

import numpy as np
import pytest

from clr.solvers.sos.cover import greedy_cover
from clr.solvers.terms import TermFamily, to_bits


def random_terms(seed, terms=12, rows=150):
    rng = np.random.default_rng(seed)
    masks = rng.random((terms, rows)) < rng.uniform(0.05, 0.35, (terms, 1))
    bits = np.array([to_bits(mask) for mask in masks])
    return masks, TermFamily([(j,) for j in range(terms)], bits, masks.sum(axis=1), rows)


@pytest.mark.parametrize("seed", range(20))
def test_the_cover_meets_its_bound_against_brute_force(seed):
    masks, family = random_terms(seed)
    best = 2 + seed % 3
    min_rows = max(masks[list(c)].any(axis=0).sum() for c in combinations(range(12), best))
    chosen = greedy_cover(family, np.arange(12), min_rows, 12)
    covered = np.logical_or.accumulate(masks[chosen]).sum(axis=1)
    steps = np.arange(1, len(chosen) + 1)
    assert covered[-1] >= min_rows
    assert (covered >= min_rows * (1 - (1 - 1 / best) ** steps) - 1e-9).all()
    assert len(chosen) <= best * np.log(min_rows) + 1


@pytest.mark.parametrize("seed", range(30))
def test_skipping_recounts_gives_the_plain_greedy_cover(seed):
    masks, family = random_terms(seed)
    eligible = np.random.default_rng(seed).permutation(12)[:9]
    min_rows, max_terms = 40 + 2 * seed, 2 + seed % 3
    plain, covered = [], np.zeros(150, bool)
    while covered.sum() < min_rows and len(plain) < max_terms:
        plain.append(max(eligible, key=lambda j: min((masks[j] | covered).sum(), min_rows)))
        covered |= masks[plain[-1]]
    expected = plain if covered.sum() >= min_rows else None
    assert greedy_cover(family, eligible, min_rows, max_terms) == expected


def test_no_eligible_term_gives_no_cover():
    assert greedy_cover(random_terms(0)[1], np.arange(0), 10, 3) is None
