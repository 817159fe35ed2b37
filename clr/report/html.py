"""One finding as a single HTML file that opens offline and prints well."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import plotly.graph_objects as go
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from clr.errors import ClrError
from clr.model.linear import written
from clr.options import OBJECTIVES
from clr.report import charts
from clr.results.analysis import Analysis, all_warnings, describe_cross_validation, finding_of
from clr.results.candidate import SOURCES
from clr.results.evidence import show_figure
from clr.results.finding import Finding, show_coefficients, standing
from clr.rules.dnf import phrases
from clr.wording import show_number, show_share

_SECTIONS = {
    "How well it predicts": (charts.errors, charts.predicted, charts.residuals),
    "What is different here": (charts.coefficients, charts.profile),
    "How the rule was built": (charts.coverage, charts.term_losses, charts.projection),
}
_DRAW_ROWS = (charts.predicted, charts.residuals)
_INK = "#39414b"
# The browser itself then refuses any request, whatever the table's text holds.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
# The column is no wider than A4 or Letter leaves, since charts are not redrawn for the printer.
_STYLE = """
body { margin: 0; background: #fff; color: #1d232b; font: 15px/1.55 system-ui, sans-serif;
  print-color-adjust: exact; }
main { max-width: 690px; margin: 0 auto; padding: 48px 20px; overflow-wrap: anywhere; }
h1 { font-size: 30px; line-height: 1.2; margin: 4px 0 14px; }
h2 { font-size: 20px; margin: 44px 0 12px; padding-top: 14px; border-top: 1px solid #dde2e8; }
h3 { font-size: 16px; margin: 0; }
h2, h3, caption { break-after: avoid; }
figure, tr, li, .verdict, .rule { break-inside: avoid; }
figure { margin: 0 0 30px; }
figcaption p { margin: 2px 0 8px; }
.quiet, figcaption p, caption, thead, footer { color: #5a6470; font-size: 13.5px; }
.verdict { font-size: 17px; }
.badge { padding: 3px 11px; border-radius: 1em; background: #e9ecf0; font-size: 13px; }
.badge.confirmed { background: #0072b2; color: #fff; }
.rule { display: grid; grid-template-columns: auto 1fr; gap: 8px 14px; align-items: baseline;
  margin: 22px 0; padding: 16px 20px; border: 1px solid #dde2e8; border-radius: 10px; }
.rule > b { text-align: right; }
.chip { display: inline-block; margin: 2px 0; padding: 1px 10px; border-radius: 1em;
  background: #0072b21f; }
.warnings { padding: 10px 16px 10px 32px; border-left: 4px solid #db8f00; background: #db8f0014; }
code { font: 14px/1.6 ui-monospace, monospace; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
caption { text-align: left; padding-bottom: 6px; }
th, td { padding: 6px 14px 6px 0; border-top: 1px solid #e8ebef; text-align: left;
  vertical-align: top; }
th { font-weight: 600; overflow-wrap: normal; }
.figures td:nth-child(2) { text-align: right; font-weight: 600; }
.figures td:nth-child(3), .settings td:first-child { color: #5a6470; }
.figures td + td, .others td:not(:nth-child(2), :last-child) { white-space: nowrap; }
.others, .slopes { font-size: 13.5px; }
.slopes { margin-bottom: 30px; }
.slopes td + td { white-space: pre; }
code span { display: inline-block; }
.others td:last-child { overflow-wrap: normal; }
.settings td:first-child { width: 34%; }
footer { margin-top: 36px; }
@page { margin: 16mm 12mm; }
@media print { main { padding: 0; } .modebar { display: none; } }
"""
_DRAW = """
for (const data of document.querySelectorAll("figure script")) {
  const config = {responsive: true, displayModeBar: false};
  Plotly.newPlot(data.previousElementSibling, {...JSON.parse(data.textContent), config});
}
"""


def report_html(
    analysis: Analysis, candidate: Finding | None = None, *, source: str = "", caution: str = ""
) -> str:
    """The report on a candidate (None: the best). Charts that do not apply are left out.

    `source` names the table, and `caution` is a warning that the analysis cannot know of.
    """
    finding = finding_of(analysis, candidate)
    summary = finding.summary()
    title = f"A subgroup for predicting {analysis.target}" + (f" in {source}" if source else "")
    sections, holds_rows = _chart_sections(analysis, finding)
    body = [
        _tag("p", title, "quiet"),
        _tag("h1", finding.verdict.title),
        _standing(analysis, finding),
        _tag("p", summary.headline, "verdict"),
        _rule(finding),
        _table("figures", summary.figures, caption=summary.caption),
        _bullets((*all_warnings(analysis, finding), caution, finding.verdict.advice), "warnings"),
        *sections,
        _other_candidates(analysis, finding),
        _tag("h2", "How it was run"),
        _table("settings", _settings(analysis)),
        _bullets((describe_cross_validation(analysis), *analysis.notes), "quiet"),
        _tag("footer", f"Made with clr. {_contents(analysis, holds_rows)}"),
    ]
    return (
        '<!doctype html>\n<html lang="en-GB"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{_tag('title', title)}<style>{_STYLE}</style></head>\n"
        f"<body><main>{''.join(body)}</main>\n"
        f"<script>{get_plotlyjs()}</script>\n<script>{_DRAW}</script></body></html>\n"
    )


def _standing(analysis: Analysis, finding: Finding) -> str:
    badge = _tag("span", standing(finding), "badge confirmed" if finding.confirmed else "badge")
    origin = f"From {SOURCES[finding.solver]}"
    if finding in analysis.candidates and len(analysis.candidates) > 1:
        origin += (
            f", candidate {analysis.candidates.index(finding) + 1} of {len(analysis.candidates)}"
        )
    return f"<p>{badge} &nbsp;{_tag('span', origin, 'quiet')}</p>"


def _rule(finding: Finding) -> str:
    lines = [
        f"<b>{'or' if index else 'Where'}</b>"
        f"<div>{' and '.join(_tag('span', phrase, 'chip') for phrase in phrases(term))}</div>"
        for index, term in enumerate(finding.rule.terms)
    ]
    equation = " ".join(_tag("span", "".join(part)) for part in written(finding.model))
    return f'<div class="rule">{"".join(lines)}<b>then</b><code>{equation}</code></div>'


def _chart_sections(analysis: Analysis, finding: Finding) -> tuple[list[str], bool]:
    """The sections, and whether any chart in them draws single rows."""
    sections, holds_rows = [], False
    for heading, calls in _SECTIONS.items():
        figures = []
        for call in calls:
            try:
                figures.append(_figure(call(analysis, finding)))
            except ClrError:  # it needs rows that were not saved, or rows outside the rule
                continue
            holds_rows |= call in _DRAW_ROWS
            figures += [_slopes(finding)] if call is charts.coefficients else []
        sections.append(_tag("h2", heading) + "".join(figures))
    return sections, holds_rows


def _figure(chart: go.Figure) -> str:
    words = chart.layout.meta
    chart.update_layout(title=None, font_color=_INK)
    data = to_json_plotly(chart).replace("<", "\\u003c")
    return (
        f"<figure><figcaption>{_tag('h3', words['title'])}{_tag('p', words['how_to_read'])}"
        f'</figcaption><div style="height:{chart.layout.height}px"></div>'
        f'<script type="application/json">{data}</script></figure>'
    )


def _slopes(finding: Finding) -> str:
    lines = [
        (name, used, *(f"{value}\n({span})" if span else value for value, span in sides[:2]))
        for name, used, sides in show_coefficients(finding)
    ]
    head = ("Predictor", "In the equation", "Inside the rule", "Outside it")
    caption = f"The last two columns are fitted afresh on the {finding.evidence.source}"
    caption += ", with 95% intervals." if finding.evidence.held_out else "."
    return _table("slopes", lines, head, caption)


def _other_candidates(analysis: Analysis, finding: Finding) -> str:
    lines = [
        (
            str(number),
            str(other.rule),
            *(show_figure(other.evidence, name)[0] for name in ("coverage", "error")),
            f"{other.verdict.title} ({'confirmed' if other.confirmed else 'not confirmed'})",
        )
        for number, other in enumerate(analysis.candidates, 1)
        if other is not finding
    ]
    if not lines:
        return ""
    head = ("No.", "Rule", "Covers", "Typical error", "Verdict")
    caption = f"Ranked on the searched rows. Figures are from the {analysis.best.evidence.source}."
    return _tag("h2", "Other candidates") + _table("others", lines, head, caption)


def _settings(analysis: Analysis) -> list[tuple[str, str]]:
    options = analysis.options
    split = "at random"
    if options.split_by:
        split = f"as whole groups of {options.group_by}"
        split = f"as the latest by {options.time_by}" if options.time_by is not None else split
    held_out = (
        f"{analysis.rows_held_out:,} held out {split}"
        if analysis.rows_held_out
        else "none held out"
    )
    left_out = analysis.rows_given - analysis.rows_searched - analysis.rows_held_out
    given = f"{analysis.rows_given:,} given" + (f", {left_out:,} left out" if left_out else "")
    solvers = ("search", "sos") if options.solver == "both" else (options.solver,)
    solver = " and ".join(SOURCES[each] for each in solvers).capitalize()
    bounds = (f"{name} ≤ {bound:g}" for name, bound in (options.regularity or {}).items())
    searching = {
        "The rule may use": ", ".join(map(str, options.terms or options.attributes or ())),
        "Smallest coverage (μ)": show_share(options.min_coverage),
        "Largest rule": f"Terms: {options.max_terms}. Conditions in a term: {options.term_width}.",
        "Largest error (√ε)": show_number(options.max_error) if options.max_error else "",
        "Solver": solver + ("" if options.polish else ", without polishing"),
        "Regularity bounds": ", ".join(bounds),
        "Time limit": f"{options.time_limit:g} s" if options.time_limit else "",
    }
    if relaxation := analysis.relaxation:
        searching["Relaxation"] = (
            f"Level {relaxation.level} on {len(relaxation.terms):,} of {relaxation.family_size:,} "
            f"terms: {relaxation.status} after {relaxation.iterations:,} iterations"
        )
    lines = {
        "Rows": f"{given}: {analysis.rows_searched:,} searched, {held_out}",
        "Target": analysis.target,
        "Predictors": ", ".join(analysis.scaling.predictors),
        "Looking for": f"{OBJECTIVES[options.objective]} (“{options.objective}”)",
        **({} if analysis.best.solver == "user" else searching),
        "Seed": str(options.random_state),
    }
    return [(name, value) for name, value in lines.items() if value]


def _contents(analysis: Analysis, holds_rows: bool) -> str:
    if holds_rows:
        return (
            f"This file holds individual rows' values of {analysis.target}, and their predictions, "
            "as points in its charts. Share it as you would share the table."
        )
    return (
        "The analysis was saved without its rows, so the charts that need them are left out. "
        "This file holds no individual rows."
    )


def _table(
    kind: str, lines: Iterable[Sequence[str]], head: Sequence[str] = (), caption: str = ""
) -> str:
    top = _tag("caption", caption) if caption else ""
    top += f"<thead><tr>{''.join(_tag('th', name) for name in head)}</tr></thead>" if head else ""
    rows = "".join(f"<tr>{''.join(_tag('td', cell) for cell in line)}</tr>" for line in lines)
    return f'<table class="{kind}">{top}<tbody>{rows}</tbody></table>'


def _bullets(texts: Iterable[str], kind: str) -> str:
    items = "".join(_tag("li", text) for text in texts if text)
    return f'<ul class="{kind}">{items}</ul>' if items else ""


def _tag(name: str, text: str, kind: str = "") -> str:
    """An element round plain text. All text reaches the page through here, and so is escaped."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"
