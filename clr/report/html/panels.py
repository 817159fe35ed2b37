"""The tables behind the tabs of a notebook's display. None grows with the table's rows."""

from __future__ import annotations

from clr.report.html import components
from clr.report.html.markup import Html, join, table, tag
from clr.results.evidence import Estimate
from clr.results.finding import Finding, slopes_of
from clr.wording import show_interval, show_number, show_share

_RIVALS = 10


def slopes(finding: Finding) -> Html:
    known = finding.comparison
    source = known.source if known else f"the {finding.evidence.source}"
    lines = (
        [each.predictor, *map(_estimate, (each.inside, each.outside, each.difference))]
        for each in slopes_of(finding)
    )
    caption = f"What one unit of each predictor adds, with 95% intervals, from {source}."
    if known and known.adjusted_for:
        caption += " They allow for the other attribute columns, so need not be the equation's."
    return join(
        [tag("p.quiet", caption), table(["Predictor", "Inside", "Outside", "Difference"], lines)]
    )


def terms(finding: Finding) -> Html:
    """The rule's own terms, then the others that its line fits best."""
    found = finding.terms()
    places = [finding.workings.term_table.terms.index(term) for term in finding.rule.terms]
    rivals = found[~found["chosen"]].nsmallest(_RIVALS, "error")
    largest = max([*found["error"][places], *rivals["error"]])
    standings = {place: f"Term {number}" for number, place in enumerate(places, 1)}
    lines = [
        [
            tag("b", each.term) if each.chosen else each.term,
            standings.get(each.Index, "Eligible" if each.eligible else "Not eligible"),
            show_share(each.share),
            _bar(show_number(each.error), each.error / largest if largest > 0 else 0),
        ]
        for each in found.loc[[*places, *rivals.index]].itertuples()
    ]
    others = len(found) - len(places)
    caption = f"How well the line fits each term of the rule, on {_searched(finding)}."
    if others:
        caption += f" Below them, the {len(rivals)} of {others:,} other terms that it fits best."
    return join(
        [tag("p.quiet", caption), table(["Term", "Standing", "Rows", "Typical error"], lines)]
    )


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
    goal = show_share(finding.setup.options.min_coverage)
    caption = f"Each step adds a term. Counted on {_searched(finding)}, with a goal of {goal}."
    header = ["Term", "New rows", "Covered before", "Covered so far", "Error so far"]
    return join([tag("p.quiet", caption), table(header, lines)])


def _searched(finding: Finding) -> str:
    return f"the {finding.workings.term_table.total_rows:,} searched rows"


def _estimate(found: Estimate) -> Html:
    interval = show_interval(found.low, found.high).replace(" to", "\xa0to")
    return join([show_number(found.value), interval and tag("div.small", f"({interval})")], " ")


def _bar(text: str, share: float) -> Html:
    return tag("span.gauged", text, tag("span.gauge", tag("span", style=f"width:{share:.0%}")))
