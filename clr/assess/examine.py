"""Put candidates before the held-out rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from clr.assess.advice import advise
from clr.assess.comparing import Compared
from clr.assess.evidence import Errors, bare_figures, weigh
from clr.assess.finding_warnings import finding_warnings
from clr.assess.inference import RandomSubsets, holm
from clr.assess.trial import Trial
from clr.assess.verdict import describe, kind_of, reason_for
from clr.model.fitting import CentredSVD
from clr.records.candidate import Candidate
from clr.records.comparison import Comparison, Test
from clr.records.evidence import Coefficient, Estimate, Evidence
from clr.records.finding import Finding
from clr.records.setup import Setup
from clr.records.verdict import SIGNIFICANCE, Verdict
from clr.rules.dnf import Rule
from clr.solve import questions
from clr.solvers.difference.reasons import diagnose, given_test, quiet_by_leaving_out

# For slopes to count as different in a rule that was chosen, on the same rows, for something else.
_STRICT = 0.002


class Answer(NamedTuple):
    """The candidates for one objective.

    tests: theirs, if they are differences that were chosen and tested on all the rows.
    """

    objective: str
    candidates: Sequence[Candidate]
    tests: Sequence[Test] = ()


@dataclass(frozen=True)
class Standing:
    """What came before a search: `exploratory` and `earlier`, as a `Finding` has them."""

    exploratory: bool = False
    earlier: tuple[Rule, ...] = ()


def examine(trial: Trial, setup: Setup, answer: Answer, standing: Standing) -> tuple[Finding, ...]:
    """The candidates as findings, in the order given."""
    if not answer.candidates:
        return ()
    check = _Check(trial, setup, Compared.of(setup), answer, standing)
    candidates = [trial.refitted(each) for each in answer.candidates]
    errors = [trial.errors(each) for each in candidates]
    evidence = list(map(check.evidence, candidates, check.p_blind(errors)))
    tests = answer.tests or [check.test(each.rule) for each in candidates]
    raw = [each.p_value for each in (tests if answer.objective == "difference" else evidence)]
    corrected = raw if answer.tests else holm(raw)  # those tests allow for their search already
    evidence = [
        replace(each, p_value=min(p_value / check.share, 1.0))
        for each, p_value in zip(evidence, corrected, strict=True)
    ]
    return tuple(map(check.finding, candidates, errors, evidence, tests))


@dataclass(frozen=True, eq=False)
class _Check:
    """What the candidates of one answer share."""

    trial: Trial
    setup: Setup
    compared: Compared
    answer: Answer
    standing: Standing

    @property
    def share(self) -> float:
        """This question's, of the 5% level."""
        return questions(self.trial.problem.options).get(self.answer.objective, 1)

    def p_blind(self, errors: Sequence[Errors]) -> list[float]:
        """For each candidate, the chance that blindly picked rows have as low an error."""
        if self.answer.objective not in ("error", "fit"):
            return [0.0] * len(errors)
        seed = self.setup.options.random_state
        subsets = RandomSubsets(errors[0].overall ** 2, seed, errors[0].weights)
        return [subsets.p_value(e.own[e.inside] ** 2, e.weights[e.inside]) for e in errors]

    def evidence(self, candidate: Candidate, p_blind: float) -> Evidence:
        slack = 2 * (len(candidate.model.coef) + 1) / self.trial.counts[0]
        grouped = bool(self.setup.options.group_by)
        return weigh(self.trial.losses(candidate), self.answer.objective, p_blind, slack, grouped)

    def test(self, rule: Rule) -> Test:
        return given_test(self.compared.background, self.compared.inside(rule), rule.columns)

    def finding(
        self, candidate: Candidate, errors: Errors, evidence: Evidence, test: Test
    ) -> Finding:
        trial, background = self.trial, self.compared.background
        searched = bare_figures(trial.losses(candidate, checked=False), held_out=False)
        inside, outside = errors.own[errors.inside], errors.overall[~errors.inside]
        if trial.searched.all():  # intervals from the searched rows would be too narrow
            evidence, inside, outside = searched, inside[:0], outside[:0]
        verdict, comparison = self._judged(candidate, evidence, test)
        return Finding(
            solver=candidate.solver,
            rule=candidate.rule,
            model=candidate.model,
            workings=candidate.workings,
            setup=self.setup,
            objective=self.answer.objective,
            evidence=evidence,
            searched=searched,
            verdict=verdict,
            comparison=comparison,
            exploratory=self.standing.exploratory,
            warnings=tuple(finding_warnings(trial, candidate, evidence, inside, background)),
            overall=trial.problem.overall_line,
            estimates=self._coefficients(candidate.rule),
            reach_inside=trial.reach(candidate.rule, inside),
            reach_outside=trial.reach(None, outside),
            earlier=self.standing.earlier,
        )

    def _judged(
        self, candidate: Candidate, evidence: Evidence, test: Test
    ) -> tuple[Verdict, Comparison]:
        compared, objective, rule = self.compared, self.answer.objective, candidate.rule
        background, inside = compared.background, compared.inside(rule)
        searched_for = candidate.solver != "user"
        flattered = searched_for and not (compared.held_out or self.answer.tests)
        level = _STRICT if flattered else SIGNIFICANCE * self.share
        why = diagnose(background, inside, rule.columns, test.p_slopes <= level)
        kind = kind_of(evidence, objective, bool(background.options.group_by), len(inside))
        only_quiet = objective != "difference" and (kind == "quieter" or not why.differs)
        if only_quiet and quiet_by_leaving_out(background, inside):
            why = why._replace(reason="outliers", differs=True)
        comparison = compared.comparison(rule, searched_for, why)
        reason = reason_for(kind, objective, why, comparison, evidence)
        sentence = describe(kind, reason, evidence, objective, background.scaling.target)
        if self.standing.exploratory and evidence.held_out:
            sentence = f"This is exploratory, so not confirmed. {sentence}"
        advice, cures = advise(kind, reason, objective, rule, comparison, compared)
        return Verdict(kind, sentence, advice, reason, cures), comparison

    def _coefficients(self, rule: Rule) -> tuple[Coefficient, ...]:
        trial = self.trial
        determined = CentredSVD.of(trial.rows[trial.inside(rule) & trial.searched]).determined
        names, told = (None, *trial.problem.scaling.predictors), (True, *determined.tolist())
        sides = trial.estimates(rule), trial.estimates(rule, side=False), self._overall
        return tuple(map(Coefficient, names, told, *sides))

    @cached_property
    def _overall(self) -> list[Estimate]:
        return self.trial.estimates(None)
