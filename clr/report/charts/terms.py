"""How well the candidates' lines fit each term."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.model.selection import weights_of
from clr.report.charts import marks, style
from clr.report.charts.inputs import subject, without_rounding
from clr.report.charts.labels import distinct_labels, hover
from clr.report.charts.style import Spec
from clr.results.analysis import Analysis
from clr.results.finding import Finding
from clr.rules.dnf import Term
from clr.wording import show_number, show_share

_MAX_LISTED = 16


def term_losses(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """Each term's error under the candidate's line against its size, with the cover's threshold.

    `customdata[0]` of a point is its index in `candidate.workings.term_table.terms`.
    """
    analysis, finding = subject(analysis, candidate)
    table = finding.workings.term_table
    errors = without_rounding(np.sqrt(finding.workings.term_losses), analysis.scaling)
    eligible = finding.workings.eligible
    chosen = [table.terms.index(term) for term in finding.rule.terms]
    rivals = ~np.isin(np.arange(len(errors)), chosen)

    def points(which: np.ndarray | list[int], name: str, marker: Spec) -> Spec:
        tips = [
            hover(
                table.terms[i],
                f"{table.rows[i]:,} rows, {show_share(table.rows[i] / table.total_rows)}",
                f"Typical error {show_number(errors[i])} (loss {show_number(errors[i] ** 2)})",
            )
            for i in which
        ]
        where = {"x": table.rows[which].tolist(), "y": errors[which].tolist(), "mode": "markers"}
        links = {"customdata": [[int(i)] for i in which], "hovertext": tips}
        # Plotly would fade every other point once one is clicked, and the numbers with them.
        steady = {"marker": {"opacity": marker["opacity"]}, "textfont": {"color": style.ON_FILL}}
        larger = {"size": marker["size"] + 8, "opacity": 1}
        larger |= {} if which is chosen else {"color": style.SUBGROUP}
        clicked = {"selected": {"marker": larger}, "unselected": steady}
        return where | links | clicked | {"name": name, "marker": marker, "showlegend": True}

    across = [0, 1.08 * table.rows.max()]
    sizes = np.geomspace(max(table.rows.min() / 50, 1), across[1], 120)
    limit = without_rounding(np.sqrt(finding.workings.loss_limit / sizes), analysis.scaling)
    grey = {"color": style.OUTSIDE, "size": 7, "opacity": 0.7}
    # Not "circle-open": Plotly fills all of those as soon as one is selected in a colour.
    hollow = grey | {"color": style.CLEAR, "line": {"color": style.OUTSIDE, "width": 1}}
    numbered: Spec = {"mode": "markers+text", "textfont": {"color": style.ON_FILL, "size": 11}}
    numbered |= {"text": [f"<b>{n}</b>" for n in range(1, len(chosen) + 1)]}
    colours = [style.term_colour(index) for index in range(len(chosen))]
    traces = [
        marks.line(sizes, limit, style.GUIDE) | {"name": "Threshold", "showlegend": True},
        points(np.flatnonzero(rivals & ~eligible), "Not eligible", hollow),
        points(np.flatnonzero(rivals & eligible), "Eligible", grey),
        points(chosen, "In the rule", {"color": colours, "size": 19, "opacity": 1})
        | numbered
        | {"showlegend": False},
    ]
    y = marks.titled(f"Typical error in {analysis.target}", 36)
    ends = np.r_[errors, limit[-1], np.interp(table.rows[chosen].max(), sizes, limit)]
    if errors.min() > 0 and errors.max() > 12 * errors.min():
        y = marks.titled(f"Typical error in {analysis.target} (log scale)", 42)
        y |= _logarithmic(ends[ends > 0])
    else:
        top = 1.12 * ends.max() or analysis.scaling.unit
        y |= {"range": [-0.04 * top, top]}
    return style.figure(
        "How well the line fits each term",
        "Each point is a term, and the numbered ones make up the rule: low and to the right is "
        "best. A term under the dotted curve adds so little error in all that it is eligible for "
        f"the rule. From the {table.total_rows:,} searched rows.",
        traces,
        420,
        xaxis=marks.titled("Rows in the term", range=across),
        yaxis=y,
        **style.DRAWN_ONCE,
    )


def loss_heatmap(analysis: Analysis) -> go.Figure:
    """Terms by candidates: the typical error of each candidate's line on each term."""
    findings = analysis.candidates
    used = [term for finding in findings for term in finding.rule.terms]
    every = list(
        dict.fromkeys([*used, *sorted(first := _losses(findings[0]), key=first.__getitem__)])
    )
    terms = every[:_MAX_LISTED]
    errors = np.sqrt([_losses_on(analysis, finding, terms) for finding in findings]).T
    errors = without_rounding(errors, analysis.scaling)
    # Colour follows 1/error, so that wild misfits fade alike and the good fits stand apart.
    floor = max(np.nanmin(errors), 1e-6 * analysis.scaling.unit)
    closeness = floor / np.maximum(errors, floor)
    texts, tips = [], []
    for term, row in zip(terms, errors, strict=True):
        texts.append([show_number(error, 2) for error in row])
        tips.append(
            [
                hover(term, f"Candidate {number}: typical error {show_number(error)}")
                for number, error in enumerate(row, 1)
            ]
        )
    fits = len(findings) * max(len(text) + 1 for row in texts for text in row) <= 48
    box = {"type": "rect", "line": {"color": style.NEUTRAL, "width": 2}}
    boxes = [
        box | {"x0": x - 0.5, "x1": x + 0.5, "y0": y - 0.5, "y1": y + 0.5}
        for x, finding in enumerate(findings)
        for y, term in enumerate(terms)
        if term in finding.rule.terms
    ]
    stops = [1, 0.5, 0.25, 0.1]
    bar: Spec = {"thickness": 8, "outlinewidth": 0, "len": 180, "lenmode": "pixels", "xpad": 2}
    bar |= {"tickvals": stops, "ticktext": [show_number(floor / stop, 2) for stop in stops]}
    numbers = [str(number) for number in range(1, len(findings) + 1)]
    return style.figure(
        "Which line fits which term",
        f"Each cell is the typical error in {analysis.target} of one candidate's line on one "
        "term: stronger blue is a closer fit, and a frame marks a term of that candidate's rule. "
        f"Shows {len(terms)} of {len(every)} terms, on the {analysis.rows_searched:,} searched "
        "rows.",
        marks.cells(
            closeness,
            tips,
            texts if fits else None,
            customdata=errors.tolist(),
            showscale=not fits,
            colorbar=bar,
        ),
        90 + 34 * len(terms),
        xaxis=marks.listed(numbers, downwards=False, tickangle=0, tickfont={"size": 11})
        | marks.titled("Candidate"),
        yaxis=marks.listed(distinct_labels(terms, 30, 2), tickfont={"size": 11}),
        shapes=boxes,
    )


def _losses(finding: Finding) -> dict[Term, float]:
    return dict(zip(finding.workings.term_table.terms, finding.workings.term_losses, strict=True))


def _losses_on(analysis: Analysis, finding: Finding, terms: list[Term]) -> list[float]:
    """Terms outside the candidate's own table are measured here, or are NaN without the rows."""
    known = _losses(finding)
    if analysis.data is not None and (lacking := [term for term in terms if term not in known]):
        rows = analysis.data.searched
        squared = (finding.model.design.response(rows) - finding.model.predict(rows)) ** 2
        weights = weights_of(rows, analysis.options)
        for term in lacking:
            if (holds := term.covers(rows)).any():
                known[term] = np.average(
                    squared[holds], weights=None if weights is None else weights[holds]
                )
    return [known.get(term, np.nan) for term in terms]


def _logarithmic(values: np.ndarray) -> Spec:
    """A log axis round positive values, with ticks written as plain numbers."""
    low, high = marks.span(np.log10(values))
    powers = 10.0 ** np.arange(np.floor(low), high, 1 + (high - low) // 8)
    ticks = np.outer(powers, [1, 2, 5] if high - low < 3 else [1]).ravel()
    texts = [show_number(tick, 1) for tick in ticks]
    return {"type": "log", "range": [low, high], "tickvals": ticks.tolist(), "ticktext": texts}
