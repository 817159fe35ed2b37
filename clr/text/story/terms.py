"""Which terms suit a candidate's line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from clr.formatting import counted, roughly, show_number, show_share
from clr.records.finding import Finding
from clr.text.story.probe import Probe

_AS_CLOSE = 1.1  # times the error of the rule's worst term


class Suiting(NamedTuple):
    """holds: (T,) whether each term on show suits the line. yes, no: what that is called."""

    holds: np.ndarray
    yes: str
    no: str


def suiting(finding: Finding) -> Suiting | None:
    """For a close fit, the cover's limit on summed loss. A difference was never held to that, so
    there it is which of the two lines is nearer, which is not known without the rows.
    """
    if not finding.is_difference:
        return Suiting(finding.workings.eligible, "Within the error budget", "Over the budget")
    if finding.setup.data is None:
        return None
    probe = Probe.of(finding)
    if (rest := probe.misses_of_the_rest) is None:
        return None
    masks = (term.covers(probe.table) for term in finding.workings.term_table.terms)
    nearer = [probe.typical(probe.misses, mask) < probe.typical(rest, mask) for mask in masks]
    return Suiting(np.array(nearer), "Nearer the subgroup's line", "Nearer the other rows' line")


def on_terms(finding: Finding) -> str:
    errors = np.sqrt(finding.workings.term_losses).round(10)
    chosen = np.array([term in finding.rule.terms for term in finding.workings.term_table.terms])
    own, others = errors[chosen], errors[~chosen]
    ends = " to ".join(dict.fromkeys(roughly(each) for each in (own.min(), own.max())))
    its = "one term" if len(own) == 1 else f"{len(own)} terms"
    fit = f"is typically off by {ends} on the rule's {its}"
    if not len(others):
        return f"The line {fit}."
    rest = counted(len(others), "other term")
    if finding.is_difference:
        return (
            f"This rule is judged by how its line differs, and not by a low error: the line "
            f"{fit}, and by about {roughly(np.median(others))} on the {rest} shown."
        )
    close = int((others <= _AS_CLOSE * own.max()).sum())
    return (
        f"The line {fit}. Of the {rest} shown, it fits {close or 'none'} about as closely or better"
        + (
            f", and is off by up to {roughly(others.max())} on the rest."
            if 0 < close < len(others)
            else f", and is off by about {roughly(np.median(others))}."
        )
    )


def term_standing(finding: Finding, index: int, suits: Suiting | None) -> str:
    """For one of the terms on show."""
    table, standing = finding.workings.term_table, "Not in the rule"
    term, rows = table.terms[index], table.rows[index]
    error = round(finding.workings.term_losses[index] ** 0.5, 10)
    if term in finding.rule.terms:
        standing = f"Term {finding.rule.terms.index(term) + 1} of the rule"
    elif suits is not None:
        standing = suits.yes if suits.holds[index] else suits.no
    about = "about " * (finding.setup.sampled and term not in finding.rule.terms)
    return (
        f"{standing}. Holds for {about}{rows:,} searched rows "
        f"({show_share(rows / table.total_rows)}), on which the line is typically off by "
        f"{show_number(error)}."
    )
