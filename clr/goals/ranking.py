"""The order of findings where differences were sought: what is most worth knowing comes first."""

from collections.abc import Sequence

import numpy as np

from clr.data.table import Table
from clr.goals.goal import Tested
from clr.records.evidence import SIGNIFICANCE
from clr.records.finding import Finding, is_barely_quieter
from clr.solvers.difference.run import SLOPES_PREFERENCE
from clr.solvers.difference.space import overlap_of_splits
from clr.solvers.proposals import DIFFERENT

_ROWS_FOR_OVERLAP = 20_000  # enough to tell an overlap to two decimals


def by_interest(tested: Sequence[Tested], table: Table) -> tuple[Finding, ...]:
    """Return the findings in order of interest, without any that repeats an earlier one.

    The sum-of-squares solver's candidates all stay, since the views of its working show them.
    """
    if not any(each.finding.is_difference for each in tested):
        return tuple(each.finding for each in tested)
    some = table.take(np.arange(0, len(table), len(table) // _ROWS_FOR_OVERLAP + 1))
    kept: list[tuple[Tested, np.ndarray]] = []
    for each in sorted(tested, key=_place):
        finding, mask = each.finding, each.finding.rule.covers(some)
        repeats = any(
            _subject(each) == _subject(other)
            or (
                finding.is_difference != other.finding.is_difference
                and overlap_of_splits(mask, rows) >= DIFFERENT
            )
            for other, rows in kept
        )
        if finding.solver == "sos" or not repeats:
            kept.append((each, mask))
    return tuple(each.finding for each, _ in kept)


def _subject(tested: Tested) -> object:
    """Return what a finding is about. One curve or set of far rows shows in many subgroups."""
    finding, reason, found = tested.finding, tested.reason, tested.finding.comparison
    if not finding.is_difference or found is None:
        return finding
    subjects = {"curve": found.focus, "slopes": (found.focus, *sorted(finding.rule.columns))}
    return reason if reason in ("scale", "outliers") else subjects.get(reason or "", finding)


def _place(tested: Tested) -> tuple[int, float]:
    """Return a finding's class, and its place within the class. Ties keep the solvers' order.

    The classes are: a sharp line; a difference that matters and can be put in a sentence; one that
    matters and cannot; a close fit; whatever is slight; and last what chance explains.
    """
    finding, reason, found = tested.finding, tested.reason, tested.finding.comparison
    if found is None or tested.p_value > SIGNIFICANCE:
        return 5 if finding.is_difference else 6, 0
    if is_barely_quieter(finding.evidence, reason):
        return 4, 0
    if not finding.is_difference:
        return 0 if found.sharp and reason not in ("curve", "scale", "outliers") else 3, 0
    if not found.matters:
        return 4, -found.effect_size
    # A difference that is spread thinly over correlated predictors makes no sentence.
    if reason == "outliers" or not (found.focus_differs or reason in ("level", "scale")):
        return 2, -found.effect_size
    if reason == "slopes":
        return 1, -max(SLOPES_PREFERENCE * found.effect_size**2, found.height_effect_size**2)
    return 1, -(found.effect_size**2)
