"""The sentences of the notes on how a file was read. Rows are numbered as in a spreadsheet."""

from collections.abc import Iterable, Sequence

from clr.formatting import counted, listed, quoted
from clr.notes import Note
from clr.text.notes.registry import SENTENCES, sentence

_KINDS = {"number": "numbers", "date": "dates", "duration": "durations", "flag": "yes or no"}
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def describe_reading(facts: Iterable[Note]) -> str:
    """Return one line on how a file was read, from the `facts` of its `Reading`."""
    phrases = (SENTENCES[fact.code](*fact.columns, **fact.figures) for fact in facts)
    return f"Read as: {'; '.join(phrases)}."


def _rows(rows: Sequence[int]) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows)}"


def _cells(cells: Sequence[str], rows: Sequence[int], count: int) -> str:
    cited = (f"{quoted(cell)} in row {row}" for cell, row in zip(cells, rows, strict=True))
    return listed(cited, count)


def _cell(column: str, cell: str, row: int) -> str:
    return f"{quoted(cell)} in column {quoted(column)}, row {row},"


# The facts, which are phrases of the line that `describe_reading` makes.


@sentence
def gzip_read() -> str:
    return "compressed with gzip"


@sentence
def encoding_read(*, encoding: str) -> str:
    return f"{encoding} text"


@sentence
def delimiter_read(*, delimiter: str | None) -> str:
    if delimiter is None:
        return "one column"
    return f"separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"


@sentence
def workbook_read(*, sheet: str, is_open_document: bool) -> str:
    return f"{'OpenDocument' if is_open_document else 'Excel'} workbook, sheet {quoted(sheet)}"


@sentence
def merged_cells_ignored() -> str:
    return "any merged cell counts for its first cell only"


@sentence
def parquet_read() -> str:
    return "Parquet"


@sentence
def statistical_file_read(*, program: str) -> str:
    return f"{program} file"


@sentence
def declared_gaps_read(*columns: str) -> str:
    return f"the codes declared as missing in {listed(map(quoted, columns))} read as missing"


@sentence
def value_labels_read() -> str:
    return "value labels read as levels"


@sentence
def header_read(*, rows: Sequence[int]) -> str:
    return f"column names in {_rows(rows)}" if rows else "no row of column names"


@sentence
def empty_rows_skipped(*, count: int) -> str:
    return f"{counted(count, 'row')} without data skipped"


@sentence
def style_read(*, style: str) -> str:
    return style


@sentence
def style_of_other_columns(column: str, *, cell: str, row: int, meaning: str) -> str:
    return f"{_cell(column, cell, row)} read as {meaning} in the style of the other columns"


@sentence
def numerals_kept_as_text(column: str, *, leading_zeros: bool) -> str:
    reason = "leading zeros" if leading_zeros else "too many digits to be numbers"
    return f"{quoted(column)} kept as text because its values have {reason}"


@sentence
def gap_mark_read(*, mark: str) -> str:
    return f"{quoted(mark)} read as missing except in text columns"


# Notes on the file and its sheets.


@sentence
def stray_bytes(*, line: int) -> str:
    return (
        f"The file is UTF-8 but for a few characters, the first in line {line}. "
        "They were read as Western European letters; check them."
    )


@sentence
def encoding_guessed(*, encoding: str, word: str) -> str:
    return (
        f"The file does not say how its text is encoded, and was read as {encoding}. If "
        f"{quoted(word)} looks wrong, name the encoding or save the file as CSV UTF-8."
    )


@sentence
def rows_inside_quotes(*, row: int) -> str:
    return (
        f"A quoted cell in row {row} runs over several lines that look like rows of their own. "
        "Check it for a stray quotation mark."
    )


@sentence
def sheet_without_workbook(*, sheet: str | int) -> str:
    return f"Sheet {sheet!r} was asked for, but this file is not a workbook."


@sentence
def sheet_chosen(*, sheet: str, others: Sequence[str]) -> str:
    return f"Sheet {quoted(sheet)} was read. The workbook also has {listed(map(quoted, others))}."


@sentence
def sheet_too_large(*, sheet: str, cause: str) -> str:
    return f"Sheet {quoted(sheet)} cannot be read. {cause}"


@sentence
def formula_errors(*, count: int) -> str:
    return f"Formula errors such as #DIV/0! are read as missing. The sheet has {count:,}."


@sentence
def formulas_without_result(*, count: int) -> str:
    return (
        f"Formulas with no saved result are read as missing. The sheet has {count:,}. "
        "To have them worked out, open the workbook in a spreadsheet and save it."
    )


@sentence
def merged_cells_filled(*, row: int) -> str:
    return f"Merged cells, the first in row {row}, count for each row and column that they cover."


# Notes on the header and on the names of columns.


@sentence
def title_left_out(*, start: int, title: str) -> str:
    return f"The table starts in row {start}. What is above it ({quoted(title)}) was left out."


@sentence
def header_missing(*, row: int) -> str:
    return (
        f"Row {row} looks like data, so the columns are named by number. "
        f"If it holds their names, set the header row to {row}."
    )


@sentence
def header_joined(*, rows: Sequence[int], example: str) -> str:
    return (
        f"The column names were put together from {_rows(rows)}, as in {quoted(example)}. "
        "To take one row, set the header row."
    )


@sentence
def header_holds_values(*, row: int) -> str:
    return (
        f"Row {row} was read as column names, though it holds numbers or dates. "
        "If the file has no names, set the header row to 0."
    )


@sentence
def header_repeated(*, rows: Sequence[int]) -> str:
    return f"The header is repeated in {_rows(rows)}, left out."


@sentence
def row_names_read() -> str:
    return (
        "The rows have one value more than there are names, as R writes them. The first was "
        "taken for the row's label."
    )


@sentence
def row_numbers_left_out() -> str:
    return "The first column was left out: it has no name and only numbers the rows."


@sentence
def row_labels_named(column: str) -> str:
    return f"The row labels have no name, and are now the column {quoted(column)}."


@sentence
def unnamed_column(column: str, *, position: int) -> str:
    return f"Column {position} has no name, and is now {quoted(column)}."


@sentence
def duplicate_name(column: str, renamed: str) -> str:
    return f"Two columns are named {quoted(column)}. The later one is now {quoted(renamed)}."


@sentence
def empty_columns_left_out(*columns: str) -> str:
    return f"Left out for holding no values: {listed(map(quoted, columns))}."


@sentence
def column_type_left_out(column: str, *, stored_as: str) -> str:
    return f"Column {quoted(column)} was left out: it holds {stored_as} values."


# Notes on rows that may not be data.


@sentence
def label_row_left_out(*, row: int) -> str:
    return f"Row {row} was left out: it holds units or labels, not data."


@sentence
def headings_left_out(*, rows: Sequence[int], heading: str) -> str:
    return (
        f"A heading runs across the whole table in {_rows(rows)} ({quoted(heading)}), "
        "and was left out."
    )


@sentence
def totals_row_left_out(*, row: int, start: str) -> str:
    return f"Row {row}, which starts with {quoted(start)}, was left out as a totals row."


@sentence
def footnote_left_out(*, row: int, start: str) -> str:
    return f"Row {row}, which starts with {quoted(start)}, was left out as a footnote."


@sentence
def legend_left_out(*, first: int, last: int, start: str) -> str:
    return (
        f"Rows {first} to {last}, which start with {quoted(start)}, were left out as a legend or "
        "footnotes."
    )


@sentence
def possible_totals_kept(*, label: str, rows: Sequence[int]) -> str:
    return (
        f"The label {quoted(label)} in {_rows(rows)} may mark a total, but was kept as data. "
        "If it is a total, delete it from the file."
    )


@sentence
def second_table_left_out(*, row: int) -> str:
    return (
        f"Another table seems to start in row {row}, and was left out. To read it, set the header "
        "row to that of its names."
    )


@sentence
def last_row_cut_short(*, row: int) -> str:
    return f"The file seems cut short: it ends inside row {row}, which was left out."


@sentence
def short_rows(*, rows: Sequence[int]) -> str:
    return (
        f"There are fewer values than columns in {_rows(rows)}. "
        "The last columns were read as missing there."
    )


# Notes on the values of one column. `cells` and `rows` cite the first few of `count` cells.


@sentence
def error_cells_missing(column: str, *, cells: list[str], rows: list[int], count: int) -> str:
    return f"In column {quoted(column)}, {_cells(cells, rows, count)} counted as missing."


@sentence
def stray_cells_missing(
    column: str, *, kind: str, cells: list[str], rows: list[int], count: int
) -> str:
    return (
        f"Column {quoted(column)} holds {_KINDS[kind]}, apart from {_cells(cells, rows, count)}, "
        "read as missing."
    )


@sentence
def read_as_text(column: str, *, kind: str, cells: list[str], rows: list[int], count: int) -> str:
    return (
        f"Column {quoted(column)} was read as text, since beside {_KINDS[kind]} it holds "
        f"{_cells(cells, rows, count)}."
    )


@sentence
def infinite_cells_missing(column: str, *, rows: Sequence[int]) -> str:
    return f"Column {quoted(column)} is infinite in {_rows(rows)}, which was read as missing."


@sentence
def unit_taken_off(column: str, *, unit: str) -> str:
    return f"The unit {quoted(unit)} was taken off the values of column {quoted(column)}."


@sentence
def percentages_read(column: str, *, has_others: bool) -> str:
    others = " Its values without a % sign were left as they are." if has_others else ""
    return (
        f"Column {quoted(column)} holds percentages, which were read as fractions: "
        f"12% is 0.12.{others}"
    )


@sentence
def mixed_currencies(column: str, *, currencies: Sequence[str]) -> str:
    return f"Column {quoted(column)} mixes {listed(currencies)}. The amounts were not converted."


@sentence
def mixed_styles(column: str, *, styles: Sequence[str]) -> str:
    return f"Column {quoted(column)} mixes two styles, {' and '.join(styles)}. Check its values."


@sentence
def style_overruled(column: str, *, cell: str, row: int, meaning: str) -> str:
    return (
        f"{_cell(column, cell, row)} was read as {meaning}: the rest of its column requires that."
    )


@sentence
def style_as_analysed(column: str, *, cell: str, row: int, meaning: str) -> str:
    return f"{_cell(column, cell, row)} was read as {meaning}, in the style of the analysed file."


@sentence
def numbers_may_be_dates(column: str, *, number: float, day: str) -> str:
    return (
        f"Column {quoted(column)} was read as numbers. If {number:.0f} means {day}, have that "
        "column read as dates."
    )


@sentence
def numbers_read_as_dates(column: str, *, cell: str, day: str) -> str:
    return f"Numbers in column {quoted(column)} were read as dates: {cell} is {day}."


@sentence
def several_time_zones(column: str) -> str:
    return (
        f"Column {quoted(column)} has times in several time zones. "
        "Each was read as its clock showed it."
    )


@sentence
def two_digit_years(column: str, *, first: int) -> str:
    span = f"{first} to {first + 99}"
    return f"Column {quoted(column)} has two-digit years, which were read as {span}."


@sentence
def dates_beyond_calendar(column: str, *, rows: Sequence[int]) -> str:
    return (
        f"Column {quoted(column)} has a date outside the years 1 to 9999 in {_rows(rows)}, "
        "which was read as missing."
    )


@sentence
def business_calendar(column: str) -> str:
    return f"Column {quoted(column)} counts days of a business calendar, and stays numbers."


@sentence
def leap_seconds(column: str) -> str:
    return f"Column {quoted(column)} counts leap seconds, so its times are up to 27 s late."


@sentence
def partly_labelled(column: str, *, codes: Sequence[float], labels: Sequence[str]) -> str:
    named = (f"{code:.15g} is {quoted(label)}" for code, label in zip(codes, labels, strict=True))
    return (
        f"Column {quoted(column)} was read as numbers, since only some have labels: "
        f"{listed(named)}. If such a code marks a missing value, declare it so in the file."
    )


@sentence
def spellings_merged(column: str, *, pairs: Sequence[Sequence[str]]) -> str:
    merges = (f"{quoted(other)} as {quoted(usual)}" for other, usual in pairs)
    return (
        f"In column {quoted(column)}, spellings that differ only in case or spaces were read as "
        f"one: {listed(merges)}."
    )


@sentence
def spellings_kept_apart(column: str, *, pairs: Sequence[Sequence[str]]) -> str:
    alike = (f"{quoted(marked)} from {quoted(bare)}" for marked, bare in pairs)
    return (
        f"In column {quoted(column)}, only a last punctuation mark tells {listed(alike)}. "
        "They were kept apart, so correct the file if they mean the same."
    )


@sentence
def gap_mark_kept_as_level(column: str, *, mark: str) -> str:
    return (
        f"{quoted(mark)} was kept as a level of column {quoted(column)}, though elsewhere it "
        "marks a missing value. If it does here too, empty those cells."
    )
