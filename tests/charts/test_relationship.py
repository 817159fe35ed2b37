"""The picture of both lines, against least squares worked out again from the table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import clr
from clr import charts
from clr.records.analysis import with_rows


def explored(effect, predictors=("x", "z"), rows=400, **options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.uniform(0, 10, rows), "z": rng.normal(size=rows)})
    table["kind"], table["on"] = rng.choice(list("abc"), rows), rng.random(rows) < 0.5
    table["tier"] = rng.choice(["low", "mid", "top"], rows, p=[0.5, 0.3, 0.2])
    table["name"] = [f"<b>{each}" for each in range(rows)]
    table["y"] = table.z + rng.normal(size=rows) + effect(table)
    options = {"rule": "kind == a", "objective": "difference"} | options
    return clr.explore(table.set_index(table.index + 1000), "y", predictors=predictors, **options)


def steeper(table):
    return table.x * (1 + (table.kind == "a"))


def line(figure, name):
    return next(t for t in figure.data if t.showlegend and t.name.startswith(name))


def points(figure):
    return list(figure.select_traces({"meta": "rows"}))


def slope(trace):
    return np.polyfit(trace.x, trace.y, 1)[0]


def test_each_line_has_the_slope_of_differences_and_runs_through_its_own_points():
    analysis = explored(steeper)
    figure, expected = charts.lines(analysis), analysis.best.differences().iloc[0]
    assert figure.layout.xaxis.title.text == expected.predictor == "x"
    for cloud, side in zip(points(figure), ("outside", "inside"), strict=True):
        drawn = line(figure, cloud.name)
        assert slope(drawn) == pytest.approx(expected[side])
        assert_allclose(np.polyfit(cloud.x, cloud.y, 1), np.polyfit(drawn.x, drawn.y, 1))
    other = charts.lines(analysis, predictor="z")
    assert slope(line(other, "Inside")) == pytest.approx(analysis.best.differences().inside[1])
    with pytest.raises(clr.ClrError, match="predictor"):
        charts.lines(analysis, predictor="kind")


def test_the_band_is_that_of_robust_least_squares():
    analysis = explored(steeper, ["x"], attributes=["kind"], rule="kind != c", where="kind != b")
    figure = charts.lines(analysis)
    fit = smf.ols("y ~ x", analysis.rows().query("rule_applies")).fit(cov_type="HC3", use_t=True)
    drawn, ribbon = line(figure, "kind is not c"), figure.data[1]
    band = fit.get_prediction(pd.DataFrame({"x": drawn.x})).conf_int()
    assert_allclose(ribbon.y, np.r_[band[:, 1], band[::-1, 0]], atol=0.01)


@pytest.mark.parametrize(
    "chart", [charts.lines, charts.predicted, charts.residuals, charts.edge_on, charts.plane]
)
def test_a_point_leads_to_its_row_and_names_it(chart):
    analysis = explored(steeper, where="x > 1")
    for cloud in points(chart(analysis)):
        rows = analysis.rows().iloc[[position for (position,) in cloud.customdata]]
        assert rows.rule_applies.nunique() == 1
        assert list(cloud.text) == [str(each) for each in rows.index]
        assert cloud.hovertext[0] == f"name: &lt;b&gt;{rows.index[0] - 1000}"
        if chart is charts.lines:
            assert_allclose(cloud.x, rows.x)


@pytest.mark.parametrize(
    ("predictor", "holds", "ticks"),
    [("on", "on", ("no", "yes")), ("tier", "tier == 'top'", ("low", "top"))],
)
def test_two_values_are_two_averages_a_side(predictor, holds, ticks):
    analysis = explored(lambda t: 4.0 * t.eval(holds) * (t.kind == "a"), ["z", predictor])
    figure = charts.lines(analysis)
    assert figure.layout.xaxis.ticktext == ticks
    assert np.diff(line(figure, "Inside").y) == pytest.approx(4, abs=0.6)
    drawn = analysis.rows().iloc[[p for cloud in points(figure) for (p,) in cloud.customdata]]
    assert drawn[predictor].nunique() == 2


def test_far_out_rows_are_left_out_or_ringed_where_they_are_the_reason():
    def slips(table):
        first = table.index.isin(table[table.kind == "a"].nlargest(3, "x").index)
        return table.x + 80 * first

    analysis = explored(slips)
    figure, known = charts.lines(analysis), analysis.best.comparison
    assert len(known.far_rows) == 3 and "less 3 rows far out" in figure.layout.meta["how_to_read"]
    blamed = replace(analysis.best, conclusion=replace(analysis.best.conclusion, reason="outliers"))
    rings = line(charts.lines(blamed, predictor="x"), "Far-out")
    assert_allclose(rings.x, analysis.rows().x.iloc[list(known.far_rows)])


def test_two_sides_that_each_have_a_name_go_by_it():
    figure = charts.lines(explored(lambda t: t.x * t.on, rule="on == true"))
    assert slope(line(figure, "on is yes")) - slope(line(figure, "on is no")) > 0.8


def test_without_rows_the_lines_are_still_drawn():
    analysis = explored(steeper)
    bare = charts.lines(with_rows(analysis, None))
    assert not points(bare) and "not saved" in bare.layout.meta["how_to_read"]
    assert_allclose(line(bare, "Inside").y, line(charts.lines(analysis), "Inside").y)


def test_a_small_subgroup_of_a_long_table_gets_its_share_of_the_points():
    analysis = explored(steeper, rows=20_000, rule="kind == a and tier == top")
    assert [len(cloud.x) for cloud in points(charts.lines(analysis))] == [300, 300]


def test_every_line_is_measured_on_the_terms_of_both_questions():
    analysis = explored(steeper, rule=None, objective="auto", cross_validate=False)
    assert len({each.workings.term_table for each in analysis.candidates}) == 2
    errors, searched = (
        np.array(charts.loss_heatmap(analysis).data[0].customdata),
        analysis.data.searched,
    )
    rows = searched.frame[analysis.best.rule.terms[0].covers(searched)]
    expected = [
        np.sqrt(np.mean((rows.y - f.model.predict(rows)) ** 2)) for f in analysis.candidates
    ]
    assert np.isfinite(errors).all()
    assert_allclose(errors[0], expected)
    assert charts.candidate_map(analysis).data
