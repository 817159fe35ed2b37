"""Warnings about the table and the columns chosen. Each appears only where it applies."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from clr.data.identifiers import numbers_the_rows, repeated_identifiers
from clr.data.table import Column, Table
from clr.model.fitting import least_squares
from clr.model.linear import Scaling
from clr.model.selection import rule_columns
from clr.options import Options
from clr.wording import show_share

_LOOKED_AT = 5000  # rows
_GIVEAWAY = 0.995  # rank correlation with the target
_MANY = 50  # rows, among fewer of which one may stand out by chance
_FAR = 0.9  # of a column's variance, in one row
_SKEWED = 3.0


def table_warnings(
    table: Table, scaling: Scaling, rows: np.ndarray, options: Options
) -> Iterator[str]:
    """About the columns chosen, judged on the searched `table` and its standardised rows (n, p).

    No search is needed, so the app says this first.
    """
    losses = (rows @ least_squares(rows)) ** 2
    yield from _odd_columns(table, scaling, rows)
    yield from _odd_target(table[scaling.target], rows[:, -1])
    yield from _odd_row(table[scaling.target], rows[:, -1], losses)
    yield from _giveaways(table, scaling, losses, rule_columns(options))
    at_random = options.holdout and not options.split_by
    others = (column for column in table if column.name != scaling.target)
    for name in repeated_identifiers(others)[:1] if at_random else ():
        yield (
            f"Several rows share each value of {name!r}. If they come from one person or thing, "
            "hold out whole groups by that column, or the check will be too kind."
        )


def _odd_columns(table: Table, scaling: Scaling, rows: np.ndarray) -> Iterator[str]:
    for name, values in zip((*scaling.predictors, scaling.target), rows.T[1:], strict=True):
        column, far = table[name], np.argmax(abs(values))
        if not values[far]:
            yield f"The predictor {name!r} has one value in all searched rows, and plays no part."
        elif name != scaling.target and (numbers_the_rows(column) or column.role == "identifier"):
            yield (
                f"The predictor {name!r} looks like an identifier or a row number. Leave it out "
                "unless it is a real measurement, such as a year."
            )
        elif len(values) >= _MANY and values[far] ** 2 > _FAR * len(values) and column.distinct > 2:
            yield (
                f"One row, where {name!r} is {column.series.iloc[far]}, lies so far from the "
                "others that it can decide a line alone. If it is a slip or a code, correct or "
                "empty it."
            )


def _odd_target(target: Column, standardised: np.ndarray) -> Iterator[str]:
    values = target.numbers
    if np.isin(values, (0, 1)).all():
        yield (
            f"{target.name!r} is only ever 0 or 1 (no or yes). Read a prediction as the share of "
            "yes among such rows; a straight line can take it below 0 or above 1."
        )
    elif len(values) >= _MANY and values.min() > 0 and np.mean(standardised**3) > _SKEWED:
        yield (
            f"{target.name!r} has a long tail of large values, so the smallest errors tend to lie "
            "where it is small. Its logarithm, added as a column, may be the better one to predict."
        )


def _odd_row(target: Column, standardised: np.ndarray, losses: np.ndarray) -> Iterator[str]:
    """A row that is ordinary in each column may still lie far off the overall line."""
    worst = np.argmax(losses)
    told = standardised[worst] ** 2 > _FAR * len(losses)
    if len(losses) >= _MANY and not told and losses[worst] > max(losses.sum() / 2, 1e-6):
        yield (
            f"One searched row, where {target.name!r} is {target.series.iloc[worst]}, makes up "
            f"{show_share(losses[worst] / losses.sum())} of the overall line's squared error. It "
            "bends that line, so a subgroup may win just by leaving it out. Check that row."
        )


def _giveaways(
    table: Table, scaling: Scaling, losses: np.ndarray, ruled: Sequence[str]
) -> Iterator[str]:
    target, predictors = scaling.target, scaling.predictors
    some = table.take(np.arange(0, len(table), -(-len(table) // _LOOKED_AT)))
    outcome = pd.Series(scaling.design.response(some))
    leaks = [n for n in dict.fromkeys([*predictors, *ruled]) if _gives_away(some[n], outcome)]
    for name in leaks:
        yield (
            f"The column {name!r} all but gives {target!r} away. If it is computed from "
            f"{target!r}, or only known afterwards, keep it out of both the line and the rule."
        )
    if not set(leaks) & set(predictors) and losses.mean() < 1e-6:
        yield (
            f"Together the predictors give {target!r} away: one line fits every row almost "
            "exactly. If the target is computed from them, leave those out."
        )


def _gives_away(column: Column, target: pd.Series) -> bool:
    if column.kind == "date":
        return False
    if column.kind == "number":
        values = pd.Series(column.numbers)
        if values.nunique() > 20:
            known = values.notna()
            varies = target[known].nunique() > 1
            return varies and abs(values[known].rank().corr(target[known].rank())) >= _GIVEAWAY
    # Bands of the target: levels whose ranges do not overlap, which many rows never do by luck.
    codes = column.levels.codes
    bands = target[codes >= 0].groupby(codes[codes >= 0]).agg(["min", "max", "size"])
    bands = bands[bands["size"] >= 10].sort_values("min")
    apart = bands["min"].to_numpy()[1:] > bands["max"].to_numpy()[:-1]
    return len(bands) > 1 and bands["size"].sum() > len(target) / 2 and bool(apart.all())
