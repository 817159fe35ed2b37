"""Candidates as projections Π̂, and the distances between them."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go
from scipy.sparse.csgraph import connected_components

from clr.charts import marks, style
from clr.charts.inputs import on_predictors, subject, usable_truth
from clr.charts.labels import distinct_labels, hover, label
from clr.charts.style import Spec
from clr.formatting import sentences, show_number
from clr.model.linear import LinearModel, Scaling, hyperplane_projection
from clr.records.analysis import Analysis, finding_of
from clr.records.finding import Finding
from clr.text.labels import SOURCES, source_of

_MAX_NUMBERED = 9  # columns whose figures still fit in the cells of a narrow chart
_SMALLEST_MAP = 0.4  # in distance: lines that are all alike must not be spread over the page
_SYMBOLS = {"search": "circle", "sos": "diamond", "both": "hexagram", "user": "square"}


def projection(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """Π̂ as a heatmap over the standardised constant, predictors and target."""
    analysis, finding = subject(analysis, candidate)
    matrix = finding.projection
    names = ["(constant)", *analysis.scaling.predictors, analysis.target]
    tips = [
        [hover(row, column, f"{value:.3f}") for column, value in zip(names, values, strict=True)]
        for row, values in zip(names, matrix, strict=True)
    ]
    few = len(names) <= _MAX_NUMBERED
    texts = [[_two_places(value) for value in row] for row in matrix] if few else None
    bar = {"thickness": 10, "len": 0.7, "outlinewidth": 0, "tickvals": [-1, 0, 1]}
    ticks, font = distinct_labels(names, 22), {"size": 12 if len(names) < 20 else 9}
    polished = finding.solver == "sos" and analysis.options.polish
    early = ", as the SoS solver gave it before the line was polished" if polished else ""
    return style.figure(
        "The projection onto the subgroup's plane",
        "This matrix (Π̂) flattens a standardised row onto the plane: a diagonal value near 1 marks "
        "a column that varies freely, and colour off the diagonal marks columns that the "
        f"relationship ties together. From the {analysis.rows_searched:,} searched rows"
        f"{early}.",
        marks.cells(matrix, tips, texts, (-1, 1), showscale=not few, colorbar=bar),
        min(190 + 36 * len(names), 620 if len(names) < 20 else 700),
        xaxis=marks.listed(ticks, downwards=False, tickangle=-45 if few else -90, tickfont=font),
        yaxis=marks.listed(ticks, tickfont=font),
    )


def spectrum(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """The eigenvalues of Π̂."""
    analysis, finding = subject(analysis, candidate)
    values = finding.spectrum
    places = np.arange(1, len(values) + 1)
    bars = {
        "type": "bar",
        "x": places,
        "y": values,
        "marker": {"color": style.faded(style.SUBGROUP, 0.85)},
        "hovertext": [f"Direction {i}: {v:.3f}" for i, v in zip(places, values, strict=True)],
    }
    texts = [_two_places(v) for v in values]
    figures = {"x": places, "y": values + 0.05, "text": texts, "mode": "text", "cliponaxis": False}
    if len(values) > _MAX_NUMBERED + 1:  # then only the smallest, where there is room beside it
        figures |= {"text": [""] * (len(values) - 1) + texts[-1:], "textposition": "middle right"}
    by_design = "" if finding.solver == "sos" else " (as it must be for a line fitted directly)"
    return style.figure(
        "How sharply one plane is singled out",
        "Each bar is the share of one direction that the projection keeps (an eigenvalue of Π̂). "
        f"A single 0 among 1s is one sharp plane{by_design}, and values in between are a blend of "
        f"several; from the {analysis.rows_searched:,} searched rows.",
        [bars, figures],
        320,
        xaxis=marks.titled("Direction", dtick=1 + len(values) // 16, tick0=1, showgrid=False),
        yaxis=marks.titled("Share kept", range=[0, 1.12], tickvals=[0, 0.5, 1]),
        bargap=0.35,
    )


def candidate_map(
    analysis: Analysis, candidate: Finding | None = None, *, truth: LinearModel | None = None
) -> go.Figure:
    """The candidates placed so that distance on the page is that between their projections.

    `customdata[0]` of a listed candidate is its index in `analysis.candidates`.
    """
    chosen = finding_of(analysis, candidate)
    truth, no_truth = usable_truth(truth, analysis.scaling)
    findings = list(analysis.candidates)
    names = [str(number) for number in range(1, len(findings) + 1)]
    if chosen not in findings:
        findings, names = [*findings, chosen], [*names, "this rule"]
    matrices = [plane_of(finding.model, analysis.scaling) for finding in findings]
    if truth:
        matrices.append(plane_of(truth, analysis.scaling))
        names.append("truth")
    places, kept = _flatten(np.array(matrices))
    current, sources = findings.index(chosen), [source_of(analysis, each) for each in findings]
    apart = distances(np.array(matrices))[current]
    away = [f"Distance from the chosen one: {show_number(round(each, 9))}" for each in apart]

    def points(which: list[int], colour: str) -> Spec:
        symbols = [_SYMBOLS[sources[index]] for index in which]
        sizes = [19 if each in ("circle", "square") else 24 for each in symbols]  # to look alike
        tips = [
            hover(f"{names[i]}: {findings[i].rule}", f"From {SOURCES[sources[i]]}", away[i])
            for i in which
        ]
        links = [[index] for index in which if index < len(analysis.candidates)]
        look = {
            "color": colour,
            "symbol": symbols,
            "size": sizes,
            "opacity": 1,
            "line": {"width": 0},
        }
        return _points(places[which], look, tips) | {"customdata": links or None}

    traces = [points([i for i in range(len(findings)) if i != current], style.NEUTRAL)]
    if truth:
        star = {"symbol": "star-open", "size": 38, "color": style.TRUTH, "line": {"width": 2}}
        traces.append(_points(places[-1:], star, [hover("The true model", away[-1])]))
    traces.append(points([current], style.SUBGROUP))
    for source in dict.fromkeys(sources):
        traces.append(marks.swatch(f"From {SOURCES[source]}", style.NEUTRAL, _SYMBOLS[source]))

    extent = max(float(np.ptp(places, axis=0).max()), _SMALLEST_MAP)
    x, y = (
        marks.span(each, each.mean() + extent * np.array([-0.2, 0.2]), pad=0.16)
        for each in places.T
    )
    flat = "" if kept > 0.995 else f", and the flat map keeps {kept:.0%} of their spread"
    how = sentences(
        "Candidates that lie close together have nearly the same line, whatever their rules; the "
        "chosen one is blue.",
        "Distances are between the projections onto their planes, from the searched rows "
        f"(Frobenius norm, at most 1.41){flat}.",
        no_truth,
    )
    return style.figure(
        "Which candidates share a line",
        how,
        traces,
        440,
        xaxis=marks.titled("Distance between projections", range=x, showgrid=True),
        yaxis={"range": y, "scaleanchor": "x"},
        annotations=_names(places, names, 0.085 * extent),
    )


def plane_of(model: LinearModel, scaling: Scaling) -> np.ndarray:
    """The projection onto a line's own plane. An SoS candidate's Π̂ may be a blend of several."""
    return hyperplane_projection(scaling.from_units(on_predictors(model, scaling.predictors)))


def distances(matrices: np.ndarray) -> np.ndarray:
    """(n, n) Frobenius distances between (n, p, p) matrices."""
    return np.linalg.norm(matrices[:, None] - matrices, axis=(2, 3))


def _flatten(matrices: np.ndarray) -> tuple[np.ndarray, float]:
    """(n, 2) places by classical scaling, and the share of the variance that they keep."""
    flat = matrices.reshape(len(matrices), -1)
    left, sizes, _ = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)
    places = np.pad(left * sizes, ((0, 0), (0, 1)))[:, :2]
    total = np.sum(sizes**2)
    kept = np.sum(sizes[:2] ** 2) / total if total > 1e-18 else 1.0
    return places * np.where(places[0] > 0, -1, 1), float(kept)


def _points(places: np.ndarray, marker: Spec, tips: list[str]) -> Spec:
    x, y = places.T.tolist()
    return {"x": x, "y": y, "mode": "markers", "marker": marker, "hovertext": tips}


def _names(places: np.ndarray, names: list[str], near: float) -> list[Spec]:
    """A lone point's number goes on it. Points in a huddle share one label above them."""
    count, huddle_of = connected_components(
        np.linalg.norm(places[:, None] - places, axis=2) <= near
    )
    notes = []
    for huddle in (np.flatnonzero(huddle_of == each) for each in range(count)):
        x, y = places[huddle, 0].mean(), places[huddle, 1].max()
        text = ", ".join(names[index] for index in huddle)
        if text.isdigit():
            notes.append(marks.note(text, x, y, font={"color": style.ON_FILL, "size": 11}))
        else:
            notes.append(marks.note(label(text, 20, 4), x, y, yanchor="bottom", yshift=20))
    return notes


def _two_places(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")
