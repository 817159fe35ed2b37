"""Logistic and Poisson lines under the objectives that compare or fit whole lines."""

import ibis
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

import clr

FAMILIES = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}
ASKED = {"predictors": ["x", "z"], "objective": "difference"}
each_family = pytest.mark.parametrize("family", FAMILIES)


def rows(family, count=2000, seed=0, planted=1.0, height=0.0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(size=count), "z": rng.normal(10, 2, count)})
    table = table.assign(old=rng.random(count) < 0.4, town=rng.choice(list("abcd"), count))
    linear = height + 0.4 * table.x + 0.1 * (table.z - 10) + 1.2 * (table.town == "a")
    linear += (planted * table.x - 0.8) * table.old
    if family == "binomial":
        return table.assign(y=1.0 * (rng.random(count) < special.expit(linear)))
    return table.assign(y=rng.poisson(np.exp(linear) * rng.gamma(4, 0.25, count)))


def glm(family, target, columns, weights):
    """Return the last step of statsmodels' GLM, whose own HC3 would only be HC0."""
    columns = sm.add_constant(np.array(columns, float))
    found = sm.GLM(target, columns, FAMILIES[family], var_weights=weights).fit(tol=1e-12)
    working = columns @ found.params + found.resid_working
    return sm.WLS(working, columns, weights * found.family.weights(found.mu)).fit(cov_type="HC3")


def codes(analysis):
    notes = [*analysis.coded_notes, *analysis.coded_warnings]
    for each in analysis.candidates:
        notes += [*each.coded_warnings, *each.conclusion.advice]
    return {each.code for each in notes}


def differs_in_slopes(analysis):
    return any(f.confirmed and f.conclusion.reason == "slopes" for f in analysis.candidates)


@each_family
@pytest.mark.parametrize("weighted", [False, True])
def test_lines_coefficients_and_differences_agree_with_statsmodels(family, weighted):
    table = rows(family).assign(w=np.linspace(1, 3, 2000) if weighted else 1.0)
    asked = {"rule": "old is yes", "attributes": ["old"], "weights": "w" if weighted else None}
    analysis = clr.explore(table, "y", family=family, **ASKED, **asked)
    best, held_out = analysis.best, analysis.setup.data.split.held_out

    def line(part):
        return glm(family, part.y, part[["x", "z"]], part.w)

    for model, part in ((best.model, table.old & ~held_out), (best.overall, ~held_out)):
        assert_allclose([model.intercept, *model.coef], line(table[part]).params, atol=1e-5)
    found, checked = best.coefficients(), table[table.old & held_out]
    assert_allclose(found.inside, line(checked).params, atol=1e-5)
    assert_allclose(found.inside_high - found.inside, 1.96 * line(checked).bse, rtol=0.2)
    error = np.average((checked.y - best.predict(checked)) ** 2, weights=checked.w) ** 0.5
    assert best.evidence.error.value == pytest.approx(error)
    x, old = table[["x", "z"]].to_numpy(), table[["old"]].to_numpy()
    both, found = glm(family, table.y, np.c_[old, x, old * x], table.w), best.differences()
    assert_allclose(found.outside, both.params[2:4], atol=1e-5)
    assert_allclose(found.difference, both.params[4:], atol=1e-5)
    assert_allclose(found.high - found.difference, 1.96 * both.bse[4:], rtol=0.08)
    slope, band = best.comparison.slopes[0], best.comparison.bands[0]
    average = np.average(table.y[table.old], weights=table.w[table.old])
    assert slope.averages[0] == pytest.approx(average, rel=1e-5) and slope.averages[1] > average
    assert 0 < band.y[0] < average < band.y[-1] < table.y.max() * 2


@each_family
@pytest.mark.parametrize("objective", ["error", "fit", "gain", "difference", "auto"])
def test_every_objective_fits_the_family(family, objective):
    table = rows(family, planted=1.5 if family == "binomial" else 0.8)
    analysis = clr.explore(table, "y", family=family, objective=objective, min_coverage=0.25)
    best, searched = analysis.best, ~analysis.setup.data.split.held_out
    part = table[best.covers(table) & searched]
    assert best.model.predict(part).mean() == pytest.approx(part.y.mean())
    assert best.error == pytest.approx(np.std(part.y - best.model.predict(part)))
    assert objective in ("error", "fit") or "old" in best.rule.columns
    assert not codes(analysis) & {"binary_target", "count_target", "censored_target"}
    assert best.headline and analysis.summary() and analysis.to_html()


@pytest.mark.parametrize(("family", "height"), [("binomial", 0), ("binomial", -3), ("poisson", 0)])
def test_one_ratio_for_all_is_no_difference_in_slopes_but_a_planted_one_is(family, height):
    def found(planted, seed):
        table = rows(family, 1500, seed, planted, height)
        analysis = clr.explore(table, "y", family=family, **ASKED)
        assert "outliers" not in {each.conclusion.reason for each in analysis.candidates}
        return differs_in_slopes(analysis)

    assert sum(found(0, seed) for seed in range(20)) <= 3
    assert sum(found(1.5, seed) for seed in range(5)) >= 4


@each_family
def test_the_follow_ups_keep_the_family(family):
    table = rows(family, 900).assign(noise=np.random.default_rng(1).normal(size=900))
    analysis = clr.explore(table, "y", family=family, objective="gain", max_predictors=2)
    assert "x" in analysis.best.model.predictors and len(analysis.best.model.coef) == 2
    assert 0 < analysis.cross_validation.error.value < 3 * table.y.std()
    others = [analysis.check("town is a"), analysis.next_subgroup().best]
    for each in [*others, *analysis.frontier([0.3, 0.6]).candidates]:
        assert each.model.design.family_name == family and np.nanmin(each.predict(table)) > 0
    assert len(analysis.stability(runs=2).agreement) == 2


@pytest.mark.parametrize("in_engine", [False, True])
def test_a_long_table_with_named_levels_is_fitted_on_a_sample_and_counted_whole(in_engine):
    table = rows("binomial", 250_000, height=-1)
    table["y"] = np.where(table.y, "died", "lived")
    given = ibis.memtable(table) if in_engine else table
    analysis = clr.explore(given, "y", family="binomial", rule="old is yes", **ASKED)
    best = analysis.best
    assert {"fitted_on_a_sample", "level_counts_as_yes"} <= codes(analysis)
    assert best.rows == pytest.approx(0.4 * 0.7 * len(table), rel=0.02) and best.confirmed
    assert best.model.coef[0] == pytest.approx(1.35, abs=0.1)
    assert best.coefficients().inside[1] == pytest.approx(1.35, abs=0.1)
    plain = clr.explore(given, "y", rule="old is yes", **ASKED).best
    assert plain.predict(table[table.old]).mean() == pytest.approx(
        np.mean(table.y[table.old] == "died"), abs=0.01
    )


@pytest.mark.parametrize("objective", ["error", "gain", "difference"])
@pytest.mark.parametrize(
    ("family", "target"),
    [
        ("binomial", lambda t: 1.0 * (t.x > 0)),
        ("binomial", lambda t: t.y * ~t.old),
        ("poisson", lambda t: t.y * ~t.old),
    ],
)
def test_separation_gives_finite_predictions_and_a_note(family, target, objective):
    table = rows(family, 400).assign(y=target)
    for rule in ("old is yes", None):
        analysis = clr.explore(table, "y", family=family, objective=objective, rule=rule)
        assert np.isfinite(analysis.best.predict(table)).all()
        assert abs(analysis.best.model.coef).max() < 100 and not differs_in_slopes(analysis)
        assert rule is None or "separation_in_line" in codes(analysis)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_an_amount_changes_only_the_intercept(unit):
    table = rows("poisson")
    plain, scaled = (
        clr.explore(table.assign(y=table.y * each), "y", family="poisson", **ASKED)
        for each in (1, unit)
    )
    assert scaled.best.rule == plain.best.rule and "separation_in_line" not in codes(scaled)
    assert_allclose(scaled.best.model.coef, plain.best.model.coef, rtol=1e-4)
    assert_allclose(scaled.best.differences().low, plain.best.differences().low, rtol=1e-3)


@pytest.mark.parametrize("solver", ["sos", "both"])
def test_the_solver_of_the_paper_needs_least_squares(solver):
    with pytest.raises(clr.ClrError, match="needs least squares"):
        clr.explore(rows("poisson"), "y", family="poisson", solver=solver, objective="error")


@each_family
def test_least_squares_advises_the_family_that_suits(family):
    table = rows(family, 4000, planted=0, height=-1.5)
    table["y"] = table.y * ((table.x > -1) if family == "binomial" else 1 + 3 * (table.x > 1))
    found = codes(clr.explore(table, "y", **ASKED))
    assert found & {"binary_target", "count_target"}
    assert not found & {"censored_target", "predict_logarithm", "skewed_target"}


def test_a_family_that_was_chosen_is_noted():
    table = rows("poisson", 500)
    assert "family_chosen" in codes(clr.explore(table, "y", effect="x"))
    assert "family_chosen" not in codes(clr.explore(table, "y", effect="x", family="poisson"))


def test_the_estimator_takes_a_family_and_any_two_levels():
    table = rows("binomial", planted=2, height=-1)
    columns, fate = table.drop(columns="y"), np.where(table.y, "died", "lived")
    model = clr.ConditionalLinearRegression(family="binomial", objective="gain")
    expected = model.fit(columns, table.y).predict(columns), model.score(columns, table.y)
    assert 0 < expected[0].min() < expected[0].max() < 1
    assert_allclose(model.fit(columns, fate).predict(columns), expected[0])
    assert model.score(columns, fate) == pytest.approx(expected[1])
    assert model.feature_importances_.sum() == pytest.approx(1)
