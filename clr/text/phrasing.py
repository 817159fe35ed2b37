"""Slopes and steps as phrases, in the table's own names and units."""

from __future__ import annotations

import math
from dataclasses import dataclass

from clr.formatting import listed, roughly, show_number
from clr.model.design import Variable
from clr.model.equation import percent
from clr.records.comparison import Slope
from clr.records.evidence import Estimate
from clr.records.setup import Setup
from clr.rules.dnf import Rule

_MORE = 10  # per cent, the step of a predictor that is a logarithm


@dataclass(frozen=True)
class Phrasing:
    """room: the longest that a name may be."""

    setup: Setup
    room: int

    def name(self, name: str) -> str:
        return name if len(name) <= self.room else name[: self.room - 1] + "…"

    @property
    def target(self) -> str:
        """Differences in a logarithm are told as percentages of the quantity itself."""
        variable = self.setup.design.target
        return self.name(variable.logarithm_of or variable.label)

    def predictor(self, slope: Slope) -> str:
        return self.name(self._variable(slope)[0].logarithm_of or slope.predictor)

    def amounts(self, *changes: float) -> list[str]:
        """Sizes on the target's scale, to as few digits as tell them apart."""
        relative = self.setup.design.target.logarithm_of is not None
        sizes = [abs(percent(each) if relative else each) for each in changes]
        for digits in (2, 3, 4):
            small = max(sizes) * 10.0 ** (1 - digits)
            shown = [roughly(size, digits if size > small else 1) for size in sizes]
            if len(set(shown)) == len(set(sizes)) or min(changes) * max(changes) < 0:
                break
        return [each + "%" * relative for each in shown]

    def slopes(self, slope: Slope) -> str:
        """As in "rises by 1.3 per unit of age, against 0.07", before the other side's name."""
        (variable, level), inside, outside = self._variable(slope), slope.inside, slope.outside
        same = inside.value * outside.value > 0
        if slope.two_valued or variable.contrasts:
            here, there = self.amounts(inside.value, outside.value)
            first, second = map(self.name, self._two_values(variable, level))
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
        if set(rule.columns) & set(self.setup.design.inputs):  # which then cannot be the same
            return "beyond what the slopes explain"
        predictors = self.setup.design.predictors
        names = list(dict.fromkeys(self.name(v.logarithm_of or v.name) for v in predictors))
        few = len(names) < 4 and self.room > 24
        return f"at the same {listed(names) if few else 'values of the predictors'}"

    def _variable(self, slope: Slope) -> tuple[Variable, int]:
        """Its predictor, and which of that one's levels it is."""
        return self.setup.design.at(self.setup.design.labels.index(slope.predictor))

    def _two_values(self, variable: Variable, level: int) -> tuple[str, str]:
        if variable.contrasts:
            return variable.contrasts.names[level], variable.contrasts.baseline
        flag = any(c.name == variable.name and c.kind == "flag" for c in self.setup.columns)
        return ("yes", "no") if flag else ("1", "0")

    def _step(self, variable: Variable, slope: float) -> tuple[float, str]:
        """A change in the predictor that its values make sensible, and its name."""
        if variable.logarithm_of:
            return math.log1p(_MORE / 100), f"{_MORE}% more {self.name(variable.logarithm_of)}"
        design, unit = self.setup.design, variable.unit or "units"
        spread = float(self.setup.scaling.scale[design.spans[variable].start])
        visible = slope >= (1e-3 if design.target.logarithm_of else 0.01)
        size = 1.0 if spread >= 0.5 and visible else 10.0 ** math.floor(math.log10(2 * spread))
        amount = unit[:-1] if size == 1 else f"{show_number(size, 1, in_full=True)} {unit}"
        return size, f"{amount} of {self.name(variable.name)}"


def rises(slope: float) -> str:
    return "rises" if slope >= 0 else "falls"


def higher(step: float) -> str:
    return "higher" if step >= 0 else "lower"


def _flat(slope: Estimate, other: Estimate) -> bool:
    """Its sign is not known, and should not be set against the other's."""
    return not slope.excludes_zero and abs(slope.value) < abs(other.value) / 4
