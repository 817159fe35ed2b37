"""Parquet and CSV files as one Ibis table on embedded DuckDB. Nothing is loaded."""

from __future__ import annotations

import glob
import gzip
import os
import re
import tempfile
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

from clr.engine.running import explained
from clr.errors import ClrError, unknown_name
from clr.wording import listed, quoted

if TYPE_CHECKING:
    import ibis

_PARQUET, _TEXT = (".parquet", ".pq"), (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz")
_TYPES = {"number": "DOUBLE", "flag": "BOOLEAN", "date": "TIMESTAMP", "category": "VARCHAR"}
_LOOKED_AT = 1000  # rows
_GAPS = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "#N/A", "\\N"]


class Scan(NamedTuple):
    """How a table was made, so that another process can make it again."""

    path: str
    types: dict[str, str]


SCANS: WeakKeyDictionary[Any, Scan] = WeakKeyDictionary()  # by the table's Ibis operation


def scan(path: str | os.PathLike[str], *, types: Mapping[str, str] | None = None) -> ibis.Table:
    """Parquet or CSV files too large for memory, as a table for `explore` and `score`.

    `path` is a file, a folder, or a pattern such as "sales/2024-*.csv". The kind of a CSV's column
    is judged from its first rows; `types` overrules that, as in {"zip": "category"}.

    >>> scan("nowhere/")
    Traceback (most recent call last):
    clr.errors.ClrError: There is no Parquet or CSV file at 'nowhere/'. ...
    """
    if not isinstance(path, str | os.PathLike):
        raise ClrError(f"Expected the path of a file or a folder, not {type(path).__name__}.")
    files, types = _files(os.fspath(path)), dict(types or {})
    for kind in set(types.values()) - set(_TYPES):
        raise unknown_name(kind, _TYPES, "type")
    try:
        import duckdb
        import ibis
    except ImportError:
        raise ClrError(
            "Tables beyond memory need Ibis and DuckDB. Install clr with its extra, as in "
            'pip install ".[large]".'
        ) from None
    parquet = files[0].name.lower().endswith(_PARQUET)
    if parquet and types:
        raise ClrError("A Parquet file states its own types. Use the table's cast method instead.")
    _check_columns(files, _parquet_columns if parquet else _text_columns)
    names = [re.sub(r"[*?\[]", r"[\g<0>]", str(each)) for each in files]  # DuckDB expands these
    spill = Path(tempfile.gettempdir(), f"clr-{uuid.uuid4()}")
    with explained():
        # No extension is fetched, and nothing spills into the working folder.
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "temp_directory": str(spill),
        }
        engine = ibis.duckdb.from_connection(duckdb.connect(config=settings))
        engine.raw_sql("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
        if parquet:
            table = engine.read_parquet(names, union_by_name=True)
        else:
            _read_text(engine.con, names, types).create_view("files")
            table = engine.table("files")
    SCANS[table.op()] = Scan(os.path.abspath(os.path.expanduser(path)), types)  # noqa: PTH100, PTH111
    return table


def _read_text(connection: Any, names: list[str], types: dict[str, str]) -> Any:
    """Whole numbers are read as floats, since DuckDB would round a later 2.5 without a word."""
    read = partial(connection.read_csv, names, header=True, na_values=_GAPS)
    first = read()
    for name in types.keys() - first.columns:
        raise unknown_name(name, first.columns)
    rows, stated = first.limit(_LOOKED_AT).to_arrow_table(), dict[str, str]()
    for name, type_ in zip(first.columns, first.types, strict=True):
        if str(type_) == "BIGINT":  # a long identifier would lose digits
            long = any(abs(cell or 0) >= 2**53 for cell in rows[name].to_pylist())
            stated[name] = "VARCHAR" if long else "DOUBLE"
    stated |= {name: _TYPES[kind] for name, kind in types.items()}
    return read(dtype=stated) if stated else first


def is_many(path: str | os.PathLike[str]) -> bool:
    """Whether a path names a folder or a pattern, and not one file."""
    name = os.path.expanduser(path)  # noqa: PTH111
    return os.path.isdir(name) or (not os.path.exists(name) and bool(glob.glob(name)))  # noqa: PTH112, PTH110, PTH207


def _files(given: str) -> list[Path]:
    path = Path(os.path.expanduser(given))  # noqa: PTH111
    if path.is_dir():
        # Spark and others leave markers and checksums beside the data.
        inside = path.rglob("*")
        found = [f for f in inside if not any(p[0] in "._" for p in f.relative_to(path).parts)]
    else:
        found = [path] if path.exists() else [*map(Path, glob.glob(str(path), recursive=True))]  # noqa: PTH207
    parquet, text = (
        sorted(f.absolute() for f in found if f.name.lower().endswith(endings) and f.is_file())
        for endings in (_PARQUET, _TEXT if path.is_file() else _TEXT[:2] + _TEXT[3:])
    )
    if parquet and text:
        raise ClrError(
            f"{given!r} holds both Parquet and CSV files. Name one sort with a pattern, such as "
            f"{str(path / '*.parquet')!r}."
        )
    if not (parquet or text):
        raise ClrError(
            f"There is no Parquet or CSV file at {given!r}. Check the path, or convert the table "
            "to one of those."
        )
    return parquet or text


def _check_columns(files: list[Path], read: Any) -> None:
    """DuckDB would fill in gaps for a column that a file lacks, or go by position."""
    first = read(files[0])
    for file in files[1:]:
        if odd := sorted(set(own := read(file)) ^ set(first)):
            raise ClrError(
                f"{file.name!r} and {files[0].name!r} have different columns: only one of them has "
                f"{listed(map(quoted, odd))}. Give the files the same columns, or name fewer files."
            )
        if changed := [name for name in first if own[name] != first[name]]:
            raise ClrError(
                f"{file.name!r} and {files[0].name!r} differ in the type or the place of "
                f"{listed(map(quoted, changed))}. Write the files in the same way."
            )


def _parquet_columns(file: Path) -> dict[str, object]:
    """For each, whether it holds text. Numbers of different widths go together."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        schema = pq.read_schema(file)
    except (pa.ArrowException, OSError) as error:
        cause = (
            "may not be read" if isinstance(error, PermissionError) else "is cut short or damaged"
        )
        raise ClrError(f"{file.name!r} {cause}. Copy or write it again, or leave it out.") from None
    named = (each for each in schema if not each.name.startswith("__index_level_"))
    return {each.name: "string" in str(each.type) for each in named}


def _text_columns(file: Path) -> dict[str, object]:
    """Each one's place."""
    try:
        with gzip.open(file) if file.suffix == ".gz" else file.open("rb") as stream:
            header = stream.readline(2**20).decode("utf-8-sig", errors="replace")
    except (OSError, EOFError) as error:
        raise ClrError(f"Cannot read {file.name!r}: {error}. Copy it again.") from None
    delimiter = max(",;\t|", key=header.count)
    return {name.strip().strip('"'): place for place, name in enumerate(header.split(delimiter))}
