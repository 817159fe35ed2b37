"""What a goal is, and what all the goals that make a single claim share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from clr.data.table import Table
from clr.errors import ClrError
from clr.inference.advice import advice_on
from clr.inference.comparing import uses_all_rows
from clr.inference.examination import Examination
from clr.inference.holdout import Measured
from clr.inference.intervals import holm
from clr.inference.reasons import Diagnosis, diagnose, difference_test
from clr.notes import Note, note
from clr.options import Options
from clr.prepare.rows import Rows
from clr.prepare.sample import Sample
from clr.progress import Clock
from clr.records.candidate import Candidate
from clr.records.comparison import Comparison, DifferenceTest
from clr.records.evidence import SIGNIFICANCE, Evidence
from clr.records.finding import Conclusion, Finding, Kind, Reason
from clr.rules.dnf import Rule
from clr.solvers.problem import Problem, Reference
from clr.solvers.proposals import Proposal, Solution

# With fewer independent rows than this inside a rule, a test that fails says little.
ENOUGH_TO_DISMISS = 20
# The level at which slopes count as different in a rule that was chosen, on the same rows, for
# something else. No test allows for that choice, so the level is strict.
_STRICT_LEVEL = 0.002


class Tested(NamedTuple):
    """A finding, with the p-value and the reason by which it is ranked.

    They are the finding's own if rows were held out. Otherwise the finding claims neither, and
    they are what the searched rows suggest.
    """

    finding: Finding
    p_value: float
    reason: Reason | None


class Task(NamedTuple):
    """What a goal works on.

    problem: on the searched rows of `sample`, which has the held-out ones too.
    data: all the rows, of which `sample` may be only a part.
    rule: a rule of the user's own, which takes the place of any search.
    """

    problem: Problem
    sample: Sample
    data: Rows
    rule: Rule | None


class Goal(ABC):
    """One question: how its answers are proposed, tested and ranked.

    name: the value of the option `objective`.
    seeks_differences: whether it compares the rows inside a rule with those outside. Its best
        candidate is then known only once all have been tested.
    uses_sos: whether the sum-of-squares solver can propose its answers.
    uses_every_row: whether it holds no row out, and fits its lines to all of them itself. It then
        always has an answer, even if no condition can be made.
    """

    name: str
    seeks_differences: bool
    uses_sos = True
    uses_every_row = False

    @property
    def pilot(self) -> Goal:
        """The goal of a quick first search, which shows where to choose predictors."""
        return self

    def check(self, options: Options) -> None:  # noqa: B027
        """Raise an error if the other options do not suit this goal."""

    @abstractmethod
    def propose(self, task: Task, clock: Clock) -> Iterator[list[Solution]]:
        """Yield a solution for each of the goal's claims, anew after each solver."""

    @abstractmethod
    def test(self, solutions: Sequence[Solution], examination: Examination) -> list[Tested]:
        """Return the solutions' candidates as findings, at the 5% level over them all."""

    def rank(self, tested: Sequence[Tested], table: Table) -> tuple[Finding, ...]:
        """Return the findings, best first. By default the solvers' order stands."""
        return tuple(each.finding for each in tested)


class SingleGoal(Goal):
    """A goal whose findings all make the same claim.

    reference: what the solvers compare a rule's line with.
    """

    reference: Reference | None

    @abstractmethod
    def search(self, problem: Problem, sample: Sample, clock: Clock) -> Iterator[Solution]:
        """Yield the solution so far after each solver."""

    @abstractmethod
    def p_value(
        self, measured: Measured, evidence: Evidence, test: DifferenceTest, examination: Examination
    ) -> float:
        """Return the p-value of the claim for one candidate, before any correction."""

    @abstractmethod
    def kind(self, evidence: Evidence, examination: Examination) -> Kind:
        """Return what a candidate's held-out figures and corrected p-value show."""

    @abstractmethod
    def unanswered(self, error: ClrError) -> Note:
        """Return the note that says why this part of a larger question has no answer."""

    def diagnosis(
        self, why: Diagnosis, kind: Kind, rule: Rule, examination: Examination
    ) -> Diagnosis:
        """Return why the subgroup stands out, given why its line differs from the others'."""
        return why

    def reason(self, why: Diagnosis, kind: Kind, found: Comparison, evidence: Evidence) -> Reason:
        """Return the reason that a confirmed finding gives."""
        return why.reason

    def advice(self, kind: Kind) -> Iterator[Note]:
        """Yield the advice that goes with a kind of verdict, whatever its reason."""
        if kind == "chance":
            yield note("try_other_columns")
        elif kind == "too few":
            yield note("check_on_more_rows")
        elif kind == "unchecked":
            yield note("hold_rows_out")

    def posed(self, problem: Problem) -> Problem:
        """Return the problem with rules scored as this goal scores them."""
        if problem.reference is self.reference:
            return problem  # with all that it has cached
        return replace(problem, reference=self.reference)

    def propose(self, task: Task, clock: Clock) -> Iterator[list[Solution]]:
        problem = self.posed(task.problem)
        if task.rule is None:
            yield from ([solution] for solution in self.search(problem, task.sample, clock))
        else:
            yield [given_rule(problem, task.rule)]

    def test(
        self, solutions: Sequence[Solution], examination: Examination, level_share: float = 1
    ) -> list[Tested]:
        """Return the findings. level_share: the share of the significance level to spend."""
        (solution,), sample = solutions, examination.holdout.sample
        on_all_rows = uses_all_rows(sample.split, sample.options)
        tests = [each.test for each in solution.proposals if each.test and on_all_rows]
        return self.test_candidates(solution.with_cores(), examination, level_share, tests)

    def test_candidates(
        self,
        candidates: Sequence[Candidate],
        examination: Examination,
        level_share: float = 1,
        search_tests: Sequence[DifferenceTest] = (),
    ) -> list[Tested]:
        """Return candidates as findings, in the order given.

        search_tests: theirs, if they are differences that were chosen and tested on all the rows.
        Such tests allow for their search already, and any others are corrected by Holm's method.
        """
        if not candidates:
            return []
        holdout, compared = examination.holdout, examination.compared
        measured = [holdout.measure(holdout.refitted(each)) for each in candidates]
        evidence = [examination.evidence(each) for each in measured]
        tests = search_tests or [
            difference_test(compared.nulls, compared.inside(each.rule), each.rule.columns)
            for each in candidates
        ]
        checks = list(zip(measured, evidence, tests, strict=True))
        p_values = [self.p_value(*each, examination) for each in checks]
        p_values = p_values if search_tests else holm(p_values)
        tested = []
        for (one, figures, test), p_value in zip(checks, p_values, strict=True):
            chosen_here = one.candidate.solver != "user" and not compared.held_out
            level = (
                _STRICT_LEVEL if chosen_here and not search_tests else SIGNIFICANCE * level_share
            )
            corrected = min(p_value / level_share, 1.0)
            tested.append(
                self._judged(one, figures, corrected, test.p_slopes <= level, examination)
            )
        return tested

    def _judged(
        self,
        measured: Measured,
        evidence: Evidence,
        p_value: float,
        slopes_differ: bool,
        examination: Examination,
    ) -> Tested:
        compared, rule = examination.compared, measured.candidate.rule
        kind: Kind = "unchecked"
        if evidence.held_out:
            evidence = replace(evidence, p_value=p_value)
            kind = self.kind(evidence, examination)
        why = diagnose(compared.nulls, compared.inside(rule), rule.columns, slopes_differ)
        why = self.diagnosis(why, kind, rule, examination)
        comparison = compared.comparison(rule, measured.candidate.solver != "user", why)
        stands_out = kind not in ("chance", "too few", "unchecked")
        reason = self.reason(why, kind, comparison, evidence) if stands_out else None
        advice = (*advice_on(reason, rule, comparison, compared), *self.advice(kind))
        conclusion = Conclusion(kind, reason, advice)
        finding = examination.finding(
            measured, self.name, self.seeks_differences, evidence, conclusion, comparison
        )
        suggested = why.reason if p_value <= SIGNIFICANCE else None
        return Tested(finding, p_value, reason if evidence.held_out else suggested)


def given_rule(problem: Problem, rule: Rule, row: str = "searched row") -> Solution:
    """Return a user's rule as the solution of a problem whose attributes include its terms.

    row: what one of the problem's rows is called.
    """
    index = {item.conditions: place for place, item in enumerate(problem.attributes.items)}
    terms = tuple((index[term.conditions],) for term in rule.terms)
    rows, fewest = problem.attributes.rule_mask(terms).sum(), problem.rows.shape[1]
    if rows <= fewest:
        raise ClrError(
            f"The rule holds for {rows} of the {len(problem):,} {row}s, and its line "
            f"needs more than {fewest}. Loosen a condition, or check the spelling of values."
        )
    rivals = [(place,) for place in index.values()]
    found = Solution(problem, [Proposal.of(problem, "user", terms)], rivals)
    idle = (term for term in rule.terms if term not in found.candidates[0].rule.terms)
    notes = tuple(note("term_adds_no_row", term=str(term), row=row) for term in idle)
    return replace(found, notes=notes) if notes else found
