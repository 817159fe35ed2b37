"""The sentences of the notes on how a file was read. Rows are numbered as in a spreadsheet."""

from collections.abc import Sequence

from clr.formatting import listed, quoted
from clr.text.notes.templates import Wording, row_numbers

_KINDS = {"number": "numbers", "date": "dates", "duration": "durations", "flag": "yes or no"}
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def _cells(cells: Sequence[str], rows: Sequence[int], count: int) -> str:
    cited = (f"{quoted(cell)} in row {row}" for cell, row in zip(cells, rows, strict=True))
    return listed(cited, count)


def _delimiter_read(*, delimiter: str | None) -> str:
    if delimiter is None:
        return "one column"
    return f"separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"


def _workbook_read(*, sheet: str, is_open_document: bool) -> str:
    return f"{'OpenDocument' if is_open_document else 'Excel'} workbook, sheet {quoted(sheet)}"


def _header_read(*, rows: Sequence[int]) -> str:
    return f"column names in {row_numbers(rows)}" if rows else "no row of column names"


def _numerals_kept_as_text(column: str, *, leading_zeros: bool) -> str:
    reason = "leading zeros" if leading_zeros else "too many digits to be numbers"
    return f"{quoted(column)} kept as text because its values have {reason}"


def _error_cells_missing(column: str, *, cells: list[str], rows: list[int], count: int) -> str:
    return f"In column {quoted(column)}, {_cells(cells, rows, count)} counted as missing."


def _stray_cells_missing(
    column: str, *, kind: str, cells: list[str], rows: list[int], count: int
) -> str:
    return (
        f"Column {quoted(column)} holds {_KINDS[kind]}, apart from {_cells(cells, rows, count)}, "
        "read as missing."
    )


def _read_as_text(column: str, *, kind: str, cells: list[str], rows: list[int], count: int) -> str:
    return (
        f"Column {quoted(column)} was read as text, since beside {_KINDS[kind]} it holds "
        f"{_cells(cells, rows, count)}."
    )


def _percentages_read(column: str, *, has_others: bool) -> str:
    others = " Its values without a % sign were left as they are." if has_others else ""
    return (
        f"Column {quoted(column)} holds percentages, which were read as fractions: "
        f"12% is 0.12.{others}"
    )


def _mixed_styles(column: str, *, styles: Sequence[str]) -> str:
    return f"Column {quoted(column)} mixes two styles, {' and '.join(styles)}. Check its values."


def _two_digit_years(column: str, *, first: int) -> str:
    span = f"{first} to {first + 99}"
    return f"Column {quoted(column)} has two-digit years, which were read as {span}."


def _partly_labelled(column: str, *, codes: Sequence[float], labels: Sequence[str]) -> str:
    named = (f"{code:.15g} is {quoted(label)}" for code, label in zip(codes, labels, strict=True))
    return (
        f"Column {quoted(column)} was read as numbers, since only some have labels: "
        f"{listed(named)}. If such a code marks a missing value, declare it so in the file."
    )


SENTENCES: dict[str, Wording] = {
    # The facts, which are phrases of the line that `describe_reading` makes.
    "gzip_read": "compressed with gzip",
    "encoding_read": "{encoding} text",
    "delimiter_read": _delimiter_read,
    "workbook_read": _workbook_read,
    "merged_cells_ignored": "any merged cell counts for its first cell only",
    "parquet_read": "Parquet",
    "statistical_file_read": "{program} file",
    "declared_gaps_read": "the codes declared as missing in {columns:quoted_list} read as missing",
    "value_labels_read": "value labels read as levels",
    "header_read": _header_read,
    "empty_rows_skipped": "{count:counted row} without data skipped",
    "style_read": "{style}",
    "style_of_other_columns": (
        "{cell:quoted} in column {column:quoted}, row {row}, read as {meaning} in the style of the "
        "other columns"
    ),
    "numerals_kept_as_text": _numerals_kept_as_text,
    "gap_mark_read": "{mark:quoted} read as missing except in text columns",
    # Notes on the file and its sheets.
    "stray_bytes": (
        "The file is UTF-8 but for a few characters, the first in line {line}. They were read as "
        "Western European letters; check them."
    ),
    "encoding_guessed": (
        "The file does not say how its text is encoded, and was read as {encoding}. If "
        "{word:quoted} looks wrong, name the encoding or save the file as CSV UTF-8."
    ),
    "rows_inside_quotes": (
        "A quoted cell in row {row} runs over several lines that look like rows of their own. "
        "Check it for a stray quotation mark."
    ),
    "sheet_without_workbook": "Sheet {sheet!r} was asked for, but this file is not a workbook.",
    "sheet_chosen": "Sheet {sheet:quoted} was read. The workbook also has {others:quoted_list}.",
    "sheet_too_large": "Sheet {sheet:quoted} cannot be read. {cause}",
    "formula_errors": (
        "Formula errors such as #DIV/0! are read as missing. The sheet has {count:,}."
    ),
    "formulas_without_result": (
        "Formulas with no saved result are read as missing. The sheet has {count:,}. To have them "
        "worked out, open the workbook in a spreadsheet and save it."
    ),
    "merged_cells_filled": (
        "Merged cells, the first in row {row}, count for each row and column that they cover."
    ),
    # Notes on the header and on the names of columns.
    "title_left_out": (
        "The table starts in row {start}. What is above it ({title:quoted}) was left out."
    ),
    "header_missing": (
        "Row {row} looks like data, so the columns are named by number. If it holds their names, "
        "set the header row to {row}."
    ),
    "header_joined": (
        "The column names were put together from {rows:row_numbers}, as in {example:quoted}. To "
        "take one row, set the header row."
    ),
    "header_holds_values": (
        "Row {row} was read as column names, though it holds numbers or dates. If the file has no "
        "names, set the header row to 0."
    ),
    "header_repeated": "The header is repeated in {rows:row_numbers}, left out.",
    "row_names_read": (
        "The rows have one value more than there are names, as R writes them. The first was taken "
        "for the row's label."
    ),
    "row_numbers_left_out": (
        "The first column was left out: it has no name and only numbers the rows."
    ),
    "row_labels_named": "The row labels have no name, and are now the column {column:quoted}.",
    "unnamed_column": "Column {position} has no name, and is now {column:quoted}.",
    "duplicate_name": (
        "Two columns are named {columns[0]:quoted}. The later one is now {columns[1]:quoted}."
    ),
    "empty_columns_left_out": "Left out for holding no values: {columns:quoted_list}.",
    "column_type_left_out": "Column {column:quoted} was left out: it holds {stored_as} values.",
    # Notes on rows that may not be data.
    "label_row_left_out": "Row {row} was left out: it holds units or labels, not data.",
    "headings_left_out": (
        "A heading runs across the whole table in {rows:row_numbers} ({heading:quoted}), and was "
        "left out."
    ),
    "totals_row_left_out": (
        "Row {row}, which starts with {start:quoted}, was left out as a totals row."
    ),
    "footnote_left_out": "Row {row}, which starts with {start:quoted}, was left out as a footnote.",
    "legend_left_out": (
        "Rows {first} to {last}, which start with {start:quoted}, were left out as a legend or "
        "footnotes."
    ),
    "possible_totals_kept": (
        "The label {label:quoted} in {rows:row_numbers} may mark a total, but was kept as data. If "
        "it is a total, delete it from the file."
    ),
    "second_table_left_out": (
        "Another table seems to start in row {row}, and was left out. To read it, set the header "
        "row to that of its names."
    ),
    "last_row_cut_short": "The file seems cut short: it ends inside row {row}, which was left out.",
    "short_rows": (
        "There are fewer values than columns in {rows:row_numbers}. The last columns were read as "
        "missing there."
    ),
    # Notes on the values of one column. `cells` and `rows` cite the first few of `count` cells.
    "error_cells_missing": _error_cells_missing,
    "stray_cells_missing": _stray_cells_missing,
    "read_as_text": _read_as_text,
    "infinite_cells_missing": (
        "Column {column:quoted} is infinite in {rows:row_numbers}, which was read as missing."
    ),
    "unit_taken_off": "The unit {unit:quoted} was taken off the values of column {column:quoted}.",
    "percentages_read": _percentages_read,
    "mixed_currencies": (
        "Column {column:quoted} mixes {currencies:list}. The amounts were not converted."
    ),
    "mixed_styles": _mixed_styles,
    "style_overruled": (
        "{cell:quoted} in column {column:quoted}, row {row}, was read as {meaning}: the rest of "
        "its column requires that."
    ),
    "style_as_analysed": (
        "{cell:quoted} in column {column:quoted}, row {row}, was read as {meaning}, in the style "
        "of the analysed file."
    ),
    "numbers_may_be_dates": (
        "Column {column:quoted} was read as numbers. If {number:.0f} means {day}, have that column "
        "read as dates."
    ),
    "numbers_read_as_dates": (
        "Numbers in column {column:quoted} were read as dates: {cell} is {day}."
    ),
    "several_time_zones": (
        "Column {column:quoted} has times in several time zones. Each was read as its clock showed "
        "it."
    ),
    "two_digit_years": _two_digit_years,
    "dates_beyond_calendar": (
        "Column {column:quoted} has a date outside the years 1 to 9999 in {rows:row_numbers}, "
        "which was read as missing."
    ),
    "business_calendar": (
        "Column {column:quoted} counts days of a business calendar, and stays numbers."
    ),
    "leap_seconds": "Column {column:quoted} counts leap seconds, so its times are up to 27 s late.",
    "partly_labelled": _partly_labelled,
    "spellings_merged": (
        "In column {column:quoted}, spellings that differ only in case or spaces were read as one: "
        "{pairs:pairs as}."
    ),
    "spellings_kept_apart": (
        "In column {column:quoted}, only a last punctuation mark tells {pairs:pairs from}. They "
        "were kept apart, so correct the file if they mean the same."
    ),
    "gap_mark_kept_as_level": (
        "{mark:quoted} was kept as a level of column {column:quoted}, though elsewhere it marks a "
        "missing value. If it does here too, empty those cells."
    ),
}
