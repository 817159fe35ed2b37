"""A study as JSON values and back, led by the type of each field.

A record is an object with a key for each field. So the records' field names are the file format:
to change one, raise the version and convert older documents before they reach `Reader`.
"""

from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from clr.assess.study import Rows
from clr.report.saved import rows, values
from clr.report.saved.values import at, member, require, typed
from clr.results.candidate import TermTable
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term


@cache
def layout(record: type) -> dict[str, Any]:
    """The keys that a record is saved under, with the type of each."""
    hints = get_type_hints(record)
    return {each.name: hints[each.name] for each in fields(record)}


@dataclass(frozen=True)
class Writer:
    """Candidates share term tables, so these are gathered in `tables` and named by position."""

    tables: dict[TermTable, int] = field(default_factory=dict)

    def record(self, value: Any, record: type) -> dict[str, Any]:
        return {name: self.write(getattr(value, name)) for name in layout(record)}

    def write(self, value: Any) -> Any:
        match value:
            case None | bool() | int() | str():
                return value
            case float():
                return values.write_number(value)
            case np.generic():
                return self.write(value.item())
            case np.ndarray():
                return values.write_array(value)
            case tuple() | list():
                return [self.write(item) for item in value]
            case dict():
                return {key: self.write(item) for key, item in value.items()}
            case datetime():
                return {"date": value.isoformat()}
            case Term():
                return self.write(value.conditions)
            case Rule():
                return self.write(value.terms)
            case TermTable():
                return self.tables.setdefault(value, len(self.tables))
            case Rows():
                return rows.write_rows(value)
        return self.record(value, type(value))


@dataclass(frozen=True)
class Reader:
    """Builds only the types that the records name. Nothing in a file can choose a class."""

    tables: tuple[TermTable, ...] = ()

    def record(self, data: Any, record: type) -> Any:
        found = {}
        for name, hint in layout(record).items():
            item = member(data, name)
            with at(name):
                found[name] = self.read(item, hint)
        return record(**found)

    def read(self, data: Any, hint: Any) -> Any:
        if get_origin(hint) is not None:
            return self._generic(data, get_origin(hint), get_args(hint))
        if hint in (bool, int, str):
            return typed(data, hint)
        if hint is float:
            return values.read_number(data)
        if hint is np.ndarray:
            return values.read_array(data)
        if hint is datetime:
            return datetime.fromisoformat(member(data, "date", str))
        if hint is Term:
            return Term(self.read(data, tuple[Condition, ...]))
        if hint is Rule:
            return Rule(self.read(data, tuple[Term, ...]))
        if hint is TermTable:
            require(0 <= typed(data, int) < len(self.tables), "names no term table")
            return self.tables[data]
        if hint is Rows:
            return rows.read_rows(data)
        return self.record(data, hint)

    def _generic(self, data: Any, origin: Any, arguments: tuple[Any, ...]) -> Any:
        if origin is Literal:
            known = [(type(choice), choice) for choice in arguments]
            require((type(data), data) in known, f"should be one of {list(arguments)}")
            return data
        if origin in (Union, UnionType):
            if data is None and NoneType in arguments:
                return None
            # Alternatives differ in their JSON type. The last is the one that is no plain value.
            choices = [choice for choice in arguments if choice is not NoneType]
            plain = float if type(data) is int and float in choices else type(data)
            return self.read(data, plain if plain in choices else choices[-1])
        found = {}
        items = typed(data, dict).items() if origin is dict else enumerate(typed(data, list))
        for key, item in items:
            with at(key):
                found[key] = self.read(item, arguments[1 if origin is dict else 0])
        return found if origin is dict else tuple(found.values())
