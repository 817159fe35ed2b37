"""Columns that all but give the target away, such as its logarithm or its bands."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from clr.data.table import Column, Table
from clr.formatting import listed
from clr.model.design import Design
from clr.model.selection import columns_used
from clr.records.finding import Finding
from clr.records.setup import Setup

_LOOKED_AT = 5000  # rows
_GIVEAWAY = 0.995  # rank correlation with the target


def giveaways(table: Table, design: Design, ruled: Sequence[str]) -> list[str]:
    """Among the columns of the line, and those that a rule may use."""
    some = table.take(np.arange(0, len(table), -(-len(table) // _LOOKED_AT)))
    target = pd.Series(design.response(some))
    return [n for n in dict.fromkeys([*design.inputs, *ruled]) if _gives_away(some[n], target)]


def warning_on(name: str, design: Design) -> str:
    target = design.target.name
    return (
        f"The column {name!r} all but gives {target!r} away. If it is computed from "
        f"{target!r}, or only known afterwards, keep it out of both the line and the rule."
    )


def to_leave_out(setup: Setup, warnings: Collection[str]) -> list[str]:
    """Those that an analysis warns of, unless its line would have no predictor without them."""
    design, options = setup.design, setup.options
    names = [each for each in columns_used(design, options) if warning_on(each, design) in warnings]
    return names if any(set(names).isdisjoint(v.columns) for v in design.predictors) else []


def advised_without(names: Sequence[str], finding: Finding) -> Finding:
    """Beside such a column, a search mostly finds how one is computed from the other."""
    if not names:
        return finding
    verdict, target = finding.verdict, finding.model.target
    restate, them = ("restate", "them") if names[1:] else ("restates", "it")
    advice = f"If {listed(names)} merely {restate} {target}, search again without {them}."
    if verdict.advice:
        advice += f" If not: {verdict.advice[0].lower()}{verdict.advice[1:]}"
    return replace(finding, verdict=replace(verdict, advice=advice))


def _gives_away(column: Column, target: pd.Series) -> bool:
    if column.kind in ("date", "duration"):
        return False
    if column.kind == "number":
        values = pd.Series(column.numbers)
        if values.nunique() > 20:
            known = values.notna()
            varies = target[known].nunique() > 1
            return varies and abs(values[known].rank().corr(target[known].rank())) >= _GIVEAWAY
    # Bands of the target: levels whose ranges do not overlap, which many rows never do by luck.
    codes = column.levels.codes
    sizes = np.bincount(codes + 1)[1:]
    if len(common := np.flatnonzero(sizes >= 10)) < 2 or sizes[common].sum() <= len(target) / 2:
        return False
    bands = sorted(np.quantile(target[codes == c], [0, 0.05, 0.95, 1]).tolist() for c in common)
    # Neighbours may share the value at the cut, if it was rounded afterwards.
    return all(low[3] <= high[0] and low[2] < high[1] for low, high in pairwise(bands))
