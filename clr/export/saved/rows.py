"""The table of a saved analysis, column by column, with its index and its split.

A column's `type` says how its values are written, and does not depend on pandas. Its `dtype` only
restores the way in which pandas held them.
"""

import re
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from clr.data.table import Table
from clr.export.saved import schema
from clr.export.saved.values import Damage, Number, at, decode, encode, require
from clr.prepare.rows import Rows
from clr.prepare.split import Split

_DTYPES = re.compile(
    r"(?i:u?int(8|16|32|64)|float(16|32|64)?|double|bool(ean)?|object|(large_)?string)"
    r"(\[pyarrow\])?"
)
_CELLS: dict[str, Any] = {
    "number": np.ndarray,
    "flag": list[bool | None],
    "mixed": list,
    "category": list[int],
    **dict.fromkeys(["text", "time"], list[str | None]),
    **dict.fromkeys(["integer", "duration", "period"], list[int | None]),
}


def write_rows(rows: Rows) -> dict[str, Any]:
    """Return the rows as plain values for `schema.Rows`."""
    index = rows.table.index
    return {
        "columns": [_write_column(column) for _, column in rows.table.items()],
        "index": [
            _write_column(pd.Series(index.get_level_values(n))) for n in range(index.nlevels)
        ],
        "held_out": rows.split.held_out.astype(int).tolist(),
        "units": rows.split.blocks.tolist(),
        "positions": rows.positions.tolist(),
    }


def read_rows(data: schema.Rows) -> Rows:
    """Return the saved rows, after checking that their columns and their split agree."""
    held_out, units, positions = data.held_out, data.units, data.positions
    require(held_out.ndim == 1 and np.isin(held_out, (0, 1)).all(), "held_out should be 0s and 1s")
    require(units.shape == held_out.shape, "units and held_out differ in length")
    require(units.dtype.kind == "i" and units.min() >= 0, "units should be whole numbers from 0")
    require(positions.shape == held_out.shape, "positions and held_out differ in length")
    require(positions.dtype.kind == "i" and positions.min() >= 0, "positions should count from 0")
    table = pd.concat(_read_columns(data.columns, "columns", len(units)), axis=1)
    levels = _read_columns(data.index, "index", len(units))
    table.index = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else pd.Index(levels[0])
    return Rows(Table(table), Split(held_out.astype(bool), units), positions)


def _write_column(column: pd.Series) -> dict[str, Any]:
    name = None if column.name is None else str(column.name)
    return {"name": name, "dtype": str(column.dtype), **_write_values(column)}


def _write_values(column: pd.Series) -> dict[str, Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = _write_column(pd.Series(dtype.categories))
        codes = column.cat.codes.tolist()
        return {"type": "category", "levels": levels, "ordered": dtype.ordered, "values": codes}
    if dtype.kind == "M":
        times = pd.DatetimeIndex(column)
        zone = _zone_name(times)
        instants = (times.tz_localize(None) if zone is None else times.tz_convert(None)).to_numpy()
        written = _with_nulls(np.datetime_as_string(instants), column)
        return {"type": "time", "unit": times.unit, "zone": zone, "values": written}
    if dtype.kind == "m":
        spans = pd.TimedeltaIndex(column)
        return {"type": "duration", "unit": spans.unit, "values": _with_nulls(spans.asi8, column)}
    if isinstance(dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(column)
        written = _with_nulls(periods.asi8, column)
        return {"type": "period", "unit": periods.freqstr, "values": written}
    if dtype.kind == "f":
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        return {"type": "number", "values": encode(numbers)}
    cells = _with_nulls(column.to_numpy(dtype=object), column)
    if dtype.kind in "iub":
        return {"type": "flag" if dtype.kind == "b" else "integer", "values": cells}
    if types.infer_dtype(cells, skipna=True) == "string":
        return {"type": "text", "values": cells}
    return {"type": "mixed", "values": [_write_cell(cell) for cell in cells]}


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    """Return the zone's name, if it has one. If not, local times are saved, as rules use those."""
    try:
        return None if times.tz is None else str(times.tz_convert(str(times.tz)).tz)
    except (ValueError, LookupError):
        return None


def _with_nulls(cells: np.ndarray, column: pd.Series) -> list[Any]:
    return np.where(column.isna(), np.array(None), cells).tolist()


def _write_cell(cell: Any) -> Any:
    """Return one cell of a mixed column. An object that rules compare as text becomes text."""
    match cell:
        case None | bool() | int() | str():
            return cell
        case np.bool_() | np.integer():
            return cell.item()
        case Decimal():
            return {"decimal": str(cell)}
        case float() | np.floating():
            return {"number": encode(Number(cell))}
        case datetime():
            return {"time": cell.isoformat()}
        case date():
            return {"date": cell.isoformat()}
    return str(cell)


def _read_columns(saved: tuple[schema.Column, ...], key: str, length: int) -> list[pd.Series]:
    require(saved, "is empty", key)
    columns = []
    for place, column in enumerate(saved):
        with at(key, place):
            require(len(column.values) == length, f"should have {length} values")
            columns.append(_read_column(column))
    return columns


def _read_column(saved: schema.Column) -> pd.Series:
    with at("values"):
        cells = decode(saved.values, _CELLS[saved.type])
    column = pd.Series(_read_values(saved, cells), name=saved.name)
    if _DTYPES.fullmatch(saved.dtype):
        with suppress(TypeError):  # a type that this version of pandas lacks
            column = column.astype(saved.dtype)
    return column


def _read_values(saved: schema.Column, cells: Any) -> Any:
    match saved.type:
        case "number":
            return cells.astype(float)
        case "integer":
            unsigned = max(filter(None, cells), default=0) >= 2**63
            return pd.array(cells, dtype="UInt64" if unsigned else "Int64")
        case "flag":
            return pd.array(cells, dtype="boolean")
        case "text":
            return pd.Series(cells, dtype=object if saved.dtype == "object" else None)
        case "mixed":
            return pd.Series([_read_cell(cell) for cell in cells], dtype=object)
        case "time":
            times = pd.DatetimeIndex(np.array(cells, dtype=f"datetime64[{saved.unit}]"))
            # From the text, since a year beyond the unit's range would have wrapped around.
            years = pd.DatetimeIndex(np.array(cells, dtype="datetime64[s]")).year.dropna()
            placed = saved.zone is None or ((years >= 1) & (years <= 9999)).all()
            require(placed, "has a time in a year that no zone knows", "values")
            return times if saved.zone is None else times.tz_localize("UTC").tz_convert(saved.zone)
        case "duration":
            return np.array(cells, dtype=f"timedelta64[{saved.unit}]")
        case "period":
            counts = [pd.NaT.value if cell is None else cell for cell in cells]
            return pd.PeriodIndex.from_ordinals(counts, freq=saved.unit)
    if saved.levels is None:
        raise Damage("is missing", ("levels",))
    with at("levels"):
        levels = pd.Index(_read_column(saved.levels))
    return pd.Categorical.from_codes(cells, levels, ordered=bool(saved.ordered))


def _read_cell(cell: Any) -> Any:
    match cell:
        case None | bool() | int() | str():
            return cell
        case {"number": number}:
            return float(decode(number, Number))
        case {"decimal": str(text)}:
            return Decimal(text)
        case {"time": str(text)}:
            return datetime.fromisoformat(text)
        case {"date": str(text)}:
            return date.fromisoformat(text)
    raise Damage("holds a value of no known type")
