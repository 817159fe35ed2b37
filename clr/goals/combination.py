"""Several questions asked at once, which share the significance level and one ranking."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from clr.data.table import Table
from clr.errors import ClrError
from clr.goals.goal import Goal, SingleGoal, Task, Tested
from clr.goals.ranking import by_interest
from clr.inference.examination import Examination
from clr.progress import Clock
from clr.records.finding import Finding
from clr.solvers.proposals import Solution


class Part(NamedTuple):
    """One question, with its shares of the significance level and of the progress bar."""

    goal: SingleGoal
    level_share: float
    effort: float


@dataclass(frozen=True, eq=False)
class Combination(Goal):
    """A goal that asks each of its parts in turn. If one has no answer, a note says why."""

    name: str
    parts: tuple[Part, ...]
    seeks_differences = True

    @property
    def pilot(self) -> Goal:
        return self.parts[-1].goal

    def propose(self, task: Task, clock: Clock) -> Iterator[list[Solution]]:
        """Yield every part's solution, anew after each solver of the last part."""
        solved, begun = list[Solution](), 0.0
        for part in self.parts:
            own_clock, is_last = clock.part(begun, begun + part.effort), part is self.parts[-1]
            try:
                for (solution,) in part.goal.propose(task, own_clock):
                    if is_last:
                        yield [*solved, solution]
            except ClrError as error:
                if is_last and not any(each.proposals for each in solved):
                    raise
                solution = Solution(task.problem, (), notes=(part.goal.unanswered(error),))
                if is_last:
                    yield [*solved, solution]
            solved, begun = [*solved, solution], begun + part.effort

    def test(self, solutions: Sequence[Solution], examination: Examination) -> list[Tested]:
        return [
            tested
            for part, solution in zip(self.parts, solutions, strict=True)
            for tested in part.goal.test([solution], examination, part.level_share)
        ]

    def rank(self, tested: Sequence[Tested], table: Table) -> tuple[Finding, ...]:
        return by_interest(tested, table)
