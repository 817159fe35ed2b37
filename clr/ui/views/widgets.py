"""The few kinds of element that every page is made of."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from clr.data.times import show_duration
from clr.errors import ClrError, Message
from clr.export.html import markup
from clr.export.html.markup import tag
from clr.ui.content import figures
from clr.ui.state.settings import label_of
from clr.ui.state.workspace import Workspace
from clr.ui.views import mirrors

ROWS_SHOWN = 1000
_CELLS_SHOWN = 100_000
_FAULT = (
    "Something went wrong here, through no fault of yours. Your table and results are safe: try "
    "another page or other settings. The window that runs the app has the details."
)
# The toolbar would cover legends and cost a Tab stop a button. A double click undoes a zoom.
_CHART_TOOLS = {"displayModeBar": False}


def show(*parts: markup.Html) -> None:
    """Anything that may hold a visitor's text goes here: Streamlit reads labels as Markdown."""
    st.html(markup.scoped(*parts))


def spoken(text: str) -> str:
    """Text cut down to its words, for a hidden label: even that is drawn as Markdown."""
    return " ".join(re.findall(r"[^\W_]+", text)) or "Value"


def heading(title: str, explanation: str = "") -> None:
    show(tag("h3", title), tag("p.quiet", explanation))


def quiet(text: str) -> None:
    show(tag("p.quiet", text))


def lead(text: str) -> None:
    """The sentence with which a page opens."""
    show(tag("p.lead", text))


def in_words(text: str) -> str:
    """With each option under the name that Set up gives it."""
    return Message(text).spelt(label_of)


def note(tone: str, *lines: str) -> None:
    if any(lines):
        show(markup.note(tone, *map(in_words, lines)))


@contextmanager
def explained(tell: Callable[[str, str], object] = note) -> Iterator[None]:
    """Turn whatever goes wrong into a message, so that the rest of the page still draws."""
    try:
        yield
    except ClrError as error:
        tell("warning", error.message)
    except Exception:
        logging.getLogger("clr").exception("The app met a fault")
        tell("error", _FAULT)


def callback(work: Workspace, action: Callable[[], object]) -> Callable[[], None]:
    """`action` as a widget's callback. These run before the page, so messages wait for it."""

    def run() -> None:
        with explained(lambda tone, text: work.notices.append((tone, text))):
            action()

    return run


def pressable(
    work: Workspace,
    look: markup.Html,
    label: str,
    key: str,
    action: Callable[[], object],
    width: Literal["stretch", "content"] = "stretch",
) -> None:
    """A button that shows a visitor's text, which its own label cannot: it lies unseen on top."""
    with st.container(key=f"pressable-{key}", width=width, gap=None):
        st.html(markup.scoped(look), width=width)
        st.button(spoken(label), f"unseen-{key}", on_click=callback(work, action), width="stretch")


def bound(
    work: Workspace,
    widget: Callable[..., Any],
    label: Any,
    key: str,
    value: Any,
    store: Callable[[Any], object],
    /,
    **options: Any,
) -> Any:
    """A widget that shows `value`, and hands a new one to `store`.

    Streamlit forgets a widget that leaves the page, and everything on a reload. The workspace does
    not, so it has the last word. A key must not be used on two pages.
    """

    def changed(new: Any) -> None:
        callback(work, lambda: store(new))()

    return mirrors.draw(widget, label, key, value, changed, options)


def choice(
    work: Workspace, widget: Callable[..., Any], label: Any, key: str, default: Any, **options: Any
) -> Any:
    """A widget whose value matters only to its page, and is kept in `work.choices`."""
    value = work.choices.get(key, default)
    listed = options.get("options") if not options.get("accept_new_options") else None
    if listed is not None and value is not None and not isinstance(value, list):
        value = value if value in listed else default
    return bound(
        work, widget, label, key, value, lambda v: work.choices.update({key: v}), **options
    )


def tabs(work: Workspace, key: str, contents: Mapping[str, Callable[[], object]]) -> None:
    """Tabs of which only the open one is drawn."""
    panels = choice(work, st.tabs, list(contents), key, next(iter(contents)))
    for panel, draw in zip(panels, contents.values(), strict=True):
        if panel.open:
            with panel, explained():
                draw()


def folded(work: Workspace, label: str, key: str, draw: Callable[[], object]) -> None:
    """A section that is drawn only while it is unfolded."""
    section = choice(work, st.expander, label, key, False)
    if section.open:
        with section:
            draw()


def chart(
    work: Workspace,
    draw: Callable[..., go.Figure],
    *arguments: Hashable,
    on_click: Callable[[int], object] | None = None,
    height: int | None = None,
    titled: bool = True,
    **named: Hashable,
) -> None:
    """One of `clr.charts`, under its title and its line on how to read it.

    `on_click` gets the index that the clicked point carries.
    """
    key = f"chart-{draw.__name__}"

    def clicked() -> None:
        points = [p for p in st.session_state[key]["selection"]["points"] if "customdata" in p]
        if points and on_click:
            carried = points[0]["customdata"]
            on_click(int(carried["0"] if isinstance(carried, dict) else carried[0]))

    with explained(lambda tone, text: note("info" if tone == "warning" else tone, text)):
        figure, title, caption = work.remember(
            figures.for_the_app, draw, height, bool(on_click), *arguments, **named
        )
        with st.container(gap=None):
            if titled:
                show(tag("h3", title))
            st.plotly_chart(
                figure,
                key=key,
                theme=None,
                config=_CHART_TOOLS,
                on_select=callback(work, clicked) if on_click else "ignore",
                selection_mode="points",
                alt=title,
            )
            quiet(caption)


def rows(table: pd.DataFrame, total: int | None = None, **options: Any) -> None:
    """The first rows of a table of `total` rows, and a line that says so if there are more."""
    total = len(table) if total is None else total
    part = table.head(min(ROWS_SHOWN, _CELLS_SHOWN // max(table.shape[1], 1)))
    grid(part, **options)
    if len(part) < total:
        quiet(f"The first {len(part):,} of {total:,} rows.")


def grid(table: pd.DataFrame, **options: Any) -> Any:
    days = {
        str(name): st.column_config.DateColumn(format="YYYY-MM-DD")
        for name, column in table.items()
        if column.dtype.kind == "M" and column.dt.normalize().equals(column)
    }
    for name in table.columns[[dtype.kind == "m" for dtype in table.dtypes]]:
        # Streamlit would round it to words such as "an hour".
        table = table.assign(**{name: table[name].map(show_duration, na_action="ignore")})
    return st.dataframe(table, hide_index=True, placeholder="", column_config=days, **options)


def download(label: str, build: Callable[[], str | bytes], name: str, **options: Any) -> None:
    """A file that is built only when it is asked for."""
    st.download_button(
        label, build, name, on_click="ignore", icon=":material/download:", key=name, **options
    )
