"""HTML for everything that may hold a visitor's text, since Streamlit reads labels as Markdown.

Plain strings are always escaped. Only what these functions return counts as markup.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from html import escape

from clr.model.linear import LinearModel, written
from clr.report.charts.style import COMPARED
from clr.results.finding import Finding, standing
from clr.rules.dnf import Rule, Term, phrases

_TONES = {"own": "good", "quieter": "mixed", "constant": "mixed"}


class Html(str):
    """Text that is already safe to put in a page."""


def tag(name: str, *children: str) -> Html:
    """An element, named as in CSS: `tag("p.quiet", text)`."""
    element, *classes = name.split(".")
    inner = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f'<{element} class="clr {" ".join(classes)}">{inner}</{element}>')


def spoken(text: str) -> str:
    """Text cut down to its words, for a hidden label: even that is drawn as Markdown."""
    return " ".join(re.findall(r"[^\W_]+", text)) or "Value"


def note(tone: str, *lines: str) -> Html:
    """A boxed message, whose tone is "info", "warning" or "error"."""
    return tag(f"div.note.{tone}", *(tag("p", line) for line in lines))


def term(shown: Term) -> Html:
    chips = [tag("span.chip", phrase) for phrase in phrases(shown)]
    return tag("div.chips", *_between(chips, tag("span.joiner", " and ")))


def rule(shown: Rule, holds: Sequence[bool] | None = None) -> Html:
    """A line for each term. With `holds`, each says whether it holds for the row in question."""
    lines = []
    for index, each in enumerate(shown.terms):
        parts, state = [tag("span.joiner.lead", "or" if index else "if"), term(each)], ""
        if holds is not None:
            parts.append(tag("span.holds", "✓ holds" if holds[index] else "does not hold"))
            state = "" if holds[index] else ".off"
        lines.append(tag(f"div.term{state}", *parts))
    return tag("div.rule", *lines)


def equation(model: LinearModel) -> Html:
    parts = [tag("span", before, tag("b", name), after) for before, name, after in written(model)]
    return tag("div.equation", *_between(parts, " "))


def badge(finding: Finding) -> Html:
    """A badge that says how far the finding can be trusted."""
    if finding.confirmed:
        return tag("span.badge.good", f"✓ {standing(finding)}")
    return tag("span.badge", standing(finding))


def verdict(finding: Finding) -> Html:
    tone = _TONES.get(finding.verdict.kind, "plain") if finding.confirmed else "plain"
    heading = tag("div.heading", tag("h2", finding.verdict.title), badge(finding))
    return tag(f"section.verdict.{tone}", heading, tag("p", finding.verdict.sentence))


def letter(name: str) -> Html:
    """A compared candidate's letter, in the colour that it has in the charts."""
    colour = COMPARED[ord(name) - ord("A")]
    return Html(f'<span class="clr letter" style="background:{colour}">{escape(name)}</span>')


def tiles(figures: Iterable[tuple[str, str]]) -> Html:
    """Large figures side by side, from (value, what it is)."""
    cells = (tag("div", tag("b", value), tag("span", what)) for value, what in figures)
    return tag("div.tiles", *cells)


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> Html:
    """A small table whose long cells wrap. The first column names the line."""
    rows = (tag("tr", *(tag("td", cell) for cell in line)) for line in lines)
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header)))
    return tag("div.scroll", tag("table", head, tag("tbody", *rows)))


def bullets(lines: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", line) for line in lines))


def _between(parts: Sequence[str], separator: str) -> list[str]:
    return [each for part in parts for each in (separator, part)][1:]
