"""A finding's coefficients and slopes, laid out for reading."""

from typing import NamedTuple

import pandas as pd

from clr.formatting import show_interval, show_number
from clr.model.linear import reading, show_coefficients
from clr.records.comparison import Slope
from clr.records.finding import Finding, slopes_of

INTERCEPT = "(intercept)"
SIDES = ("inside", "outside", "overall")
# A table of slopes folds away all but so many, and any with under this share of the largest effect.
_MOST_SHOWN, _MINOR = 4, 0.15


def coefficient_table(finding: Finding) -> pd.DataFrame:
    """Return the intercept and each slope: the model's, and the checked rows' on each side."""
    lines = []
    for used, each in zip(
        (finding.model.intercept, *finding.model.coef), finding.estimates, strict=True
    ):
        name = INTERCEPT if each.predictor is None else each.predictor
        line = {"predictor": name, "model": used, "determined": each.determined}
        for side in SIDES:
            found = getattr(each, side)
            line |= {side: found.value, f"{side}_low": found.low, f"{side}_high": found.high}
        lines.append(line)
    table = pd.DataFrame(lines).assign(rows=finding.evidence.source)
    readings = [reading(finding.model.design, *each) for each in enumerate(finding.model.coef)]
    return table.assign(reads_as=["", *readings]) if any(readings) else table


class ShownCoefficient(NamedTuple):
    """One line of `coefficient_table` as text.

    used: the value in the equation. reads_as: how to read it, if a logarithm is involved.
    sides: the estimate and its interval inside the rule, outside it and overall.
    heading: on a category's first level, the category and its reference level.
    """

    name: str
    used: str
    reads_as: str
    sides: list[tuple[str, str]]
    heading: str = ""
    is_level: bool = False


def shown_coefficients(finding: Finding) -> list[ShownCoefficient]:
    """Return the table of coefficients as text, with each category's levels under its name."""
    lines = [
        ShownCoefficient(
            line["predictor"],
            used + ("" if line["determined"] else " (not determined)"),
            line.get("reads_as", "") * line["determined"],
            [
                (show_number(line[s]), show_interval(line[f"{s}_low"], line[f"{s}_high"]))
                for s in SIDES
            ],
        )
        for line, used in zip(
            coefficient_table(finding).to_dict("records"),
            show_coefficients(finding.model),
            strict=True,
        )
    ]
    for variable, span in finding.model.design.spans.items():
        if (contrasts := variable.contrasts) is not None:
            heading = f"{variable.name}, against {contrasts.baseline}"
            for place, level in enumerate(contrasts.names, span.start + 1):
                lines[place] = lines[place]._replace(name=level, heading=heading, is_level=True)
                heading = ""
    return lines


def ranked_slopes(finding: Finding) -> tuple[list[Slope], list[Slope]]:
    """Return the slopes by the effect size of their difference: the main ones, and the rest."""
    ranked = sorted(slopes_of(finding), key=lambda each: -each.effect_size)
    count = min(
        sum(each.effect_size >= _MINOR * ranked[0].effect_size for each in ranked), _MOST_SHOWN
    )
    known = finding.comparison
    focus = known.slopes[known.focus] if known else None  # the headline's is never folded away
    minor = [each for each in ranked[count:] if each is not focus]
    if len(minor) == 1:  # a fold takes as much room as one line
        return ranked, []
    return ranked[:count] + [each for each in ranked[count:] if each is focus], minor
