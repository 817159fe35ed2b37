"""A visitor's table, and the uploaded file that it was read from."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from clr.data.columns import Kind
from clr.data.reading import Reading, read_file
from clr.data.samples import Sample
from clr.data.table import Table
from clr.errors import ClrError
from clr.formatting import counted, listed
from clr.rules.conditions import show_value

KINDS: dict[Kind, str] = {
    "number": "Numbers",
    "category": "Categories",
    "flag": "Yes or no",
    "date": "Dates",
    "duration": "Durations",
}
_LEVELS_OFFERED = 500


@dataclass(frozen=True, eq=False)
class Upload:
    """A file's bytes, and the options of `read_file` that the visitor has set for it."""

    name: str
    content: bytes
    options: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def outcome(self) -> Reading | ClrError:
        try:
            return read_file(self.content, **self.options)
        except ClrError as error:
            return error.with_traceback(None)

    def read_with(self, **changes: Any) -> Upload:
        """The same file under other options. None hands an option back to the reader."""
        options = {k: v for k, v in (self.options | changes).items() if v not in (None, {})}
        return Upload(self.name, self.content, options)

    @cached_property
    def size(self) -> int:
        read = self.outcome
        return len(self.content) + (table_bytes(read.table) if isinstance(read, Reading) else 0)


class Cleaning(NamedTuple):
    """What a run changes in its table first. The table itself stays as it was read.

    gaps: (column, code) for each number that stands for a missing value.
    aside: the positions of the rows that take no part, in order.
    """

    gaps: tuple[tuple[str, float], ...] = ()
    aside: tuple[int, ...] = ()

    def codes(self, column: str) -> list[float]:
        return [code for name, code in self.gaps if name == column]

    @property
    def on_gaps(self) -> tuple[str, ...]:
        codes = ", ".join(f"{show_value(code)} in {name}" for name, code in self.gaps)
        return (f"Taken for missing values: {codes}.",) * bool(codes)

    @property
    def on_aside(self) -> tuple[str, ...]:
        if not self.aside:
            return ()
        first = listed((f"{place + 1:,}" for place in self.aside[:5]), len(self.aside))
        return (
            f"This run leaves out {counted(len(self.aside), 'row')} set aside after an earlier one "
            f"(data {'rows' if self.aside[1:] else 'row'} {first}). The check cannot allow for "
            "that choice, so mention it when you report the result.",
        )


class Scanned(NamedTuple):
    """Files that stay on disk, and the rows that they had when they were opened."""

    path: str
    rows: int


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table with what the pages ask about its columns, each worked out once.

    reading_options: None unless it was read from the file called `name`.
    scanned: where all the rows are, if `table` is only a random sample of them.
    """

    name: str
    table: pd.DataFrame
    sample: Sample | None = None
    reading_options: dict[str, Any] | None = None
    scanned: Scanned | None = None
    _levels: dict[str, list[str]] = field(default_factory=dict, init=False, repr=False)
    _with_gaps: dict[object, Table] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        # Workers, and the rows that are set aside, name a row by its position.
        object.__setattr__(self, "table", self.table.reset_index(drop=True))

    @cached_property
    def size(self) -> int:
        return table_bytes(self.table)

    @property
    def in_sample(self) -> str:
        """What to say after a count of its rows."""
        return " in the sample" if self.scanned else ""

    @cached_property
    def typed(self) -> Table:
        return Table(self.table)

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {column.name: column.kind for column in self.typed}

    def with_gaps(self, cleaning: Cleaning) -> Table:
        """Every row, with the codes for gaps emptied."""
        if not cleaning.gaps:
            return self.typed
        if (table := self._with_gaps.get(cleaning.gaps)) is None:
            frame = self.typed.frame.copy(deep=False)
            for name in dict(cleaning.gaps):
                numbers = self.typed[name].numbers
                frame[name] = np.where(np.isin(numbers, cleaning.codes(name)), np.nan, numbers)
            self._with_gaps.clear()
            table = self._with_gaps[cleaning.gaps] = Table(frame)
        return table

    def remaining(self, cleaning: Cleaning) -> np.ndarray:
        """(N,) the rows that are not set aside."""
        rows = np.ones(len(self.table), bool)
        rows[list(cleaning.aside)] = False
        return rows

    def cleaned(self, cleaning: Cleaning) -> Table:
        return self.with_gaps(cleaning).take(self.remaining(cleaning))

    def named(self, *kinds: Kind) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def levels(self, name: str) -> list[str]:
        """A category's commonest values, commonest first."""
        if name not in self._levels:
            levels = self.typed[name].levels
            order = np.argsort(-levels.counts, kind="stable")
            self._levels[name] = [levels.names[index] for index in order[:_LEVELS_OFFERED]]
        return self._levels[name]


def table_bytes(table: pd.DataFrame) -> int:
    return int(table.memory_usage(deep=True).sum())
