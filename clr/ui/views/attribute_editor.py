"""The Set up page's list of conditions: switch them, move their cut points, add your own."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from clr.errors import ClrError
from clr.ui.state.attributes import Searched, edited_switches, with_added, with_switches
from clr.ui.state.changes import columns_of
from clr.ui.state.settings import Switch
from clr.ui.state.workspace import Workspace
from clr.ui.views import pickers, widgets
from clr.wording import show_share


def conditions_of_a_column(work: Workspace, searched: Searched) -> None:
    names = work.settings.columns
    column = widgets.choice(
        work,
        st.selectbox,
        "Show the conditions on this column",
        "listed-column",
        names[0],
        options=names,
    )
    switches = searched.switches(work.settings, column)
    if not switches:
        widgets.note(
            "info",
            "No condition can be made automatically: this column has one value throughout, or "
            "another in nearly every row. You can add your own.",
        )
        return
    key = f"editor-{id(searched)}-{st.session_state.get('editor-turn', 0)}-{column}"

    def replace_list(new: tuple[Switch, ...] | None) -> None:
        work.settings = with_switches(work.settings, column, new)
        _renew_editor()

    def apply_edits() -> None:
        edits = st.session_state[key]["edited_rows"]
        try:
            work.settings = with_switches(work.settings, column, edited_switches(switches, edits))
        except ClrError:
            _renew_editor()
            raise

    cells: dict[str, Any] = {
        "date": st.column_config.DatetimeColumn,
        "duration": st.column_config.TextColumn,
    }
    cut = cells.get(searched.dataset.kinds[column], st.column_config.NumberColumn)
    st.data_editor(
        searched.listing(work.settings, column),
        key=key,
        on_change=widgets.callback(work, apply_edits),
        hide_index=True,
        placeholder="",
        row_height=30,
        height=min(30 * len(switches) + 35, 275),
        disabled=["condition", "share"],
        column_config={
            "on": st.column_config.CheckboxColumn("On", width=60),
            "condition": st.column_config.TextColumn("Condition"),
            "cut": cut("Cut point", help="Double-click a cut point to change it."),
            "share": st.column_config.ProgressColumn(
                "Searched rows it holds for", format="%.0f%%", min_value=0, max_value=100
            ),
        },
    )
    with st.container(horizontal=True, gap="medium"):
        for label, on in (("All on", True), ("All off", False)):
            every = tuple(Switch(switch.condition, on) for switch in switches)
            st.button(label, type="tertiary", on_click=replace_list, args=(every,))
        if column in work.settings.edited:
            st.button("Back to automatic", type="tertiary", on_click=replace_list, args=(None,))


def own_condition(work: Workspace, searched: Searched) -> None:
    dataset, settings = searched.dataset, work.settings
    names = list(dict.fromkeys([*settings.columns, *dataset.kinds]))
    names = [name for name in names if (name,) != columns_of(settings.target, dataset)]
    start = partial(work.remember, Searched.first_condition, searched)

    def add() -> None:
        work.settings = with_added(work.settings, searched, shown)
        work.choices["listed-column"] = shown.column
        _renew_editor()

    widgets.heading("Add a condition of your own", "Such as a legal limit, or an age that matters.")
    with st.container(horizontal=True, gap="xsmall"):
        shown = pickers.drafted(work, dataset, names, "own", start)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Add to the list", icon=":material/add:", on_click=widgets.callback(work, add))
        widgets.quiet(f"It holds for {show_share(searched.share(shown))} of the searched rows.")


def _renew_editor() -> None:
    """The editor keeps its own edits, by line. A new key drops them when the list is replaced."""
    st.session_state["editor-turn"] = st.session_state.get("editor-turn", 0) + 1
