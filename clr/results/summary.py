"""One summary, rendered as text for terminals and as HTML for notebooks and reports."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from html import escape

from clr.rules.dnf import Rule, phrases
from clr.wording import sentences

_CELL = "padding:2px 16px 2px 0;text-align:left"
_CHIP = "display:inline-block;margin:2px 0;padding:1px 9px;border-radius:1em;background:#0072b226"


@dataclass(frozen=True, repr=False)
class Summary:
    """figures: (what, value, interval) lines under `caption`, which says whose rows they are."""

    headline: str
    rule: Rule
    equation: str
    caption: str
    figures: tuple[tuple[str, str, str], ...]
    notes: tuple[str, ...] = ()
    standing: str = ""

    def __str__(self) -> str:
        label, value = (max(len(line[place]) for line in self.figures) for place in (0, 1))
        rule = "\n   OR  ".join(map(str, self.rule.terms))
        table = [f"  {a:<{label}}  {b:>{value}}  {c}".rstrip() for a, b, c in self.figures]
        notes = [textwrap.fill(f"- {note}", 100, subsequent_indent="  ") for note in self.notes]
        parts = [
            textwrap.fill(sentences(self.standing, self.headline), 100),
            f"Where  {rule}\nthen   {self.equation}",
            "\n".join([self.caption, *table]),
            "\n".join(notes),
        ]
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        terms = (
            " and ".join(f'<span style="{_CHIP}">{escape(p)}</span>' for p in phrases(term))
            for term in self.rule.terms
        )
        lines = (
            f'<tr><td style="{_CELL}">{escape(what)}</td>'
            f'<td style="{_CELL};text-align:right"><b>{escape(value)}</b></td>'
            f'<td style="{_CELL};opacity:.7">{escape(interval)}</td></tr>'
            for what, value, interval in self.figures
        )
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        # The classes stop notebooks from typesetting a $ in a column name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:52em;line-height:1.5">'
            f"<p><b>{escape(self.standing)}</b> {escape(self.headline)}</p>"
            f"<p>Where {'<br><b>or</b> '.join(terms)}</p>"
            f"<p>then <code>{escape(self.equation)}</code></p>"
            f'<p style="margin-bottom:.3em">{escape(self.caption)}</p>'
            f'<table style="margin-left:0">{"".join(lines)}</table><ul>{notes}</ul></div>'
        )

    __repr__ = __str__
