"""A finding's coefficients as text, with each category's levels under its name."""

from typing import NamedTuple

from clr.formatting import show_interval, show_number
from clr.model.equation import show_coefficients
from clr.records.finding import Finding
from clr.text.coefficients import SIDES, coefficient_table


class ShownCoefficient(NamedTuple):
    """A line of `coefficients` as text. sides: (estimate, interval) inside, outside and overall.

    heading: on a category's first level, the category and its reference.
    """

    name: str
    used: str
    reads_as: str
    sides: list[tuple[str, str]]
    heading: str = ""
    is_level: bool = False


def shown_coefficients(finding: Finding) -> list[ShownCoefficient]:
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
