"""From a measured candidate to a finding. The goal supplies the test and the conclusion."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clr.inference.comparing import ComparedRows
from clr.inference.evidence import evidence_of
from clr.inference.finding_warnings import finding_warnings
from clr.inference.holdout import Holdout, Measured
from clr.inference.intervals import LogRatio, prediction_margin, spread_power, t_quantile
from clr.model.families import BINOMIAL
from clr.model.fit import Fit
from clr.model.least_squares import line_fit
from clr.model.linear import Scaling
from clr.records.comparison import Comparison
from clr.records.evidence import Coefficient, Estimate, Evidence, Reach
from clr.records.finding import Conclusion, Finding
from clr.records.setup import Setup
from clr.rules.dnf import Rule


@dataclass(frozen=True, eq=False)
class Examination:
    """What the checks of all an analysis's candidates share.

    exploratory: whether the held-out rows have been seen before, and so can confirm nothing.
    """

    setup: Setup
    holdout: Holdout
    exploratory: bool

    @cached_property
    def compared(self) -> ComparedRows:
        return ComparedRows.of(self.setup)

    def evidence(self, measured: Measured) -> Evidence:
        """Return a candidate's figures, with every p-value but that of its goal's own claim."""
        losses = measured.losses
        if not self.holdout.holds_rows_out:
            return evidence_of(losses, held_out=False, intervals=False)
        # The overall line was fitted on only so many rows, which adds this share to its squared
        # error. Another line can win that much by luck, so a gain must exceed it.
        luck = 2 * (len(measured.candidate.model.coef) + 1) / self.holdout.counts[0]
        gain = LogRatio.of([losses.own * (1 + luck)], [losses.overall_inside])
        found = evidence_of(losses, held_out=True, intervals=True)
        return replace(found, gain_p_value=gain.p_below_one)

    def finding(
        self,
        measured: Measured,
        objective: str,
        is_difference: bool,
        evidence: Evidence,
        conclusion: Conclusion,
        comparison: Comparison,
    ) -> Finding:
        """Return the finding, with its coefficients, its warnings and how far it can be trusted."""
        holdout, candidate, inside = self.holdout, measured.candidate, measured.inside
        warnings = finding_warnings(measured, evidence, holdout, self.compared.nulls.sample)
        # A prediction interval from the searched rows would be too narrow.
        fitted_on, held_out = inside & holdout.searched, ~holdout.searched
        own = holdout.sample.scaling.from_units(candidate.model)
        return Finding(
            solver=candidate.solver,
            rule=candidate.rule,
            model=candidate.model,
            workings=candidate.workings,
            setup=self.setup,
            objective=objective,
            is_difference=is_difference,
            evidence=evidence,
            searched=evidence_of(measured.searched_losses, held_out=False, intervals=False),
            conclusion=conclusion,
            comparison=comparison,
            exploratory=self.exploratory,
            coded_warnings=tuple(warnings),
            overall=holdout.overall_line,
            estimates=self._coefficients(measured, fitted_on),
            reach_inside=self.reach(candidate.rule, own, fitted_on, inside & held_out),
            reach_outside=self.reach(None, holdout.overall, holdout.searched, ~inside & held_out),
        )

    def _coefficients(self, measured: Measured, fitted_on: np.ndarray) -> tuple[Coefficient, ...]:
        holdout = self.holdout
        estimable = line_fit(holdout.sample.rows[fitted_on]).estimable().tolist()
        names = (None, *self.setup.design.labels)
        sides = holdout.estimates(measured), holdout.estimates(measured, inside=False)
        return tuple(map(Coefficient, names, (True, *estimable), *sides, self._overall_estimates))

    @cached_property
    def _overall_estimates(self) -> list[Estimate]:
        return self.holdout.estimates(None)

    def reach(
        self, rule: Rule | None, model: np.ndarray, fitted_on: np.ndarray, checked_on: np.ndarray
    ) -> Reach:
        """Return how far a model u can be trusted, from the rows (N,) that fit it and check it."""
        holdout, sample = self.holdout, self.holdout.sample
        scaling, family, target = sample.scaling, sample.design.family, sample.values[:, -1]
        without_reference = tuple(
            variable.name
            for variable, span in self.setup.design.spans.items()
            if variable.contrasts and sample.values[fitted_on, span].any(axis=1).all()
        )
        seen = (*holdout.ranges(rule, fitted_on), without_reference)
        errors = scaling.unit * scaling.residuals(sample.select(checked_on)[0], model)
        if family.is_linear or not len(errors):
            return Reach(prediction_margin(errors), *seen)
        if family is BINOMIAL and not (target % 1).any():
            # Where no row is held out, the rows that check a line are those that it is for.
            fit = sample.line_fit(fitted_on if holdout.holds_rows_out else checked_on)
            root = _covariance_root(fit, scaling)
            return Reach(t_quantile(fit.by_cluster(fit.root).size - 1), *seen, root=root)
        variances = family.variance(scaling.means(sample.select(checked_on)[0], model))
        power = spread_power(errors, variances)
        return Reach(prediction_margin(errors / variances**power), *seen, power)


def _covariance_root(fit: Fit, scaling: Scaling) -> np.ndarray:
    """Return (r, d + 1) a root of the covariance of a line's coefficients, in the table's units."""
    assert fit.last is not None
    scores = fit.cautious_root(fit.last.to_coefficients @ fit.last.vectors)
    root = np.linalg.qr(scores.T).R
    slopes = root[:, 1:] / scaling.scale[:-1]
    return np.c_[root[:, 0] - slopes @ scaling.mean[:-1], slopes]
