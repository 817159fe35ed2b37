"""A saved analysis comes back whole."""

import json
import os
from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from dateutil.tz import tzoffset
from hypothesis import given, settings
from hypothesis import strategies as st

import clr
from clr.api.exploring import loads
from clr.data.steps import GapCodes, SetAside, SpellLevels, record_steps
from clr.data.table import Table
from clr.export import saved
from clr.notes import Note, note
from clr.records.finding import Conclusion
from clr.text.notes import say
from tests.fixtures.shops import RULE, explore_shops, shops


def assert_same(a, b, path="analysis"):
    """Every field, to the last bit, with its type."""
    if isinstance(a, Note):  # a loaded note has its wording too, and lists for tuples
        assert_same(*((n.code, n.columns, n.action, json.dumps(n.figures)) for n in (a, b)), path)
        assert say(a) == say(b), path
    elif isinstance(a, Conclusion):
        assert_same(*((c.kind, c.reason, c.advice) for c in (a, b)), path)
    elif is_dataclass(a):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name), f"{path}.{field.name}")
    elif isinstance(a, Table):
        assert_same(a.frame, b.frame, path)
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True, check_freq=False)
    elif isinstance(a, tuple):
        for place, pair in enumerate(zip(a, b, strict=True)):
            assert_same(*pair, f"{path}[{place}]")
    elif isinstance(a, np.ndarray | float):
        np.testing.assert_array_equal(a, b, path)
        assert np.shape(a) == np.shape(b), path
        assert (np.asarray(a).dtype.kind == "f") == (np.asarray(b).dtype.kind == "f"), path
    else:
        assert a == b and isinstance(b, bool) == isinstance(a, bool | np.bool_), path


def round_trip(analysis):
    text = saved.dumps(analysis, include_rows=True)
    json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))
    return loads(text)


@pytest.fixture(scope="module")
def analysis():
    return explore_shops()


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    names=st.lists(st.text(min_size=1, max_size=8), min_size=3, max_size=3, unique=True),
    scale=st.sampled_from([1e-9, 1.0, 1e11]),
    objective=st.sampled_from(["error", "fit", "gain"]),
    split=st.sampled_from([{}, {"holdout": 0}, {"time_by": "opened"}, {"group_by": "staff"}]),
)
def test_any_analysis_round_trips(seed, names, scale, objective, split):
    area, region, level = (f"{name}·" for name in names)
    table = shops(120, seed).replace({"north": level})
    table = table.assign(area=table["area"] * scale).rename(
        columns={"area": area, "region": region}
    )
    analysis = explore_shops(table, predictors=[area, "staff"], objective=objective, **split)
    loaded = round_trip(analysis)
    assert_same(analysis, loaded)
    assert saved.dumps(loaded, include_rows=True) == saved.dumps(analysis, include_rows=True)
    for before, after in zip(analysis.candidates, loaded.candidates, strict=True):
        assert before.verdict == after.verdict
        assert_same(before.predictions(table), after.predictions(table))


def test_sos_records_round_trip():
    analysis = explore_shops(
        terms=[RULE, "area > 50", "rating is missing"], solver="sos", sos_level=1
    )
    assert analysis.relaxation and analysis.best.rounding
    assert_same(analysis, round_trip(analysis))


def test_next_subgroup_and_own_rule_round_trip(analysis):
    for each in (analysis.next_subgroup(), explore_shops(rule=RULE)):
        assert_same(each, round_trip(each))


def test_a_shared_term_table_is_written_once(analysis):
    assert len(analysis.candidates) > 1
    assert len(json.loads(saved.dumps(analysis))["term_tables"]) == 1
    assert len({id(each.workings.term_table) for each in round_trip(analysis).candidates}) == 1


def test_rows_are_saved_only_on_request(tmp_path):
    table = shops().assign(owner=[f"Owner{n}" for n in range(300)])
    analysis = explore_shops(table)
    analysis.save(tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text()
    assert "Owner1" not in text and json.loads(text)["analysis"]["data"] is None
    loaded = clr.load(tmp_path / "a.json")
    assert str(loaded.summary()) == str(analysis.summary())
    assert_same(analysis.table(), loaded.table())
    assert_same(analysis.best.predict(table), loaded.best.predict(table))
    with pytest.raises(clr.ClrError, match="saved without them"):
        loaded.save(tmp_path / "b.json", include_rows=True)


def test_steps_and_figures_give_no_rows_away():
    owners, regions = [f"Owner{n}" for n in range(300)], ("north", "Unseen")
    table = shops().assign(owner=owners, friend=owners, age=1.0)
    spellings = {"owner": owners, "friend": owners, "region": regions}
    record_steps(table, [SpellLevels(name, tuple(each)) for name, each in spellings.items()])
    gaps = {"area": [-999], "age": [-999]}
    analysis = explore_shops(table, attributes=["region", "owner"], gaps=gaps, set_aside=[3])
    pooled = note("levels_pooled", "owner", first=owners, count=300, rows=10)
    analysis = replace(analysis, coded_notes=(replace(pooled, wording="Some are pooled."),))
    loaded = loads(text := saved.dumps(analysis))
    assert "Owner1" not in text and loaded.coded_notes[0].figures == {"count": 300, "rows": 10}
    assert loaded.setup.steps == (
        SpellLevels("owner", ()),
        SpellLevels("region", ("north",)),
        GapCodes("area", (-999.0,)),
        SetAside((3,)),
    )
    assert_same(analysis, round_trip(analysis))


def test_follow_ups_work_on_saved_rows(analysis, tmp_path):
    analysis.save(tmp_path / "a.json", include_rows=True)
    loaded = clr.load(tmp_path / "a.json")
    assert_same(analysis.check(RULE), loaded.check(RULE))
    assert_same(analysis.next_subgroup().table(), loaded.next_subgroup().table())


def with_column(values, dtype=None):
    column = pd.Series(values, dtype=dtype)
    table = shops(60).assign(extra=column.iloc[np.arange(60) % len(column)].reset_index(drop=True))
    return explore_shops(table, rule="area > 40")


@pytest.mark.parametrize(
    "values, dtype",
    [
        ([0.1, np.nan, np.inf, -np.inf], "float32"),
        ([2**64 - 1, 0], "uint64"),
        ([2**62 + 1, None], "Int64"),
        ([1.5, None], "Float64"),
        ([True, None], "boolean"),
        ([1, None], "int32[pyarrow]"),
        ([1.5, None], "double[pyarrow]"),
        ([True, None], "bool[pyarrow]"),
        (["NA", "", None, "None"], None),
        (["a", None], "string"),
        (["a", None], object),
        ([None], object),
        ([Decimal("1.10"), None], object),
        ([np.nan], float),
        ([1, "1", 2.5, True, None, date(2020, 1, 2), datetime(2020, 1, 2, 3)], object),
        (["b", None, "a"], pd.CategoricalDtype(["b", "a", "unused"], ordered=True)),
        ([3, 1], "category"),
        (["2020-01-01 00:00:00.000000001", None], "datetime64[ns]"),
        (["1500-01-01", None], "datetime64[s]"),
        (["2021-10-31 12:00", None], "datetime64[us, Europe/Paris]"),
        (["2021-10-31 12:00"], "datetime64[us, UTC+05:30]"),
        (["1 days", None, "-1ns"], "timedelta64[ns]"),
        (["36h", None], "timedelta64[s]"),
        (["2020-02", None, "1969-12"], "period[M]"),
        (["2021Q1", None], "period[Q-MAR]"),
        (["2021-01-06"], "period[W]"),
        (pd.period_range("2020", periods=2, freq="Y"), "category"),
    ],
    ids=str,
)
def test_a_column_keeps_its_type_and_values(values, dtype):
    analysis = with_column(values, dtype)
    assert_same(analysis.data, round_trip(analysis).data)


@pytest.mark.parametrize(
    "values, dtype, rule",
    [
        (pd.cut([1, 5], [0, 2, 9]), None, 'extra == "(0, 2]"'),
        (pd.to_timedelta([1, 2], "D"), "duration[ns][pyarrow]", 'extra == "1 days 00:00:00"'),
        (pd.period_range("2020-01", periods=2, freq="M"), None, 'extra == "2020-02"'),
        (pd.to_timedelta([1, 2], "D"), None, 'extra == "1 days 00:00:00"'),
        (pd.date_range("2020", periods=2, tz=tzoffset(None, 3600)), None, "extra >= 2020-01-02"),
        ([date(2020, 1, 1), date(2021, 1, 1)], pd.ArrowDtype(pa.date32()), "extra > 2020-06-01"),
        (["a", "b", None], pd.ArrowDtype(pa.string()), 'extra != "a"'),
        ([[1], [2, 3], None], object, "extra is missing"),
    ],
    ids=[
        "interval",
        "arrow duration",
        "period",
        "duration",
        "nameless zone",
        "arrow date",
        "arrow text",
        "list",
    ],
)
def test_a_rule_sees_no_change_in_a_rare_type_of_column(values, dtype, rule):
    analysis, covers = with_column(values, dtype), clr.Rule.parse(rule).covers
    assert 0 < covers(analysis.data.table).sum() < 60
    assert_same(covers(analysis.data.table), covers(round_trip(analysis).data.table))


@pytest.mark.parametrize("keys", ["region", "opened", ["region", "staff"]])
def test_the_index_comes_back(keys):
    analysis = explore_shops(shops(60).set_index(keys, drop=False), rule="area > 40")
    assert_same(analysis.data, round_trip(analysis).data)


def test_a_failed_save_leaves_the_old_file(analysis, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(clr.ClrError, match="No space left"):
        analysis.save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_saving_again_keeps_a_file_private(analysis, tmp_path):
    path = tmp_path / "a.json"
    path.touch(0o600)
    analysis.save(path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_bad_paths_are_explained(analysis, tmp_path):
    with pytest.raises(clr.ClrError, match="no folder"):
        analysis.save(tmp_path / "absent" / "a.json")
    with pytest.raises(clr.ClrError, match="is a folder"):
        analysis.save(tmp_path)
    with pytest.raises(clr.ClrError, match=r"Cannot read .*absent"):
        clr.load(tmp_path / "absent.json")
