"""Parquet and CSV files as one Ibis table on embedded DuckDB. Nothing is loaded."""

from __future__ import annotations

import glob
import hashlib
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clr.data.reading.limits import check_shape
from clr.engine import delimited, parquet
from clr.engine.running import explained
from clr.errors import ClrError, unknown_name
from clr.formatting import listed, quoted

if TYPE_CHECKING:
    import ibis

_PARQUET = (".parquet", ".pq")
_CSV = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_TEXT = (*_CSV, ".txt")  # only if asked for by that ending: in a folder it is more likely a note
# Under names that both DuckDB and Ibis know.
_TYPES = {"number": "double", "flag": "boolean", "date": "timestamp", "category": "string"}


def scan(path: str | os.PathLike[str], *, types: Mapping[str, str] | None = None) -> ibis.Table:
    """Parquet or CSV files too large for memory, as a table for `explore` and `score`.

    `path` is a file, a folder, or a pattern such as "sales/2024-*.csv". The kind of a CSV's column
    is judged from its first rows. `types` overrules any kind, as in {"zip": "category"}.

    >>> scan("nowhere/")
    Traceback (most recent call last):
    clr.errors.ClrError: There is no Parquet or CSV file at 'nowhere/'. ...
    """
    if not isinstance(path, str | os.PathLike):
        raise ClrError(f"Expected the path of a file or a folder, not {type(path).__name__}.")
    files, types = files_at(os.fspath(path)), dict(types or {})
    for kind in types.values():
        if kind not in _TYPES:
            raise unknown_name(kind, _TYPES, "column type")
    stated = {name: _TYPES[kind] for name, kind in types.items()}
    try:
        import duckdb
        import ibis
    except ImportError:
        raise ClrError(
            "Tables beyond memory need the large extra, with Ibis and DuckDB. Run "
            '`pip install "conditional-linear-regression[large]"`.'
        ) from None
    _check_columns(files, parquet.columns if is_parquet(files[0]) else delimited.columns)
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
        if is_parquet(files[0]):
            table = parquet.read(engine, files, names)
        else:
            table = delimited.read(engine, files, names, stated)
    if unknown := stated.keys() - table.columns:
        raise unknown_name(min(unknown), table.columns)
    return table.cast(stated) if stated else table


def is_many(path: str | os.PathLike[str]) -> bool:
    """Whether a path names a folder or a pattern, and not one file."""
    name = os.path.expanduser(path)  # noqa: PTH111
    return os.path.isdir(name) or (not os.path.exists(name) and bool(_matching(name)))  # noqa: PTH112, PTH110


def is_parquet(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(_PARQUET)


def is_scannable(path: str | os.PathLike[str]) -> bool:
    """Whether it is a Parquet or CSV file, to judge by its name."""
    return os.fspath(path).lower().endswith(_PARQUET + _TEXT) and _path(path).is_file()


def stamp(path: str) -> str:
    """A digest that changes when a file is added, removed or written again."""
    states = [(str(f), (state := f.stat()).st_size, state.st_mtime_ns) for f in files_at(path)]
    return hashlib.sha256(ascii(states).encode()).hexdigest()[:16]


def files_at(given: str) -> list[Path]:
    """Those that `scan` reads: all of one format, and none that is empty."""
    path = _path(given)
    if path.is_dir():
        # Spark and others leave markers and checksums beside the data.
        inside = path.rglob("*")
        found = [f for f in inside if not any(p[0] in "._" for p in f.relative_to(path).parts)]
    else:
        found = [path] if path.exists() else _matching(str(path))
    stored, text = (
        sorted(f.absolute() for f in found if f.name.lower().endswith(endings) and f.is_file())
        for endings in (_PARQUET, _TEXT if path.suffix.lower() == ".txt" else _CSV)
    )
    if stored and text:
        raise ClrError(
            f"{given!r} holds both Parquet and CSV files. Name one sort with a pattern, such as "
            f"{str(path / '*.parquet')!r}."
        )
    # Spark writes an empty CSV for an empty partition. An empty Parquet file is a damaged one.
    if files := stored or [each for each in text if each.stat().st_size]:
        return files
    if text:
        raise ClrError(f"{given!r} holds nothing but empty files. Write the table again.")
    raise ClrError(
        f"There is no Parquet or CSV file at {given!r}. Check the path, or convert the table to "
        "one of those."
    )


def _path(given: str | os.PathLike[str]) -> Path:
    return Path(os.path.expanduser(given))  # noqa: PTH111  (Path's own fails on "~$a.csv")


def _matching(pattern: str) -> list[Path]:
    return [*map(Path, glob.glob(pattern, recursive=True))]  # noqa: PTH207


def _check_columns(files: list[Path], read: Callable[[Path], dict[str, object]]) -> None:
    """DuckDB would fill in gaps for a column that a file lacks, or go by position."""
    first, seen = read(files[0]), dict[str, tuple[object, Path]]()
    check_shape(0, len(first))
    for file in files:
        if odd := sorted(set(own := read(file)) ^ set(first)):
            raise ClrError(
                f"{file.name!r} and {files[0].name!r} have different columns: only one of them has "
                f"{listed(map(quoted, odd))}. Give the files the same columns, or name fewer files."
            )
        known = {name: trait for name, trait in own.items() if trait is not None}
        if changed := [n for n in known if seen.setdefault(n, (own[n], file))[0] != own[n]]:
            raise ClrError(
                f"{file.name!r} and {seen[changed[0]][1].name!r} differ in the type or the place "
                f"of {listed(map(quoted, changed))}. Write the files in the same way."
            )
