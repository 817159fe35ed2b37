"""Search an analysis's rows again, with other settings or without some of the rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from clr.assess.examine import Standing
from clr.assess.exploration import explore_in_stages
from clr.errors import ClrError
from clr.options import Options
from clr.progress import Clock
from clr.records.analysis import Analysis, rows_of, with_setup

_ANOTHER_TRY = (
    "These rows were searched before, with the same ones held out. Each try is one more chance of "
    "a fluke."
)


def search_again(
    clock: Clock, analysis: Analysis, changes: Mapping[str, Any], aside: Sequence[int] = ()
) -> Iterator[Analysis]:
    """The new analysis after each solver. No row changes sides, so none that was searched checks.

    changes: keywords of `explore`, bar those that hold rows out. aside: positions in the
    analysis's table.
    """
    data, best = rows_of(analysis), analysis.best
    if data.source is not None and len(aside):
        raise ClrError("Single rows of so large a table cannot be set aside. Use a filter instead.")
    table = data.source and data.source.reopened()
    data = data.take(~np.isin(np.arange(len(data.typed)), aside))
    target, options = _revised(analysis, dict(changes))
    standing, given = Standing(best.exploratory, best.earlier), analysis.rows_given
    gone = given - len(data.typed) if table is None else 0
    absent = f"{gone:,} of the {given:,} rows were set aside, or left out of an earlier search."
    rows = data.typed if table is None else table
    for found in explore_in_stages(rows, target, options, clock, None, data.split, standing):
        setup = replace(found.setup, rows_given=given)
        yield replace(
            found,
            setup=setup,
            candidates=with_setup(setup, found.candidates),
            notes=found.notes + (_ANOTHER_TRY,) * bool(found.rows_held_out),
            warnings=(absent,) * bool(gone) + found.warnings,
        )


def _revised(analysis: Analysis, changes: dict[str, Any]) -> tuple[str, Options]:
    """What a change makes obsolete goes with it."""
    target, obsolete = changes.pop("target", before := analysis.setup.design.target.name), []
    if target != before:
        obsolete.append("max_error")
    if "predictors" in changes:
        obsolete.append("max_predictors")
    if "attributes" in changes or analysis.best.solver == "user":
        obsolete.append("terms")
    return target, Options.checked(**vars(analysis.options) | dict.fromkeys(obsolete) | changes)
