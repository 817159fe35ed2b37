"""The terms that lost at one step of the cover."""

from __future__ import annotations

import plotly.graph_objects as go

from clr.charts import marks, style
from clr.charts.inputs import subject
from clr.charts.labels import hover, label
from clr.checks import whole_number
from clr.errors import ClrError
from clr.formatting import show_share
from clr.records.analysis import Analysis
from clr.records.finding import Finding
from clr.solvers.rivals import contest
from clr.text.story import how_terms_are_taken, on_contest


def rivals(
    analysis: Analysis | Finding, candidate: Finding | None = None, *, step: int = 1
) -> go.Figure:
    """The term taken at `step`, from 1, above its closest rivals and why each lost.

    `customdata[0]` of a bar is its index in `candidate.workings.term_table.terms`.
    """
    analysis, finding = subject(analysis, candidate)
    step = whole_number("step", step, 1, len(finding.steps))
    found = contest(analysis, finding, step)
    entries, (source, outcomes) = found.entries, on_contest(finding, found)
    if len(entries) == 1:
        raise ClrError("No other term on show would add any rows at this step.")
    terms = [finding.workings.term_table.terms[each.place] for each in entries]
    grey = style.faded(style.OUTSIDE, 0.55)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [each.size for each in entries],
        "y": list(range(len(entries))),
        "width": 0.26,
        "marker": {"color": [style.term_colour(step - 1), *[grey] * (len(entries) - 1)]},
        "text": [f"<b>{show_share(each.size)}</b>" for each in entries],
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
        "hovertext": list(map(hover, terms, outcomes)),
        "customdata": [[each.place] for each in entries],
        "unselected": {"marker": {"opacity": 1}},
    }
    notes = []
    for place, (term, outcome) in enumerate(zip(terms, outcomes, strict=True)):
        name = marks.note(f"<b>{label(term, 62)}</b>", 0, place - 0.12, yanchor="bottom")
        why = marks.note(outcome, 0, place + 0.12, yanchor="top", font={"size": 12}, opacity=0.85)
        notes += [name | {"xanchor": "left"}, why | {"xanchor": "left"}]
    what = "Share of the rows that it adds"
    if finding.is_difference:
        what = "Size of the difference, against the term taken"
    widest = 1.15 * max(each.size for each in entries) or 1
    return style.figure(
        f"What else step {step} could have taken",
        f"{how_terms_are_taken(finding)} Grey bars are the closest rivals among the terms on show, "
        f"measured on {source}.",
        [bars],
        70 + 62 * len(entries),
        xaxis=marks.titled(what, range=[0, widest], tickformat=".1~%", showgrid=False, nticks=6),
        yaxis={"visible": False, "range": [len(entries) - 0.45, -0.55], "fixedrange": True},
        annotations=notes,
        margin=style.ROOMY | {"l": 20},
    )
