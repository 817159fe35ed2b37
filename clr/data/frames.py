"""Convert a caller's pandas, Polars or Arrow table to pandas, keeping its names and types."""

import re
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa
from narwhals.stable.v2.typing import IntoDataFrame

from clr.errors import ClrError

Frame: TypeAlias = pd.DataFrame | pa.RecordBatch | IntoDataFrame

_TIMES = (pd.DatetimeIndex, pd.PeriodIndex)


def is_frame(value: object) -> bool:
    if isinstance(value, pd.DataFrame | pa.RecordBatch):
        return True
    return nw.dependencies.is_into_dataframe(value) or nw.dependencies.is_polars_lazyframe(value)


def is_unnamed_index(name: str) -> bool:
    """Return whether this is Arrow's name for the row labels of a pandas frame."""
    return re.fullmatch(r"__index_level_\d+__", name) is not None


def as_frame(table: Frame) -> pd.DataFrame:
    """Return the table in pandas, with every column name as text. The original is unchanged."""
    if not is_frame(table):
        raise ClrError(
            f"Expected a pandas DataFrame, a Polars one or an Arrow table, not "
            f"{type(table).__name__}. Read a file with clr.read_table(path)."
        )
    frame = table if isinstance(table, pd.DataFrame) else _through_arrow(table)
    names = _distinct([str(name) for name in frame.columns])
    return frame if names.equals(frame.columns) else frame.set_axis(names, axis=1)


def _through_arrow(table: Any) -> pd.DataFrame:
    if isinstance(table, pa.Table | pa.RecordBatch):
        _distinct(table.schema.names)
        table = pa.table(table)
    found = nw.from_native(table)
    if isinstance(found, nw.LazyFrame):
        raise ClrError("This Polars table is lazy. Pass table.collect() instead.")
    frame = pd.DataFrame({name: _column(found[name]) for name in found.columns}, copy=False)
    labels = [name for name in found.columns if is_unnamed_index(name)]
    return frame.set_index(labels).rename_axis([None] * len(labels)) if labels else frame


def with_dated_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with an index of dates as a column too, named "index" if unnamed."""
    for level in range(frame.index.nlevels):
        if isinstance(dates := frame.index.get_level_values(level), _TIMES):
            name = "index" if dates.name is None else str(dates.name)
            if name not in frame.columns and not _has_column(frame, dates):
                frame = frame.copy(deep=False)
                frame[name] = dates.array
    return frame


def without_repeated_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame without a column that repeats its index of dates.

    pandas refuses to sort or group by a name that is both a column and the index.
    """
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    named = (each for each in levels if isinstance(each, _TIMES) and each.name in frame.columns)
    return frame.drop(columns=[e.name for e in named if _has_column(frame[[e.name]], e)])


def _has_column(frame: pd.DataFrame, values: pd.Index) -> bool:
    alike = (place for place, dtype in enumerate(frame.dtypes) if dtype == values.dtype)
    return any(frame.iloc[:, place].array.equals(values.array) for place in alike)


def _distinct(names: list[str]) -> pd.Index:
    found = pd.Index(names)
    if found.has_duplicates:
        raise ClrError(f"Two columns are named {found[found.duplicated()][0]!r}. Rename one.")
    return found


def _column(column: nw.Series[Any]) -> pd.Series:
    dtype = column.dtype
    if dtype in (nw.Int128, nw.UInt128, nw.Object):  # Arrow has no such types
        return pd.Series(column.to_list(), dtype=object)
    cells = column.to_arrow()
    if pa.types.is_dictionary(cells.type):
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        levels = cells.dictionary.to_pandas(date_as_object=False)
        codes = cells.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        merged, distinct = pd.factorize(levels)  # a dictionary may repeat a value, or hold a gap
        places = np.append(merged, -1)[codes]
        ordered = cells.type.ordered or dtype == nw.Enum
        return pd.Series(pd.Categorical.from_codes(places, distinct, ordered=ordered))
    # NumPy has no gaps in these: whole numbers would become floats, and flags objects.
    if cells.null_count and (dtype.is_integer() or dtype == nw.Boolean):
        nullable = pd.api.types.pandas_dtype(str(dtype) if dtype.is_integer() else "boolean")
        return cells.to_pandas(types_mapper=lambda _: nullable)
    return cells.to_pandas(date_as_object=False)


def beside(table: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    """Return both tables side by side. An added column whose name is taken gets "clr_" in front."""
    joined = table.copy(deep=False)
    for name, values in added.items():
        while name in joined.columns:
            name = f"clr_{name}"
        joined[name] = values.array
    return joined
