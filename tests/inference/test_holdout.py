"""A finding's held-out figures and coefficients."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.proportion import proportion_confint

import clr
from benchmarks import generators
from benchmarks.honesty import interval_coverage


@pytest.fixture(scope="module")
def analysis():
    case = generators.overlap(0, rows=1500, dims=3)
    return clr.explore(case.whole, "z", **case.settings)


def test_the_figures_are_those_of_the_held_out_rows(analysis):
    rows, found = analysis.rows(), analysis.best.evidence
    searched, held = rows[~rows.held_out], rows[rows.held_out]
    inside, names = held[held.rule_applies], ["y0", "y1", "y2"]
    overall = sm.OLS(searched.z, sm.add_constant(searched[names])).fit()

    def error(part, predicted):
        return np.sqrt(np.mean((part.z - predicted) ** 2))

    own, mean = (
        error(inside, inside.prediction),
        error(inside, searched.z[searched.rule_applies].mean()),
    )
    same, everywhere = (
        error(p, overall.predict(sm.add_constant(p[names]))) for p in (inside, held)
    )
    expected = [len(inside) / len(held), own, same, mean, 1 - (own / mean) ** 2, everywhere]
    figures = analysis.best.figures()
    np.testing.assert_allclose(figures.value, expected)
    assert ((figures.low < figures.value) & (figures.value < figures.high)).all()
    wilson = proportion_confint(len(inside), len(held), method="wilson")
    assert (found.coverage.low, found.coverage.high) == pytest.approx(wilson)


@pytest.mark.parametrize("side", ["inside", "outside", "overall"])
def test_coefficients_agree_with_statsmodels(analysis, side):
    held = analysis.rows().query("held_out")
    part = held if side == "overall" else held[held.rule_applies == (side == "inside")]
    design = sm.add_constant(part[["y0", "y1", "y2"]])
    reference = sm.OLS(part.z, design).fit(cov_type="HC3", use_t=True)
    found = analysis.best.coefficients()
    np.testing.assert_allclose(found[side], reference.params)
    np.testing.assert_allclose(found[[f"{side}_low", f"{side}_high"]], reference.conf_int())


def test_a_slope_that_the_subgroup_cannot_determine_is_marked():
    table = generators.null(0)
    table = table.assign(y1=table.y1.mask(table.x0, 4.0), y3=table.y3.mask(table.x0, 2 * table.y2))
    found = clr.explore(table, "z", rule="x0 is yes").best.coefficients()
    assert found.determined.tolist() == [True, True, False, False, False]
    assert found.inside.notna().tolist() == found.determined.tolist()
    assert found.outside.notna().all()


def test_intervals_cover_after_the_search():
    covered = interval_coverage(range(40), rows=500, skewed=True)
    assert 0.92 <= covered["coefficients"] <= 0.98
    assert 0.92 <= covered["predictions"] <= 0.98


def test_a_row_beyond_the_range_seen_is_flagged(analysis):
    row = analysis.rows().query("rule_applies and not held_out").head(1)
    scored = analysis.best.predictions(pd.concat([row, row.assign(y0=1e3)]))
    assert scored.out_of_range.tolist() == [False, True]
