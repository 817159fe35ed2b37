"""The attribute list of the Set up page."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from clr.data.table import Table
from clr.errors import ClrError
from clr.formatting import sentences
from clr.options import Options
from clr.prepare.rows import hold_out
from clr.prepare.selection import Selection
from clr.rules.conditions import Condition
from clr.solvers import binning
from clr.spec import Spec
from clr.text.notes import say_all
from clr.ui.state import drafts
from clr.ui.state.datasets import Cleaning, Dataset
from clr.ui.state.settings import Settings, Switch

_Offers = dict[str, tuple[Switch, ...]]
# A table's latest automatic conditions. Most changes to the form leave its searched rows alone.
_LATEST: WeakKeyDictionary[Dataset, tuple[Cleaning, np.ndarray, _Offers]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Searched:
    """The rows that a run would search, by position. Cut points come from these alone."""

    dataset: Dataset
    positions: np.ndarray
    held_out: int
    chosen: Selection
    cleaning: Cleaning
    _offered: _Offers = field(repr=False)

    def switches(self, settings: Settings, column: str) -> tuple[Switch, ...]:
        """A column's conditions as the visitor left them. Each stands for its opposite too."""
        if column in settings.edited:
            return settings.edited[column]
        if column not in self._offered:
            attributes = binning.bin_column(self.table[column]).attributes
            # They come in pairs: a condition, then its opposite.
            self._offered[column] = tuple(Switch(each.conditions[0]) for each in attributes[::2])
        return self._offered[column]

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
    rows, chosen = hold_out(dataset.typed, Spec(target, options, cleaning.steps))
    if not len(rows.typed):
        lost = say_all(chosen.row_warnings)
        raise ClrError(sentences(*lost, "Choose columns with fewer empty cells."))
    positions = rows.positions[~rows.split.held_out]
    latest = _LATEST.get(dataset)
    if latest is None or latest[0] != cleaning or not np.array_equal(latest[1], positions):
        latest = _LATEST[dataset] = (cleaning, positions, {})
    return Searched(
        dataset, positions, len(rows.typed) - len(positions), chosen, cleaning, latest[2]
    )


def with_switches(settings: Settings, column: str, switches: tuple[Switch, ...] | None) -> Settings:
    """The settings with a column's list replaced; None goes back to the automatic list."""
    edited = {name: old for name, old in settings.edited.items() if name != column}
    return replace(settings, edited=edited if switches is None else edited | {column: switches})


def with_changed(
    settings: Settings, searched: Searched, column: str, place: int | None, **change: Any
) -> Settings:
    """With fields replaced in one line of a column's list, or in all if `place` is None."""
    lines = enumerate(searched.switches(settings, column))
    new = tuple(each._replace(**change) if place in (None, at) else each for at, each in lines)
    return with_switches(settings, column, new)


def with_added(settings: Settings, searched: Searched, condition: Condition) -> Settings:
    """The condition goes first in its column's list. A column not yet in use gets only that."""
    column = condition.column
    others = searched.switches(settings, column) if column in settings.columns else ()
    switches = (Switch(condition), *(each for each in others if each.condition != condition))
    used = tuple(dict.fromkeys([*settings.columns, column]))
    return with_switches(replace(settings, columns=used), column, switches)
