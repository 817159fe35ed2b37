"""The columns that a fit starts from when none are named."""

import numpy as np
import pandas as pd
import pytest

import clr
from clr.data.table import Column

ROWS = 200
COUNT = np.arange(ROWS)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("id", COUNT, True),
        ("customerID", COUNT * 37 + 1000, True),
        ("patient_id", COUNT // 4, True),
        ("shop_id", [f"S{n // 4}" for n in COUNT], True),
        ("rownames", COUNT + 1, True),
        ("Unnamed: 0", COUNT, True),
        ("Invoice No.", COUNT + 7000, True),
        ("remark", [f"note {n}" for n in COUNT], True),
        ("season_id", COUNT % 4, False),
        ("index", COUNT, True),
        ("price_index", COUNT, False),
        ("wait", pd.to_timedelta(COUNT, "s"), False),
        ("case", COUNT % 30, False),
        ("year", COUNT + 1800, False),
        ("x0", COUNT, False),
        ("acid", COUNT, False),
        ("id", COUNT / 7, False),
    ],
)
def test_only_a_sure_identifier_counts_as_one(name, values, expected):
    assert (Column(pd.Series(values, name=name)).role == "identifier") is expected


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    dose = rng.normal(size=ROWS)
    return pd.DataFrame({"id": COUNT, "dose": dose, "z": dose + rng.normal(size=ROWS)})


def explored(table, **options):
    return clr.explore(table, "z", cross_validate=False, **options)


def test_an_identifier_is_left_out_and_named_unless_it_is_asked_for(table):
    found = explored(table)
    assert (found.options.predictors, found.options.attributes) == (("dose",), ("dose",))
    assert found.warnings == ("Not used, as identifiers: 'id'. Name a column to use it anyway.",)
    asked = explored(table, predictors=["id", "dose"])
    assert asked.best.model.predictors == ("id", "dose")
    assert "Not used" not in str(asked) and "looks like an identifier" in str(asked)


def test_a_repeated_identifier_suggests_holding_out_whole_groups(table):
    visits = table.assign(id=COUNT // 4)
    assert "hold out whole groups" in " ".join(explored(visits).warnings)
    assert explored(visits, group_by="id").warnings == ()


def test_a_constant_predictor_is_not_blamed_on_the_subgroup(table):
    found = explored(table.assign(batch=7))
    assert found.best.model.coef[found.best.model.predictors.index("batch")] == 0
    assert "'batch' has one value in all searched rows" in " ".join(found.warnings)
    assert "batch" not in " ".join(found.best.summary().notes)


def test_too_few_rows_says_where_the_others_went(table):
    few = table.head(12).assign(dose=lambda t: t.dose.mask(t.index < 2)).drop(columns="id")
    with pytest.raises(clr.ClrError, match=r"Too few rows.*Another \d are held out.*Left out 2"):
        explored(few)


def test_a_column_of_lists_is_refused_only_if_it_is_asked_for(table):
    tagged = table.assign(tag_id=[[n] for n in COUNT])
    assert explored(tagged).options.attributes == ("dose",)
    with pytest.raises(clr.ClrError, match="holds lists"):
        explored(tagged, attributes=["tag_id"])
