"""The predictors that a short line keeps."""

import numpy as np
import pandas as pd

import clr
from clr.notes import note
from tests.fixtures.stones import RULE


def wide(columns, rows=1500):
    """Only the last two matter in the north, and only the first two, much more, in the south."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    north, last = rng.random(rows) < 0.4, table.iloc[:, -2:].sum(axis=1)
    y = np.where(north, last, 9 * (table.x0 + table.x1) + 3 * rng.normal(size=rows))
    return table.assign(side=np.where(north, "north", "south"), y=y + rng.normal(0, 0.1, rows))


def test_a_short_line_keeps_what_matters_inside_the_subgroup_and_sees_no_held_out_row():
    table, asked = wide(12), {"attributes": ["side"], "max_predictors": 2}
    analysis = clr.explore(table, "y", **asked)
    assert analysis.best.model.predictors == ("x10", "x11")
    assert analysis.coded_notes[0] == note("predictors_dropped", *table.columns[:10], kept=2)
    table.loc[analysis.rows().held_out, "y"] = 1e3 * table.x5
    assert clr.explore(table, "y", **asked).best.model.predictors == ("x10", "x11")
    model = clr.ConditionalLinearRegression(**asked).fit(wide(12).drop(columns="y"), wide(12).y)
    assert model.predictors_ == ["x10", "x11"]


def test_past_the_cap_the_default_predictors_are_chosen_by_relevance():
    predictors = clr.explore(wide(110), "y", rule=RULE).best.model.predictors
    assert len(predictors) == 100 and predictors[-2:] == ("x108", "x109")
