"""Widgets that mirror the workspace, and can never write an old value back into it.

A browser sends the value of every widget with each request, and a slow one lags behind the server.
Streamlit takes any difference for the visitor's doing. So the server never changes a widget's
value: when the workspace has moved on, it draws a new widget that has the new value from birth.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import streamlit as st

_EDITS = "edits"  # how many changes this tab's visitor has made


@dataclass
class _Mirror:
    """looks: its label, choices and limits. holds: `first`, until the visitor changes it."""

    key: str
    generation: int
    looks: tuple[Any, ...]
    born: int
    first: Any
    holds: Any


def draw(
    widget: Callable[..., Any],
    label: Any,
    name: str,
    value: Any,
    changed: Callable[[Any], object],
    options: dict[str, Any],
) -> Any:
    """`index=None` or `value=None` among the `options` lets the visitor empty the widget."""
    state, edits = st.session_state, st.session_state.get(_EDITS, 0)
    choices = map(options.get("format_func", str), options.get("options", ()))
    looks = (label, *choices, options.get("min_value"), options.get("max_value"))
    old = state.get(slot := f"mirror-{name}")
    if old is None or old.key not in state or (old.holds, old.looks) != (value, looks):
        generation = old.generation + 1 if old else 0
        state[slot] = _Mirror(f"{name}-{generation}", generation, looks, edits, value, value)
    mirror: _Mirror = state[slot]

    def on_change() -> None:
        if state.get(slot) is mirror:
            mirror.holds, state[_EDITS] = state[mirror.key], state.get(_EDITS, 0) + 1
            changed(mirror.holds)

    if not options.keys() & {"index", "value"}:
        options = options | _starting_at(mirror.first, widget, options)
    elif value is not None and mirror.born == edits:
        # Only a widget that is born empty can be emptied. A busy browser may skip the one message
        # that fills it, so that is repeated until the visitor shows that the page has arrived.
        state[mirror.key] = value
    return widget(label, key=mirror.key, on_change=on_change, **options)


def _starting_at(value: Any, widget: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    takes = inspect.signature(widget).parameters
    if "index" not in takes:
        return {next(name for name in ("value", "default", "expanded") if name in takes): value}
    choices = list(options["options"])
    choices += [value] * (value is not None and value not in choices)
    return {"options": choices, "index": None if value is None else choices.index(value)}
