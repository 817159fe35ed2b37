"""Warnings about one subgroup and its line. Each appears only where it applies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from clr.data.table import Table
from clr.inference.chow import stray_losses
from clr.inference.holdout import Holdout, Measured
from clr.model.design import Design
from clr.model.families import BINOMIAL
from clr.model.fit import Fit
from clr.model.least_squares import line_fit
from clr.model.moments import Moments
from clr.notes import Note, note
from clr.prepare.sample import Sample
from clr.records.analysis import Analysis
from clr.records.candidate import Candidate
from clr.records.evidence import MATERIAL_GAIN, Estimate, Evidence
from clr.records.finding import Finding

_HANDFUL = 5  # rows, which are too few to rest a slope on, and too many to miss by chance
_INFLUENTIAL = 50  # one row in so many is left out to see whether a few rows carry a fit
_COLLAPSE = 0.25  # R² has collapsed if it falls by this much, and by half
# Two rows dominate an error if they make up this share of it. Among few rows any two make up a
# large part, so they must also hold as much as so many average rows.
_DOMINANT, _AVERAGE_ROWS = 0.6, 14
_SHRUNKEN = 0.8  # the share of its searched coverage below which a rule applies less often


def finding_warnings(
    measured: Measured, evidence: Evidence, holdout: Holdout, compared: Sample
) -> Iterator[Note]:
    """Yield every warning about a candidate. Its terms' lines are tested on `compared`."""
    candidate, sample, checked = measured.candidate, holdout.sample, holdout.checked_sample
    fitted_on = measured.inside & holdout.searched
    yield from misspelt_levels(candidate, sample.table)
    yield from _absent_levels(sample.design, sample.values[fitted_on])
    yield from _thin_slopes(sample.design, sample.rows[fitted_on])
    if sample.design.family.is_linear:
        yield from _fragile_fit(sample.rows[fitted_on], measured.terms[fitted_on])
        yield from _stray_terms(candidate, compared)
    elif sample.line_fit(fitted_on).is_regularised:
        yield note("separation_in_line", target=sample.scaling.target, rows="the subgroup")
    if holdout.holds_rows_out and sample.design.family is not BINOMIAL:  # a rare yes is no slip
        inside = measured.errors.inside
        actual, errors = checked.values[inside, -1], measured.errors.own[inside]
        yield from _dominant_errors(sample.scaling.target, actual, errors)
    # Quiet rows may be confirmed though their own line is the worse of the two there.
    own, overall = evidence.error, evidence.overall_error_inside
    if own.value > overall.high:
        yield note("worse_than_overall_line", own=own.value, overall=overall.value)
    yield from _lost_coverage(candidate, checked.table, evidence.coverage)


def misspelt_levels(candidate: Candidate, table: Table) -> Iterator[Note]:
    """Yield a warning for each unknown level in a list or after "is not", where none would show."""
    typed = candidate.rule.terms if candidate.solver == "user" else ()
    for each in dict.fromkeys(c for term in typed for c in term.conditions):
        known = table[each.column].levels.names if each.levels and each.op != "==" else each.levels
        for level in each.levels:
            if level not in known and level not in each.order:
                yield note("unknown_level_in_rule", each.column, level=level)


def _absent_levels(design: Design, values: np.ndarray) -> Iterator[Note]:
    """Yield a warning for each category with a level that none of the rows (n, d + 1) has."""
    for variable, span in design.spans.items():
        if (contrasts := variable.contrasts) is None:
            continue
        counts = values[:, span].sum(axis=0)
        pairs = [(contrasts.baseline, len(values) - counts.sum())]
        pairs += zip(contrasts.names, counts, strict=True)
        if absent := [level for level, count in pairs if not count]:
            yield note("levels_absent_from_subgroup", variable.name, levels=absent)


def _thin_slopes(design: Design, rows: np.ndarray) -> Iterator[Note]:
    """Yield a warning for each predictor that has one value in all but a handful of rows (n, p)."""
    usual = np.median(rows[: 10 * _HANDFUL, 1:-1], axis=0)  # which is then that one value
    for place, others in enumerate((rows[:, 1:-1] != usual).sum(axis=0).tolist()):
        if 0 < others <= min(_HANDFUL, len(rows) // 10):
            columns, label = design.at(place)[0].columns, design.labels[place]
            yield note("slope_rests_on_few_rows", *columns, label=label, rows=others)


def _fragile_fit(rows: np.ndarray, terms: np.ndarray) -> Iterator[Note]:
    """Yield a warning if R² comes from a few of the rows (n, p), or from their terms' heights."""
    few = max(3, len(rows) // _INFLUENTIAL)
    if len(rows) < 2 * rows.shape[1] + few:
        return

    def collapses(after: float) -> bool:
        return r2 - after > max(_COLLAPSE, r2 / 2)

    r2 = _r2(fit := line_fit(rows))
    pull = fit.leverage * (fit.target - np.median(fit.target)) ** 2
    if collapses(without := _r2(line_fit(rows[np.argsort(pull)[:-few]]))):
        yield note("few_rows_carry_the_fit", rows=few, r2=r2, without=without)
    elif terms.any() and collapses(within := _r2(fit, terms)):
        yield note("line_tells_terms_apart", r2=r2, within=within)


def _r2(fit: Fit, groups: np.ndarray | None = None) -> float:
    """Return a fit's R²: against the mean of all its rows, or else against each group's own."""
    target = pd.Series(fit.target)
    centre = target.mean() if groups is None else target.groupby(groups).transform("mean")
    variance = np.mean((target - centre) ** 2)
    return float(1 - fit.loss / len(target) / variance) if variance > 1e-20 else 0.0


def _stray_terms(candidate: Candidate, sample: Sample) -> Iterator[Note]:
    """Yield a warning for each term that does not share the rule's line.

    The fast search keeps clear of such rules, but other solvers and users may not.
    """
    terms = candidate.rule.terms
    masks = [term.covers(sample.table) for term in terms] if terms[1:] else []
    if not (masks and all(mask.any() for mask in masks)):
        return
    each = Moments.stack(map(sample.moments, masks))
    found = stray_losses(sample.moments(np.any(masks, axis=0)), each)
    for term, strays, *losses in zip(terms, *found, strict=True):
        if strays:
            shared, own = (float(loss**0.5 * sample.scaling.unit) for loss in losses)
            yield note("term_has_its_own_line", term=str(term), shared=shared, own=own)


def _dominant_errors(target: str, actual: np.ndarray, errors: np.ndarray) -> Iterator[Note]:
    """Yield a warning if two of the subgroup's held-out rows make up most of its error."""
    worst = np.argsort(abs(errors))[-2:]
    theirs, total = np.sum(errors[worst] ** 2), np.sum(errors**2)
    if theirs > max(_DOMINANT, _AVERAGE_ROWS / max(len(errors), 1)) * total > 0:
        values, share = actual[worst].tolist(), float(theirs / total)
        yield note("two_rows_dominate_the_error", target=target, values=values, share=share)


def _lost_coverage(candidate: Candidate, held_out: Table, coverage: Estimate) -> Iterator[Note]:
    """Yield warnings if the held-out rows are unlike those that the rule was made for."""
    if coverage.high < _SHRUNKEN * candidate.coverage:
        yield note("rule_applies_less_often", held_out=coverage.value, searched=candidate.coverage)
    for step in candidate.steps if len(candidate.steps) > 1 else ():
        expected = len(held_out) * step.rows / candidate.workings.term_table.total_rows
        if expected >= _HANDFUL and not step.term.covers(held_out).any():
            yield note("term_not_checked", term=str(step.term))


def warnings_from_record(finding: Finding) -> Iterator[Note]:
    """Yield the warnings that need no rows. They are not saved, since the record implies them."""
    for rule in finding.earlier:
        yield note("earlier_subgroup_left_aside", rule=str(rule))
    inside, outside = finding.reach_inside, finding.reach_outside
    # A predictor that is constant everywhere has a warning of its own, as have absent levels.
    varies = outside.lowest < outside.highest
    inestimable = varies & [not each.determined for each in finding.estimates[1:]]
    labels = []
    for variable, span in finding.model.design.spans.items():
        lacks_levels = variable.name in inside.without_reference or not inside.highest[span].all()
        if inestimable[span].any() and not (variable.contrasts is not None and lacks_levels):
            labels.append(variable.label)
    if labels:
        yield note("slopes_not_estimable", labels=labels)


def warnings_among_candidates(analysis: Analysis, finding: Finding) -> Iterator[Note]:
    """Yield a warning if cross-validation or a lower candidate casts doubt on the best one."""
    if finding is not analysis.best:
        return
    if (folds := analysis.cross_validation) and finding.conclusion.kind == "own":
        own, overall = folds.error.value, folds.overall_error_inside.value
        if own > MATERIAL_GAIN * overall:
            yield note("no_gain_in_cross_validation", own=own, overall=overall)
    confirmed = [number for number, each in enumerate(analysis.candidates, 1) if each.confirmed]
    if confirmed and not finding.confirmed:
        yield note("others_are_confirmed", numbers=confirmed)
