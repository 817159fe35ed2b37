"""HTML elements that know nothing of findings.

Plain strings are always escaped. Only what these functions return counts as markup.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

STYLESHEET = Path(__file__).with_name("style.css")


class Html(str):
    """Text that is already safe to put in a page."""


def join(parts: Iterable[str], separator: str = "") -> Html:
    """Return the parts in a row, with any plain text escaped.

    >>> join(["a < b", tag("b", "c")], " & ")
    'a &lt; b &amp; <b>c</b>'
    """
    return Html(_safe(separator).join(map(_safe, parts)))


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """Return an element that is named as in CSS. In an attribute's name, `_` stands for `-`.

    >>> tag("p.quiet", "<none>", aria_label='"a"')
    '<p class="quiet" aria-label="&quot;a&quot;">&lt;none&gt;</p>'
    """
    element, *classes = name.split(".")
    named = {"class": " ".join(classes), **attributes}
    opening = "".join(f' {k.replace("_", "-")}="{escape(v)}"' for k, v in named.items() if v)
    return Html(f"<{element}{opening}>{join(children)}</{element}>")


def scoped(*parts: str) -> Html:
    """Return the wrapper in which the stylesheet applies, and MathJax leaves a $ alone."""
    return tag("div.clr.tex2jax_ignore.mathjax_ignore", *parts)


def style(*sheets: Path) -> Html:
    return tag("style", *(Html(sheet.read_text(encoding="utf-8")) for sheet in sheets))


def note(tone: str, *lines: str) -> Html:
    """Return a boxed "info", "warning" or "error" message, or nothing if it has no text."""
    paragraphs = [tag("p", line) for line in lines if line]
    return tag(f"div.note.{tone}", *paragraphs) if paragraphs else Html()


def bullets(lines: Iterable[str]) -> Html:
    items = [tag("li", line) for line in lines if line]
    return tag("ul", *items) if items else Html()


def tiles(figures: Iterable[tuple[str, str]]) -> Html:
    """Return large figures side by side, from pairs of a value and its label."""
    cells = (tag("div", tag("b", value), tag("span", what)) for value, what in figures)
    return tag("div.tiles", *cells)


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> Html:
    """Return a small table whose long cells wrap. The first column names the line."""
    rows = (tag("tr", *(tag("td", cell) for cell in line)) for line in lines)
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in header))) if header else ""
    return tag("div.scroll", tag("table", head, tag("tbody", *rows)))


def _safe(text: str) -> str:
    return text if isinstance(text, Html) else escape(text)
