"""What is known of the columns that a finding reads, for scoring new rows and writing code."""

from clr.records.finding import Finding, conditions_of
from clr.records.setup import ColumnInfo


def known_columns(finding: Finding) -> dict[str, ColumnInfo]:
    """Each column as the analysis read it, or else as far as a condition shows its kind."""
    known = {column.name: column for column in finding.setup.columns}
    data = finding.setup.data
    for each in conditions_of(finding):  # a user's rule may use columns that the analysis did not
        if each.column not in known and data is not None and each.column in data.typed:
            known[each.column] = ColumnInfo.of(data.typed[each.column])
        elif each.column not in known and each.kind:
            known[each.column] = ColumnInfo(each.column, each.kind, ())
    return known
