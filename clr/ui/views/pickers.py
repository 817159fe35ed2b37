"""Build a condition from three pickers: a column, a comparison and a value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

import streamlit as st

from clr.data.columns import Kind
from clr.rules.conditions import Condition, show_value
from clr.ui.state.datasets import Dataset
from clr.ui.state.drafts import duration, with_comparison
from clr.ui.state.workspace import Workspace
from clr.ui.views import widgets

_SIZES = {"<=": "at most", "<": "below", ">": "above", ">=": "at least"}
_TIMES = {"<=": "up to", "<": "before", ">": "after", ">=": "from"}
_ANY = {"==": "is", "!=": "is not", "missing": "is missing", "present": "is filled in"}
_COMPARISONS: dict[Kind, dict[str, str]] = {
    "number": _SIZES | _ANY,
    "date": _TIMES | _ANY,
    "duration": _SIZES | _ANY,
    "category": _ANY | {"in": "is one of", "not in": "is none of"},
    "flag": _ANY,
}
_EARLIEST, _LATEST = datetime(1000, 1, 1), datetime(3000, 1, 1)


def condition(
    work: Workspace,
    dataset: Dataset,
    columns: Sequence[str],
    key: str,
    shown: Condition,
    store: Callable[[Condition], object],
    start: Callable[[str], Condition],
) -> None:
    """The three pickers, for a horizontal container.

    `store` gets the changed condition, and `start` gives the first one on a newly chosen column.
    """
    kind = shown.kind or dataset.kinds[shown.column]
    picker = partial(_picker, work, key, store)
    names = list(dict.fromkeys([*columns, shown.column]))
    picker(st.selectbox, "Column", shown.column, start, options=names)
    picker(
        st.selectbox,
        "Comparison",
        shown.op,
        lambda op: with_comparison(shown, op, start),
        options=list(_COMPARISONS[kind]),
        format_func=_COMPARISONS[kind].get,
        width=125,
    )
    if shown.value is not None:
        label = {"number": "Number", "date": "Date", "duration": "Duration"}.get(kind, "Value")
        value_of(work, dataset, key, label, shown, store, width=170)


def value_of(
    work: Workspace,
    dataset: Dataset,
    key: str,
    label: str,
    shown: Condition,
    store: Callable[[Condition], object],
    **layout: Any,
) -> None:
    """The picker of a condition's value alone."""

    def with_value(new: Any) -> Condition:
        return replace(shown, value=duration(new) if shown.kind == "duration" else new)

    value: Any = shown.value
    levels = [*dataset.levels(shown.column), *shown.levels] if shown.levels else []
    widget, options = value_widget(shown.kind or "category", levels)
    if isinstance(value, tuple):
        widget, value, layout = st.multiselect, list(value), {}
    elif shown.kind == "duration":
        widget, value, options = st.text_input, show_value(value), {}
    _picker(work, key, store, widget, label, value, with_value, **options, **layout)


def _picker(
    work: Workspace,
    key: str,
    store: Callable[[Condition], object],
    widget: Any,
    label: str,
    value: Any,
    change: Callable[[Any], Condition],
    **options: Any,
) -> None:
    def changed(new: Any) -> None:
        if new not in (None, []):
            store(change(new))

    hidden = {"label_visibility": "collapsed"}
    widgets.bound(work, widget, label, f"{key}-{label}", value, changed, **hidden, **options)


def drafted(
    work: Workspace,
    dataset: Dataset,
    columns: Sequence[str],
    key: str,
    start: Callable[[str], Condition],
) -> Condition:
    """Pickers for a condition that is not in use yet. It starts on the first of the `columns`."""
    shown: Condition | None = work.choices.get(key)
    if not (
        shown and shown.column in columns and shown.kind in (None, dataset.kinds[shown.column])
    ):
        shown = start(columns[0])
    condition(work, dataset, columns, key, shown, partial(work.choices.__setitem__, key), start)
    return shown


def value_widget(kind: Kind, levels: Sequence[str]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The widget that asks for one value of a column, and its options."""
    if kind == "number":
        return st.number_input, {"format": "%.12g", "step": 1.0}
    if kind == "date":
        return st.datetime_input, {"min_value": _EARLIEST, "max_value": _LATEST}
    if kind == "flag":
        return st.selectbox, {"options": [True, False], "format_func": show_value}
    return st.selectbox, {"options": list(dict.fromkeys(levels)), "accept_new_options": True}
