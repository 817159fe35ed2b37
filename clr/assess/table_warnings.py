"""Warnings about the table and the columns chosen. Each appears only where it applies."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from clr.assess.giveaways import giveaways, warning_on
from clr.data.identifiers import numbers_the_rows, repeated_identifiers
from clr.data.sentinels import sentinels
from clr.data.table import Column, Table
from clr.errors import Mention, worded
from clr.formatting import counted, listed, show_share
from clr.model.design import Design, Variable
from clr.model.fitting import least_squares
from clr.model.linear import Scaling
from clr.model.selection import rule_columns, weights_of
from clr.options import Options
from clr.rules.conditions import Condition, show_value
from clr.rules.dnf import Rule, Term

_MANY = 50  # rows, among fewer of which one may stand out by chance
_FAR = 0.9  # of a column's variance, in one row
_SKEWED = 3.0


def table_warnings(
    table: Table, scaling: Scaling, rows: np.ndarray, options: Options
) -> Iterator[str]:
    """About the columns chosen, judged on the searched `table` and its standardised rows (n, p).

    No search is needed, so the app says this first.
    """
    design = scaling.design
    used = dict.fromkeys([*design.target.columns, *design.inputs, *rule_columns(options)])
    yield from _piles(table[name] for name in used)
    yield from (text for _, text in warnings_by_column(table, scaling, rows, options))
    at_random = options.holdout and not options.split_by
    for name in repeated_identifiers(table, design.target.columns)[:1] if at_random else ():
        yield worded(
            "Several rows share each value of {name}. If they come from one person or thing, hold "
            "out whole groups by it ({cure}), or the held-out rows will flatter the line.",
            name=repr(name),
            cure=Mention("group_by", repr(name)),
        )


def warnings_by_column(
    table: Table, scaling: Scaling, rows: np.ndarray, options: Options
) -> Iterator[tuple[str | None, str]]:
    """Those that name no option, each after the column that it is about, if there is one."""
    design, weights = scaling.design, weights_of(table, options)
    model = least_squares(rows, weights)
    losses = (rows @ model) ** 2 * (1 if weights is None else weights)
    target = design.response(table)
    yield from _odd_columns(table, scaling, rows)
    for text in _odd_target(design.target, target, rows[:, -1]):
        yield design.target.columns[0], text
    for text in _odd_row(scaling.target, target, rows[:, -1], losses):
        yield None, text
    yield from _giveaways(table, design, model, losses, rule_columns(options))


def _piles(columns: Iterable[Column]) -> Iterator[str]:
    for column in columns:
        if found := sentinels(column):
            others = Term(Condition(column.name, "!=", value) for value in found)
            gaps = [Term([Condition(column.name, "missing")])] if column.missing.any() else []
            without = Rule([others, *gaps])
            yield worded(
                "{name} is {values} in {rows}, far from its other values. If that stands for a "
                "missing value, empty those cells, or leave the rows out with {cure}.",
                name=repr(column.name),
                values=" or ".join(map(show_value, found)),
                rows=counted(sum(found.values()), "searched row"),
                cure=Mention("where", repr(without.to_text())),
            )


def _odd_columns(table: Table, scaling: Scaling, rows: np.ndarray) -> Iterator[tuple[str, str]]:
    design = scaling.design
    for variable, span in (design.spans | {design.target: slice(-1, None)}).items():
        if variable.contrasts is not None:
            continue
        name, values = variable.label, rows[:, 1:][:, span.start]
        column, far = table[variable.columns[0]], np.argmax(abs(values))
        if not values[far]:
            text = f"The predictor {name!r} has one value in all searched rows, and plays no part."
            yield column.name, text
        elif variable != design.target and (numbers_the_rows(column) or column.role != "measure"):
            what = "a code" if column.role == "code" else "an identifier or a row number"
            text = (
                f"The predictor {name!r} looks like {what}. Leave it out unless it is a real "
                "measurement, such as a year."
            )
            yield column.name, text
        elif len(values) >= _MANY and values[far] ** 2 > _FAR * len(values) and column.distinct > 2:
            value = show_value(float(f"{variable.values(table)[0][far]:.12g}"))
            text = (
                f"One row, where {name!r} is {value}, lies so far from the others that it can "
                "decide a line alone. If it is a slip or a code, correct or empty it."
            )
            yield column.name, text


def _odd_target(target: Variable, values: np.ndarray, standardised: np.ndarray) -> Iterator[str]:
    if np.isin(values, (0, 1)).all():
        yield (
            f"{target.name!r} is only ever 0 or 1 (no or yes). Read a prediction as the share of "
            "yes among such rows; a straight line can take it below 0 or above 1."
        )
    elif len(values) >= _MANY and values.min() > 0 and np.mean(standardised**3) > _SKEWED:
        yield (
            f"{target.name!r} has a long tail of large values, so the smallest errors tend to lie "
            f"where it is small. Its logarithm, log({target.name}), may be the better target."
        )


def _odd_row(
    target: str, values: np.ndarray, standardised: np.ndarray, losses: np.ndarray
) -> Iterator[str]:
    """A row that is ordinary in each column may still lie far off the overall line."""
    worst = np.argmax(losses)
    told = standardised[worst] ** 2 > _FAR * len(losses)
    if len(losses) >= _MANY and not told and losses[worst] > max(losses.sum() / 2, 1e-6):
        yield (
            f"One searched row, where {target!r} is {values[worst]:.12g}, makes up "
            f"{show_share(losses[worst] / losses.sum())} of the overall line's squared error. It "
            "bends that line, so a subgroup may win just by leaving it out. Check that row."
        )


def _giveaways(
    table: Table, design: Design, model: np.ndarray, losses: np.ndarray, ruled: Sequence[str]
) -> Iterator[tuple[str | None, str]]:
    target, leaks = design.target.name, giveaways(table, design, ruled)
    yield from ((name, warning_on(name, design)) for name in leaks)
    if not set(leaks) & set(design.inputs) and losses.mean() < 1e-6:
        # A predictor takes part in that line if it moves it by clearly more than the line's error.
        least = max(10 * np.sqrt(losses.mean()), 1e-6)
        moving = [v for v, span in design.spans.items() if abs(model[1:][span]).max() > least]
        if not moving:  # the target is all but constant in the rows that have weight
            return
        together = (
            f"Together the predictors give {target!r} away: one line through "
            f"{listed(repr(each.name) for each in moving)} fits every row almost exactly. If the "
            "target is computed from them, leave those out."
        )
        yield None, together
