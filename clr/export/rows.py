"""The rows behind a rule, a term or a point, with their errors."""

from __future__ import annotations

import numpy as np

from clr.records.finding import Finding
from clr.rules.dnf import Rule


def errors_of(finding: Finding, positions: np.ndarray, own_line: bool = False) -> np.ndarray:
    """Return actual minus predicted. With `own_line`, the subgroup's line predicts every row."""
    rows = finding.setup.require_rows().typed.take(positions)
    guess = (finding.model if own_line else finding).predict(rows)
    return finding.model.design.response(rows) - guess


def worst_first(finding: Finding, where: np.ndarray, own_line: bool = False) -> np.ndarray:
    """Return the positions in `analysis.rows()` where a mask holds, largest error first."""
    positions = np.flatnonzero(where)
    return positions[np.argsort(-abs(errors_of(finding, positions, own_line)))]


def added_at(finding: Finding, step: int) -> np.ndarray:
    """Return a mask (N,) of the rows that the cover first reaches at `step`, counted from 1."""
    table, terms = finding.setup.require_rows().typed, [each.term for each in finding.steps]
    return terms[step - 1].covers(table) & ~Rule(terms[: step - 1]).covers(table)
