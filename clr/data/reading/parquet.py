"""Read the columns of a Parquet file. They have names and types, so there is no layout to find."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from clr.data.columns import as_levels, is_numerals
from clr.data.frames import is_unnamed_index
from clr.data.parsing.cells import as_mask, trimmed
from clr.data.reading import limits
from clr.data.reading.grid import RawColumn, as_doubles, in_calendar
from clr.data.reading.messages import Log, damaged
from clr.errors import ClrError


def read_parquet(stream: IO[bytes], log: Log) -> list[RawColumn]:
    log.fact("parquet_read")
    try:
        schema, table = _read_within_limits(stream)
    except ClrError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, LookupError) as error:
        raise damaged("Parquet file") from error
    rows = np.arange(1, len(table) + 1)
    columns, categories = _range_index(schema, rows), _pandas_categories(schema)
    for field, chunks in zip(schema, table.columns, strict=True):
        name = field.name
        if is_unnamed_index(name):
            if pa.types.is_integer(field.type):
                continue
            name = "index"
            log.note("row_labels_named", name)
        try:
            cells = chunks.combine_chunks()
            column = _column(name, field, cells, rows, log)
            if field.name in categories or pa.types.is_dictionary(field.type):
                is_ordered = categories.get(field.name) or getattr(field.type, "ordered", False)
                column = _as_category(column, cells, is_ordered)
            columns.append(column)
        except (pa.ArrowException, ValueError, OverflowError):
            log.note("column_type_left_out", name, stored_as=str(field.type))
    return columns


def _read_within_limits(stream: IO[bytes]) -> tuple[pa.Schema, pa.Table]:
    """Return the schema as it was written, and the table with its texts as dictionaries."""
    # Nanoseconds, the default for the old 96-bit timestamps, wrap round after 2262.
    options = {"coerce_int96_timestamp_unit": "us", "pre_buffer": False}
    file = pyarrow.parquet.ParquetFile(stream, **options)
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    limits.check_shape(max(about.num_rows, sum(g.num_rows for g in groups)), about.num_columns)
    limits.check_bytes(sum(group.total_byte_size for group in groups), unpacked=True)
    # The stated size counts a repeated text once, so count again before spelling them out.
    texts = [f.name for f in schema if f.type in (pa.string(), pa.large_string(), pa.binary())]
    file = pyarrow.parquet.ParquetFile(stream, metadata=about, read_dictionary=texts, **options)
    table = file.read(use_threads=False)
    table.validate(full=True)
    size = sum(_spelt_out_size(chunk) for column in table.columns for chunk in column.chunks)
    limits.check_bytes(size, unpacked=True)
    return schema, table


def _spelt_out_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.type.value_type):
        return int(cells.nbytes)
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


def _range_index(schema: pa.Schema, rows: np.ndarray) -> list[RawColumn]:
    """Return a named index in even steps, such as years, which pandas saves as metadata."""
    with suppress(ValueError, TypeError, LookupError, OverflowError):
        (index,) = schema.pandas_metadata["index_columns"]
        steps = range(index["start"], index["stop"], index["step"])
        if index["name"] is not None and len(steps) == len(rows):
            return [RawColumn(str(index["name"]), pa.array(steps, pa.int64()), rows)]
    return []


def _column(name: str, field: pa.Field, cells: pa.Array, rows: np.ndarray, log: Log) -> RawColumn:
    """Return one column. Numbers, times and durations keep their type, and the rest become text."""
    kind = cells.type
    if frequency := _period_frequency(field):
        ordinals = getattr(cells, "storage", cells)
        counts = ordinals.fill_null(np.iinfo(np.int64).min).to_numpy()  # which pandas reads as NaT
        periods = pd.Series(pd.PeriodIndex.from_ordinals(counts, freq=frequency))
        return RawColumn(name, ordinals, rows, periods)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        local = pc.local_timestamp(cells) if getattr(kind, "tz", None) else cells
        times = local.to_numpy(zero_copy_only=False)
        times = in_calendar(name, times, as_mask(cells.is_valid()), log)
        if pa.types.is_date(kind):
            return RawColumn(name, cells, rows, pd.Series(times))
        return RawColumn(name, pa.array(times), rows)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return RawColumn(name, as_doubles(cells), rows)
    if pa.types.is_signed_integer(kind):
        return RawColumn(name, cells.cast(pa.int64()), rows)
    if pa.types.is_duration(kind):
        return RawColumn(name, cells, rows, cells.to_pandas())
    return RawColumn(name, trimmed(cells.cast(pa.string())), rows)


def _pandas_categories(schema: pa.Schema) -> dict[str, bool]:
    """Return whether each pandas category is ordered. Arrow forgets those of numbers."""
    with suppress(ValueError, TypeError, LookupError):
        return {
            each["field_name"]: bool(each["metadata"]["ordered"])
            for each in schema.pandas_metadata["columns"]
            if each["pandas_type"] == "categorical"
        }
    return {}


def _as_category(column: RawColumn, cells: pa.Array, is_ordered: bool) -> RawColumn:
    """Keep a declared category's type if text would lose its order or pass for numbers."""
    if column.stored is not None or pa.types.is_timestamp(column.cells.type):
        return column
    text = column.cells.cast(pa.string())
    if not is_ordered and not is_numerals(as_levels(text.to_pandas())):
        return column
    is_listed = pa.types.is_dictionary(cells.type)
    levels = cells.dictionary if is_listed else column.cells.unique().sort()
    names = trimmed(levels.cast(pa.string())).drop_null().unique().to_pylist()
    return replace(column, stored=pd.Series(pd.Categorical(text.to_pandas(), names, is_ordered)))


def _period_frequency(field: pa.Field) -> str | None:
    """Return the frequency of a column of pandas periods, or None for any other.

    Arrow knows that type only once pandas has registered it, so the metadata is looked at too.
    """
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    about = field.metadata or {}
    if about.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(about.get(b"ARROW:extension:metadata", b"{}")).get("freq"))
    return None
