"""Warnings about one subgroup and its line. Each appears only where it applies."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from clr.assess.trial import Trial
from clr.data.table import Table
from clr.formatting import counted, listed, show_number, show_share
from clr.model.design import Design
from clr.model.fitting import CentredSVD, least_squares
from clr.model.linear import LinearModel
from clr.model.moments import Moments
from clr.records.candidate import Candidate
from clr.records.evidence import Estimate, Evidence
from clr.rules.conditions import show_value
from clr.solvers.difference.background import Background
from clr.solvers.pruning import stray_losses

_HANDFUL = 5  # rows


def finding_warnings(
    trial: Trial, candidate: Candidate, evidence: Evidence, errors: np.ndarray, compared: Background
) -> Iterator[str]:
    """errors: those of the held-out rows inside the rule."""
    scaling, terms = trial.problem.scaling, trial.first_terms(candidate.rule)
    fitted_on, checked = (terms >= 0) & trial.searched, (terms >= 0) & trial.checked
    yield from _level_warnings(candidate, trial.table)
    yield from _absent_level_warnings(scaling.design, trial.values[fitted_on])
    yield from _fit_warnings(candidate.model, trial.rows[fitted_on], terms[fitted_on])
    yield from _stray_warnings(candidate, compared)
    yield from _error_warnings(scaling.target, trial.values[checked, -1], errors)
    yield from _line_warnings(evidence)
    yield from _coverage_warnings(candidate, trial.table.take(trial.checked), evidence.coverage)


def _fit_warnings(model: LinearModel, rows: np.ndarray, terms: np.ndarray) -> Iterator[str]:
    """From the subgroup's searched rows (n, p), and the first term (n,) that holds for each."""
    yield from _thin_slopes(model.predictors, rows)
    few = max(3, len(rows) // 50)
    if len(rows) < 2 * rows.shape[1] + few:
        return
    loss = _loss(rows)
    explained = _r2(loss, rows)
    pull = CentredSVD.of(rows).leverage * (rows[:, -1] - np.median(rows[:, -1])) ** 2
    rest = rows[np.argsort(pull)[:-few]]
    if _collapses(explained, without := _r2(_loss(rest), rest)):
        yield (
            f"A few rows carry this fit: without the {few} most influential of the searched "
            f"rows, R² falls from {explained:.2f} to {without:.2f}. Check those rows."
        )
    elif terms.any() and _collapses(explained, within := _r2(loss, rows, terms)):
        yield (
            "This line mostly tells the rule's terms apart, so its slopes may not hold within any "
            f"one: on the searched rows R² is {explained:.2f}, but {within:.2f} inside the terms."
        )


def _stray_warnings(candidate: Candidate, background: Background) -> Iterator[str]:
    """The search keeps clear of such rules. Other solvers and users may not."""
    terms = candidate.rule.terms
    masks = [term.covers(background.table) for term in terms] if terms[1:] else []
    if not (masks and all(mask.any() for mask in masks)):
        return
    each = Moments.stack(map(background.moments, masks))
    found = stray_losses(background.moments(np.any(masks, axis=0)), each)
    for term, strays, shared, own in zip(terms, *found, strict=True):
        if strays:
            errors = [show_number(loss**0.5 * background.scaling.unit) for loss in (shared, own)]
            yield (
                f"The rule's terms do not share one line. Where {term}, the rule's line is "
                f"typically off by {errors[0]}, and a line of that term's own by {errors[1]}."
            )


def _absent_level_warnings(design: Design, values: np.ndarray) -> Iterator[str]:
    """From the subgroup's searched rows (n, d + 1), in the table's units."""
    for variable, span in design.spans.items():
        if (contrasts := variable.contrasts) is None:
            continue
        counts = values[:, span].sum(axis=0)
        pairs = [(contrasts.baseline, len(values) - counts.sum())]
        pairs += zip(contrasts.names, counts, strict=True)
        if absent := [level for level, count in pairs if not count]:
            yield (
                f"No searched row of this subgroup has {variable.name} = {listed(absent)}, so its "
                "line cannot compare with that. Such rows inside the rule count as out of range."
            )


def _error_warnings(target: str, actual: np.ndarray, errors: np.ndarray) -> Iterator[str]:
    """From the subgroup's held-out rows: the target's values, and the line's errors."""
    worst = np.argsort(abs(errors))[-2:]
    theirs, total = np.sum(errors[worst] ** 2), np.sum(errors**2)
    # Among few rows, any two make up a large part.
    if theirs > max(0.6, 14 / max(len(errors), 1)) * total > 0:
        values = " and ".join(show_value(float(f"{value:.6g}")) for value in actual[worst])
        yield (
            f"Two held-out rows, where {target} is {values}, make up {show_share(theirs / total)} "
            "of the squared error, so the typical error is uncertain. Check those rows."
        )


def _line_warnings(evidence: Evidence) -> Iterator[str]:
    """Quiet rows may be confirmed though their own line is the worse of the two there."""
    own, overall = evidence.error, evidence.overall_error_inside
    if own.value > overall.high:
        yield (
            "On the held-out rows in this subgroup, its own line does worse than the overall line "
            f"({show_number(own.value)} against {show_number(overall.value)}). Predictions inside "
            "the rule still use it, so the overall line may serve you better."
        )


def _level_warnings(candidate: Candidate, table: Table) -> Iterator[str]:
    """A misspelt level in a list, or after "is not", would not show in any other way."""
    typed = candidate.rule.terms if candidate.solver == "user" else ()
    for each in dict.fromkeys(c for term in typed for c in term.conditions):
        known = table[each.column].levels.names if each.levels and each.op != "==" else each.levels
        for level in each.levels:
            if level not in known and level not in each.order:
                yield f"No row has {level!r} for {each.column}. Check its spelling in the rule."


def _coverage_warnings(candidate: Candidate, held_out: Table, coverage: Estimate) -> Iterator[str]:
    """Later rows, or other groups, may be unlike those that the rule was made for."""
    if coverage.high < 0.8 * candidate.coverage:
        yield (
            f"The rule covers {show_share(coverage.value)} of the held-out rows, against "
            f"{show_share(candidate.coverage)} of the searched ones. Expect it to apply less often."
        )
    for step in candidate.steps if len(candidate.steps) > 1 else ():
        expected = len(held_out) * step.rows / candidate.workings.term_table.total_rows
        if expected >= _HANDFUL and not step.term.covers(held_out).any():
            yield f"No held-out row has {step.term}, so that part of the rule was not checked."


def _thin_slopes(predictors: Sequence[str], rows: np.ndarray) -> Iterator[str]:
    """A predictor that is the same in all but a handful of rows. The median is that value."""
    usual = np.median(rows[: 10 * _HANDFUL, 1:-1], axis=0)
    for name, others in zip(predictors, (rows[:, 1:-1] != usual).sum(axis=0), strict=True):
        if 0 < others <= min(_HANDFUL, len(rows) // 10):
            yield f"The slope of {name} rests on {counted(others, 'searched row')} alone."


def _collapses(before: float, after: float) -> bool:
    return before - after > max(0.25, before / 2)


def _loss(rows: np.ndarray) -> float:
    """The mean squared error of the rows' own fit."""
    return float(np.mean((rows @ least_squares(rows)) ** 2))


def _r2(loss: float, rows: np.ndarray, groups: np.ndarray | None = None) -> float:
    """That of a fit with this loss; with `groups`, against guessing each group's own average."""
    target = pd.Series(rows[:, -1])
    centre = target.mean() if groups is None else target.groupby(groups).transform("mean")
    spread = np.mean((target - centre) ** 2)
    return float(1 - loss / spread) if spread > 1e-20 else 0.0
