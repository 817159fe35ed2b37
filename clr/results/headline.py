"""A finding in at most two plain sentences: who, what differs, by how much, against whom."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import TYPE_CHECKING

from clr.model.design import Variable
from clr.model.equation import percent
from clr.results.comparison import Comparison, Slope
from clr.results.evidence import Estimate
from clr.rules.conditions import Condition, show_bound
from clr.rules.dnf import Rule, Term, phrases
from clr.wording import counted, listed, show_number, show_share

if TYPE_CHECKING:
    from clr.results.finding import Finding

MAX_LENGTH = 240
_DWARFS = 4  # a step that is worth so many times more than the slopes is told first
_MORE = 10  # per cent, the step of a predictor that is a logarithm
_SLIGHT = "That is real, but too small to matter much."
_QUIETER = 0.9  # of the typical error over all rows
_BOUNDS = {"<=": "at most", "<": "under", ">": "over", ">=": "at least"}
_DATES = {"<=": "on or before", "<": "before", ">": "after", ">=": "on or after"}


def headline(finding: Finding) -> str:
    """The fullest wording that fits. The rule is abridged first, and long names last."""
    finding = _from_the_named_side(finding)
    for room in (MAX_LENGTH, 40, 24, 12):
        for where in _wheres(finding):
            first, second = _Teller(finding, where, room).sentences()
            text = " ".join(each[0].upper() + each[1:] for each in (first, second) if each)
            if len(text) <= MAX_LENGTH:
                return text
    return text[: MAX_LENGTH - 1] + "…"


def is_slight(finding: Finding) -> bool:
    """Whether rows that are only quieter are hardly so."""
    evidence = finding.evidence
    nearly = evidence.error.value > _QUIETER * evidence.overall_error.value
    return finding.verdict.reason == "noise" and nearly


def _from_the_named_side(finding: Finding) -> Finding:
    """A rule such as "species is not Gentoo" is about the Gentoos, who are too few to be one."""
    found, mostly = finding.comparison, finding.coverage > 0.6
    if not (found and found.others and finding.objective == "difference" and mostly):
        return finding
    first, *more = (each for term in finding.rule.terms for each in term.conditions)

    def opposite(each: Estimate) -> Estimate:
        return Estimate(-each.value, -each.high, -each.low)

    slopes = tuple(
        replace(s, inside=s.outside, outside=s.inside, difference=opposite(s.difference))
        for s in found.slopes
    )
    turned = replace(
        found, slopes=slopes, height=opposite(found.height), steepness=1 / found.steepness
    )
    turned = replace(turned, others=first if first.op == "==" and not more else None)
    return replace(finding, rule=Rule([Term([found.others])]), comparison=turned)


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
    levels: dict[str, list[str]] = {}
    longer = []
    for term in rule.terms:
        first, *more = term.conditions
        if first.op == "==" and first.levels and not more:
            levels.setdefault(first.column, []).extend(first.levels)
        else:
            longer.append(" and ".join(_spoken(term)))
    return _either([str(Condition(k, "in", tuple(v))) for k, v in levels.items()] + longer)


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
            return self._nothing()
        first, second = self._found() if finding.comparison else (self._error(), "")
        if kind == "unchecked":
            return first, "This was not checked, and may be luck."
        return f"Exploratory: {first}" if finding.exploratory else first, second

    def _nothing(self) -> tuple[str, str]:
        where, target = self.where, self.target
        if self.finding.verdict.kind == "too few":
            return "Nothing was found.", f"There are too few rows to judge {target} {where}."
        claim = f"the line for {target} differs from the rest no more than luck would explain"
        if self.finding.objective != "difference":
            claim = f"{target} is not shown to be predicted better than usual"
        return "Nothing beyond chance was found.", f"{where}, {claim}."

    def _found(self) -> tuple[str, str]:
        finding, found, reason = self.finding, self.found, self.finding.verdict.reason
        focus = found.slopes[found.focus]
        if reason == "outliers":
            few = counted(len(found.far_rows), "far-out row")
            verb = "makes" if len(found.far_rows) == 1 else "make"
            how = f"the line for {self.target} look different"
            if finding.objective != "difference":
                how = f"{self.target} look easier to predict"
            first = f"Just {few} {verb} {how} {self.where}."
            return first, "The other rows show little of that."
        there = f"There it {self._slopes(focus, 'elsewhere')}." if found.focus_differs else ""
        if found.sharp and finding.objective != "difference" and reason != "noise":
            return self._sharp(), self._reversal() or there
        if reason == "noise":
            return self._error(), self._reversal() or self._usual()
        if reason == "slopes" and found.height_worth > _DWARFS * found.worth:
            return self._height(), self._reversal() or there
        if reason == "level" and math.isfinite(found.height.value):
            first = self._height()
        elif reason == "scale" and math.isfinite(found.steepness) and not self._shows_scale(focus):
            factor = show_number(found.steepness, 2)
            slopes = f"the slopes of {self.target} are about {factor} times those"
            first = f"{self.where}, {slopes} {self._elsewhere}."
        elif found.focus_differs:
            first = f"{self.where}, {self.target} {self._slopes(focus)}."
        else:
            first = self._moves()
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

    def _slopes(self, slope: Slope, elsewhere: str = "") -> str:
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
            return (
                f"is {here} {_higher(inside.value)} {step}, {other} {elsewhere or self._elsewhere}"
            )
        size, step = self._step(variable, max(abs(inside.value), abs(outside.value)))
        here, there = self._amounts(inside.value * size, outside.value * size)
        other = f"against {there}" if same else f"but {_rises(outside.value)} by {there}"
        return (
            f"{_rises(inside.value)} by {here} per {step}, {other} {elsewhere or self._elsewhere}"
        )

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
        same = listed(names) if len(names) < 4 and self.room > 24 else "values of the predictors"
        size = f"{self._amounts(height)[0]} {_higher(height)}"
        return f"{self.where}, {self.target} is {size} than {self._elsewhere}, at the same {same}."

    def _shows_scale(self, slope: Slope) -> bool:
        """Among correlated predictors, one slope may go against the change in all of them."""
        inside, outside = slope.inside.value, slope.outside.value
        agrees = (abs(inside) > abs(outside)) == (self.found.steepness > 1)
        return self.found.focus_differs and inside * outside > 0 and agrees

    def _moves(self) -> str:
        return (
            f"{self.where}, {self.target} follows another line than {self._elsewhere}, which "
            f"moves a typical prediction by {self._amounts(self.found.worth)[0]}."
        )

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
        if is_slight(self.finding):
            return _SLIGHT
        if self.finding.verdict.kind == "quieter":
            return "The overall line does about as well there."
        differs = any(each.difference.excludes_zero for each in self.found.slopes)
        return "" if differs else "No slope is shown to differ."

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
        return "" if self.found.matters else _SLIGHT

    def _why(self, focus: Slope) -> str:
        found, name = self.found, self._name(self._variable(focus)[0].name)
        match self.finding.verdict.reason, found.shape:
            case "curve", _:
                return f"One bent curve in {name} accounts for that."
            case "scale", "floor" | "ceiling":
                return f"A {found.shape} on {self.target} accounts for that."
            case "scale", shape:
                way = "steeper" if shape == "steepening" else "flatter"
                return f"Throughout, slopes are {way} where {self.target} is higher."
            case "level", _ if not any(each.difference.excludes_zero for each in found.slopes):
                return "No slope is shown to differ."
            case "slopes", _ if not found.focus_differs:
                return "The difference cannot be pinned on one predictor."
            case "slopes", _ if found.adjusted_for or found.slopes[1:]:
                return "That is at equal values of the other columns."
        return ""


def _rounded(size: float, digits: int, least: float) -> str:
    return show_number(float(f"{size:.{digits}g}"), digits) if size >= least / 10 else "0"


def _rises(slope: float) -> str:
    return "rises" if slope >= 0 else "falls"


def _higher(step: float) -> str:
    return "higher" if step >= 0 else "lower"
