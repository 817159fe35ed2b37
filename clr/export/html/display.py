"""What a notebook shows for a result. It needs no kernel, script or network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from clr.errors import ClrError
from clr.export.html import components, panels
from clr.export.html.markup import STYLESHEET, Html, bullets, join, note, scoped, style, table, tag
from clr.export.html.svg import still
from clr.formatting import show_number
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.text.candidate_notes import all_warnings, own_warnings
from clr.text.story import how_sure
from clr.text.summary import Summary, analysis_summary, finding_summary
from clr.text.verdict import verdict_of

DISPLAY_STYLE = Path(__file__).with_name("display.css")
_MOST_BYTES = 380_000
_UNTRUSTED = "To see the picture and the tabs, run this cell or trust the notebook."


def of_analysis(analysis: Analysis) -> str:
    best = analysis.best
    listed = {"Candidates": components.candidates(analysis)}
    return _checked(best, analysis_summary(analysis), all_warnings(analysis, best), listed)


def of_finding(finding: Finding) -> str:
    return _checked(finding, finding_summary(finding), own_warnings(finding), {})


def of_summary(summary: Summary) -> str:
    return _output(
        tag("p", tag("b", summary.headline)),
        tag("p", summary.standing, " ", summary.verdict),
        components.statement(summary.rule, summary.model),
        table([summary.caption, "", ""], summary.figures),
        bullets(summary.notes),
    )


def of_frame(frame: pd.DataFrame, remark: str) -> str:
    """A data frame with its texts in full."""
    most = pd.get_option("display.max_rows")
    shown = frame.to_html(border=0, max_rows=most, float_format=show_number, na_rep="–")
    return _output(tag("div.scroll.frame", Html(shown)), remark and tag("p.quiet", remark))


def of_list(lines: Iterable[tuple[str, str]]) -> str:
    """Calls, each beside what it gives."""
    return _output(tag("div.calls", table([], ([tag("code", call), what] for call, what in lines))))


def _checked(
    finding: Finding, summary: Summary, warnings: list[str], listed: Mapping[str, Html]
) -> str:
    advice, sure = verdict_of(finding).advice, how_sure(finding)
    notes = [each for each in summary.notes if each not in (*warnings, *sure, advice)]
    above = (
        components.heading(finding, tag("p", verdict_of(finding).sentence)),
        _picture(finding),
        components.statement(finding.rule, finding.model),
        note("warning", *warnings),
        note("info", advice),
    )
    behind = {
        "Evidence": join([bullets(sure), components.figures(finding)]),
        **listed,
        "Slopes": components.differences(finding),
        "Terms": panels.terms(finding),
        "Coverage": panels.coverage(finding),
        "Notes": bullets(notes) or tag("p.quiet", "There is nothing to note."),
    }
    # Only names or rules of many thousands of characters need the shorter forms.
    for parts in ((*above, _tabs(behind)), (*above, behind["Evidence"])):
        if len((shown := _output(*parts)).encode()) <= _MOST_BYTES:
            return shown
    lines = (line[:200] + "…" * (len(line) > 200) for line in str(summary).splitlines())
    return _output(tag("pre", "\n".join(lines)[: _MOST_BYTES // 8]))


def _picture(finding: Finding) -> Html:
    """An untrusted notebook strips styles and SVG, and would leave the labels in a heap."""
    from clr.charts import lines  # it loads Plotly, which a table or a summary need not

    try:
        drawn = still(lines(finding))
    except ClrError:  # a file of the first format, saved without its rows
        return Html()
    return join(
        [tag("div.styled", drawn, hidden="hidden"), tag("p.unstyled", tag("em", _UNTRUSTED))]
    )


def _tabs(contents: Mapping[str, Html]) -> Html:
    """Radio buttons, which their form keeps apart from those of other outputs."""
    parts = []
    for place, (name, content) in enumerate(contents.items()):
        on = "" if place else " checked"
        button = Html(f'<input type="radio" name="tab" autocomplete="off" hidden{on}>')
        parts += [tag("label", button, tag("b", name)), tag("section", content)]
    return tag("form.tabs", *parts)


def _output(*parts: str) -> str:
    """Each output carries the stylesheet, since any other may be cleared."""
    return str(scoped(style(STYLESHEET, DISPLAY_STYLE), tag("div.stack", *parts)))
