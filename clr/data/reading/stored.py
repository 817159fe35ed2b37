"""Columns from formats that store their types: Parquet, SPSS, Stata and SAS."""

import numpy as np
import pyarrow as pa

from clr.data.reading.messages import Log, rows_named
from clr.formatting import quoted

_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


def widened(cells: pa.Array) -> pa.Array:
    """As doubles. By way of text, a single-precision 0.1 becomes 0.1 and not 0.10000000149."""
    return cells if cells.type == pa.float64() else cells.cast(pa.string()).cast(pa.float64())


def in_calendar(name: str, times: np.ndarray, given: np.ndarray, log: Log) -> np.ndarray:
    """The `times`, of any unit, as datetime64[us]. `given` marks the cells that had a value."""
    days = times.astype("datetime64[D]")
    inside = (days >= _FIRST_DAY) & (days <= _LAST_DAY)
    if len(lost := np.flatnonzero(given & ~inside)):
        log.note(
            f"Column {quoted(name)} has a date outside the years 1 to 9999 in "
            f"{rows_named((lost + 1).tolist())}, which was read as missing."
        )
    return np.where(inside, times, np.array("NaT", times.dtype)).astype("datetime64[us]")
