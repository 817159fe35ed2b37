"""Whether the command and the app load what a path names, or leave it to the engine."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import TypeVar

from clr.data.reading.limits import FileTooLarge
from clr.engine import parquet
from clr.engine.scanning import files_at, is_many, is_parquet, is_scannable
from clr.errors import ClrError

T = TypeVar("T")

_WORTH_SCANNING = 30_000_000  # cells of Parquet, which take over a gigabyte to load


def loaded(path: str, load: Callable[[], T]) -> T | None:
    """What `load` gives, or None if the path is to be scanned instead."""
    if is_many(path) or _is_worth_scanning(path):
        return None
    try:
        return load()
    except FileTooLarge:
        if not is_scannable(path):
            raise
        return None


def _is_worth_scanning(path: str) -> bool:
    """A long Parquet file. A CSV is loaded up to the reader's limit, for the reader's repairs."""
    if not (is_scannable(path) and is_parquet(path)):
        return False
    try:
        found = parquet.metadata(files_at(path)[0])
    except ClrError:
        return False
    types = found.schema.to_arrow_schema().types
    timed = any(str(each).startswith("duration") for each in types)  # unknown to an engine
    large = found.num_rows * found.num_columns > _WORTH_SCANNING
    return large and not timed and all(map(find_spec, ("ibis", "duckdb")))
