"""The estimator's fit as an analysis that holds no rows out, for the charts to draw."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clr.assess.examine import Answer, Standing, examine
from clr.assess.questions import setup_of
from clr.assess.trial import Trial
from clr.data.table import Table
from clr.errors import ClrError
from clr.model.design import Design
from clr.options import Options
from clr.records.analysis import Analysis
from clr.records.candidate import Candidate
from clr.records.relaxation import Relaxation
from clr.records.setup import Rows, Split
from clr.solve import asking
from clr.solvers.problem import pose
from clr.solvers.proposals import Solution


@dataclass(frozen=True, eq=False)
class Unchecked:
    """table: the fitted rows. A pickle leaves them out, so that a shared model gives none away."""

    table: Table | None
    design: Design
    options: Options
    candidates: tuple[Candidate, ...]
    relaxation: Relaxation | None

    @classmethod
    def of(cls, solution: Solution) -> Unchecked:
        problem, found = solution.problem, tuple(solution.candidates)
        return cls(
            problem.table, problem.scaling.design, problem.options, found, solution.relaxation
        )

    @cached_property
    def analysis(self) -> Analysis:
        if self.table is None:
            raise ClrError(
                "The charts need the rows that were fitted, and a pickled or copied estimator does "
                "not keep them. Fit it again."
            )
        count = len(self.table)
        data = Rows(self.table, Split(np.zeros(count, bool), np.arange(count)))
        objective = "error" if self.options.objective == "auto" else self.options.objective
        problem = asking(pose(self.table, self.design, self.options), objective)
        trial = Trial.of(problem, data)
        setup = setup_of(data, trial, count)
        found = examine(trial, setup, Answer(objective, self.candidates), Standing())
        return Analysis(setup, found, None, self.relaxation, (), ())

    def __reduce__(self) -> tuple[object, ...]:
        return Unchecked, (None, self.design, self.options, self.candidates, self.relaxation)
