"""The charts and displays of a column's effect, and of lines under a link."""

import math
from functools import cache
from html import escape

import numpy as np
import pytest

import clr
from clr import charts
from clr.charts import style
from clr.inference.residuals import Residuals
from clr.records.analysis import with_rows
from tests.fixtures.trial import trial

ATTRIBUTES = ["age", "sex", "region"]
CASES = {
    "yes or no": {"target": "died", "effect": "treated"},
    "three arms": {"target": "visits", "effect": "arm", "controls": ["weight"]},
    "a number": {"target": "died", "effect": "weight", "controls": [], "rule": "age > 50"},
    "least squares": {"target": "score", "effect": "weight", "rule": "sex == F"},
    "no subgroup": {"target": "score", "effect": "treated", "attributes": ["sex"]},
    "every row": {"target": "died", "effect": "treated", "rule": clr.Rule([clr.Term()])},
    "a link alone": {"target": "died", "predictors": ["weight", "treated"], "family": "binomial"},
}


@cache
def explored(case):
    return clr.explore(trial(), **{"attributes": ATTRIBUTES} | CASES[case])


def texts(figure):
    return [text for trace in figure.data if trace.mode == "text" for text in trace.text]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("has_rows", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_every_listed_chart_draws_and_every_other_says_why_not(case, has_rows):
    analysis = explored(case) if has_rows else with_rows(explored(case), None)
    for name in set(charts.__all__) - {"idea", "frontier", "stability", "rivals"}:
        given = ["age > 30"] * (name == "term_fit")
        if name in dir(analysis.plot) and (has_rows or not name.startswith("compare")):
            assert "nan" not in str(getattr(analysis.plot, name)(*given).layout.meta).split()
        elif name not in dir(analysis.plot):
            with pytest.raises(clr.ClrError):
                getattr(analysis.plot, name)(*given)
    assert analysis.to_html() and analysis._repr_html_() and analysis.best._repr_html_()


def test_the_forest_draws_the_table_on_a_logarithmic_axis():
    analysis = explored("yes or no")
    figure, effect, table = analysis.plot(), analysis.effect, analysis.subgroups()
    assert figure.layout.xaxis.type == "log" and 1 in figure.layout.xaxis.tickvals
    assert [trace.x[0] for trace in figure.data[:2]] == [1, math.exp(effect.value)]
    (diamond,) = (trace for trace in figure.data if trace.fill)
    np.testing.assert_allclose(diamond.x[:3], np.exp([effect.low, effect.value, effect.high]))

    def squares(colour):
        found = (trace for trace in figure.data if trace.marker.symbol == "square")
        return np.log([trace.x[0] for trace in found if trace.marker.color == colour])

    np.testing.assert_allclose(squares(style.NEUTRAL), table.value)
    (line,) = analysis.best.differences().itertuples()
    np.testing.assert_allclose(squares(style.SUBGROUP), [line.inside, line.outside])
    assert any("Chosen by a search" in text for text in texts(figure))
    assert explored("no subgroup").plot().layout.xaxis.type is None


def test_a_forest_of_many_attributes_fits_a_page_and_keeps_names_as_text():
    table, rng = trial(600), np.random.default_rng(0)
    noise = {f"<i>{i}</i> $a$ " + "long " * 30: rng.normal(size=600) for i in range(30)}
    analysis = clr.explore(table.assign(**noise), "score", effect="treated", controls=[])
    figure = analysis.plot.forest()
    assert figure.layout.height < 1300 and "<b>age</b>" in texts(figure)
    assert "<i>" not in "".join(texts(figure)) and "<i>" not in analysis._repr_html_()
    assert "<b>age</b>" not in texts(analysis.plot.forest(attributes=["sex"]))
    with pytest.raises(clr.ClrError, match="Did you mean 'age'"):
        analysis.plot.forest(attributes=["aeg"])


def test_two_values_are_two_dots_a_side_with_the_figures_of_the_headline():
    analysis = explored("yes or no")
    figure, averages = analysis.plot.lines(), analysis.best.comparison.slopes[0].averages
    np.testing.assert_allclose([y for trace in figure.data for y in trace.y], averages)
    assert all(trace.error_y.array.min() > 0 for trace in figure.data)
    assert "%" in figure.layout.yaxis.tickformat
    for share in figure.data[0].name.partition(": ")[2].split(" → "):
        assert share in analysis.best.headline


def test_other_levels_have_lines_and_controls_have_none():
    analysis = explored("three arms")
    for slope in analysis.best.comparison.slopes:
        figure = analysis.plot.lines(predictor=slope.predictor)
        np.testing.assert_allclose([y for trace in figure.data for y in trace.y], slope.averages)
    for chart in (analysis.plot.lines, analysis.plot.forest):
        with pytest.raises(clr.ClrError, match="only allowed for"):
            chart(predictor="weight")


def test_a_yes_or_no_target_is_drawn_as_shares_about_the_stored_bands():
    analysis = explored("a number")
    figure, table = analysis.plot.lines(), trial()
    drawn = [trace for trace in figure.data if trace.showlegend]
    for trace, band in zip(drawn, analysis.best.comparison.bands, strict=True):
        np.testing.assert_array_equal(trace.y, band.y)
    inside, _ = (trace for trace in figure.data if trace.mode == "markers")
    assert len(inside.y) == 12
    assert inside.y.mean() == pytest.approx(table.died[table.age > 50].mean(), abs=0.01)


@pytest.mark.parametrize("case", ["three arms", "a link alone"])
def test_residuals_and_the_projection_follow_the_link(case):
    finding = explored(case).best
    found, design, scaling = Residuals(finding), finding.model.design, finding.setup.scaling
    predicted = finding.model.predict(found.table)
    np.testing.assert_allclose(found.own, design.response(found.table) - predicted, atol=1e-8)
    rows = scaling.rows(design.values(found.table))
    rows[:, -1] = design.family.link(predicted) - design.family.link(scaling.mean[-1])
    np.testing.assert_allclose(rows @ finding.projection, rows, atol=1e-8)


def test_a_control_that_restates_the_rule_keeps_a_sensible_coefficient():
    best = clr.explore(trial(), "visits", effect="treated", controls=["sex"], rule="sex == F").best
    assert best.model.intercept == pytest.approx(best.overall.intercept, abs=0.2)
    assert abs(best.model.coef[1]) < 0.2


@pytest.mark.parametrize("case", ["yes or no", "no subgroup"])
def test_the_displays_open_with_the_whole_answer(case):
    analysis = explored(case)
    for page in (analysis._repr_html_(), analysis.to_html().partition("<body>")[2]):
        parts = (escape(analysis.headline), "The effect in all rows", "For whom", "The diamond")
        places = [page.index(part) for part in parts]
        assert places == sorted(places) and "Typical error" not in page[: places[-1]]
        assert "Unadjusted" in page
