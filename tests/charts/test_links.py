"""Points and bars lead to the rows and terms that they stand for."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import clr
from clr import charts
from clr.charts.members import bar_of
from clr.export.rows import added_at, worst_first
from tests.fixtures.subgroups import sharp_analysis


@pytest.fixture(scope="module")
def sharp():
    return sharp_analysis()


def test_each_panel_shows_the_errors_of_its_own_candidate(sharp):
    clouds = list(charts.planes(sharp).select_traces({"meta": "rows"}))
    assert len(clouds) == 2 * len(sharp.candidates)
    for finding, inside in zip(sharp.candidates, clouds[1::2], strict=True):
        rows = sharp.rows(finding).iloc[[position for (position,) in inside.customdata]]
        assert rows.rule_applies.all() and not rows.held_out.any()
        assert_allclose(inside.y, rows[sharp.target] - rows.prediction)


def test_no_point_under_a_number_answers_a_click(sharp):
    best = sharp.best
    table, first = (
        best.workings.term_table,
        best.workings.term_table.terms.index(best.rule.terms[0]),
    )
    twin = next(i for i, term in enumerate(table.terms) if term not in best.rule.terms)
    rows, losses = table.rows.copy(), best.workings.term_losses.copy()
    rows[twin], losses[twin] = rows[first] - 2, losses[first]
    workings = replace(best.workings, term_table=replace(table, rows=rows), term_losses=losses)
    traces = charts.term_losses(replace(best, workings=workings)).data
    answering = {i for t in traces if t.hoverinfo != "skip" for (i,) in t.customdata}
    assert first in answering and twin not in answering and len(answering) > len(rows) - 5


def test_each_bar_of_the_profile_leads_to_the_rows_that_it_counts():
    table = clr.load_sample("bikes").iloc[::12].copy()
    table.loc[table.index[::7], ["humidity_pct", "weekday"]] = None
    rule = "weekday == Monday or date > 2011-10-01 or humidity_pct > 90 or holiday == true"
    best = clr.explore(table, "rentals", predictors=["temperature_c"], rule=rule).best
    inside = best.covers(table)
    for bars in charts.profile(best).select_traces({"type": "bar"}):
        side = inside == (bars.name == "Inside the rule")
        shares = bars.x if bars.orientation == "h" else bars.y
        for place in (0, 1, -1):
            rows = bar_of(best, bars.customdata[place][0]).rows
            assert not (rows & ~side).any()
            assert rows.sum() / side.sum() == pytest.approx(shares[place])


def test_rows_come_worst_first_and_a_step_has_only_its_new_ones(sharp):
    rows, new = sharp.rows(), added_at(sharp.best, 2)
    assert (new & ~rows.held_out).sum() == sharp.best.steps[1].new_rows
    errors = (rows[sharp.target] - rows.prediction).abs()
    assert_allclose(errors.iloc[worst_first(sharp.best, new)], np.sort(errors[new])[::-1])
