"""Finding: the verdict, the rule, its line, and the evidence for them."""

import streamlit as st

from clr.errors import Message
from clr.report import charts
from clr.report.html import components, markup
from clr.report.html.markup import tag
from clr.results.analysis import all_warnings, describe_cross_validation
from clr.ui.content import tables
from clr.ui.state.settings import label_of
from clr.ui.views import session, shell, widgets

work = session.workspace()
run = shell.results(work, "Finding", "Where one line fits, and how far to trust it.")
analysis, finding = run.analysis, run.finding


def slopes() -> None:
    left, right = st.columns([4, 5], gap="large")
    with left:
        widgets.chart(work, charts.coefficients, analysis, finding, truth=run.truth)
    with right:
        widgets.show(tag("h3", "The same in figures"), components.slopes(finding))
        fitted = "Fitted to all the searched rows. It predicts wherever the rule does not hold."
        widgets.heading("The overall line", fitted)
        widgets.show(components.equation(finding.overall))


def rows() -> None:
    group = widgets.choice(
        work,
        st.segmented_control,
        "Rows to show",
        "row-group",
        tables.ROW_GROUPS[0],
        options=tables.ROW_GROUPS,
        required=True,
    )
    widgets.rows(*work.remember(tables.scored_rows, analysis, finding, group, widgets.ROWS_SHOWN))
    session.link("use", "Download all the rows")


def evidence() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        widgets.heading(
            "Every figure",
            "The typical error is the root mean square of how far off the predictions are. R² is "
            "the share of the subgroup's variation that its line explains.",
        )
        widgets.show(components.figures(finding))
    with right:
        widgets.heading("How it was found")
        notes = (Message(note).spelt(label_of) for note in analysis.notes)
        lines = [tables.origin(finding), describe_cross_validation(analysis), *notes]
        widgets.show(markup.bullets(lines))


widgets.show(components.verdict(finding))
left, right = st.columns(2, gap="large")
with left:
    size = tables.subgroup_size(analysis, finding)
    widgets.show(tag("h3", "The rule"), components.rule(finding.rule), tag("p.quiet", size))
    fitted = "Fitted to the searched rows that meet the rule. The “overall line” is fitted to all."
    widgets.show(tag("h3", "Its line"), components.equation(finding.model), tag("p.quiet", fitted))
    if planted := run.planted_rule:
        with st.expander("What was planted in this generated table", type="compact"):
            widgets.show(
                components.rule(planted), *map(components.equation, filter(None, [run.truth]))
            )
    widgets.note("warning", *all_warnings(analysis, finding))
    widgets.note("info", work.fluke_warning(run))
    if finding.verdict.advice:
        widgets.note("info", finding.verdict.advice)
        session.link("set_up", "Change the set-up")
with right:
    widgets.chart(work, charts.errors, analysis, finding, height=280)

widgets.tabs(
    work,
    "finding-tab",
    {
        "Predictions": lambda: widgets.chart(work, charts.predicted, analysis, finding),
        "Residuals": lambda: widgets.chart(work, charts.residuals, analysis, finding),
        "Slopes": slopes,
        "Who is in it": lambda: widgets.chart(work, charts.profile, analysis, finding),
        "Its rows": rows,
        "Figures and notes": evidence,
        "All candidates": lambda: widgets.show(components.candidates(analysis.candidates)),
    },
)
