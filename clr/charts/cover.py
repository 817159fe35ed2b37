"""The greedy cover, step by step, and the overlap between its terms."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import subject, without_rounding
from clr.charts.labels import hover, label
from clr.charts.style import Spec
from clr.checks import whole_number
from clr.formatting import show_number, show_share
from clr.records.analysis import Analysis
from clr.records.finding import Finding

_MAX_NUMBERED = 7


def coverage(
    analysis: Analysis | Finding, candidate: Finding | None = None, *, step: int | None = None
) -> go.Figure:
    """What each term adds to the rule, and the coverage and error so far against the goal.

    `step`, from 1, shows the state after that step, with the later ones faint. `customdata[0]` of
    a bar is its index in `candidate.steps`.
    """
    analysis, finding = subject(analysis, candidate)
    steps, total = finding.steps, finding.workings.term_table.total_rows
    done = len(steps) if step is None else whole_number("step", step, 1, len(steps))
    places = list(range(len(steps)))
    reached = np.array([each.coverage for each in steps])
    new = np.array([each.new_rows for each in steps]) / total
    again = np.array([each.rows for each in steps]) / total - new
    errors = without_rounding(np.array([each.error for each in steps]), analysis.scaling)
    colours = [style.term_colour(place) for place in places]
    opacity = [1 if place < done else 0.18 for place in places]
    tips = [
        hover(
            each.term,
            f"{each.new_rows:,} new rows, and {each.rows - each.new_rows:,} already covered",
            f"So far: {show_share(each.coverage)} of the rows, error {show_number(error)}",
        )
        for each, error in zip(steps, errors, strict=True)
    ]

    def bars(name: str, start: np.ndarray, length: np.ndarray, **marker: object) -> Spec:
        shape = {"type": "bar", "orientation": "h", "y": places, "width": 0.36, "name": name}
        look: Spec = {"marker": {"opacity": opacity, **marker}, "hovertext": tips}
        look |= {"customdata": [[place] for place in places]}
        look |= {"unselected": {"marker": {"opacity": 1}}} if done == len(steps) else {}
        return shape | look | {"base": start.tolist(), "x": length.tolist()}

    def figures(x: np.ndarray, texts: list[str], goal: float, room: float) -> Spec:
        x = np.where((x < goal) & (goal < x + room), goal, x)  # clear of the goal's line
        where = {"x": x[:done], "y": places[:done], "textposition": "middle right"}
        return where | {"mode": "text", "text": [f"  <b>{t}</b>" for t in texts[:done]]}

    share, limit = analysis.options.min_coverage, _error_limit(analysis, finding)
    wide = 1.2 * max(reached[-1], share)
    amounts = [show_number(error) for error in errors]
    spare = min(0.1 + 0.06 * max(map(len, amounts)), 0.7)  # of the axis, for the figures
    deep = (max(errors.max(), limit) or analysis.scaling.unit) / (1 - spare)
    right, none = {"xaxis": "x2"}, np.zeros(len(steps))
    earlier = style.faded(style.OUTSIDE, 0.25)
    traces = [
        bars("Covered before", none, reached - new - again, color=earlier),
        bars("Overlap", reached - new - again, again, color=[style.faded(c, 0.4) for c in colours]),
        bars("New rows", reached - new, new, color=colours),
        figures(reached, [show_share(each) for each in reached], share, 0.15 * wide),
        bars("Error so far", none, errors, color=style.SUBGROUP) | right,
        figures(errors, amounts, limit, spare * deep) | right,
    ]
    goals = [("x", share, f"goal {show_share(share)}")]
    goals += [("x2", limit, f"limit {show_number(limit)}")] if limit else []
    above = {"xref": "paper", "xanchor": "left", "yanchor": "bottom"}
    notes = [
        marks.note(f"Term {p + 1}: {label(s.term, 58)}", 0, p - 0.2, opacity=max(o, 0.4), **above)
        | {"hovertext": hover(s.term)}
        for p, s, o in zip(places, steps, opacity, strict=True)
    ]
    for axis, at, text in goals:
        # The goal is drawn across the bars alone, so that it strikes through no term's name.
        y = [end for place in places for end in (place - 0.18, place + 0.36, np.nan)]
        traces.append(marks.line([at] * len(y), y, style.GUIDE | {"width": 2}) | {"xaxis": axis})
        notes.append(marks.note(text, at, places[-1] + 0.36, xref=axis, yanchor="top"))
    return style.figure(
        "How the terms add up to the rule",
        "Each step adds a term: solid colour is the rows that it adds, pale colour its rows that "
        f"were covered already, and grey the other rows so far. Counted on the {total:,} searched "
        "rows.",
        traces,
        125 + 62 * len(steps),
        barmode="overlay",
        xaxis=marks.titled("Rows covered so far", domain=[0, 0.64], range=[0, wide], nticks=6)
        | {"tickformat": ".1~%", "showgrid": False},
        xaxis2=marks.titled("Error so far", domain=[0.71, 1], range=[0, deep])
        | {"anchor": "y", "showgrid": False, "tickvals": [0]},
        yaxis={"visible": False, "range": [len(steps) - 0.25, -0.62], "fixedrange": True},
        annotations=notes,
        margin=style.ROOMY | {"l": 20},
    )


def overlap(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """The rows that each two terms of the rule share."""
    analysis, finding = subject(analysis, candidate)
    terms, shared = finding.rule.terms, finding.workings.overlaps
    shares = shared / np.maximum(np.diag(shared), 1)[:, None]
    tips = [
        [
            hover(
                f"Term {i + 1}: {own}",
                f"{show_share(shares[i, j])} of its rows ({shared[i, j]:,}) are in",
                f"term {j + 1}: {other}",
            )
            for j, other in enumerate(terms)
        ]
        for i, own in enumerate(terms)
    ]
    texts = [[f"{rows:,}" for rows in row] for row in shared]
    numbers = range(1, len(terms) + 1)
    names = [f"Term {n}: {label(term, 30, 2)}" for n, term in zip(numbers, terms, strict=True)]
    alone = "The rule has one term, so nothing overlaps: the cell counts its rows."
    many = (
        "Each cell counts the rows that two terms share, and the diagonal each term's own; "
        "stronger blue is a larger share of the term on the left."
    )
    return style.figure(
        "Rows that the terms share",
        f"{many if len(terms) > 1 else alone} Counted on the "
        f"{finding.workings.term_table.total_rows:,} searched rows.",
        marks.cells(shares, tips, texts if len(terms) <= _MAX_NUMBERED else None),
        90 + (52 if len(terms) <= _MAX_NUMBERED else 34) * len(terms),
        xaxis=marks.listed(list(map(str, numbers)), downwards=False) | marks.titled("Term"),
        yaxis=marks.listed(names, tickfont={"size": 12}),
    )


def _error_limit(analysis: Analysis, finding: Finding) -> float:
    """√ε, if the user set it or the SoS solver chose it. Polishing sets a budget of its own, and
    a difference has none: 0.
    """
    unpolished = finding.solver == "sos" and not analysis.options.polish
    if analysis.options.max_error is None and unpolished and analysis.relaxation:
        return analysis.relaxation.max_error
    return (not finding.is_difference and analysis.options.max_error) or 0
