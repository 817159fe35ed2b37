"""The parts of a finding, as the notebook, the report and the app all show them.

Each still reads without the stylesheet, which an untrusted notebook strips.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from clr.model.equation import written
from clr.model.linear import LinearModel
from clr.report.html.markup import Html, join, table, tag
from clr.results.candidate import SOLVERS
from clr.results.evidence import FIGURES, show_figure
from clr.results.finding import Finding, shown_coefficients, standing
from clr.rules.dnf import Rule, Term, phrases
from clr.wording import show_number


def _tone(finding: Finding) -> str:
    """Green is for a relationship of its own. Whatever else is confirmed has a simpler account."""
    own = (finding.verdict.reason or finding.verdict.kind) in ("slopes", "own")
    return "plain" if not finding.confirmed else "good" if own else "mixed"


def badge(finding: Finding) -> Html:
    """How far the finding can be trusted."""
    return tag(f"span.badge.{_tone(finding)}", "✓ " * finding.confirmed + standing(finding))


def verdict(finding: Finding) -> Html:
    # Not an h2, which a notebook would list among its own headings.
    title = tag("b.title", finding.verdict.title, role="heading", aria_level="2")
    heading = tag("div.heading", title, " ", badge(finding))
    said = tag("p", tag("b", finding.headline)), heading, tag("p", finding.verdict.sentence)
    return tag(f"section.verdict.{_tone(finding)}", *said)


def term(shown: Term) -> Html:
    chips = (tag("span.chip", phrase) for phrase in phrases(shown))
    return tag("span.chips", join(chips, tag("span.joiner", " and ")))


def rule(shown: Rule, holds: Sequence[bool] | None = None, lead: str = "if") -> Html:
    """A line for each term. With `holds`, each says whether it holds for the row in question."""
    lines = []
    for index, each in enumerate(shown.terms):
        parts, state = [tag("b.opening", "or" if index else lead), term(each)], ""
        if holds is not None:
            parts.append(tag("span.holds", "✓ holds" if holds[index] else "does not hold"))
            state = "" if holds[index] else ".off"
        lines.append(tag(f"div.term{state}", join(parts, " ")))
    return tag("div.rule", *lines)


def equation(model: LinearModel) -> Html:
    parts = (tag("span", before, tag("b", name), after) for before, name, after in written(model))
    return tag("span.equation", join(parts, " "))


def statement(where: Rule, then: LinearModel) -> Html:
    """The rule and its equation, as one sentence."""
    conclusion = tag("div.term", tag("b.opening", "then"), " ", equation(then))
    return tag("div.statement", rule(where, lead="Where"), conclusion)


def figures(finding: Finding) -> Html:
    evidence = finding.evidence
    header = [f"On the {evidence.source}", "Value", "95% interval" * evidence.held_out]
    return table(header, ((what, *show_figure(evidence, k)) for k, what in FIGURES.items()))


def figures_side_by_side(findings: Mapping[str, Finding]) -> Html:
    evidence = [finding.evidence for finding in findings.values()]
    lines = [[what, *(show_figure(e, k)[0] for e in evidence)] for k, what in FIGURES.items()]
    if len({each.source for each in evidence}) == 1:
        return table([f"On the {evidence[0].source}", *findings], lines)
    return table(["", *findings], [*lines, ["Measured on", *(e.source for e in evidence)]])


def slopes(finding: Finding) -> Html:
    """The equation's coefficients beside their estimates, and which rows each comes from."""
    evidence = finding.evidence
    lines: list[list[str]] = []
    for each in shown_coefficients(finding):
        lines += [[tag("b", each.heading), "", "", "", ""]] * bool(each.heading)
        name = tag("div.level", each.name) if each.is_level else each.name
        used = (
            join([each.used, tag("div.small", each.reads_as)], " ") if each.reads_as else each.used
        )
        lines.append([name, used, *(_estimate(*side) for side in each.sides)])
    caption = (
        "The equation comes from the searched rows. The rest is fitted afresh on the "
        f"{evidence.source}{', with 95% intervals' * evidence.held_out}."
    )
    header = ["Predictor", "In the equation", "Inside", "Outside", "All rows"]
    return join([tag("p.quiet", caption), table(header, lines)])


def candidates(findings: Sequence[Finding], but: Finding | None = None) -> Html:
    """A numbered line for each finding `but` one, which keeps its number."""
    caption = (
        f"In the order given before checking, with figures from the {findings[0].evidence.source}. "
        "“Overall line” is its typical error on the same rows. The p-values allow for the number "
        "of candidates, and 0.05 or less confirms one."
    )
    header = ["Rule", "From", "Verdict", "Covers", "Typical error", "Overall line", "p‑value"]
    lines = [
        [
            f"{place}. {each.rule}",
            SOLVERS[each.solver],
            join([each.verdict.title, tag("span.small", f"({_standing(each)})")], " "),
            *(show_figure(each.evidence, name)[0] for name in list(FIGURES)[:3]),
            _p_value(each),
        ]
        for place, each in enumerate(findings, 1)
        if each is not but
    ]
    return join([tag("p.quiet", caption), table(header, lines)])


def _estimate(value: str, interval: str) -> str:
    below = tag("div.small", f"({interval})".replace(" to", "\xa0to"))
    return join([value, below], " ") if interval else value


def _standing(finding: Finding) -> str:
    return "confirmed" if finding.confirmed else standing(finding).lower()


def _p_value(finding: Finding) -> str:
    value = finding.evidence.p_value
    if finding.exploratory:
        return "–"
    return "below 0.001" if value < 0.001 else show_number(value, 2)
