"""Users' text made safe for Plotly, and cut to size."""

import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import partial
from html import escape

from clr.rules.dnf import Term, phrases

# Where a line may end, best first: between conditions, after AND, between words, within a name.
_BREAKS = (r"(?= AND )", r"(?= AND )|(?<= AND)(?= )", r"(?= )", r"(?= )|(?<=[_…/])")


def literal(text: object) -> str:
    """Return text that Plotly shows as typed: no tag, no $mathematics$ and no %{template}."""
    return escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def literal_in_3d(text: str) -> str:
    """Return literal text for a 3D scene. It reads no entities, so an unseen space breaks tags."""
    return text.replace("<", "<\u200b").replace("%{", "%\u200b{")


def shorten(text: object, width: int) -> str:
    """Return at most `width` characters. The middle goes, since names often differ at the end."""
    plain = " ".join(str(text).split())
    if len(plain) <= width:
        return plain
    tail = (width - 1) * 2 // 5
    return f"{plain[: width - 1 - tail]}…{plain[-tail:]}"


def label(text: object, width: int, lines: int = 1) -> str:
    """Return literal text on at most `lines` lines of `width` characters."""
    room = width * lines
    if isinstance(text, Term):
        versions = _abridged(text)
    else:
        versions = (shorten(text, kept) for kept in range(room, width, -2))
    for version in versions:
        for breaks in _BREAKS:
            wrapped = _wrap(re.split(breaks, version), width)
            if len(wrapped) <= lines and all(len(line) <= width for line in wrapped):
                return "<br>".join(map(literal, wrapped))
    return literal(shorten(text, width))


def _abridged(term: Term) -> Iterator[str]:
    """Yield ever shorter texts for a term: names lose letters, then conditions go, but no digit."""
    names = {c.column for c in term.conditions}
    names |= {c.value for c in term.conditions if isinstance(c.value, str) and c.value}
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    parts = phrases(term)
    for kept in range(len(parts), 0, -1):
        text = " AND ".join(parts[:kept] + ["…"] * (kept < len(parts)))
        yield text
        for width in (30, 26, 22, 18, 15) if kept > 1 else range(30, 6, -2):
            yield re.sub(pattern, partial(_shortened, width), text)


def _shortened(width: int, name: re.Match[str]) -> str:
    return shorten(name[0], width)


def _wrap(pieces: list[str], width: int) -> list[str]:
    lines = [""]
    for piece in pieces:
        if lines[-1] and len((lines[-1] + piece).strip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def distinct_labels(texts: Iterable[object], width: int, lines: int = 1) -> list[str]:
    """Return labels for one axis. Any that would read the same are numbered by their place."""
    whole = list(texts)
    labels = [label(text, width, lines) for text in whole]
    return [
        f"{label(text, max(width - 4, 5), lines)} ({place})" if labels.count(each) > 1 else each
        for place, (text, each) in enumerate(zip(whole, labels, strict=True), 1)
    ]


def hover(*lines: object) -> str:
    """Return literal lines in full, wrapped to fit a narrow chart."""
    parts = (part for line in lines for part in textwrap.wrap(str(line), 52))
    return "<br>".join(map(literal, parts))
