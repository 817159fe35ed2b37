"""A finding in at most two plain sentences: who, what differs, by how much, against whom."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import TYPE_CHECKING

from clr.model.design import Variable
from clr.model.equation import percent
from clr.results.comparison import Comparison, Slope
from clr.rules.conditions import Condition, show_bound
from clr.rules.dnf import Rule, Term, phrases
from clr.wording import counted, listed, show_number, show_share

if TYPE_CHECKING:
    from clr.results.finding import Finding

MAX_LENGTH = 240
_MORE = 10  # per cent, the step of a predictor that is a logarithm
_BOUNDS = {"<=": "at most", "<": "under", ">": "over", ">=": "at least"}
_DATES = {"<=": "on or before", "<": "before", ">": "after", ">=": "on or after"}


def headline(finding: Finding) -> str:
    """The fullest wording that fits. The rule is abridged first, and long names last."""
    for room in (MAX_LENGTH, 40, 24, 12):
        for where in _wheres(finding):
            first, second = _Teller(finding, where, room).sentences()
            text = " ".join(each[0].upper() + each[1:] for each in (first, second) if each)
            if len(text) <= MAX_LENGTH:
                return text
    return text[: MAX_LENGTH - 1] + "…"


def _wheres(finding: Finding) -> Iterator[str]:
    rule = finding.workings.core or finding.rule
    opening = "where" if rule == finding.rule else "roughly where"
    if not rule.columns:
        yield "over all rows"
        return
    yield f"{opening} {in_words(rule)}"
    yield f"{opening} " + _either([" and ".join(phrases(term)) for term in rule.terms])
    share = show_share(finding.coverage)
    yield f"in {share} of the rows, picked by {listed(rule.columns)}"
    yield f"in a subgroup of {share} of the rows"


def in_words(rule: Rule) -> str:
    """As in "age is over 50 and sex is F, or where smoker is yes"."""
    return _either([" and ".join(_spoken(term)) for term in rule.terms])


def _either(terms: list[str]) -> str:
    return (", or where " if any(" and " in term for term in terms) else " or ").join(terms)


def _spoken(term: Term) -> Iterator[str]:
    for column, group in groupby(term.conditions, key=lambda each: each.column):
        conditions = list(group)
        if all(each.is_bound for each in conditions):
            yield f"{column} is " + " but ".join(map(_bound, conditions))
        else:
            yield from (
                str(c).replace(" = ", " is ").replace(" ≠ ", " is not ") for c in conditions
            )


def _bound(condition: Condition) -> str:
    words = _DATES if isinstance(condition.value, datetime) else _BOUNDS
    return f"{words[condition.op]} {show_bound(condition.value)}"


@dataclass(frozen=True)
class _Teller:
    """where: the subgroup, as a phrase. room: the longest that a name may be."""

    finding: Finding
    where: str
    room: int

    def sentences(self) -> tuple[str, str]:
        finding, kind = self.finding, self.finding.verdict.kind
        if kind in ("chance", "too few"):
            return self._nothing(), ""
        first, second = self._found() if finding.comparison else (self._error(), "")
        if kind == "unchecked":
            return first, "This was not checked, and may be luck."
        return f"Exploratory: {first}" if finding.exploratory else first, second

    def _nothing(self) -> str:
        where, target = self.where, self.target
        if self.finding.verdict.kind == "too few":
            return f"Nothing was found: there are too few rows to judge {target} {where}."
        claim = "follows the same line as elsewhere"
        if self.finding.objective != "difference":
            claim = "is predicted no better than usual"
        return f"Nothing beyond chance was found: {where}, {target} {claim}, for all we can tell."

    def _found(self) -> tuple[str, str]:
        finding, found, reason = self.finding, self.found, self.finding.verdict.reason
        focus = found.slopes[found.focus]
        if reason == "outliers":
            few = counted(len(found.far_rows), "far-out row")
            verb = "makes" if len(found.far_rows) == 1 else "make"
            first = f"Just {few} {verb} the line for {self.target} look different {self.where}."
            return first, "The other rows show little of that."
        known = math.isfinite(focus.difference.value)
        if found.sharp and finding.objective != "difference" and reason != "noise":
            there = f"There it {self._slopes(focus)}." if focus.difference.excludes_zero else ""
            return self._sharp(), self._reversal() or there
        if reason == "noise" or not (known or math.isfinite(found.height.value)):
            return self._error(), self._reversal() or self._usual()
        stepped = found.height.excludes_zero and not focus.difference.excludes_zero
        by_height = reason == "level" or not known or (stepped and reason != "slopes")
        first = (
            self._height() if by_height else f"{self.where}, {self.target} {self._slopes(focus)}."
        )
        return first, self._reversal() or self._slight() or self._why(focus)

    @property
    def found(self) -> Comparison:
        assert self.finding.comparison is not None
        return self.finding.comparison

    @property
    def target(self) -> str:
        """Differences in a logarithm are told as percentages of the quantity itself."""
        variable = self.finding.model.design.target
        return self._name(variable.logarithm_of or variable.label)

    @property
    def _elsewhere(self) -> str:
        others = self.found.others
        return (
            f"where {in_words(Rule([Term([others])]))}"
            if others and self.room > 40
            else "elsewhere"
        )

    def _name(self, name: str) -> str:
        return name if len(name) <= self.room else name[: self.room - 1] + "…"

    def _variable(self, slope: Slope) -> tuple[Variable, int]:
        """Its predictor, and which of that one's levels it is."""
        place = self.found.slopes.index(slope)
        spans = self.finding.model.design.spans.items()
        return next((v, place - at.start) for v, at in spans if at.start <= place < at.stop)

    def _amounts(self, *changes: float) -> list[str]:
        """Sizes on the target's scale, to as few digits as tell them apart."""
        relative = self.finding.model.design.target.logarithm_of is not None
        sizes = [abs(percent(each) if relative else each) for each in changes]
        for digits in (2, 3, 4):
            least = max(sizes) * 10.0**-digits / 2
            shown = [_rounded(size, digits if size > 20 * least else 1, least) for size in sizes]
            if len(set(shown)) == len(set(sizes)) or min(changes) * max(changes) < 0:
                break
        return [each + "%" * relative for each in shown]

    def _slopes(self, slope: Slope) -> str:
        """As in "rises by 1.3 per unit of age, against 0.07 elsewhere"."""
        (variable, level), inside, outside = self._variable(slope), slope.inside, slope.outside
        name, same = self._name(variable.name), inside.value * outside.value >= 0
        if slope.two_valued or variable.contrasts:
            here, there = self._amounts(inside.value, outside.value)
            flag = any(
                c.name == variable.name and c.kind == "flag" for c in self.finding.setup.columns
            )
            pair = ("yes", "no") if flag else ("1", "0")
            if variable.contrasts:
                pair = (variable.contrasts.names[level], variable.contrasts.reference)
            first, second = map(self._name, pair)
            other = f"against {there}" if same else f"but {there} {_higher(outside.value)}"
            step = f"if {name} is {first} than if it is {second}"
            return f"is {here} {_higher(inside.value)} {step}, {other} {self._elsewhere}"
        size, step = self._step(variable, max(abs(inside.value), abs(outside.value)))
        here, there = self._amounts(inside.value * size, outside.value * size)
        other = f"against {there}" if same else f"but {_rises(outside.value)} by {there}"
        return f"{_rises(inside.value)} by {here} per {step}, {other} {self._elsewhere}"

    def _step(self, variable: Variable, slope: float) -> tuple[float, str]:
        """A change in the predictor that its values make sensible, and its name."""
        if variable.logarithm_of:
            return math.log1p(_MORE / 100), f"{_MORE}% more {self._name(variable.logarithm_of)}"
        design, name = self.finding.model.design, self._name(variable.name)
        spread = float(self.finding.setup.scaling.scale[design.spans[variable].start])
        visible = slope >= (1e-3 if design.target.logarithm_of else 0.01)
        size = (
            1.0
            if spread >= 0.5 and (visible or spread < 10)
            else 10.0 ** math.floor(math.log10(spread * 2))
        )
        unit = variable.unit or "units"
        amount = unit[:-1] if size == 1 else f"{show_number(size, 1, in_full=True)} {unit}"
        return size, f"{amount} of {name}"

    def _height(self) -> str:
        height, predictors = self.found.height.value, self.finding.model.design.predictors
        names = list(dict.fromkeys(self._name(v.logarithm_of or v.name) for v in predictors))
        same = listed(names) if len(names) < 3 and self.room > 24 else "values of the predictors"
        size = f"{self._amounts(height)[0]} {_higher(height)}"
        return f"{self.where}, {self.target} is {size} than {self._elsewhere}, at the same {same}."

    def _error(self) -> str:
        evidence, target = self.finding.evidence, self._name(self.finding.model.target)
        own, overall = (show_number(e.value, 2) for e in (evidence.error, evidence.overall_error))
        rival, where = f"{overall} over all rows", self.where
        if self.finding.verdict.kind == "constant":
            return f"{where}, {target} varies little: a line is off by {own}, against {rival}."
        if evidence.error.value >= evidence.overall_error.value:
            rival = f"{show_number(evidence.overall_error_inside.value, 2)} for the overall line"
        return f"{where}, a line predicts {target} with a typical error of {own}, against {rival}."

    def _sharp(self) -> str:
        errors = (self.finding.evidence.error.value, self.found.errors[1])
        own, other = (show_number(each, 2) for each in errors)
        target = self._name(self.finding.model.target)
        return (
            f"{self.where}, one line predicts {target} to about ±{own}, against ±{other} elsewhere."
        )

    def _usual(self) -> str:
        differs = any(each.difference.excludes_zero for each in self.found.slopes)
        return (
            "The overall line does about as well there."
            if differs
            else "No slope is shown to differ."
        )

    def _reversal(self) -> str:
        if self.found.reversal is None:
            return ""
        slope = self.found.slopes[self.found.reversal]
        variable, _ = self._variable(slope)
        name = self._name(variable.logarithm_of or slope.predictor)
        return (
            f"On each side it {_rises(slope.inside.value)} with {name}, though the pooled rows "
            "reverse that."
        )

    def _slight(self) -> str:
        return "" if self.found.matters else "That is real, but too small to matter much."

    def _why(self, focus: Slope) -> str:
        found, name = self.found, self._name(self._variable(focus)[0].name)
        match self.finding.verdict.reason, found.shape:
            case "curve", _:
                return f"One bent curve in {name} accounts for that."
            case "scale", "floor" | "ceiling":
                return f"A {found.shape} on {self.target} accounts for that."
            case "scale", shape:
                way = "steeper" if shape == "steepening" else "flatter"
                return f"All slopes are {way} where {self.target} is higher."
            case "level", _ if not any(each.difference.excludes_zero for each in found.slopes):
                return "No slope is shown to differ."
            case "slopes", _ if found.adjusted_for or found.slopes[1:]:
                return "That is with the other columns equal."
        return ""


def _rounded(size: float, digits: int, least: float) -> str:
    return show_number(float(f"{size:.{digits}g}"), digits) if size >= least / 10 else "0"


def _rises(slope: float) -> str:
    return "rises" if slope >= 0 else "falls"


def _higher(step: float) -> str:
    return "higher" if step >= 0 else "lower"
