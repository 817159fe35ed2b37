"""Every setting of a fit, checked in one place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, NoReturn

import numpy as np
import pandas as pd

from clr.data.columns import as_levels, as_table
from clr.errors import ClrError, unknown_name
from clr.rules.conditions import Condition
from clr.rules.dnf import Rule, Term
from clr.rules.syntax import MAX_RULE_TERMS, with_names_quoted
from clr.wording import folded

MAX_TERM_WIDTH = 6
REGULARITY_BOUNDS = ("sigma", "C", "alpha", "beta")
OBJECTIVES = {
    "error": "The smallest error",
    "fit": "The clearest relationship",
    "gain": "The biggest exception",
}
_CHOICES = {
    "solver": ("search", "sos", "both"),
    "objective": tuple(OBJECTIVES),
    "sos_level": ("auto", 1, 2, 3),
    "polish": (True, False),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `ConditionalLinearRegression`, which documents them. Build with `checked`."""

    predictors: tuple[str, ...] | None = None
    attributes: tuple[str | Condition, ...] | None = None
    terms: tuple[Term, ...] | None = None
    min_coverage: float = 0.25
    term_width: int = 3
    max_terms: int = 4
    solver: Literal["search", "sos", "both"] = "search"
    objective: Literal["error", "fit", "gain"] = "error"
    max_error: float | None = None
    sos_level: Literal["auto", 1, 2, 3] = "auto"
    regularity: dict[str, float] | None = None
    polish: bool = True
    time_limit: float | None = None
    random_state: int = 0

    @classmethod
    def checked(cls, **given: Any) -> Options:
        """Options from whatever a caller passed, or an error that names the bad one."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise unknown_name(name, known, "option")
        return cls(**{name: _checked(name, value) for name, value in given.items()})


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        if not np.isscalar(value) or value not in _CHOICES[name]:
            refuse(name, value, "one of " + ", ".join(map(repr, _CHOICES[name])))
        return _CHOICES[name][_CHOICES[name].index(value)]
    match name:
        case "min_coverage":
            if not (is_number(value) and 0 < value <= 1):
                refuse(name, value, "a share above 0 and at most 1, such as 0.25 for a quarter")
            return float(value)
        case "term_width":
            return whole_number(name, value, 1, MAX_TERM_WIDTH)
        case "max_terms":
            return whole_number(name, value, 1, MAX_RULE_TERMS)
        case "random_state":
            return _seed(value)
    if value is None:
        return None
    match name:
        case "predictors" | "attributes":
            named = (c if isinstance(c, Condition) else str(c) for c in _listed(name, value))
            return tuple(dict.fromkeys(named))
        case "terms":
            return tuple(dict.fromkeys(t for item in _listed(name, value) for t in _terms(item)))
        case "regularity":
            return _regularity(value)
    return _positive(name, value)


def as_rule(rule: Any, table: pd.DataFrame) -> Rule:
    """In text, the table's own columns need no backticks, and a miscased level is pointed out."""
    if isinstance(rule, str):
        table = as_table(table)
        rule = Rule.parse(with_names_quoted(rule, table.columns))
        for each in (c for term in rule.terms for c in term.conditions if c.column in table):
            levels = as_levels(table[each.column])[1] if each.kind == "category" else []
            if each.value not in levels and folded(str(each.value)) in map(folded, levels):
                raise unknown_name(each.value, levels, f"level of {each.column} called")
    if not (isinstance(rule, Rule) and rule.terms):
        refuse("rule", rule, "a Rule with a term, or text such as 'age <= 28 and cement > 300'")
    return rule


def refuse(name: str, value: object, wanted: str) -> NoReturn:
    raise ClrError(f"{name} is {value!r}, but must be {wanted}.")


def is_number(value: Any) -> bool:
    return not isinstance(value, bool) and isinstance(value, Real) and math.isfinite(value)


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    if not (is_number(value) and isinstance(value, Integral) and lowest <= int(value) <= highest):
        refuse(name, value, f"a whole number from {lowest} to {highest}")
    return int(value)


def _positive(name: str, value: Any) -> float:
    if not (is_number(value) and value > 0):
        refuse(name, value, "a number above 0, or None")
    return float(value)


def _seed(value: Any) -> int:
    """None and generators are turned into a number, so that the run can be repeated."""
    if isinstance(value, np.random.RandomState):
        return int(value.randint(2**31))
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**31))
    return whole_number("random_state", value, 0, 2**63 - 1)


def _listed(name: str, value: Any) -> Iterable[Any]:
    if isinstance(value, str | Condition | Term | Rule):
        return [value]
    if not isinstance(value, Iterable):
        refuse(name, value, "a list")
    return value


def _terms(item: Any) -> tuple[Term, ...]:
    match item:
        case str():
            return Rule.parse(item).terms
        case Rule():
            return item.terms
        case Term():
            return (item,)
        case Condition():
            return (Term([item]),)
        case list() | tuple() if all(isinstance(each, Condition) for each in item):
            return (Term(item),)
    refuse("One of the terms", item, "a Term, or text such as 'age <= 28 and cement > 300'")


def _regularity(value: Any) -> dict[str, float]:
    if not isinstance(value, Mapping):
        refuse("regularity", value, "a dict such as {'C': 30, 'alpha': 4}")
    for bound in value:
        if bound not in REGULARITY_BOUNDS:
            raise unknown_name(bound, REGULARITY_BOUNDS, "regularity bound")
    return {bound: _positive(bound, limit) for bound, limit in value.items() if limit is not None}
