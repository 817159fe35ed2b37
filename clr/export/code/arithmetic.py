"""Expressions and lines in another language's notation."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from clr.model.design import Variable
from clr.model.expressions import Expression
from clr.model.linear import LinearModel


@dataclass(frozen=True)
class Notation:
    """operations: a template for each that is not written between its parts, or before them."""

    column: Callable[[str], str]
    number: Callable[[float], str]
    operations: Mapping[str, str]

    def __call__(self, node: Expression) -> str:
        """Text that can stand as a factor."""
        if (value := constant(node)) is not None:
            return f"({self.number(value)})" if value < 0 else self.number(value)
        if node.op == "column":
            return self.column(str(node.value))
        usual = "(-{})" if node.op == "negative" else f"({{}} {node.op} {{}})"
        return self.operations.get(node.op, usual).format(*map(self, node.parts))


def constant(node: Expression) -> float | None:
    """Its value, if it reads no column."""
    return None if node.columns else float(node.evaluate(np.asarray))


def summands(
    model: LinearModel,
    number: Callable[[float], str],
    quantity: Callable[[Variable], str],
    category: Callable[[str, dict[str, float], float], str],
) -> Iterator[str]:
    """The intercept, then each predictor's share with its sign.

    `category` gets a column, what to add for each known level, and what for any other.
    """
    yield number(float(model.intercept))
    for variable, span in model.design.spans.items():
        slopes = model.coef[span].tolist()
        if (contrasts := variable.contrasts) is None:
            yield f"{'-' if slopes[0] < 0 else '+'} {number(abs(slopes[0]))} * {quantity(variable)}"
        else:
            known = {contrasts.reference: 0.0} | dict(zip(contrasts.levels, slopes, strict=False))
            yield f"+ {category(variable.name, known, slopes[-1] if contrasts.pooled else 0.0)}"
