"""Permutation importance: how far the predictions move when one column is shuffled."""

import numpy as np

from clr.data.table import Table
from clr.model.linear import LinearModel
from clr.rules.dnf import Rule

_ROWS = 2000


def importances(
    table: Table, rule: Rule, inside: LinearModel, outside: LinearModel
) -> dict[str, float]:
    """For each column of the rule or the line, its share of the root mean square moves.

    Every row of `table` must have a prediction.
    """
    rng = np.random.default_rng(0)
    table = table.take(rng.permutation(len(table))[:_ROWS])
    design, order = inside.design, np.roll(np.arange(len(table)), 1)
    intercepts = np.array([inside.intercept, outside.intercept])
    slopes, matrix = np.c_[inside.coef, outside.coef], design.matrix(table)
    lines, covered = intercepts + matrix @ slopes, rule.covers(table)  # (n, 2), (n,)
    moves = {}
    for name in dict.fromkeys([*design.inputs, *rule.columns]):
        shuffled, moved = table.with_reordered(name, order), lines
        for variable, span in design.spans.items():
            if name in variable.columns:
                change = np.transpose(variable.values(shuffled)) - matrix[:, span]
                moved = moved + np.nan_to_num(change) @ slopes[span]  # log(a - b) may have no value
        now = rule.covers(shuffled) if name in rule.columns else covered
        move = np.where(now, *moved.T) - np.where(covered, *lines.T)
        moves[name] = float(np.sqrt(np.mean(move**2)))
    total = sum(moves.values()) or 1.0
    return {name: move / total for name, move in moves.items()}
