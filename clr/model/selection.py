"""Which columns and rows of a table a fit uses, and notes on those that it leaves out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from clr.data import columns
from clr.data.identifiers import is_identifier
from clr.errors import ClrError
from clr.model.linear import numbers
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
    def of(cls, table: pd.DataFrame) -> Defaults:
        plain = [name for name in table.columns if not columns.is_nested(table[name])]
        identifiers = tuple(name for name in plain if is_identifier(table[name]))
        attributes = tuple(name for name in plain if name not in identifiers)
        numeric = [name for name in attributes if columns.kind_of(table[name]) == "number"]
        filled = {name: table[name].notna().mean() for name in numeric}
        predictors = [name for name in numeric if filled[name] >= _MOSTLY_FILLED]
        predictors = predictors or [name for name in numeric if filled[name] > 0]
        gappy = tuple(name for name in numeric if name not in predictors)
        return cls(tuple(predictors), attributes, identifiers, gappy)


def resolve_columns(
    table: pd.DataFrame, target: str, options: Options, unless_named: Sequence[str] = ()
) -> tuple[Options, tuple[str, ...]]:
    """The options with `predictors` and `attributes` spelt out and checked, and notes on that.

    The columns `unless_named` are left out of both defaults.
    """
    columns.require_columns(table, [target])
    if table.empty:
        raise ClrError(
            "Too few rows: the table has none. Check the file or the filter it came from."
        )
    notes: tuple[str, ...] = ()
    if options.predictors is None or options.attributes is None:
        options, notes = _with_defaults(table.drop(columns=[target, *unless_named]), options)
    predictors = options.predictors or ()
    if not predictors:
        raise ClrError(
            f"No column of numbers is left to predict {target!r} from. Name at least one "
            "predictor, or check that the numbers were not read as text."
        )
    if target in predictors:
        raise ClrError(f"{target!r} is the target, so it cannot be a predictor too. Remove it.")
    if len(predictors) > MAX_PREDICTORS:
        raise ClrError(
            f"There are {len(predictors)} predictors. Choose from 1 to {MAX_PREDICTORS} of them."
        )
    if target in rule_columns(options):
        raise ClrError(
            f"{target!r} is the target, so a rule cannot use it: the rule must be checkable "
            "before the target is known. Keep it out of the rule."
        )
    columns.require_columns(table, [*predictors, *rule_columns(options)])
    return options, notes


def rule_columns(options: Options) -> list[str]:
    """The columns that a rule may use."""
    items = options.attributes or ()
    if options.terms is not None:
        items = tuple(condition for term in options.terms for condition in term.conditions)
    return list(dict.fromkeys(i.column if isinstance(i, Condition) else i for i in items))


def complete_rows(table: pd.DataFrame, names: list[str]) -> tuple[np.ndarray, tuple[str, ...]]:
    """Which rows have a number in each of the columns, and a note on the others."""
    missing = np.isnan(numbers(table, names))
    complete = ~missing.any(axis=1)
    if complete.all():
        return complete, ()
    counts = sorted(zip(missing.sum(axis=0), names, strict=True), reverse=True)
    causes = listed(f"{name} ({count:,})" for count, name in counts if count)
    left_out = f"Left out {np.sum(~complete):,} of {len(table):,} rows"
    return complete, (f"{left_out} for a missing or infinite value in: {causes}.",)


def _with_defaults(table: pd.DataFrame, given: Options) -> tuple[Options, tuple[str, ...]]:
    defaults = Defaults.of(table)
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
