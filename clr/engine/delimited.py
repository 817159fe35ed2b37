"""Read CSV files on DuckDB, and state the settings that it would silently guess wrongly."""

from __future__ import annotations

import csv
import gzip
import io
import re
import uuid
import zlib
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clr.errors import ClrError

if TYPE_CHECKING:
    import ibis

_GAPS = ["", "NA", "NaN", "nan", "null", "NULL", "#N/A", "\\N"]
_GAPS_OR_LEVELS = ["None", "N/A", "n/a"]
_FIRST_ROWS = 20_000  # a column's kind is judged from so many rows
_FIRST_CELLS = 2_000_000  # or from fewer in a wide table, to bound the memory needed
_ROWS_IF_EMPTY = 1_000_000  # or from so many if the column begins empty
_EXACT_DIGITS = 15  # a float holds any whole number of so many digits exactly
_HEADER_BYTES = 2**18
_DECIMAL_COMMA = r"[+-]?\d+,\d+"
_AMBIGUOUS_DATE = r"(0?\d|1[0-2])[/.-](0?\d|1[0-2])[/.-].*"  # as 03/04/2025


def columns(file: Path) -> dict[str, object]:
    """Return the position of each column in the file."""
    return {name.strip(): place for place, name in enumerate(_header(file)[1])}


def read(engine: Any, files: list[Path], names: list[str], types: dict[str, str]) -> ibis.Table:
    """Return the files as one table.

    names: their paths, escaped for DuckDB. types: those that the user stated, by column.
    """
    import duckdb

    delimiter, header = _header(files[0])
    dialect = {"sep": delimiter, "quotechar": '"', "comment": "", "header": True, "skiprows": 0}
    reader = partial(engine.con.read_csv, names, na_values=_GAPS + _GAPS_OR_LEVELS, **dialect)
    try:
        text = reader(all_varchar=True, hive_partitioning=False)
    except duckdb.InvalidInputException:
        # Only with nothing left to detect does DuckDB name the line that is at fault.
        plain = {f"c{place}": "VARCHAR" for place in range(len(header))}
        reader(auto_detect=False, columns=plain).limit(2 * _FIRST_ROWS).to_arrow_table()
        raise
    settings = _settings(reader, text, delimiter, types)
    view = f"files_{uuid.uuid4().hex}"  # Ibis takes two tables of one name and schema for equal
    reader(**settings).create_view(view)
    return engine.table(view)


def _settings(reader: Any, text: Any, delimiter: str, types: dict[str, str]) -> dict[str, Any]:
    """Return the decimal mark, the types and the words for a gap, judged from the first rows.

    text: the files with every column read as text.
    """
    start = reader(all_varchar=True, hive_partitioning=False, na_values=_GAPS)
    rows = start.limit(min(_FIRST_ROWS, _FIRST_CELLS // len(text.columns))).to_arrow_table()
    cells, holders = {}, defaultdict[str, set[str]](set)
    for name in text.columns:
        filled = rows[name].drop_null().to_pandas()
        is_word = filled.isin(_GAPS_OR_LEVELS)
        cells[name] = filled[~is_word].str.strip()
        for word in filled[is_word].unique():
            holders[word].add(name)
    settings: dict[str, Any] = {}
    if delimiter == ";" and any(
        each.str.fullmatch(_DECIMAL_COMMA).any() for each in cells.values()
    ):
        settings["decimal"] = ","
    guessed = reader(hive_partitioning=False, **settings)
    stated = _late_numbers(text, [name for name, each in cells.items() if each.empty])
    guesses = dict(zip(guessed.columns, map(str, guessed.types), strict=True))
    for name, type_ in guesses.items():
        if type_ == "BIGINT":  # a later 2.5 would be rounded, and a long identifier loses digits
            stated[name] = "VARCHAR" if cells[name].str.len().max() > _EXACT_DIGITS else "DOUBLE"
        elif re.match("DATE|TIMESTAMP", type_) and cells[name].str.fullmatch(_AMBIGUOUS_DATE).all():
            stated[name] = "VARCHAR"
    stated |= {name: type_ for name, type_ in types.items() if name in cells}
    # DuckDB has one list of gaps for all columns. A word that only text columns hold is a level.
    texts = {name for name, type_ in (guesses | stated).items() if type_ in ("VARCHAR", "string")}
    gaps = [word for word in _GAPS_OR_LEVELS if not holders[word] or holders[word] - texts]
    return settings | {"na_values": _GAPS + gaps} | ({"dtype": stated} if stated else {})


def _late_numbers(text: Any, names: list[str]) -> dict[str, str]:
    """Return the type of those columns that begin empty and go on with numbers, not with text."""
    from duckdb import SQLExpression

    if not names:
        return {}
    places = (f"#{text.columns.index(name) + 1}" for name in names)
    tests = (f"bool_and(try_cast({p} AS DOUBLE) NOTNULL) FILTER ({p} NOTNULL)" for p in places)
    (numeric,) = text.limit(_ROWS_IF_EMPTY).aggregate(list(map(SQLExpression, tests))).fetchall()
    return {name: "DOUBLE" for name, found in zip(names, numeric, strict=True) if found}


def _header(file: Path) -> tuple[str, list[str]]:
    """Return the file's delimiter, and the names in its first line."""
    try:
        with gzip.open(file) if file.suffix.lower() == ".gz" else file.open("rb") as stream:
            start = stream.read(_HEADER_BYTES)
        if b"\0" in start[:100]:
            raise ClrError(f"{file.name!r} is not UTF-8 text. Write it again in that encoding.")
        text = start.decode("utf-8-sig", errors="replace")
        readings = (
            (mark, next(csv.reader(io.StringIO(text, newline=""), delimiter=mark), []))
            for mark in ",;\t|"
        )
        return max(readings, key=lambda reading: len(reading[1]))
    except (OSError, EOFError, zlib.error, csv.Error) as error:
        raise ClrError(f"Cannot read {file.name!r}: {error}. Copy it again.") from None
