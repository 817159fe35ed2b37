"""What charts start from: a seeded sample of rows, and models on a common footing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from clr.errors import ClrError
from clr.model.design import Design
from clr.model.linear import LinearModel, Scaling
from clr.records.analysis import Analysis, finding_of, rows_of
from clr.records.finding import Finding
from clr.text.labels import in_sample

MAX_POINTS = 600  # for charts that draw each row; more make a page slow to appear
MAX_COUNTED = 20_000  # for charts that only count rows


@dataclass(frozen=True, eq=False)
class Shown:
    """The rows that a chart draws.

    source: words for them, such as "a random sample of 600 of the 9,000 searched rows".
    positions: where they are in the analysis's table.
    """

    table: pd.DataFrame
    source: str
    positions: np.ndarray


def subject(analysis: Analysis | Finding, candidate: Finding | None) -> tuple[Analysis, Finding]:
    """Return the analysis and finding to draw. A finding alone gets an analysis of its own."""
    if not isinstance(analysis, Finding):
        return analysis, finding_of(analysis, candidate)
    if candidate is not None:
        raise ClrError("Give a finding alone, or an analysis and then one of its candidates.")
    return Analysis(analysis.setup, (analysis,), None, None, (), ()), analysis


def sample(table: pd.DataFrame, where: np.ndarray, what: str, limit: int = MAX_POINTS) -> Shown:
    """Return the rows `where`, or a seeded sample of `limit` of them. `what` names them."""
    places = np.flatnonzero(where)
    source = f"the {len(places):,} {what}"
    if len(places) > limit:
        places = np.sort(np.random.default_rng(0).choice(places, limit, replace=False))
        source = f"a random sample of {limit:,} of {source}"
    return Shown(table.iloc[places], source, places)


def shown_rows(
    analysis: Analysis, side: Literal["checked", "searched"], limit: int = MAX_POINTS
) -> Shown:
    """Return the searched rows, or the checked ones, which are held out if any are."""
    data, kept = rows_of(analysis), in_sample(analysis.setup)
    if side == "checked" and analysis.rows_held_out:
        return sample(data.table, data.split.held_out, f"held-out rows{kept}", limit)
    return sample(data.table, ~data.split.held_out, f"searched rows{kept}", limit)


def on_predictors(model: LinearModel, predictors: tuple[str, ...]) -> LinearModel:
    """Return the same line over more predictors, with a slope of 0 for those that it lacks."""
    slopes = dict(zip(model.predictors, model.coef, strict=True))
    coef = np.array([slopes.get(name, 0.0) for name in predictors])
    return LinearModel(Design.plain(model.target, predictors), model.intercept, coef)


def usable_truth(truth: LinearModel | None, scaling: Scaling) -> tuple[LinearModel | None, str]:
    """Return the true model on the analysis's predictors, or None and why it is not drawn."""
    if truth is None:
        return None, ""
    needed = {name for name, slope in zip(truth.predictors, truth.coef, strict=True) if slope}
    if truth.target != scaling.target or not needed <= set(scaling.predictors):
        return None, "The true model is not drawn, since it has another target or more predictors."
    return on_predictors(truth, scaling.predictors), ""


def without_rounding(errors: np.ndarray, scaling: Scaling) -> np.ndarray:
    """Return errors with rounding noise set to 0, so that an axis does not magnify it."""
    return np.where(np.abs(errors) < 1e-10 * scaling.unit, 0.0, errors)
