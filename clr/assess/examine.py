"""Put candidates before the held-out rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from clr.assess.advice import advise
from clr.assess.comparing import Compared
from clr.assess.evidence import Errors, bare_figures, weigh
from clr.assess.finding_warnings import (
    absent_level_warnings,
    coverage_warnings,
    error_warnings,
    fit_warnings,
    level_warnings,
    line_warnings,
    stray_warnings,
)
from clr.assess.inference import RandomSubsets, holm
from clr.assess.trial import Trial
from clr.assess.verdict import describe, kind_of, reason_for
from clr.differ.reasons import diagnose, given_test, quiet_by_leaving_out
from clr.model.fitting import CentredSVD
from clr.results.candidate import Candidate
from clr.results.comparison import Comparison, Test
from clr.results.evidence import Coefficient, Evidence
from clr.results.finding import Finding
from clr.results.setup import Setup
from clr.results.verdict import SIGNIFICANCE, Verdict
from clr.rules.dnf import Rule, first_term

# For slopes to count as different in a rule that was chosen, on the same rows, for something else.
_STRICT = 0.002


@dataclass(frozen=True)
class Standing:
    """exploratory, earlier: as a `Finding` has them. share: this question's, of the 5% level.

    tests: of differences that were chosen and tested on all the rows, allowing for that search.
    """

    exploratory: bool = False
    earlier: tuple[Rule, ...] = ()
    share: float = 1.0
    tests: Sequence[Test] | None = None


def examine(
    trial: Trial, setup: Setup, candidates: Sequence[Candidate], standing: Standing
) -> tuple[Finding, ...]:
    """The candidates as findings, in the order given."""
    if not candidates:
        return ()
    problem, scaling = trial.problem, trial.problem.scaling
    objective, held_out = problem.options.objective, not trial.searched.all()
    terms = [first_term(candidate.rule, trial.table) for candidate in candidates]
    masks = [each >= 0 for each in terms]
    errors = [trial.errors(*pair, trial.checked) for pair in zip(candidates, masks, strict=True)]
    blind = (
        _blind(errors, setup.options.random_state) if objective in ("error", "fit") else repeat(0)
    )
    slack, grouped = (
        2 * (len(scaling.predictors) + 1) / trial.counts[0],
        bool(setup.options.group_by),
    )
    weighed = [
        weigh(trial.losses(candidate, inside, checked=True), objective, p_blind, slack, grouped)
        for candidate, inside, p_blind in zip(candidates, masks, blind, strict=False)
    ]
    compared = Compared.of(setup)
    tests = standing.tests or [
        given_test(compared.background, each.rule.covers(compared.table), each.rule.columns)
        for each in candidates
    ]
    raw_p = [each.p_value for each in (tests if objective == "difference" else weighed)]
    corrected = np.minimum(np.array(raw_p if standing.tests else holm(raw_p)) / standing.share, 1)

    overall, findings = trial.estimates(None, masks[0]), []
    checked = trial.table.take(trial.checked)
    for candidate, term, inside, error, raw, test, p_value in zip(
        candidates, terms, masks, errors, weighed, tests, corrected.tolist(), strict=True
    ):
        searched = bare_figures(trial.losses(candidate, inside, checked=False), held_out=False)
        evidence = replace(raw, p_value=p_value) if held_out else searched
        fitted_on, own = trial.rows[inside & trial.searched], error.own[error.inside]
        names = (None, *scaling.predictors)
        sides = (trial.estimates(candidate.rule, inside, side) for side in (True, False))
        columns = (names, (True, *CentredSVD.of(fitted_on).determined.tolist()), *sides, overall)
        # Intervals from the searched rows would be too narrow, so there are none without others.
        calibration = (own, error.overall[~error.inside]) if held_out else (own[:0], own[:0])
        actual = trial.values[inside & trial.checked, -1]
        verdict, comparison = judge(compared, candidate, objective, evidence, test, standing)
        finding = Finding(
            solver=candidate.solver,
            rule=candidate.rule,
            model=candidate.model,
            workings=candidate.workings,
            setup=setup,
            objective=objective,
            evidence=evidence,
            searched=searched,
            verdict=verdict,
            comparison=comparison,
            exploratory=standing.exploratory,
            warnings=(
                *level_warnings(candidate, trial.table),
                *absent_level_warnings(scaling.design, trial.values[inside & trial.searched]),
                *fit_warnings(candidate.model, fitted_on, term[inside & trial.searched]),
                *stray_warnings(candidate, compared.background),
                *error_warnings(scaling.target, actual, calibration[0]),
                *line_warnings(evidence),
                *coverage_warnings(candidate, checked, evidence.coverage),
            ),
            overall=problem.overall_line,
            estimates=tuple(Coefficient(*line) for line in zip(*columns, strict=True)),
            reach_inside=trial.reach(candidate.rule, inside, calibration[0]),
            reach_outside=trial.reach(None, inside, calibration[1]),
            earlier=standing.earlier,
        )
        findings.append(finding)
    return tuple(findings)


def _blind(errors: Sequence[Errors], seed: int) -> Iterator[float]:
    subsets = RandomSubsets(errors[0].overall ** 2, seed, errors[0].weights)
    return (subsets.p_value(e.own[e.inside] ** 2, e.weights[e.inside]) for e in errors)


def judge(
    compared: Compared,
    candidate: Candidate,
    objective: str,
    evidence: Evidence,
    test: Test,
    standing: Standing,
) -> tuple[Verdict, Comparison]:
    background, rule, searched_for = compared.background, candidate.rule, candidate.solver != "user"
    inside = rule.covers(compared.table)
    flattered = searched_for and not (compared.held_out or standing.tests)
    level = _STRICT if flattered else SIGNIFICANCE * standing.share
    why = diagnose(background, inside, rule.columns, test.p_slopes <= level)
    if objective != "difference" and not why.differs and quiet_by_leaving_out(background, inside):
        why = why._replace(reason="outliers", differs=True)
    comparison = compared.comparison(rule, searched_for, why)
    kind = kind_of(evidence, objective, bool(background.options.group_by), len(inside))
    reason = reason_for(kind, objective, why, comparison, evidence)
    sentence = describe(kind, reason, evidence, objective, background.scaling.target)
    if standing.exploratory and evidence.held_out:
        sentence = f"This is exploratory, so not confirmed. {sentence}"
    advice, cures = advise(kind, reason, rule, comparison, background)
    if reason == "outliers" and compared.data.source is not None:  # these are only the sample's
        advice, cures = "Find the far-out rows, and leave them out with a filter.", ()
    return Verdict(kind, sentence, advice, reason, cures), comparison
