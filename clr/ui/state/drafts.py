"""A rule while it is being edited. Unlike a `Rule`, it keeps its order and its repeats."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from clr.data.times import SECONDS, unit_for
from clr.errors import ClrError
from clr.formatting import quoted
from clr.rules.conditions import COMPARISONS, Condition, Op
from clr.rules.dnf import Rule, Term, as_rule
from clr.ui.state.datasets import Dataset

_ALL = slice(None)


@dataclass(frozen=True)
class Draft:
    """The conditions of each term, in the order in which the editor shows them."""

    terms: tuple[tuple[Condition, ...], ...]

    @classmethod
    def of(cls, rule: Rule) -> Draft:
        return cls(tuple(term.conditions for term in rule.terms))

    @classmethod
    def typed(cls, text: str, dataset: Dataset) -> Draft:
        rule = as_rule(text, dataset.typed)
        rule.covers(dataset.typed)  # refuses unknown columns and values of the wrong kind
        return cls.of(rule)

    @property
    def rule(self) -> Rule:
        return Rule(map(Term, self.terms))

    def put(self, term: int, place: int, condition: Condition | None) -> Draft:
        """Set a condition, or drop it with None. An index just past the end adds one."""
        old = self.terms[term] if term < len(self.terms) else ()
        new = (*old[:place], *([condition] if condition else []), *old[place + 1 :])
        return Draft((*self.terms[:term], *([new] if new else []), *self.terms[term + 1 :]))

    def without(self, term: int) -> Draft:
        return Draft(self.terms[:term] + self.terms[term + 1 :])


def first_condition(dataset: Dataset, name: str, among: np.ndarray | slice = _ALL) -> Condition:
    """Return a condition to start from: the median `among` some rows, or the commonest level."""
    column = dataset.typed[name]
    if column.missing[among].all():
        return Condition(name, "missing")
    if column.kind == "flag":
        return Condition(name, "==", True)
    if column.kind == "category":
        return Condition(name, "==", dataset.levels(name)[0])
    if column.kind == "date":
        return Condition(name, "<=", pd.Series(column.dates[among]).median().floor("D"))
    if column.kind == "duration":
        unit = SECONDS[unit_for(seconds := column.seconds[among])]
        middle = float(f"{np.nanmedian(seconds) / unit:.2g}")
        return Condition(name, "<=", pd.Timedelta(seconds=middle * unit))
    return Condition(name, "<=", float(f"{np.nanmedian(column.numbers[among]):.4g}"))


def duration(text: str) -> timedelta:
    """Return the duration in a text such as "90 minutes", "2 h" or "01:30:00"."""
    with suppress(ValueError, OverflowError):
        if re.search(r"[a-zA-Z:]", text) and not pd.isna(found := pd.Timedelta(text)):
            return found.to_pytimedelta()
    raise ClrError(f"{quoted(text)} is no duration. Write it with its unit, as in 90 minutes.")


def with_cut(condition: Condition, text: str) -> Condition:
    """Return the condition with its cut point moved to a value that was typed."""
    if condition.kind == "duration":
        return replace(condition, value=duration(text))
    is_date = condition.kind == "date"
    try:
        value = datetime.fromisoformat(text.strip()) if is_date else float(text)
    except ValueError:
        what = "date. Write it as in 2025-03-31" if is_date else "number. Write it as in 2.5"
        raise ClrError(f"{quoted(text)} is no {what}.") from None
    return replace(condition, value=value)


def with_comparison(condition: Condition, op: Op, start: Callable[[str], Condition]) -> Condition:
    """Return the condition with another operator. If it had no value, `start` supplies one."""
    value = start(condition.column).value if condition.value is None else condition.value
    if isinstance(value, tuple) != (op in ("in", "not in")):
        value = value[0] if isinstance(value, tuple) else (str(value),)
    return Condition(condition.column, op, value if op in COMPARISONS else None)
