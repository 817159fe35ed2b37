"""The specification of an analysis: everything that was asked, apart from the table itself."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from clr.data.steps import GapCodes, SetAside, Step
from clr.options import Options
from clr.rules.dnf import Rule


@dataclass(frozen=True)
class Spec:
    """What every front end builds and hands to the pipeline, and what an analysis remembers.

    target: a column, or an expression such as "log(price)".
    steps: how the table is prepared, in order. New rows go through the same steps.
    rule: a rule of the user's own, which is checked in place of a search.
    earlier: for a next subgroup, the earlier subgroups' rules. Their rows take no part.
    exploratory: whether the held-out rows have shaped the question, so cannot confirm its answer.
    """

    target: str
    options: Options = field(default_factory=Options)
    steps: tuple[Step, ...] = ()
    rule: Rule | None = None
    earlier: tuple[Rule, ...] = ()
    exploratory: bool = False

    @property
    def set_aside(self) -> tuple[int, ...]:
        """The positions of the rows that the steps set aside, ascending."""
        steps = (step for step in self.steps if isinstance(step, SetAside))
        return tuple(sorted({row for step in steps for row in step.rows}))

    @property
    def gap_codes(self) -> dict[str, tuple[float, ...]]:
        """The numbers that stand for a missing value, in each column that has any."""
        found: dict[str, tuple[float, ...]] = {}
        for step in self.steps:
            if isinstance(step, GapCodes) and step.codes:
                found[step.column] = found.get(step.column, ()) + step.codes
        return found

    def with_options(self, **changes: Any) -> Spec:
        """Return the same specification with some options replaced, without checking them."""
        return replace(self, options=replace(self.options, **changes))
