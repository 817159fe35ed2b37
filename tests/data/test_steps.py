"""Steps of preparation: what each does to new rows, and how they are stored."""

import json
import pickle
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from clr.data.steps import (
    GapCodes,
    ReadDates,
    ReadDurations,
    ReadFlags,
    ReadNumbers,
    SetAside,
    SpellLevels,
    Step,
    record_steps,
    step_from_dict,
    step_to_dict,
    steps_of,
)
from clr.data.table import Table, apply_steps
from clr.errors import ClrError

APRIL, MARCH = pd.Timestamp("2025-04-03"), pd.Timestamp("2025-03-04")
CASES = [
    (ReadNumbers("x", "."), ["$1,200", " 45% ", "(5)", "n/a", ""], [1200, 0.45, -5, None, None]),
    (ReadNumbers("x", ","), ["1.200", "1,5 €", "0.45", None], [1200, 1.5, 0.45, None]),
    (ReadNumbers("x", unit="kg"), ["5 kg", "6"], [5, 6]),
    (ReadFlags("x"), ["Ja", "nein", "?", None], [True, False, None, None]),
    (ReadDates("x", True), ["03/04/2025", "2025-03-04", "-"], [APRIL, MARCH, None]),
    (ReadDates("x", False), ["03/04/2025", "3 Apr 2025"], [MARCH, APRIL]),
    (ReadDurations("x"), ["1:20", "PT80M", "NA"], [pd.Timedelta(minutes=80)] * 2 + [None]),
    (SpellLevels("x", ("Ulm", "a", "A")), [" ULM", "a", "A", "b "], ["Ulm", "a", "A", "b "]),
    (GapCodes("x", (-999.0, 99.0)), [1, -999, 99], [1, None, None]),
    (GapCodes("x", (-999.0,)), ["1", "-999"], ["1", None]),
]


def cells(values):
    return [None if pd.isna(value) else value for value in values]


@pytest.mark.parametrize("dtype", [None, object, "category"])
@pytest.mark.parametrize(("step", "raw", "tidy"), CASES)
def test_a_step_tidies_raw_values_and_leaves_tidy_ones(step, raw, tidy, dtype):
    frame = pd.DataFrame({"x": pd.Series(raw, dtype=dtype)}).set_axis([7] * len(raw))
    before = frame.copy()
    table = apply_steps(Table(frame), [step])
    assert cells(table.frame["x"]) == tidy
    assert apply_steps(table, [step]) is table
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(("step", "raw", "tidy"), CASES)
def test_raw_and_tidy_values_may_share_a_column(step, raw, tidy):
    assert cells(step.apply(pd.Series(raw + tidy, dtype=object))) == tidy + tidy


@pytest.mark.parametrize("values", [[], [None], [[1], [2]]])
@pytest.mark.parametrize("step", [case[0] for case in CASES])
def test_empty_and_nested_columns_are_left_alone(step, values):
    column = pd.Series(values, dtype=object)
    assert step.apply(column) is column


@pytest.mark.parametrize(
    ("step", "raw", "reading"),
    [
        (ReadNumbers("x", "."), ["$1", "$2", "5o"], "numbers"),
        (ReadNumbers("x"), ["$1", "$2", "$1,200"], "numbers"),
        (ReadDates("x"), ["3 Apr 2025", "2025-12-31", "03/04/2025"], "dates"),
        (ReadFlags("x"), ["ja", "nein", "vielleicht"], "flags"),
        (ReadDurations("x"), ["1:20", "PT1H", "long"], "seconds"),
    ],
)
def test_unreadable_or_ambiguous_text_is_refused_when_it_is_needed(step, raw, reading):
    column = apply_steps(Table(pd.DataFrame({"x": raw})), [step])["x"]
    with pytest.raises(ClrError, match="data row 3"):
        getattr(column, reading)


def test_a_columns_own_values_overrule_the_recorded_convention():
    assert ReadNumbers("x", ",").apply(pd.Series(["1.234", "0.5"])).tolist() == [1.234, 0.5]
    assert ReadDates("x", True).apply(pd.Series(["03/04/2025", "12/31/2025"]))[0] == MARCH


def test_steps_apply_in_order_and_skip_what_does_not_concern_the_table():
    steps = [ReadNumbers("x"), GapCodes("x", (-9.0,)), ReadFlags("absent"), SetAside((0,))]
    table = Table(pd.DataFrame({"x": ["$1", "($9)", "$3"], "y": 1})).take(np.array([0, 1]))
    assert cells(apply_steps(table, steps)["x"].numbers) == [1, None]


def test_every_kind_of_step_survives_json():
    steps = [*(case[0] for case in CASES), SetAside((0, 5))]
    assert {type(step) for step in steps} == set(get_args(Step))
    assert [step_from_dict(json.loads(json.dumps(step_to_dict(s)))) for s in steps] == steps


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ([], "must be an object"),
        ({"column": "x"}, "with a 'kind'"),
        ({"kind": "shuffle"}, "no kind of step"),
        ({"kind": "read_flags"}, "lacks its 'column'"),
        ({"kind": "read_flags", "column": "x", "gives": "date"}, "no field 'gives'"),
        ({"kind": "read_numbers", "column": "x", "decimal": ";"}, "'decimal'"),
        ({"kind": "read_dates", "column": "x", "day_first": 1}, "'day_first'"),
        ({"kind": "gap_codes", "column": "x", "codes": [float("nan")]}, "'codes'"),
        ({"kind": "gap_codes", "column": "x", "codes": [10**400]}, "'codes'"),
        ({"kind": "set_aside", "rows": [-1]}, "'rows'"),
    ],
)
def test_a_damaged_step_is_refused(entry, cause):
    with pytest.raises(ClrError, match=cause):
        step_from_dict(entry)


STEPS = (ReadNumbers("price", "."), SpellLevels("town", ("Bonn", "Ulm")))


@pytest.fixture
def frame():
    frame = pd.DataFrame({"price": [1.0, 2.0, 3.0], "town": ["Ulm", "Bonn", "Ulm"]})
    record_steps(frame, STEPS)
    return frame


def test_recorded_steps_follow_the_table(frame, tmp_path):
    frame.to_parquet(tmp_path / "saved")
    copies = [frame[frame.price > 1], pd.concat([frame, frame]), frame.assign(other=1)]
    for copy in [*copies, pd.read_parquet(tmp_path / "saved")]:
        assert steps_of(copy) == STEPS
    part = Table.of(frame).take(np.array([0, 2]))
    assert part.steps == pickle.loads(pickle.dumps(part)).steps == STEPS
    assert apply_steps(part, [GapCodes("price", (1.0,))]).steps == STEPS


def test_steps_that_no_longer_describe_their_column_are_dropped(frame):
    assert steps_of(frame.drop(columns="town")) == STEPS[:1]
    assert steps_of(frame.assign(town=frame.town.str.lower())) == STEPS[:1]
    assert steps_of(frame.assign(price=["low", "low", "high"])) == STEPS[1:]
    assert steps_of(frame.set_axis(["price", "price"], axis=1)) == ()


@pytest.mark.parametrize("stored", [None, 5, "5", "[{", '{"a": 1}', '[1, {"kind": "new"}]'])
def test_foreign_or_damaged_attrs_give_no_steps(frame, stored):
    frame.attrs = dict.fromkeys(frame.attrs, stored)
    assert steps_of(frame) == ()
    assert steps_of(pd.DataFrame()) == ()
