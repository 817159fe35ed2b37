"""Read a file from start to finish."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import get_args

import pandas as pd

from clr.data.columns import Kind
from clr.data.reading.convert import convert
from clr.data.reading.delimited import read_text
from clr.data.reading.layout import find_table, usable_columns
from clr.data.reading.messages import Log, ReadingWarning
from clr.data.reading.parquet import read_parquet
from clr.data.reading.sources import Source, format_of, opened, unpacked
from clr.data.reading.statistical import read_dataset
from clr.data.reading.workbook import read_sheet
from clr.errors import ClrError, unknown_name


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, a line on how its file was read, and the `notes` that its user must see.

    For a workbook, `sheets` names all the sheets and `sheet` the one that was read.
    """

    table: pd.DataFrame
    description: str
    notes: tuple[str, ...]
    sheets: tuple[str, ...] = ()
    sheet: str | None = None


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header_row: int | None = None,
    types: Mapping[str, Kind] | None = None,
) -> pd.DataFrame:
    """Read a text, Excel, Parquet, SPSS, Stata or SAS file. Every option is detected unless given.

    Whatever was left out, changed or guessed is reported as a `ReadingWarning`. A file that can be
    read in two ways raises `AmbiguousFile`, which names the option that settles it. One past
    the limits raises `FileTooLarge`.

    Args:
        source: A path, the file's bytes, or a file open in binary mode.
        sheet: A workbook's sheet, by name or by position from 0.
        delimiter: The character between values, or "tab".
        encoding: The text encoding, such as "cp1250".
        decimal: "." or ",", for values such as 1,234.
        day_first: Whether 03/04/2025 is 3 April.
        header_row: The row of column names as a spreadsheet numbers it, or 0 if there is none.
        types: Columns to read as "number", "flag", "date", "duration" or "category".

    >>> read_table(b"size;price\\nS;1,5\\nM;2,25\\n").price.tolist()
    [1.5, 2.25]
    >>> read_table(b"day,n\\n03/04/2025,1\\n05/06/2025,2\\n")
    Traceback (most recent call last):
    clr.data.reading.messages.AmbiguousFile: ... Choose day_first=True or day_first=False.
    """
    reading = read_file(
        source,
        sheet=sheet,
        delimiter=delimiter,
        encoding=encoding,
        decimal=decimal,
        day_first=day_first,
        header_row=header_row,
        types=types,
    )
    for note in reading.notes:
        warnings.warn(note, ReadingWarning, stacklevel=2)
    return reading.table


def read_file(
    source: Source,
    *,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header_row: int | None = None,
    types: Mapping[str, Kind] | None = None,
) -> Reading:
    """As `read_table`, but the notes are returned with the table and nothing is warned."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    types = types or {}
    _check_options(delimiter, decimal, day_first, header_row, types)
    log = Log()
    sheets: tuple[str, ...] = ()
    name = None
    with opened(source, log) as stream:
        form = format_of(stream)
        if form == "text":
            grid, delimiter = read_text(stream, encoding, delimiter, log)
            columns = find_table(grid, header_row, log)
        elif form == "workbook":
            grid, sheets, name = read_sheet(unpacked(stream), sheet, log)
            columns = find_table(grid, header_row, log)
        elif form == "parquet":
            columns = read_parquet(unpacked(stream), log)
        else:
            columns = read_dataset(unpacked(stream), form, encoding, log)
    if sheet is not None and form != "workbook":
        log.note(f"Sheet {sheet!r} was asked for, but this file is not a workbook.")
    table = convert(
        usable_columns(columns, types, log),
        types,
        log,
        decimal=decimal,
        day_first=day_first,
        point_is_usual=delimiter == "," if form == "text" else form != "workbook",
        is_workbook=form == "workbook",
    )
    description = "; ".join(log.facts)
    return Reading(table, f"Read as: {description}.", tuple(log.notes), sheets, name)


def _check_options(
    delimiter: object, decimal: object, day_first: object, header_row: object, types: object
) -> None:
    is_character = isinstance(delimiter, str) and len(delimiter) == 1
    if delimiter is not None and (not is_character or delimiter in ('"', "\r", "\n", "\0")):
        raise ClrError(f"The delimiter must be one character such as ';', not {delimiter!r}.")
    if decimal not in (None, ".", ","):
        raise ClrError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    if day_first not in (None, True, False):
        raise ClrError(f"day_first must be True or False, not {day_first!r}.")
    if header_row is not None and not (isinstance(header_row, Integral) and int(header_row) >= 0):
        raise ClrError(f"The header row must be 1 or more, or 0 for none, not {header_row!r}.")
    if not isinstance(types, Mapping):
        raise ClrError("types must map column names to types, as in {'postcode': 'category'}.")
    for kind in types.values():
        if kind not in get_args(Kind):
            raise unknown_name(kind, get_args(Kind), "column type")
