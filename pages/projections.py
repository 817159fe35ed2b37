"""Projections: the candidate's line as geometry, and what the SoS solver made of the terms."""

import streamlit as st

from clr import charts
from clr.export.html import components
from clr.export.html.markup import tag
from clr.formatting import show_number, show_share
from clr.text import story
from clr.text.notes import say
from clr.ui.content import tables
from clr.ui.views import rows, session, shell, widgets

work = session.workspace()
run = shell.results(work, "Projections", "Rows that follow one line lie on one flat plane.")
analysis, finding, truth = run.analysis, run.finding, run.truth


def the_projection() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(work, charts.projection, analysis, finding)
    with right:
        widgets.chart(work, charts.spectrum, analysis, finding, height=300)


def in_three_dimensions() -> None:
    names, chosen = list(analysis.scaling.predictors), []
    left, right = st.columns([3, 1], gap="large")
    if len(names) > 2:
        chosen = widgets.choice(
            work,
            right.multiselect,
            "The two predictors to show",
            run.key("plane"),
            [],
            options=names,
            max_selections=2,
            wrap=True,
            placeholder="Those that matter most",
        )
    pair = tuple(chosen) if len(chosen) == 2 else None
    with left:
        widgets.chart(
            work, charts.plane, analysis, finding, predictors=pair, truth=truth, height=480
        )


def map_of_candidates() -> None:
    def choose(index: int) -> None:
        run.choose(listed[index])

    listed = list(run.candidates)
    left, right = st.columns([3, 2], gap="large")
    with left:
        widgets.chart(work, charts.candidate_map, analysis, finding, truth=truth, on_click=choose)
    with right:
        widgets.heading("The candidates", "Click a point to choose its candidate.")
        widgets.show(*(tag("p.listed", run.label(each)) for each in listed))


def open_term(index: int) -> None:
    if analysis.relaxation is not None:
        work.choices[run.key("weighted")] = analysis.relaxation.terms[index].term


def solver() -> None:
    if analysis.relaxation is None:
        waiting = work.is_filling(run)
        widgets.note(
            "info",
            "The sum-of-squares (SoS) solver has no results for this run"
            + (" yet." if waiting else ". Set up has the choice of solver."),
            *(say(note) for note in analysis.coded_notes if note.code.startswith("sos_")),
        )
        return
    widgets.show(tag("p.prose", story.on_weights(analysis.relaxation)))
    widgets.quiet(tables.solver_status(analysis.relaxation))
    left, right = st.columns(2, gap="large")
    with left:
        widgets.chart(work, charts.weights, analysis, on_click=open_term)
    with right:
        polishing()
    if (term := work.choices.get(run.key("weighted"))) is not None:
        widgets.term_heading("The rows where", term)
        rows.listing(work, run, term)
    widgets.heading(
        "How regular each term is",
        "The smallest σ, C, α and β with which each term meets the paper's constraints 6 to 10, on "
        "the searched rows. Large values mean heavy tails or a few far-off rows.",
    )
    widgets.rows(work.remember(tables.regularity, analysis.relaxation))


def polishing() -> None:
    if (rounding := finding.rounding) is None:
        widgets.heading("Before and after polishing", "Choose an SoS candidate above to see this.")
        return
    widgets.heading(
        "Before and after polishing",
        f"Rounding drew this candidate from the term “{rounding.term}”, with a chance of "
        f"{show_share(rounding.weight)} a draw. Polishing refits the line and covers the rows "
        "again, which may change the rule.",
    )
    stages = [("As rounded", rounding.raw_rule, rounding.raw_model, rounding.raw_error)]
    stages += [("Polished", finding.rule, finding.model, finding.error)] * analysis.options.polish
    for name, rule, model, error in stages:
        title = tag("p", tag("b", name), f": typical error {show_number(error)} on searched rows")
        widgets.show(title, components.rule(rule), components.equation(model))


widgets.lead(work.remember(story.on_planes, analysis, finding))
if analysis.setup.design.family.is_linear:
    rows.chart(work, run, charts.planes)
else:
    rows.chart(work, run, charts.lines)
widgets.tabs(
    work,
    "projections-tab",
    {
        "In figures": lambda: widgets.show(
            tag("div.narrow", work.remember(tables.planes, analysis))
        ),
        "Map of candidates": map_of_candidates,
        "Edge-on, larger": lambda: rows.chart(work, run, charts.edge_on, truth=truth),
        "In 3D": in_three_dimensions,
        "The projection matrix": the_projection,
        "Shapes of the terms": lambda: widgets.chart(work, charts.covariances, analysis, finding),
        "SoS solver": solver,
    },
)
