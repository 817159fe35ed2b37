"""What an expression does to a quantity: where it has no value, and how to undo it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from clr.model.expressions import Expression, Reader

Undo = Callable[[np.ndarray], np.ndarray]


class Undefined(NamedTuple):
    """rows: (N,) where one step of an expression has no value. cause, cure: in words."""

    rows: np.ndarray
    cause: str
    cure: str


def undefined(expression: Expression, read: Reader) -> Iterator[Undefined]:
    """Each step that fails in rows where its parts have values."""
    for node in (node for node in expression if node.parts):
        parts = [part.evaluate(read) for part in node.parts]
        if (rows := np.isnan(node.evaluate(read)) & ~np.isnan(sum(0 * p for p in parts))).any():
            yield Undefined(rows, *_explained(node, parts, rows))


def _explained(node: Expression, parts: list[np.ndarray], rows: np.ndarray) -> tuple[str, str]:
    inner = node.parts[0]
    shift = f"To keep them, add a constant to {inner} first."
    match node.op:
        case "log" if np.min(parts[0][rows] if parts[0].ndim else parts[0]) == 0:
            return f"{inner} is 0", f"To keep them, use log1p({inner})."
        case "log" | "log1p":
            return f"{inner} is {0 if node.op == 'log' else '−1'} or less", shift
        case "sqrt":
            return f"{inner} is negative", shift
        case "/":
            return f"{node.parts[1]} is 0", "To keep them, use the two columns apart."
        case "^":
            return f"{inner} has no such finite power", "To keep them, use another power."
    return f"{node} is too large to compute", "To keep them, change the column's unit."


def undoing(expression: Expression, xp: Any = np) -> tuple[Expression, Undo] | None:
    """The quantity under the outer transforms, and the way back to it; None if there is none.

    xp: the functions to compute with, under NumPy's names.
    """
    if (step := _outer_step(expression, xp)) is None:
        return None
    inner, undo = step
    if (further := undoing(inner, xp)) is None:
        return inner, undo
    return further[0], lambda values: further[1](undo(values))


def _outer_step(node: Expression, xp: Any) -> tuple[Expression, Undo] | None:
    varying = [part for part in node.parts if part.columns]
    if len(varying) != 1:
        return None
    (inner,) = varying
    first = inner is node.parts[0]
    c = float(node.parts[first].evaluate(np.asarray)) if len(node.parts) == 2 else 1.0
    ways: dict[str, Undo] = {
        "log": xp.exp,
        "log1p": xp.expm1,
        "exp": lambda v: xp.log(xp.maximum(v, 0)),
        "sqrt": lambda v: xp.maximum(v, 0) ** 2,
        "negative": lambda v: -v,
        "+": lambda v: v - c,
        "-": lambda v: v + c if first else c - v,
        "*": lambda v: v / c,
        "/": lambda v: v * c if first else c / v,
    }
    if first and c % 2 == 1:
        ways["^"] = lambda v: xp.sign(v) * xp.abs(v) ** (1 / c)
    elif first and c % 1:  # only a quantity that is never negative has such a power
        ways["^"] = lambda v: xp.maximum(v, 0) ** (1 / c)
    return (inner, ways[node.op]) if node.op in ways and c else None


def undone(undo: Undo, values: np.ndarray, margin: np.ndarray) -> tuple[np.ndarray, ...]:
    """(value, low, high) on the original scale. An interval across a pole has no ends."""
    with np.errstate(all="ignore"):
        middle, one, other = undo(values), undo(values - margin), undo(values + margin)
    low, high = np.minimum(one, other), np.maximum(one, other)
    sound = (low <= middle) & (middle <= high)
    return middle, np.where(sound, low, np.nan), np.where(sound, high, np.nan)
