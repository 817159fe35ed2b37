"""Many controls in one element, as the browser's own lists, boxes and buttons.

Each of Streamlit's widgets takes the browser some 10 ms to draw, and a table of columns needs
dozens. A panel is plain HTML. It sends no values, only numbered edits, and each edit is carried out
once, so a late request can undo nothing. panels.js is the other half.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import streamlit as st

from clr.export.html.markup import Html, scoped, tag
from clr.ui.state.workspace import Workspace
from clr.ui.views import widgets

_COMPONENT = st.components.v2.component(
    "clr_panel",
    js=Path(__file__).with_suffix(".js").read_text(encoding="utf-8"),
    isolate_styles=False,
)


class Panel:
    """A group of HTML controls. Each control's `key`, or else its label, must be unique."""

    def __init__(self, work: Workspace, name: str) -> None:
        self._work = work
        self._key = f"panel-{name}-{id(work.dataset)}"  # an edit counts only for its own table
        self._done = f"done-{self._key}"  # holds the number of the last edit carried out
        self._actions: dict[str, Callable[[str], object]] = {}

    def select(
        self, label: str, value: str, options: Mapping[str, str], store: Callable[[str], object]
    ) -> Html:
        """Return a drop-down list. `options` maps each value to its text.

        If `value` is not among them, it is shown as a prompt.
        """
        values = {str(hash(each)): each for each in options}
        lines = [
            tag("option", options[each], value=code, selected="selected" * (each == value))
            for code, each in values.items()
        ]
        if value not in options:
            lines.insert(0, tag("option", value, selected="selected", disabled="disabled"))

        def choose(code: str) -> None:
            if code in values:  # the option may have gone since the list was drawn
                store(values[code])

        return tag("select", *lines, **self._named(label, choose))

    def field(
        self, label: str, text: str, store: Callable[[str], object], **attributes: str
    ) -> Html:
        """Return a text box, stored on Enter or on leaving it, or as typed if of type "search"."""
        return tag(
            "input", value=text, autocomplete="off", **self._named(label, store), **attributes
        )

    def checkbox(
        self, label: str, on: bool, store: Callable[[bool], object], key: str = ""
    ) -> Html:
        named = self._named(label, lambda value: store(value == "true"), key)
        return tag("input", type="checkbox", checked="checked" * on, **named)

    def button(
        self, text: str, action: Callable[[], object], about: str = "", look: str = "link"
    ) -> Html:
        """Return a button. `about` tells apart buttons with the same text."""
        label = f"{text}: {about}" if about else text
        return tag(f"button.{look}", text, **self._named(label, lambda _: action()))

    def show(self, *parts: Html) -> None:
        data = {
            "html": scoped(tag("div.panel", *parts)),
            "done": st.session_state.get(self._done, 0),
        }
        _COMPONENT(key=self._key, data=data, on_edits_change=self._carry_out)

    def _named(self, label: str, action: Callable[[str], object], key: str = "") -> dict[str, str]:
        """Register a control's action, and return the attributes that identify the control."""
        name = str(hash(key or label))  # HTML would alter some characters of a column's name
        self._actions[name] = action
        return {"name": name, "aria_label": label}

    def _carry_out(self) -> None:
        """Call the action of each edit from the browser that has not been carried out yet."""
        for number, name, value in st.session_state[self._key].get("edits") or ():
            if number > st.session_state.get(self._done, 0):
                st.session_state[self._done] = number
                if name in self._actions:  # the control may have gone since it was drawn
                    widgets.callback(self._work, partial(self._actions[name], value))()


def labelled(words: str, control: Html) -> Html:
    return tag("label.above", tag("span", words), control)
