from itertools import combinations

import numpy as np
import pandas as pd

from clr.model import moments
from clr.options import Options
from clr.solvers.sos.terms import plan_terms
from clr.solvers.terms import Plan, count_terms, enumerate_terms
from tests.fixtures.solving import prepare


def small_problem():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((130, 3)) < 0.5, columns=["a", "b", "c"])
    table = table.assign(twin=table.a, y=rng.integers(4, size=130), z=rng.normal(size=130))
    return prepare(table, "z", Options())


def test_enumeration_matches_brute_force_without_small_or_duplicate_terms():
    problem = small_problem()
    attributes, every = problem.attributes, range(len(problem.attributes))
    narrowest = {}
    for width in (1, 2, 3):
        for term in combinations(every, width):
            if (mask := attributes.term_mask(term)).sum() >= 12:
                narrowest.setdefault(mask.tobytes(), width)
    family = enumerate_terms(attributes, Plan(np.array(every), 3), min_rows=12)
    assert len(family) == len(narrowest)
    assert {attributes.term_mask(term).tobytes(): len(term) for term in family.terms} == narrowest
    for term, sums in zip(family.terms, family.moments(problem).sums, strict=True):
        rows = problem.rows[attributes.term_mask(term)]
        np.testing.assert_allclose(moments.unpack(sums), rows.T @ rows, atol=1e-9)


def test_the_count_of_terms_over_flags_is_the_closed_form():
    assert count_terms(16, 2) == 16 + 28 * 4
    assert count_terms(60, 3) == 60 + 435 * 4 + 4060 * 8


def test_a_plan_stays_within_its_budget():
    attributes = small_problem().attributes
    assert plan_terms(attributes, 3, 10**6).width == 3
    plan = plan_terms(attributes, 3, 100)
    assert count_terms(len(plan.attributes), plan.width) <= 100
