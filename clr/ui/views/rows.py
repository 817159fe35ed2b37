"""The rows behind a point, a term or a bar, from where they can be set aside."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from clr.export.html.markup import tag
from clr.formatting import counted
from clr.records.analysis import rows_of
from clr.text.labels import in_sample
from clr.ui.content import rows
from clr.ui.state import actions
from clr.ui.state.revisions import NO_SINGLE_ROWS
from clr.ui.state.runs import Run
from clr.ui.state.workspace import Workspace
from clr.ui.views import widgets

_ASIDE = "Searches again without them, as a new run. The run records it, and it can be undone."


def chart(work: Workspace, run: Run, draw: Callable[..., go.Figure], **named: Any) -> None:
    """A chart of the chosen candidate's rows, and under it the row that was last clicked."""
    key = run.key(f"row-{draw.__name__}")

    def pick(position: int) -> None:
        work.choices[key] = position

    widgets.chart(work, draw, run.analysis, candidate=run.finding, on_click=pick, **named)
    with st.container():  # always there, lest the charts below move and be drawn again
        if key in work.choices:
            _one(work, run, key)


def on_request(work: Workspace, run: Run, which: rows.Which) -> None:
    """The listing, once any has been asked for in this run. A grid is slow to appear."""
    if work.choices.get(run.key("rows-wanted")):
        listing(work, run, which)
    else:
        rows_of(run.analysis)
        st.button("List the rows, worst first", on_click=request, args=(work, run))


def request(work: Workspace, run: Run) -> None:
    work.choices[run.key("rows-wanted")] = True


def listing(work: Workspace, run: Run, which: rows.Which) -> None:
    """Every one of some rows, worst first, a page at a time."""
    asked = rows.Listing(run.finding, which)
    places, size = work.remember(rows.positions, asked), asked.page_size
    key, page, pages = run.key(f"rows-{hash(asked)}"), 1, math.ceil(len(places) / size)
    if not pages:
        widgets.note("info", f"There are no such rows{in_sample(run.analysis.setup)}.")
        return
    table, foot = st.container(), st.container(horizontal=True, vertical_alignment="center")
    with foot:
        line = "the subgroup's line" if asked.own_line else "the line that applies to each"
        widgets.quiet(
            f"{counted(len(places), 'row')}{in_sample(run.analysis.setup)}, searched or held out, "
            f"worst first. The error is actual minus predicted {run.analysis.target}, by {line}."
        )
        if pages > 1:
            page = widgets.choice(work, st.pagination, pages, f"{key}-page", 1, max_visible_pages=5)
    part = places[(page - 1) * size : page * size]
    with table:
        ticked = widgets.grid(
            rows.shown(run.finding, part, asked.own_line),
            key=f"{key}-{page}-ticked",
            on_select="rerun",
            selection_mode="multi-row",
            height=353 if len(part) > 9 else "content",
        )["selection"]["rows"]
    with foot:
        label = f"Set {counted(len(ticked), 'row')} aside" if ticked else "Tick rows to set aside"
        _aside(work, run, label, f"{key}-aside", part[ticked])


def _one(work: Workspace, run: Run, key: str) -> None:
    places = np.array([work.choices[key]])
    row = rows.shown(run.finding, places)
    name = f"Row {row.iloc[0, 0]}{in_sample(run.analysis.setup)}"
    (inside,) = run.finding.covers(rows_of(run.analysis).typed.take(places))
    side = "inside" if inside else "outside"
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            widgets.show(tag("p.picked", tag("b", name), f", {side} the rule"))
            _aside(work, run, "Set this row aside", f"{key}-aside", places)
            st.button(
                "Close",
                f"{key}-close",
                type="tertiary",
                on_click=work.choices.pop,
                args=(key, None),
            )
        widgets.grid(row.iloc[:, 1:])


def _aside(work: Workspace, run: Run, label: str, key: str, places: np.ndarray) -> None:
    labels = rows_of(run.analysis).table.index[places]
    act = widgets.callback(work, lambda: actions.set_aside(work, run, labels))
    if run.dataset and run.dataset.scanned:
        widgets.quiet(NO_SINGLE_ROWS)
    else:
        st.button(label, key, help=_ASIDE, on_click=act, disabled=not len(places))
