"""Every candidate's plane seen edge-on, side by side."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import identities, shown_rows, subject, without_rounding
from clr.charts.labels import label
from clr.charts.style import Spec
from clr.data.table import Table
from clr.formatting import counted, sentences
from clr.inference.residuals import Residuals
from clr.records.analysis import Analysis, rows_of
from clr.records.finding import Finding
from clr.rules.dnf import Rule

_MOST_PANELS = 6
_POINTS = 160  # in each panel
_AS_LAID_OUT = {"automargin": False}  # measuring twelve axes would take longer than drawing
_IN_VIEW = (0.01, 0.99)  # quantiles, so that a few wild errors do not flatten the rest


def planes(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """The same rows seen along each candidate's plane, which becomes a level line."""
    analysis, chosen = subject(analysis, candidate)
    numbered = {each: number for number, each in enumerate(analysis.candidates, 1)}
    findings = list(analysis.candidates[:_MOST_PANELS])
    if chosen not in findings:
        findings = [*findings[: _MOST_PANELS - 1], chosen]
    data = rows_of(analysis)
    shown = shown_rows(analysis, "searched", _POINTS)
    table = data.typed.take(shown.positions)
    actual = analysis.setup.design.response(table)
    offs = [without_rounding(actual - f.model.predict(table), analysis.scaling) for f in findings]
    # In view: the chosen candidate's rows, and those of every subgroup.
    own, widest = offs[findings.index(chosen)], 2.2 * max(each.error for each in findings)
    limits = marks.span(np.quantile(own, _IN_VIEW), [-widest, widest])

    columns = 3 if len(findings) in (3, 5, 6) else 2
    titles = [_title(numbered.get(f), f.rule, 72 // columns, f is chosen) for f in findings]
    tall = 160 if len(findings) > columns else 260
    panels = marks.Panels(titles, tall, below=52, gap=0.035, most=columns)
    traces: list[Spec] = []
    axes, shapes = [], list[Spec]()
    for index, (finding, off) in enumerate(zip(findings, offs, strict=True)):
        name, along = _along(finding, table)
        inside, on = finding.rule.covers(table), panels.on(index)
        for rows, colour, opacity in ((~inside, style.OUTSIDE, 0.4), (inside, style.SUBGROUP, 0.7)):
            points = marks.dots(along[rows], off[rows], colour, "", opacity)
            points["marker"]["size"] = 5
            who = identities(analysis, shown.positions[rows])
            traces.append(marks.linked(points, who, "off the plane by %{y:,.4~r}") | on)
        shapes += _trend(finding, panels.name(index))
        shapes.append(
            marks.level("y", 0, {"color": style.SUBGROUP, "width": 1.5}, panels.name(index))
        )
        x: Spec = {"title": {"text": label(name, 24), "standoff": 6, "font": {"size": 11}}}
        y = marks.narrow(limits) | {"showticklabels": index % columns == 0}
        y |= marks.titled("Off the plane") if index % columns == 0 else {}
        in_view = inside | ((limits[0] <= off) & (off <= limits[1]))
        x |= marks.narrow(marks.span(along[in_view | ~in_view.any()])) | {"showgrid": False}
        axes.append((x | _AS_LAID_OUT, y | _AS_LAID_OUT))
    hidden = np.min(offs) < limits[0] or np.max(offs) > limits[1]
    return style.figure(
        "The rows seen along each candidate's plane",
        sentences(
            "From the side, a plane is a level line. Blue rows meet that candidate's rule, and "
            "the dashed line is the trend of the grey ones, which do not. Heights "
            f"are in {analysis.target}, on one scale. Shows {shown.source}"
            + ("; the farthest are out of view." if hidden else "."),
            f"Shows {len(findings)} of the {len(numbered)} candidates."
            * (len(numbered) > len(findings)),
        ),
        traces,
        panels.height + 66,
        shapes=shapes,
        margin=style.ROOMY | {"l": 64, "b": 48},
        **panels.layout(axes),
    )


def _title(number: int | None, rule: Rule, width: int, chosen: bool) -> str:
    """The first term is all that fits."""
    more = len(rule.terms) - 1
    name = f"Candidate {number}" if number else "This rule"
    first = label(rule.terms[0], width, 2) + f"<br>OR {counted(more, 'more term')}" * bool(more)
    return f"{marks.tinted(name, style.SUBGROUP) if chosen else name}</b><br>{first}<b>"


def _along(finding: Finding, table: Table) -> tuple[str, np.ndarray]:
    """Any direction in the plane serves. That of the slope which differs most shows the tilt."""
    known = finding.comparison
    if known is None or known.slopes[known.focus].two_valued:
        return "prediction", finding.model.predict(table)
    return known.slopes[known.focus].predictor, finding.model.design.matrix(table)[:, known.focus]


def _trend(finding: Finding, panel: str) -> list[Spec]:
    """The other rows' least-squares line in this view, from more of them than are drawn."""
    found = Residuals(finding)
    x, y = _along(finding, found.table)[1][~found.inside], found.own[~found.inside]
    if len(x) < 3 or not np.ptp(x):
        return []
    ends = np.quantile(x, _IN_VIEW)
    heights = y.mean() + np.cov(x, y)[0, 1] / x.var(ddof=1) * (ends - x.mean())
    line = {"type": "line", "line": {"color": style.NEUTRAL, "width": 2, "dash": "dash"}}
    where = dict(zip(("x0", "x1", "y0", "y1"), (*ends, *heights), strict=True))
    return [line | where | {"xref": f"x{panel}", "yref": f"y{panel}"}]
