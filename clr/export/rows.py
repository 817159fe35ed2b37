"""The rows behind a rule, a term or a point, with their errors."""

from __future__ import annotations

import numpy as np

from clr.records.analysis import rows_of
from clr.records.finding import Finding
from clr.rules.dnf import Rule


def errors_of(finding: Finding, positions: np.ndarray, own_line: bool = False) -> np.ndarray:
    """Actual minus predicted. `own_line`: by the subgroup's line, even outside the rule."""
    rows = rows_of(finding.setup).typed.take(positions)
    guess = (finding.model if own_line else finding).predict(rows)
    return finding.model.design.response(rows) - guess


def worst_first(finding: Finding, where: np.ndarray, own_line: bool = False) -> np.ndarray:
    """The positions in `analysis.rows()` at which a mask holds, by falling size of error."""
    positions = np.flatnonzero(where)
    return positions[np.argsort(-abs(errors_of(finding, positions, own_line)))]


def added_at(finding: Finding, step: int) -> np.ndarray:
    """(N,) the rows that the cover's `step`, from 1, is the first to hold for."""
    table, terms = rows_of(finding.setup).typed, [each.term for each in finding.steps]
    return terms[step - 1].covers(table) & ~Rule(terms[: step - 1]).covers(table)
