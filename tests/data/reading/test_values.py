"""Numbers, dates, yes/no and levels in their usual spellings."""

import pickle

import numpy as np
import pandas as pd
import pytest

from clr.data.reading import AmbiguousFile, read_file
from clr.data.steps import ReadDates, ReadDurations, ReadFlags, ReadNumbers, SpellLevels, steps_of
from clr.notes import note
from tests.fixtures.files import has_note


def cited(cell, row):
    return {"cells": [cell], "rows": [row], "count": 1}


def read_column(cells, **options):
    """The cells as column x of a semicolon-separated file, and the file's notes."""
    text = "id;x\n" + "".join(f"r{row};{cell}\n" for row, cell in enumerate(cells))
    reading = read_file(text.encode(), **options)
    return reading.table["x"], reading.notes


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0,435", "1,250"], [0.435, 1.25]),
        (["1,234", "12,5"], [1.234, 12.5]),
        (["1234,567", "1,234"], [1234.567, 1.234]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "12\u00a0345", "1\u202f000\u202f000"], [1234.5, 12345, 1e6]),
        (["1'234.5", "12’345"], [1234.5, 12345]),
        (["12,34,567.5", "1,23,456"], [1234567.5, 123456]),
        (["$1,200.50", "-$3", "$-4", "($5.25)"], [1200.5, -3, -4, -5.25]),
        (["1.200,50 €", "3 €"], [1200.5, 3]),
        (["EUR 5", "6 EUR"], [5, 6]),
        (["−2.5", "3.5-", "+4", "(6)"], [-2.5, -3.5, 4, -6]),
        (["1e3", "2.5E-2", ".5", "１２"], [1000, 0.025, 0.5, 12]),
        (["1", "NA", "", "n/a", "-", "NaN", "2"], [1, *[np.nan] * 5, 2]),
    ],
)
def test_numbers_in_their_usual_spellings(cells, values):
    column, notes = read_column(cells)
    np.testing.assert_array_equal(column, values)
    assert notes == ()


@pytest.mark.parametrize(
    ("cells", "values", "code", "figures"),
    [
        (["7%", "12.5 %", "-100%"], [0.07, 0.125, -1], "percentages_read", {"has_others": False}),
        (["7%", "0.5"], [0.07, 0.5], "percentages_read", {"has_others": True}),
        (["5 kg", "NA", "6,5 kg", "7"], [5, np.nan, 6.5, 7], "unit_taken_off", {"unit": "kg"}),
        (["$5", "£6"], [5, 6], "mixed_currencies", {"currencies": ["$", "£"]}),
        (["1.5", "2,5"], [1.5, 2.5], "mixed_styles", {}),
        (["1", "2", "3a", "4"], [1, 2, np.nan, 4], "stray_cells_missing", cited("3a", 4)),
        (["1", "2", "10²"], [1, 2, np.nan], "stray_cells_missing", cited("10²", 4)),
        (["1", "#DIV/0!", "2"], [1, np.nan, 2], "error_cells_missing", cited("#DIV/0!", 3)),
        (
            ["1", "inf", "-Infinity", "1e999"],
            [1, *[np.nan] * 3],
            "infinite_cells_missing",
            {"rows": [3, 4, 5]},
        ),
    ],
)
def test_numbers_that_need_a_note(cells, values, code, figures):
    column, notes = read_column(cells)
    np.testing.assert_array_equal(column, values)
    assert has_note(notes, code, "x", **figures)


def test_a_stray_cell_is_named_by_its_row_in_the_file():
    notes = read_file(b"Title\n\na,b\n1,2\n\n3,4\n5,3a\n7,8\n").notes
    assert has_note(notes[-1:], "stray_cells_missing", "b", **cited("3a", 7))


def test_a_repeated_label_among_few_numbers_is_a_level():
    cells = ["1", "2", "3", "4+"] * 5
    column, notes = read_column(cells)
    assert column.tolist() == cells
    assert has_note(notes, "read_as_text", "x", kind="number", count=5)


@pytest.mark.parametrize(
    "cells",
    [
        ["01234", "90210"],
        ["123456789012345678901", "123456789012345678902"],
        ["NA", "EU", "None", "null"],
        ["NO", "NA"],
        ["F", "F"],
        ["F", "N"],
        ["N", "T", "NA"],
        ["yes", "no", "maybe"],
        ["1.2.10", "1.3.11"],
        ["5 kg", "6 lb"],
        ["1A", "2A"],
        ["0x1F", "0x20"],
    ],
)
def test_codes_and_levels_stay_as_typed(cells):
    assert read_column(cells)[0].tolist() == cells


def test_whole_numbers_keep_every_digit_and_zero_one_stays_a_number():
    for values in [[2**62 + 1, -3], [0, 1]]:
        column, _ = read_column(values)
        assert (column.dtype, column.tolist()) == ("int64", values)


@pytest.mark.parametrize(
    "cells", ["True False", "YES no", "y N", "T F", "WAHR FALSCH", "oui non", "yes 0"]
)
def test_yes_and_no_in_their_usual_spellings(cells):
    column, _ = read_column(cells.split())
    assert (column.dtype, column.tolist()) == (bool, [True, False])


def test_a_gap_among_flags_is_neither_yes_nor_no():
    column, _ = read_column(["no", "", "NA", "Yes"])
    assert (column.dtype, column.tolist()) == ("boolean", [False, pd.NA, pd.NA, True])


def test_levels_merge_to_their_commonest_spelling():
    column, notes = read_column(["new  york", "New York ", "New York", "NEW YORK", "York"])
    assert column.tolist() == ["New York"] * 4 + ["York"]
    assert notes == (
        note("spellings_merged", "x", pairs=[["new  york", "New York"], ["NEW YORK", "New York"]]),
    )


def test_a_level_with_a_stray_full_stop_is_kept_and_pointed_out():
    cells = ["Dream", "Dream.", "Acme Inc.", "Dream"]
    column, notes = read_column(cells)
    assert column.tolist() == cells
    assert notes == (note("spellings_kept_apart", "x", pairs=[["Dream.", "Dream"]]),)


def test_a_level_that_elsewhere_marks_a_gap_is_kept_and_pointed_out():
    reading = read_file(b"sex,mass\nmale,3750\nNA,NA\nfemale,3800\n")
    assert reading.table["sex"].tolist() == ["male", "NA", "female"]
    assert reading.notes[0] == note("gap_mark_kept_as_level", "sex", mark="NA")


@pytest.mark.parametrize(
    "cells",
    [
        ["2025-04-03", "2025-12-31"],
        ["2025/4/3", "2025/12/31"],
        ["03/04/2025", "31/12/2025"],
        ["4/3/2025", "12/31/2025"],
        ["03-04-25", "31-12-25"],
        ["3.4.2025", "31.12.2025"],
        ["3 Apr 2025", "31st December 2025"],
        ["03-Apr-25", "31DEC2025"],
        ["April 3, 2025", "Wednesday, Dec. 31, 2025"],
        ["2025年4月3日", "2025年12月31日"],
    ],
)
def test_dates_in_their_usual_spellings(cells):
    assert read_column(cells)[0].tolist() == [pd.Timestamp(2025, 4, 3), pd.Timestamp(2025, 12, 31)]


def test_times_are_read_as_the_clock_showed_them():
    cells = ["2025-04-03T14:30:00+02:00", "2025-04-03 14:30:00.25Z", "4/13/2025 12:05 AM"]
    column, notes = read_column([*cells, "4/13/2025 2:30 pm", ""])
    clock = ["04-03 14:30", "04-03 14:30:00.25", "04-13 00:05", "04-13 14:30"]
    assert column.tolist() == [*(pd.Timestamp(f"2025-{each}") for each in clock), pd.NaT]
    assert has_note(notes, "several_time_zones", "x")


def test_an_impossible_date_is_named():
    column, notes = read_column(["2025-01-31", "2025-02-30", "2025-03-01"])
    assert column.isna().tolist() == [False, True, False]
    assert has_note(notes, "stray_cells_missing", **cited("2025-02-30", 3))


@pytest.mark.parametrize(
    ("cell", "option", "meanings"),
    [
        ("1,234", "decimal", {".": 1234, ",": 1.234}),
        ("€1.234", "decimal", {".": 1.234, ",": 1234}),
        (
            "03/04/2025",
            "day_first",
            {True: pd.Timestamp(2025, 4, 3), False: pd.Timestamp(2025, 3, 4)},
        ),
    ],
)
def test_a_true_ambiguity_is_asked_and_each_choice_settles_it(cell, option, meanings):
    with pytest.raises(AmbiguousFile, match="column 'x', row 2") as raised:
        read_column([cell])
    error = pickle.loads(pickle.dumps(raised.value))
    assert error.option == option
    assert {
        value: read_column([cell], **{option: value})[0][0] for value in error.choices.values()
    } == meanings


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x,y\n1.234,5\n", 1.234),
        ("x;y\n1,234;0,5\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ('x,y\n"1,234",0.5\n', 1234),
        ("x,y\n03/04/2025,12/31/2025\n", pd.Timestamp(2025, 3, 4)),
        ("x,y\n03.04.2025,1\n", pd.Timestamp(2025, 4, 3)),
    ],
)
def test_the_rest_of_the_file_settles_what_one_cell_leaves_open(text, value):
    assert read_file(text.encode()).table["x"][0] == value


@pytest.mark.parametrize(
    "text", ['x,y\n"1,234",5\n', 'x,y\n1.234,"1,2"\n', "x;y;z\n1,234;0,5;0.5\n"]
)
def test_absent_or_conflicting_evidence_is_not_guessed_from(text):
    with pytest.raises(AmbiguousFile):
        read_file(text.encode())


def test_types_force_a_reading_and_restore_names():
    text = (
        b"ZIP ,Size,Paid,Day,Member,gone\n"
        b"123,07,1,45750,yes,\n456,big,0,20251231,no,\n789,tall,x,,no,\n"
    )
    types = {"zip": "category", "size": "number", "paid": "flag", "day": "date", "member": "number"}
    reading = read_file(text, types=types | {"gone": "number", "absent": "number"})
    expected = {
        "zip": pd.Categorical(["123", "456", "789"]),
        "size": [7, np.nan, np.nan],
        "paid": pd.array([True, False, None]),
        "day": np.array(["2025-04-03", "2025-12-31", "NaT"], dtype="datetime64[us]"),
        "member": [1, 0, 0],
        "gone": [np.nan] * 3,
    }
    pd.testing.assert_frame_equal(reading.table, pd.DataFrame(expected))
    assert has_note(reading.notes[1:2], "stray_cells_missing", cells=["big", "tall"], rows=[3, 4])
    assert has_note(reading.notes[2:3], "stray_cells_missing", **cited("x", 4))


@pytest.mark.parametrize(
    ("name", "first", "noted"),
    [
        ("Sale date", 45322, True),
        ("saleDate", 20240131, True),
        ("date", 7, False),
        ("mandate", 45322, False),
    ],
)
def test_numbers_that_may_be_dates_are_pointed_out(name, first, noted):
    found = read_file(f"{name},x\n{first},1.5\n{first},2.5\n".encode())
    assert found.table[name].tolist() == [first, first]
    assert (
        found.notes == (note("numbers_may_be_dates", name, number=first, day="2024-01-31"),) * noted
    )


@pytest.mark.parametrize(
    ("cells", "step"),
    [
        (["$1,200", "$3.50"], ReadNumbers("x", ".")),
        (["45%", "7%"], ReadNumbers("x")),
        (["1.200", "1,5 kg", "2 kg"], ReadNumbers("x", ",", "kg")),
        (["1", "n/a", "2"], ReadNumbers("x")),
        (["ja", "nein"], ReadFlags("x")),
        (["03/04/2025", "31/12/2025"], ReadDates("x", True)),
        (["3 Apr 2025", "4 Apr 2025"], ReadDates("x")),
        (["PT1H", "1 h 20 min"], ReadDurations("x")),
        (["Ulm", "ULM", "Ulm", "Bonn"], SpellLevels("x", ("Bonn", "Ulm"))),
        (["1.5", "2", ""], None),
        (["true", "False"], None),
        (["2025-04-03", "2025-04-03 09:30:00"], None),
        (["Ulm", "Bonn"], None),
    ],
)
def test_a_tidied_column_gets_a_step_that_repeats_the_reading(cells, step):
    column, _ = read_column(cells)
    assert steps_of(column.to_frame()) == ((step,) if step else ())
    if step:
        pd.testing.assert_series_equal(step.apply(pd.Series(cells, name="x")), column, False)


def test_a_step_does_not_list_levels_that_would_amount_to_the_rows():
    column, _ = read_column(["Ann", "ANN", "Bo", "Cy"])
    assert steps_of(column.to_frame()) == (SpellLevels("x", ()),)
