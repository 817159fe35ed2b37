"""Rules as data: a term is an AND of conditions, and a rule is an OR of terms (a DNF)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from clr.data.table import AnyTable, Table
from clr.errors import refuse, unknown_name
from clr.formatting import folded
from clr.rules import syntax
from clr.rules.conditions import COMPARISONS, SYMBOLS, Condition, at_own_precision, show_bound

_UPPER, _LOWER = ("<=", "<"), (">", ">=")


@dataclass(frozen=True, init=False, repr=False)
class Term:
    """An AND of conditions, kept in order and without those that the others imply."""

    conditions: tuple[Condition, ...]

    def __init__(self, conditions: Iterable[Condition] = ()) -> None:
        given = list(conditions)
        if len({each.column for each in given}) == len(given):  # nothing to join or to imply
            object.__setattr__(self, "conditions", tuple(sorted(given, key=lambda c: c.column)))
            return
        distinct = sorted(
            set(given), key=lambda c: (c.column, c.op not in _LOWER, c.op, repr(c.value))
        )
        kept = _intersect_levels(distinct)
        for each in kept[::-1]:
            if any(other is not each and _implies(other, each) for other in kept):
                kept.remove(each)
        object.__setattr__(self, "conditions", tuple(kept))

    def covers(self, table: AnyTable) -> np.ndarray:
        """Return a Boolean array that is true in the rows where every condition holds."""
        table = Table.of(table)
        holds = np.ones(len(table), bool)
        for condition in self.conditions:
            holds &= condition.covers(table)
        return holds

    def __str__(self) -> str:
        return " AND ".join(phrases(self))

    def __repr__(self) -> str:
        return f"<Term {self}>"


@dataclass(frozen=True, init=False, repr=False)
class Rule:
    """An OR of terms, in the order given and without those that lie inside another."""

    terms: tuple[Term, ...]

    def __init__(self, terms: Iterable[Term]) -> None:
        distinct = list(dict.fromkeys(terms))
        kept = distinct.copy()
        for each in distinct[::-1]:
            if any(other is not each and _lies_inside(each, other) for other in kept):
                kept.remove(each)
        object.__setattr__(self, "terms", tuple(kept))

    @classmethod
    def parse(cls, text: str) -> Rule:
        """Read a rule such as `2 < age <= 28 and mix == "dry" or cement is missing`.

        The text is never evaluated. `and` binds before `or`, and brackets group. Column names
        that hold symbols go in backticks, and dates are written 2024-03-01.

        >>> Rule.parse("age <= 28 and (mix == dry or cement > 300)")
        <Rule (age ≤ 28 AND mix is dry) OR (age ≤ 28 AND cement > 300)>
        >>> Rule.parse("age <=")
        Traceback (most recent call last):
        clr.errors.ClrError: The rule needs a value where it has nothing more. ...
        """
        return cls(Term(conditions) for conditions in syntax.read(text))

    def to_text(self) -> str:
        """Return the rule as text that `Rule.parse` reads back exactly."""
        return syntax.write(term.conditions for term in self.terms)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(c.column for term in self.terms for c in term.conditions))

    def covers(self, table: AnyTable) -> np.ndarray:
        """Return a Boolean array that is true in the rows where the rule holds."""
        return first_term(self, table) >= 0

    def __str__(self) -> str:
        bracket = len(self.terms) > 1
        parts = (f"({t})" if bracket and len(phrases(t)) > 1 else str(t) for t in self.terms)
        return " OR ".join(parts) or "no row"

    def __repr__(self) -> str:
        return f"<Rule {self}>"


def as_rule(rule: object, table: AnyTable, option: str = "rule") -> Rule:
    """Return a caller's rule or text as a `Rule`, or raise an error that names `option`.

    In text, the table's column names need no backticks. A level in the wrong case is refused.
    """
    if isinstance(rule, str):
        table = Table.of(table)
        text = syntax.with_names_quoted(rule, table.names)
        terms = syntax.read(text, lambda name: table[name].order if name in table else ())
        rule = Rule(Term(at_own_precision(each, table) for each in term) for term in terms)
        for each in (c for term in rule.terms for c in term.conditions if c.column in table):
            levels = table[each.column].levels.names if each.kind == "category" else []
            for level in each.levels:
                if level not in levels and folded(level) in map(folded, levels):
                    raise unknown_name(level, levels, f"level of {each.column} called")
    if not (isinstance(rule, Rule) and rule.terms):
        refuse(option, rule, "a Rule with a term, or text such as 'age <= 28 and cement > 300'")
    return rule


def phrases(term: Term) -> list[str]:
    """Return the term's conditions as text, with two bounds on a column joined: `2 < x ≤ 5`."""
    found = []
    for _, group in groupby(term.conditions, key=lambda c: c.column):
        match list(group):
            case [low, high] if low.op in _LOWER and high.op in _UPPER:
                symbol = SYMBOLS[low.op.replace(">", "<")]
                found.append(f"{show_bound(low.value)} {symbol} {high}")
            case conditions:
                found.extend(map(str, conditions))
    return found or ["every row"]


def first_term(rule: Rule, table: AnyTable) -> np.ndarray:
    """Return for each row the index of the rule's first term that holds, or -1 if none does."""
    table = Table.of(table)
    first = np.full(len(table), -1)
    for index, term in reversed(list(enumerate(rule.terms))):
        first[term.covers(table)] = index
    return first


def _intersect_levels(conditions: list[Condition]) -> list[Condition]:
    """Replace neighbouring "in" conditions on one column by one with the levels they share."""
    kept: list[Condition] = []
    for each in conditions:
        last = kept[-1] if kept and kept[-1].column == each.column else None
        shared = tuple(level for level in last.levels if level in each.levels) if last else ()
        if last and shared and last.op == each.op == "in":
            kept[-1] = Condition(each.column, "in", shared, order=each.order)
        else:
            kept.append(each)
    return kept


def _lies_inside(term: Term, other: Term) -> bool:
    """Return whether `other` holds wherever `term` does, on any table."""
    unshared = set(other.conditions).difference(term.conditions)
    return all(any(_implies(own, c) for own in term.conditions) for c in unshared)


def _implies(a: Condition, b: Condition) -> bool:
    """Return whether `b` holds wherever `a` does, on any table."""
    if a.column != b.column:
        return False
    if a.op == "missing":
        return a == b
    if b.op == "present":
        return True
    if a.kind != b.kind or a.value is None:
        return False
    if a.op == "in":
        return all(COMPARISONS[b.op](level, b.value) for level in a.levels)
    if a.op == "==":
        return COMPARISONS[b.op](a.value, b.value)
    if any(a.op in side and b.op in side for side in (_UPPER, _LOWER)):
        same_or_stricter = a.value == b.value and len(a.op) <= len(b.op)
        return same_or_stricter or COMPARISONS[b.op[0]](a.value, b.value)
    return a == b
