"""What generated code must know of the columns that it reads."""

from collections.abc import Iterable

from clr.data.columns import Kind
from clr.results.finding import Finding, conditions_of
from clr.results.setup import ColumnInfo


def column_kinds(finding: Finding, columns: Iterable[ColumnInfo]) -> dict[str, Kind]:
    """The kind of each column: as `columns` has it, or else as far as the finding shows it.

    A predictor that runs from 0 to 1 may be stored as yes/no. Code that reads a flag as a number
    also reads any other number, so "flag" is the safe guess.
    """
    kinds = {c.column: c.kind for c in conditions_of(finding) if c.kind}
    reach = finding.reach_outside
    for name, *ends in zip(finding.model.predictors, reach.lowest, reach.highest, strict=True):
        kinds[name] = "flag" if set(ends) <= {0, 1} else "number"
    return kinds | {column.name: column.kind for column in columns}
