"""The conversion between JSON values and a schema's types, and the error that locates damage."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import msgspec
import numpy as np

T = TypeVar("T")

_NOT_FINITE = {None: math.nan, "inf": math.inf, "-inf": -math.inf}
_JSON_NAMES = {
    "object": "an object",
    "array": "a list",
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
}


class Number(float):
    """A float that need not be finite: NaN is written as null, infinities as "inf" and "-inf"."""


class Damage(Exception):
    """What is wrong with a saved file, and the path to the place."""

    def __init__(self, problem: str, path: tuple[str | int, ...] = ()) -> None:
        super().__init__(f"{'.'.join(map(str, path))}: {problem}" if path else problem)
        self.problem, self.path = problem, path


@contextmanager
def at(*path: str | int) -> Iterator[None]:
    """Place any damage found in the block under `path`. A refused value counts as damage."""
    try:
        yield
    except Damage as damage:
        raise Damage(damage.problem, (*path, *damage.path)) from None
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise Damage(f"not a possible value ({str(error)[:200].rstrip('.')})", path) from None


def require(holds: object, problem: str, *path: str | int) -> None:
    """Raise `Damage` with this problem and place, unless the condition holds."""
    if not holds:
        raise Damage(problem, path)


def decode(data: Any, schema: type[T]) -> T:
    """Return `data` as the schema's type, with its defaults filled in and unknown keys dropped."""
    try:
        return msgspec.convert(data, schema, dec_hook=_read)
    except msgspec.ValidationError as error:
        raise _in_plain_words(str(error)) from None
    except (UnicodeError, RecursionError):
        raise Damage("holds broken text, or is nested too deeply") from None


def encode(value: Any) -> Any:
    """Return a schema's type as the plain values of strict JSON."""
    return msgspec.to_builtins(value, enc_hook=_write)


def _in_plain_words(message: str) -> Damage:
    """Return the damage that a message of msgspec's describes, which it gives only as text."""
    problem, _, place = message.partition(" - at `$")
    path = tuple(re.findall(r"\w+", place))
    if found := re.match(r"Object missing required field `(\w+)`", problem):
        return Damage("is missing", (*path, found[1]))
    if found := re.match(r"Expected `([\w |]+)`, got", problem):
        problem = "should be " + " or ".join(_JSON_NAMES.get(k, k) for k in found[1].split(" | "))
    elif found := re.match(r"Invalid enum value (.{,60})", problem):
        problem = f"should be one of the format's choices, not {found[1]}"
    return Damage(problem, path)


def _read(kind: type, data: Any) -> Number | np.ndarray:
    try:
        return Number(_read_number(data)) if kind is Number else _read_array(data)
    except OverflowError:
        raise ValueError("is too large a number") from None


def _read_number(data: Any) -> float:
    if isinstance(data, int | float) and not isinstance(data, bool):
        return float(data)
    if data not in tuple(_NOT_FINITE):
        raise ValueError("should be a number")
    return _NOT_FINITE[data]


def _read_array(data: Any) -> np.ndarray:
    """Return an array of integers if every number is written as one, and else of floats."""
    if isinstance(data, np.ndarray):
        return data
    if not isinstance(data, list | tuple):
        raise ValueError("should be a list")
    cells = np.array(data, dtype=object)
    kinds = set(map(type, cells.ravel()))
    if kinds in ({int}, {float}):
        return cells.astype(np.int64 if kinds == {int} else float)
    return np.array([_read_number(cell) for cell in cells.ravel()]).reshape(cells.shape)


def _write(value: Number | np.ndarray) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(value)
    cells, odd = value.astype(object), ~np.isfinite(value)
    cells[odd] = [_write(Number(each)) for each in value[odd]]
    return cells.tolist()
