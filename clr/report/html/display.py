"""What a notebook shows for a result. It needs no kernel, script or network."""

from __future__ import annotations

from collections.abc import Iterable

from clr.report.html import components
from clr.report.html.markup import STYLESHEET, bullets, scoped, style, table, tag
from clr.results.analysis import Analysis
from clr.results.finding import Finding
from clr.results.summary import Summary


def of_analysis(analysis: Analysis) -> str:
    return _checked(analysis.best, analysis.summary().notes)


def of_finding(finding: Finding) -> str:
    return _checked(finding, finding.summary().notes)


def of_summary(summary: Summary) -> str:
    return _output(
        tag("p", tag("b", summary.headline)),
        tag("p", summary.standing, " ", summary.verdict),
        components.statement(summary.rule, summary.model),
        table([summary.caption, "", ""], summary.figures),
        bullets(summary.notes),
    )


def _checked(finding: Finding, notes: Iterable[str]) -> str:
    return _output(
        components.verdict(finding),
        components.statement(finding.rule, finding.model),
        components.figures(finding),
        bullets(notes),
    )


def _output(*parts: str) -> str:
    """Each output carries the stylesheet, since any other may be cleared."""
    return str(scoped(style(STYLESHEET), tag("div.stack", *parts)))
