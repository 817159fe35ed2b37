"""Which rows are held out."""

import numpy as np
import pandas as pd
import pytest

import clr
from benchmarks.generators import null
from clr.data.table import Table
from clr.options import Options
from clr.prepare.split import folds, split_rows

QUICK = {"cross_validate": False, "term_width": 2, "max_terms": 2}


def test_nothing_about_the_held_out_rows_reaches_the_search():
    table = null(0)
    first = clr.explore(table, "z", **QUICK)
    held_out = first.rows().held_out
    table.loc[held_out, ["y0", "y1", "z"]] *= 50
    second = clr.explore(table, "z", **QUICK)
    assert held_out.mean() == pytest.approx(0.3, abs=0.01)
    assert [c.rule for c in second.candidates] == [c.rule for c in first.candidates]
    assert (second.best.model.coef == first.best.model.coef).all()
    assert second.best.evidence.error != first.best.evidence.error


def test_duplicates_stay_on_one_side_even_with_a_row_number():
    table = pd.concat([null(0, 100)] * 3, ignore_index=True).rename_axis("row").reset_index()
    split = split_rows(Table(table), ["z"], Options())
    assert (pd.Series(split.held_out).groupby(table.z).nunique() == 1).all()
    for fit, test in folds(split, False, 0):
        assert not set(table.z[fit]) & set(table.z[test])


def test_groups_are_held_out_whole_and_kept_from_the_rule():
    table = null(0).assign(shop=np.arange(600) % 40)
    analysis = clr.explore(table, "z", group_by="shop", holdout=0.5, **QUICK)
    assert (analysis.rows().groupby("shop").held_out.nunique() == 1).all()
    assert analysis.rows_held_out == 300
    assert "shop" not in analysis.options.attributes + analysis.options.predictors


def test_a_split_in_time_holds_out_the_latest_rows():
    days = pd.date_range("2024-01-01", periods=60).repeat(10)
    table = null(0).assign(day=days).sample(frac=1, random_state=0)
    rows = clr.explore(table, "z", time_by="day", **QUICK).rows()
    assert rows.day[rows.held_out].min() > rows.day[~rows.held_out].max()
    for fit, test in folds(split_rows(Table(table), ["z"], Options(time_by="day")), True, 0):
        assert table.day[fit].max() <= table.day[test].min()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdout": 30}, "from 0"),
        ({"group_by": "same"}, "only one group"),
        ({"min_coverge": 0.2}, "Did you mean 'min_coverage'"),
    ],
)
def test_a_split_that_cannot_be_made_says_why(options, message):
    with pytest.raises(clr.ClrError, match=message):
        clr.explore(null(0).assign(same=1), "z", **options)
