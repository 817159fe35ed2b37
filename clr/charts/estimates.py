"""Figures with their intervals: typical errors and coefficients."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import subject, usable_truth
from clr.charts.labels import distinct_labels, hover, label
from clr.charts.style import Spec
from clr.formatting import sentences, show_number
from clr.model.linear import LinearModel
from clr.records.analysis import Analysis
from clr.records.evidence import Estimate, Evidence
from clr.records.finding import Finding

INTERCEPT = "(intercept)"


@dataclass(frozen=True)
class Reading:
    """One estimate to draw. `used`: the equation's own value. `absent`: why there is none."""

    name: str
    colour: str
    estimate: Estimate
    used: float = math.nan
    absent: str = ""


def errors(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """Typical errors side by side: the subgroup's line, and three yardsticks for it."""
    analysis, finding = subject(analysis, candidate)
    evidence = finding.evidence
    overall = Reading("The overall line, on all rows", style.OVERALL, evidence.overall_error)
    readings = [*yardsticks(evidence, style.SUBGROUP), overall]
    places = [0, 1, 2, 3.3]
    traces, x = error_bars(readings, places, analysis.target, 0.36, [0.5, 0.35, 0.35, 0.1])
    above = {"xanchor": "left", "yanchor": "bottom"}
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
        yaxis={"visible": False, "range": [3.7, -0.7], "fixedrange": True},
        annotations=[
            marks.note(each.name, 0, place - 0.18, **above)
            for each, place in zip(readings, places, strict=True)
        ],
    )


def yardsticks(evidence: Evidence, colour: str) -> list[Reading]:
    """The three errors inside a subgroup, which are always shown together."""
    return [
        Reading("The subgroup's own line", colour, evidence.error),
        Reading("The overall line, same rows", style.OVERALL, evidence.overall_error_inside),
        Reading("Guessing the subgroup's average", style.AVERAGE, evidence.mean_error),
    ]


def error_bars(
    readings: Sequence[Reading],
    places: Sequence[float],
    target: str,
    width: float,
    opacity: Sequence[float],
) -> tuple[list[Spec], Spec]:
    """Bars with whiskers and values, and their x axis."""
    found = [each.estimate for each in readings]
    longest = max((each.value for each in found if math.isfinite(each.value)), default=0) or 1
    # An interval from a handful of rows can be vast; it runs off the edge and spares the bars.
    ends = [min(max(0, each.value, each.high), 2.5 * longest) for each in found]
    colours = [each.colour for each in readings]
    fills = [style.faded(*look) for look in zip(colours, opacity, strict=True)]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [each.value for each in found],
        "y": places,
        "width": width,
        "marker": {"color": fills, "line": {"color": colours, "width": 1.2}},
        "error_x": marks.whiskers(found, style.NEUTRAL, 4),
        "hovertext": [hover(each.name, each.estimate) for each in readings],
    }
    texts = [show_number(e.value) if math.isfinite(e.value) else "too few rows" for e in found]
    # In a column: at the end of a long whisker, a small figure would seem the larger one.
    edge = max(*ends, longest)
    values: Spec = {"x": [edge] * len(found), "y": places, "mode": "text"}
    values |= {"textposition": ["top right" if e.high > edge else "middle right" for e in found]}
    values |= {"text": [f"  <b>{text}</b>" for text in texts], "cliponaxis": False}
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
            Reading("outside", style.OUTSIDE, each.outside),
            Reading("all rows", style.OVERALL, each.overall),
        ]
        for each in (*finding.estimates[1:], finding.estimates[0])
    }
    evidence = finding.evidence
    how = sentences(
        f"Each panel shows how much {analysis.target} changes when that predictor rises by one; "
        "blue far from the rest means a different relationship inside the rule.",
        f"Dots are fitted afresh on the {evidence.source}"
        + (", with 95% intervals." if evidence.held_out else "."),
        no_truth,
    )
    return coefficient_panels("The slopes inside and outside the rule", how, panels, truth)


def own_coefficients(finding: Finding, name: str, colour: str) -> dict[str | None, Reading]:
    """The subgroup's coefficients by predictor; None is the intercept."""
    used = (finding.model.intercept, *finding.model.coef)
    return {
        each.predictor: Reading(name, colour, each.inside, value)
        if each.determined
        else Reading(name, colour, Estimate(), absent="cannot be determined")
        for each, value in zip(finding.estimates, used, strict=True)
    }


def coefficient_panels(
    title: str,
    how_to_read: str,
    readings: Mapping[str | None, Sequence[Reading]],
    truth: LinearModel | None = None,
) -> go.Figure:
    """A panel for each predictor (None is the intercept), all with the same lines of readings."""
    names = [INTERCEPT if name is None else name for name in readings]
    lines = distinct_labels((each.name for each in next(iter(readings.values()))), 18, 2)
    pitch = 32 if any("<br>" in line for line in lines) else 20
    wide = 22 if max(map(len, lines)) < 10 else 18
    panels = marks.Panels(distinct_labels(names, wide, 2), tall=pitch * len(lines))
    true: dict[str | None, float] = {}
    if truth:
        true = {None: truth.intercept, **dict(zip(truth.predictors, truth.coef, strict=True))}
    ring = {"symbol": "diamond-open", "size": 11}
    traces = [marks.key("Value in the equation", marker=ring | {"color": style.NEUTRAL})]
    traces += [marks.key("True value", line=style.TRUE_LINE)] if truth else []
    axes, notes, shapes = [], [], []
    for index, (predictor, panel) in enumerate(readings.items()):
        on, name = panels.on(index), panels.name(index)
        for place, each in enumerate(panel):
            if math.isfinite(each.estimate.value):
                traces.append(_reading(each, place, names[index]) | on)
            else:
                why = f"<i>{each.absent or 'unknown from these rows'}</i>"
                refs = {"xref": f"x{name} domain", "yref": f"y{name}"}
                notes.append(marks.note(why, 0.5, place, each.colour, **refs))
        used = {"x": [each.used for each in panel], "y": list(range(len(panel)))}
        tips = [hover(names[index], f"In the equation: {show_number(e.used, 4)}") for e in panel]
        look = {"marker": ring | {"color": [each.colour for each in panel]}, "mode": "markers"}
        traces.append(used | look | on | {"hovertext": tips})
        extent = [[*vars(each.estimate).values(), each.used] for each in panel]
        if truth:
            shapes.append(marks.level("x", true[predictor], style.TRUE_LINE, name))
        limits = marks.span(extent, true.get(predictor, math.nan), 0)
        x = marks.through_zero(limits)
        x |= {"zeroline": True, "zerolinecolor": style.faded(style.OUTSIDE, 0.7)}
        axes.append((x, marks.listed(lines, showticklabels=index % 2 == 0)))
    layout = panels.layout(axes, notes)
    return style.figure(title, how_to_read, traces, panels.height + 100, shapes=shapes, **layout)


def _reading(reading: Reading, place: int, predictor: str) -> Spec:
    return {
        "x": [reading.estimate.value],
        "y": [place],
        "name": label(reading.name, 40),
        "mode": "markers",
        "marker": {"color": reading.colour, "size": 8},
        "error_x": marks.whiskers([reading.estimate], reading.colour),
        "hovertext": [hover(predictor, f"{reading.name}: {reading.estimate}")],
    }
