"""The attribute list of the Set up page."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from clr.assess.exploration import hold_out
from clr.data.table import Table
from clr.errors import ClrError
from clr.model.selection import Selection
from clr.options import Options
from clr.problem import binning
from clr.rules.conditions import Condition, show_value
from clr.ui.state import drafts
from clr.ui.state.datasets import Cleaning, Dataset
from clr.ui.state.settings import Settings, Switch
from clr.wording import sentences

_CUTS: dict[str, Callable[[Any], Any]] = {
    "number": float,
    "date": pd.Timestamp,
    "duration": drafts.duration,
}


@dataclass(frozen=True, eq=False)
class Searched:
    """The rows that a run would search, by position. Cut points come from these alone."""

    dataset: Dataset
    positions: np.ndarray
    held_out: int
    chosen: Selection
    cleaning: Cleaning
    _offered: dict[str, tuple[Switch, ...]] = field(default_factory=dict, init=False, repr=False)

    def switches(self, settings: Settings, column: str) -> tuple[Switch, ...]:
        """A column's conditions as the visitor left them. Each stands for its opposite too."""
        if column in settings.edited:
            return settings.edited[column]
        if column not in self._offered:
            attributes = binning.bin_column(self.table[column]).attributes
            # They come in pairs: a condition, then its opposite.
            self._offered[column] = tuple(Switch(each.conditions[0]) for each in attributes[::2])
        return self._offered[column]

    def listing(self, settings: Settings, column: str) -> pd.DataFrame:
        """The lines of the editor. `cut` is there only if the column can be cut."""
        rows, switches = self.table, self.switches(settings, column)
        lines = pd.DataFrame(
            {
                "on": pd.Series([switch.on for switch in switches], dtype=bool),
                "condition": pd.Series([_predicate(s.condition) for s in switches], dtype=object),
                "share": pd.Series([100 * s.condition.covers(rows).mean() for s in switches]),
            }
        )
        cuts = [s.condition.value if s.condition.is_bound else None for s in switches]
        cuts = [show_value(cut) if isinstance(cut, timedelta) else cut for cut in cuts]
        if any(cut is not None for cut in cuts):
            lines.insert(2, "cut", pd.Series(cuts))
        return lines

    def first_condition(self, column: str) -> Condition:
        return drafts.first_condition(self.dataset, column, self.positions)

    def share(self, condition: Condition) -> float:
        return float(condition.covers(self.table).mean())

    def conditions_on(self, settings: Settings) -> int:
        return sum(s.on for column in settings.columns for s in self.switches(settings, column))

    @cached_property
    def table(self) -> Table:
        return self.dataset.with_gaps(self.cleaning).take(self.positions)


def searched_rows(dataset: Dataset, target: str, options: Options, cleaning: Cleaning) -> Searched:
    """`options` need only say which rows take part, and how they are split."""
    rows, chosen = hold_out(dataset.cleaned(cleaning), target, options)
    if not len(rows.typed):
        raise ClrError(sentences(*chosen.on_rows, "Choose columns with fewer empty cells."))
    positions = np.flatnonzero(dataset.remaining(cleaning))[chosen.usable][~rows.split.held_out]
    return Searched(dataset, positions, len(rows.typed) - len(positions), chosen, cleaning)


def with_switches(settings: Settings, column: str, switches: tuple[Switch, ...] | None) -> Settings:
    """The settings with a column's list replaced; None goes back to the automatic list."""
    edited = {name: old for name, old in settings.edited.items() if name != column}
    return replace(settings, edited=edited if switches is None else edited | {column: switches})


def with_added(settings: Settings, searched: Searched, condition: Condition) -> Settings:
    """The condition goes first in its column's list. A column not yet in use gets only that."""
    column = condition.column
    others = searched.switches(settings, column) if column in settings.columns else ()
    switches = (Switch(condition), *(each for each in others if each.condition != condition))
    used = tuple(dict.fromkeys([*settings.columns, column]))
    return with_switches(replace(settings, columns=used), column, switches)


def edited_switches(
    switches: tuple[Switch, ...], edits: dict[int, dict[str, Any]]
) -> tuple[Switch, ...]:
    """The list after the editor's changes, which are keyed by line and then by column."""
    changed = list(switches)
    for line, edit in edits.items():
        condition, on = switches[int(line)]
        if condition.is_bound and (cut := edit.get("cut")) is not None:
            condition = replace(condition, value=_CUTS[str(condition.kind)](cut))
        changed[int(line)] = Switch(condition, bool(edit.get("on", on)))
    return tuple(changed)


def _predicate(condition: Condition) -> str:
    """The condition without its column's name, which may be long and stands above the list."""
    return str(condition).removeprefix(condition.column).strip()
