"""The table's rows as the pages list them: numbered from 1, and led by their errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from clr.api.findings import Finding
from clr.charts.members import Bar
from clr.data.frames import beside
from clr.export.rows import added_at, errors_of, worst_first
from clr.formatting import decimals
from clr.rules.dnf import Term
from clr.text.labels import ORIGINAL, in_sample

GROUPS = ("Inside the rule", "Other rows", "All rows")
FAR = "Far-out rows"
_LARGEST_PAGE, _CELLS = 500, 30_000
Which = str | Term | int | Bar


class Listing(NamedTuple):
    """which: one of `groups`, a term, a step of the cover, or a bar of the profile."""

    finding: Finding
    which: Which

    @property
    def own_line(self) -> bool:
        """A term or a step is judged by the subgroup's line, as in its chart."""
        return isinstance(self.which, Term | int)

    @property
    def page_size(self) -> int:
        columns = len(self.finding.setup.require_rows().typed.names)
        return min(max(_CELLS // columns, 20), _LARGEST_PAGE)


def groups(finding: Finding) -> tuple[str, ...]:
    far = finding.comparison is not None and finding.comparison.far_rows
    return (FAR, *GROUPS) if finding.verdict.reason == "outliers" else GROUPS + (FAR,) * bool(far)


def positions(listing: Listing) -> np.ndarray:
    """In the analysis's table, worst first."""
    finding, which = listing
    table = finding.setup.require_rows().typed
    if isinstance(which, Term):
        where = which.covers(table)
    elif isinstance(which, Bar):
        where = which.rows
    elif isinstance(which, int):
        where = added_at(finding, which)
    elif which == FAR and finding.comparison is not None:
        where = np.isin(np.arange(len(table)), finding.comparison.far_rows)
    else:
        inside = finding.covers(table)
        where = dict(zip(GROUPS, (inside, ~inside, inside | True), strict=True))[which]
    return worst_first(finding, where, listing.own_line)


def shown(finding: Finding, places: np.ndarray, own_line: bool = False) -> pd.DataFrame:
    """Some rows with their errors. The columns that the finding uses come first."""
    data, design = finding.setup.require_rows(), finding.model.design
    part = data.typed.take(places)
    actual, errors = design.response(part), errors_of(finding, places, own_line)
    digits = min(decimals(finding.error) if finding.error else 15, 15)
    added = {
        f"Row{in_sample(finding.setup)}": part.frame.index + 1,
        "Actual": actual.round(digits + 1),
        "Predicted": (actual - errors).round(digits),
        "Error": errors.round(digits),
        "In the rule": finding.covers(part),
        "Held out": data.split.held_out[places],
    }
    names = [each.name for each in data.typed if each.role == "identifier"][:1]
    names += [*finding.rule.columns, *design.inputs, *part.names]
    rows = part.frame[list(dict.fromkeys(names))]
    whole = beside(rows, pd.DataFrame(added))
    return whole[[*whole.columns[rows.shape[1] :], *rows.columns]]


def for_reading(predictions: pd.DataFrame, finding: Finding) -> pd.DataFrame:
    """Predictions without the digits that lie far below their error. Downloads keep those."""
    places = decimals(finding.error) if finding.error else 15
    shown = predictions.round(min(places, 15))
    if "original" in predictions:  # on another scale, where the error is its interval's
        error = (predictions["original_high"] - predictions["original_low"]).quantile(0.1) / 4
        places = decimals(error) if 0 < error < np.inf else 15
        shown[list(ORIGINAL)] = predictions[list(ORIGINAL)].round(min(places, 15))
    return shown
