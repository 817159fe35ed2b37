"""Which columns and rows of a table a fit uses, and notes on those that it leaves out."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from clr.data.table import Column, Table
from clr.errors import ClrError, Mention, Message, worded
from clr.formatting import counted, listed, quoted
from clr.model.defaults import Defaults
from clr.model.design import FEWEST_ROWS, Contrasts, Design, Variable
from clr.model.transforms import undefined
from clr.options import MAX_PREDICTORS, Options
from clr.rules.conditions import Condition
from clr.rules.dnf import as_rule


@dataclass(frozen=True, eq=False)
class Selection:
    """options: with `predictors`, `attributes` and `where` spelt out. given: the table's rows.

    wanted: (N,) the rows that meet `where` and have some weight. usable: (N,) those of them that
    have the target and every predictor.
    notes: on what the caller asked to leave out. on_rows, on_columns: on what else had to be.
    """

    design: Design
    options: Options
    given: int
    wanted: np.ndarray
    usable: np.ndarray
    notes: tuple[str, ...]
    on_rows: tuple[str, ...]
    on_columns: tuple[str, ...]


Counter = Callable[[Column], tuple[list[str], np.ndarray]]


def _own_levels(column: Column) -> tuple[list[str], np.ndarray]:
    return column.levels.names, column.levels.counts


def select(table: Table, target: str, options: Options, count: Counter = _own_levels) -> Selection:
    """What a fit of `target` uses, or an error that says why it cannot be made.

    count: a category's levels and their rows, which a sample cannot tell by itself.
    """
    if options.where is not None:
        options = replace(options, where=as_rule(options.where, table, "where"))
    wanted, notes = _wanted_rows(table, options)
    part = table.take(wanted)
    response = Variable.of(target, part)
    if not len(table):
        raise ClrError(
            "Too few rows: the table has none. Check the file or the filter it came from."
        )
    options, on_columns = _with_defaults(part, response, options)
    design = Design(response, tuple(Variable.of(name, part) for name in options.predictors or ()))
    _check_roles(design, options)
    table.require(rule_columns(options))
    categories = [v for v in design.predictors if not v.inputs and part[v.name].holds_levels]
    complete, on_rows = _complete_rows(part, design, categories)
    if options.weights is not None:
        _check_weights(part.take(complete), options.weights)
    if categories and complete.any():
        rows = part.take(complete)
        counted_levels = {each: count(rows[each.name]) for each in categories}
        coded = {
            each: replace(each, contrasts=Contrasts.of(rows[each.name], *found))
            for each, found in counted_levels.items()
        }
        design = Design(response, tuple(coded.get(each, each) for each in design.predictors))
        notes += tuple(_pooling(counted_levels))
    usable = wanted.copy()
    usable[wanted] = complete
    return Selection(design, options, len(table), wanted, usable, notes, on_rows, on_columns)


def weights_of(table: Table, options: Options) -> np.ndarray | None:
    """(N,) the weights of usable rows, with a mean of 1."""
    if options.weights is None:
        return None
    weights = table[options.weights].numbers / table[options.weights].numbers.max()
    return weights / weights.mean()


def rule_columns(options: Options) -> list[str]:
    """The columns that a rule may use."""
    items = options.attributes or ()
    if options.terms is not None:
        items = tuple(condition for term in options.terms for condition in term.conditions)
    return list(dict.fromkeys(i.column if isinstance(i, Condition) else i for i in items))


def columns_used(design: Design, options: Options) -> list[str]:
    """Those of the target, the line and the rule."""
    return list(dict.fromkeys([*design.target.columns, *design.inputs, *rule_columns(options)]))


def check_rule_columns(design: Design, ruled: Collection[str]) -> None:
    """One part of a ratio or a difference may be known beforehand. The target itself is not."""
    target, *others = design.target.columns
    if target in ruled and not others:
        raise ClrError(
            f"{target!r} is the target, so a rule cannot use it: the rule must be checkable "
            "before the target is known. Keep it out of the rule."
        )


def _check_roles(design: Design, options: Options) -> None:
    target = design.target
    if not design.predictors:
        raise ClrError(
            f"No column of numbers is left to predict {target.name!r} from. Name at least one "
            "predictor, or check that the numbers were not read as text."
        )
    for each in design.predictors:
        if set(each.columns) >= set(target.columns) and len(each.columns) == len(target.columns):
            what = "is the target" if each == target else "is made of the target's own column"
            raise ClrError(f"{each.name!r} {what}, so it cannot be a predictor too. Remove it.")
    if len(design.predictors) > MAX_PREDICTORS and options.max_predictors is None:
        raise ClrError(
            worded(
                "There are {count} predictors. Choose from 1 to {most} of them, or set "
                "{max_predictors} to keep the most relevant.",
                count=str(len(design.predictors)),
                most=str(MAX_PREDICTORS),
            )
        )
    check_rule_columns(design, rule_columns(options))


def _with_defaults(
    table: Table, target: Variable, given: Options
) -> tuple[Options, tuple[str, ...]]:
    if given.predictors is not None and given.attributes is not None:
        return given, ()
    # A rule on the groups or the times that define the split could never meet a held-out row.
    defaults = Defaults.of(table, {*target.columns, *given.split_by, given.weights or ""})
    options = given
    if given.attributes is None:
        options = replace(options, attributes=defaults.attributes)
    if given.predictors is None:
        too_many = len(defaults.predictors) > MAX_PREDICTORS
        most = given.max_predictors or (MAX_PREDICTORS if too_many else None)
        options = replace(options, predictors=defaults.predictors, max_predictors=most)
    used = {*(options.predictors or ()), *rule_columns(options)}
    return options, tuple(defaults.notes(used, for_the_line=given.predictors is None))


def _wanted_rows(table: Table, options: Options) -> tuple[np.ndarray, tuple[str, ...]]:
    wanted, notes = np.ones(len(table), bool), []
    if (where := options.where) is not None:
        wanted = where.covers(table)
        if len(table) and not wanted.any():
            none = f" is {where}, which no row meets. Loosen it, or check the spelling of values."
            raise ClrError(Message(Mention("where"), none))
        left_out = f"{np.sum(~wanted):,} of {len(table):,}"
        notes.append(f"Only the rows where {where} take part, which leaves out {left_out}.")
    if options.weights is not None:
        weightless = wanted & (table[options.weights].numbers == 0)
        if weightless.any() and (weightless == wanted).all():
            raise ClrError(f"Every weight in {options.weights!r} is zero. Give some rows a weight.")
        wanted = wanted & ~weightless
        silent = f" That leaves out {counted(weightless.sum(), 'row')} of weight 0."
        notes.append(
            f"Fits and errors are weighted by {options.weights}.{silent * bool(weightless.any())}"
        )
    return wanted, tuple(notes)


def _check_weights(table: Table, name: str) -> None:
    weights = table[name].numbers
    for what, bad in (("negative", weights < 0), ("missing or infinite", np.isnan(weights))):
        if bad.any():
            raise ClrError(
                f"The weight {name!r} is {what} in {_rows_named(table, bad)}. Give every row a "
                "weight of 0 or more; 0 leaves it out."
            )


def _complete_rows(
    table: Table, design: Design, categories: Collection[Variable]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Which rows have the target and every predictor, and notes on the others."""
    gaps, notes = {}, []
    for each in (*design.predictors, design.target):
        if each in categories:
            gaps[each.name] = table[each.name].missing
        else:
            gaps |= {name: np.isnan(each.read(table, name)) for name in each.columns}
    lost = np.logical_or.reduce(list(gaps.values()))
    if lost.any():
        counts = sorted(((rows.sum(), name) for name, rows in gaps.items()), reverse=True)
        causes = listed(f"{name} ({count:,})" for count, name in counts if count)
        left_out = f"Left out {lost.sum():,} of {len(table):,} rows"
        notes.append(f"{left_out} for a missing or infinite value in: {causes}.")
    for each in (*design.predictors, design.target):
        for rows, cause, cure in undefined(each.expression, partial(each.read, table)):
            lost = lost | (rows := np.broadcast_to(rows, len(table)))
            where = _rows_named(table, rows)
            notes.append(f"{each.name} has no value in {where}, since {cause}: left out. {cure}")
    return ~lost, tuple(notes)


def _rows_named(table: Table, rows: np.ndarray) -> str:
    """How many they are, and the first few by the table's index."""
    labels = table.frame.index[np.flatnonzero(rows)[:5]]
    return f"{counted(rows.sum(), 'row')} (index {listed(labels, int(rows.sum()))})"


def _pooling(levels: dict[Variable, tuple[list[str], np.ndarray]]) -> Iterator[str]:
    for each, (names, counts) in levels.items():
        if rare := [quoted(names[place]) for place in np.flatnonzero(counts < FEWEST_ROWS)]:
            yield (
                f"Levels of {each.name} with under {FEWEST_ROWS} rows share one coefficient: "
                f"{listed(rare)}."
            )
