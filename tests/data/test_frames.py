"""Polars and Arrow go wherever pandas does, and what a frame holds is kept whole."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import clr
from clr.api.exploring import loads
from clr.data.frames import as_frame
from clr.export import saved
from clr.solvers.binning import Gap, roundest_cut
from tests.fixtures.shops import explore_shops, shops
from tests.fixtures.stones import SIZES, everything, stones

pytestmark = pytest.mark.filterwarnings("ignore::clr.ReadingWarning")


def polars(table):
    enums = {"size": pl.Enum(SIZES)} if "size" in table else {}
    return pl.from_pandas(table).cast(enums)


def arrow_in_chunks(table):
    return pa.Table.from_batches(pa.table(table).to_batches(70))


others = pytest.mark.parametrize("other", [polars, arrow_in_chunks, pa.record_batch])


@others
def test_every_entry_gives_what_it_gives_for_pandas(other, tmp_path):
    table, rule = stones(200), "size <= M and wait > 20 minutes or day < 2016-01-01"
    frame = other(table)
    usual, found = everything(table, rule=rule), everything(frame, rule=rule)
    assert str(found) == str(usual) and "size ≤ M" in str(found)
    assert found.best.predictions(frame).equals(usual.best.predictions(table))
    assert found.best.rule.covers(frame).tolist() == usual.best.covers(table).tolist()
    for name, analysis, rows in (("usual", usual, table), ("found", found, frame)):
        clr.write_csv(analysis.score(rows), tmp_path / f"scored {name}")
        clr.write_csv(rows, tmp_path / name)
    for start in ("", "scored "):
        assert len({(tmp_path / f"{start}{end}").read_bytes() for end in ("usual", "found")}) == 1
    assert str(loads(saved.dumps(found, include_rows=True)).check("size > S").rule) == "size ≥ M"


@others
def test_the_estimator_keeps_names_and_types(other):
    X, y = shops().drop(columns="sales"), shops()["sales"]
    model = clr.ConditionalLinearRegression(term_width=1, max_terms=2)
    expected = model.fit(X, y).predict(X)
    target = other(y.to_frame())["sales"]
    np.testing.assert_array_equal(model.fit(other(X), target).predict(other(X)), expected)
    assert list(model.feature_names_in_) == list(X)
    assert model.score(other(X), target) == model.score(X, y)
    np.testing.assert_array_equal(model.predict(other(X[X.columns[::-1]])), expected)


def test_types_that_numpy_lacks_are_kept():
    frame = pl.DataFrame(
        {
            "whole": [2**62 + 1, None],
            "wide": pl.Series([2**100, None], dtype=pl.Int128),
            "flag": [True, None],
            "day": [date(9999, 12, 31), None],
            "money": [Decimal("1.10"), None],
            "kind": pl.Series(["b", None], dtype=pl.Categorical),
            "list": [[1], None],
            "^a.*$": ["x", None],
            "*": [None, None],
        }
    )
    found = as_frame(frame)
    assert list(found) == frame.columns and found.iloc[1].isna().all()
    first = [2**62 + 1, 2**100, True, pd.Timestamp("9999-12-31"), Decimal("1.10"), "b"]
    assert found.iloc[0, :6].tolist() == first
    assert found["flag"].dtype == "boolean" and not found["kind"].cat.ordered


@pytest.mark.parametrize(
    "table, words",
    [
        (pl.LazyFrame({"y": [1]}), r"lazy\. Pass table\.collect"),
        (pa.table([[1], [2]], names=["y", "y"]), "Two columns are named 'y'"),
        ({"y": [1]}, "Polars one or an Arrow table, not dict"),
    ],
    ids=["lazy", "twice", "dict"],
)
def test_what_cannot_be_used_is_refused_with_the_cure(table, words):
    with pytest.raises(clr.ClrError, match=words):
        clr.explore(table, "y")


@pytest.mark.parametrize("name", [None, "day"])
def test_an_index_of_dates_is_data(name, tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=366, name=name)
    table = pd.DataFrame({"x": rng.normal(size=366)}, days)
    table["y"] = np.where(days.month < 7, 2 * table.x, rng.normal(size=366))
    analysis = clr.explore(table, "y", max_terms=1, term_width=1, cross_validate=False)
    assert analysis.best.rule.columns == [name or "index"] and list(table) == ["x", "y"]
    scored = analysis.score(table)
    assert scored.index.equals(days) and scored["rule_applies"].any()
    assert not scored["rule_applies"][days.month >= 7].any()
    assert analysis.best.covers(pa.table(table)).tolist() == scored["rule_applies"].tolist()
    for rows in (scored, loads(saved.dumps(analysis, include_rows=True)).rows()):
        clr.write_csv(rows, tmp_path / "rows.csv")
        written = pd.read_csv(tmp_path / "rows.csv")
        assert written.filter(like=name or "index").shape == (366, 1)
    by_time = clr.explore(table, "y", time_by=name or "index", rule="x > 0").rows()
    assert by_time["held_out"].is_monotonic_increasing
    model = clr.ConditionalLinearRegression(max_terms=1).fit(table[["x"]], table.y)
    assert model.rule_.columns == ["x"]


def test_an_empty_level_is_shown_in_quotes():
    table = shops().replace({"north": "", "south": " "})
    analysis = explore_shops(table, predictors=["area", "region"], rule='region != " "')
    assert str(analysis.best.rule) == 'region is not " "'
    assert str(clr.Condition("side", "in", ["", "a"])) == 'side is "" or a'
    assert clr.Rule.parse(str(rule := clr.Rule.parse('side == ""'))) == rule
    assert '"" ' in str(analysis.best.model) and '" " ' in str(analysis.best.model)


def test_a_cut_parts_single_precision_values_as_stored_and_as_printed():
    printed = np.arange(-300, 300) / 100
    stored = printed.astype("float32")
    for place in range(1, len(printed)):
        cut = roundest_cut(Gap(float(stored[place - 1]), float(stored[place]), 0))
        for values in (printed, stored, stored.astype(float)):
            assert np.sum(values <= cut) == place
    assert roundest_cut(Gap(28, 29, 0)) == 28 and roundest_cut(Gap(0.3, 0.4, 0)) == 0.3


@pytest.mark.parametrize("op", ["<=", "<", ">", ">=", "==", "!="])
@pytest.mark.parametrize("cut", [0.3, 0.7])
def test_a_typed_cut_means_what_it_does_in_pandas(op, cut):
    table = shops().assign(share=(np.arange(300) % 10 / 10).astype("float32"))
    best = explore_shops(table, rule=f"share {op} {cut}").best
    np.testing.assert_array_equal(best.covers(table), eval(f"table.share {op} {cut}"))
