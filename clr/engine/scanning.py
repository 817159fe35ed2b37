"""Open Parquet and CSV files as one Ibis table on embedded DuckDB, without loading them."""

from __future__ import annotations

import glob
import hashlib
import os
import re
import tempfile
import uuid
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from clr.data.frames import is_unnamed_index
from clr.data.reading.limits import FileTooLarge, check_shape
from clr.engine import delimited
from clr.engine.running import explained
from clr.errors import ClrError, unknown_name
from clr.formatting import listed, quoted

if TYPE_CHECKING:
    import ibis

T = TypeVar("T")

_WORTH_SCANNING = 30_000_000  # cells of Parquet, which take over a gigabyte to load
_PARQUET = (".parquet", ".pq")
_CSV = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_TEXT = (*_CSV, ".txt")  # only if asked for by that ending: in a folder it is more likely a note
# The engine's type for each kind of column, under a name that both DuckDB and Ibis know.
_TYPES = {"number": "double", "flag": "boolean", "date": "timestamp", "category": "string"}


def scan(path: str | os.PathLike[str], *, types: Mapping[str, str] | None = None) -> ibis.Table:
    """Return Parquet or CSV files too large for memory as a table for `explore` and `score`.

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
    _check_columns(files, _parquet_columns if is_parquet(files[0]) else delimited.columns)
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
            table = _read_parquet(engine, files, names)
        else:
            table = delimited.read(engine, files, names, stated)
    if unknown := stated.keys() - table.columns:
        raise unknown_name(min(unknown), table.columns)
    return table.cast(stated) if stated else table


def loaded(path: str, load: Callable[[], T]) -> T | None:
    """Return what `load` gives, or None if the command and the app should scan the path instead."""
    if is_many(path) or _is_worth_scanning(path):
        return None
    try:
        return load()
    except FileTooLarge:
        if not is_scannable(path):
            raise
        return None


def is_many(path: str | os.PathLike[str]) -> bool:
    """Return whether a path names a folder or a pattern, and not one file."""
    name = os.path.expanduser(path)  # noqa: PTH111
    return os.path.isdir(name) or (not os.path.exists(name) and bool(_matching(name)))  # noqa: PTH112, PTH110


def is_parquet(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(_PARQUET)


def is_scannable(path: str | os.PathLike[str]) -> bool:
    """Return whether a path is a Parquet or CSV file, to judge by its name."""
    return os.fspath(path).lower().endswith(_PARQUET + _TEXT) and _path(path).is_file()


def stamp(path: str) -> str:
    """Return a digest that changes when a file at the path is added, removed or written again."""
    states = [(str(f), (state := f.stat()).st_size, state.st_mtime_ns) for f in files_at(path)]
    return hashlib.sha256(ascii(states).encode()).hexdigest()[:16]


def files_at(given: str) -> list[Path]:
    """Return the files that `scan` reads at a path: all of one format, and none that is empty."""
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
    """Refuse files whose columns differ. DuckDB would fill in gaps, or match them by position."""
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


def _is_worth_scanning(path: str) -> bool:
    """Return whether this is a long Parquet file. A CSV is loaded, for the reader's repairs."""
    if not (is_scannable(path) and is_parquet(path)):
        return False
    try:
        found = _metadata(files_at(path)[0])
    except ClrError:
        return False
    types = found.schema.to_arrow_schema().types
    has_durations = any(map(pa.types.is_duration, types))  # which an engine cannot use
    large = found.num_rows * found.num_columns > _WORTH_SCANNING
    return large and not has_durations and all(map(find_spec, ("ibis", "duckdb")))


def _metadata(file: Path) -> pq.FileMetaData:
    try:
        return pq.read_metadata(file)
    except (pa.ArrowException, OSError) as error:
        is_barred = isinstance(error, PermissionError)
        cause = "may not be read" if is_barred else "is cut short or damaged"
        raise ClrError(f"{file.name!r} {cause}. Copy or write it again, or leave it out.") from None


def _schema(file: Path) -> pa.Schema:
    return _metadata(file).schema.to_arrow_schema()


def _parquet_columns(file: Path) -> dict[str, object]:
    """Return whether each column holds text, or None for one that is empty."""
    named = (each for each in _schema(file) if not is_unnamed_index(each.name))
    return {f.name: None if pa.types.is_null(f.type) else "string" in str(f.type) for f in named}


def _read_parquet(engine: Any, files: list[Path], names: list[str]) -> ibis.Table:
    """Return the files as one table, with what pandas and Arrow noted in them and DuckDB ignores.

    As in memory, times keep their zone, and an index of dates becomes a column.
    """
    from ibis.expr import datatypes

    table = engine.read_parquet(names, union_by_name=True)
    found = table.schema()
    types = {name: "string" for name, type_ in found.items() if type_.is_unknown()}  # empty ones
    for each in _schema(files[0]):
        if getattr(each.type, "tz", None) and each.name in found:
            types[each.name] = datatypes.Timestamp(each.type.tz, scale=6)
    table = table.cast(types) if types else table
    labels = [name for name in found if is_unnamed_index(name)]
    if labels and found[labels[0]].is_timestamp() and "index" not in map(str.lower, found):
        table = table.rename(index=labels.pop(0))
    return table.drop(labels) if labels else table
