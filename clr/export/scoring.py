"""Apply a finding to new rows."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.columns import Kind
from clr.data.frames import Frame, as_frame, beside, with_dated_index
from clr.data.reading import Reading, read_file
from clr.data.reading.sources import Source
from clr.errors import ClrError
from clr.export.columns import known_columns
from clr.formatting import folded, listed, quoted
from clr.records.analysis import Analysis, finding_of
from clr.records.finding import Finding, conditions_of
from clr.text.scoring_notes import Seen, notes_on


@dataclass(frozen=True, eq=False)
class Scored:
    """The rows as they were given, `Finding.predictions` for them, and notes on both."""

    given: pd.DataFrame
    predictions: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        return beside(self.given, self.predictions)


def score_file(
    analysis: Analysis, source: Source, candidate: Finding | None = None, **reading_options: Any
) -> Scored:
    """Score a file. Its columns are read as the kinds they were when the model was fitted."""
    finding = finding_of(analysis, candidate)
    reading = read_for(finding, source, **reading_options)
    scored = score_table(analysis, reading.table, finding)
    return replace(scored, notes=reading.notes + scored.notes)


def read_for(finding: Finding, source: Source, **reading_options: Any) -> Reading:
    given = dict(reading_options.get("types") or {})
    reading_options["types"] = types_for(finding) | given
    return read_file(source, **reading_options)


def types_for(finding: Finding) -> dict[str, Kind]:
    """The kinds as which a new file's columns are read."""
    where = finding.setup.options.where
    filtered = [each for term in where.terms for each in term.conditions] if where else []
    kinds = {each.column: each.kind for each in filtered} | needed_kinds(finding)
    return {name: kind for name, kind in kinds.items() if kind}


def score_table(analysis: Analysis, table: Frame, candidate: Finding | None = None) -> Scored:
    """Score a table. It needs the candidate's predictors and its rule's columns, and no others."""
    finding, table, seen = finding_of(analysis, candidate), as_frame(table), Seen()
    predictions = score_part(finding, table, seen)
    return Scored(table, predictions, notes_on(finding, seen))


def score_part(finding: Finding, table: pd.DataFrame, seen: Seen) -> pd.DataFrame:
    """The predictions for some of a table's rows. What deserves a note is added to `seen`."""
    inputs = _needed_columns(with_dated_index(table), _needed(finding), seen)
    for name, (known, complete) in _known_levels(finding).items():
        inputs[name] = _respelt(inputs[name], known, complete, seen)
    predictions = finding.predictions(inputs)
    seen.count(finding, table, inputs, predictions)
    return predictions


def needed_kinds(finding: Finding) -> dict[str, Kind | None]:
    """The rule's columns, then the line's, each with the kind as which it is read, if any."""
    stored = {name: column.kind for name, column in known_columns(finding).items()}
    kinds = {each.column: stored.get(each.column) for each in conditions_of(finding)}
    by_level = {each.column for each in conditions_of(finding) if each.levels}
    for each in finding.model.design.predictors:
        for name in each.columns:
            numerals = stored[name] == "category" and not each.contrasts and name not in by_level
            kinds[name] = "number" if numerals else stored[name]
    return kinds


def _needed(finding: Finding) -> list[str]:
    return list(dict.fromkeys([*finding.model.design.inputs, *needed_kinds(finding)]))


def _needed_columns(table: pd.DataFrame, needed: list[str], seen: Seen) -> pd.DataFrame:
    """The needed columns under the names that they were fitted with."""
    spare = {folded(name): name for name in table.columns if name not in needed}
    found = {n: n if n in table.columns else spare.get(folded(n)) for n in needed}
    if lacking := [name for name, source in found.items() if source is None]:
        hints = (
            f" Is {quoted(spare[close])} meant to be {quoted(name)}?"
            for name in lacking
            for close in get_close_matches(folded(name), spare, n=1, cutoff=0.75)
        )
        what, them = ("column", "it") if len(lacking) == 1 else ("columns", "them")
        raise ClrError(
            f"The rule and its model need the {what} {listed(map(quoted, lacking))}, which this "
            f"table lacks. Add or rename {them}.{''.join(hints)}"
        )
    seen.renamed |= {str(source): name for name, source in found.items() if source != name}
    return table[list(found.values())].set_axis(needed, axis=1)


def _known_levels(finding: Finding) -> dict[str, tuple[list[str], bool]]:
    """For each text column in use: the levels that are known, and whether those are all."""
    seen = {name: list(column.levels) for name, column in known_columns(finding).items()}
    named: dict[str, list[str]] = {}
    for condition in conditions_of(finding):
        if condition.levels:
            named.setdefault(condition.column, []).extend(condition.levels)
    whole = {name for name, levels in seen.items() if levels}
    for each in finding.model.design.predictors:
        if (contrasts := each.contrasts) is not None:
            named.setdefault(each.name, []).extend([contrasts.reference, *contrasts.levels])
            whole |= set() if contrasts.pooled else {each.name}
    return {name: (seen.get(name, []) + own, name in whole) for name, own in named.items()}


def _respelt(column: pd.Series, known: list[str], complete: bool, seen: Seen) -> np.ndarray:
    """The levels as they were spelt in fitting, where only case or spaces differ."""
    codes, levels = columns.as_levels(column)
    spellings, name = {folded(level): level for level in known}, str(column.name)
    read = [level if level in known else spellings.get(folded(level), level) for level in levels]
    changed = {a: b for a, b in zip(levels, read, strict=True) if a != b}
    seen.respelt.setdefault(name, {}).update(changed)
    if complete and (unseen := [place for place, level in enumerate(read) if level not in known]):
        seen.count_unseen(name, [levels[place] for place in unseen], np.isin(codes, unseen))
    return np.array([*read, None], dtype=object)[codes]
