"""One made-up row: the fields that it needs, and what a finding says about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.columns import Kind
from clr.data.table import Column
from clr.report.scoring import score_table
from clr.results.analysis import Analysis
from clr.results.finding import Finding, conditions_of
from clr.rules.conditions import Value
from clr.wording import show_interval, show_number


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    levels: tuple[str, ...]
    start: Value


@dataclass(frozen=True)
class Answer:
    """holds: for each term of the rule. cautions: what to know before believing the prediction."""

    prediction: str
    interval: str
    reason: str
    holds: tuple[bool, ...]
    cautions: tuple[str, ...]


def fields(analysis: Analysis, finding: Finding) -> list[Field]:
    """The rule's columns, then the predictors. They start from a row inside the rule, if any."""
    conditions = conditions_of(finding)
    known = {column.name: column for column in analysis.columns}
    averages = dict(zip(analysis.scaling.predictors, analysis.scaling.mean, strict=False))
    example = None
    if analysis.data is not None:
        example = analysis.data.table.iloc[[int(finding.covers(analysis.data.table).argmax())]]
    found = []
    for name in dict.fromkeys([*(each.column for each in conditions), *averages]):
        own = [each for each in conditions if each.column == name and each.kind]
        kind = (own[0].kind if own else known[name].kind if name in known else None) or "category"
        start = own[0].value if own else None
        if example is not None:
            start = _cell(example[name], kind)
        elif name in averages and not own:
            start = bool(averages[name] > 0.5) if kind == "flag" else float(f"{averages[name]:.4g}")
        named = [v for v in (start, *(each.value for each in own)) if isinstance(v, str)]
        levels = dict.fromkeys([*(known[name].levels if name in known else ()), *named])
        found.append(Field(name, kind, tuple(levels), start))
    return found


def answer(analysis: Analysis, finding: Finding, values: Mapping[str, Value]) -> Answer:
    row = pd.DataFrame([values], dtype=object)
    scored = score_table(analysis, row, finding)
    applies, term, prediction, low, high, _ = scored.table.iloc[0, len(values) :]
    reason = "No term holds, so this comes from the overall line, fitted on all searched rows."
    if applies:
        reason = f"Term {term} holds, so this comes from the subgroup's own line."
    show = partial(show_number, digits=4)
    interval = show_interval(low, high, show) or "–"
    holds = tuple(bool(each.covers(row)[0]) for each in finding.rule.terms)
    reason = reason if math.isfinite(prediction) else ""
    return Answer(show(prediction), interval, reason, holds, scored.notes)


def _cell(column: pd.Series, kind: Kind) -> Value:
    """The one value in `column`, as the type that its widget wants."""
    if columns.is_missing(column)[0]:
        return None
    if kind == "category":
        return columns.as_levels(column)[1][0]
    if kind == "date":
        return np.datetime64(columns.as_dates(column)[0]).astype(datetime)
    if kind == "flag":
        return bool(Column(column).flags[0])
    return float(columns.as_numbers(column)[0])
