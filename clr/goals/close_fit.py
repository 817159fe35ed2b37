"""Where does one line fit best? The paper's question, and two variants of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from clr.errors import ClrError
from clr.goals.goal import ENOUGH_TO_DISMISS, SingleGoal
from clr.inference.examination import Examination
from clr.inference.holdout import Holdout, Measured
from clr.inference.intervals import LogRatio, RandomSubsets, chance_of_so_few
from clr.inference.reasons import Diagnosis, is_quiet_for_lack_of_far_rows
from clr.notes import Action, Note, note
from clr.prepare.sample import Sample
from clr.progress import Clock
from clr.records.comparison import Comparison, DifferenceTest
from clr.records.evidence import MATERIAL_GAIN, SIGNIFICANCE, WEAK_R2, Evidence
from clr.records.finding import Kind, Reason
from clr.rules.dnf import Rule
from clr.solvers.objective import overall_line, own_mean
from clr.solvers.problem import Problem, Reference
from clr.solvers.proposals import Solution
from clr.solvers.running import CLOSE_FIT_SOLVERS, solve_in_stages

# With fewer independent held-out rows inside a rule, no test is trusted. Large clusters may be
# fewer: the jackknife's t then has as few degrees of freedom, which is made for that.
_ROWS_TO_TEST, _LARGE_CLUSTERS_TO_TEST, _LARGE_CLUSTERS_TO_DISMISS = 10, 2, 5
_NARROW = 0.5  # a target with this share of its overall spread varies little in a subgroup
# Noisy rows can add about this many times the usual error of estimation to the overall line.
_BENT_BY_NOISE = 8


@dataclass(frozen=True, eq=False)
class CloseFit(SingleGoal):
    """The search for a subgroup whose own line fits closely, by one of several measures.

    claim: gives the p-value of a measured candidate with its evidence.
    suggests_a_difference: whether to advise a search for differences, if all that is found is a
        subgroup in which little happens.
    """

    name: str
    reference: Reference | None
    claim: Callable[[Measured, Evidence, Holdout], float]
    suggests_a_difference: bool = False
    seeks_differences = False

    def search(self, problem: Problem, sample: Sample, clock: Clock) -> Iterator[Solution]:
        return solve_in_stages(problem, CLOSE_FIT_SOLVERS[problem.options.solver], clock)

    def p_value(
        self, measured: Measured, evidence: Evidence, test: DifferenceTest, examination: Examination
    ) -> float:
        if not evidence.held_out:
            return 0.0  # nothing can dismiss it, so it is ranked as the solvers offer it
        large = examination.holdout.sample.has_large_clusters
        clusters = _LARGE_CLUSTERS_TO_TEST if large else _ROWS_TO_TEST
        if evidence.units_inside < clusters or evidence.rows_inside < _ROWS_TO_TEST:
            return 1.0
        checked, inside = examination.holdout.checked_sample, measured.errors.inside
        if evidence.overall_error.value <= checked.rounding:
            return 1.0
        p_value = self.claim(measured, evidence, examination.holdout)
        # Errors say little where a rule holds hardly any of a sparse target's events. It is then
        # their absence that must be beyond chance.
        if np.sum(checked.events & inside) < _ROWS_TO_TEST:
            return max(p_value, chance_of_so_few(checked.events, inside))
        return p_value

    def kind(self, evidence: Evidence, examination: Examination) -> Kind:
        if evidence.p_value > SIGNIFICANCE:
            large = examination.holdout.sample.has_large_clusters
            clusters = _LARGE_CLUSTERS_TO_DISMISS if large else ENOUGH_TO_DISMISS
            few = evidence.units_inside < clusters or evidence.rows_inside < ENOUGH_TO_DISMISS
            return "too few" if few else "chance"
        narrow = evidence.mean_error.value <= _NARROW * evidence.spread.value
        if narrow and evidence.r2.value < WEAK_R2:
            return "constant"
        same_rows = evidence.overall_error_inside.value
        material = evidence.error.value <= MATERIAL_GAIN * same_rows
        quieter = same_rows < evidence.overall_error.value
        beats_overall = evidence.gain_p_value <= SIGNIFICANCE
        return "own" if beats_overall and (material or not quieter) else "quieter"

    def diagnosis(
        self, why: Diagnosis, kind: Kind, rule: Rule, examination: Examination
    ) -> Diagnosis:
        compared, only_quiet = examination.compared, kind == "quieter" or not why.differs
        if only_quiet and is_quiet_for_lack_of_far_rows(compared.nulls, compared.inside(rule)):
            return why._replace(reason="outliers", differs=True)
        return why

    def reason(self, why: Diagnosis, kind: Kind, found: Comparison, evidence: Evidence) -> Reason:
        if why.reason == "outliers":
            return why.reason
        # Quiet rows can beat the overall line just because noisy ones bent it, but only by so much.
        excess = evidence.overall_error_inside.value**2 - evidence.error.value**2
        estimation = (len(found.slopes) + 1) * found.errors[1] ** 2 / found.rows_available
        quieter = found.errors[0] < found.errors[1] and excess < _BENT_BY_NOISE * estimation
        return "noise" if kind == "quieter" or (quieter and not why.differs) else why.reason

    def advice(self, kind: Kind) -> Iterator[Note]:
        yield from super().advice(kind)
        if self.suggests_a_difference and kind in ("quieter", "constant"):
            yield note("look_for_a_difference", action=Action(objective="difference"))

    def unanswered(self, error: ClrError) -> Note:
        return note("no_close_fit_sought", error=error.message)


def _lower_error(measured: Measured, evidence: Evidence, holdout: Holdout) -> float:
    """Return the p-value that the line's error is lower than the overall line's on all rows.

    The subgroup must pass both a t-test and a comparison with rows that are picked blindly. Those
    are judged by the overall line and by its own, since that may just be the better line anywhere.
    """
    losses, errors = measured.losses, measured.errors
    ratio = LogRatio.of([losses.own, losses.mass], [losses.mass_inside, losses.overall])
    own, weights = errors.own[errors.inside] ** 2, errors.weights[errors.inside]
    seed, lines = holdout.sample.options.random_state, (errors.overall, errors.own)
    blind = (RandomSubsets(each**2, seed, errors.weights).p_value(own, weights) for each in lines)
    return max(ratio.p_below_one, *blind)


def _higher_r2(measured: Measured, evidence: Evidence, holdout: Holdout) -> float:
    """Return the p-value that the line's R² is higher than the overall line's on all rows.

    Picking rows with extreme predictors raises R² on any table, so a higher R² counts only
    together with a lower error or a better line.
    """
    losses = measured.losses
    ratio = LogRatio.of([losses.own, losses.spread], [losses.mean_inside, losses.overall])
    either = 2 * min(_lower_error(measured, evidence, holdout), evidence.gain_p_value)
    return max(ratio.p_below_one, min(either, 1))


def _gains(measured: Measured, evidence: Evidence, holdout: Holdout) -> float:
    """Return the p-value that the line beats the overall line on the subgroup's own rows."""
    return evidence.gain_p_value


LOW_ERROR = CloseFit("error", None, _lower_error, suggests_a_difference=True)
HIGH_R2 = CloseFit("fit", own_mean, _higher_r2)
LARGE_GAIN = CloseFit("gain", overall_line, _gains)
