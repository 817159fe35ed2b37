"""Files as they are met: `scan` must read what the reader reads, or say why not."""

import gzip

import numpy as np
import pandas as pd
import pytest

import clr
from clr.engine import scanning
from tests.fixtures.files import cells_of

pytestmark = pytest.mark.usefixtures("small_samples")
SMALL = pd.DataFrame({"kind": ["#a", "b", "it's"], "x": [1.5, -2.25, 3.0]})


def test_partitions_of_csv_files_are_columns_and_empty_files_are_passed_over(tmp_path):
    for year, text in [(2023, SMALL.to_csv(index=False)), (2024, ""), (2025, "kind,x\n")]:
        (tmp_path / f"year={year}").mkdir()
        (tmp_path / f"year={year}" / "part.csv").write_text(text)
    found = clr.scan(tmp_path, types={"year": "category"}).execute()
    assert found.to_dict("list") == SMALL.assign(year="2023").to_dict("list")


@pytest.mark.parametrize("dialect", [{"sep": ";"}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_dialects_and_gzip(tmp_path, dialect):
    (tmp_path / "a.csv.gz").write_bytes(
        gzip.compress(SMALL.to_csv(index=False, **dialect).encode())
    )
    assert clr.scan(tmp_path).execute().to_dict("list") == SMALL.to_dict("list")


def test_what_begins_far_down_a_csv(tmp_path):
    (tmp_path / "a.csv").write_text("x,note,none\n" + ",a,\n" * 30_000 + '2.5,"b, c",\n')
    last = clr.scan(tmp_path).execute().iloc[-1]
    assert (last.x, last.note) == (2.5, "b, c")


def test_two_files_with_the_same_columns_are_not_taken_for_one(tmp_path):
    SMALL.to_csv(tmp_path / "a.csv", index=False)
    SMALL[:2].to_csv(tmp_path / "b.csv", index=False)
    first, second = (clr.scan(tmp_path / name) for name in ("a.csv", "b.csv"))
    assert not first.equals(second)
    assert (first.count().execute(), second.count().execute()) == (len(SMALL), 2)


def test_day_and_month_are_never_guessed(tmp_path):
    (tmp_path / "a.csv").write_text("unsure,sure\n03/04/2025,03/04/2025\n05/06/2025,25/06/2025\n")
    first = clr.scan(tmp_path).execute().iloc[0]
    assert (first.unsure, first.sure.month) == ("03/04/2025", 4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "nothing but empty files"),
        (b"x,y\n", "the table has none"),
        (b"x,y\n1,2\n1,2,3\n1,2\n", r"Line 3 of 'a\.csv' has more values"),
        ("x,y\n1,2\n".encode("utf-16"), "not UTF-8"),
    ],
)
def test_a_csv_that_cannot_be_used(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(clr.ClrError, match=message):
        clr.explore(clr.scan(tmp_path), "y")


def test_a_column_that_is_empty_in_one_file_and_an_index_of_dates(tmp_path):
    dated = SMALL.set_index(pd.date_range("2024-01-01", periods=3).values)
    dated.assign(kind=None).to_parquet(tmp_path / "a.parquet")
    dated.to_parquet(tmp_path / "b.parquet")
    found = clr.scan(tmp_path).execute()
    assert list(found) == ["kind", "x", "index"] and found.kind.count() == 3


@pytest.mark.parametrize("zone", ["America/New_York", "-05:30"])
def test_times_with_a_zone_mean_what_they_do_in_memory(tmp_path, zone):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"at": pd.date_range("2024-03-07", periods=9000, freq="min", tz=zone)})
    table["y"] = np.arange(9000) / 100 + rng.normal(size=9000)
    table.to_parquet(tmp_path / "a.parquet")
    asked = {"predictors": ["at"], "rule": "at > 2024-03-09", "holdout": 0}
    ours, theirs = (clr.explore(t, "y", **asked).best for t in (clr.scan(tmp_path), table))
    assert ours.setup.sampled and ours.rows == theirs.rows
    assert ours.predict(table) == pytest.approx(theirs.predict(table))


def test_a_column_of_lists_is_refused_by_name(tmp_path):
    SMALL.assign(tags=[[1]] * 3).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(clr.ClrError, match="'tags' holds array"):
        clr.explore(clr.scan(tmp_path), "x", attributes=["tags"])


def test_a_long_parquet_file_is_not_loaded_unless_it_has_durations(tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "_WORTH_SCANNING", 5)
    tables = {"long": SMALL, "short": SMALL[:2], "timed": SMALL.assign(t=pd.Timedelta("1h"))}
    for name, table in tables.items():
        table.to_parquet(tmp_path / f"{name}.parquet")
    found = [scanning.loaded(str(tmp_path / f"{name}.parquet"), lambda: True) for name in tables]
    assert found == [None, True, True]


def test_none_is_a_level_unless_it_also_marks_gaps_among_numbers(tmp_path):
    (tmp_path / "a.csv").write_text("cover,x\nNone,1.5\nfull,N/A\nN/A,2\n")
    assert cells_of(clr.scan(tmp_path).execute()) == {
        "cover": ["None", "full", None],
        "x": [1.5, None, 2],
    }


@pytest.mark.parametrize("pattern", ["**/*.csv", "*/*/*.txt"])
def test_a_pattern_reaches_any_depth_and_any_ending_that_it_names(tmp_path, pattern):
    (deep := tmp_path / "2025" / "03").mkdir(parents=True)
    for name in ("a.csv", "a.txt"):
        SMALL.to_csv(deep / name, index=False)
    assert scanning.loaded(str(tmp_path / pattern), lambda: True) is None
    assert clr.scan(tmp_path / pattern).count().execute() == len(SMALL)
