"""Apply a finding to new rows, and say what about them deserves attention."""

from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.columns import Kind
from clr.data.frames import Frame, as_frame, with_dated_index
from clr.data.reading import Reading, read_file
from clr.data.reading.sources import Source
from clr.errors import ClrError
from clr.model.design import RARE
from clr.model.transforms import undoing
from clr.report.code.columns import columns_of
from clr.results.analysis import Analysis, beside, finding_of
from clr.results.finding import Finding, conditions_of, set_aside
from clr.wording import counted, folded, listed, quoted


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
    reading = read_for(analysis, source, finding, **reading_options)
    scored = score_table(analysis, reading.table, finding)
    return replace(scored, notes=reading.notes + scored.notes)


def read_for(
    analysis: Analysis, source: Source, finding: Finding, **reading_options: Any
) -> Reading:
    where = analysis.options.where
    filtered = [each for term in where.terms for each in term.conditions] if where else []
    kinds = {each.column: each.kind for each in filtered} | needed_kinds(finding)
    types = {name: kind for name, kind in kinds.items() if kind}
    reading_options["types"] = types | dict(reading_options.get("types") or {})
    return read_file(source, **reading_options)


def score_table(analysis: Analysis, table: Frame, candidate: Finding | None = None) -> Scored:
    """Score a table. It needs the candidate's predictors and its rule's columns, and no others."""
    finding, table = finding_of(analysis, candidate), as_frame(table)
    inputs, notes = _needed_columns(with_dated_index(table), _needed(finding))
    for name, (known, complete) in _known_levels(finding).items():
        inputs[name], remarks = _respelt(inputs[name], known, _if_unseen(finding, name) * complete)
        notes += remarks
    predictions = finding.predictions(inputs)
    notes += _gap_notes(finding, inputs) + _prediction_notes(finding, inputs, predictions)
    notes += _below_zero(analysis, predictions) + _scope_notes(analysis, table)
    return Scored(table, predictions, tuple(notes + scale_notes(analysis)))


def needed_kinds(finding: Finding) -> dict[str, Kind | None]:
    """The rule's columns, then the line's, each with the kind as which it is read, if any."""
    stored = {name: column.kind for name, column in columns_of(finding).items()}
    kinds = {each.column: stored.get(each.column) for each in conditions_of(finding)}
    by_level = {each.column for each in conditions_of(finding) if each.levels}
    for each in finding.model.design.predictors:
        for name in each.columns:
            numerals = stored[name] == "category" and not each.contrasts and name not in by_level
            kinds[name] = "number" if numerals else stored[name]
    return kinds


def _needed(finding: Finding) -> list[str]:
    return list(dict.fromkeys([*finding.model.design.inputs, *needed_kinds(finding)]))


def _needed_columns(table: pd.DataFrame, needed: list[str]) -> tuple[pd.DataFrame, list[str]]:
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
    notes = [f"Column {quoted(s)} was taken for {quoted(n)}." for n, s in found.items() if s != n]
    return table[list(found.values())].set_axis(needed, axis=1), notes


def _known_levels(finding: Finding) -> dict[str, tuple[list[str], bool]]:
    """For each text column in use: the levels that are known, and whether those are all."""
    seen = {name: list(column.levels) for name, column in columns_of(finding).items()}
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


def _if_unseen(finding: Finding, name: str) -> str:
    """What becomes of a level that the analysis never saw."""
    fates = []
    if any(each.column == name and each.levels for each in conditions_of(finding)):
        fates.append("meets every “is not” condition and no other")
    for each in finding.model.design.predictors:
        if each.name == name and (contrasts := each.contrasts):
            fates.append(
                f"counts as {RARE if contrasts.pooled else contrasts.baseline} in the line"
            )
    return ", and ".join(fates)


def _respelt(column: pd.Series, known: list[str], fate: str) -> tuple[np.ndarray, list[str]]:
    """The levels as they were spelt in fitting, where only case or spaces differ."""
    codes, levels = columns.as_levels(column)
    spellings = {folded(level): level for level in known}
    read = [level if level in known else spellings.get(folded(level), level) for level in levels]
    notes = []
    if changed := [
        f"{quoted(a)} as {quoted(b)}" for a, b in zip(levels, read, strict=True) if a != b
    ]:
        notes.append(f"In column {quoted(column.name)}, read {listed(changed)}.")
    if fate and (unseen := [place for place, level in enumerate(read) if level not in known]):
        notes.append(
            f"Column {quoted(column.name)} has levels that the analysis never saw, in "
            f"{_rows(np.isin(codes, unseen))}: {listed(quoted(levels[i]) for i in unseen)}. "
            f"Such a level {fate}, so treat those predictions with care."
        )
    return np.array([*read, None], dtype=object)[codes], notes


def _gap_notes(finding: Finding, inputs: pd.DataFrame) -> list[str]:
    notes = []
    design = finding.model.design
    predictors = tuple(each.name for each in design.predictors)
    firsts = [span.start for span in design.spans.values()]
    if (gaps := np.isnan(design.matrix(inputs)[:, firsts])).any():
        notes.append(
            f"There is no prediction for {_rows(gaps)}, where a predictor is missing "
            f"or infinite{', or has no value there' * any(v.inputs for v in design.predictors)}: "
            f"{_named(predictors, gaps)}."
        )
    compared = tuple(dict.fromkeys(c.column for c in conditions_of(finding) if c.kind))
    unknown = np.array([columns.is_missing(inputs[name]) for name in compared], bool)
    gaps = unknown.reshape(len(compared), len(inputs)).T & ~gaps.any(axis=1, keepdims=True)
    if gaps.any():
        notes.append(
            f"A value that the rule looks at is missing in {_rows(gaps)}: "
            f"{_named(compared, gaps)}. A missing value meets no comparison, so the overall model "
            "predicts there unless another part of the rule holds."
        )
    return notes


def _prediction_notes(finding: Finding, inputs: pd.DataFrame, scored: pd.DataFrame) -> list[str]:
    notes = []
    predicted = scored["prediction"].notna().to_numpy()
    if (beyond := scored["out_of_range"].to_numpy() & predicted).any():
        notes.append(
            f"A predictor lies outside the range that its model was fitted on in {_rows(beyond)} "
            "(marked out_of_range). The line may not hold there."
        )
    if (aside := set_aside(finding).covers(inputs)).any():
        notes.append(
            f"There is no prediction for {_rows(aside)} of an earlier subgroup. Use that "
            "subgroup's own model there."
        )
    if (bare := scored["low"].isna().to_numpy() & predicted).any():
        notes.append(
            f"There is no interval for {_rows(bare)}: too few rows were held out to measure one."
        )
    if not finding.confirmed:
        notes.append("This rule was not confirmed on held-out rows, so it may be a fluke.")
    return notes


def _scope_notes(analysis: Analysis, table: pd.DataFrame) -> list[str]:
    notes, where = [], analysis.options.where
    with suppress(ClrError):  # no prediction needs the filter's columns, so they may be lacking
        if where and (others := ~where.covers(table)).any():
            notes.append(
                f"The lines were fitted only where {where}, and may not hold for the "
                f"{_rows(others)} outside that."
            )
    return notes


def scale_notes(analysis: Analysis) -> list[str]:
    way_back = undoing(analysis.setup.design.target.expression)
    return (
        []
        if way_back is None
        else [
            f"The prediction is of {analysis.target}. “original” turns it back into {way_back[0]}, "
            "and is a median: an average would differ."
        ]
    )


def _below_zero(analysis: Analysis, scored: pd.DataFrame) -> list[str]:
    negative = (scored["low"] < 0).to_numpy()
    if (
        analysis.data is None
        or "original" in scored
        or not negative.any()
        or analysis.setup.design.response(analysis.data.typed).min() < 0
    ):
        return []
    which = f" for {_rows(negative)}" if len(scored) > 1 else ""
    return [
        f"The interval reaches below 0{which}, though {analysis.target} never does. "
        "It is as wide below the prediction as above."
    ]


def _rows(where: np.ndarray) -> str:
    """How many rows of the (N,) or (N, m) mask are marked, in words."""
    return counted(len(np.unique(where.nonzero()[0])), "row")


def _named(names: tuple[str, ...], gaps: np.ndarray) -> str:
    counts = zip(names, gaps.sum(axis=0), strict=True)
    return listed(f"{quoted(name)} ({count:,})" for name, count in counts if count)
