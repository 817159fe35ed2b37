"""A short line: the predictors that `max_predictors` keeps, chosen on the searched rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from clr.data.table import Table
from clr.model.design import Design
from clr.model.relevance import most_relevant
from clr.model.selection import weights_of
from clr.options import MAX_PREDICTORS, Options
from clr.progress import Clock
from clr.rules.dnf import Rule
from clr.solve import solve
from clr.solvers.problem import MIN_ROWS, pose

_PILOT = 30  # predictors in the search that shows where to choose


def shortened(
    table: Table, design: Design, options: Options, clock: Clock, rule: Rule | None = None
) -> Design:
    """What matters inside a subgroup may not matter overall, so a pilot search goes first."""
    keep = options.max_predictors
    if keep is None or len(design.predictors) <= keep or len(table) < MIN_ROWS:
        return design
    values, weights = design.values(table), weights_of(table, options)
    everywhere, room = np.ones(len(table), bool), min(MAX_PREDICTORS, len(table) // 2)
    if rule is None:
        few = most_relevant(design, values, weights, [everywhere], _PILOT, max(room // 2, 1))
        quick = replace(options, solver="search", max_error=None)
        quick = replace(quick, objective="error") if quick.objective == "auto" else quick
        pilot = pose(table, few if few.predictors else design, quick)
        rule = solve(pilot, Clock(deadline=clock.deadline)).candidates[0].rule
    inside = rule.covers(table)
    parts = [inside] if inside.sum() >= MIN_ROWS else [everywhere]
    if options.objective in ("difference", "auto") and np.sum(~inside) >= MIN_ROWS:
        parts.append(~inside)
    short = most_relevant(design, values, weights, parts, keep, room)
    return short if short.predictors else design


def kept(options: Options, whole: Design, short: Design) -> tuple[Options, tuple[str, ...]]:
    """The options with only the short design's predictors, and a note that names all the others."""
    dropped = [each.name for each in whole.predictors if each not in short.predictors]
    note = (
        f"The line keeps the {len(short.predictors)} most relevant of {len(whole.predictors)} "
        f"predictors, by forward selection on the searched rows. Left out: {', '.join(dropped)}."
    )
    names = tuple(each.name for each in short.predictors)
    return replace(options, predictors=names), (note,) if dropped else ()
