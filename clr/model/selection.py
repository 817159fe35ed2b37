"""Which columns and rows of a table a fit uses, and notes on those that it leaves out."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from clr.data.table import Table
from clr.errors import ClrError
from clr.model.design import Design
from clr.options import Options
from clr.rules.conditions import Condition
from clr.wording import listed, quoted

MAX_PREDICTORS = 100
_MOSTLY_FILLED = 0.8  # a row without a predictor is lost, so emptier columns cost too many


@dataclass(frozen=True)
class Defaults:
    """The columns that Python, the command and the app all start from.

    identifiers: left out of both lists. gappy: numeric columns that are no predictors.
    """

    predictors: tuple[str, ...]
    attributes: tuple[str, ...]
    identifiers: tuple[str, ...]
    gappy: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, without: Collection[str]) -> Defaults:
        offered = [table[name] for name in table.names if name not in without]
        measures = [each for each in offered if each.role == "measure"]
        filled = {c.name: 1 - c.missing.mean() for c in measures if c.kind == "number"}
        predictors = [name for name in filled if filled[name] >= _MOSTLY_FILLED]
        predictors = predictors or [name for name in filled if filled[name] > 0]
        return cls(
            predictors=tuple(predictors),
            attributes=tuple(each.name for each in measures),
            identifiers=tuple(each.name for each in offered if each.role == "identifier"),
            gappy=tuple(name for name in filled if name not in predictors),
        )


@dataclass(frozen=True, eq=False)
class Selection:
    """options: with `predictors` and `attributes` spelt out. usable: (N,) the rows that take part.

    on_rows, on_columns: sentences on what was left out.
    """

    design: Design
    options: Options
    usable: np.ndarray
    on_rows: tuple[str, ...]
    on_columns: tuple[str, ...]


def select(table: Table, target: str, options: Options) -> Selection:
    """What a fit of `target` uses, or an error that says why it cannot be made."""
    table.require([target])
    if not len(table):
        raise ClrError(
            "Too few rows: the table has none. Check the file or the filter it came from."
        )
    options, on_columns = _with_defaults(table, target, options)
    design = Design.plain(target, options.predictors or ())
    _check_roles(design, rule_columns(options))
    table.require([*design.inputs, *rule_columns(options)])
    usable, on_rows = _complete_rows(table, design)
    return Selection(design, options, usable, on_rows, on_columns)


def rule_columns(options: Options) -> list[str]:
    """The columns that a rule may use."""
    items = options.attributes or ()
    if options.terms is not None:
        items = tuple(condition for term in options.terms for condition in term.conditions)
    return list(dict.fromkeys(i.column if isinstance(i, Condition) else i for i in items))


def check_rule_columns(design: Design, ruled: Collection[str]) -> None:
    if (target := design.target.name) in ruled:
        raise ClrError(
            f"{target!r} is the target, so a rule cannot use it: the rule must be checkable "
            "before the target is known. Keep it out of the rule."
        )


def _check_roles(design: Design, ruled: Collection[str]) -> None:
    target = design.target.name
    if not design.predictors:
        raise ClrError(
            f"No column of numbers is left to predict {target!r} from. Name at least one "
            "predictor, or check that the numbers were not read as text."
        )
    if design.target in design.predictors:
        raise ClrError(f"{target!r} is the target, so it cannot be a predictor too. Remove it.")
    if len(design.labels) > MAX_PREDICTORS:
        raise ClrError(
            f"There are {len(design.labels)} predictors. Choose from 1 to {MAX_PREDICTORS} of them."
        )
    check_rule_columns(design, ruled)


def _complete_rows(table: Table, design: Design) -> tuple[np.ndarray, tuple[str, ...]]:
    """Which rows have the target and every predictor, and a note on the others."""
    variables = (*design.predictors, design.target)
    missing = {each.name: np.isnan(each.values(table)[0]) for each in variables}
    complete = ~np.logical_or.reduce(list(missing.values()))
    if complete.all():
        return complete, ()
    counts = sorted(((gaps.sum(), name) for name, gaps in missing.items()), reverse=True)
    causes = listed(f"{name} ({count:,})" for count, name in counts if count)
    left_out = f"Left out {np.sum(~complete):,} of {len(table):,} rows"
    return complete, (f"{left_out} for a missing or infinite value in: {causes}.",)


def _with_defaults(table: Table, target: str, given: Options) -> tuple[Options, tuple[str, ...]]:
    if given.predictors is not None and given.attributes is not None:
        return given, ()
    # A rule on the groups or the times that define the split could never meet a held-out row.
    defaults = Defaults.of(table, without=[target, *given.split_by])
    options = replace(
        given,
        predictors=defaults.predictors if given.predictors is None else given.predictors,
        attributes=defaults.attributes if given.attributes is None else given.attributes,
    )
    used = {*(options.predictors or ()), *rule_columns(options)}
    identifiers = [name for name in defaults.identifiers if name not in used]
    reasons = {
        "Not used, as identifiers": identifiers,
        "Not used as predictors, for their many gaps": defaults.gappy * (given.predictors is None),
    }
    notes = (
        f"{why}: {listed(map(quoted, names))}. Name a column to use it anyway."
        for why, names in reasons.items()
        if names
    )
    return options, tuple(notes)
