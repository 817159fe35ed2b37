"""Notes on how a file was read, each with its sentence."""

from clr.notes import note

EXAMPLES = [
    (note("gzip_read"), "compressed with gzip"),
    (note("encoding_read", encoding="UTF-8"), "UTF-8 text"),
    (note("delimiter_read", delimiter=","), "separated by commas"),
    (
        note("workbook_read", sheet="Second", is_open_document=False),
        "Excel workbook, sheet 'Second'",
    ),
    (note("merged_cells_ignored"), "any merged cell counts for its first cell only"),
    (note("parquet_read"), "Parquet"),
    (note("statistical_file_read", program="SPSS"), "SPSS file"),
    (
        note("declared_gaps_read", "mood", "age"),
        "the codes declared as missing in 'mood' and 'age' read as missing",
    ),
    (note("value_labels_read"), "value labels read as levels"),
    (note("header_read", rows=[1]), "column names in row 1"),
    (note("empty_rows_skipped", count=1), "1 row without data skipped"),
    (note("style_read", style="decimal point"), "decimal point"),
    (
        note("style_of_other_columns", "x", cell="1,234", row=2, meaning="1.234"),
        "'1,234' in column 'x', row 2, read as 1.234 in the style of the other columns",
    ),
    (
        note("numerals_kept_as_text", "x", leading_zeros=True),
        "'x' kept as text because its values have leading zeros",
    ),
    (note("gap_mark_read", mark="NA"), "'NA' read as missing except in text columns"),
    (
        note("stray_bytes", line=5),
        "The file is UTF-8 but for a few characters, the first in line 5. They were read as "
        "Western European letters; check them.",
    ),
    (
        note("encoding_guessed", encoding="cp1252", word="München"),
        "The file does not say how its text is encoded, and was read as cp1252. If 'München' "
        "looks wrong, name the encoding or save the file as CSV UTF-8.",
    ),
    (
        note("rows_inside_quotes", row=2),
        "A quoted cell in row 2 runs over several lines that look like rows of their own. Check "
        "it for a stray quotation mark.",
    ),
    (
        note("sheet_without_workbook", sheet=2),
        "Sheet 2 was asked for, but this file is not a workbook.",
    ),
    (
        note("sheet_chosen", sheet="Second", others=["First"]),
        "Sheet 'Second' was read. The workbook also has 'First'.",
    ),
    (
        note("sheet_too_large", sheet="Far", cause="It is too wide."),
        "Sheet 'Far' cannot be read. It is too wide.",
    ),
    (
        note("formula_errors", count=1),
        "Formula errors such as #DIV/0! are read as missing. The sheet has 1.",
    ),
    (
        note("formulas_without_result", count=1),
        "Formulas with no saved result are read as missing. The sheet has 1. To have them worked "
        "out, open the workbook in a spreadsheet and save it.",
    ),
    (
        note("merged_cells_filled", row=3),
        "Merged cells, the first in row 3, count for each row and column that they cover.",
    ),
    (
        note("title_left_out", start=4, title="Monthly readings, hill station"),
        "The table starts in row 4. What is above it ('Monthly readings, hill station') was left "
        "out.",
    ),
    (
        note("header_missing", row=1),
        "Row 1 looks like data, so the columns are named by number. If it holds their names, set "
        "the header row to 1.",
    ),
    (
        note("header_joined", rows=[1, 2], example="Age Response"),
        "The column names were put together from rows 1 and 2, as in 'Age Response'. To take one "
        "row, set the header row.",
    ),
    (
        note("header_holds_values", row=2),
        "Row 2 was read as column names, though it holds numbers or dates. If the file has no "
        "names, set the header row to 0.",
    ),
    (note("header_repeated", rows=[4]), "The header is repeated in row 4, left out."),
    (
        note("row_names_read"),
        "The rows have one value more than there are names, as R writes them. The first was taken"
        " for the row's label.",
    ),
    (
        note("row_numbers_left_out"),
        "The first column was left out: it has no name and only numbers the rows.",
    ),
    (
        note("row_labels_named", "index"),
        "The row labels have no name, and are now the column 'index'.",
    ),
    (
        note("unnamed_column", "column 1", position=1),
        "Column 1 has no name, and is now 'column 1'.",
    ),
    (
        note("duplicate_name", "x", "x (3)"),
        "Two columns are named 'x'. The later one is now 'x (3)'.",
    ),
    (note("empty_columns_left_out", "x"), "Left out for holding no values: 'x'."),
    (
        note("column_type_left_out", "nested", stored_as="list<element: int64>"),
        "Column 'nested' was left out: it holds list<element: int64> values.",
    ),
    (note("label_row_left_out", row=3), "Row 3 was left out: it holds units or labels, not data."),
    (
        note("headings_left_out", rows=[2], heading="Coast"),
        "A heading runs across the whole table in row 2 ('Coast'), and was left out.",
    ),
    (
        note("totals_row_left_out", row=6, start="Total"),
        "Row 6, which starts with 'Total', was left out as a totals row.",
    ),
    (
        note("footnote_left_out", row=23, start="Source: 20 stations of the weather office"),
        "Row 23, which starts with 'Source: 20 stations of the weather office', was left out as a"
        " footnote.",
    ),
    (
        note("legend_left_out", first=17, last=20, start="Flags"),
        "Rows 17 to 20, which start with 'Flags', were left out as a legend or footnotes.",
    ),
    (
        note("possible_totals_kept", label="Total", rows=[6]),
        "The label 'Total' in row 6 may mark a total, but was kept as data. If it is a total, "
        "delete it from the file.",
    ),
    (
        note("second_table_left_out", row=17),
        "Another table seems to start in row 17, and was left out. To read it, set the header row"
        " to that of its names.",
    ),
    (
        note("last_row_cut_short", row=6),
        "The file seems cut short: it ends inside row 6, which was left out.",
    ),
    (
        note("short_rows", rows=[3]),
        "There are fewer values than columns in row 3. The last columns were read as missing "
        "there.",
    ),
    (
        note("error_cells_missing", "x", cells=["#N/A", "#N/A", "#N/A"], rows=[2, 3, 4], count=5),
        "In column 'x', '#N/A' in row 2, '#N/A' in row 3, '#N/A' in row 4 and 2 more counted as "
        "missing.",
    ),
    (
        note("stray_cells_missing", "n", kind="number", cells=["many"], rows=[3], count=1),
        "Column 'n' holds numbers, apart from 'many' in row 3, read as missing.",
    ),
    (
        note(
            "read_as_text", "x", kind="number", cells=["4+", "4+", "4+"], rows=[5, 9, 13], count=5
        ),
        "Column 'x' was read as text, since beside numbers it holds '4+' in row 5, '4+' in row 9,"
        " '4+' in row 13 and 2 more.",
    ),
    (
        note("infinite_cells_missing", "x", rows=[3, 4, 5]),
        "Column 'x' is infinite in rows 3, 4 and 5, which was read as missing.",
    ),
    (
        note("unit_taken_off", "weight", unit="kg"),
        "The unit 'kg' was taken off the values of column 'weight'.",
    ),
    (
        note("percentages_read", "x", has_others=False),
        "Column 'x' holds percentages, which were read as fractions: 12% is 0.12.",
    ),
    (
        note("mixed_currencies", "x", currencies=["$", "£"]),
        "Column 'x' mixes $ and £. The amounts were not converted.",
    ),
    (
        note("mixed_styles", "x", styles=["decimal point", "decimal comma"]),
        "Column 'x' mixes two styles, decimal point and decimal comma. Check its values.",
    ),
    (
        note("style_overruled", "a", cell="1,234", row=2, meaning="1.234"),
        "'1,234' in column 'a', row 2, was read as 1.234: the rest of its column requires that.",
    ),
    (
        note("numbers_may_be_dates", "Sale date", number=45322.0, day="2024-01-31"),
        "Column 'Sale date' was read as numbers. If 45322 means 2024-01-31, have that column read"
        " as dates.",
    ),
    (
        note("numbers_read_as_dates", "day", cell="45750", day="2025-04-03"),
        "Numbers in column 'day' were read as dates: 45750 is 2025-04-03.",
    ),
    (
        note("several_time_zones", "x"),
        "Column 'x' has times in several time zones. Each was read as its clock showed it.",
    ),
    (
        note("two_digit_years", "x", first=1969),
        "Column 'x' has two-digit years, which were read as 1969 to 2068.",
    ),
    (
        note("dates_beyond_calendar", "until", rows=[2, 5]),
        "Column 'until' has a date outside the years 1 to 9999 in rows 2 and 5, which was read as"
        " missing.",
    ),
    (
        note("business_calendar", "day"),
        "Column 'day' counts days of a business calendar, and stays numbers.",
    ),
    (
        note("leap_seconds", "at"),
        "Column 'at' counts leap seconds, so its times are up to 27 s late.",
    ),
    (
        note("partly_labelled", "pay", codes=[0], labels=["unpaid"]),
        "Column 'pay' was read as numbers, since only some have labels: 0 is 'unpaid'. If such a "
        "code marks a missing value, declare it so in the file.",
    ),
    (
        note("spellings_merged", "x", pairs=[["new  york", "New York"], ["NEW YORK", "New York"]]),
        "In column 'x', spellings that differ only in case or spaces were read as one: 'new  "
        "york' as 'New York' and 'NEW YORK' as 'New York'.",
    ),
    (
        note("spellings_kept_apart", "x", pairs=[["Dream.", "Dream"]]),
        "In column 'x', only a last punctuation mark tells 'Dream.' from 'Dream'. They were kept "
        "apart, so correct the file if they mean the same.",
    ),
    (
        note("gap_mark_kept_as_level", "sex", mark="NA"),
        "'NA' was kept as a level of column 'sex', though elsewhere it marks a missing value. If "
        "it does here too, empty those cells.",
    ),
    (
        note("style_as_analysed", "x", cell="$1,200", row=2, meaning="1200"),
        "'$1,200' in column 'x', row 2, was read as 1200, in the style of the analysed file.",
    ),
]
