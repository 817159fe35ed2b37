"""Types that come through whole: from Parquet, workbooks, SPSS, Stata and SAS."""

import gzip
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest

import clr
from clr.data.reading import FileTooLarge, limits, read_file
from clr.errors import ClrError
from clr.notes import note
from tests.fixtures.files import cells_of, has_note, workbook, written

LAPS = [timedelta(minutes=80, seconds=7), timedelta(days=2, milliseconds=250), None, timedelta(0)]
SAVINGS = {
    "parquet": lambda table: table.to_parquet(),
    "csv": lambda table: table.to_csv(index=False).encode(),
    "workbook": lambda _: written(workbook(Laps=[["n", "lap"], *enumerate(LAPS)]).save),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_durations_come_back_as_durations(saving):
    data = SAVINGS[saving](pd.DataFrame({"n": range(4), "lap": pd.to_timedelta(LAPS)}))
    for types in ({}, {"lap": "duration"}):
        assert cells_of(read_file(data, types=types).table)["lap"] == LAPS


def test_text_that_may_be_a_time_of_day_is_a_duration_only_if_asked():
    assert read_file(b"n,t\n1,1:20:07\n2,0:05:00\n").table["t"].tolist() == ["1:20:07", "0:05:00"]
    texts = ["1:30:00", "1:30", "90 min", "1h 30m", "1.5 hours", "PT1H30M", "90", "soon"]
    reading = read_file(
        "\n".join(["n;t", *(f"1;{t}" for t in texts)]).encode(), types={"t": "duration"}
    )
    assert cells_of(reading.table)["t"] == [timedelta(minutes=90)] * 6 + [None] * 2
    assert has_note(reading.notes[:1], "stray_cells_missing", cells=["90", "soon"], rows=[8, 9])


def test_numerals_that_are_declared_a_category_enter_a_line_as_one():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": rng.normal(size=90), "shop": np.tile([1, 2, 3], 30)})
    table["y"] = table.x + 5 * (table.shop == 2) + rng.normal(0, 0.1, 90)
    read = read_file(table.to_csv(index=False).encode(), types={"shop": "category"}).table
    model = clr.explore(read, "y", predictors=["x", "shop"], rule="x > -9").best.model
    assert np.abs(model.predict(read) - table.y).max() < 0.5


def test_parquet_keeps_periods_orders_and_categories_of_numbers():
    table = pd.DataFrame(
        {
            "quarter": pd.PeriodIndex(["2024Q4", None, "2025Q2"], freq="Q"),
            "size": pd.Categorical(["L", "S", None], ["S", "M", "L"], ordered=True),
            "stars": pd.Categorical([10, 2, 2], ordered=True),
            "zip": pd.Categorical(["10115", "80331", "10115"]),
        }
    )
    table_read = read_file(table.to_parquet()).table
    expected = table.assign(stars=table.stars.cat.rename_categories(str))
    pd.testing.assert_frame_equal(table_read, expected)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-01-01", periods=3),
        pd.period_range("2025-01", periods=3, freq="M"),
        pd.RangeIndex(2020, 2023, name="year"),
        pd.Index(["a", "b", "c"]),
    ],
)
def test_a_parquet_index_that_is_more_than_a_count_is_a_column(index):
    table = read_file(pd.DataFrame({"x": [1, 2, 4]}, index).to_parquet()).table
    assert table[index.name or "index"].tolist() == index.tolist()
    assert list(read_file(pd.DataFrame({"x": [1, 2]}, [3, 8]).to_parquet()).table) == ["x"]


def test_far_dates_in_96_bits_do_not_wrap_round():
    days = [datetime(9999, 12, 31), datetime(1, 1, 1), datetime(2024, 5, 1, 9, 30), None]
    table = pa.table({"until": pa.array(days, pa.timestamp("us"))})
    old = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    data = written(lambda stream: pyarrow.parquet.write_table(table, stream, **old))
    assert cells_of(read_file(data).table)["until"] == days


@pytest.mark.parametrize("saving", ["parquet", "csv"])
def test_summer_and_winter_times_are_read_as_the_clock_showed_them(saving):
    clocks = pd.to_datetime(["2025-01-15 09:00", "2025-07-15 09:00"])
    data = SAVINGS[saving](pd.DataFrame({"n": [1, 2], "at": clocks.tz_localize("Europe/Paris")}))
    assert read_file(data).table["at"].tolist() == clocks.tolist()


@pytest.fixture
def saved(tmp_path):
    def save(form, table, **options):
        getattr(pyreadstat, f"write_{form}")(pd.DataFrame(table), tmp_path / "file", **options)
        return (tmp_path / "file").read_bytes()

    return save


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("sav", {}),
        ("sav", {"compress": True}),
        ("por", {}),
        ("dta", {"version": 8}),
        ("dta", {}),
        ("xport", {"file_format_version": 5}),
        ("xport", {}),
    ],
)
def test_statistical_files_keep_numbers_text_and_times(saved, form, options):
    table = {
        "N": [1, 2, 3],
        "X": [1.125, None, -4.5],
        "TOWN": ["Ulm", "", "Bath"],
        "DAY": [date(2025, 4, 3), None, date(1950, 1, 1)],
        "AT": [datetime(2025, 4, 3, 9, 30, 5), None, datetime(1999, 12, 31, 23, 59)],
        "LAP": [time(1, 20, 7), None, time(0, 0, 1)],
    }
    expected = table | {
        "TOWN": ["Ulm", None, "Bath"],
        "DAY": [datetime(2025, 4, 3), None, datetime(1950, 1, 1)],
        "LAP": [timedelta(seconds=4807), None, timedelta(seconds=1)],
    }
    reading = read_file(saved(form, table, **options))
    assert cells_of(reading.table) == expected
    assert reading.table["N"].dtype == np.int64 and reading.notes == ()


def test_spss_labels_become_levels_and_declared_codes_gaps(saved):
    data = saved(
        "sav",
        {"mood": [3, 1, 9, 2], "age": [30, 98, 41, 99], "own": [1, 2, 1, 2], "pay": [5, 7, 8, 0]},
        variable_value_labels={
            "mood": {1: "low", 2: "fair", 3: "high", 9: "refused"},
            "own": {1: "Yes", 2: "No"},
            "pay": {0: "unpaid"},
        },
        missing_ranges={"mood": [9], "age": [{"lo": 97, "hi": 99}]},
        variable_measure={"mood": "ordinal"},
    )
    reading = read_file(gzip.compress(data))
    assert cells_of(reading.table) == {
        "mood": ["high", "low", None, "fair"],
        "age": [30, None, 41, None],
        "own": [True, False, True, False],
        "pay": [5, 7, 8, 0],
    }
    assert reading.table["mood"].cat.ordered
    assert list(reading.table["mood"].cat.categories) == ["low", "fair", "high"]
    assert reading.notes[0] == note("partly_labelled", "pay", codes=[0], labels=["unpaid"])
    assert note("declared_gaps_read", "mood", "age") in reading.facts
    assert cells_of(read_file(data, types={"mood": "number"}).table)["mood"] == [3, 1, None, 2]


def test_statas_lettered_gaps_are_missing(saved):
    data = saved("dta", {"x": [1.5, "a", 2.5], "n": [1, 2, 3]}, missing_user_values={"x": ["a"]})
    assert cells_of(read_file(data).table)["x"] == [1.5, None, 2.5]


def test_a_file_that_sas_wrote_reads_as_pandas_reads_it():
    path = Path(__file__).parents[2] / "fixtures" / "five_rows.sas7bdat.gz"
    expected = pd.read_sas(path, format="sas7bdat", encoding="utf-8")
    assert cells_of(read_file(path).table) == cells_of(expected)


def test_a_stata_file_by_another_writer():
    days = pd.to_datetime(["2024-10-01", "2025-04-01"])
    table = pd.DataFrame({"m": days, "q": days, "d": days, "side": pd.Categorical(["b", "a"])})
    table["share"] = np.float32([0.1, 0.7])
    dates = {"m": "tm", "q": "tq", "d": "td"}
    data = written(table.to_stata, convert_dates=dates, write_index=False)
    assert cells_of(read_file(data).table) == {
        "m": days.to_period("M").tolist(),
        "q": days.to_period("Q").tolist(),
        "d": days.tolist(),
        "side": ["b", "a"],
        "share": [0.1, 0.7],
    }


@pytest.mark.parametrize("form", ["sav", "dta", "xport"])
def test_a_statistical_file_that_is_cut_short_or_too_large_is_refused(saved, form, monkeypatch):
    data = saved(form, {"X": np.arange(500) + 0.5, "Y": np.arange(500) * 1.5})
    with pytest.raises(ClrError, match="damaged or cut short"):
        read_file(data[:-1001])
    monkeypatch.setattr(limits, "MAX_CELLS", 900)
    with pytest.raises(FileTooLarge):
        read_file(data)


def test_numbers_that_may_count_days_are_pointed_out_whatever_their_name():
    reading = read_file(b"x,pay\n44259,28000\n43792,41000\n43845,39000\n44743,61000\n45052,45000\n")
    assert reading.notes == (note("numbers_may_be_dates", "x", number=44259, day="2021-03-04"),)


def test_a_huge_number_among_forced_dates_is_a_gap():
    with np.errstate(all="raise"):
        table = read_file(b"d,n\n1e308,1\n45750,2\n", types={"d": "date"}).table
    assert cells_of(table)["d"] == [None, datetime(2025, 4, 3)]
