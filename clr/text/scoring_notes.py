"""What deserves attention in rows that were scored: counted first, and then put into words."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from clr.data import columns
from clr.errors import ClrError
from clr.formatting import counted, listed, quoted
from clr.model.design import RARE
from clr.model.transforms import undoing
from clr.records.finding import Finding, conditions_of, earlier_rule
from clr.records.setup import Setup

_MOST_UNSEEN = 10_000  # levels of one column that are remembered


@dataclass
class Seen:
    """It grows with each part of a table, so that the notes on a long one count all its rows.

    rows: by concern, or by (concern, column). respelt, unseen: levels, by column.
    """

    rows: Counter[str | tuple[str, str]] = field(default_factory=Counter)
    renamed: dict[str, str] = field(default_factory=dict)
    respelt: dict[str, dict[str, str]] = field(default_factory=dict)
    unseen: dict[str, list[str]] = field(default_factory=dict)

    def count_unseen(self, column: str, levels: list[str], where: np.ndarray) -> None:
        self.unseen[column] = sorted({*self.unseen.get(column, ()), *levels})[:_MOST_UNSEEN]
        self.rows["unseen", column] += int(where.sum())

    def count(
        self, finding: Finding, table: pd.DataFrame, inputs: pd.DataFrame, scored: pd.DataFrame
    ) -> None:
        """table: as it was given. inputs: the columns that were scored, spelt as in fitting."""
        design, predicted = finding.model.design, scored["prediction"].notna().to_numpy()
        gaps = np.isnan(design.matrix(inputs)[:, [span.start for span in design.spans.values()]])
        marks: dict[str | tuple[str, str], np.ndarray] = {
            "all": np.ones(len(table), bool),
            "gap": gaps.any(axis=1),
            "rule gap": np.zeros(len(table), bool),
            "beyond": scored["out_of_range"].to_numpy() & predicted,
            "aside": earlier_rule(finding).covers(inputs),
            "bare": scored["low"].isna().to_numpy() & predicted,
            "negative": (scored["low"] < 0).to_numpy() & ("original" not in scored),
        }
        marks |= {("gap", v.name): gap for v, gap in zip(design.predictors, gaps.T, strict=True)}
        for name in dict.fromkeys(each.column for each in conditions_of(finding) if each.kind):
            marks["rule gap", name] = columns.is_missing(inputs[name]) & ~marks["gap"]
            marks["rule gap"] |= marks["rule gap", name]
        with suppress(ClrError):  # no prediction needs the filter's columns, so they may be lacking
            if where := finding.setup.options.where:
                others = table.drop(columns=inputs.columns, errors="ignore")
                marks["outside"] = ~where.covers(pd.concat([inputs, others], axis=1))
        self.rows.update({concern: int(mark.sum()) for concern, mark in marks.items()})

    def words(self, concern: str | tuple[str, str]) -> str:
        """Empty if no row is concerned."""
        return counted(self.rows[concern], "row") if self.rows[concern] else ""

    def by_column(self, concern: str) -> str:
        own = ((k[1], n) for k, n in self.rows.items() if isinstance(k, tuple) and k[0] == concern)
        return listed(f"{quoted(name)} ({count:,})" for name, count in own if count)


def notes_on(finding: Finding, seen: Seen) -> tuple[str, ...]:
    return (
        *_on_spelling(finding, seen),
        *_on_gaps(finding, seen),
        *_on_predictions(finding, seen),
        *_on_scope(finding.setup, seen),
        *scale_notes(finding.setup),
    )


def scale_notes(setup: Setup) -> list[str]:
    if (way_back := undoing(setup.design.target.expression)) is None:
        return []
    return [
        f"The prediction is of {setup.scaling.target}. “original” turns it back into "
        f"{way_back[0]}, and is a median: an average would differ."
    ]


def _on_spelling(finding: Finding, seen: Seen) -> Iterator[str]:
    for source, name in seen.renamed.items():
        yield f"Column {quoted(source)} was taken for {quoted(name)}."
    for name, changed in seen.respelt.items():
        if changed:
            pairs = (f"{quoted(a)} as {quoted(b)}" for a, b in sorted(changed.items()))
            yield f"In column {quoted(name)}, read {listed(pairs)}."
        if (levels := seen.unseen.get(name)) and (fate := _if_unseen(finding, name)):
            named = listed(map(quoted, levels)) + ", at least" * (len(levels) == _MOST_UNSEEN)
            yield (
                f"Column {quoted(name)} has levels that the analysis never saw, in "
                f"{seen.words(('unseen', name))}: {named}. "
                f"Such a level {fate}, so treat those predictions with care."
            )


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


def _on_gaps(finding: Finding, seen: Seen) -> Iterator[str]:
    if rows := seen.words("gap"):
        computed = any(each.inputs for each in finding.model.design.predictors)
        yield (
            f"There is no prediction for {rows}, where a predictor is missing or infinite"
            f"{', or has no value there' * computed}: {seen.by_column('gap')}."
        )
    if rows := seen.words("rule gap"):
        yield (
            f"A value that the rule looks at is missing in {rows}: {seen.by_column('rule gap')}. "
            "A missing value meets no comparison, so the overall model predicts there unless "
            "another part of the rule holds."
        )


def _on_predictions(finding: Finding, seen: Seen) -> Iterator[str]:
    if rows := seen.words("beyond"):
        yield (
            f"A predictor lies outside the range that its model was fitted on in {rows} "
            "(marked out_of_range). The line may not hold there."
        )
    if rows := seen.words("aside"):
        yield (
            f"There is no prediction for {rows} of an earlier subgroup. Use that subgroup's own "
            "model there."
        )
    if rows := seen.words("bare"):
        yield f"There is no interval for {rows}: too few rows were held out to measure one."
    if not finding.confirmed:
        yield "This rule was not confirmed on held-out rows, so it may be a fluke."


def _on_scope(setup: Setup, seen: Seen) -> Iterator[str]:
    data, rows = setup.data, seen.words("negative")
    if rows and data is not None and setup.design.response(data.typed).min() >= 0:
        yield (
            f"The interval reaches below 0{f' for {rows}' * (seen.rows['all'] > 1)}, though "
            f"{setup.scaling.target} never does{setup.in_sample}. It is as wide below the "
            "prediction as above."
        )
    if rows := seen.words("outside"):
        yield (
            f"The lines were fitted only where {setup.options.where}, and may not hold for the "
            f"{rows} outside that."
        )
