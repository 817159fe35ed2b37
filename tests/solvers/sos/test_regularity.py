import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from clr import ConditionalLinearRegression
from clr.errors import ClrError
from clr.solvers.sos import regularity, run_sos
from clr.solvers.sos.regularity import Regularity, quadratic_constants, whiten
from tests.fixtures.solving import notes_of


def test_gaussian_rows_on_a_flat_have_the_closed_form_constants():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100_000, 3)) @ rng.normal(size=(3, 6)) + 5
    assert quadratic_constants(whiten(values)) == pytest.approx((2, 3 + 2), rel=0.05)


def test_the_constants_are_the_suprema_that_a_direct_search_finds():
    white = whiten(np.random.default_rng(1).exponential(size=(300, 3)))

    def ratio(flat, centred):
        form = flat.reshape(3, 3)
        values = np.einsum("ni,ij,nj->n", white, form, white) - centred * np.trace(form)
        return -np.mean(values**2) / np.sum(form**2)

    searched = [-minimize(ratio, np.arange(9.0), (centred,)).fun for centred in (1, 0)]
    assert quadratic_constants(white) == pytest.approx(searched, rel=1e-4)


def test_iteration_agrees_with_the_dense_eigenvalues(monkeypatch):
    white = whiten(np.random.default_rng(2).standard_t(5, size=(400, 14)))
    iterated = quadratic_constants(white)
    monkeypatch.setattr(regularity, "_LARGEST_DENSE_RANK", 14)
    assert iterated == pytest.approx(quadratic_constants(white), rel=1e-3)


def test_identical_rows_have_only_their_moments():
    assert Regularity.of(np.tile([1.0, 2.0, -1.0], (5, 1))) == Regularity(0, 0, 4, 16)


@pytest.fixture(scope="module")
def sites():
    """Site a fits best but has heavy tails; b fits well; c and d are noisy."""
    rng = np.random.default_rng(0)
    site = np.repeat(list("abcd"), 300)
    y = np.where(site == "a", 3 * rng.standard_t(2.5, 1200), rng.normal(size=1200))
    z = np.repeat([1, -1, 0, 0.5], 300) * y + rng.normal(0, np.repeat([0.02, 0.1, 1, 1], 300))
    return pd.DataFrame({"site": site, "y": y}), z


def fit(table, target, **options):
    options = {"attributes": ["site"], "term_width": 1, "solver": "sos"} | options
    return ConditionalLinearRegression(**options).fit(table, target)


@pytest.mark.parametrize(
    ("bound", "figure"),
    [("C", "variance_bound"), ("alpha", "second_moment"), ("beta", "fourth_moment")],
)
def test_a_bound_just_below_a_terms_figure_shuts_it_out(sites, bound, figure):
    free = fit(*sites)
    (wild,) = (each for each in free.relaxation_.terms if str(each.term) == "site is a")
    assert free.rule_.terms == (wild.term,)
    assert fit(*sites, regularity={bound: 1.01 * getattr(wild, figure)}).rule_ == free.rule_

    tight = {bound: 0.99 * getattr(wild, figure)}
    bounded = fit(*sites, regularity=tight)
    assert str(bounded.rule_) == "site is b"
    assert all(wild.term not in each.rule.terms for each in bounded.candidates_)
    assert (wild.term, 0, False) in [
        (t.term, t.weight, t.admitted) for t in bounded.relaxation_.terms
    ]
    notes = notes_of(run_sos, *sites, attributes=["site"], term_width=1, regularity=tight)
    assert notes["irregular_terms"]["names"] == (bound,)
    assert notes["irregular_terms"]["broken"] >= 1


def test_bounds_that_no_term_meets_say_what_would_do(sites):
    with pytest.raises(ClrError, match=r"No term is left.*needs about C = \d"):
        fit(*sites, regularity={"C": 1.5})


def test_sigma_rules_out_terms_whose_residuals_are_biased():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": np.repeat(list("abcd"), 500), "y": rng.normal(size=2000)})
    noise = rng.normal(np.repeat([0.1, -0.1, 0, 0], 500), np.repeat([0.02, 0.02, 0.2, 0.2], 500))
    target = 10 * (np.repeat([1, 1, -1, -1], 500) * table.y + noise)
    options = {"min_coverage": 0.5, "terms": [f"site == '{site}'" for site in "abcd"]}
    assert set(table.site[fit(table, target, **options).covers(table)]) == {"a", "b"}

    model = fit(table, target, regularity={"sigma": 0.3}, **options)
    bias = (target - model.predict(table))[model.covers(table)].groupby(table.site).mean().abs()
    assert list(bias.index) == ["c", "d"]
    assert bias.max() <= 0.3
    reported = {str(each.term): each.mean_noise for each in model.relaxation_.terms}
    assert reported["site is c"] == pytest.approx(bias["c"])
