"""What to try next, in words and as data."""

from __future__ import annotations

import numpy as np

from clr.assess.comparing import Compared
from clr.errors import ClrError
from clr.formatting import listed
from clr.model.design import Variable
from clr.records.comparison import Comparison
from clr.records.verdict import Cure, Kind, Reason
from clr.rules.dnf import Rule
from clr.solvers.difference.background import Background

Advice = tuple[str, tuple[Cure, ...]]

_BY_KIND: dict[Kind, str] = {
    "chance": "Try other columns, or a shorter rule. Each try is one more chance "
    "of a fluke, so check whatever turns up on new rows.",
    "too few": "Ask for a larger coverage, hold out more rows, add rows, or drop predictors "
    "that have many gaps.",
    "unchecked": "Hold some rows out to learn whether the pattern is real.",
}
_TOO_FEW_TO_DIFFER = (
    "Add rows, or drop predictors that have many gaps. Fewer columns help too: the fewer rules and "
    "slopes are tried, the less evidence each needs."
)
_LITTLE_HAPPENS = (
    "The lowest error often lies where little happens. Look instead for where the relationship "
    "is different."
)
_MOST_LEVELS = 30  # of a category that is worth adding to the line


def advise(
    kind: Kind,
    reason: Reason | None,
    objective: str,
    rule: Rule,
    comparison: Comparison,
    compared: Compared,
) -> Advice:
    background = compared.background
    match reason:
        case None if kind == "too few" and objective == "difference":
            return _TOO_FEW_TO_DIFFER, ()
        case None:
            return _BY_KIND.get(kind, ""), ()
        case "level":
            text, cures = _on_level(rule, background)
        case "curve":
            text, cures = _on_curve(comparison, background)
        case "scale":
            text, cures = _on_scale(comparison, background)
        case "outliers":
            text, cures = _on_outliers(comparison.far_rows, compared.data.source is not None)
        case _:
            text, cures = "", ()
    if background.options.objective == "error" and kind in ("quieter", "constant"):
        other = Cure("Look for a different relationship", objective="difference")
        return f"{text} {_LITTLE_HAPPENS}".strip(), (*cures, other)
    return text, cures


def _on_level(rule: Rule, background: Background) -> Advice:
    columns = [
        background.table[name] for name in rule.columns if name not in background.design.inputs
    ]
    names = [
        each.name
        for each in columns
        if each.role == "measure"
        and each.missing.mean() < 0.2
        and (each.kind != "category" or each.distinct <= _MOST_LEVELS)
    ]
    if not names:
        coded = (c.name for c in columns if c.role == "code" and c.distinct <= _MOST_LEVELS)
        name = next(coded, "")
        return name and f"Have {name} read as categories, then add it to the predictors.", ()
    cure = Cure(f"Add {listed(names)} to the line", predictors=_adding(background, *names))
    return f"Add {listed(names)} to the predictors, and one line may serve every row.", (cure,)


def _on_curve(comparison: Comparison, background: Background) -> Advice:
    """Of the usual transforms, the one that adds most to the line."""
    bent, _ = background.design.at(comparison.focus)
    square = f"({bent.name})^2" if bent.inputs else f"{bent.name}^2"
    usual = [f"log({bent.name})", square, f"sqrt({bent.name})", f"log1p({bent.name})"]
    # Beside the line, the logarithm of a narrow range, such as years, is a square in disguise.
    if (own := _values(bent.name, background)) is not None and own.max() < 2 * own.min():
        usual = [square]
    gains = {}
    for name in usual:
        if (values := _values(name, background)) is not None and values.std() > 0:
            gains[name] = background.line.gain((values[None] - values.mean()) / values.std())
    most = max(gains.values(), default=0)
    if not most and comparison.focus_is_a_stand_in:
        return "Drop the predictors that follow from others, to learn which one bends.", ()
    if most <= background.line.gain(background.curves[comparison.focus]) / 3 or bent.dates:
        return f"No usual transform follows the bend in {bent.name}. Fit its ranges apart.", ()
    # They are listed from the most familiar. The first will do if it nearly matches the best, both
    # in what it removes and in what it leaves.
    slack = 0.1 * min(most, background.line.loss - most)
    best = next(name for name in gains if gains[name] >= most - max(slack, 0))
    cure = Cure(f"Add {best} to the line", predictors=_adding(background, best))
    return f"Add {best} to the predictors, so that one line can follow the bend.", (cure,)


def _on_scale(comparison: Comparison, background: Background) -> Advice:
    target = background.design.target
    if comparison.shape in ("floor", "ceiling"):
        return (
            f"A straight line cannot follow {target.name} onto its {comparison.shape}. A model for "
            "censored values, such as a Tobit model, would suit it better."
        ), ()
    never_negative = _values(f"sqrt({target.name})", background) is not None
    if comparison.shape == "steepening" and never_negative and not target.logarithm_of:
        for name in (f"log({target.name})", f"log1p({target.name})"):
            if _values(name, background) is not None:
                text = f"Predict {name}, on which effects that multiply become effects that add."
                return text, (Cure(f"Predict {name}", target=name),)
    return f"Another scale for {target.name} may let one line serve every row.", ()


def _on_outliers(rows: tuple[int, ...], sampled: bool) -> Advice:
    if sampled:  # the table has others like them
        return "Find the far-out rows, and leave them out with a filter.", ()
    which = f"the {len(rows):,} far-out rows" if rows[1:] else "the far-out row"
    then = "Correct any slips, or set them" if rows[1:] else "Correct it if it is a slip, or set it"
    cure = Cure(f"Set aside {which}", rows=rows)
    return f"Look at {which}. {then} aside and search again.", (cure,)


def _adding(background: Background, *names: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*(each.name for each in background.design.predictors), *names]))


def _values(expression: str, background: Background) -> np.ndarray | None:
    """None unless it has a value in every row."""
    try:
        values = Variable.of(expression, background.table).values(background.table)[0]
    except ClrError:
        return None
    return values if np.isfinite(values).all() else None
