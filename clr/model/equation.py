"""A line as an equation that can be worked by hand, and its slopes in words."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from clr.formatting import decimals, show_number
from clr.model.design import Design

if TYPE_CHECKING:
    from clr.model.linear import LinearModel

# (before, a name, after): a piece that a line of text should not break.
Piece = tuple[str, str, str]


def written(model: LinearModel) -> list[Piece]:
    """The equation in pieces. A category's levels stand together, under its name."""
    intercept, *slopes = show_coefficients(model)
    pieces = [("", model.target, f" = {intercept}")]
    for variable, span in model.design.spans.items():
        if (contrasts := variable.contrasts) is not None and set(slopes[span]) != {"0"}:
            steps = (
                f"{level} {slope if slope[0] == '−' or slope == '0' else '+' + slope}"
                for level, slope in zip(contrasts.names, slopes[span], strict=True)
            )
            *first, last = steps
            pieces.append(("+ [", variable.name, f": {contrasts.baseline} 0,"))
            pieces += [(f"{step},", "", "") for step in first] + [(f"{last}]", "", "")]
        elif (slope := slopes[span.start]) != "0":
            sign, size = ("−", slope[1:]) if slope[0] == "−" else ("+", slope)
            opening, closing = ("(", ")") if variable.is_compound else ("", "")
            pieces.append((f"{sign} {size} × {opening}", variable.label, closing))
    return pieces


def show_coefficients(model: LinearModel) -> list[str]:
    """The intercept, then the slopes, each within its tolerance and to four or five digits."""
    values = [model.intercept, *model.coef.tolist()]
    tolerances = model.tolerances or [0.0] * len(values)
    digits = [5] + [4] * len(model.coef)
    return [_within(*each) for each in zip(values, tolerances, digits, strict=True)]


def _within(value: float, tolerance: float, digits: int) -> str:
    if not math.isfinite(value):
        return "–"
    if abs(value) <= tolerance / 1000:
        return "0"
    places = decimals(abs(float(f"{value:.{digits}g}")), digits)
    while tolerance and abs(round(value, places) - value) > tolerance:
        places += 1
    return f"{value:,.{places}f}".replace("-", "−")


def reading(design: Design, place: int, slope: float) -> str:
    """What a slope says when a logarithm is involved, as in "+3.2% for each 1 more"; else ""."""
    variable, _ = design.at(place)
    relative = variable.logarithm_of is not None
    if not (relative or design.target.logarithm_of) or not math.isfinite(slope):
        return ""
    change = slope * math.log(1.01) if relative else slope
    size = show_percent(change) if design.target.logarithm_of else _signed(change)
    if variable.contrasts is not None:
        return f"{size} against {variable.contrasts.baseline}"
    step = "1%" if relative else variable.unit[:-1] if variable.unit else "1"
    return f"{size} for each {step} more"


def percent(change: float) -> float:
    """A change in a logarithm as a percentage."""
    return 100 * math.expm1(min(change, 700))


def show_percent(change: float) -> str:
    return f"{_signed(percent(change))}%"


def _signed(value: float) -> str:
    return ("+" if value > 0 else "") + show_number(value)
