"""Every chart, on the tables and rules that tend to break charts."""

import inspect

import numpy as np
import pandas as pd
import pytest

import clr
from clr import charts
from clr.charts.labels import distinct_labels, label
from clr.model.design import Design
from clr.model.linear import LinearModel
from clr.records.analysis import with_rows

OF_A_CANDIDATE = [
    chart
    for chart in (getattr(charts, name) for name in charts.__all__)
    if list(inspect.signature(chart).parameters)[:2] == ["analysis", "candidate"]
    and chart is not charts.forest  # which needs a column in question
]
NEED_ROWS = {charts.predicted, charts.residuals, charts.profile, charts.edge_on, charts.plane}
NEED_ROWS |= {charts.planes}


def explored(rows=300, predictors=2, noise=0.1, rule="group == 1 or when > 2024-09-01", **options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, predictors))).add_prefix("x")
    names = list(table)
    table["y"] = table.sum(axis=1) + noise * rng.normal(size=rows)
    table["group"] = pd.array(rng.choice([1, 2, 10, None], rows), dtype="Int64")
    table["when"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 365, rows), "D")
    table["dose"] = np.where(table.group.isin([1]), 5, rng.normal(size=rows))
    options = {"predictors": names} | options
    return clr.explore(table, "y", rule=rule, cross_validate=False, **options)


CASES = {
    "nothing held out": {"holdout": 0},
    "an exact fit": {"noise": 0},
    "one predictor": {"predictors": 1},
    "thirty predictors": {"predictors": 30},
    "a handful of rows": {"rows": 24, "predictors": 1, "holdout": 0.05},
    "every row": {"rule": clr.Rule([clr.Term()])},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", CASES)
def test_every_chart_has_words_and_finite_axes(case):
    analysis = explored(**CASES[case])
    lone = {charts.rivals, *[charts.profile] * (case == "every row")}  # they need another group
    drawn = [chart for chart in OF_A_CANDIDATE if chart not in lone]
    figures = [chart(analysis) for chart in (*drawn, charts.loss_heatmap)]
    figures.append(charts.term_fit(analysis, analysis.best.rule.terms[0]))
    figures.append(charts.frontier(analysis.frontier([1]), analysis.best))
    assert len(figures) >= 16
    for figure in figures:
        words = figure.layout.meta
        assert figure.layout.title.text == words["title"]
        assert "rows" in words["how_to_read"] and "nan" not in words["how_to_read"]
        assert not any(trace.type.endswith("gl") for trace in figure.data)
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            assert axis.range is None or 0 < abs(axis.range[1] - axis.range[0]) < np.inf


def test_without_held_out_rows_there_are_no_intervals_and_the_chart_says_so():
    figure = charts.errors(explored(holdout=0))
    assert np.isnan(figure.data[0].error_x.array).all()
    assert "flatters" in figure.layout.meta["how_to_read"]


def test_an_exact_fit_shows_no_pattern_in_its_rounding_errors():
    points = [trace for trace in charts.residuals(explored(noise=0)).data if trace.name]
    assert len(points) == 2 and not np.concatenate([trace.y for trace in points]).any()


def test_one_predictor_gives_a_flat_chart_of_the_rows_as_they_are():
    analysis = explored(predictors=1)
    inside = analysis.rows().query("rule_applies and not held_out")
    points = next(charts.plane(analysis).select_traces({"name": "Inside the rule"}))
    assert points.type == "scatter"
    np.testing.assert_allclose([points.x, points.y], [inside.x0, inside.y])


def test_a_slope_that_the_subgroup_cannot_tell_is_marked_and_not_drawn():
    table = explored().rows()
    analysis = clr.explore(table, "y", predictors=["x0", "dose"], rule="group == 1")
    figure = charts.coefficients(analysis)
    assert [t.xaxis for t in figure.data if t.name == "inside" and t.xaxis != "x3"] == ["x"]
    assert ("<i>cannot be determined</i>", "y2") in [
        (n.text, n.yref) for n in figure.layout.annotations
    ]


def test_numbered_levels_keep_their_order_and_missing_is_one_of_them():
    figure = charts.profile(explored(rule="group == 1"))
    assert [text.strip() for text in figure.data[2].text] == ["1", "2", "10", "(missing)"]
    assert figure.data[1].x == (1, 0, 0, 0)


def test_a_large_table_is_sampled_alike_each_time_and_the_chart_says_so():
    analysis = explored(rows=25_000)
    for chart in NEED_ROWS:
        figure = chart(analysis)
        assert "a random sample of" in figure.layout.meta["how_to_read"]
        assert sum(len(trace.x) for trace in figure.data) <= 6_000
        assert figure.to_json() == chart(analysis).to_json()


def test_a_finding_alone_gives_the_same_chart():
    analysis = explored()
    for chart in set(OF_A_CANDIDATE) - {charts.candidate_map}:
        assert chart(analysis.best).to_json() == chart(analysis).to_json()


def test_without_its_rows_an_analysis_still_has_the_other_charts():
    analysis = explored()
    bare = with_rows(analysis, None)
    for chart in OF_A_CANDIDATE:
        if chart in NEED_ROWS | {charts.rivals}:
            with pytest.raises(clr.ClrError, match="saved without them"):
                chart(bare)
        elif chart is not charts.lines:
            assert chart(bare).to_json() == chart(analysis).to_json()


@pytest.mark.parametrize(
    ("draw", "reason"),
    [
        (charts.weights, "did not run"),
        (lambda a: charts.coverage(a, step=3), "from 1 to 2"),
        (lambda a: charts.plane(a, predictors=["x0", "x11"]), "Did you mean 'x1'"),
        (lambda a: charts.plane(a, predictors=[]), "one or two predictors"),
        (lambda a: charts.term_fit(a, "x0 > 99"), "No searched row"),
        (lambda a: charts.profile(a, a.check("x0 < 99")), "every one"),
    ],
)
def test_a_chart_that_does_not_apply_says_why(draw, reason):
    with pytest.raises(clr.ClrError, match=reason):
        draw(explored())


def test_a_true_model_of_other_columns_is_left_out_with_a_word():
    analysis, truth = explored(), LinearModel(Design.plain("y", ("x0", "dose")), 0.0, np.ones(2))
    for chart in (charts.coefficients, charts.edge_on, charts.plane, charts.candidate_map):
        figure = chart(analysis, truth=truth)
        assert "true model is not drawn" in figure.layout.meta["how_to_read"]
        assert len(figure.data) == len(chart(analysis).data)


def test_names_that_shorten_alike_stay_apart_and_a_long_term_keeps_its_values():
    names = [f"{'a long start ' * 3}{middle}{' and a long end' * 3}" for middle in "xy"]
    assert len(set(distinct_labels(names, 20))) == 2
    term = clr.Term([clr.Condition(names[0], "==", 17), clr.Condition(names[1], "==", 42)])
    first, second = label(term, 30, 2).split("<br>")
    assert first.endswith("= 17") and second.startswith("AND") and second.endswith("= 42")
    assert max(len(first), len(second)) <= 30
