"""A rule while it is being edited. Unlike a `Rule`, it keeps its order and its repeats."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clr.data import columns
from clr.rules.conditions import COMPARISONS, Condition, Op
from clr.rules.dnf import Rule, Term, as_rule
from clr.ui.state.datasets import Dataset

_ALL = slice(None)


@dataclass(frozen=True)
class Draft:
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
    """A condition on the column to start from: its middle value `among` some rows, or its
    commonest level.
    """
    kind, column = dataset.kinds[name], dataset.table[name].iloc[among]
    if columns.is_missing(column).all():
        return Condition(name, "missing")
    if kind == "flag":
        return Condition(name, "==", True)
    if kind == "category":
        return Condition(name, "==", dataset.levels(name)[0])
    if kind == "date":
        return Condition(name, "<=", pd.Series(columns.as_dates(column)).median().floor("D"))
    return Condition(name, "<=", float(f"{np.nanmedian(columns.as_numbers(column)):.4g}"))


def with_comparison(condition: Condition, op: Op, start: Callable[[str], Condition]) -> Condition:
    """If the condition had no value, it takes that of `start` on its column."""
    value = start(condition.column).value if condition.value is None else condition.value
    return Condition(condition.column, op, value if op in COMPARISONS else None)
