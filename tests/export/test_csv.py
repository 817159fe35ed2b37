"""CSV files in which no text is a formula."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import clr
from clr.export.csv import to_csv
from tests.fixtures.shops import explore_shops, shops


def cells(frame, delimiter=","):
    text = io.StringIO(to_csv(frame).decode("utf-8-sig"), newline="")
    return list(csv.reader(text, delimiter=delimiter))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1"])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_gets_an_apostrophe_in_cells_and_headers(text, dtype):
    frame = pd.DataFrame({text: pd.Series([text, None], dtype=dtype), "n": [1, 2]})
    assert cells(frame) == [[f"'{text}", "n"], [f"'{text}", "1"], ["", "2"]]


def test_no_formula_appears_where_excel_splits_at_semicolons():
    frame = pd.DataFrame({"n": [1], "note": ["a;=1+1;b"]})
    assert cells(frame, ";")[1] == ["1,a", "'=1+1", "b"]


def test_numbers_stay_numbers():
    frame = pd.DataFrame(
        {
            "float": [-0.1 - 0.2, np.nan],
            "nullable": pd.array([-3, None], dtype="Int64"),
            "mixed": [-1e-9, "=x"],
            "level": pd.Categorical([-1, None]),
            "text": ["-5", "a-b"],
        }
    )
    assert cells(frame)[1:] == [
        ["-0.30000000000000004", "-3", "-1e-09", "-1", "-5"],
        ["", "", "'=x", "", "a-b"],
    ]


def test_only_a_named_index_is_written():
    frame = pd.DataFrame([[1, 2], [3, 4]], index=["=a", "=a"], columns=["n", "n"])
    assert cells(frame)[:2] == [["n", "n"], ["1", "2"]]
    assert cells(frame.rename_axis("n"))[:2] == [["n", "n", "n"], ["'=a", "1", "2"]]


def test_candidates_terms_and_rows_are_safe_and_open_in_excel(tmp_path):
    table = shops().rename(columns={"area": "=area"})
    analysis = explore_shops(table, predictors=["=area"], rule="`=area` <= 50")
    for frame in (analysis.table(), analysis.best.terms(), analysis.rows()):
        clr.write_csv(frame, tmp_path / "out.csv")
        assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
        assert not any(cell.startswith("=") for line in cells(frame) for cell in line)
        assert pd.read_csv(tmp_path / "out.csv").shape == frame.shape
    assert cells(analysis.table())[1][0] == "'=area ≤ 50"
