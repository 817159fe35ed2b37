"""Rules and designs as Ibis expressions, with the meaning that they have in memory.

Ibis quotes every name and level, so none reaches SQL as raw text. NULL stands for what is missing.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import reduce
from typing import Any

import ibis
import pandas as pd
from ibis import ir

from clr.data import times
from clr.data.columns import ANY_NO, ANY_YES
from clr.errors import ClrError, unknown_name
from clr.model.design import EPOCH, Variable
from clr.model.expressions import Expression
from clr.rules.conditions import COMPARISONS, Condition
from clr.rules.dnf import Rule, Term

_LARGEST = 1.7e308  # just under the largest float
_LARGEST_EXPONENT = 709  # exp overflows before 710
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def without_codes(table: ibis.Table, gap_codes: Mapping[str, Iterable[float]]) -> ibis.Table:
    """Return the table with NULL for each code for a gap, in the columns of numbers or text."""
    for name, codes in gap_codes.items():
        if name not in table.columns:
            continue
        column = table[name]
        if column.type().is_string() or column.type().is_numeric():
            number = (column.try_cast if column.type().is_string() else column.cast)("float64")
            is_code = any_of(number == real(code) for code in codes)
            table = table.mutate({name: is_code.ifelse(ibis.null(column.type()), column)})
    return table


def holds(table: ibis.Table, rule: Rule | Term) -> ir.BooleanValue:
    """Return where a rule holds. It is never NULL, since a missing value meets no comparison."""
    if isinstance(rule, Rule):
        return any_of(holds(table, term) for term in rule.terms)
    return all_of(_condition(table, each) for each in rule.conditions).fill_null(False)


def any_of(tests: Iterable[ir.BooleanValue]) -> ir.BooleanValue:
    return balanced(operator.or_, list(tests) or [ibis.literal(False)])


def all_of(tests: Iterable[ir.BooleanValue]) -> ir.BooleanValue:
    return balanced(operator.and_, list(tests) or [ibis.literal(True)])


def balanced(join: Callable[[Any, Any], Any], parts: list[Any]) -> Any:
    """Return the parts joined as a balanced tree. A long chain is too deep for the compilers."""
    if len(parts) < 4:
        return reduce(join, parts)
    return join(balanced(join, parts[: len(parts) // 2]), balanced(join, parts[len(parts) // 2 :]))


def real(value: float) -> ir.Value:
    """Return a float literal. It is cast from text, since SQL would take it for a decimal."""
    return ibis.literal(repr(float(value))).cast("float64")


def values(table: ibis.Table, *variables: Variable) -> list[ir.Value]:
    """Return the variables' columns of the design matrix."""
    return [each for variable in variables for each in _values(table, variable)]


def _values(table: ibis.Table, variable: Variable) -> list[ir.Value]:
    if (contrasts := variable.contrasts) is None:
        return [_evaluated(variable.expression, lambda name: _quantity(table, variable, name))]
    level = levels(table, variable.name)
    tests = [level == name for name in contrasts.levels]
    tests += [level.notin([contrasts.reference, *contrasts.levels])] * contrasts.pooled
    return [each.cast("int32").cast("float64") for each in tests]


def numbers(table: ibis.Table, name: str) -> ir.Value:
    """Return a column as floats, with 1 for yes, 0 for no, and NULL for what is not finite."""
    column = _column(table, name)
    if column.type().is_boolean():
        return column.cast("int32").cast("float64")
    if column.type().is_string():
        return _finite(ibis.coalesce(column.try_cast("float64"), _flags(column)))
    if not column.type().is_numeric():
        raise ClrError(f"Column {name!r} holds {column.type()} values, not numbers. Cast it first.")
    floats = column.cast("float64")
    return _finite(floats) if column.type().is_floating() else floats


def levels(table: ibis.Table, name: str) -> ir.Value:
    """Return a column's levels as text. 3 and 3.0 are one level."""
    column = _column(table, name)
    if column.type().is_boolean():
        return ibis.cases((column, "True"), (~column, "False"))
    text = column.cast("string")
    return text.re_replace(r"\.0+$", "") if column.type().is_numeric() else text


def seconds(table: ibis.Table, name: str) -> ir.Value:
    """Return a column of dates as whole seconds since 1970, in the column's local time."""
    moment = _moments(table, name)
    days = moment.date().delta(ibis.date(1970, 1, 1), unit="day").cast("float64")
    clock = moment.hour(), moment.minute(), moment.second()
    hours, minutes, rest = (part.cast("float64") for part in clock)
    return days * 86_400 + hours * 3600 + minutes * 60 + rest


def _column(table: ibis.Table, name: str) -> ir.Column:
    if name not in table.columns:
        raise unknown_name(name, table.columns)
    return table[name]


def _finite(value: ir.Value) -> ir.Value:
    """Return NULL for infinity, and for NaN, which in SQL is larger than any number."""
    return (value.abs() < real(_LARGEST)).ifelse(value, ibis.null("float64"))


def _flags(text: ir.Value) -> ir.Value:
    word = text.strip().lower()
    yes, no = word.isin(sorted(ANY_YES)), word.isin(sorted(ANY_NO))
    return ibis.cases((yes, 1), (no, 0)).cast("float64")


def _moments(table: ibis.Table, name: str) -> ir.Value:
    """Return a column of dates as timestamps in its local time."""
    column = _column(table, name)
    if not column.type().is_timestamp():
        return column.cast("timestamp")
    if (zone := column.type().timezone) in (None, "UTC"):
        return column
    if offset := re.fullmatch(r"([+-])(\d\d):(\d\d)", zone):
        minutes = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3]))
        return _clock_in("UTC", column) + ibis.interval(minutes=minutes)
    return _clock_in(zone, column)


@ibis.udf.scalar.builtin(name="timezone")
def _clock_in(zone: str, moment) -> datetime:  # type: ignore[no-untyped-def, empty-body]
    """Return the local time in a zone. Only `scan` gives a column another zone than UTC."""


def _condition(table: ibis.Table, condition: Condition) -> ir.BooleanValue:
    name, value, column = condition.column, condition.value, _column(table, condition.column)
    if value is None:
        missing = (numbers(table, name) if column.type().is_floating() else column).isnull()
        return missing if condition.op == "missing" else ~missing
    if isinstance(value, tuple):
        among = levels(table, name).isin(list(value))
        return among if condition.op == "in" else ~among
    compare = COMPARISONS[condition.op]
    if isinstance(value, str):
        return compare(levels(table, name), value)
    if isinstance(value, datetime):
        moments = _moments(table, name)
        return compare(moments, ibis.literal(value.isoformat(" ")).cast(moments.type()))
    if isinstance(value, bool | float):
        return compare(numbers(table, name), real(value))
    raise _no_durations(name)


def _no_durations(name: str) -> ClrError:
    return ClrError(f"Engines differ in their durations. Give {name!r} as a number of seconds.")


def _quantity(table: ibis.Table, variable: Variable, name: str) -> ir.Value:
    if name in variable.durations:
        raise _no_durations(name)
    if name not in variable.dates:
        return numbers(table, name)
    origin = pd.Timestamp(variable.origin or EPOCH).timestamp()
    return (seconds(table, name) - real(origin)) / real(times.SECONDS[variable.unit or "seconds"])


def _evaluated(node: Expression, read: Callable[[str], ir.Value]) -> ir.Value:
    """Return an expression's value. NULL replaces any argument at which an engine would fail."""
    if not node.parts:
        return read(str(node.value)) if node.op == "column" else real(float(node.value))
    first, last = (_evaluated(part, read) for part in (node.parts[0], node.parts[-1]))

    def only(where: ir.BooleanValue) -> ir.Value:
        return where.ifelse(first, ibis.null("float64"))

    match node.op:
        case "log":
            return only(first > 0).ln()
        case "log1p":
            return (1 + only(first > -1)).ln()
        case "sqrt":
            return only(first >= 0).sqrt()
        case "exp":
            return only(first < _LARGEST_EXPONENT).exp()
        case "abs":
            return first.abs()
        case "negative":
            return -first
        case "/":
            return _finite(first / last.nullif(0))
        case "^":
            defined = (first > 0) | ((first == 0) & (last >= 0)) | ((first < 0) & (last % 1 == 0))
            return _finite(only(defined) ** last)
    return _finite(_ARITHMETIC[node.op](first, last))
