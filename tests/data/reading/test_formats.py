"""Workbooks and Parquet, and whole tables sent round through every format."""

import gzip
import pickle
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clr.data.columns import kind_of
from clr.data.reading import limits, read_file
from clr.data.samples import samples
from clr.errors import ClrError
from clr.notes import note
from tests.fixtures.files import cells_of, has_note, parquet, workbook, written


def test_a_workbook_with_a_title_totals_and_cells_typed_as_text():
    rows = [
        ["Orders"],
        [],
        [None, "day", "paid", "amount", "code"],
        [None, datetime(2025, 4, 3, 9, 30), True, 1.234, "007"],
        [None, date(2025, 12, 31), False, " 2.5", "010"],
        [None, "1 Jan 2026", "yes", "#DIV/0!", "NA"],
        [None, "Total", None, 3.734],
    ]
    reading = read_file(written(workbook(Orders=rows).save))
    days = ["2025-04-03T09:30", "2025-12-31", "2026-01-01"]
    expected = {
        "day": np.array(days, dtype="datetime64[us]"),
        "paid": [True, False, True],
        "amount": [1.234, 2.5, np.nan],
        "code": ["007", "010", "NA"],
    }
    pd.testing.assert_frame_equal(reading.table, pd.DataFrame(expected))
    assert note("formula_errors", count=1) in reading.notes
    assert note("title_left_out", start=3, title="Orders") in reading.notes
    assert note("totals_row_left_out", row=7, start="Total") in reading.notes
    copy = pickle.loads(pickle.dumps(reading))
    assert (copy.notes, copy.facts) == (reading.notes, reading.facts)


def test_a_stored_number_does_not_settle_how_typed_ones_are_read():
    data = written(workbook(Sheet=[["stored", "typed"], [1.234, "1,234"], [2.5, "2,345"]]).save)
    with pytest.raises(ClrError, match=r"could mean 1234 or 1\.234"):
        read_file(data)
    assert read_file(data, decimal=",").table.iloc[0].tolist() == [1.234, 1.234]


def test_the_first_sheet_with_a_table_is_read_unless_another_is_chosen():
    book = workbook(Cover=[["Read me"]], North=[["a", "b"], [1, 2]], South=[["a", "b"], [3, 4]])
    data = written(book.save)
    reading = read_file(data)
    assert (reading.sheet, reading.sheets) == ("North", ("Cover", "North", "South"))
    assert reading.notes[0] == note("sheet_chosen", sheet="North", others=["Cover", "South"])
    for sheet in ["South", "south", 2]:
        assert read_file(data, sheet=sheet).table["a"].tolist() == [3]
    with pytest.raises(ClrError, match="Did you mean 'South'"):
        read_file(data, sheet="Suoth")


def test_a_value_in_the_far_corner_is_refused_but_formatting_there_is_not():
    book = workbook(Sheet=[["a", "b"], [1, 2]])
    book.active["XFD20000"].number_format = "0.00"
    assert read_file(written(book.save)).table.shape == (1, 2)
    book.active["XFD20000"] = 1
    with pytest.raises(ClrError, match="16,384 columns"):
        read_file(written(book.save))


def test_parquet_types_become_plain_kinds():
    data = parquet(
        single=pa.array([0.1, np.inf], pa.float32()),
        money=[Decimal("1.234"), None],
        count=pa.array([1, 2], pa.uint8()),
        paid=[True, None],
        day=[date(2025, 4, 3), None],
        stamp=pd.to_datetime(["2025-04-03 09:30", None]).tz_localize("Asia/Tokyo"),
        level=pa.array(["NA", "EU"]).dictionary_encode(),
        nested=[[1], [2]],
    )
    reading = read_file(data)
    first = [0.1, 1.234, 1, True, pd.Timestamp(2025, 4, 3), pd.Timestamp(2025, 4, 3, 9, 30), "NA"]
    assert reading.table.iloc[0].tolist() == first
    assert reading.table.iloc[1].dropna().tolist() == [2, "EU"]
    assert has_note(reading.notes[:1], "column_type_left_out", "nested")
    assert reading.notes[1] == note("infinite_cells_missing", "single", rows=[2])
    assert read_file(data, types={"count": "category"}).table["count"].tolist() == ["1", "2"]


PACKED = {
    "workbook": lambda: written(workbook(Sheet=[["text"], *[["x" * 500]] * 3000]).save),
    "parquet": lambda: parquet(text=["x" * 500] * 3000),
}


@pytest.mark.parametrize("form", PACKED)
def test_a_packed_file_that_is_cut_short_or_too_large_is_refused(form, monkeypatch):
    data = PACKED[form]()
    with pytest.raises(ClrError, match="damaged or cut short"):
        read_file(data[: len(data) // 2])
    monkeypatch.setattr(limits, "MAX_BYTES", 2 * len(data))
    with pytest.raises(ClrError, match="once unpacked"):
        read_file(data)


def as_text(encoding="utf-8", **options):
    return lambda table: table.to_csv(index=False, **options).encode(encoding)


SAVINGS = {
    "csv": as_text(),
    "csv, all quoted": as_text("utf-8-sig", quoting=1, lineterminator="\r\n"),
    "continental": as_text(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S"),
    "unicode text": as_text("utf-16", sep="\t"),
    "titled": lambda table: b"Survey\n\n" + as_text(sep="|")(table),
    "gzip": lambda table: gzip.compress(as_text()(table)),
    "parquet": lambda table: table.to_parquet(),
    "workbook": lambda table: written(table.to_excel, index=False, engine="openpyxl"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", samples())
def test_saving_a_sample_again_changes_nothing(name, saving):
    table = samples()[name].load().head(400)
    again = read_file(SAVINGS[saving](table)).table
    pd.testing.assert_frame_equal(again, table, check_dtype=False, check_exact=True)
    assert [kind_of(again[column]) for column in again] == [kind_of(table[c]) for c in table]


@pytest.mark.parametrize("name", samples())
def test_samples_read_without_a_note_and_as_pandas_reads_their_numbers(name):
    path = samples()[name].path
    reading, numbers = read_file(path), pd.read_csv(path).select_dtypes("number")
    assert reading.notes == ()
    pd.testing.assert_frame_equal(reading.table[numbers.columns], numbers)


LEVELS = [
    "NA",
    "None",
    "a, b",
    "semi;colon",
    'say "hi"',
    "two\nlines",
    "Zoë",
    "東京",
    "a|b",
    "x\ty",
]
CELLS = {
    "float64": st.floats(allow_infinity=False),
    "int64": st.integers(-(2**63), 2**63 - 1),
    "boolean": st.none() | st.booleans(),
    "datetime64[us]": st.none() | st.datetimes(datetime(1901, 1, 1), datetime(2200, 1, 1)),
    "object": st.none() | st.sampled_from(LEVELS),
}


@st.composite
def tables(draw):
    """Any mix of columns, none of them empty, beside one that keeps every row from being empty."""
    rows = draw(st.integers(2, 12))
    table = {"key": [f"k{row}" for row in range(rows)], "half": np.arange(rows) + 0.5}
    for index, dtype in enumerate(draw(st.lists(st.sampled_from(list(CELLS)), max_size=5))):
        column = pd.Series(draw(st.lists(CELLS[dtype], min_size=rows, max_size=rows)), dtype=dtype)
        if column.notna().any():
            table[f"{draw(st.sampled_from(LEVELS[:5]))} {index}"] = (
                column.dt.floor("s") if dtype.startswith("date") else column
            )
    return pd.DataFrame(table)


# openpyxl writes only 16 digits, so it cannot carry arbitrary floats.
@pytest.mark.parametrize("saving", [name for name in SAVINGS if name != "workbook"])
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(table=tables())
def test_any_table_comes_back_exactly(saving, table):
    assert cells_of(read_file(SAVINGS[saving](table)).table) == cells_of(table)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*'\n\n,,;" .-%1230ae', "NA", "Total", "1/2/2025", "é"])))
def test_any_text_gives_a_usable_table_or_a_message(pieces):
    try:
        table = read_file("".join(pieces).encode()).table
    except ClrError:
        return
    assert table.size > 0
    assert table.columns.is_unique
