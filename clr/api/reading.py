"""Read a file as a pandas table, and warn of whatever was left out, changed or guessed."""

import warnings
from collections.abc import Mapping

import pandas as pd

from clr.data.columns import Kind
from clr.data.reading import ReadingWarning, read_file
from clr.data.reading.sources import Source
from clr.text.notes import say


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

    The table's `attrs` record how its columns were tidied. An analysis of it keeps those steps,
    and applies them to new rows. They also hold a statistical file's labels of its columns.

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
        warnings.warn(say(note), ReadingWarning, stacklevel=2)
    return reading.table
