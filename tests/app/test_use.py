"""The Use page, for every kind of predictor."""

import re

import pandas as pd
import pytest

from clr.report import saved
from clr.wording import show_number
from tests.test_regressions import everything, stones


@pytest.fixture(scope="module")
def analysis():
    return everything(stones(), rule="side == north and size <= M and wait > 20 minutes")


@pytest.mark.parametrize("include_rows", [False, True])
def test_one_row_is_asked_for_in_columns_and_answered_on_both_scales(app, analysis, include_rows):
    app.work.open_saved("stones", saved.loads(saved.dumps(analysis, include_rows=include_rows)))
    assert re.search(r"\dpredicted price \(a median\)", app.open("use", "Try one row").text)
    assert "wait (minutes)" in app.text
    assert app.widget("selectbox", "size").options == ["XS", "S", "M", "L", "XL"]
    row = {"carat": 2.0, "grade": "A", "side": "north", "size": "S"}
    for name, value in row.items():
        app.widget("number_input" if name == "carat" else "selectbox", name).set_value(value)
    app.set("number_input", "wait", 45.0)
    day = app.test.get("datetime_input")[0].value
    rows = pd.DataFrame([row | {"wait": pd.Timedelta(minutes=45), "day": day}])
    expected = analysis.best.predictions(rows).iloc[0]
    assert f"{show_number(expected.original, 4)}predicted price" in app.text
    assert f"{show_number(expected.prediction, 4)}predicted log(price)" in app.text
    assert "from the overall line" in app.set("number_input", "wait", 20.0).text
    assert "no prediction" in app.set("number_input", "carat", 0.0).text


def test_the_query_is_for_the_chosen_database_and_table(app, analysis):
    app.work.open_saved("stones", analysis)
    app.open("use", "Code").set("selectbox", "Database", "mysql")
    query = app.set("text_input", "Table, or schema.table", "shop.stones").test.code[0].value
    assert query.strip() == analysis.to_sql(table="shop.stones", dialect="mysql").strip()
