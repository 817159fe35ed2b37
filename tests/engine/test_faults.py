import sys

import ibis
import numpy as np
import pandas as pd
import pytest

import clr
from clr.engine import running
from clr.progress import Clock

pytestmark = pytest.mark.usefixtures("small_samples")


def numbers(rows=60_000):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(size=(rows, 3)).round(3), columns=["x", "z", "y"])


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_files_with_different_columns(tmp_path, write):
    ending = write.removeprefix("to_")
    getattr(numbers(9), write)(tmp_path / f"a.{ending}", index=False)
    getattr(numbers(9).rename(columns={"z": "w"}), write)(tmp_path / f"b.{ending}", index=False)
    with pytest.raises(clr.ClrError, match=r"different columns: only one of them has 'w' and 'z'"):
        clr.scan(tmp_path)


def test_without_the_extra_the_cure_works_in_any_folder(tmp_path, monkeypatch):
    numbers(9).to_csv(tmp_path / "a.csv")
    monkeypatch.setitem(sys.modules, "duckdb", None)
    with pytest.raises(clr.ClrError, match=r'pip install "conditional-linear-regression\[large\]"'):
        clr.scan(tmp_path)


def test_a_parquet_file_that_is_cut_short(tmp_path):
    numbers(99).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.parquet").write_bytes((tmp_path / "a.parquet").read_bytes()[:-40])
    with pytest.raises(clr.ClrError, match=r"'b\.parquet' is cut short"):
        clr.scan(tmp_path)


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("1,2,oops\n", r"Line 60,002 of 'a\.csv' has 'oops' in the column 'y'"),
        ("1,2", r"Line 60,002 of 'a\.csv' is cut short"),
    ],
)
def test_a_bad_line_far_down_a_csv(tmp_path, last, message):
    (tmp_path / "a.csv").write_text(numbers().to_csv(index=False) + last)
    with pytest.raises(clr.ClrError, match=message):
        clr.explore(clr.scan(tmp_path / "a.csv"), "y")


def test_a_fraction_far_down_a_column_of_whole_numbers_is_not_rounded(tmp_path):
    text = numbers().assign(x=np.arange(60_000) % 7).to_csv(index=False) + "2.5,0,0\n"
    (tmp_path / "a.csv").write_text(text)
    assert clr.scan(tmp_path / "*.csv").x.sum().execute() % 1 == 0.5


def test_a_bad_weight_outside_the_sample(tmp_path):
    numbers().assign(w=np.where(np.arange(60_000) == 5, -1, 1)).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(clr.ClrError, match="weight 'w' is negative"):
        clr.explore(clr.scan(tmp_path), "y", weights="w", rule="z > 0")


def test_a_lost_connection(tmp_path):
    numbers().to_parquet(tmp_path / "a.parquet")
    analysis = clr.explore(table := clr.scan(tmp_path), "y", rule="z > 0")
    table.get_backend().disconnect()
    with pytest.raises(clr.ClrError, match="connection to the table's engine was lost"):
        analysis.check("z > 1")


@pytest.mark.parametrize(
    "said",
    [
        "cannot reach postgresql://ann:hunter2@db/sales",
        "login failed: host=db password=hunter2 user=ann",
        "403 for s3://b/k?X-Amz-Signature=hunter2&a=1",
        "bad config {'fs.s3a.secret.key': 'hunter2'}",
    ],
)
def test_no_credential_gets_into_a_message(said):
    with pytest.raises(clr.ClrError) as caught, running.explained():
        raise RuntimeError(said)
    assert "hunter2" not in str(caught.value) and said[:3] in str(caught.value)
    assert caught.value.__suppress_context__


def test_an_interruption_stops_the_engines_query():
    engine = ibis.duckdb.connect()
    query = "SELECT sum(hash(range) % 7)::DOUBLE AS h FROM range(10000000000000)"
    endless = engine.sql(query, schema={"h": "float64"})
    reports = iter([None])

    def interrupt(stage, fraction):
        if next(reports, True):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        running.fetch(endless, Clock(interrupt), "Counting")
    assert engine.con.execute("SELECT 1").fetchone() == (1,)
