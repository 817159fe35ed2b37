"""What the sum-of-squares relaxation made of the terms."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.labels import distinct_labels, hover
from clr.charts.style import Spec
from clr.errors import ClrError
from clr.records.analysis import Analysis
from clr.records.relaxation import Relaxation, WeightedTerm

_HEAVIEST = 8


def weights(analysis: Analysis) -> go.Figure:
    """The pseudo-weight Ẽ[w_j] that the relaxation puts on each term.

    `customdata[0]` of a bar is its index in `analysis.relaxation.terms`.
    """
    relaxation = _solved(analysis)
    ranked = sorted(relaxation.terms, key=lambda each: -each.weight)
    rule = next((f.rule.terms for f in analysis.candidates if f.solver == "sos"), ())
    named = [each for place, each in enumerate(ranked) if place < _HEAVIEST or each.term in rule]
    admitted = [each for each in ranked if each.admitted] or ranked
    even = float(np.average([e.weight for e in admitted], weights=[e.rows for e in admitted]))
    limits = [0, 1.2 * ranked[0].weight or 1]

    def bars(terms: list[WeightedTerm]) -> Spec:
        grey = style.faded(style.OUTSIDE, 0.7)
        colours = [style.SUBGROUP if each.term in rule else grey for each in terms]
        links = [[relaxation.terms.index(each)] for each in terms]
        said = {"hovertext": list(map(_tip, terms)), "customdata": links}
        return {"type": "bar", "marker": {"color": colours}, **said}

    every = {"x": list(range(1, len(ranked) + 1)), "y": [each.weight for each in ranked]}
    listed = {"x": [each.weight for each in named], "y": list(range(len(named))), "width": 0.55}
    texts = [f"{max(each.weight, 0):.3f}" if each.admitted else "ruled out" for each in named]
    look = {"orientation": "h", "xaxis": "x2", "yaxis": "y2", "cliponaxis": False}
    upper, gap, lower = 130, 66, 34 * len(named)
    height = upper + gap + lower
    early = ", which stopped early" if relaxation.status == "stopped early" else ""
    return style.figure(
        "The weight that the solver puts on each term",
        "Terms with a weight (Ẽ[w]) well above the dotted line are those that the solver counts "
        f"in. Any blue terms are in its best rule; from level {relaxation.level} on the searched "
        f"rows{early}.",
        [
            bars(ranked) | every,
            bars(named) | listed | look | {"text": texts, "textposition": "outside"},
        ],
        height + 80,
        bargap=0.15,
        xaxis=marks.titled(f"All {len(ranked):,} terms, heaviest first")
        | {"showticklabels": False, "showgrid": False},
        yaxis={"domain": [1 - upper / height, 1], "range": limits, "nticks": 4},
        xaxis2=marks.titled("Weight", anchor="y2", range=limits, nticks=4, showgrid=True),
        yaxis2=marks.listed(distinct_labels((each.term for each in named), 32, 2))
        | {"domain": [0, lower / height], "anchor": "x2", "tickfont": {"size": 11}},
        shapes=[marks.level("y", even, style.GUIDE)],
        annotations=[
            marks.note("even weight", 1, even, xref="paper", xanchor="right", yanchor="bottom")
        ],
    )


def _solved(analysis: Analysis) -> Relaxation:
    if analysis.relaxation is None:
        raise ClrError(
            "Weights on terms come from the sum-of-squares solver, which did not run here. Run "
            'the analysis with the solver "sos" or "both".'
        )
    if analysis.relaxation.status == "infeasible" or not analysis.relaxation.terms:
        raise ClrError(
            "The sum-of-squares program had no solution, so there are no weights on terms. Allow "
            "a larger error or a smaller coverage."
        )
    return analysis.relaxation


def _tip(each: WeightedTerm) -> str:
    standing = f"Weight {each.weight:.3f}" if each.admitted else "Ruled out by a regularity bound"
    return hover(each.term, standing, f"{each.rows:,} rows, rank {each.rank}")
