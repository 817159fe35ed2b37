"""Text as programs write it: R, instruments, survey tools and statistics offices."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from clr.data.reading import FileTooLarge, limits, read_file, sources
from clr.errors import ClrError
from clr.notes import note
from tests.fixtures.files import cells_of


def read(*lines, **options):
    return read_file(("\n".join(lines) + "\n").encode(), **options)


@pytest.mark.parametrize("gap", [",", " ", "\t", ";"])
@pytest.mark.parametrize("labels", [["1", "2", "5"], ["Mazda RX4", "Valiant", "Fiat 128"]])
def test_row_names_from_r_do_not_shift_the_columns(gap, labels):
    rows = (gap.join([f'"{label}"', f"{i}.5", f"{3 * i}"]) for i, label in enumerate(labels))
    reading = read(f'"area"{gap}"sales"', *rows)
    expected = {"area": [0.5, 1.5, 2.5], "sales": [0, 3, 6]}
    assert cells_of(reading.table) == ({} if labels[0] == "1" else {"column 1": labels}) | expected
    assert reading.notes[0] == note("row_names_read")


def test_a_bare_comma_in_every_row_is_not_taken_for_row_names():
    with pytest.raises(ClrError, match="Row 2 has 3 values"):
        read("name,price", "Ann,1,5", "Bo,2,25")


TOWNS = pd.DataFrame(
    {
        "town": ["Ulm", "New York", "Rio de Janeiro", "Bath"] * 5,
        "year": range(2000, 2020),
        "mean rain": np.arange(20) * 7.25 + 1,
        "sun": [5.5, None, 120.0, -3.0] * 5,
    }
)
PREAMBLES = {
    "none": [],
    "prose": ["Monthly readings, hill station", "Height 63 m, opened in 1950", ""],
    "close above": ["Readings from 4 towns; see the notes", "All of them were checked"],
    "comments": [f"# remark {i}, on the method" for i in range(50)],
}


@pytest.mark.parametrize("preamble", PREAMBLES)
@pytest.mark.parametrize("gaps", ["NA", "", "---"])
@pytest.mark.parametrize("columns", [["year", "sun"], ["sun", "town", "year"], list(TOWNS)])
def test_aligned_columns_are_found_between_prose(preamble, gaps, columns):
    table = TOWNS[columns]
    lines = table.to_string(index=False, na_rep=gaps).splitlines()
    reading = read(*PREAMBLES[preamble], *lines, "", "Source: 20 stations of the weather office")
    assert cells_of(reading.table) == cells_of(table)


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Hill station",
            "  year  rain  sun",
            "        (mm)  (h)",
            "  2000  40.5   10",
            "  2001   4.5    9",
            "  2002   3.0    8",
        ],
        [
            "year rain sun",
            "---- ---- ---",
            "2000 40.5  10",
            "2001  4.5   9",
            "2002  3.0   8",
            "",
            "(3 rows)",
        ],
        ["# by the logger", "# year rain sun", "2000 40.5 10", "2001 4.5 9", "2002 3 8"],
        ["year  rain  sun", "2000  40,5   10", "2001   4,5    9", "2002   3,0    8"],
        ["  year rain sun", "1 2000 40.5  10", "2 2001  4.5   9", "3 2002  3.0   8"],
    ],
)
def test_printouts_with_units_rules_comments_and_row_numbers(lines):
    expected = {"year": [2000, 2001, 2002], "rain": [40.5, 4.5, 3], "sun": [10, 9, 8]}
    assert cells_of(read(*lines).table) == expected


def test_years_can_head_aligned_columns():
    table = read(
        "Harvests by land", "land   2019  2020", "North   1.5   2.5", "South   3.5   4.5"
    ).table
    assert cells_of(table) == {"land": ["North", "South"], "2019": [1.5, 3.5], "2020": [2.5, 4.5]}


@pytest.mark.parametrize(
    "lines",
    [
        ["address", "12 High Street", "3 Mill Lane", "140 The Green"],
        ["amount", "1 234", "2 345", "7 000"],
        ["start time", "2025-01-01 10:00", "2025-01-02 11:30"],
        ["weight", "5 kg", "6 kg", "7 kg"],
        ["range", "1~5", "6~10", "11~15"],
    ],
)
def test_one_column_with_spaces_or_signs_in_its_values_is_not_split(lines):
    assert list(read(*lines).table) == lines[:1]


@pytest.mark.parametrize("delimiter", ["§", "¦", "þ", "，", "^", "\x01"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_unusual_delimiter_is_found_or_given(delimiter, encoding):
    data = "a|b\nx, y|1,5\nz, w|2,25\n".replace("|", delimiter).encode(encoding)
    for given in (None, delimiter):
        table = read_file(data, delimiter=given).table
        assert cells_of(table) == {"a": ["x, y", "z, w"], "b": [1.5, 2.25]}


@pytest.mark.parametrize("ages", [["31", "45", "28"], ["young", "old", "old"]])
def test_a_survey_tools_questions_and_ids_are_left_out(ages):
    reading = read(
        "StartDate,Q1,Q2",
        "Start Date,How old are you?,Which do you like?",
        ",".join(f'"{{""ImportId"":""{name}""}}"' for name in ("startDate", "QID1", "QID2")),
        *(f"2025-03-0{i + 1} 10:00:00,{age},tea" for i, age in enumerate(ages)),
    )
    assert reading.table["Q1"].astype(str).tolist() == ages
    assert reading.table["StartDate"].dtype.kind == "M"
    assert reading.notes == tuple(note("label_row_left_out", row=row) for row in (2, 3))


def test_a_survey_tools_row_of_answers_joins_the_questions():
    rows = (f"{100 + i},{20 + i},Tea,{'Milk' * (i % 2)}" for i in range(6))
    table = read("Respondent,Age,Drinks,", ",Response,Tea,Milk", *rows).table
    assert list(table) == ["Respondent", "Age Response", "Drinks Tea", "Drinks Milk"]
    assert len(table) == 6


@pytest.mark.parametrize("mark", [":", ": c", "#NULL!", "..", "…", ".a", "[x]", "#DIV/0!", "*"])
@pytest.mark.parametrize("every", [2, 30])
def test_a_mark_is_a_gap_however_many_there_are(mark, every):
    grades = [i % 7 if i % every == 1 else None for i in range(90)]
    rows = (f"r{i};{mark if grade is None else grade}" for i, grade in enumerate(grades))
    assert cells_of(read("name;grade", *rows).table)["grade"] == grades


def test_a_spreadsheets_error_is_a_gap_among_words_too():
    reading = read("side,n", "north,1", "#NULL!,2", "south,3")
    assert cells_of(reading.table)["side"] == ["north", None, "south"]
    assert reading.notes[0] == note(
        "error_cells_missing", "side", cells=["#NULL!"], rows=[3], count=1
    )


class Watched(io.BytesIO):
    """A file that remembers the most that was asked of it at once."""

    most = 0

    def read(self, size=-1):
        data = super().read(size)
        self.most = max(self.most, len(data))
        return data


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("title", ["", "Prices\n\n"])
def test_too_many_cells_are_refused_before_the_file_is_loaded(encoding, title, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 400_000)
    monkeypatch.setattr(sources, "_BLOCK_BYTES", 1 << 16)
    data = (title + "town,a,b\n" + '"Malmö",1,2\n' * 150_000).encode(encoding)
    for file in (Watched(data), Watched(gzip.compress(data, 1))):
        with pytest.raises(FileTooLarge, match=r"400,000 cells.*clr\.scan\(path\).*clr fit PATH"):
            read_file(file)
        assert file.most < len(data)


def test_line_ends_inside_cells_do_not_count_as_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 50)
    monkeypatch.setattr(sources, "_BLOCK_BYTES", 17)
    assert len(read("note,n", *['"a\nb\nc\nd",1'] * 20).table) == 20


def test_a_stray_quotation_mark_does_not_hide_the_rows_after_it(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 400_000)
    monkeypatch.setattr(sources, "_BLOCK_BYTES", 1 << 16)
    file = Watched(b'size,n\n5" nail,1\n' + b"small,2\n" * 300_000)
    with pytest.raises(FileTooLarge):
        read_file(file)
    assert file.most < len(file.getvalue())


@pytest.mark.parametrize("gap", [",", " "])
def test_too_many_columns_are_refused_under_a_title(gap):
    with pytest.raises(FileTooLarge, match="20,000 columns"):
        read("Title", "By", "Us", "", *[gap.join(["1.2345"] * 20_000)] * 30)


def test_a_table_of_words_from_r_is_split_at_its_spaces():
    table = read('"who" "town"', '"1" "Lee, J" "New York"', '"2" "Ray, K" "Ulm"').table
    assert cells_of(table) == {"who": ["Lee, J", "Ray, K"], "town": ["New York", "Ulm"]}


def test_a_row_of_questions_is_left_out():
    reading = read("id,Q1,Q2", "Response,How old?,Town", *(f"R{i},{20 + i},Ulm" for i in range(5)))
    assert reading.table["Q1"].tolist() == [20, 21, 22, 23, 24]


def test_spaced_rows_of_years_or_of_words_stay_data():
    assert read("from to", "2000 2001", "2004 2009").table["to"].tolist() == [2001, 2009]
    assert len(read("who n", "a 1", "b many", "c 3", "d 4", "e 5").table) == 5
