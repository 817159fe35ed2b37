"""Charts of a table whose subgroup is a small corner of long-tailed columns."""

import numpy as np
import pandas as pd
import pytest

import clr
from clr import charts
from clr.charts.labels import label
from clr.formatting import show_number


@pytest.fixture(scope="module")
def analysis():
    rng = np.random.default_rng(0)
    size = rng.lognormal(3, 1.5, 4000)
    town = rng.choice(list("ABCDEFGH"), 4000, p=[0.02] + [0.14] * 7)
    cost = 5 * size * rng.lognormal(0, np.where(size <= 15, 0.01, 0.3))
    table = pd.DataFrame({"size": size, "town": town, "cost": cost})
    return clr.explore(table, "cost", rule="size <= 15 and town is not A")


@pytest.mark.parametrize("chart", [charts.predicted, charts.residuals])
def test_the_subgroups_panel_is_enlarged_and_says_so(analysis, chart):
    layout = chart(analysis).layout
    assert np.ptp(layout.yaxis.range) < np.ptp(layout.yaxis2.range) / 10
    assert "enlarged" in layout.meta["how_to_read"]


def test_a_long_tail_goes_in_the_last_bar_and_the_rules_level_is_named(analysis):
    figure = charts.profile(analysis)
    others, inside = figure.data[:2]
    assert np.count_nonzero(inside.y) > 1 and sum(others.y) == pytest.approx(1)
    assert "and over" in others.hovertext[-1] and "end bars" in figure.layout.meta["how_to_read"]
    assert any("A " in trace.text for trace in figure.data if trace.text)


def test_a_terms_error_is_that_of_all_its_rows_though_a_sample_is_drawn(analysis):
    (step,) = analysis.best.steps
    words = charts.term_fit(analysis, step.term).layout.meta["how_to_read"]
    assert "random sample" in words and f"off by {show_number(step.term_error)}." in words


@pytest.mark.parametrize("width", range(24, 80, 5))
def test_a_short_label_never_cuts_a_number(width):
    text = "median_sale_price_in_dollars <= 135000 and city is not Irving and sales <= 95"
    shown = label(clr.Rule.parse(text).terms[0], width)
    assert {word for word in shown.split() if word[-1].isdigit()} <= {"135000", "95"}
    assert len(shown) <= width and ("95" in shown or shown.endswith("AND …"))


def test_an_interval_below_zero_is_explained_for_a_target_that_never_is(analysis):
    with pytest.warns(clr.ReadingWarning, match="below 0 for 1 row, though cost never does"):
        analysis.score(pd.DataFrame({"size": [1.0, 10.0], "town": ["A", "B"]}))


def test_a_histogram_says_how_many_rows_have_no_value(analysis):
    table = analysis.rows()[["size", "town", "cost"]]
    table["gust"] = np.where(table.index % 4 == 0, np.nan, table.index)
    found = clr.explore(table, "cost", predictors=["size"], rule="gust is missing")
    title = charts.profile(found).layout.annotations[0].text
    assert "gust<br>missing: " in title and ">100% inside<" in title and ">0% outside<" in title
