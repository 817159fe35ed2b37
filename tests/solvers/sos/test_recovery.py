import numpy as np
import pandas as pd
import pytest

from benchmarks.generators import flats, overlap
from clr import ConditionalLinearRegression
from clr.errors import ClrError
from clr.solvers.sos import run_sos
from tests.fixtures.solving import notes_on_planted

AS_IN_THE_PAPER = {"solver": "sos", "polish": False, "max_error": 0.075}


def share_of_weight(case, model):
    terms = model.relaxation_.terms
    mass = np.array([each.rows * each.weight for each in terms])
    good = [case.inliers[each.term.covers(case.table)].all() for each in terms]
    return mass[good].sum() / mass.sum()


@pytest.mark.parametrize("seed", range(3))
def test_level_one_recovers_overlapping_terms_without_polish(seed):
    case = overlap(seed)
    model = case.fit(solver="sos", polish=False)
    assert case.recovered_by(model)
    assert (model.relaxation_.level, model.relaxation_.status) == (1, "converged")
    assert share_of_weight(case, model) > 0.99


@pytest.mark.parametrize("seed", range(5))
def test_level_two_recovers_a_model_that_no_single_term_reveals(seed):
    case = flats(seed)
    model = case.fit(sos_level=2, **AS_IN_THE_PAPER)
    assert case.recovered_by(model)
    assert model.coef_ == pytest.approx(case.coef, abs=0.05)
    assert share_of_weight(case, model) > 0.99
    assert model.relaxation_.max_error == pytest.approx(0.075)
    assert {each.rank for each in model.relaxation_.terms if each.weight > 0.5} == {3 + 1}


@pytest.mark.parametrize("seed", [2, 3])
def test_level_one_keeps_a_tiny_loss_bound_among_terms_that_disagree_widely(seed):
    case = flats(seed, groups=12, good=5, rank=5)
    assert case.recovered_by(case.fit(sos_level=1, **AS_IN_THE_PAPER))


def test_level_one_learns_nothing_from_flats_and_says_so():
    case = flats(0)
    with pytest.raises(ClrError, match=r"lowest found was.*raise sos_level"):
        case.fit(sos_level=1, **AS_IN_THE_PAPER)
    model = case.fit(solver="sos", sos_level=1)
    assert share_of_weight(case, model) == pytest.approx(6 / 20, abs=0.03)
    assert notes_on_planted(run_sos, case, sos_level=1)["sos_uninformative"]["level"] == 1


@pytest.mark.parametrize("seed", range(2))
def test_by_default_the_solver_chooses_the_error_bound_and_the_level(seed):
    case = flats(seed)
    model = case.fit(solver="sos")
    assert case.recovered_by(model)
    assert model.relaxation_.level == 2
    assert case.noise < model.relaxation_.max_error < 2 * case.noise
    assert notes_on_planted(run_sos, case)["sos_raised_level"] == {"level": 2}


def test_level_three_recovers_a_model_that_no_two_terms_reveal():
    case = flats(0, groups=10, good=5, rank=2)
    assert case.recovered_by(case.fit(sos_level=3, **AS_IN_THE_PAPER))


@pytest.mark.parametrize("polish", [True, False])
def test_two_planted_models_both_appear_in_the_list(polish):
    rng = np.random.default_rng(0)
    site, y = np.repeat(np.arange(12), 150), rng.normal(size=(1800, 3))
    coefs = rng.normal(size=(12, 3))[[0, 0, 0, 1, 1, 1, *range(6, 12)]]
    z = np.sum(y * coefs[site], axis=1) + rng.normal(0, np.where(site < 6, 0.05, 0.5))
    table = pd.DataFrame(y, columns=list("abc")).assign(site=np.char.mod("s%d", site))
    options = {"attributes": ["site"], "term_width": 1, "solver": "sos", "polish": polish}
    found = ConditionalLinearRegression(**options).fit(table, z).candidates_
    by_sites = {tuple(np.unique(site[each.covers(table)])): each for each in found}
    assert len(found) == 2
    for sites in [(0, 1, 2), (3, 4, 5)]:
        assert by_sites[sites].model.coef == pytest.approx(coefs[sites[0]], abs=0.03)
        assert by_sites[sites].rounding.weight == pytest.approx(0.5, abs=0.02)


def test_a_long_table_is_sampled_and_the_rule_still_covers_enough_of_all_rows():
    case = overlap(0, rows=40_000)
    model = case.fit(solver="sos", min_coverage=case.inliers.mean())
    assert (model.covers(case.table) == case.inliers).all()
    assert model.candidates_[0].rounding.raw_rule.covers(case.table).sum() >= case.inliers.sum()
    notes = notes_on_planted(run_sos, case, min_coverage=case.inliers.mean())
    assert notes["sos_sampled"] == {"sample": 6000, "rows": 40_000}
