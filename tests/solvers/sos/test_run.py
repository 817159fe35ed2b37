from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks import generators
from benchmarks.generators import flats, overlap
from clr import ConditionalLinearRegression
from clr.errors import ClrError
from clr.export.html.document import report_html
from clr.options import Options
from clr.solvers.proposals import Proposal
from clr.solvers.sos import attempts, run_sos
from clr.solvers.sos.cover import refit
from clr.solvers.sos.terms import Family
from tests.fixtures.solving import notes_of, notes_on_planted, prepare

SMALL = {"solver": "sos", "term_width": 2, "max_terms": 3}


@pytest.fixture(scope="module")
def curved():
    """No planted rule: a curved response with uneven noise, as in a real table."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(500, 3)), columns=list("abc"))
    return table, table.a**2 + table.b * table.c + rng.normal(0, 0.1 * np.exp(table.c))


def fit(table, target, **options):
    return ConditionalLinearRegression(**SMALL | options).fit(table, target)


@pytest.fixture(scope="module", params=[True, False], ids=["polished", "unpolished"])
def model(request, curved):
    return fit(*curved, polish=request.param)


def test_every_candidate_is_distinct_and_keeps_within_the_limits(curved, model):
    masks = [each.covers(curved[0]) for each in model.candidates_]
    assert len({mask.tobytes() for mask in masks}) == len(masks) > 1
    assert min(mask.mean() for mask in masks) >= 0.25
    for each in model.candidates_:
        assert each.solver == "sos"
        assert len(each.rule.terms) <= 3
        assert max(len(term.conditions) for term in each.rule.terms) <= 2
        assert each.terms().query("chosen").eligible.all()


def test_each_candidate_keeps_its_draw_and_its_state_before_polishing(curved, model):
    table, target = curved
    assert sum(each.rounding.draws for each in model.candidates_) == 38
    for each in model.candidates_:
        raw = each.rounding
        residuals = (raw.raw_model.predict(table) - target)[raw.raw_rule.covers(table)]
        assert raw.raw_error == pytest.approx(np.sqrt(np.mean(residuals**2)))
        assert each.spectrum.sum() == pytest.approx(len(each.projection) - 1)
        assert each.spectrum.min() >= -1e-9 and each.spectrum.max() <= 1 + 1e-9
        if not model.polish:
            assert each.rule == raw.raw_rule
            assert each.model.coef == pytest.approx(raw.raw_model.coef)


def test_the_cover_ranges_beyond_the_shortlist_and_a_note_says_so(curved, model):
    shortlist = {each.term for each in model.relaxation_.terms}
    assert len(shortlist) <= 150 < model.relaxation_.family_size
    assert {term for each in model.candidates_ for term in each.rule.terms} - shortlist
    figures = notes_of(run_sos, *curved, polish=model.polish, **SMALL)["sos_shortlisted"]
    assert figures == {"shortlist": len(shortlist), "terms": model.relaxation_.family_size}


def test_the_same_seed_gives_the_same_result_with_progress_and_no_output(curved, model, capfd):
    seen = []
    again = fit(*curved, polish=model.polish, progress=lambda _, done: seen.append(done))
    assert [c.rule for c in again.candidates_] == [c.rule for c in model.candidates_]
    assert (again.coef_ == model.coef_).all()
    assert again.notes_ == model.notes_
    assert seen == sorted(seen) and seen[0] == 0 and seen[-1] == pytest.approx(1)
    assert capfd.readouterr() == ("", "")


def test_a_time_limit_returns_what_there_is(curved):
    model = fit(*curved, time_limit=1e-6)
    assert model.covers(curved[0]).mean() >= 0.25
    assert "sos_out_of_time" in notes_of(run_sos, *curved, time_limit=1e-6, **SMALL)


def test_a_solve_that_runs_out_of_iterations_says_so(curved, monkeypatch):
    monkeypatch.setattr(attempts.budget.Plan, "iterations", 20)
    model = fit(*curved, sos_level=1)
    assert (model.relaxation_.status, model.relaxation_.iterations) == ("stopped early", 20)
    notes = notes_of(run_sos, *curved, sos_level=1, **SMALL)
    assert notes["sos_stopped_early"] == {"iterations": 20}


def test_the_objective_decides_between_low_error_and_high_r_squared():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": np.repeat(list("abcd"), 200), "y": rng.normal(size=800)})
    z = np.repeat([0, 5, 1, -1], 200) * table.y + rng.normal(0, np.repeat([0.1, 0.5, 2, 2], 200))
    rules = {
        o: str(fit(table, z, attributes=["site"], objective=o).rule_) for o in ("error", "fit")
    }
    assert rules == {"error": "site is a", "fit": "site is b"}
    for objective, expected in (("error", None), ("fit", {"objective": "fit"})):
        notes = notes_of(run_sos, table, z, attributes=["site"], objective=objective, **SMALL)
        assert notes.get("sos_bounds_error_only") == expected


def test_a_callers_own_terms_are_all_that_the_solver_uses():
    case = flats(0)
    sites = case.table.site
    family = [*sites[case.inliers].unique(), *sites[~case.inliers].unique()[:3]]
    model = case.fit(solver="sos", terms=[f"site == '{site}'" for site in family])
    assert case.recovered_by(model)
    assert {str(t.term) for t in model.relaxation_.terms} == {f"site is {s}" for s in family}


@pytest.mark.parametrize("terms", [["a > 2"], ["a > 100"]])
def test_terms_that_cannot_cover_are_refused(curved, terms):
    with pytest.raises(ClrError, match="Lower min_coverage"):
        fit(*curved, terms=terms)


def test_an_error_below_the_noise_is_infeasible():
    with pytest.raises(ClrError, match=r"about 0\.1\d* is within reach.*infeasible.*raise max_err"):
        overlap(0).fit(solver="sos", max_error=0.01)


def test_a_loose_max_error_does_not_blur_the_result():
    case = overlap(0)
    model = case.fit(solver="sos", polish=False, max_error=100)
    assert case.recovered_by(model)
    figures = notes_on_planted(run_sos, case, polish=False, max_error=100)["sos_changed_bound"]
    assert figures["error"] < figures["given"] == 100


def test_a_size_that_cannot_be_solved_is_refused_before_any_solve(monkeypatch):
    monkeypatch.setattr(attempts, "solve_relaxation", lambda *_: pytest.fail("it tried to solve"))
    case = flats(0, groups=120, good=60, per_group=30)
    with pytest.raises(ClrError, match=r"too large.* [\d,]+ blocks of 7 × 7.*sos_level to 2"):
        case.fit(solver="sos", sos_level=3, max_error=0.075)


def test_exact_collinear_and_badly_scaled_columns_give_the_exact_line():
    rng = np.random.default_rng(0)
    a, inside = rng.normal(size=300), rng.random(300) < 0.4
    table = pd.DataFrame({"a": a, "big": 1e8 * a, "constant": 1.0, "flag": inside})
    z = 3 * a + 1 + ~inside * rng.normal(size=300)
    model = fit(table, z, predictors=["a", "big", "constant"], attributes=["flag"])
    assert (model.covers(table) == inside).all()
    assert model.predict(table)[inside] == pytest.approx(z[inside], abs=1e-6)


def test_full_coverage_with_one_term_is_every_row(curved):
    assert str(fit(*curved, min_coverage=1, max_terms=1).rule_) == "every row"


def test_with_both_solvers_the_sos_list_is_short_and_varied_and_keeps_its_best():
    table = clr.load_sample("concrete")
    X, y = table.drop(columns="strength_mpa"), table["strength_mpa"]
    alone = ConditionalLinearRegression(solver="sos").fit(X, y).candidates_
    both = ConditionalLinearRegression(solver="both").fit(X, y).candidates_
    kept = [each for each in both if each.solver == "sos"]
    assert 1 < len(kept) <= 5 < len(alone) and kept[0].rule == alone[0].rule
    for first, second in combinations([each.covers(X) for each in kept], 2):
        assert (first & second).sum() < 0.7 * (first | second).sum()


def test_a_subgroup_that_both_solvers_find_is_listed_once():
    case = generators.SCENARIOS["overlap"](0)
    found = clr.explore(case.whole, "z", solver="both", cross_validate=False, **case.settings)
    masks = {each.covers(case.whole).tobytes() for each in found.candidates}
    assert len(masks) == len(found.candidates) and found.best.rounding is not None
    assert any("Both solvers found" in note for note in found.notes)
    assert "From both solvers" in report_html(found)


def test_polishing_joins_terms_that_meet_end_to_end():
    table = pd.DataFrame({"x": np.arange(120) % 6, "z": np.random.default_rng(0).normal(size=120)})
    problem = prepare(table, "z", Options())
    index = {str(item.conditions[0]): place for place, item in enumerate(problem.attributes.items)}
    bands = [("x > 0", "x ≤ 2"), ("x > 2", "x ≤ 4")]
    terms = tuple(tuple(sorted(index[each] for each in band)) for band in bands)
    joined = refit(
        Family.of(problem, terms), Proposal.of(problem, "sos", terms, problem.overall, 0)
    )
    assert [str(problem.term(term)) for term in joined.terms] == ["0 < x ≤ 4"]
