"""Parquet files on DuckDB, with what pandas and Arrow noted in them and DuckDB passes over."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from clr.data.frames import is_unnamed_index
from clr.errors import ClrError

if TYPE_CHECKING:
    import ibis


def metadata(file: Path) -> pq.FileMetaData:
    try:
        return pq.read_metadata(file)
    except (pa.ArrowException, OSError) as error:
        is_barred = isinstance(error, PermissionError)
        cause = "may not be read" if is_barred else "is cut short or damaged"
        raise ClrError(f"{file.name!r} {cause}. Copy or write it again, or leave it out.") from None


def _schema(file: Path) -> pa.Schema:
    return metadata(file).schema.to_arrow_schema()


def columns(file: Path) -> dict[str, object]:
    """For each, whether it holds text; None if it is empty. Numbers of any width go together."""
    named = (each for each in _schema(file) if not is_unnamed_index(each.name))
    return {f.name: None if pa.types.is_null(f.type) else "string" in str(f.type) for f in named}


def read(engine: Any, files: list[Path], names: list[str]) -> ibis.Table:
    """As in memory, times keep their zone, and an index of dates is a column."""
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
