"""Rules, slopes and steps as parts of a sentence, in the table's own names and units."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

from clr.formatting import listed, roughly, show_number
from clr.model.design import Variable
from clr.model.linear import percent
from clr.records.comparison import Slope
from clr.records.evidence import Estimate
from clr.records.setup import Setup
from clr.rules.conditions import Condition, show_bound
from clr.rules.dnf import Rule, Term, phrases

_MORE = 10  # per cent, the step of a predictor that is a logarithm
# A slope is told per unit if the predictor's standard deviation is at least this much, and if one
# unit changes the target by this much, or its logarithm by that much.
_LEAST_SPREAD, _LEAST_CHANGE, _LEAST_LOG_CHANGE = 0.5, 0.01, 0.001
_FLAT = 0.25  # a slope of unknown sign is called flat below this share of the other side's
_MOST_NAMED = 3  # predictors in one phrase
SHORT_NAME = 24  # characters; where names are cut to this, no predictors are listed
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
            longer.append(" and ".join(_conditions_in_words(term)))
    return _either([str(Condition(k, "in", tuple(sorted(v)))) for k, v in levels.items()] + longer)


def in_symbols(rule: Rule) -> str:
    """Return the rule in a shorter form, with symbols: "age > 50 and sex is F"."""
    return _either([" and ".join(phrases(term)) for term in rule.terms])


def _either(terms: list[str]) -> str:
    return (", or where " if any(" and " in term for term in terms) else " or ").join(terms)


def _conditions_in_words(term: Term) -> Iterator[str]:
    for column, group in groupby(term.conditions, key=lambda each: each.column):
        conditions = list(group)
        if all(each.kind in ("number", "date", "duration") for each in conditions):
            said = [_bound_in_words(each) for each in conditions if each.op != "!="]
            if barred := [show_bound(each.value) for each in conditions if each.op == "!="]:
                said.append(f"not {' or '.join(barred)}")
            yield f"{column} is {' but '.join(said)}"
        elif conditions[1:] and all(each.op == "!=" and each.levels for each in conditions):
            yield str(Condition(column, "not in", tuple(each.levels[0] for each in conditions)))
        else:
            yield from map(str, conditions)


def _bound_in_words(condition: Condition) -> str:
    words = _DATES if isinstance(condition.value, datetime) else _NUMBERS
    return words[condition.op] + show_bound(condition.value)


@dataclass(frozen=True)
class Phrasing:
    """Phrases for one analysis, in which no name has more than `room` characters."""

    setup: Setup
    room: int

    def name(self, name: str) -> str:
        return name if len(name) <= self.room else name[: self.room - 1] + "…"

    @property
    def target(self) -> str:
        """The target's name. For a logarithm it is the quantity, since changes are percentages."""
        variable = self.setup.design.target
        return self.name(variable.logarithm_of or variable.label)

    def predictor(self, slope: Slope) -> str:
        return self.name(self._variable(slope)[0].logarithm_of or slope.predictor)

    def amounts(self, *changes: float) -> list[str]:
        """Return the sizes of changes in the target, with the fewest digits that differ."""
        relative = self.setup.design.target.logarithm_of is not None
        sizes = [abs(percent(each) if relative else each) for each in changes]
        for digits in (2, 3, 4):
            small = max(sizes) * 10.0 ** (1 - digits)
            shown = [roughly(size, digits if size > small else 1) for size in sizes]
            if len(set(shown)) == len(set(sizes)) or min(changes) * max(changes) < 0:
                break
        return [each + "%" * relative for each in shown]

    def slopes(self, slope: Slope) -> str:
        """Return both sides' slopes, as in "rises by 1.3 per unit of age, against 0.07"."""
        (variable, level), inside, outside = self._variable(slope), slope.inside, slope.outside
        same = inside.value * outside.value > 0
        if slope.two_valued or variable.contrasts:
            here, there = self.amounts(inside.value, outside.value)
            first, second = map(self.name, two_values(self.setup, variable, level))
            step = f"if {self.name(variable.name)} is {first} than if it is {second}"
            other = f"against {there}" if same else f"but {there} {higher(outside.value)}"
            return f"is {here} {higher(inside.value)} {step}, {other}"
        size, step = self._step(variable, max(abs(inside.value), abs(outside.value)))
        here, there = self.amounts(inside.value * size, outside.value * size)
        if not same and _flat(inside, outside):
            flat = f"hardly changes with {self.name(variable.logarithm_of or variable.name)}"
            return f"{flat}, but {rises(outside.value)} by {there} per {step}"
        other = f"against {there}" if same else f"but {rises(outside.value)} by {there}"
        other = "but hardly changes" if not same and _flat(outside, inside) else other
        return f"{rises(inside.value)} by {here} per {step}, {other}"

    def same_predictors(self, rule: Rule) -> str:
        """Return what a difference in height holds constant."""
        if set(rule.columns) & set(self.setup.design.inputs):  # which then cannot be the same
            return "beyond what the slopes explain"
        predictors = self.setup.design.predictors
        names = list(dict.fromkeys(self.name(v.logarithm_of or v.name) for v in predictors))
        few = len(names) <= _MOST_NAMED and self.room > SHORT_NAME
        return f"at the same {listed(names) if few else 'values of the predictors'}"

    def _variable(self, slope: Slope) -> tuple[Variable, int]:
        """Return a slope's variable, and which of that variable's levels the slope is for."""
        return self.setup.design.at(self.setup.design.labels.index(slope.predictor))

    def _step(self, variable: Variable, slope: float) -> tuple[float, str]:
        """Return a change in the predictor that suits its scale, and the words for it."""
        if variable.logarithm_of:
            return math.log1p(_MORE / 100), f"{_MORE}% more {self.name(variable.logarithm_of)}"
        design, unit = self.setup.design, variable.unit or "units"
        spread = float(self.setup.scaling.scale[design.spans[variable].start])
        visible = slope >= (_LEAST_LOG_CHANGE if design.target.logarithm_of else _LEAST_CHANGE)
        per_unit = spread >= _LEAST_SPREAD and visible
        size = 1.0 if per_unit else 10.0 ** math.floor(math.log10(2 * spread))
        amount = unit[:-1] if size == 1 else f"{show_number(size, 1, in_full=True)} {unit}"
        return size, f"{amount} of {self.name(variable.name)}"


def two_values(setup: Setup, variable: Variable, level: int) -> tuple[str, str]:
    """Return the names of 1 and of 0 for a two-valued predictor, or for one level of a category."""
    if variable.contrasts:
        return variable.contrasts.names[level], variable.contrasts.baseline
    flag = any(c.name == variable.name and c.kind == "flag" for c in setup.columns)
    return ("yes", "no") if flag else ("1", "0")


def rises(slope: float) -> str:
    return "rises" if slope >= 0 else "falls"


def higher(step: float) -> str:
    return "higher" if step >= 0 else "lower"


def _flat(slope: Estimate, other: Estimate) -> bool:
    """Return whether a slope is too uncertain and small to be said to oppose the other."""
    return not slope.excludes_zero and abs(slope.value) < _FLAT * abs(other.value)
