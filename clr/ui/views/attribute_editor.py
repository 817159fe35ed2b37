"""The Set up page's list of conditions: switch them, move their cut points, add your own."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

from clr.report.html.markup import scoped, tag
from clr.rules.conditions import SYMBOLS
from clr.ui.state.attributes import Searched, with_added, with_switches
from clr.ui.state.changes import columns_of
from clr.ui.state.settings import Switch
from clr.ui.state.workspace import Workspace
from clr.ui.views import pickers, widgets
from clr.wording import show_share

_SHOWN = 24  # conditions, past which the list scrolls


def conditions_of_a_column(work: Workspace, searched: Searched) -> None:
    names = work.settings.columns
    bar = st.container(horizontal=True, vertical_alignment="bottom", gap="medium")
    column = widgets.choice(
        work,
        bar.selectbox,
        "Show the conditions on this column",
        "listed-column",
        names[0],
        options=names,
        width=300,
    )
    switches = searched.switches(work.settings, column)
    if not switches:
        widgets.note(
            "info",
            "No condition can be made automatically: this column has one value throughout, or "
            "another in nearly every row. You can add your own.",
        )
        return

    def replace_list(new: tuple[Switch, ...] | None) -> None:
        work.fill_in(with_switches(work.settings, column, new))

    for label, on in (("All on", True), ("All off", False)):
        every = tuple(Switch(switch.condition, on) for switch in switches)
        bar.button(label, type="tertiary", on_click=replace_list, args=(every,))
    if column in work.settings.edited:
        bar.button("Back to automatic", type="tertiary", on_click=replace_list, args=(None,))
    with st.container(height=340 if len(switches) > _SHOWN else "content", border=False):
        wide = searched.dataset.kinds[column] == "date"
        grid = st.grid(min_column_width=300 if wide else 225, gap="xsmall")
        for place, switch in enumerate(switches):
            with grid.container(
                horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False
            ):
                _switch(work, searched, place, switch)
    widgets.quiet("Beside each is the share of the searched rows for which it holds.")


def _switch(work: Workspace, searched: Searched, place: int, switch: Switch) -> None:
    condition, key = switch.condition, f"switch-{switch.condition.column}-{place}"

    def put(**change: Any) -> None:
        now = list(searched.switches(work.settings, condition.column))
        if place < len(now):
            now[place] = now[place]._replace(**change)
            work.fill_in(with_switches(work.settings, condition.column, tuple(now)))

    # Without its column's name, which may be long and stands above the list.
    words = str(condition).removeprefix(condition.column).strip()
    label = f"Use condition {place + 1}: {widgets.spoken(words)}"
    hidden = {"label_visibility": "collapsed"}
    widgets.bound(work, st.checkbox, label, key, switch.on, lambda on: put(on=on), **hidden)
    share = tag("span.small", f" {show_share(searched.share(condition))}")
    if condition.is_bound:
        st.html(scoped(SYMBOLS[condition.op]), width="content")
        label = f"Cut point {place + 1}"
        pickers.value_of(work, searched.dataset, key, label, condition, lambda c: put(condition=c))
        st.html(scoped(share), width=62)
    else:
        widgets.show(tag("p", words, share))


def own_condition(work: Workspace, searched: Searched) -> None:
    dataset, settings = searched.dataset, work.settings
    names = list(dict.fromkeys([*settings.columns, *dataset.kinds]))
    names = [name for name in names if (name,) != columns_of(settings.target, dataset)]
    start = partial(work.remember, Searched.first_condition, searched)

    def add() -> None:
        work.settings = with_added(work.settings, searched, shown)
        work.choices["listed-column"] = shown.column

    widgets.heading("Add a condition of your own", "Such as a legal limit, or an age that matters.")
    with st.container(horizontal=True, gap="xsmall"):
        shown = pickers.drafted(work, dataset, names, "own", start)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Add to the list", icon=":material/add:", on_click=widgets.callback(work, add))
        widgets.quiet(f"It holds for {show_share(searched.share(shown))} of the searched rows.")
