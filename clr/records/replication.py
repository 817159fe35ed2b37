"""The record of a finding that was tested again on new rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from clr.notes import Note
from clr.records.evidence import Estimate
from clr.records.finding import Finding


class Figure(NamedTuple):
    """One figure as the analysis had it, and on the new rows. It is NaN where they cannot tell."""

    original: Estimate
    new: Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Replication:
    """A finding whose rule was held fixed and tested on new rows.

    holds: whether the new rows bear it out, or None if they are too few to tell.
    lacks_power: whether it fails though the new rows also agree with the original figure.
    rows, rows_inside: the new rows that could be used, and those of them that meet the rule.
    claim: the name of the figure that was tested: "difference", "height" or "error".
    estimates: the figures by name. coded_notes: on how the new rows were read and selected.
    """

    finding: Finding
    holds: bool | None
    lacks_power: bool
    rows: int
    rows_inside: int
    claim: str
    estimates: dict[str, Figure]
    coded_notes: tuple[Note, ...]
