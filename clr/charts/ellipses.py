"""The terms' differing covariances."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import subject
from clr.charts.labels import distinct_labels, hover, label
from clr.records.analysis import Analysis
from clr.records.finding import Finding

_DASHES = ("solid", "dash")  # one for each round of the terms' colours
_KEY_LINE = 20  # pixels


def covariances(analysis: Analysis | Finding, candidate: Finding | None = None) -> go.Figure:
    """Each term of the rule as an ellipse of its covariance over pairs of columns, and its rank."""
    analysis, finding = subject(analysis, candidate)
    scaling = analysis.scaling
    steps = finding.steps[: len(style.TERMS) * len(_DASHES)]
    names = [*scaling.predictors, scaling.target]
    pairs = _telling_pairs(np.array([step.covariance for step in steps]))
    panels = marks.Panels([""] * len(pairs), 150, below=48, gap=0.2, head=_KEY_LINE * len(steps))
    traces, keys = [], []
    for place, step in enumerate(steps):
        colour, rank = style.term_colour(place), f"rank {step.rank} of {len(step.projection)}"
        look = {"color": colour, "width": 2, "dash": _DASHES[place // len(style.TERMS)]}
        for index, pair in enumerate(pairs):
            x, y = _ellipse(step.covariance[np.ix_(pair, pair)]) * scaling.scale[pair, None]
            tip = hover(step.term, rank, " and ".join(names[column] for column in pair))
            traces.append(marks.line(x, y, look) | panels.on(index) | {"hovertext": tip})
        name = marks.tinted(f"<b>● Term {place + 1}:</b> ", colour) + label(step.term, 54)
        keys.append(
            marks.note(f"{name} · {rank}", 0, 1, xref="paper", yref="paper", xanchor="left")
            | {"yanchor": "top", "yshift": -_KEY_LINE * place, "hovertext": hover(step.term)}
        )
    spread = 2.15 * np.sqrt(np.max([np.diag(step.covariance) for step in steps], axis=0).clip(0))
    each = [
        {"title": {"text": name, "standoff": 6}} | marks.through_zero([-reach, reach])
        for name, reach in zip(
            distinct_labels(names, 22), np.maximum(spread, 1e-3) * scaling.scale, strict=True
        )
    ]
    axes = [(each[x], each[y]) for x, y in pairs]
    some = f"first {len(steps)} terms" if len(steps) < len(finding.steps) else "terms"
    why = "in which they differ most" if len(steps) > 1 else "that move together most"
    return style.figure(
        "The shape of each term's rows",
        "Each ellipse spans two standard deviations round a term's own average, which is 0 on the "
        "axes. Terms may differ in shape and in rank (lower means flatter), yet share one line. "
        f"Shows the rule's {some} on the searched rows, for the columns {why}.",
        traces,
        panels.height + 80,
        **panels.layout(axes, keys),
    )


def _ellipse(covariance: np.ndarray) -> np.ndarray:
    """(2, n) points that lie two standard deviations from the origin."""
    values, vectors = np.linalg.eigh(covariance)
    turn = np.linspace(0, 2 * np.pi, 61)
    return 2 * (vectors * np.sqrt(values.clip(0))) @ [np.cos(turn), np.sin(turn)]


def _telling_pairs(matrices: np.ndarray) -> list[list[int]]:
    """Up to four pairs of columns: where the terms differ most, or a lone term is most tilted."""
    first, second = np.triu_indices(matrices.shape[1], 1)
    if len(matrices) == 1:
        interest = np.abs(matrices[0, first, second])
    else:
        spread = matrices.var(axis=0)
        interest = 2 * spread[first, second] + spread[first, first] + spread[second, second]
    best = np.argsort(-interest, kind="stable")[: 4 if len(first) >= 4 else 2]
    return [[int(first[i]), int(second[i])] for i in best]
