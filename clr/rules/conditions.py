"""A condition on one column: the Boolean attribute that rules are made of."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from clr.data.columns import Kind
from clr.data.table import AnyTable, Table
from clr.errors import ClrError

Op = Literal["<=", "<", ">", ">=", "==", "!=", "missing", "present"]
Value = bool | float | str | datetime | None

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    "<": operator.lt,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
SYMBOLS = {"<=": "≤", "<": "<", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_OPPOSITE: dict[Op, Op] = {"<=": ">", "<": ">=", "==": "!=", "missing": "present"}
_OPPOSITE |= {negation: op for op, negation in _OPPOSITE.items()}


@dataclass(frozen=True)
class Condition:
    """`column op value`, such as `Condition("age", "<=", 28)` or `Condition("sex", "missing")`.

    The type of the value says how the column is read: as numbers, yes/no, dates or text. A missing
    cell satisfies "missing" and nothing else, so neither `x <= c` nor `x > c` nor `x != c`.

    >>> Condition("age", "<=", 28).covers(pd.DataFrame({"age": [7, 90, None]}))
    array([ True, False, False])
    >>> Condition("mix", "<=", "dry")
    Traceback (most recent call last):
    clr.errors.ClrError: 'mix' <= 'dry' compares by size, which needs a number or a date. ...
    """

    column: str
    op: Op
    value: Value = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "column", str(self.column))
        object.__setattr__(self, "value", _plain(self.value))
        if self.op not in _OPPOSITE:
            raise ClrError(f"{self.op!r} is no comparison. Use one of: {', '.join(_OPPOSITE)}.")
        if (self.value is None) == (self.op in COMPARISONS):
            needs = "needs a value" if self.value is None else "takes no value"
            raise ClrError(f"The condition {self.op!r} on {self.column!r} {needs}.")
        if self.is_bound and isinstance(self.value, bool | str):
            raise ClrError(
                f"{self.column!r} {self.op} {self.value!r} compares by size, which needs a number "
                "or a date. Use == or != for text and yes/no values."
            )

    @property
    def is_bound(self) -> bool:
        return self.op in ("<=", "<", ">", ">=")

    @property
    def kind(self) -> Kind | None:
        """How the column is read; None for "missing" and "present", which suit any column."""
        kinds: dict[type, Kind]
        kinds = {bool: "flag", float: "number", datetime: "date", str: "category"}
        return kinds.get(type(self.value))

    def negated(self) -> Condition:
        if isinstance(self.value, bool):
            return Condition(self.column, self.op, not self.value)
        return Condition(self.column, _OPPOSITE[self.op], self.value)

    def covers(self, table: AnyTable) -> np.ndarray:
        """Where the condition holds, as a Boolean array."""
        column = Table.of(table)[self.column]
        if self.value is None:
            return column.missing == (self.op == "missing")
        compare = COMPARISONS[self.op]
        if isinstance(self.value, str):
            codes, levels = column.levels
            return np.array([*(compare(level, self.value) for level in levels), False])[codes]
        if isinstance(self.value, datetime):
            return compare(column.dates, np.datetime64(self.value)) & ~np.isnat(column.dates)
        values = column.flags if self.kind == "flag" else column.numbers
        return compare(values, self.value) & ~np.isnan(values)

    def __str__(self) -> str:
        if self.value is None:
            return f"{self.column} is {'missing' if self.op == 'missing' else 'not missing'}"
        if isinstance(self.value, bool | str):
            verb = "is" if self.op == "==" else "is not"
            return f"{self.column} {verb} {show_value(self.value)}"
        return f"{self.column} {SYMBOLS[self.op]} {show_bound(self.value)}"


def show_value(value: Value) -> str:
    """A value as a person would write it, with no digit lost."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def show_bound(value: Value) -> str:
    """The same with commas from a million on, where they cannot pass for a decimal mark."""
    large = isinstance(value, float) and abs(value) >= 1e6
    return f"{value:,}".removesuffix(".0") if large else show_value(value)


def _plain(value: Any) -> Value:
    """NumPy and pandas scalars as the built-in types that conditions compare and save."""
    if value is None:
        return None
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, datetime | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).tz_localize(None).floor("us").to_pydatetime()
    if type(value) is date:
        return datetime.combine(value, time())
    raise ClrError(f"{value!r} cannot stand in a condition. Use a number, text, a date or a bool.")
