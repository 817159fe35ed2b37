"""Where differences were sought: what is most worth knowing comes first, and is said once."""

from collections.abc import Sequence

import numpy as np

from clr.data.table import Table
from clr.records.finding import Finding
from clr.records.verdict import SIGNIFICANCE
from clr.solvers.difference.families import overlap_of_splits
from clr.solvers.difference.run import DWARFED
from clr.solvers.proposals import DIFFERENT
from clr.text.headline import is_slight

_LOOKED_AT = 20_000  # rows


def in_order(findings: Sequence[Finding], table: Table) -> tuple[Finding, ...]:
    if all(each.objective != "difference" for each in findings):
        return tuple(findings)
    some = table.take(np.arange(0, len(table), len(table) // _LOOKED_AT + 1))
    kept: dict[Finding, np.ndarray] = {}
    for each in sorted(findings, key=_rank):
        mask = each.rule.covers(some)
        repeats = any(
            _account(each) == _account(other)
            or (each.objective != other.objective and overlap_of_splits(mask, rows) >= DIFFERENT)
            for other, rows in kept.items()
        )
        if each.solver == "sos" or not repeats:
            kept[each] = mask
    return tuple(kept)


def _account(finding: Finding) -> object:
    """One curve, one change of scale or one set of far rows shows in many subgroups."""
    reason, found = finding.verdict.reason, finding.comparison
    if finding.objective != "difference" or found is None:
        return finding
    accounts = {"curve": found.focus, "slopes": (found.focus, *sorted(finding.rule.columns))}
    return reason if reason in ("scale", "outliers") else accounts.get(reason or "", finding)


def _rank(finding: Finding) -> tuple[int, float]:
    """A sharp line, differences that matter, close fits, slight differences, then the rest.

    Ties keep the solver's order.
    """
    found, reason = finding.comparison, finding.verdict.reason
    if found is None or not finding.evidence.p_value <= SIGNIFICANCE:
        return 5 if finding.objective == "difference" else 6, 0
    if is_slight(finding):
        return 4, 0
    if finding.objective != "difference":
        return 0 if found.sharp and reason not in ("curve", "scale", "outliers") else 3, 0
    if not found.matters:
        return 4, -found.worth
    # A difference that is spread thinly over correlated predictors makes no sentence.
    if reason == "outliers" or not (found.focus_differs or reason in ("level", "scale")):
        return 2, -found.worth
    if reason == "slopes":
        return 1, -max(DWARFED * found.worth**2, found.height_worth**2)
    return 1, -(found.worth**2)
