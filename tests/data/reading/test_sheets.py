"""Workbooks as offices make them: covers, headers of several rows, merged cells and legends."""

import pandas as pd
import pytest

from clr.data.reading import FileTooLarge, limits, read_file
from clr.errors import ClrError
from clr.notes import note
from tests.fixtures.files import cells_of, has_note, repacked, workbook, written

NAMES = ["Region", "Wheat", "Rye"]
BODY = [[f"R{i}", 10.5 + i, i * i] for i in range(14)]
EXPECTED = dict(zip(NAMES, map(list, zip(*BODY, strict=True)), strict=True))


def sheet(rows, *merged):
    book = workbook(Sheet=rows)
    for cells in merged:
        book.active.merge_cells(cells)
    return written(book.save)


def as_csv(rows):
    return "".join(",".join(str(c or "") for c in row) + "\n" for row in rows).encode()


COVERS = {
    "details": [["Data set", "Harvests"], ["Year", 2025], ["Unit", "Tonnes"], ["Source", "Farms"]],
    "contents": [["No", "Table"], [1, "Harvests"], [2, "Prices"], [3, "Notes"]],
    "code book": [["Variable", "Meaning"], *([f"v{i}", "A question"] for i in range(30))],
    "list of tables": [["Table", "Rows", "Year"], ["Harvest", 40, 2024], ["Prices", 30, 2025]],
    "empty": [],
}


@pytest.mark.parametrize("cover", COVERS)
def test_a_cover_sheet_is_passed_over(cover):
    reading = read_file(written(workbook(First=COVERS[cover], Second=[NAMES, *BODY]).save))
    assert cells_of(reading.table) == EXPECTED
    assert reading.notes[0] == note("sheet_chosen", sheet="Second", others=["First"])


@pytest.mark.parametrize("order", [("Far", "Data"), ("Data", "Far")])
def test_a_stray_cell_on_another_sheet_refuses_only_that_sheet(order):
    book = workbook(**{name: [NAMES, *BODY] if name == "Data" else [] for name in order})
    book["Far"]["XFD1"] = "x"
    data = written(book.save)
    assert cells_of(read_file(data).table) == EXPECTED
    with pytest.raises(FileTooLarge, match="16,384 columns"):
        read_file(data, sheet="Far")


HEADINGS = {
    "seasons": (
        [["Shop", "Spring", None, "Autumn", None], [None, "Visits", "Sales", "Visits", "Sales"]],
        ["A1:A2", "B1:C1", "D1:E1"],
        ["Shop", "Spring Visits", "Spring Sales", "Autumn Visits", "Autumn Sales"],
    ),
    "under a title, with a column in no group": (
        [["Shops", *[None] * 5], [None, "In", None, "Out", None, None], ["Shop", *"ababc"]],
        ["A1:F1", "B2:C2", "D2:E2"],
        ["Shop", "In a", "In b", "Out a", "Out b", "c"],
    ),
    "years below": (
        [["Farm", "Wheat", *[None] * 2, "Rye", *[None] * 2], [None, *[2019, 2020, 2021] * 2]],
        ["A1:A2", "B1:D1", "E1:G1"],
        ["Farm", *(f"{crop} {year}" for crop in ("Wheat", "Rye") for year in (2019, 2020, 2021))],
    ),
    "years above": (
        [["Shop", 2023, None, 2024, None], [None, "Cost", "Sales", "Cost", "Sales"]],
        ["A1:A2", "B1:C1", "D1:E1"],
        ["Shop", "2023 Cost", "2023 Sales", "2024 Cost", "2024 Sales"],
    ),
    "three rows": (
        [
            ["Shop", "North", None, None, None, "South", None, None, None],
            [None, "Men", None, "Women", None, "Men", None, "Women", None],
            [None, *["n", "mean"] * 4],
        ],
        ["A1:A3", "B1:E1", "F1:I1", "B2:C2", "D2:E2", "F2:G2", "H2:I2"],
        ["Shop"]
        + [
            f"{a} {b} {c}"
            for a in ("North", "South")
            for b in ("Men", "Women")
            for c in ("n", "mean")
        ],
    ),
    "one group": (
        [["Item", "Price", "Stock", "Size", None], [None, None, None, "Width", "Height"]],
        ["A1:A2", "B1:B2", "C1:C2", "D1:E1"],
        ["Item", "Price", "Stock", "Size Width", "Size Height"],
    ),
}


@pytest.mark.parametrize("saving", ["merged", "not merged", "csv"])
@pytest.mark.parametrize("form", HEADINGS)
def test_names_in_several_rows_are_joined(form, saving):
    heading, merged, names = HEADINGS[form]
    body = [[f"s{i}", *range(i, i + len(names) - 1)] for i in range(1, 12)]
    rows = heading + body
    data = as_csv(rows) if saving == "csv" else sheet(rows, *merged * (saving == "merged"))
    reading = read_file(data)
    assert list(reading.table) == names
    assert reading.table.to_numpy().tolist() == body
    assert has_note(reading.notes, "header_joined")


def test_a_first_row_with_no_numbers_is_not_taken_for_names():
    table = read_file(b",kind,size\nfoo,big,\nbar,small,2\nbaz,big,3\n").table
    assert list(table) == ["column 1", "kind", "size"] and len(table) == 3
    table = read_file(b"name,name,size\nAnn,Lee,\nBo,Ray,2\nCy,Fox,3\n").table
    assert list(table) == ["name", "name (2)", "size"] and len(table) == 3


def test_a_merged_value_counts_for_each_of_its_cells():
    rows = [
        ["Land", "Town", "May", "June"],
        ["Coast"],
        ["North", "Aby", 1, 2],
        [None, "Berg", 3, None],
        [None, "Cole", 5, 6],
        ["South", "Dorf", 7, None],
        [None, "Eck", 9, 10],
    ]
    reading = read_file(sheet(rows, "A2:D2", "A3:A5", "A6:A7", "C4:D4"))
    assert cells_of(reading.table[["Land", "June"]]) == {
        "Land": ["North"] * 3 + ["South"] * 2,
        "June": [2, 3, 6, None, 10],
    }
    assert reading.notes[0] == note("headings_left_out", rows=[2], heading="Coast")
    assert reading.notes[-1] == note("merged_cells_filled", row=3)


LEGENDS = {
    "flags": [[], ["Flags"], ["e", "estimated"], ["p", "provisional"], [None, "Source: farms"]],
    "two blocks": [[], ["Special value"], [":", "not available"], [], ["Notes"], ["1)", "Dry"]],
    "no empty row": [["Legend"], ["*", "estimated"], ["Source:", "Farm survey"]],
    "numbered": [[], ["Notes"], [1, "Without seed"], [2, "Dry weight"]],
    "a date and a year": [[], ["Updated", "2025-03-03"], ["Base year:", 2020]],
    "words": [[], ["Wheat", "soft and hard"], ["Rye", "with maslin"]],
    "after a total": [["Total", 238, 819], [], ["Flags"], ["e", "estimated"]],
    "long": [[], *([f"Footnote number {i}"] for i in range(40))],
}


@pytest.mark.parametrize("form", LEGENDS)
def test_a_legend_below_is_left_out_and_reported(form):
    reading = read_file(sheet([NAMES, *BODY, *LEGENDS[form]]))
    assert cells_of(reading.table) == EXPECTED
    assert reading.notes[-1].code in ("legend_left_out", "footnote_left_out")


@pytest.mark.parametrize(
    "last", [[["X", 1, 2], ["Y", 3, 4]], [["X", ":", ":"], ["Y", ":", ":"]], [["X", 1], ["Y", 3]]]
)
def test_data_after_an_empty_row_is_no_legend(last):
    assert len(read_file(sheet([NAMES, *BODY, [], *last])).table) == len(BODY) + 2


@pytest.mark.parametrize("folder", ["", "book/parts/"])
def test_parts_are_found_by_their_relationships(folder):
    def move(name, content):
        return name.replace("xl/", folder), content.replace(b"xl/", folder.encode())

    assert cells_of(read_file(repacked(sheet([NAMES, *BODY]), move)).table) == EXPECTED


def test_formulas_that_were_never_worked_out_are_reported():
    reading = read_file(sheet([["a", "b"], [1, 2], [3, "=A3*2"]]))
    assert reading.notes[0] == note("formulas_without_result", count=1)


def test_a_sheet_past_its_limit_is_refused_by_its_stated_size(monkeypatch):
    data = sheet([NAMES, *BODY * 50])
    monkeypatch.setattr(limits, "MAX_SHEET_BYTES", 50_000)
    with pytest.raises(FileTooLarge, match=r"Save it as CSV.*clr\.scan"):
        read_file(data)


def test_a_panic_in_the_parser_becomes_a_message():
    def reorder(name, content):
        return name, content.replace(b'<c r="A2"', b'<c r="A4294967299"').replace(b"<v>", b"<v><")

    with pytest.raises(ClrError, match="damaged"):
        read_file(repacked(sheet([NAMES, *BODY]), reorder))


def test_a_hidden_sheet_is_read_only_if_asked_for():
    book = workbook(Old=[["a", "b"], [1, 2]], New=[NAMES, *BODY])
    book["Old"].sheet_state = "hidden"
    data = written(book.save)
    assert read_file(data).sheet == "New"
    assert list(read_file(data, sheet="Old").table) == ["a", "b"]


def test_the_labels_name_may_have_a_row_to_itself():
    columns = pd.MultiIndex.from_product([["In", "Out"], ["a", "b"]])
    table = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], pd.Index(["x", "y"], name="shop"), columns)
    for data in (table.to_csv().encode(), written(table.to_excel, engine="openpyxl")):
        read = read_file(data).table
        assert list(read) == ["shop", "In a", "In b", "Out a", "Out b"]
        assert read["shop"].tolist() == ["x", "y"]


def test_a_second_table_below_is_not_mixed_with_the_first():
    data = sheet([NAMES, *BODY, [], ["Prices"], ["Crop", "Low", "High"], ["a", 1, 2], ["b", 3, 5]])
    reading = read_file(data)
    assert cells_of(reading.table) == EXPECTED
    assert reading.notes[0] == note("second_table_left_out", row=17)
    assert read_file(data, header_row=18).table["High"].tolist() == [2, 5]


def test_a_sheet_is_not_taken_for_one_whose_name_differs_by_a_space():
    data = written(workbook(**{"Data": [["a"], [1]], "Data ": [["a"], [2]]}).save)
    assert read_file(data, sheet="Data ").table["a"].tolist() == [2]
