"""Term losses: how well the candidate's line suits each term, chosen or not."""

import streamlit as st

from clr.report import charts
from clr.report.html import components
from clr.report.html.markup import tag
from clr.ui.content import tables
from clr.ui.views import session, shell, widgets

ELIGIBLE = "Its summed loss is under the threshold, which is (1 + γ)μεN in the paper."

work = session.workspace()
run = shell.results(work, "Term losses", "A term is one part of a rule. Which ones suit the line?")
analysis, finding = run.analysis, run.finding
terms = finding.workings.term_table.terms
term = work.choices.get(run.key("term"))
term = term if term in terms else finding.rule.terms[0]


def pick(index: int) -> None:
    work.choices[run.key("term")] = terms[index]


def all_terms() -> None:
    sought = widgets.choice(
        work,
        st.text_input,
        "Search the terms",
        run.key("sought"),
        "",
        placeholder="Part of a column's name or value",
        icon=":material/search:",
        width=420,
    )
    found = work.remember(tables.terms, finding, sought)
    key = f"terms-{id(found)}"

    def picked() -> None:
        for line, _ in st.session_state[key]["selection"]["cells"]:
            pick(int(found.index[line]))

    column, digits = st.column_config, "%,.0f" if finding.error >= 30 else "%.3g"
    st.dataframe(
        found,
        key=key,
        hide_index=True,
        on_select=widgets.callback(work, picked),
        selection_mode="single-cell",
        height=353 if len(found) > 9 else "content",
        column_config={
            "term": column.TextColumn("Term", width=560),
            "rows": column.NumberColumn("Rows", format="localized"),
            "share": column.NumberColumn("Share", format="%.1f%%"),
            "error": column.NumberColumn("Typical error", format=digits),
            "loss": column.NumberColumn("Loss", format=digits, help="The typical error, squared."),
            "eligible": column.CheckboxColumn("Eligible", help=ELIGIBLE),
            "chosen": column.CheckboxColumn("In the rule"),
        },
    )
    widgets.quiet(
        f"{len(found):,} of the {len(terms):,} terms on show, the candidates' and their "
        "closest rivals, on the searched rows. Click one to see its fit above."
    )


def its_rows() -> None:
    widgets.quiet(f"The searched rows where {term}.")
    widgets.rows(*work.remember(tables.term_rows, analysis, finding, term, widgets.ROWS_SHOWN))


left, right = st.columns([3, 2], gap="large")
with left:
    widgets.chart(work, charts.term_losses, analysis, finding, on_click=pick, height=400)
with right:
    standing = tables.term_standing(finding, terms.index(term))
    widgets.show(
        tag("h3", "Click any point to see its term"),
        tag("div.rule", components.term(term)),
        tag("p.quiet", standing),
    )
    widgets.chart(work, charts.term_fit, analysis, term, finding, height=320, titled=False)

widgets.tabs(
    work,
    "term_losses-tab",
    {
        "All terms": all_terms,
        "Rows of this term": its_rows,
        "Terms by candidates": lambda: widgets.chart(work, charts.loss_heatmap, analysis),
    },
)
