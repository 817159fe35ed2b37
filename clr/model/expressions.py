"""Arithmetic on columns, such as `log(price / area)`: its values, its domain and its inverse.

Text is parsed into a tree, and never run as code.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from clr.errors import ClrError, unknown_name
from clr.formatting import quoted

MAX_LENGTH = 500  # characters
MAX_DEPTH = 30  # operations or brackets inside each other

FUNCTIONS = {"log": np.log, "log1p": np.log1p, "sqrt": np.sqrt, "exp": np.exp, "abs": np.abs}
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_APPLY: dict[str, Callable[..., np.ndarray]] = {**FUNCTIONS, **OPERATORS, "negative": np.negative}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4}
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "÷": "/"}
_TOKEN = re.compile(
    r"""`(?P<column>(?:[^`]|``)*)`
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)(?![\w.])
    | (?P<sign>\*\*|[-+*/^()−×÷])
    | (?P<word>[^-+*/^()−×÷`]+)""",
    re.VERBOSE,
)
_CALL = re.compile(rf"({'|'.join(FUNCTIONS)})\s*\(")
_AFTER_A_NAME = re.compile(r"\s*(?:[-+*/^)−×÷]|$)")

Reader = Callable[[str], np.ndarray]
Undo = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Expression:
    """A node of an expression's tree.

    op: "column" or "number" for a leaf, which has a `value`. Otherwise it is one of `FUNCTIONS`,
        one of `OPERATORS` or "negative", and is applied to the `parts`.
    """

    op: str
    parts: tuple[Expression, ...] = ()
    value: str | float = 0.0

    def __iter__(self) -> Iterator[Expression]:
        """Yield every node, innermost first."""
        for part in self.parts:
            yield from part
        yield self

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(node.value) for node in self if node.op == "column"))

    @property
    def depth(self) -> int:
        return 1 + max((part.depth for part in self.parts), default=-1)

    def evaluate(self, read: Reader) -> np.ndarray:
        """Return its values from those of the columns, or NaN where any step is not finite."""
        if not self.parts:
            return read(str(self.value)) if self.op == "column" else np.array(self.value)
        parts = [part.evaluate(read) for part in self.parts]
        with np.errstate(all="ignore"):
            # Adding the parts keeps a gap that a power of 0 would fill.
            values = _APPLY[self.op](*parts) + sum(0 * part for part in parts)
        return np.where(np.isfinite(values), values, np.nan)

    def __str__(self) -> str:
        if not self.parts:
            return str(self.value) if self.op == "column" else f"{self.value:.15g}"
        if self.op in FUNCTIONS:
            return f"{self.op}({self.parts[0]})"
        if self.op == "negative":
            return f"-{self.parts[0]._within(_BINDING[self.op])}"
        left, right, binding = *self.parts, _BINDING[self.op]
        sign = "^" if self.op == "^" else f" {self.op} "
        return left._within(binding + (self.op == "^")) + sign + right._within(binding + 1)

    def _within(self, binding: int) -> str:
        return f"({self})" if _BINDING.get(self.op, binding) < binding else str(self)


def parse(text: str, columns: Collection[str]) -> Expression:
    """Return a text's expression. A name among `columns` is that column, whatever its symbols.

    >>> str(parse("log( price/ area (m2) )", ["price", "area (m2)"]))
    'log(price / area (m2))'
    >>> parse("ln(price)", ["price"])
    Traceback (most recent call last):
    clr.errors.ClrError: There is no function 'ln'. Choose from: 'log', 'log1p', ...
    """
    if text in columns:
        return Expression("column", value=text)
    if len(text) > MAX_LENGTH:
        raise ClrError(
            f"{quoted(text)} is no column, and an expression may have at most {MAX_LENGTH} "
            "characters. Add it to the table as a column."
        )
    if not re.search(r"[-+*/^(−×÷`]", text):
        raise unknown_name(text, columns)
    expression = _Parser(text, columns).whole()
    if not expression.columns:
        raise ClrError(f"{quoted(text)} uses no column, so it is the same in every row.")
    return expression


class _Token(NamedTuple):
    kind: str
    text: str


def _tokens(text: str, columns: Collection[str]) -> Iterator[_Token]:
    longest_first = sorted((name for name in columns if name and name in text), key=len)[::-1]
    place = 0
    while (place := len(text) - len(text[place:].lstrip())) < len(text):
        names = (name for name in longest_first if text.startswith(name, place))
        if name := next((n for n in names if _AFTER_A_NAME.match(text, place + len(n))), None):
            yield _Token("column", name)
            place += len(name)
        elif found := _CALL.match(text, place):
            yield _Token("function", found[1])
            place += len(found[1])
        elif found := _TOKEN.match(text, place):
            kind, content = str(found.lastgroup), found[str(found.lastgroup)]
            if kind == "sign":
                kind = _SPELLINGS.get(content, content)
            yield _Token(kind, content.replace("``", "`") if kind == "column" else content.strip())
            place = found.end()
        else:
            raise ClrError(f"A backtick is left open in {quoted(text)}. Close it.")


class _Parser:
    """A precedence-climbing parser. Powers group from the right, and -x^2 is -(x^2)."""

    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text, self.columns = text, columns
        self.tokens = [_Token("end", ""), *reversed(list(_tokens(text, columns)))]

    def whole(self) -> Expression:
        return self._closed_by("end", 0)

    def _closed_by(self, closing: str, depth: int) -> Expression:
        found = self._above(0, depth)
        if self.tokens[-1].kind != closing:
            self._fail("a closing bracket" if closing == ")" else "one of + - * / ^")
        self.tokens.pop()
        return found

    def _above(self, binding: int, depth: int) -> Expression:
        self._check(depth)
        found = self._operand(depth)
        while (op := self.tokens[-1].kind) in OPERATORS and _BINDING[op] > binding:
            self.tokens.pop()
            found = Expression(op, (found, self._above(_BINDING[op] - (op == "^"), depth + 1)))
            self._check(depth + found.depth)
        return found

    def _operand(self, depth: int) -> Expression:
        if self.tokens[-1].kind not in ("column", "number", "word", "function", "(", "-", "+"):
            self._fail("a column or a number")
        kind, text = self.tokens.pop()
        match kind:
            case "number" if math.isfinite(float(text)):
                return Expression("number", value=float(text))
            case "number":
                raise ClrError(f"{text} is too large to compute with. Use a smaller number.")
            case "column" if text in self.columns:
                return Expression("column", value=text)
            case "function":
                self.tokens.pop()
                return Expression(text, (self._closed_by(")", depth + 1),))
            case "(":
                return self._closed_by(")", depth + 1)
            case "-" | "+":
                signed = self._above(_BINDING["negative"], depth + 1)
                return Expression("negative", (signed,)) if kind == "-" else signed
        if self.tokens[-1].kind == "(" and f"{text}(" in self.text:
            raise unknown_name(text, FUNCTIONS, "function", guess=False)
        # A misspelt name may hold a hyphen or a bracket, and is then best matched as a whole.
        alone = not any(token.kind == "column" for token in _tokens(self.text, self.columns))
        raise unknown_name(self.text if alone and depth == 0 else text, self.columns)

    def _check(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ClrError(
                f"{quoted(self.text)} has more than {MAX_DEPTH} operations inside each other. Add "
                "a part of it to the table as a column."
            )

    def _fail(self, expected: str) -> NoReturn:
        kind, text = self.tokens[-1]
        raise ClrError(
            f"{quoted(self.text)} is no column, and as an expression it needs {expected} where it "
            f"has {'nothing more' if kind == 'end' else quoted(text)}. Write, for example, "
            "log(price / area) or depth^2."
        )


class Undefined(NamedTuple):
    """The rows (N,) where a step of an expression has no value, with the cause and the cure."""

    rows: np.ndarray
    cause: str
    cure: str


def undefined(expression: Expression, read: Reader) -> Iterator[Undefined]:
    """Yield each step that has no value in some rows, though its parts have one there."""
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
    """Return the quantity under the outer transforms and their inverse, or None if there is none.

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


def undone(undo: Undo, *value_and_ends: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return (value, low, high) on the original scale. An interval across a pole has NaN ends."""
    with np.errstate(all="ignore"):
        middle, one, other = map(undo, value_and_ends)
    low, high = np.minimum(one, other), np.maximum(one, other)
    sound = (low <= middle) & (middle <= high)
    return middle, np.where(sound, low, np.nan), np.where(sound, high, np.nan)
