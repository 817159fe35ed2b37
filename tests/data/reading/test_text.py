"""Encodings, delimiters and layouts: each gives the clean table, or says why it cannot."""

import gzip
import io

import pandas as pd
import pytest

from clr import ReadingWarning, read_table
from clr.data.reading import limits, read_file
from clr.errors import ClrError
from clr.notes import note
from clr.text.notes import say
from tests.fixtures.files import has_note

HEADER = "city,rooms,price\n"
BODY = "München,3,410.5\nZürich,2,655.25\nLeeds,4,280\nMalmö,1,99.5\n"
CLEAN = HEADER + BODY
EXPECTED = {
    "city": ["München", "Zürich", "Leeds", "Malmö"],
    "rooms": [3, 2, 4, 1],
    "price": [410.5, 655.25, 280.0, 99.5],
}


def read(content, **options):
    return read_file(content.encode() if isinstance(content, str) else content, **options)


SAME_IN_SILENCE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    **{name: CLEAN.encode(name) for name in ["utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "gzip": gzip.compress(CLEAN.encode()),
    "gzipped UTF-16 tabs": gzip.compress(CLEAN.replace(",", "\t").encode("utf-16")),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "  "),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "stray spaces": CLEAN.replace(",", " , "),
    "spaces before quotes": CLEAN.replace(",3,", ', "3", '),
    "empty rows": "\n" + HEADER + ",,\n" + BODY.replace("Leeds", "  \nLeeds") + "\n\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "accents stored apart": CLEAN.replace("ü", "u\u0308"),
    "NUL padding": CLEAN.replace("Leeds", "Leeds\0\0"),
}


@pytest.mark.parametrize("form", SAME_IN_SILENCE)
def test_an_ordinary_saving_gives_the_clean_table_and_no_note(form):
    reading = read(SAME_IN_SILENCE[form])
    assert reading.table.to_dict("list") == EXPECTED
    assert reading.notes == ()


SAME_WITH_A_NOTE = {
    "Windows code page": (CLEAN.encode("cp1252"), note("encoding_guessed", encoding="cp1252")),
    "one stray byte": (CLEAN.encode().replace("ö".encode(), b"\xf6"), note("stray_bytes", line=5)),
    "title": ("House prices, by city\n\n" + CLEAN, note("title_left_out", start=3)),
    "padded title": ("House prices,,\n,,\n" + CLEAN, note("title_left_out", title="House prices")),
    "export details": ("Exported,2025-01-31\nBy,sales\n" + CLEAN, note("title_left_out", start=3)),
    "comments": ("# made by a, b, c\n" + CLEAN, note("title_left_out", start=2)),
    "group names": ("Where,What,What\n" + CLEAN, note("title_left_out", start=2)),
    "units": (HEADER + ",count,EUR\n" + BODY, note("label_row_left_out", row=2)),
    "ruled line": (HEADER + "---,---,---\n" + BODY, note("label_row_left_out", row=2)),
    "totals": (CLEAN + "Total,10,1445.25\n", note("totals_row_left_out", row=6, start="Total")),
    "unlabelled totals": (CLEAN + ",10,1445.25\n", note("totals_row_left_out")),
    "totals, then a source": (
        CLEAN + "TOTAL:,,1445\n\nSource: a survey",
        note("totals_row_left_out"),
    ),
    "footnote": (CLEAN + "Source: a survey\n", note("footnote_left_out")),
    "two files joined": (
        CLEAN.replace("Leeds", HEADER + "Leeds"),
        note("header_repeated", rows=[4]),
    ),
    "row labels": (pd.DataFrame(EXPECTED).to_csv(), note("row_numbers_left_out")),
    "named empty column": (
        CLEAN.replace("\n", ",\n").replace("price,", "price,x"),
        note("empty_columns_left_out", "x"),
    ),
    "cut short": (CLEAN + "Paris,2", note("last_row_cut_short", row=6)),
}


@pytest.mark.parametrize("form", SAME_WITH_A_NOTE)
def test_what_is_left_out_or_guessed_is_reported(form):
    content, expected = SAME_WITH_A_NOTE[form]
    reading = read(content)
    assert reading.table.to_dict("list") == EXPECTED
    assert has_note(reading.notes, expected.code, *expected.columns, **expected.figures)


@pytest.mark.parametrize(
    ("encoding", "cities"),
    [
        ("cp1250", ["Łódź", "Białystok", "Wrocław", "Częstochowa", "Elbląg"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород", "Казань"]),
        ("cp1252", ["São Paulo", "Besançon", "Tromsø", "A Coruña", "L’Haÿ"]),
        ("cp932", ["東京都の中央区", "さいたま市", "名古屋市", "つくば市", "ひたちなか市"]),
    ],
)
def test_windows_code_pages_are_told_apart(encoding, cities):
    text = "city,n\n" + "".join(f"{city},1\n" for city in cities)
    assert read(text.encode(encoding)).table["city"].tolist() == cities


def test_options_override_what_would_be_detected():
    text = "a b\nx y\nč 1\nd 2\n".encode("cp1250")
    reading = read(text, encoding="cp1250", delimiter=" ", header_row=2)
    assert reading.table.to_dict("list") == {"x": ["č", "d"], "y": [1, 2]}
    assert note("encoding_read", encoding="cp1250") in reading.facts
    assert note("header_read", rows=[2]) in reading.facts


def test_a_file_without_names_keeps_its_first_row():
    reading = read(BODY)
    assert reading.table["column 3"].tolist() == EXPECTED["price"]
    assert reading.notes[0] == note("header_missing", row=1)
    assert read("a,b\nc,d\n", header_row=0).table["column 1"].tolist() == ["a", "c"]


@pytest.mark.parametrize("names", ["city,2019,2020", "0,1,2", "city,2024-01-01,2024-02-01"])
def test_years_and_positions_can_be_names(names):
    assert list(read(f"{names}\n{BODY}").table) == names.split(",")


def test_names_are_kept_as_typed():
    names = ["<b>x</b>", "intercept", "class", "a=True", "a*b $x$", "weight, kg"]
    assert list(read(";".join(names) + "\n1;2;3;4;5;6\n").table) == names


def test_duplicate_and_missing_names_are_replaced_and_reported():
    reading = read("x,x ,x (2),,y\n1,2,3,4,5\n6,7,8,9,0\n")
    assert list(reading.table) == ["x", "x (3)", "x (2)", "column 4", "y"]
    assert reading.table.iloc[0].tolist() == [1, 2, 3, 4, 5]
    assert len(reading.notes) == 2


@pytest.mark.parametrize("label", ["Total", "Average"])
def test_a_last_row_that_only_sounds_like_a_total_is_kept(label):
    assert read(CLEAN + f"{label},2,300\n").table["city"].iloc[-1] == label


@pytest.mark.parametrize("text", ["x,y\n1,2\n2,4\n3,6\n6,12\n", CLEAN + "Bath,,\n"])
def test_a_last_row_that_is_a_sum_by_chance_or_mostly_empty_is_kept(text):
    assert len(read(text).table) == text.count("\n") - 1


def test_a_subtotal_among_the_data_is_pointed_out():
    notes = read(CLEAN.replace("Leeds", "Subtotal,5,1065.75\nLeeds")).notes
    assert notes[0] == note("possible_totals_kept", label="Subtotal", rows=[4])


def test_quoted_cells_keep_their_delimiters_and_line_breaks():
    reading = read('note,n\n"a, b",1\n"two\nlines",2\n"say ""hi""",3\n5" nail,4\n')
    assert reading.table["note"].tolist() == ["a, b", "two\nlines", 'say "hi"', '5" nail']


def test_rows_swallowed_by_two_stray_quotes_are_pointed_out():
    notes = read('size,n\n"5 inch,1\nsmall,2\n"6 inch,3\nbig,4\n').notes
    assert notes[0] == note("rows_inside_quotes", row=2)


def test_short_rows_are_filled_and_reported():
    reading = read("a,b,c\n1,2,3\n4,5\n6,7,8\n")
    assert reading.table["c"].isna().tolist() == [False, True, False]
    assert reading.notes[0] == note("short_rows", rows=[3])


def test_one_column_with_decimal_commas_is_not_split():
    assert read("x\n1,5\n2\n0,435\n").table.to_dict("list") == {"x": [1.5, 2, 0.435]}


def test_paths_and_open_files_are_read_and_notes_become_warnings(tmp_path):
    path = tmp_path / "misnamed.xlsx"
    path.write_text("Title\n" + CLEAN, encoding="utf-8")
    upload = io.BytesIO(path.read_bytes())
    for source in [path, str(path), upload, upload]:
        with pytest.warns(ReadingWarning) as caught:
            assert read_table(source).to_dict("list") == EXPECTED
        assert str(caught[0].message) == say(note("title_left_out", start=2, title="Title"))


REFUSED = {
    "empty": (b"", "is empty"),
    "blank": (" \n,,\n", "is empty"),
    "names only": (HEADER, "no rows of data"),
    "binary": (bytes(range(256)) * 8, "binary file"),
    "PDF": (b"%PDF-1.7\n", "PDF"),
    "JSON": ('[{"a": 1, "b": 2}]', "JSON"),
    "web page": ("<!DOCTYPE html><p>Sign in", "web page"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    "cut UTF-16": (CLEAN.encode("utf-16")[:-1], "cut short"),
    "open quote": (CLEAN + '"Paris,2,3\nRome,1,2\n', "Row 6 has a quotation mark"),
    "unquoted comma": (CLEAN + "Paris,2,1,200\n", "Row 6 has 4 values"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_an_unreadable_file_gets_a_message(form):
    content, message = REFUSED[form]
    with pytest.raises(ClrError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "utf-9"}, "no encoding 'utf-9'"),
        ({"encoding": "ascii"}, "not valid ascii"),
        ({"delimiter": ";;"}, "one character"),
        ({"decimal": ";"}, "decimal mark"),
        ({"day_first": "yes"}, "True or False"),
        ({"header_row": -1}, "header row"),
        ({"header_row": 99}, "Row 99 is empty"),
        ({"types": {"rooms": "numbr"}}, "Did you mean 'number'"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(ClrError, match=message):
        read(CLEAN, **options)


def test_a_source_that_is_no_file_gets_a_message(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", "There is no file"),
        (tmp_path, "is a folder"),
        ("https://example.invalid/a.csv", "Web addresses are not read"),
        (io.StringIO(CLEAN), "open as text"),
        (None, "Expected a path"),
    ]:
        with pytest.raises(ClrError, match=message):
            read_file(source)


def test_files_past_the_limits_are_refused(monkeypatch, tmp_path):
    with pytest.raises(ClrError, match="5,001 columns"):
        read("x," * limits.MAX_COLUMNS + "x\n")
    monkeypatch.setattr(limits, "MAX_CELLS", 10)
    for content in [CLEAN, "Title\n" + CLEAN]:
        with pytest.raises(ClrError, match="10 cells"):
            read(content)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    large = (CLEAN * 100).encode()
    (tmp_path / "large.csv").write_bytes(large)
    for source in [large, io.BytesIO(large), tmp_path / "large.csv"]:
        with pytest.raises(ClrError, match="larger than the limit"):
            read_file(source)
    with pytest.raises(ClrError, match="once unpacked"):
        read(gzip.compress(large))


@pytest.mark.parametrize("space", ["\u2028", "\x1c", "\x85", "\u2003"])
def test_a_cell_of_any_kind_of_space_is_empty(space):
    table = read(f"a,b\n0,x\n{space},y\n1,z\n").table
    assert table["a"].isna().tolist() == [False, True, False]
