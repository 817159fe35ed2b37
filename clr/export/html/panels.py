"""The tables behind the tabs of a notebook's display. None grows with the table's rows."""

from __future__ import annotations

from clr.export.html import components
from clr.export.html.markup import Html, join, table, tag
from clr.formatting import show_number, show_share
from clr.records.finding import Finding
from clr.text import story
from clr.text.story.terms import suiting

_RIVALS = 10


def terms(finding: Finding) -> Html:
    """The rule's own terms, then the others that its line fits best."""
    found = finding.terms()
    places = [finding.workings.term_table.terms.index(term) for term in finding.rule.terms]
    rivals = found[~found["chosen"]].nsmallest(_RIVALS, "error")
    largest = max([*found["error"][places], *rivals["error"]])
    suits = suiting(finding)
    standings = {at: suits.yes if suits.holds[at] else suits.no for at in rivals.index if suits}
    standings |= {place: f"Term {number}" for number, place in enumerate(places, 1)}
    lines = [
        [
            tag("b", each.term) if each.chosen else each.term,
            standings.get(each.Index, "Not in the rule"),
            show_share(each.share),
            _bar(show_number(each.error), each.error / largest if largest > 0 else 0),
        ]
        for each in found.loc[[*places, *rivals.index]].itertuples()
    ]
    caption = f"On {_searched(finding)}."
    if len(rivals):
        caption += " Below the rule's own terms are the others that its line fits best."
    header = ["Term", "Standing", "Rows", "Typical error"]
    return join([tag("p", story.on_terms(finding)), table(header, lines), tag("p.quiet", caption)])


def coverage(finding: Finding) -> Html:
    lines = [
        [
            components.term(step.term),
            f"{step.new_rows:,}",
            f"{step.rows - step.new_rows:,}",
            _bar(show_share(step.coverage), step.coverage),
            show_number(step.error),
        ]
        for step in finding.steps
    ]
    caption = f"Each step adds a term. Counted on {_searched(finding)}."
    header = ["Term", "New rows", "Covered before", "Covered so far", "Error so far"]
    return join([tag("p", story.on_cover(finding)), table(header, lines), tag("p.quiet", caption)])


def _searched(finding: Finding) -> str:
    return f"the {finding.workings.term_table.total_rows:,} searched rows"


def _bar(text: str, share: float) -> Html:
    return tag("span.gauged", text, tag("span.gauge", tag("span", style=f"width:{share:.0%}")))
