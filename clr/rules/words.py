"""Rules as part of a sentence, for headlines."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

from clr.rules.conditions import Condition, show_bound
from clr.rules.dnf import Rule, Term, phrases

_NUMBERS = {"<=": "at most ", "<": "under ", ">": "over ", ">=": "at least ", "==": ""}
_DATES = _NUMBERS | {"<=": "on or before ", "<": "before ", ">": "after ", ">=": "on or after "}


def in_words(rule: Rule) -> str:
    """Return the rule in words: "age is over 50 and sex is F, or where region is north"."""
    levels: dict[str, list[str]] = {}
    longer = []
    for term in rule.terms:
        first, *more = term.conditions
        if first.op == "==" and first.levels and not more:
            levels.setdefault(first.column, []).extend(first.levels)
        else:
            longer.append(" and ".join(_spoken(term)))
    return _either([str(Condition(k, "in", tuple(sorted(v)))) for k, v in levels.items()] + longer)


def in_symbols(rule: Rule) -> str:
    """Return the rule in a shorter form, with symbols: "age > 50 and sex is F"."""
    return _either([" and ".join(phrases(term)) for term in rule.terms])


def _either(terms: list[str]) -> str:
    return (", or where " if any(" and " in term for term in terms) else " or ").join(terms)


def _spoken(term: Term) -> Iterator[str]:
    for column, group in groupby(term.conditions, key=lambda each: each.column):
        conditions = list(group)
        if all(each.kind in ("number", "date", "duration") for each in conditions):
            said = [_compared(each) for each in conditions if each.op != "!="]
            if barred := [show_bound(each.value) for each in conditions if each.op == "!="]:
                said.append(f"not {' or '.join(barred)}")
            yield f"{column} is {' but '.join(said)}"
        elif conditions[1:] and all(each.op == "!=" and each.levels for each in conditions):
            yield str(Condition(column, "not in", tuple(each.levels[0] for each in conditions)))
        else:
            yield from map(str, conditions)


def _compared(condition: Condition) -> str:
    words = _DATES if isinstance(condition.value, datetime) else _NUMBERS
    return words[condition.op] + show_bound(condition.value)
