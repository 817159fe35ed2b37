"""A condition on one column: the Boolean attribute that rules are made of."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from clr.data.columns import Kind
from clr.data.table import AnyTable, Table
from clr.data.times import show_duration
from clr.errors import ClrError
from clr.formatting import show_exactly, show_level

Op = Literal["<=", "<", ">", ">=", "==", "!=", "in", "not in", "missing", "present"]
Value = bool | float | str | datetime | timedelta | tuple[str, ...] | None

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    "<": operator.lt,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "in": lambda level, levels: level in levels,
    "not in": lambda level, levels: level not in levels,
}
SYMBOLS = {"<=": "≤", "<": "<", ">": ">", ">=": "≥", "==": "=", "!=": "≠"}
_OPPOSITE: dict[Op, Op] = {"<=": ">", "<": ">=", "==": "!=", "in": "not in", "missing": "present"}
_OPPOSITE |= {negation: op for op, negation in _OPPOSITE.items()}


@dataclass(frozen=True)
class Condition:
    """`column op value`, such as `Condition("age", "<=", 28)` or `Condition("sex", "missing")`.

    The type of the value says how the column is read: as numbers, yes/no, dates, durations or text.
    "in" and "not in" take a list of levels. A missing cell satisfies "missing" and nothing else, so
    neither `x <= c` nor `x > c` nor `x != c`.

    order: an ordered category's levels. It only lets `size in (XS, S, M)` show as `size ≤ M`.

    >>> Condition("age", "<=", 28).covers(pd.DataFrame({"age": [7, 90, None]}))
    array([ True, False, False])
    >>> Condition("mix", "<=", "dry")
    Traceback (most recent call last):
    clr.errors.ClrError: 'mix' <= 'dry' compares by size, which needs a number or a date. ...
    """

    column: str
    op: Op
    value: Value = None
    order: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "column", str(self.column))
        object.__setattr__(self, "value", _plain(self.value))
        if self.op not in _OPPOSITE:
            raise ClrError(f"{self.op!r} is no comparison. Use one of: {', '.join(_OPPOSITE)}.")
        if (self.value is None) == (self.op in COMPARISONS):
            needs = "needs a value" if self.value is None else "takes no value"
            raise ClrError(f"The condition {self.op!r} on {self.column!r} {needs}.")
        if isinstance(self.value, tuple) != (self.op in ("in", "not in")):
            raise ClrError(
                f"In a condition on {self.column!r}, a list of levels goes with 'in' or 'not in', "
                "and one value with any other comparison."
            )
        if self.is_bound and isinstance(self.value, bool | str):
            raise ClrError(
                f"{self.column!r} {self.op} {self.value!r} compares by size, which needs a number "
                "or a date. Use == or != for text and yes/no values, or list levels after 'in'."
            )

    @property
    def is_bound(self) -> bool:
        return self.op in ("<=", "<", ">", ">=")

    @property
    def kind(self) -> Kind | None:
        """The kind of column that it compares, or None for "missing" and "present"."""
        kinds: dict[type, Kind]
        kinds = {bool: "flag", float: "number", datetime: "date", str: "category"}
        kinds |= {timedelta: "duration", tuple: "category"}
        return kinds.get(type(self.value))

    @property
    def levels(self) -> tuple[str, ...]:
        """The category levels that the condition names, if any."""
        named = (self.value,) if isinstance(self.value, str) else self.value
        return named if isinstance(named, tuple) else ()

    def negated(self) -> Condition:
        """Return the opposite condition. A missing cell fails a comparison and its opposite."""
        others = tuple(level for level in self.order if level not in self.levels)
        if self.op == "in" and others:
            return Condition(self.column, "in", others, order=self.order)
        if isinstance(self.value, bool):
            return Condition(self.column, self.op, not self.value)
        return Condition(self.column, _OPPOSITE[self.op], self.value)

    def covers(self, table: AnyTable) -> np.ndarray:
        """Return a Boolean array that is true in the rows where the condition holds."""
        column = Table.of(table)[self.column]
        if self.value is None:
            return column.missing == (self.op == "missing")
        compare = COMPARISONS[self.op]
        if self.kind == "category":
            codes, levels = column.levels
            return np.array([*(compare(level, self.value) for level in levels), False])[codes]
        if isinstance(self.value, datetime):
            return compare(column.dates, np.datetime64(self.value)) & ~np.isnat(column.dates)
        if isinstance(self.value, timedelta):
            return compare(column.seconds, self.value.total_seconds()) & ~column.missing
        values = column.flags if self.kind == "flag" else column.numbers
        return compare(values, self.value) & ~np.isnan(values)

    def __str__(self) -> str:
        if self.value is None:
            return f"{self.column} is {'missing' if self.op == 'missing' else 'not missing'}"
        if isinstance(self.value, tuple):
            return _show_levels(self)
        if isinstance(self.value, bool | str):
            verb = "is" if self.op == "==" else "is not"
            return f"{self.column} {verb} {show_value(self.value)}"
        return f"{self.column} {SYMBOLS[self.op]} {show_bound(self.value)}"


def _show_levels(condition: Condition) -> str:
    """Word an "in" or "not in" condition. A run of ordered levels is shown as a range."""
    name = condition.column
    levels, order = (tuple(map(show_level, each)) for each in (condition.levels, condition.order))
    start = order.index(levels[0]) if levels[0] in order else 0
    if condition.op == "in" and order[start : start + len(levels)] == levels != order:
        if start == 0 or levels[-1] == order[-1]:
            return f"{name} ≤ {levels[-1]}" if start == 0 else f"{name} ≥ {levels[0]}"
        if len(levels) > 1:
            return f"{levels[0]} ≤ {name} ≤ {levels[-1]}"
    either = " or ".join(filter(None, [", ".join(levels[:-1]), levels[-1]]))
    return f"{name} {'is' if condition.op == 'in' else 'is not'} {either}"


def along(column: str, op: str, level: str, order: tuple[str, ...]) -> Condition:
    """Return a comparison on an ordered category, such as `size <= M`, as a list of levels."""
    place = order.index(level)
    levels = tuple(each for index, each in enumerate(order) if COMPARISONS[op](index, place))
    if not levels:
        raise ClrError(f"No level of {column} is {op} {level}. They are: {', '.join(order)}.")
    return Condition(column, "in", levels, order=order)


def at_own_precision(condition: Condition, table: Table) -> Condition:
    """Return the condition with its number as a 32-bit column stores it, where that matters.

    Such a column holds 0.3 as 0.30000001…, and whoever types `share <= 0.3` means those rows too.
    """
    cut, name = condition.value, condition.column
    if not (isinstance(cut, float) and name in table and table[name].kind == "number"):
        return condition
    held = single_twin(condition)
    if held is None or table[name].needs_double or held not in table[name].numbers:
        return condition
    return replace(condition, value=held)


def single_twin(condition: Condition) -> float | None:
    """Return the condition's number rounded to 32 bits, or None if it treats both alike."""
    cut, compare = condition.value, COMPARISONS[condition.op]
    if not isinstance(cut, float) or abs(cut) > 2**24:  # beyond, the twin is another whole number
        return None
    single = np.float32(cut)
    apart = float(str(single)) == cut and compare(float(single), cut) != compare(cut, cut)
    return float(single) if apart else None


def show_value(value: Value) -> str:
    """Return a value as a person would write it, with no digit lost."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return show_exactly(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return show_duration(value) if isinstance(value, timedelta) else show_level(str(value))


def show_bound(value: Value) -> str:
    """Return `show_value`, with commas from a million on. One comma could be a decimal mark."""
    large = isinstance(value, float) and abs(value) >= 1e6
    return f"{value:,}".removesuffix(".0") if large else show_value(value)


def _plain(value: Any) -> Value:
    """Convert a NumPy or pandas value to the built-in type that conditions compare and save."""
    if value is None or (type(value) is float and value and math.isfinite(value)):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real) and not isinstance(value, np.timedelta64) and math.isfinite(value):
        return float(value) + 0.0  # −0 is 0, and must sort as 0 does
    if isinstance(value, datetime | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).tz_localize(None).floor("us").to_pydatetime()
    if isinstance(value, timedelta | np.timedelta64) and not pd.isna(value):
        return pd.Timedelta(value).floor("us").to_pytimedelta()
    if isinstance(value, list | tuple | set | frozenset) and value:
        levels = sorted(map(str, value)) if isinstance(value, set | frozenset) else map(str, value)
        return tuple(dict.fromkeys(levels))
    if type(value) is date:
        return datetime.combine(value, time())
    raise ClrError(f"{value!r} cannot stand in a condition. Use a number, text, a date or a bool.")
