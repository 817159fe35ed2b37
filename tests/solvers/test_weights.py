"""Both solvers under weights, against statsmodels and direct sums."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from clr.options import Options
from clr.solvers.objective import Objective
from clr.solvers.sos.regularity import Regularity
from tests.fixtures.solving import best_candidate, prepare


def sites(rows):
    """Site p is quietest on the heavy rows, and site q on all rows alike."""
    rng = np.random.default_rng(0)
    site, heavy = rng.choice(list("pqr"), rows), rng.random(rows) < 0.5
    noise = np.select([site == "q", site == "r", heavy], [0.4, 2, 0.05], 1)
    table = pd.DataFrame({"site": site, "y": rng.normal(size=rows)})
    weights = np.where(heavy, 100, 1) * rng.uniform(0.5, 1.5, rows)
    return table.assign(z=rng.normal(2 * table.y, noise)), weights


def problem_of(table, weights=None, **options):
    column = None if weights is None else "w"
    options = Options.checked(predictors=["y"], attributes=["site"], weights=column, **options)
    return prepare(table.assign(w=weights), "z", options)


@pytest.mark.parametrize(
    ("solver", "rows"), [("search", 900), ("search", 20_000), ("sos", 900), ("sos", 8000)]
)
def test_weights_steer_the_rule_and_give_weighted_least_squares(solver, rows):
    table, weights = sites(rows)
    plain, best, scaled = (
        best_candidate(problem_of(table, each, solver=solver))
        for each in (None, weights, weights * 1e-9)
    )
    assert [str(each.rule) for each in (plain, best, scaled)] == ["site is q", *["site is p"] * 2]
    inside = (table.site == "p").to_numpy()
    reference = sm.WLS(table.z[inside], sm.add_constant(table.y[inside]), weights[inside]).fit()
    assert best.rows == inside.sum()
    np.testing.assert_allclose([best.model.intercept, *best.model.coef], reference.params)
    np.testing.assert_allclose(best.error**2, reference.ssr / weights[inside].sum())
    np.testing.assert_allclose([scaled.error, scaled.score], [best.error, best.score])
    squared = np.asarray((best.model.predict(table) - table.z) ** 2)
    masks = [term.covers(table) for term in best.workings.term_table.terms]
    expected = [np.average(squared[mask], weights=weights[mask]) for mask in masks]
    np.testing.assert_allclose(best.workings.term_losses, expected)
    assert best.terms().query("chosen").eligible.all()


@pytest.mark.parametrize("objective", ["error", "fit", "gain"])
def test_the_score_weights_the_losses_and_counts_the_rows(objective):
    table, weights = sites(300)
    problem = problem_of(table, weights, objective=objective)
    rows, w = problem.sample.select(inside := problem.attributes.mask(0))
    own = sm.WLS(rows[:, -1], rows[:, :-1], w).fit()
    overall = sm.WLS(problem.rows[:, -1], problem.rows[:, :-1], weights).fit().resid[inside]
    baseline = {"error": w.sum(), "fit": own.centered_tss, "gain": w @ overall**2}[objective]
    expected = np.log(own.ssr / baseline * (own.nobs / (own.df_resid - 1)) ** 2)
    score = Objective.of(problem).score(problem.moments_where([(0,)]), size=0, penalty=0)
    assert score == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("columns", [3, 14])
def test_regularity_under_whole_weights_is_that_of_repeated_rows(columns):
    rng = np.random.default_rng(0)
    rows, times = np.c_[np.ones(60), rng.normal(size=(60, columns))], rng.integers(1, 5, 60)
    repeated = Regularity.of(rows.repeat(times, axis=0))
    assert vars(Regularity.of(rows, times)) == pytest.approx(vars(repeated), rel=1e-3)
