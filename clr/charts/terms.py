"""How well the candidates' lines fit each term."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import subject, without_rounding
from clr.charts.labels import distinct_labels, hover
from clr.charts.style import Spec
from clr.formatting import show_number, show_share
from clr.inference.residuals import suitable_terms
from clr.prepare.sample import weights_of
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.rules.dnf import Term
from clr.text.story import suiting_labels

_MAX_LISTED = 16
_UNDER_A_NUMBER = np.array([0.035, 0.045])  # of each axis: a large and a small point then touch


def term_losses(
    analysis: Analysis | Finding, candidate: Finding | None = None, *, term: Term | None = None
) -> go.Figure:
    """Each term's error under the candidate's line against its size. `term` is one to ring.

    `customdata[0]` of a point is its index in `candidate.workings.term_table.terms`.
    """
    analysis, finding = subject(analysis, candidate)
    table, suits = finding.workings.term_table, suitable_terms(finding)
    errors = without_rounding(np.sqrt(finding.workings.term_losses), analysis.scaling)
    chosen = np.array([table.terms.index(each) for each in finding.rule.terms])

    def points(which: np.ndarray, name: str, marker: Spec) -> Spec:
        tips = [
            hover(
                table.terms[i],
                f"{table.rows[i]:,} rows, {show_share(table.rows[i] / table.total_rows)}",
                f"Typical error {show_number(errors[i])} (loss {show_number(errors[i] ** 2)})",
            )
            for i in which
        ]
        where = {"x": table.rows[which].tolist(), "y": errors[which].tolist(), "mode": "markers"}
        links = {"customdata": which[:, None].tolist(), "hovertext": tips}
        # Plotly would fade every other point once one is clicked, and the numbers with them.
        steady = {"marker": {"opacity": marker["opacity"]}, "textfont": {"color": style.ON_FILL}}
        return where | links | {"name": name, "marker": marker, "unselected": steady}

    across, budgeted = [0, 1.08 * table.rows.max()], not finding.is_difference
    sizes = np.geomspace(max(table.rows.min() / 50, 1), across[1], 120)
    limit = without_rounding(np.sqrt(finding.workings.loss_limit / sizes), analysis.scaling)
    reach = [limit[-1], np.interp(table.rows[chosen].max(), sizes, limit)] * budgeted
    y, heights = _upwards(errors, np.r_[errors, reach], analysis)
    # Of two points under the mouse Plotly takes the smaller, so a hidden one must not answer.
    places = np.c_[table.rows / across[1], heights]
    hidden = (abs(places[:, None] - places[chosen]) < _UNDER_A_NUMBER).all(axis=2).any(axis=1)
    rivals = ~np.isin(np.arange(len(errors)), chosen)

    grey = {"color": style.OUTSIDE, "size": 7, "opacity": 0.7}
    # Not "circle-open": Plotly fills all of those as soon as one is selected in a colour.
    hollow = grey | {"color": style.CLEAR, "line": {"color": style.OUTSIDE, "width": 1}}
    groups = [(rivals, "Other terms", grey)]
    if suits is not None:
        no, yes = suiting_labels(finding)
        groups = [(rivals & ~suits, no, hollow), (rivals & suits, yes, grey)]
    traces = [marks.line(sizes, limit, style.GUIDE)] * budgeted
    for which, name, marker in groups:
        traces.append(points(np.flatnonzero(which & ~hidden), name, marker) | {"showlegend": True})
        traces.append(points(np.flatnonzero(which & hidden), name, marker) | {"hoverinfo": "skip"})
    numbered: Spec = {"mode": "markers+text", "textfont": {"color": style.ON_FILL, "size": 11}}
    numbered |= {"text": [f"<b>{n}</b>" for n in range(1, len(chosen) + 1)]}
    colours = [style.term_colour(index) for index in range(len(chosen))]
    traces.append(
        points(chosen, "In the rule", {"color": colours, "size": 19, "opacity": 1}) | numbered
    )
    if term in table.terms:
        at = table.terms.index(term)
        ring: Spec = {"color": style.CLEAR, "line": {"color": style.SUBGROUP, "width": 2}}
        ring |= {"size": 17 if rivals[at] else 27}
        where = {"x": [table.rows[at]], "y": [errors[at]]}
        traces.insert(-1, where | {"mode": "markers", "marker": ring})
    how = (
        "low and to the right is best. The dotted curve is the error budget: the more rows a term "
        "has, the more closely the line must fit it"
        if budgeted
        else "the lower it lies, the better the subgroup's line suits its rows"
    )
    return style.figure(
        "How well the line fits each term",
        f"Each point is a term, and the numbered ones make up the rule: {how}. From "
        f"{'a sample of ' * finding.setup.sampled}the {table.total_rows:,} searched rows.",
        traces,
        420,
        xaxis=marks.titled("Rows in the term", range=across),
        yaxis=y,
        **style.DRAWN_ONCE,
    )


def _upwards(errors: np.ndarray, ends: np.ndarray, analysis: Analysis) -> tuple[Spec, np.ndarray]:
    """The axis of errors, which takes in `ends`, and how far up it each error lies."""
    if errors.min() > 0 and errors.max() > 12 * errors.min():
        axis = marks.titled(f"Typical error in {analysis.target} (log scale)", 50)
        axis |= _logarithmic(ends[ends > 0])
        return axis, np.log10(errors) / np.ptp(axis["range"])
    top = 1.12 * ends.max() or analysis.scaling.unit
    axis = marks.titled(f"Typical error in {analysis.target}", 36, range=[-0.04 * top, top])
    return axis, errors / top


def loss_heatmap(analysis: Analysis) -> go.Figure:
    """Terms by candidates: the typical error of each candidate's line on each term."""
    findings = analysis.candidates
    used = [term for finding in findings for term in finding.rule.terms]
    first = _losses(findings[0])
    every = list(dict.fromkeys([*used, *sorted(first, key=first.__getitem__)]))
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
