"""Expressions that are well formed, damaged, or strung together at random."""

from random import Random

import numpy as np
import pandas as pd

from benchmarks.fuzzing import mutated
from clr.data.table import Table
from clr.model.design import Variable
from clr.model.expressions import FUNCTIONS, undefined, undoing, undone

TABLE = Table(
    pd.DataFrame(
        {
            "x": [0, -1, 2.5, None, 1e300],
            "a - b": [1, 2, 3, 4, 5],
            "a": [1e-300, 0, -7, 1, np.inf],
            "area (m2)": [True, False, True, True, False],
            "log": [3, 1, 0, -1, 2],
            "2": [2, 2, 2, 2, 2],
            "it`s": ["1", "2", None, "4", "5"],
            "word": list("abcde"),
            "day": pd.to_datetime(["2024-03-01", "1700-01-01", "2200-01-01", None, None]),
            "wait": pd.to_timedelta([1, 90, -5, 0, None], "min"),
        }
    )
)
ATOMS = [*TABLE.names, "x", "a", "`a`", "`it``s`", "0", "1", "2.0", ".5", "3", "1e308", "1e-320"]
SIGNS = ["+", "-", "*", "/", "^", "**", "−", "×", "÷"]
PIECES = [*ATOMS, *SIGNS, *FUNCTIONS, *"()`., e\n\0٣²", "1e999", "ln(", "((((((((", "--------"]


def case(rng: Random) -> str:
    if rng.random() < 0.15:
        return "".join(rng.choices(PIECES, k=rng.choice([rng.randint(0, 9), rng.randint(9, 200)])))
    text = _expression(rng, rng.randint(1, 6))
    if rng.random() < 0.4:
        text = mutated(text.encode(), [p.encode() for p in PIECES], rng).decode(errors="replace")
    return text


def check(text: str) -> None:
    """One that was read has a finite value or none in each row, and says why it has none."""
    variable = Variable.of(text, TABLE)
    expression, (values,) = variable.expression, variable.values(TABLE)
    assert values.shape == (len(TABLE),) and not np.isinf(values).any()
    assert str(expression) and variable.label
    explained = np.isnan([variable.read(TABLE, name) for name in variable.columns]).any(axis=0)
    for rows, _, _ in undefined(expression, lambda name: variable.read(TABLE, name)):
        explained |= rows
    assert (np.isnan(values) == explained).all()
    if way_back := undoing(expression):
        undone(way_back[1], values, np.ones(len(values)))


def _expression(rng: Random, depth: int) -> str:
    if not depth or rng.random() < 0.2:
        return rng.choice(ATOMS)
    inner, gap = _expression(rng, depth - 1), rng.choice(["", " "])
    if rng.random() < 0.5:
        return gap.join([inner, rng.choice(SIGNS), _expression(rng, depth - 1)])
    return rng.choice([f"{rng.choice(list(FUNCTIONS))}{gap}({inner})", f"({inner})", f"-{inner}"])
