"""Where does the relationship differ from the other rows'? The paper does not ask this."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from clr.data.table import Table
from clr.errors import ClrError, Mention, worded
from clr.goals.goal import ENOUGH_TO_DISMISS, SingleGoal, Tested
from clr.goals.ranking import by_interest
from clr.inference.comparing import uses_all_rows
from clr.inference.examination import Examination
from clr.inference.holdout import Measured
from clr.notes import Note, note
from clr.options import Options
from clr.prepare.sample import Sample
from clr.progress import Clock
from clr.records.comparison import DifferenceTest
from clr.records.evidence import SIGNIFICANCE, Evidence
from clr.records.finding import Finding, Kind
from clr.solvers.difference.run import run_differences
from clr.solvers.objective import overall_line
from clr.solvers.problem import Problem, pose
from clr.solvers.proposals import Proposal, Solution, in_cover_order
from clr.solvers.running import Solver, solve_in_stages

# A rule of the default coverage then has enough rows for a test that fails to mean something.
_ROWS_TO_DISMISS = 4 * ENOUGH_TO_DISMISS
_SOLVERS = (Solver(run_differences),)


class Difference(SingleGoal):
    """The search for a subgroup whose line differs from the other rows' line."""

    name = "difference"
    seeks_differences = True
    uses_sos = False
    reference = staticmethod(overall_line)  # only for the score that is shown

    def check(self, options: Options) -> None:
        if options.solver == "sos":
            raise ClrError(
                worded(
                    "The paper's sum-of-squares program minimises error, so it cannot look for a "
                    "difference. Use {fast} for that, or {auto} to ask both questions.",
                    fast=Mention("solver", "'search'"),
                    auto=Mention("objective", "'auto'"),
                )
            )

    def posed(self, problem: Problem) -> Problem:
        """Return the problem without its bound on the error, which a difference need not keep."""
        return replace(super().posed(problem), options=replace(problem.options, max_error=None))

    def search(self, problem: Problem, sample: Sample, clock: Clock) -> Iterator[Solution]:
        """Yield the one solution. On a small table its rules are chosen on all the rows.

        Their lines are still fitted on the searched rows alone, so that their errors are checked.
        """
        searched = ~sample.split.held_out
        if searched.all() or not uses_all_rows(sample.split, problem.options):
            yield from solve_in_stages(problem, _SOLVERS, clock)
            return
        whole = self.posed(pose(sample, problem.options))
        (found,) = solve_in_stages(whole, _SOLVERS, clock)
        problem = replace(problem, attributes=whole.attributes.take(searched.nonzero()[0]))
        proposals = [
            replace(Proposal.of(problem, "search", in_cover_order(problem, p.terms)), test=p.test)
            for p in found.proposals
            if problem.attributes.rule_mask(p.terms).sum() > 2
        ]
        if not proposals:
            raise ClrError("Each rule that was found lies in the held-out rows. Hold out fewer.")
        yield replace(found, problem=problem, proposals=proposals)

    def p_value(
        self, measured: Measured, evidence: Evidence, test: DifferenceTest, examination: Examination
    ) -> float:
        return test.p_value

    def kind(self, evidence: Evidence, examination: Examination) -> Kind:
        if evidence.p_value <= SIGNIFICANCE:
            return "own"
        return "too few" if len(examination.compared.nulls) < _ROWS_TO_DISMISS else "chance"

    def advice(self, kind: Kind) -> Iterator[Note]:
        yield from [note("compare_on_more_rows")] if kind == "too few" else super().advice(kind)

    def unanswered(self, error: ClrError) -> Note:
        return note("no_difference_sought", error=error.message)

    def rank(self, tested: Sequence[Tested], table: Table) -> tuple[Finding, ...]:
        return by_interest(tested, table)
