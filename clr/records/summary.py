"""A result in brief, as a terminal prints it."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field

from clr.formatting import sentences
from clr.model.linear import LinearModel
from clr.rules.dnf import Rule


@dataclass(frozen=True, repr=False)
class Summary:
    """figures: (what, value, interval) lines under `caption`, which says whose rows they are."""

    headline: str
    rule: Rule
    model: LinearModel = field(compare=False)
    equation: str
    caption: str
    figures: tuple[tuple[str, str, str], ...]
    notes: tuple[str, ...] = ()
    standing: str = ""
    verdict: str = ""

    def __str__(self) -> str:
        label, value = (max(len(line[place]) for line in self.figures) for place in (0, 1))
        rule = "\n   OR  ".join(map(str, self.rule.terms))
        table = [f"  {a:<{label}}  {b:>{value}}  {c}".rstrip() for a, b, c in self.figures]
        # A note may name a flag, such as --group-by, which must stay in one piece.
        wrap = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
        notes = [wrap.fill(f"- {note}") for note in self.notes]
        parts = [
            textwrap.fill(self.headline, 100),
            textwrap.fill(sentences(self.standing, self.verdict), 100),
            f"Where  {rule}\nthen   {self.equation}",
            "\n".join([self.caption, *table]),
            "\n".join(notes),
        ]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        from clr.export.html import display  # a layer above this one

        return display.of_summary(self)

    __repr__ = __str__
