from itertools import combinations

import numpy as np
import pandas as pd
import statsmodels.api as sm

from clr.model import moments
from clr.model.fitting import least_squares, shrunk_fit
from clr.options import Options
from clr.problem.problem import prepare
from clr.problem.terms import Plan, count_terms, enumerate_terms, plan_terms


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
    family = enumerate_terms(attributes, Plan(np.array(every), 3, 0), min_rows=12)
    assert len(family) == len(narrowest)
    assert {attributes.term_mask(term).tobytes(): len(term) for term in family.terms} == narrowest
    for term, sums in zip(family.terms, family.sums(problem.products), strict=True):
        rows = problem.rows[attributes.term_mask(term)]
        np.testing.assert_allclose(moments.unpack(sums), rows.T @ rows, atol=1e-9)


def test_the_count_of_terms_over_flags_is_the_closed_form():
    assert count_terms(16, 2) == 16 + 28 * 4
    assert count_terms(60, 3) == 60 + 435 * 4 + 4060 * 8


def test_a_plan_stays_within_its_budget():
    attributes = small_problem().attributes
    assert plan_terms(attributes, 3, 10**6).width == 3
    assert plan_terms(attributes, 3, 100).terms <= 100


def test_fits_from_moments_agree_with_statsmodels():
    rows = np.c_[np.ones(80), np.random.default_rng(0).normal(size=(80, 4))]
    reference, sums = sm.OLS(rows[:, -1], rows[:, :-1]).fit(), moments.total(rows)
    np.testing.assert_allclose(moments.fit(sums)[:-1], reference.params, atol=1e-8)
    np.testing.assert_allclose(least_squares(rows)[:-1], reference.params, atol=1e-12)
    np.testing.assert_allclose(moments.residual_sums(sums), reference.ssr, rtol=1e-7)
    np.testing.assert_allclose(moments.spread_sums(sums), reference.centered_tss)
    _, leverage = moments.residuals_and_leverage(sums, rows)
    np.testing.assert_allclose(leverage, reference.get_influence().hat_matrix_diag, rtol=1e-6)


def test_shrinkage_helps_a_noisy_fit_and_leaves_a_close_one_alone():
    rng, errors = np.random.default_rng(0), []
    for _ in range(30):
        truth = np.r_[0, rng.normal(0, 0.3, 8), -1]
        design = np.c_[np.ones(30), rng.normal(size=(30, 8))]
        noisy, close = (np.c_[design, rng.normal(design @ truth[:-1], s)] for s in (1, 1e-3))
        overall = np.r_[truth[:-1] + rng.normal(0, 0.2, 9), -1]
        fits = (shrunk_fit(noisy, overall), least_squares(noisy))
        errors.append([np.sum((fit - truth) ** 2) for fit in fits])
        np.testing.assert_allclose(shrunk_fit(close, overall), least_squares(close), atol=1e-4)
    shrunk, plain = np.mean(errors, axis=0)
    assert shrunk < 0.7 * plain
