"""Figures with their intervals: typical errors and coefficients."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import on_link_scale, subject, usable_truth
from clr.charts.labels import distinct_labels, hover, label
from clr.charts.style import Props
from clr.formatting import sentences, show_number
from clr.model.linear import LinearModel
from clr.records.analysis import Analysis
from clr.records.evidence import Estimate, Evidence
from clr.records.finding import Finding
from clr.text.coefficients import INTERCEPT

_LONGEST_WHISKER = 2.5  # times the longest bar; an interval from a handful of rows can be vast


@dataclass(frozen=True)
class NamedEstimate:
    """One estimate to draw.

    used: the value in the equation. absent: why there is no estimate, if there is none.
    """

    name: str
    colour: str
    estimate: Estimate
    used: float = math.nan
    absent: str = ""


def errors(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """Typical errors side by side: the subgroup's line, and three yardsticks for it."""
    analysis, finding = subject(analysis, candidate, "errors")
    evidence = finding.evidence
    overall = NamedEstimate("The overall line, on all rows", style.OVERALL, evidence.overall_error)
    estimates = [*errors_inside(evidence, style.SUBGROUP), overall]
    places = [0, 1, 2, 3.3]
    traces, x = error_bars(estimates, places, analysis.target, 0.36, [0.5, 0.35, 0.35, 0.1])
    how = sentences(
        "Shorter is better: the subgroup's line earns its place if the blue bar is clearly shorter "
        "than the next two.",
        f"Measured on the {evidence.source}, {evidence.rows_inside:,} of them in the subgroup"
        + ("; whiskers are 95% intervals." if evidence.held_out else ", which flatters the line."),
    )
    return style.figure(
        "How far off the predictions typically are",
        how,
        traces,
        330,
        xaxis=x,
        yaxis=marks.hidden_axis(3.7, -0.7),
        annotations=[
            marks.annotation(each.name, 0, place - 0.18, **marks.ABOVE)
            for each, place in zip(estimates, places, strict=True)
        ],
    )


def errors_inside(evidence: Evidence, colour: str) -> list[NamedEstimate]:
    """Return the three errors inside a subgroup, which are always shown together."""
    return [
        NamedEstimate("The subgroup's own line", colour, evidence.error),
        NamedEstimate("The overall line, same rows", style.OVERALL, evidence.overall_error_inside),
        NamedEstimate("Guessing the subgroup's average", style.AVERAGE, evidence.mean_error),
    ]


def error_bars(
    estimates: Sequence[NamedEstimate],
    places: Sequence[float],
    target: str,
    width: float,
    opacity: Sequence[float],
) -> tuple[list[Props], Props]:
    """Return bars with their whiskers and values, and their x axis."""
    found = [each.estimate for each in estimates]
    longest = max((each.value for each in found if math.isfinite(each.value)), default=0) or 1
    ends = [min(max(0, each.value, each.high), _LONGEST_WHISKER * longest) for each in found]
    colours = [each.colour for each in estimates]
    fills = [style.faded(*look) for look in zip(colours, opacity, strict=True)]
    look = {"color": fills, "line": {"color": colours, "width": 1.2}}
    bars = marks.bars([each.value for each in found], places, width, look) | {
        "error_x": marks.whiskers(found, style.NEUTRAL, 4),
        "hovertext": [hover(each.name, each.estimate) for each in estimates],
    }
    texts = [show_number(e.value) if math.isfinite(e.value) else "too few rows" for e in found]
    # In a column: at the end of a long whisker, a small figure would seem the larger one.
    edge = max(*ends, longest)
    values = marks.texts([edge] * len(found), places, [f"  <b>{text}</b>" for text in texts])
    values |= {"textposition": ["top right" if e.high > edge else "middle right" for e in found]}
    values |= {"cliponaxis": False}
    limits = [0, 1.18 * edge]
    return [bars, values], marks.titled(f"Typical error in {target}", range=limits, showgrid=True)


def coefficients(
    analysis: Analysis | Finding,
    candidate: Finding | None = None,
    *,
    truth: LinearModel | None = None,
) -> go.Figure:
    """Each coefficient inside the rule, outside it and overall, on an axis in its own units."""
    analysis, finding = subject(analysis, candidate)
    truth, no_truth = usable_truth(truth, analysis.scaling)
    inside = own_coefficients(finding, "inside", style.SUBGROUP)
    panels = {
        each.predictor: [
            inside[each.predictor],
            NamedEstimate("outside", style.OUTSIDE, each.outside),
            NamedEstimate("all rows", style.OVERALL, each.overall),
        ]
        for each in (*finding.estimates[1:], finding.estimates[0])
    }
    evidence = finding.evidence
    source = f"Dots are fitted afresh on the {evidence.source}"
    source += ", with 95% intervals." if evidence.held_out else "."
    if analysis.options.effect is not None:  # a control's coefficient is not its own effect
        panels = {name: panels[name] for name in analysis.setup.design.predictors[0].labels}
        source = f"From all {evidence.rows:,} rows, with 95% intervals."
    how = sentences(
        f"Each panel shows how much {on_link_scale(finding)} changes when that predictor rises by "
        "one; blue far from the rest means a different relationship inside the rule.",
        source,
        no_truth,
    )
    return coefficient_panels("The slopes inside and outside the rule", how, panels, truth)


def own_coefficients(finding: Finding, name: str, colour: str) -> dict[str | None, NamedEstimate]:
    """Return the subgroup's coefficients by predictor. The intercept's key is None."""
    used = (finding.model.intercept, *finding.model.coef)
    return {
        each.predictor: NamedEstimate(name, colour, each.inside, value)
        if each.determined
        else NamedEstimate(name, colour, Estimate(), absent="cannot be determined")
        for each, value in zip(finding.estimates, used, strict=True)
    }


def coefficient_panels(
    title: str,
    how_to_read: str,
    estimates: Mapping[str | None, Sequence[NamedEstimate]],
    truth: LinearModel | None = None,
) -> go.Figure:
    """Return a panel of estimates for each predictor. The intercept's key is None."""
    names = [INTERCEPT if name is None else name for name in estimates]
    lines = distinct_labels((each.name for each in next(iter(estimates.values()))), 18, 2)
    pitch = 32 if any("<br>" in line for line in lines) else 20
    wide = 22 if max(map(len, lines)) < 10 else 18
    panels = marks.Panels(distinct_labels(names, wide, 2), tall=pitch * len(lines))
    true: dict[str | None, float] = {}
    if truth:
        true = {None: truth.intercept, **dict(zip(truth.predictors, truth.coef, strict=True))}
    ring = {"symbol": "diamond-open", "size": 11}
    traces = [marks.legend_entry("Value in the equation", marker=ring | {"color": style.NEUTRAL})]
    traces += [marks.legend_entry("True value", line=style.TRUE_LINE)] if truth else []
    axes, notes, shapes = [], [], []
    for index, (predictor, panel) in enumerate(estimates.items()):
        on, name = panels.on(index), panels.name(index)
        for place, each in enumerate(panel):
            if math.isfinite(each.estimate.value):
                traces.append(_dot(each, place, names[index]) | on)
            else:
                why = f"<i>{each.absent or 'unknown from these rows'}</i>"
                refs = {"xref": f"x{name} domain", "yref": f"y{name}"}
                notes.append(marks.annotation(why, 0.5, place, each.colour, **refs))
        tips = [hover(names[index], f"In the equation: {show_number(e.used, 4)}") for e in panel]
        used, look = [each.used for each in panel], ring | {"color": [e.colour for e in panel]}
        traces.append(marks.points(used, list(range(len(panel))), look, hovertext=tips) | on)
        extent = [[*vars(each.estimate).values(), each.used] for each in panel]
        if truth:
            shapes.append(marks.guide("x", true[predictor], style.TRUE_LINE, name))
        limits = marks.span(extent, true.get(predictor, math.nan), 0)
        x = marks.through_zero(limits)
        x |= {"zeroline": True, "zerolinecolor": style.faded(style.OUTSIDE, 0.7)}
        axes.append((x, marks.categorical(lines, showticklabels=index % 2 == 0)))
    layout = panels.layout(axes, notes)
    return style.figure(title, how_to_read, traces, panels.height + 100, shapes=shapes, **layout)


def _dot(shown: NamedEstimate, place: int, predictor: str) -> Props:
    return marks.points([shown.estimate.value], [place], {"color": shown.colour, "size": 8}) | {
        "name": label(shown.name, 40),
        "error_x": marks.whiskers([shown.estimate], shown.colour),
        "hovertext": [hover(predictor, f"{shown.name}: {shown.estimate}")],
    }
